"""`commit-lp`: solve a linear program once, and test each edge with the chance that it gives.

Under the rules `commit`, an edge that passes its test is matched at once. Let y be the chance that
an edge is tested, and p the chance that it exists with both its ends. The program maximizes the sum
of w p y. A vertex is matched at most once, and only if it is there, so the sum of p y at a vertex
is at most its p_v. The limits on degree, queries and budget must hold on average.

Without dropouts, no policy is worth more than the program's optimum. With them it is only a guide,
as it ignores that one failure at a vertex makes the next more likely.

Source: the kind of policy of Bansal, Gupta, Li, Mestre, Nagarajan and Rudra, When LP is the Cure
for Your Matching Woes (2012). It has not been checked against their text, so none of their
guarantees is claimed.
"""

from typing import Annotated, Literal

import numpy as np
from annotated_types import Gt, Le

import smbench
from smbench_plugins.sparsifiers.commit_orders import try_in_order
from smbench_plugins.sparsifiers.common import Edges, Floats, can_add_weight, no_edges
from smbench_plugins.sparsifiers.limit_rows import add_limits, add_vertex_rows
from smbench_plugins.sparsifiers.linear_program import LinearProgram
from smbench_plugins.sparsifiers.ordering import tie_breakers
from smbench_plugins.sparsifiers.trial_cache import cached_between_trials

MOST_EDGES = 200_000
"""At this size the program takes several seconds, in each process that plays trials."""

_TOLERANCE = 1e-8  # a share of the optimum
_DECIMALS = 4  # y is rounded, so that values which differ only by the solver's error are equal


def commit_lp(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    oracle: smbench.Oracle,
    *,
    scale: Annotated[float, Gt(0), Le(1)] = 1.0,
    order: Literal["random", "weight"] = "random",
    fill: bool = True,
) -> None:
    """Draw each edge with `scale` times the chance that a linear program gives it, and test those in random order.

    With `order=weight` the heaviest come first. With `fill`, it then spends what the limits leave on the other
    edges, the heaviest first.
    """  # noqa: E501
    shuffled = rng.permutation(graph.m)
    chances = scale * chances_of_tests(graph, limits)[shuffled]
    is_drawn = rng.random(graph.m) < chances

    edges: Edges = shuffled[is_drawn]
    if order == "weight":
        edges = _heaviest_first(graph, edges)
    if fill:
        edges = np.append(edges, _heaviest_first(graph, shuffled[~is_drawn]))
    try_in_order(graph, limits, oracle, edges)


def _heaviest_first(graph: smbench.Graph, edges: Edges) -> Edges:
    """Return edges by falling weight. Those of equal weight keep their order."""
    return edges[np.argsort(-graph.weight[edges], kind="stable")]


def check(graph: smbench.Graph, limits: smbench.Limits, **parameters: object) -> None:
    """Raise `InputError` if the graph has too many edges. smbench asks before any work."""
    if graph.m > MOST_EDGES:
        raise smbench.InputError(
            f"it solves a linear program for up to {MOST_EDGES:,} edges, "
            f"and {graph.name} has {graph.m:,}; take `commit-prices`"
        )


@cached_between_trials
def chances_of_tests(graph: smbench.Graph, limits: smbench.Limits) -> Floats:
    """Return the program's y for each edge."""
    check(graph, limits)
    fitting = limits.fitting(graph, no_edges())
    edges = fitting[can_add_weight(graph)[fitting]]
    p_realized = graph.p_realized[edges]

    # With equal weights, the solver would spread y thinly over many edges, and a draw would then
    # give some vertices too many and others none. The seed is fixed, as trials share the result.
    factors = tie_breakers(np.random.default_rng(0), len(edges))

    program = LinearProgram()
    y = program.add_variables(graph.weight[edges] * p_realized * factors)
    paid = add_limits(program, graph, limits, no_edges(), edges, y)
    vertex_rows = add_vertex_rows(program, paid)
    for ends in graph.u[edges], graph.v[edges]:
        program.add_entries(vertex_rows[ends], y, p_realized / graph.p_vertex[ends])

    chances = np.zeros(graph.m)
    chances[edges] = program.solve(_TOLERANCE)[y]
    return chances.round(_DECIMALS)
