"""Realizations drawn and solved. Each workload leans on one of the kernels' savings."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .common import api, graph, pinned

WORKLOADS = {
    "kidney-256": ("kidney:pairs=256:seed=1", 2000),  # 64 trials start at once
    "kidney-2048": (
        "kidney:pairs=2048:seed=1",
        100,
    ),  # lazy drawing; failed trees are searched once
    "random": ("erdos-renyi:n=2000:m=20000:seed=1", 200),  # all trees grow at once
    "sparse": ("erdos-renyi:n=1000:m=1400:seed=1", 2000),  # leaves are peeled
    "kidney-2048 weighted": (
        "kidney:pairs=2048:weights=uniform:seed=1",
        20,
    ),  # scans stop at light edges
    "random weighted": (
        "erdos-renyi:n=2000:m=20000:weights=uniform:seed=1",
        30,
    ),  # the start by bidding
    "sparse weighted": (
        "erdos-renyi:n=1000:m=1400:weights=uniform:seed=1",
        2000,
    ),  # leaves become floors
    "priorities": ("erdos-renyi:n=2000:m=20000:seed=1", 20),  # the duals start from a fit
    "real priorities": ("erdos-renyi:n=2000:m=20000:seed=1", 10),
    "noisy priorities": ("erdos-renyi:n=2000:m=20000:seed=1", 10),
    "sparse priorities": (
        "regular:n=2000:degree=4:seed=1",
        10,
    ),  # the fit is finished along a spanning tree
    "pay": ("bipartite:left=1200:right=800:m=20000:seed=1", 10),  # the fit balances the sides
    "nearly equal": ("erdos-renyi:n=20000:m=200000:seed=1", 2),  # large trees grow together
    "freelance": ("freelance:seed=1", 200),
    "large": ("erdos-renyi:n=100000:m=500000:seed=1", 4),
    "large weighted": ("erdos-renyi:n=100000:m=500000:weights=uniform:seed=1", 4),
}
# From a graph and a generator.
WEIGHTS: dict[str, Callable[[Any, np.random.Generator], Any]] = {
    "priorities": lambda g, rng: _at_ends(g, rng.integers(1, 100, g.n)),
    "real priorities": lambda g, rng: _at_ends(g, rng.random(g.n)),
    "noisy priorities": lambda g, rng: _at_ends(g, rng.random(g.n)) + 1e-3 * rng.random(g.m),
    "sparse priorities": lambda g, rng: _at_ends(g, rng.random(g.n)),
    "pay": lambda g, rng: rng.random(g.n)[g.u],
    "nearly equal": lambda g, rng: 1 + 1e-6 * rng.random(g.m),
}


def _at_ends(pool: Any, x: Any) -> Any:
    return x[pool.u] + x[pool.v]


class Kernels:
    params = (list(WORKLOADS),)
    param_names = ("workload",)
    timeout = 300

    def setup(self, workload: str) -> None:
        spec, self.trials = WORKLOADS[workload]
        self.graph = graph(spec)
        if workload in WEIGHTS:
            self.graph = self.graph.replace(
                weight=WEIGHTS[workload](self.graph, np.random.default_rng(0))
            )
        if workload == "sparse priorities":
            self.graph = self.graph.replace(p_edge=1.0, p_vertex=0.999)
        api("expected_value")(self.graph, trials=1)
        self.time_one_matching(workload)

    @pinned()
    def time_trials(self, workload: str) -> None:
        api("expected_value")(self.graph, trials=self.trials)

    @pinned()
    def time_one_matching(self, workload: str) -> None:
        api("maximum_matching")(self.graph, rng=np.random.default_rng(0))

    @pinned()
    def peakmem_trials(self, workload: str) -> None:
        self.time_trials(workload)
