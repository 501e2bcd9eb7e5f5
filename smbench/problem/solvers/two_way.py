"""The `Solver` of a two-way graph, which calls our kernels in `kernels/matching/`.

Each exchange is one edge, so a *proposal*, the matching that the rules try in the end, is simply an
array of edge ids. `Solver` says what each method is for.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from smbench.kernels.matching.gains import edge_gains
from smbench.kernels.matching.side_by_side import matching_sizes
from smbench.kernels.matching.solve import Matching, best_matching
from smbench.kernels.matching.trials import Scorer, kernel_scorer
from smbench.kernels.packing.hindsight import Hindsight
from smbench.model.arrays import Bools, Floats, Ints, distinct
from smbench.model.derived import subgraph
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.solvers.solver import (
    AlgorithmTraits,
    Payoff,
    Solver,
    SolverEffort,
    check_distinct,
    incidence,
)
from smbench.problem.truths.truth import FailureModel, drawer_of, realizations_of

_UNWEIGHTED_EFFORT = SolverEffort(
    seconds_an_edge=1e-8,
    forecast_work=5e6,
    kernels=frozenset({"unweighted"}),
    helper_kernels=frozenset({"helpers"}),
    is_predictable=True,
    adaptive_kernels=frozenset({"playing", "side by side"}),
)
_WEIGHTED_EFFORT = _UNWEIGHTED_EFFORT._replace(
    seconds_an_edge=4e-8, kernels=frozenset({"weighted"}), adaptive_kernels=frozenset({"playing"})
)

_LEAST_CHANCE = 1e-12  # a chance is raised to this before a gain is divided by it
_LEAST_WEIGHT = 1e-4  # a share of its weight that an edge keeps, even if it seems to add nothing


class TwoWay(Solver):
    """Exact maximum-weight matchings, for a graph of any size."""

    slack = 0.0
    ceiling_proof = "matchings"
    has_portable_ties = True

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.effort = _WEIGHTED_EFFORT if graph.weighted else _UNWEIGHTED_EFFORT

    def check(self, *, expected: bool) -> None:
        """Refuse nothing, as every two-way graph can be solved."""

    def refusal(self, algorithm: AlgorithmTraits) -> str | None:
        """Return None, as every algorithm takes two-way graphs."""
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
        """Return the best matching. An edge is barred by a weight of 0, which is never matched."""
        graph = self.graph
        if expected or without:
            plain_weight = np.asarray(graph.weight if weight is None else weight)
            factor = graph.p_realized if expected else 1.0
            weight = plain_weight * factor  # a new array, so the caller's is not changed
            barred = np.concatenate([np.empty(0, int), *without])
            weight[barred] = 0
        return best_matching(graph, edges, rng=rng, weight=weight, prefer=prefer, duals=duals)

    def best_within_any(self, edge_sets: Sequence[Ints]) -> Hindsight:
        matching = self.best(distinct(np.concatenate(edge_sets)))
        return Hindsight(matching.value, len(matching.edges))

    def best_expected(
        self, p_edge: Floats, p_vertex: Floats, rng: np.random.Generator | None
    ) -> Ints:
        graph = self.graph
        expected_weight = graph.weight * p_edge * p_vertex[graph.u] * p_vertex[graph.v]
        return self.best(rng=rng, weight=expected_weight).edges

    def exchanges_of(self, edges: Ints) -> Ints:
        ends = np.append(self.graph.u[edges], self.graph.v[edges])
        check_distinct(self.graph, ends, "is matched twice")
        return edges

    def matching_of(self, chosen: Ints) -> Matching:
        return Matching(np.sort(chosen).astype(np.int64), float(self.graph.weight[chosen].sum()))

    def survivors(self, chosen: Ints, exists: Bools) -> Ints:
        return chosen[exists[chosen]]

    def payoffs(self, chosen: Ints) -> list[Payoff]:
        return [Payoff((edge,), float(self.graph.weight[edge])) for edge in chosen.tolist()]

    def in_some_exchange(self) -> Bools:
        return np.ones(self.graph.m, bool)

    def scorer(self, edges: Ints, truth: FailureModel) -> Scorer:
        return kernel_scorer(truth.graph, edges, drawer_of(truth))

    def values_in_turn(
        self, edges_of_trials: Sequence[Ints], truth: FailureModel, stream: int, trials: range
    ) -> Floats:
        """Return each trial's value. Without weights, many trials are solved as one graph."""
        graph = truth.graph
        if graph.weighted:
            return super().values_in_turn(edges_of_trials, truth, stream, trials)

        sizes = np.empty(len(trials))
        done = 0
        for exists in realizations_of(truth).batches(stream, trials):
            rows = slice(done, done + len(exists))
            sizes[rows] = matching_sizes(graph, edges_of_trials[rows], exists)
            done = rows.stop
        common_weight = float(graph.weight[:1].sum())  # 0 if there is no edge
        return sizes * common_weight

    def subset_values(self, edges: Ints) -> Floats:
        """Return the best weight in each subset, from a table that doubles with each edge.

        A subset with the new edge either leaves it unused, or matches it and loses the other edges
        at its ends. Both cases are subsets of the earlier edges, which are in the table already.
        """
        graph = self.graph
        edges_at = incidence(graph, edges)
        best = np.zeros(1)
        for edge in edges:
            neighbouring = edges_at[graph.u[edge]] | edges_at[graph.v[edge]]
            rest = np.arange(len(best)) & ~neighbouring
            best = np.concatenate([best, np.maximum(best, graph.weight[edge] + best[rest])])
        return best

    def matchable(self, chance: Floats) -> Bools:
        """Return a mask of the vertices that have an edge with some weight and some chance."""
        useful = np.flatnonzero(self.graph.p_realized * self.graph.weight > 0)
        return self.graph.degrees(useful) > 0

    def remainder(self, limits: Limits, rng: np.random.Generator) -> tuple[Graph, Ints]:
        """Return the edges that the limits still allow, and that may exist.

        Each weighs what it would add to the earlier rounds' tests, ``limits.settled``, if it turned
        out to exist.
        """
        graph = self.graph
        ids = limits.fitting(graph, [])
        ids = ids[graph.p_realized[ids] > 0]

        weight = graph.weight
        if len(limits.settled):
            gains = np.nan_to_num(edge_gains(graph, limits.settled, rng))
            gains_if_existing = gains / np.maximum(graph.p_realized, _LEAST_CHANCE)
            weight = np.minimum(gains_if_existing, weight) + _LEAST_WEIGHT * weight
        return subgraph(graph.replace(weight=weight), ids), ids
