"""`bmatching`: test the heaviest b-matching, and then matchings of the other edges.

A *b-matching* is a set of edges with at most b at any vertex. If each edge exists with the chance
p, then b = 1/p leaves about one existing edge at a vertex. The second stage is `iterated`.

Source: Assadi, Khanna and Li, Beating Half with a Non-Adaptive Algorithm (EC 2017). The steps here
have not been checked against that paper.
"""

import math
from typing import Annotated

import numpy as np
from annotated_types import Ge

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, all_fit
from smbench_plugins.sparsifiers.iterated import add_matchings
from smbench_plugins.sparsifiers.ordering import by_expected_weight, spread_evenly

_ROUNDING = 1e-9  # added to 1/p, which may come out just below a whole number


def bmatching(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    b: Count | None = None,
    rounds: Annotated[int, Ge(0)] | None = None,
) -> Edges:
    """A maximum floor(1/p)-matching, then iterated matching on the other edges.

    p is the mean chance that an edge exists, dropouts included; `b` replaces floor(1/p), and the degree limit
    caps it. The second stage has `rounds` rounds, or as many as the limits allow.
    """  # noqa: E501
    if b is None:
        mean_chance = float(graph.p_realized.mean()) if graph.m else 1.0
        mean_chance = max(mean_chance, 1 / (graph.n + 1))  # so that b stays finite
        b = math.floor(1 / mean_chance + _ROUNDING)
    if limits.degree:
        b = min(b, limits.degree)

    first_stage = maximum_b_matching(graph, b, rng)
    if not all_fit(graph, limits, first_stage):
        return spread_evenly(graph, limits, by_expected_weight(graph, first_stage, rng))
    return add_matchings(graph, limits, rng, first_stage, rounds)


def maximum_b_matching(graph: smbench.Graph, b: int, rng: np.random.Generator) -> Edges:
    """Return the heaviest set of edges with at most ``b`` at any vertex.

    This is Tutte's reduction to an ordinary matching, in a larger graph. Each vertex becomes up to
    b *copies*. Each edge becomes two *ports*, one for each end. The two are joined to each other,
    and each to all copies of its end, always at the edge's weight. To match both ports to copies
    earns that weight twice, and anything else earns it at most once. So the edges whose two ports a
    maximum matching matches to copies form the heaviest b-matching.
    """
    # The ports are numbered first: port e is at u[e], and port m + e at v[e]. The copies follow.
    port_count = 2 * graph.m
    vertex_of_port = np.concatenate([graph.u, graph.v])
    copy_counts = np.minimum(graph.degrees(), min(b, graph.n))
    first_copy = port_count + np.cumsum(copy_counts) - copy_counts

    # These have an entry for each edge between a port and a copy.
    port = np.repeat(np.arange(port_count), copy_counts[vertex_of_port])
    # `port` is sorted, so the search finds each port's first entry. Its copies count from there.
    copy_number = np.arange(len(port)) - np.searchsorted(port, port)

    # The first m edges join the two ports of each edge.
    edges = np.arange(graph.m)
    larger = smbench.Graph(
        port_count + int(copy_counts.sum()),
        np.concatenate([edges, port]),
        np.concatenate([edges + graph.m, first_copy[vertex_of_port[port]] + copy_number]),
        np.concatenate([graph.weight, np.tile(graph.weight, 2)[port]]),
    )

    matched = smbench.maximum_matching(larger, rng=rng).edges
    matched_to_copies = matched[matched >= graph.m]
    has_a_copy = np.zeros(port_count, bool)
    has_a_copy[larger.u[matched_to_copies]] = True
    return np.flatnonzero(has_a_copy[: graph.m] & has_a_copy[graph.m :])
