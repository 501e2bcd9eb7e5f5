"""The time to score one candidate with `objective`, beside the time with `run`.

python benchmarks/peers/objective.py [--turns 9]

Both get five graphs of 100 vertices, degree 3 and 200 trials. `run` has all cores. The last columns
show that the two agree: the margin is that of the difference, from the intervals of the run's rows.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import smbench

FAMILIES = "kidney:pairs=100:seed=101..105", "kidney:pairs=100:weights=lognormal:seed=101..105"
SETTINGS = {"degree": 3, "trials": 200}


def plain(graph, limits, rng):
    degree = graph.degrees()
    return limits.take(graph, np.argsort(degree[graph.u] * degree[graph.v] / graph.weight))


def randomized(graph, limits, rng):
    degree = graph.degrees()
    rivals = degree[graph.u] * degree[graph.v] + rng.random(graph.m)
    return limits.take(graph, np.argsort(rivals / graph.weight))


def seconds(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def compare(family: str, algorithm: object, turns: int) -> str:
    score = smbench.objective(family, **SETTINGS)
    calls = [
        partial(smbench.run, family, algorithm, **SETTINGS),
        partial(score, algorithm),
        partial(smbench.objective(family, **SETTINGS, timeout=10), algorithm),
    ]
    results, ratio, isolated_ratio = [call() for call in calls]  # this also loads the kernels
    assert ratio == isolated_ratio
    times = [[seconds(call) for call in calls] for _ in range(turns)]
    by_run, in_process, isolated = map(statistics.median, zip(*times, strict=True))

    half_widths = np.array([(row.ratio_high - row.ratio_low) / 2 for row in results.rows])
    margin = np.sqrt(2 * np.square(half_widths).sum()) / len(half_widths)
    difference = ratio - np.mean([row.ratio for row in results.rows])
    return (
        f"run {by_run * 1e3:.0f} ms; objective {in_process * 1e3:.1f} ms, "
        f"{by_run / in_process:.1f}×; with a timeout {isolated * 1e3:.0f} ms, "
        f"{by_run / isolated:.1f}×; difference {difference:+.4f} ± {margin:.4f}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--turns", type=int, default=9)
    turns = parser.parse_args().turns
    for family in FAMILIES:
        for algorithm in plain, randomized, "adaptive":
            name = getattr(algorithm, "__name__", algorithm)
            print(f"{name} on {family}: {compare(family, algorithm, turns)}", flush=True)
