"""Every sparsifier and adaptive algorithm that is installed: its cost, and what it achieves."""

from typing import Any

import numpy as np

from .common import algorithms, api, graph, pinned

GRAPHS = ["kidney-256", "dating-200"]
DEGREE = 3


def _measure(name: str, pool: Any, trials: int, repeats: int) -> Any:
    return api("run")(pool, name, degree=DEGREE, trials=trials, repeats=repeats, debug=True).rows[0]


class Cost:
    params = (list(algorithms()) or ["none"], GRAPHS)
    param_names = ("name", "graph")
    timeout = 300

    def setup(self, name: str, spec: str) -> None:
        if name not in algorithms():
            raise NotImplementedError
        self.plugin, self.graph = algorithms()[name], graph(spec)
        self.time_build(name, spec)  # loads the kernels

    @pinned()
    def time_build(self, name: str, spec: str) -> None:
        if self.plugin.kind == "adaptive":
            _measure(name, self.graph, trials=50, repeats=1)
        else:
            self.plugin.function(self.graph, api("Limits")(DEGREE), np.random.default_rng(0))

    @pinned()
    def peakmem_build(self, name: str, spec: str) -> None:
        self.time_build(name, spec)


class Marginal:
    """At degree 5 its sweeps soon stop paying, and most of what is left is in `edge_gains`."""

    params = (["dating-200", "freelance-300"],)
    param_names = ("graph",)
    timeout = 300

    def setup(self, spec: str) -> None:
        if "marginal" not in algorithms():
            raise NotImplementedError
        self.graph, self.limits = graph(spec), api("Limits")(5)
        self.plan = self.limits.take(self.graph, np.argsort(-self.graph.weight))
        self.time_build(spec)

    @pinned()
    def time_build(self, spec: str) -> None:
        algorithms()["marginal"].function(self.graph, self.limits, np.random.default_rng(0))

    @pinned()
    def time_gains(self, spec: str) -> None:
        api("edge_gains")(self.graph, self.plan, np.random.default_rng(0), trials=2048)


Rows = dict[tuple[str, str], tuple[float | None, ...]]


class Quality:
    params, param_names = Cost.params, Cost.param_names
    timeout = 900

    def setup_cache(self) -> Rows:
        rows = {
            (name, spec): _measure(name, graph(spec), 1000, 10)
            for name in algorithms()
            for spec in GRAPHS
        }
        return {key: (row.ratio, row.queries, row.max_degree) for key, row in rows.items()}

    def setup(self, rows: Rows, name: str, spec: str) -> None:
        if (name, spec) not in rows:
            raise NotImplementedError
        self.ratio, self.queries, self.degree = rows[name, spec]

    @pinned("1 - ratio")
    def track_loss(self, *_: object) -> float | None:
        return None if self.ratio is None else 1 - self.ratio

    @pinned("queries")
    def track_queries(self, *_: object) -> float | None:
        return self.queries

    @pinned("degree")
    def track_degree(self, *_: object) -> float | None:
        return self.degree
