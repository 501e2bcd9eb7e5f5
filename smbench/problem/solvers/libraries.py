"""Solvers that score trials with other libraries, to cross-check our kernels.

`--engine` names one of `LIBRARIES`. It meets the same trials as our kernels, so the two must
give the same weights. Only the scoring of trials is replaced, and all else stays with `TwoWay`.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from smbench.base.errors import InputError
from smbench.kernels.matching.trials import Scorer
from smbench.kernels.packing.clock import Clock
from smbench.kernels.packing.exchanges import Arcs, Exchanges
from smbench.kernels.packing.program import Goal, pack_listed
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph
from smbench.problem.solvers.solver import Solver
from smbench.problem.solvers.two_way import TwoWay
from smbench.problem.truths.truth import FailureModel, realizations_of

_SECONDS_PER_EDGE = 1e-5  # a rough guess for all the libraries, for sizing tasks
# igraph compares sums of weights with a tolerance, and may not finish if that is below the rounding
# error.
_IGRAPH_TOLERANCE = 1e-13  # as a share of the highest weight


def bipartition(graph: Graph) -> Bools | None:
    """Return each vertex's side of a bipartite graph, or None if the graph has an odd cycle."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # Give each vertex x a copy n + x, and let each edge join either end to the other's copy. Then
    # a vertex is connected to its own copy if, and only if, it can reach an odd cycle.
    n = graph.n
    originals = np.concatenate([graph.u, graph.v])
    copies = np.concatenate([graph.v, graph.u]) + n
    doubled = coo_array((np.ones(2 * graph.m, bool), (originals, copies)), (2 * n, 2 * n))
    _, component = connected_components(doubled, directed=False)

    of_original, of_copy = component[:n], component[n:]
    if (of_original == of_copy).any():
        return None
    # One side's originals share a component with the other side's copies, and the reverse.
    return np.asarray(of_original < of_copy)


class _Library(TwoWay):
    """A subclass needs only `_best_weight`."""

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self.effort = self.effort._replace(seconds_an_edge=_SECONDS_PER_EDGE, kernels=frozenset())

    def scorer(self, edges: Ints, truth: FailureModel) -> Scorer:
        def matched_weight(exists: Bools) -> float:
            return self._best_weight(edges[exists]) if exists.any() else 0.0

        return realizations_of(truth, edges).scorer(matched_weight)

    values_in_turn = Solver.values_in_turn  # by `scorer`, and never by our own kernels

    @abstractmethod
    def _best_weight(self, edges: Ints) -> float:
        """Return the weight of the best matching of one or more edges."""


class _Networkx(_Library):
    def _best_weight(self, edges: Ints) -> float:
        import networkx

        graph = self.graph
        columns = graph.u[edges].tolist(), graph.v[edges].tolist(), graph.weight[edges].tolist()
        realized = networkx.Graph()
        realized.add_weighted_edges_from(zip(*columns, strict=True))

        pairs = networkx.max_weight_matching(realized)
        return float(sum(realized.edges[pair]["weight"] for pair in pairs))


class _Igraph(_Library):
    """igraph matches only bipartite graphs."""

    @cached_property
    def _sides(self) -> list[bool]:
        sides = bipartition(self.graph)
        if sides is None:
            raise InputError(
                "the igraph engine matches bipartite graphs only, "
                f"and {self.graph.name} has an odd cycle"
            )
        return list(sides.tolist())

    def check(self, *, expected: bool) -> None:
        """Raise `InputError` unless the graph is bipartite."""
        _ = self._sides  # finding the sides raises if there are none

    def _best_weight(self, edges: Ints) -> float:
        import igraph

        graph = self.graph
        u, v = graph.u[edges], graph.v[edges]
        weights = graph.weight[edges]
        realized = igraph.Graph(graph.n, np.column_stack([u, v]).tolist())

        options = {}
        if graph.weighted:
            options = {"weights": weights.tolist(), "eps": _IGRAPH_TOLERANCE * weights.max()}
        # By vertex, the one that it is matched to, or -1.
        mate = np.array(realized.maximum_bipartite_matching(self._sides, **options).matching)
        return float(weights[mate[u] == v].sum())


class _Highs(_Library):
    """The integer program that packs pools, with each edge as a cycle of two arcs."""

    def _best_weight(self, edges: Ints) -> float:
        graph = self.graph
        u, v = graph.u[edges], graph.v[edges]
        weight = graph.weight[edges]

        # Edge i has the arcs i and len(edges) + i. The program takes the cycles' values as given,
        # so the arcs' weights and chances are only placeholders.
        no_altruists = np.zeros(graph.n, bool)
        arcs = Arcs(np.append(u, v), np.append(v, u), weight, weight, weight, no_altruists)
        cycles = Exchanges(np.arange(2 * len(edges)).reshape(2, -1).T, weight)

        is_matched = pack_listed(arcs, cycles, Goal(gap=0.0, clock=Clock()))[0]
        return float(weight[is_matched].sum())


LIBRARIES: dict[str, type[_Library]] = {"networkx": _Networkx, "igraph": _Igraph, "highs": _Highs}
"""The solvers by the name that `--engine` takes."""
