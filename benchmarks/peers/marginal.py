"""`marginal` beside that of an earlier commit: build times, taking turns, and the ratio over the
standard suite.

python benchmarks/peers/marginal.py COMMIT [--suite]
"""

import argparse
import json
import statistics
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from release import ROOT, export, run_in

import smbench

LIMITS = [
    "--degree 2",
    "--degree 3",
    "--degree 5",
    "--queries 125",
    "--queries 250",
    "--queries 500",
]
SEEDS = 3


def rows(tree: Path, arguments: str, folder: str) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = json.loads(
        run_in(tree, f"run -s marginal --json {arguments}", folder)
    )["rows"]
    return found


def compare_times(trees: tuple[Path, Path], folder: str) -> None:
    print(
        "| graph | limit | then, s | now, s | faster | ratio then | ratio now |\n| --- | --- |"
        + " ---: |" * 5
    )
    for graph in "dating-200", "freelance-300":
        for limit in LIMITS:
            arguments = f"-g {graph} {limit} -j 1 --repeats 1 --trials 5000"
            turns = [
                [rows(tree, f"{arguments} --seed {seed}", folder)[0] for tree in trees]
                for seed in range(SEEDS)
            ]
            sides = list(zip(*turns, strict=True))
            then, now = (statistics.mean(row["seconds"] for row in side) for side in sides)
            ratios = " | ".join(
                f"{statistics.mean(row['ratio'] for row in side):.4f}" for side in sides
            )
            print(
                (
                    f"| {graph} | {limit[2:]} | {then:.2f} | {now:.2f} | {then / now:.1f}× | "
                    f"{ratios} |"
                ),
                flush=True,
            )


def compare_suite(trees: tuple[Path, Path], folder: str) -> None:
    """The suite is spelled out, as an earlier commit may not have it."""
    suite = tomllib.loads(next(Path(smbench.__file__).parent.rglob("standard-1.toml")).read_text())
    graphs = [
        f"-g {spec.removesuffix('1..10')}{seed}"
        for spec in suite["graphs"]
        for seed in range(1, 11)
    ]
    axes = [f"--{axis} {','.join(map(str, suite[axis]))}" for axis in ("pv", "degree", "queries")]
    arguments = " ".join([*graphs, *axes, "--separately --repeats 1 --trials 2000"])
    then, now = ([row["ratio"] for row in rows(tree, arguments, folder)] for tree in trees)
    changes = [new - old for old, new in zip(then, now, strict=True)]
    error = statistics.stdev(changes) / len(changes) ** 0.5
    print(
        f"\nOver {len(changes)} cells of the standard suite: {statistics.mean(then):.4f} then, ",
        end="",
    )
    print(f"{statistics.mean(now):.4f} now: {statistics.mean(changes):+.5f} ± {1.96 * error:.5f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument(
        "--suite", action="store_true", help="compare the ratios over the suite, not the times"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as work:
        export(options.commit, old)
        (compare_suite if options.suite else compare_times)((Path(old), ROOT), work)
