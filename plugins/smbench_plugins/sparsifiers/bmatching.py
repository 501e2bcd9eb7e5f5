"""Assadi, Khanna and Li, Beating Half with a Non-Adaptive Algorithm (EC 2017)."""

import math
from typing import Annotated

import numpy as np
from annotated_types import Ge

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, by_promise, spread_evenly
from smbench_plugins.sparsifiers.iterated import add_matchings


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
    """
    if b is None:
        chance = float(graph.p_realized.mean()) if graph.m else 1.0
        b = math.floor(1 / max(chance, 1 / (graph.n + 1)) + 1e-9)
    first = maximum_b_matching(graph, min(b, limits.degree or b), rng)
    if len(limits.take(graph, first)) < len(first):
        return spread_evenly(graph, limits, by_promise(graph, first, rng))
    return add_matchings(graph, limits, rng, first, rounds)


def maximum_b_matching(graph: smbench.Graph, b: int, rng: np.random.Generator) -> Edges:
    """The heaviest set of edges with at most ``b`` at any vertex, by Tutte's reduction to matching.

    A vertex becomes up to b seats. An edge becomes two ports, joined to each other and each to the seats
    of its end, all at the edge's weight. Seating both ports earns that weight twice; anything else, once.
    """
    ends = np.concatenate([graph.u, graph.v])  # port e is at u[e], and port m + e at v[e]
    seats = np.minimum(graph.degrees(), min(b, graph.n))
    first_seat = 2 * graph.m + np.cumsum(seats) - seats
    port = np.repeat(np.arange(2 * graph.m), seats[ends])
    rank = np.arange(len(port)) - np.searchsorted(port, port)
    edges = np.arange(graph.m)
    gadget = smbench.Graph(
        2 * graph.m + int(seats.sum()),
        np.concatenate([edges, port]),
        np.concatenate([edges + graph.m, first_seat[ends[port]] + rank]),
        np.concatenate([graph.weight, np.tile(graph.weight, 2)[port]]),
    )
    matched = smbench.maximum_matching(gadget, rng=rng).edges
    seated = np.zeros(2 * graph.m, bool)
    seated[gadget.u[matched[matched >= graph.m]]] = True
    return np.flatnonzero(seated[: graph.m] & seated[graph.m :])
