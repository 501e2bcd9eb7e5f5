"""Matchings of a two-way graph, by our kernels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from smbench.kernels.matching.gains import edge_gains
from smbench.kernels.matching.solve import Matching, best_matching
from smbench.kernels.matching.trials import Scorer, kernel_scorer
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.derived import subgraph
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.solvers.solver import Declared, Effort, Solver, Stake, check_once, incidence
from smbench.problem.truths.truth import FailureModel, drawer_of


class TwoWay(Solver):
    slack = 0.0
    no_ceiling = None
    has_portable_ties = True

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        seconds, kernel = (4e-8, "weighted") if graph.weighted else (1e-8, "unweighted")
        self.effort = Effort(
            seconds, 5e6, frozenset({kernel}), frozenset({"helpers"}), is_predictable=True
        )

    def check(self, *, expected: bool) -> None:
        return None

    def refusal(self, algorithm: Declared) -> str | None:
        return None

    def best(
        self,
        edges: ArrayLike | None = None,
        *,
        rng: np.random.Generator | None = None,
        weight: ArrayLike | None = None,
        prefer: ArrayLike = (),
        duals: bool = False,
        expected: bool = False,
        without: Sequence[Ints] = (),
    ) -> Matching:
        graph = self.graph
        if expected or without:
            weight = np.asarray(graph.weight if weight is None else weight) * (
                graph.p_realized if expected else 1.0
            )
            weight[np.concatenate([np.empty(0, int), *without])] = 0
        return best_matching(graph, edges, rng=rng, weight=weight, prefer=prefer, duals=duals)

    def best_expected(
        self, p_edge: Floats, p_vertex: Floats, rng: np.random.Generator | None
    ) -> Ints:
        graph = self.graph
        return self.best(
            rng=rng, weight=graph.weight * p_edge * p_vertex[graph.u] * p_vertex[graph.v]
        ).edges

    def exchanges_of(self, edges: Ints) -> Ints:
        check_once(
            self.graph, np.append(self.graph.u[edges], self.graph.v[edges]), "is matched twice"
        )
        return edges

    def survivors(self, chosen: Ints, exists: Bools) -> Ints:
        return chosen[exists[chosen]]

    def stakes(self, chosen: Ints) -> list[Stake]:
        return [Stake((edge,), float(self.graph.weight[edge])) for edge in chosen.tolist()]

    def in_some_exchange(self) -> Bools:
        return np.ones(self.graph.m, bool)

    def scorer(self, edges: Ints, truth: FailureModel) -> Scorer:
        return kernel_scorer(truth.graph, edges, drawer_of(truth))

    def subset_values(self, edges: Ints) -> Floats:
        """A subset's highest edge goes unused, or it shuts out the edges at its ends."""
        graph, incident, best = self.graph, incidence(self.graph, edges), np.zeros(1)
        for edge in edges:
            apart = np.arange(len(best)) & ~(incident[graph.u[edge]] | incident[graph.v[edge]])
            best = np.concatenate([best, np.maximum(best, graph.weight[edge] + best[apart])])
        return best

    def matchable(self, chance: Floats) -> Bools:
        return self.graph.degrees(np.flatnonzero(self.graph.p_realized * self.graph.weight > 0)) > 0

    def remainder(self, limits: Limits, rng: np.random.Generator) -> tuple[Graph, Ints]:
        """An edge weighs what it would add to the settled ones."""
        graph, ids = self.graph, limits.fitting(self.graph, [])
        ids, weight = ids[graph.p_realized[ids] > 0], graph.weight
        if len(limits.settled):
            gains = np.nan_to_num(edge_gains(graph, limits.settled, rng))
            weight = np.minimum(gains / np.maximum(graph.p_realized, 1e-12), weight) + 1e-4 * weight
        return subgraph(graph.replace(weight=weight), ids), ids
