"""`recourse`: test all edges inside small disjoint sets of vertices, so exchanges have stand-ins.

An *exchange* is an edge, or in a pool a cycle or a chain. If one fails, another among the same few
vertices may take its place, which is called *recourse*. The steps are:

1. List the candidate sets: the vertices of each exchange, and small unions of overlapping ones.
2. Value each set exactly, as the expected weight of the best packing of the exchanges inside it.
3. Choose disjoint sets of the highest total value, by an integer program.

The chosen sets share no vertex, so their values add up. Under a limit, a set is tested whole or not
at all.

Source: the subset recourse of Klimentova, Pedroso and Viana, Computers & Operations Research 73
(2016).
"""

from collections import defaultdict
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

import smbench
from smbench_plugins.sparsifiers.common import Edges, Floats, no_edges

MOST_SETS = 200_000
"""More candidate sets, or more exchanges, are refused."""
MOST_COINS = 62
"""The most vertices and edges of one set together. Each takes a bit of a 64-bit integer."""
MOST_NODES = 1000
"""The integer program stops after this many nodes of its search, with the best sets found."""
_HIGHEST_VALUE = 1e3  # the sets' values are scaled to this, whatever unit the weights have

Vertices = frozenset[int]


class Exchange(NamedTuple):
    """An edge, a cycle or a chain."""

    vertices: Vertices
    edges: tuple[int, ...]


def recourse(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    extra: Annotated[int, Ge(0), Le(3)] = 1,
    gap: Annotated[float, Ge(0), Le(0.5)] = 1e-4,
) -> Edges:
    """Choose disjoint small sets of vertices, and test every edge inside each, so that exchanges have stand-ins.

    A set is a union of overlapping exchanges, with at most `extra` vertices more than the longest cycle. It is worth
    the expected best packing inside it, and the chosen sets are worth most together, within `gap`. With `extra=0` this
    is internal recourse. It needs no limit. Under one, it keeps whole sets, by falling value for each test.
    """  # noqa: E501
    exchanges = _possible_exchanges(graph)
    longest_cycle = graph.cycles if isinstance(graph, smbench.Pool) else 2
    sets = _candidate_sets(exchanges, longest_cycle + extra)
    values = _values_of_sets(graph, sets, exchanges)

    best_sets = _best_disjoint_sets(graph.n, sets, values, gap)
    tests_of = {index: _edges_inside(graph, sets[index]) for index in best_sets}

    chosen = no_edges()
    for index in sorted(best_sets, key=lambda index: -values[index] / len(tests_of[index])):
        tests = tests_of[index]
        # `take` drops the edges that would break a limit. If it drops any, the set is skipped.
        grown = limits.take(graph, tests, after=chosen)
        if len(grown) == len(chosen) + len(tests):
            chosen = grown
    return chosen


def _edges_inside(graph: smbench.Graph, members: Vertices) -> Edges:
    """Return all edges between these ``members`` that have a chance of existing.

    As in the literature, that includes those which are in no exchange among these vertices.
    """
    is_member = np.isin(np.arange(graph.n), list(members))
    return np.flatnonzero(is_member[graph.u] & is_member[graph.v] & (graph.p_realized > 0))


def _possible_exchanges(graph: smbench.Graph) -> list[Exchange]:
    """Return all exchanges that have a chance of existing."""
    usable = np.flatnonzero(graph.p_realized > 0)
    if isinstance(graph, smbench.Pool):
        table, _ = smbench.exchanges(graph, usable, most=MOST_SETS)
    else:
        table = usable[:, None]

    u, v = graph.u.data, graph.v.data  # indexing these gives plain ints
    exchanges = []
    for row in table.tolist():
        edges = tuple(edge for edge in row if edge >= 0)
        vertices = frozenset(end[edge] for edge in edges for end in (u, v))
        exchanges.append(Exchange(vertices, edges))
    return exchanges


def _candidate_sets(exchanges: list[Exchange], most_vertices: int) -> list[Vertices]:
    """Return the vertices of each exchange, and of each connected union that is not too large."""
    sets = list(dict.fromkeys(exchange.vertices for exchange in exchanges))
    exchanges_at = defaultdict[int, list[Vertices]](list)
    for members in sets:
        for vertex in members:
            exchanges_at[vertex].append(members)

    # The list grows while the loop goes through it, so each new union is extended in its turn.
    seen = set(sets)
    for members in sets:
        if len(members) < most_vertices:
            for vertex in sorted(members):
                for other in exchanges_at[vertex]:
                    union = members | other
                    if len(union) <= most_vertices and union not in seen:
                        seen.add(union)
                        sets.append(union)
        if len(sets) > MOST_SETS:
            raise smbench.InputError(
                f"over {MOST_SETS:,} sets are too many; lower extra=, or take a smaller graph"
            )
    return sets


