"""The time to print a study of many algorithms, beside the time to measure it, for the work tree
and an earlier commit.

python benchmarks/peers/printing.py COMMIT [--algorithms 100] [--only WORD] [--turns 3]

Each turn is a new process, so printing includes its imports. Measuring is the call of
`smbench.run`, on one core, and printing is all that comes after it. With `-` for COMMIT, only the
work tree runs.
"""

import argparse
import itertools
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from release import ROOT, environment_of, export

PLUGIN = """
import smbench


def noisy(graph, limits, rng, *, noise: int = 1):
    degree = graph.degrees()
    scores = degree[graph.u] + degree[graph.v] + noise * rng.random(graph.m)
    return limits.take(graph, scores.argsort())


@smbench.hookimpl
def smbench_sparsifiers():
    return [smbench.Sparsifier("noisy", noisy)]
"""

TURN = """
import json
import sys
import time
from contextlib import suppress

import smbench

view, settings = sys.argv[1], json.loads(sys.argv[2])
plain_run = smbench.run
moments = []


def timed_run(*arguments, **keywords):
    moments.append(time.perf_counter())
    results = plain_run(*arguments, **keywords)
    moments.append(time.perf_counter())
    return results


smbench.run = timed_run
if view == "print":
    print(smbench.run(**settings))
elif view == "notebook":
    print(smbench.run(**settings)._repr_html_())
else:
    from smbench.cli import main

    flags = {"graphs": "--graph", "sparsifiers": "--sparsifier", "plugins": "--plugin"}
    sys.argv[1:] = ["run", "--json"] if view == "json" else ["run"]
    for name, value in settings.items():
        text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
        sys.argv += [flags.get(name, f"--{name}"), text]
    with suppress(SystemExit):
        main()
sys.stdout.flush()

started, measured = moments
print(measured - started, time.perf_counter() - measured, file=sys.stderr)
"""

VIEWS = "terminal", "json", "print", "notebook"


def studies(algorithms: int) -> dict[str, dict[str, object]]:
    one_graph = {
        "graphs": "kidney:pairs=100",
        "sparsifiers": f"noisy:noise=1..{algorithms}",
        "plugins": "mine.py",
        "degree": 3,
        "jobs": 1,
    }
    return {
        "one graph": one_graph,
        "built-in": one_graph | {"sparsifiers": f"algorithm1:rounds=1..{algorithms}", "repeats": 2},
        "five graphs": one_graph | {"graphs": "kidney:pairs=100:seed=1..5"},
        "three degrees": one_graph | {"degree": [2, 3, 5]},
        "baseline": one_graph | {"baseline": "noisy:noise=1"},
    }


def seconds(tree: Path, view: str, settings: dict[str, object], folder: str) -> list[float]:
    """The times of measuring and of printing, with the smbench that is in ``tree``."""
    words = [sys.executable, "-c", TURN, view, json.dumps(settings)]
    turn = subprocess.run(
        words, cwd=folder, env=environment_of(tree), capture_output=True, check=True
    )
    return [float(word) for word in turn.stderr.splitlines()[-1].split()]


def in_words(turns: list[list[float]]) -> str:
    measuring, printing = map(statistics.median, zip(*turns, strict=True))
    return f"measures {measuring:.2f} s, prints {printing:.2f} s: {printing / measuring:.2f}×"


def compare(trees: dict[str, Path], options: argparse.Namespace, folder: str) -> None:
    for tree, settings in itertools.product(trees.values(), studies(2).values()):
        seconds(tree, "print", settings, folder)  # compiles the kernels

    for (study, settings), view in itertools.product(studies(options.algorithms).items(), VIEWS):
        title = f"{study}, {view}"
        if options.only not in title:
            continue
        turns: dict[str, list[list[float]]] = {name: [] for name in trees}
        for _ in range(options.turns):
            for name, tree in trees.items():
                turns[name].append(seconds(tree, view, settings, folder))
        sides = "; ".join(f"{name} {in_words(times)}" for name, times in turns.items())
        print(f"{title}: {sides}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("commit")
    parser.add_argument("--algorithms", type=int, default=100)
    parser.add_argument("--only", default="")
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as earlier, tempfile.TemporaryDirectory() as work:
        Path(work, "mine.py").write_text(PLUGIN)
        trees = {"now": ROOT}
        if options.commit != "-":
            export(options.commit, earlier)
            trees = {"then": Path(earlier)} | trees
        compare(trees, options, work)
