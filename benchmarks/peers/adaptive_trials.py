"""What one more trial of an adaptive algorithm costs in a study, now and at an earlier commit.

python benchmarks/peers/adaptive_trials.py COMMIT [--only WORD] [--turns 5]

Each turn is a new process, which times `smbench.run` on one core with few trials and with many. The
difference leaves out what a row costs anyway. The plugins `fixed` and `varied` do no work of their
own, so their time is the harness's. The rows of the two commits must have the very same numbers.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from release import ROOT, environment_of, export

TURN = """
import json
import sys
import time

import numpy as np

import smbench

spec, name, trials = sys.argv[1], sys.argv[2], int(sys.argv[3])
graph = smbench.load_graph(spec)
orders = [np.random.default_rng(seed).permutation(graph.m) for seed in range(64)]
batches = [smbench.Limits(degree=3).take(graph, order) for order in orders]


def fixed(graph, limits, rng, oracle):
    oracle.test(batches[0])


def varied(graph, limits, rng, oracle):
    oracle.test(batches[int(64 * rng.random())])


algorithm = smbench.Adaptive(name, globals()[name]) if name in ("fixed", "varied") else name


def timed(trials):
    started = time.perf_counter()
    (row,) = smbench.run(graph, algorithm, degree=3, trials=trials, jobs=1).rows
    return time.perf_counter() - started, row


timed(20)  # loads the kernels
few_seconds, _ = timed(trials // 10)
many_seconds, row = timed(trials)
each = (many_seconds - few_seconds) / (trials - trials // 10)
numbers = row.ratio, row.ratio_low, row.value, row.queries, row.rounds, row.degree_counts
print(json.dumps([each, numbers]))
"""

GRAPHS = "kidney:pairs=100", "erdos-renyi:n=100:m=600", "kidney:pairs=100:weights=lognormal"
TRIALS = {"fixed": 10_000, "varied": 10_000, "adaptive": 2000, "staged": 600}


def turn(tree: Path, graph: str, algorithm: str) -> tuple[float, list[object]]:
    """The seconds of one trial and the row's numbers, with the smbench that is in ``tree``."""
    words = [sys.executable, "-c", TURN, graph, algorithm, str(TRIALS[algorithm])]
    output = subprocess.check_output(words, cwd=tempfile.gettempdir(), env=environment_of(tree))
    seconds, numbers = json.loads(output)
    return seconds, numbers


def compare(earlier: Path, graph: str, algorithm: str, turns: int) -> str:
    then, now = [], []
    for _ in range(turns):
        earlier_seconds, earlier_numbers = turn(earlier, graph, algorithm)
        seconds, numbers = turn(ROOT, graph, algorithm)
        if numbers != earlier_numbers:
            raise SystemExit(f"{algorithm} on {graph} gave {earlier_numbers}, and now {numbers}")
        then.append(earlier_seconds)
        now.append(seconds)
    before, after = statistics.median(then), statistics.median(now)
    return f"then {before * 1e6:,.0f} µs, now {after * 1e6:,.0f} µs: {after / before:.2f}×"


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("commit")
    parser.add_argument("--only", default="")
    parser.add_argument("--turns", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        export(options.commit, folder)
        for algorithm in TRIALS:
            for graph in GRAPHS:
                title = f"{algorithm} on {graph}"
                if options.only in title:
                    line = compare(Path(folder), graph, algorithm, options.turns)
                    print(f"{title}: {line}", flush=True)