def _values_of_sets(
    graph: smbench.Graph, sets: list[Vertices], exchanges: list[Exchange]
) -> Floats:
    """Return for each set the expected weight of the best packing inside it."""
    by_lowest_vertex = defaultdict[int, list[Exchange]](list)
    for exchange in exchanges:
        by_lowest_vertex[min(exchange.vertices)].append(exchange)

    values = []
    for members in sets:
        inside = []
        for vertex in sorted(members):
            inside += [each for each in by_lowest_vertex[vertex] if each.vertices <= members]
        values.append(_expected_best_packing(graph, inside))
    return np.array(values)


def _expected_best_packing(graph: smbench.Graph, exchanges: list[Exchange]) -> float:
    """Return the exact expected weight of the best packing of a few exchanges.

    Each of their vertices and edges is a *coin*, and a packing exists if all its coins come up. A
    set of coins is an integer with a bit for each: first the vertices, and then the edges.
    """
    vertices = sorted(frozenset().union(*(exchange.vertices for exchange in exchanges)))
    edges = sorted({edge for exchange in exchanges for edge in exchange.edges})
    if len(edges) + len(vertices) > MOST_COINS:
        raise smbench.InputError(
            f"a set of {len(vertices)} vertices is too large to value; lower --chains"
        )

    # List every packing as its weight and its coins, starting from the empty one.
    packings = [(0.0, 0)]
    for exchange in exchanges:
        vertex_coins = sum(1 << vertices.index(vertex) for vertex in exchange.vertices)
        edge_coins = sum(1 << (len(vertices) + edges.index(edge)) for edge in exchange.edges)
        coins = vertex_coins | edge_coins
        weight = sum(graph.weight[edge] for edge in exchange.edges)
        packings += [
            (packed_weight + weight, packed_coins | coins)
            for packed_weight, packed_coins in packings
            if not packed_coins & vertex_coins
        ]

    weights, needed_coins = zip(*sorted(packings, reverse=True), strict=True)
    chances = np.append(graph.p_vertex[vertices], graph.p_edge[edges])
    return _mean_of_first_existing(np.array(weights), np.array(needed_coins), chances)


@smbench.compiled
def _mean_of_first_existing(weights: Floats, needed: NDArray[np.int64], chances: Floats) -> float:
    """Return the expected weight of the first packing whose ``needed`` coins all come up.

    The packings go by falling weight. It takes the best packing that is still possible, tosses only
    the coins that this one needs, and branches on each. The empty packing needs none, so every
    branch ends.
    """
    total = 0.0
    # A branch has the first packing to try, the coins that are up and down, and its own chance.
    branches = [(0, 0, 0, 1.0)]
    while branches:
        best, up, down, chance = branches.pop()
        while needed[best] & down:
            best += 1

        if weights[best] > 0:
            for coin in range(len(chances)):
                must_be_tossed = ((needed[best] & ~up) >> coin) & 1
                if must_be_tossed:
                    if chances[coin] < 1:
                        chance_if_down = chance * (1 - chances[coin])
                        branches.append((best, up, down | (1 << coin), chance_if_down))
                    up |= 1 << coin
                    chance *= chances[coin]
        total += chance * weights[best]
    return total


def _best_disjoint_sets(n: int, sets: list[Vertices], values: Floats, gap: float) -> list[int]:
    """Return the indices of disjoint sets whose total value is within ``gap`` of the highest."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csc_array

    if not values.any():
        return []

    # The matrix has a row for each vertex and a column for each set.
    rows = [vertex for members in sets for vertex in sorted(members)]
    column_starts = np.cumsum([0, *map(len, sets)])
    membership = csc_array((np.ones(len(rows)), rows, column_starts), (n, len(sets)))
    result = milp(
        -_HIGHEST_VALUE * values / values.max(),  # negated, as `milp` minimizes
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(membership, ub=1),
        options={"mip_rel_gap": gap, "node_limit": MOST_NODES},
    )

    if result.x is None:
        raise smbench.InputError(f"no disjoint sets were found: {result.message}")
    if not result.success:
        smbench.note(f"the search for sets was cut short, within {result.mip_gap:.1%} of the best")
    chosen = np.flatnonzero(result.x > 0.5).tolist()  # each is 0 or 1, but for rounding
    return [index for index in chosen if values[index] > 0]
