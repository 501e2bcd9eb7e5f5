"""`edcs`: test an edge-degree constrained subgraph (EDCS), which depends on no chance or weight.

An edge's *degree sum* is the number of chosen edges at its one end plus that at its other end. A
subgraph is an EDCS for the bound beta if it has two properties:

1. Each chosen edge has a degree sum of at most beta. So the subgraph is sparse.
2. Each other edge has a degree sum of at least beta - 1. So an edge is left out only if its ends
   have enough other edges.

It is found by *repair*: drop any edge that breaks the first, add any edge that breaks the second,
and repeat.

Source: Bernstein and Stein (ICALP 2015). Farhadi, Gilbert and Hajiaghayi analyse it with dropouts.
"""

import math
from typing import Annotated

import numpy as np
from annotated_types import Gt

import smbench
from smbench_plugins.sparsifiers.common import Bools, Count, Edges, Epsilon, Ints, no_edges

_HOPELESS_DEGREE_FACTOR = 2
"""The search for beta gives up once a degree is more than this many times the limit."""


def edcs(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    beta: Count | None = None,
    epsilon: Epsilon | None = None,
    constant: Annotated[float, Gt(0)] = 1.0,
) -> Edges:
    """An EDCS(G, beta, beta - 1), found by local repair. It ignores weights.

    The degrees at the ends of a chosen edge sum to at most beta, and those of any other edge to at least
    beta - 1. Without `beta`, or `epsilon` for the theory's beta, it is the largest found that fits the limits.
    """  # noqa: E501
    if graph.weighted:
        smbench.note("ignores weights")
    if epsilon is not None:  # the paper's beta, which has a `constant` factor that it leaves open
        beta = math.ceil(smbench.Theory.of(graph, epsilon, constant).beta)

    if beta is None:
        beta, chosen = _largest_fitting(graph, limits, rng)
    else:
        beta = min(beta, 2 * graph.n + 1)  # from there on, every edge is chosen
        subgraph = _Subgraph(graph, rng)
        subgraph.repair(beta)
        chosen = subgraph.edges()

    if fault := violation(graph, chosen, beta):
        raise AssertionError(f"not an EDCS: {fault}")
    return chosen


def check(
    graph: smbench.Graph,
    limits: smbench.Limits,
    *,
    beta: int | None = None,
    epsilon: float | None = None,
    constant: float = 1.0,
) -> None:
    """Raise `InputError` if the parameters conflict.

    The harness calls this before any work, with all the parameters that `edcs` takes.
    """
    if beta is not None and epsilon is not None:
        raise smbench.InputError("give beta or epsilon, not both")


def violation(graph: smbench.Graph, chosen: Edges, beta: int) -> str | None:
    """Return a description of an edge that breaks a property of an EDCS, or None if none does."""
    degree = graph.degrees(chosen).astype(np.int32)
    degree_sum = degree[graph.u] + degree[graph.v]
    is_chosen = np.zeros(graph.m, bool)
    is_chosen[chosen] = True

    broken = np.flatnonzero(np.where(is_chosen, degree_sum > beta, degree_sum < beta - 1))
    if not len(broken):
        return None
    edge = broken[0]
    side = "in" if is_chosen[edge] else "out"
    return f"edge {edge} is {side} with degree sum {degree_sum[edge]}, at beta {beta}"


def _largest_fitting(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator
) -> tuple[int, Edges]:
    """Return the largest beta whose EDCS was found to fit the limits, and that EDCS.

    Beta rises a step at a time, and each EDCS is repaired from the one before. That keeps the
    vertices' degrees close to each other.
    """
    degree_limit = limits.degree or graph.n
    # Beyond this, an edge can only be left out if one of its ends is over the limit on degree.
    highest_beta = 2 * min(degree_limit, graph.n) + 1

    best_beta = 1
    best_edges = no_edges()
    subgraph = _Subgraph(graph, rng)
    for beta in range(2, highest_beta + 1):
        subgraph.repair(beta)
        size = np.count_nonzero(subgraph.is_chosen)
        highest_degree = subgraph.degree.max(initial=0)

        # A degree that is over the limit does not end the search, as a later repair may lower it.
        has_too_many_edges = size > (limits.queries or graph.m)
        is_far_over_degree = highest_degree > _HOPELESS_DEGREE_FACTOR * degree_limit
        if has_too_many_edges or is_far_over_degree:
            break
        if limits.budget and limits.cost(graph, subgraph.edges()) > limits.left(graph):
            break
        if highest_degree <= degree_limit:
            best_beta = beta
            best_edges = subgraph.edges()
        if size == graph.m:
            break

    if best_beta == 1 and graph.m:
        remedy = "a larger budget" if limits.budget else "more queries"
        smbench.note("only the empty EDCS fits: the next, a maximal matching, needs " + remedy)
    return best_beta, best_edges


class _Subgraph:
    """A subgraph that starts empty. The edges are shuffled, as repair depends on their order."""

    def __init__(self, graph: smbench.Graph, rng: np.random.Generator) -> None:
        self._shuffled = rng.permutation(graph.m)
        self._u = graph.u[self._shuffled]
        self._v = graph.v[self._shuffled]
        self.is_chosen = np.zeros(graph.m, bool)  # in the shuffled order
        self.degree = np.zeros(graph.n, np.int32)

    def repair(self, beta: int) -> None:
        """Make it an EDCS for ``beta``."""
        repair_edcs(self._u, self._v, self.is_chosen, self.degree, beta)

    def edges(self) -> Edges:
        """Return the ids of the chosen edges."""
        return self._shuffled[self.is_chosen]


@smbench.compiled
def repair_edcs(u: Ints, v: Ints, is_chosen: Bools, degree: Ints, beta: int) -> None:
    """Add or drop edges that break a property until none does, and keep ``degree`` up to date.

    The loop ends, because each change raises this bounded number: (2 beta - 1) times the count of
    chosen edges, less the sum of the squared degrees.
    """
    has_changed = True
    while has_changed:
        has_changed = False
        for edge in range(len(u)):
            degree_sum = degree[u[edge]] + degree[v[edge]]
            must_leave = is_chosen[edge] & (degree_sum > beta)
            must_enter = ~is_chosen[edge] & (degree_sum < beta - 1)
            if must_leave | must_enter:
                change = -1 if is_chosen[edge] else 1
                degree[u[edge]] += change
                degree[v[edge]] += change
                is_chosen[edge] = not is_chosen[edge]
                has_changed = True
