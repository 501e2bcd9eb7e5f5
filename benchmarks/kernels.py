"""Realizations drawn and solved. Each workload leans on one of the kernels' savings."""

import numpy as np

from .common import api, graph, pinned

WORKLOADS = {
    "kidney-256": ("kidney:pairs=256:seed=1", 2000),
    "kidney-2048": ("kidney:pairs=2048:seed=1", 100),  # lazy drawing; failed trees are searched once
    "random": ("erdos-renyi:n=2000:m=20000:seed=1", 200),  # all trees grow at once
    "sparse": ("erdos-renyi:n=1000:m=1400:seed=1", 2000),  # leaves are peeled
    "kidney-2048 weighted": ("kidney:pairs=2048:weights=uniform:seed=1", 20),  # scans stop at light edges
    "random weighted": ("erdos-renyi:n=2000:m=20000:weights=uniform:seed=1", 30),  # the start by bidding
    "priorities": ("erdos-renyi:n=2000:m=20000:seed=1", 20),  # free vertices are tightened between searches
    "freelance": ("freelance:seed=1", 200),
    "large": ("erdos-renyi:n=100000:m=500000:seed=1", 4),
    "large weighted": ("erdos-renyi:n=100000:m=500000:weights=uniform:seed=1", 4),
}


class Kernels:
    params = (list(WORKLOADS),)
    param_names = ("workload",)
    timeout = 300

    def setup(self, workload: str) -> None:
        spec, self.trials = WORKLOADS[workload]
        self.graph = graph(spec)
        if workload == "priorities":
            rank = np.random.default_rng(0).integers(1, 100, self.graph.n)
            self.graph = self.graph.replace(weight=rank[self.graph.u] + rank[self.graph.v])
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
