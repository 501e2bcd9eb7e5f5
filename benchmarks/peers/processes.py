"""Whole processes side by side: cores, plain networkx, a million vertices, many cells, and
isolation.

python benchmarks/peers/processes.py [cores] [networkx] [million] [cells] [isolation]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from lemon import Lemon

import smbench
from smbench.kernels.matching.trials import kernel_scorer


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s" + (f", {self.megabytes:,.0f} MB" if self.megabytes else "")


def cost(*command: object, memory: bool = False) -> Cost:
    """The memory is the peak of all processes together, counting shared pages once (Linux)."""
    started, peak = time.perf_counter(), 0
    with psutil.Popen(
        [sys.executable, *map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        while memory and process.poll() is None:
            with suppress(psutil.Error):
                peak = max(
                    peak,
                    sum(part.memory_full_info().pss for part in (process, *process.children())),
                )
            time.sleep(0.05)
        errors = process.communicate()[1]
    if process.returncode:
        raise SystemExit(errors.decode())
    return Cost(time.perf_counter() - started, peak / 1e6)


def run(flags: str, *more: object, rounds: int = 1, memory: bool = False) -> Cost:
    return min(
        cost("-m", "smbench", "run", *flags.split(), *more, memory=memory) for _ in range(rounds)
    )


def cores(folder: Path) -> None:
    for name, flags in {
        "one large cell": "-g kidney:pairs=2048 -s algorithm1 --degree 5 --trials 40000",
        "a grid": "-g kidney-256 -g dating-200 --pe 0.3,0.5,0.7",
    }.items():
        one, two = (run(flags, "--jobs", jobs, rounds=2) for jobs in (1, 2))
        print(f"{name}: one core {one}, two {two}: {one.seconds / two.seconds:.2f}×")


def networkx(folder: Path) -> None:
    trials, repeats, script = 2000, 20, Path(__file__).with_name("plain_networkx.py")
    smbench.export("kidney-256", pool := folder / "pool.graphml")
    # Its time is linear in the trials and in the repeats, so four short runs give that of the long
    # one.
    base, by_trials, by_repeats, by_both = (
        cost(script, pool, t, r).seconds for t, r in ((1, 1), (41, 1), (1, 3), (41, 3))
    )

    def plain(repeats: int) -> float:
        t, r = (trials - 1) / 40, (repeats - 1) / 2
        return (
            (1 - t) * (1 - r) * base
            + t * (1 - r) * by_trials
            + (1 - t) * r * by_repeats
            + t * r * by_both
        )

    for count in repeats, 1:
        for jobs in 1, 2:
            ours = run(f"--trials {trials} --repeats {count} --jobs {jobs} -g", pool, rounds=3)
            theirs = f"networkx {plain(count):,.0f} s (scaled from 41 trials)"
            print(
                f"{count} repeats, {jobs} cores: smbench {ours}, {theirs}: "
                f"{plain(count) / ours.seconds:,.0f}×"
            )


def million(folder: Path) -> None:
    lemon = Lemon(folder)
    for weights in "none", "uniform":
        specs = [f"erdos-renyi:n={n}:m={5 * n}:weights={weights}:seed=1" for n in (10**5, 10**6)]
        small, large = (
            run("--degree 3 --repeats 2 --trials 16 -g", spec, memory=True) for spec in specs
        )
        print(
            f"weights={weights}: 100,000 vertices {small}; a million {large}: "
            f"{large.seconds / small.seconds:.1f}×"
        )
        graph = smbench.load_graph(specs[1])
        scorer, started = kernel_scorer(graph, np.arange(graph.m)), time.perf_counter()
        scorer(1, range(5))
        ours = (time.perf_counter() - started) / 5
        theirs = f", LEMON {lemon.time(graph, 1).seconds:.2f} s" if lemon.available else ""
        print(f"  one realization: smbench {ours:.2f} s{theirs}")
    few, many = (
        run("-s greedy --degree 3 --repeats 2 --trials", trials, memory=True)
        for trials in (2000, 200_000)
    )
    print(f"kidney-256 with 2,000 trials {few}; with 200,000 {many}")


def cells(folder: Path) -> None:
    for size in 1000, 10_000:
        limits = ",".join(map(str, range(1, 1 + size // 20)))
        flags = f"-g kidney-64 -s greedy -s random --trials 100 --repeats 5 --queries {limits} --pe"
        arguments = flags, ",".join(f"{tenths / 10}" for tenths in range(1, 11)), "-o"
        first = run(*arguments, folder / str(size), memory=True)
        report, json = (
            run(*arguments, folder / str(size), *more, rounds=2) for more in ([], ["--json"])
        )
        shares = (
            f"{report.seconds / first.seconds:.1%}), with --json {json} "
            f"({json.seconds / first.seconds:.1%})"
        )
        print(f"{size:,} cells: {first}; resumed {report} ({shares}")


def isolation(folder: Path) -> None:
    apart, inline = (
        run("-g kidney-64 --trials 100 --repeats 3", *more, rounds=7) for more in ([], ["--debug"])
    )
    print(f"a small run: isolated {apart}, in one process {inline}")


if __name__ == "__main__":
    run("-g kidney-64 -g karate --trials 1")  # compiles the kernels
    parts = {part.__name__: part for part in (cores, networkx, million, cells, isolation)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            print(f"\n# {name}", flush=True)
            parts[name](Path(scratch))
