"""Weights that are sums of their ends' weights, or nearly so, on one core: smbench beside LEMON.

python benchmarks/peers/vertex_weights.py [--sizes N ...] [--seeds K] [--only WORD]
"""

import argparse
import statistics
import tempfile
from pathlib import Path

import numpy as np
from lemon import Lemon
from realizations import per_trial

import smbench
from smbench.kernels.matching.trials import kernel_scorer
from smbench.study.provenance import machine

SECONDS = 0.4
# For each shape, the share of the vertices on the side that carries the weight.
SHAPES = {"random": None, "bipartite, 1:1": 0.5, "bipartite, 3:2": 0.6}
WORKLOADS = [
    ("whole, both ends", "random"),
    ("real, both ends", "random"),
    ("whole, both ends", "bipartite, 1:1"),
    ("whole, one side", "bipartite, 1:1"),
    ("whole, one side", "bipartite, 3:2"),
    ("real, one side", "bipartite, 1:1"),
    ("real, one side", "bipartite, 3:2"),
    ("whole, both ends, noise", "random"),
    ("real, both ends, noise", "random"),
    ("whole, one side, noise", "bipartite, 1:1"),
    ("real, one side, noise", "bipartite, 3:2"),
    *(("nearly equal", shape) for shape in SHAPES),
    ("whole, the larger end", "random"),
]


def make(weights: str, shape: str, n: int, seed: int) -> smbench.Graph:
    share, rng = SHAPES[shape], np.random.default_rng(seed)
    source = (
        f"bipartite:left={round(share * n)}:right={n - round(share * n)}"
        if share
        else f"erdos-renyi:n={n}"
    )
    graph = smbench.load_graph(f"{source}:m={10 * n}:seed={seed}", pv=0.9, pe=0.5)
    if weights == "nearly equal":
        return graph.replace(weight=1 + 1e-6 * rng.random(graph.m))
    x = rng.integers(1, 100, n) if "whole" in weights else 100 * rng.random(n)
    if "larger" in weights:
        return graph.replace(weight=np.maximum(x[graph.u], x[graph.v]))
    noise = 0.1 * rng.random(graph.m) if "noise" in weights else 0
    return graph.replace(weight=x[graph.u] + (x[graph.v] if "both" in weights else 0) + noise)


def measure(graph: smbench.Graph, lemon: Lemon) -> tuple[float, float]:
    """Our seconds for a realization, and LEMON's over those.

    Ours are taken before and after theirs.
    """
    scorer = kernel_scorer(graph, np.arange(graph.m))
    values = scorer(1, range(8))
    before = per_trial(lambda trials: scorer(1, range(4 * trials)), SECONDS) / 4
    theirs = lemon.time(graph, 2 * SECONDS)
    ours = (before + per_trial(lambda trials: scorer(2, range(4 * trials)), SECONDS) / 4) / 2
    if abs(theirs.mean - values.mean()) > 10 * values.std():
        raise SystemExit(f"LEMON finds {theirs.mean}, but smbench {values.mean()}")
    return ours, theirs.seconds / ours


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--sizes", type=int, nargs="+", default=[2000, 20_000], help="numbers of vertices"
    )
    parser.add_argument("--seeds", type=int, default=3, help="graphs of each kind")
    parser.add_argument("--only", default="", help="a word in the weights to be timed")
    options = parser.parse_args()
    print(
        f"{machine()}\nLEMON's time over smbench's: the geometric mean over the graphs, and "
        f"the least.\n"
    )
    print("| weights | graph |" + "".join(f" {n:,}: ms | LEMON |" for n in options.sizes))
    print("| --- | --- |" + " ---: | ---: |" * len(options.sizes))
    with tempfile.TemporaryDirectory() as folder:
        lemon = Lemon(Path(folder))
        for weights, shape in (
            row for row in WORKLOADS if lemon.available and options.only in row[0]
        ):
            cells = [weights, shape]
            for n in options.sizes:
                graphs = (make(weights, shape, n, seed) for seed in range(1, options.seeds + 1))
                times, factors = zip(*(measure(graph, lemon) for graph in graphs), strict=True)
                mean = statistics.geometric_mean(factors)
                cells += [
                    f"{1e3 * statistics.mean(times):.1f}",
                    f"{mean:.1f}× ({min(factors):.1f}×)",
                ]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
