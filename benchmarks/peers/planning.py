"""`sparsify` on pools beside an earlier commit: time and memory of the whole command, and what its
plan is worth.

python benchmarks/peers/planning.py COMMIT [--uk Delorme_500_NDD_Weight_0.txt] [--only WORD]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from release import ROOT, environment_of, export, run_in

CAPS = "--cycles 3 --chains 3"
CHECKS = "sparsify everysender --edge-cost 0 --vertex-cost 1 --budget 500 --force -o calls.csv"
UK_LIMITS = "--degree 3", "--degree 5", "--queries 500", "--queries 1000"
TRIALS = 300


def kidney(pairs: int, more: str = "") -> str:
    return f"kidney:pairs={pairs}:altruists={pairs // 20}:seed=1{more}"


def measured(tree: Path, command: str, folder: str, **settings: str) -> tuple[float, float]:
    """The seconds, and the peak of memory in GB."""
    words, started = [sys.executable, "-m", "smbench", *command.split()], time.perf_counter()
    nowhere, environment = subprocess.DEVNULL, environment_of(tree) | settings
    child = subprocess.Popen(words, cwd=folder, env=environment, stdout=nowhere, stderr=nowhere)
    _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        raise SystemExit(f"this failed in {tree}: smbench {command}")
    return time.perf_counter() - started, usage.ru_maxrss / 1e6


def worth(pool: str, plan: str, folder: str) -> float:
    """By the present code, on the same trials for every plan."""
    sys.path[:0] = [str(ROOT / part) for part in (".", "plugins", "datasets")]
    import smbench

    graph = smbench.load_graph(pool, cycles=3, chains=3)
    arcs = {
        (str(graph.labels[graph.u[arc]]), str(graph.labels[graph.v[arc]])): arc
        for arc in range(graph.m)
    }
    rows = [line.split(",")[:2] for line in Path(folder, plan).read_text().splitlines()[1:]]
    return smbench.expected_value(graph, [arcs[u, v] for u, v in rows], trials=TRIALS)


def race(old: Path, pool: str, limit: str, folder: str, *, alone: bool = False) -> None:
    command = f"sparsify {pool} {CAPS} {limit} --force -o"
    now, memory = measured(ROOT, f"{command} now.csv", folder)
    line = f"{Path(pool).name} {limit}: {now:.1f} s and {memory:.2f} GB now"
    if not alone:
        then, _ = measured(old, f"{command} then.csv", folder)
        share = worth(pool, "now.csv", folder) / worth(pool, "then.csv", folder)
        line += f", {then:.1f} s then: {then / now:.1f}× as fast, and worth {share:.3f}× as much"
    print(line, flush=True)


def first_run(old: Path, command: str, folder: str) -> None:
    seconds = []
    for tree in old, ROOT:
        with tempfile.TemporaryDirectory() as empty:
            seconds.append(
                measured(tree, command, folder, SMBENCH_CACHE=empty, NUMBA_CACHE_DIR="")[0]
            )
    print(
        (
            f"first {command}: {seconds[1]:.1f} s now, {seconds[0]:.1f} s then: "
            f"{seconds[1] / seconds[0]:.2f}×"
        ),
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--uk", type=Path, help="a weighted UK-like pool")
    parser.add_argument(
        "--only",
        default="",
        help="only the cases whose command has this word; 'first' for first runs",
    )
    given = parser.parse_args()
    cases = [(kidney(256), "--degree 3"), (kidney(256, ":weights=uniform"), "--queries 500")]
    cases += [(kidney(1024), "--degree 3"), (kidney(1024), "--queries 2000")]
    cases += [(kidney(1024, ":weights=uniform"), "--queries 2000")]
    cases += [(str(given.uk.resolve()), limit) for limit in UK_LIMITS if given.uk]
    large = [(kidney(2048), "--degree 3"), (kidney(2048), "--queries 4000")]
    large += [(kidney(2048, ":weights=uniform"), "--queries 4000")]
    with tempfile.TemporaryDirectory() as earlier, tempfile.TemporaryDirectory() as work:
        export(given.commit, earlier)
        for tree in Path(earlier), ROOT:  # to compile the kernels
            run_in(
                tree,
                (
                    f"sparsify {kidney(256)} {CAPS} --degree 1 -s marginal:effort=0.01 --force "
                    f"-o warm.csv"
                ),
                work,
            )
        for case in cases + large:
            if given.only in " ".join(case):
                race(Path(earlier), *case, work, alone=case in large)
        if given.only in CHECKS:
            measured(
                ROOT, CHECKS.replace("500", "5"), work
            )  # to download the market, and to compile
            print(
                "{}: {:.1f} s and {:.2f} GB".format(CHECKS, *measured(ROOT, CHECKS, work)),
                flush=True,
            )
        for command in (
            "run -g pool-64 --cycles 3",
            f"sparsify {kidney(256)} {CAPS} --degree 2 --force -o first.csv",
            "run -g freelance-300",
        ):
            if given.only in f"first {command}":
                first_run(Path(earlier), command, work)
