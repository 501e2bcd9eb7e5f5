"""Other libraries' matchings, to cross-check our kernels' scores."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from smbench.base.errors import InputError
from smbench.kernels.matching.trials import Scorer
from smbench.kernels.packing.clock import Clock
from smbench.kernels.packing.listing import Arcs, Exchanges
from smbench.kernels.packing.program import Goal, pack_listed
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph
from smbench.problem.solvers.two_way import TwoWay
from smbench.problem.truths.truth import FailureModel, realizations_of


def bipartition(graph: Graph) -> Bools | None:
    """Each vertex's side, or ``None`` if there is an odd cycle."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # In the double cover, a vertex meets its own copy just if an odd cycle is in reach.
    n = graph.n
    ends = np.concatenate([graph.u, graph.v]), np.concatenate([graph.v, graph.u]) + n
    _, part = connected_components(
        coo_array((np.ones(2 * graph.m, bool), ends), (2 * n, 2 * n)), False
    )
    return None if (part[:n] == part[n:]).any() else np.asarray(part[:n] < part[n:])


class _Library(TwoWay):
    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self.effort = self.effort._replace(seconds_an_edge=1e-5, kernels=frozenset())

    def scorer(self, edges: Ints, truth: FailureModel) -> Scorer:
        return realizations_of(truth, edges).scorer(
            lambda exists: self._value(edges[exists]) if exists.any() else 0.0
        )

    @abstractmethod
    def _value(self, edges: Ints) -> float: ...


class _Networkx(_Library):
    def _value(self, edges: Ints) -> float:
        import networkx

        graph, realized = self.graph, networkx.Graph()
        columns = graph.u[edges].tolist(), graph.v[edges].tolist(), graph.weight[edges].tolist()
        realized.add_weighted_edges_from(zip(*columns, strict=True))
        return float(
            sum(realized.edges[pair]["weight"] for pair in networkx.max_weight_matching(realized))
        )


class _Igraph(_Library):
    @cached_property
    def _sides(self) -> list[bool]:
        if (sides := bipartition(self.graph)) is None:
            raise InputError(
                f"the igraph engine matches bipartite graphs only, and {self.graph.name} has an odd cycle"
            )
        return list(sides.tolist())

    def check(self, *, expected: bool) -> None:
        _ = self._sides

    def _value(self, edges: Ints) -> float:
        import igraph

        graph, weights = self.graph, self.graph.weight[edges]
        realized = igraph.Graph(graph.n, np.column_stack([graph.u[edges], graph.v[edges]]).tolist())
        # igraph compares slacks with a tolerance, and may not finish if that is below rounding error.
        options = (
            {"weights": weights.tolist(), "eps": 1e-13 * weights.max()} if graph.weighted else {}
        )
        mate = np.array(realized.maximum_bipartite_matching(self._sides, **options).matching)
        return float(weights[mate[graph.u[edges]] == graph.v[edges]].sum())


class _Highs(_Library):
    def _value(self, edges: Ints) -> float:
        """Each edge as a cycle of two arcs."""
        u, v, weight = self.graph.u[edges], self.graph.v[edges], self.graph.weight[edges]
        arcs = Arcs(
            np.append(u, v), np.append(v, u), weight, weight, weight, np.zeros(self.graph.n, bool)
        )
        return float(
            weight[
                pack_listed(
                    arcs,
                    Exchanges(np.arange(2 * len(u)).reshape(2, -1).T, weight),
                    Goal(0.0, Clock()),
                )[0]
            ].sum()
        )


LIBRARIES: dict[str, type[_Library]] = {"networkx": _Networkx, "igraph": _Igraph, "highs": _Highs}
