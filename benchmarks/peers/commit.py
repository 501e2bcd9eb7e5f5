"""One test at a time beside whole rounds: 1,000 trials of `commit-greedy`, and of `adaptive` at
degree 5.

python benchmarks/peers/commit.py
"""

import statistics
import time

import smbench

RUNS = {
    "adaptive, degree 5": {"sparsifiers": "adaptive", "degree": 5},
    "commit-greedy, degree 5": {"sparsifiers": "commit-greedy", "degree": 5, "rules": "commit"},
    "commit-greedy, no limit": {
        "sparsifiers": "commit-greedy",
        "degree": "none",
        "rules": "commit",
    },
}


def seconds(settings: dict[str, object]) -> float:
    started = time.perf_counter()
    assert smbench.run("kidney-256", **settings, trials=1000, jobs=1).ok
    return time.perf_counter() - started


if __name__ == "__main__":
    turns = [[seconds(settings) for settings in RUNS.values()] for _ in range(6)][1:]
    medians = [statistics.median(times) for times in zip(*turns, strict=True)]
    for name, median in zip(RUNS, medians, strict=True):
        print(f"{name}: {median:.2f} s, {median / medians[0]:.2f}× adaptive's")
