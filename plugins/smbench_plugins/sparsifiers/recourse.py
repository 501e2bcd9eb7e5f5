"""Subset recourse: Klimentova, Pedroso and Viana, Computers & Operations Research 73 (2016)."""

from collections import defaultdict
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

import smbench
from smbench_plugins.sparsifiers.common import Edges, Floats, no_edges

MOST_SETS = 200_000
MOST_COINS = 62  # the vertices and edges of one set, each of which is a bit
MOST_NODES = 1000  # of the search for disjoint sets

Vertices = frozenset[int]


class Exchange(NamedTuple):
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
    """
    exchanges = _exchanges(graph)
    by_first = defaultdict[int, list[Exchange]](list)
    for exchange in exchanges:
        by_first[min(exchange.vertices)].append(exchange)
    sets = _unions(exchanges, (graph.cycles if isinstance(graph, smbench.Pool) else 2) + extra)
    inside = [
        [one for vertex in sorted(members) for one in by_first[vertex] if one.vertices <= members]
        for members in sets
    ]
    values = np.array([_expected_best(graph, own) for own in inside])
    best = _best_disjoint(graph.n, sets, values, gap)
    tests, chosen = {index: _edges_inside(graph, sets[index]) for index in best}, no_edges()
    for index in sorted(best, key=lambda index: -values[index] / len(tests[index])):
        if len(grown := limits.take(graph, tests[index], after=chosen)) == len(chosen) + len(
            tests[index]
        ):
            chosen = grown
    return chosen


def _edges_inside(graph: smbench.Graph, members: Vertices) -> Edges:
    """As in the literature, also those that are in no exchange there."""
    is_member = np.isin(np.arange(graph.n), list(members))
    return np.flatnonzero(is_member[graph.u] & is_member[graph.v] & (graph.p_realized > 0))


def _exchanges(graph: smbench.Graph) -> list[Exchange]:
    usable = np.flatnonzero(graph.p_realized > 0)
    table = (
        smbench.exchanges(graph, usable, most=MOST_SETS)[0]
        if isinstance(graph, smbench.Pool)
        else usable[:, None]
    )
    rows, u, v = (
        (tuple(edge for edge in row if edge >= 0) for row in table.tolist()),
        graph.u.data,
        graph.v.data,
    )
    return [Exchange(frozenset(end[edge] for edge in row for end in (u, v)), row) for row in rows]


def _unions(exchanges: list[Exchange], size: int) -> list[Vertices]:
    """The vertices of each exchange, and of each connected union of exchanges that is within the size."""
    sets = list(dict.fromkeys(exchange.vertices for exchange in exchanges))
    through, seen = defaultdict[int, list[Vertices]](list), set(sets)
    for members in sets:
        for vertex in members:
            through[vertex].append(members)
    for members in sets:  # which grows meanwhile
        for other in (
            (other for vertex in sorted(members) for other in through[vertex])
            if len(members) < size
            else ()
        ):
            if len(union := members | other) <= size and union not in seen:
                seen.add(union)
                sets.append(union)
        if len(sets) > MOST_SETS:
            raise smbench.InputError(
                f"over {MOST_SETS:,} sets are too many; lower extra=, or take a smaller graph"
            )
    return sets


def _expected_best(graph: smbench.Graph, exchanges: list[Exchange]) -> float:
    """Exact. A packing needs some coins to come up: those of its edges and vertices."""
    vertices = sorted(frozenset().union(*(exchange.vertices for exchange in exchanges)))
    edges = sorted({edge for exchange in exchanges for edge in exchange.edges})
    if len(edges) + len(vertices) > MOST_COINS:
        raise smbench.InputError(
            f"a set of {len(vertices)} vertices is too large to value; lower --chains"
        )
    packings, of_vertices = [(0.0, 0)], (1 << len(vertices)) - 1
    for exchange in exchanges:
        coins = sum(1 << vertices.index(vertex) for vertex in exchange.vertices)
        coins += sum(1 << len(vertices) + edges.index(edge) for edge in exchange.edges)
        weight = sum(graph.weight[edge] for edge in exchange.edges)
        packings += [
            (total + weight, needs | coins)
            for total, needs in packings
            if not needs & coins & of_vertices
        ]
    weights, needed = zip(*sorted(packings, reverse=True), strict=True)
    chances = np.append(graph.p_vertex[vertices], graph.p_edge[edges])
    return _mean_of_first_possible(np.array(weights), np.array(needed), chances)


@smbench.compiled
def _mean_of_first_possible(weights: Floats, needed: NDArray[np.int64], chances: Floats) -> float:
    """Toss only the coins that the best packing still possible needs. The empty packing ends every branch."""
    total, branches = 0.0, [(0, 0, 0, 1.0)]
    while branches:
        best, up, down, chance = branches.pop()
        while needed[best] & down:
            best += 1
        for coin in range(len(chances) if weights[best] > 0 else 0):
            if (needed[best] & ~up) >> coin & 1:
                if chances[coin] < 1:
                    branches.append((best, up, down | 1 << coin, chance * (1 - chances[coin])))
                up, chance = up | 1 << coin, chance * chances[coin]
        total += chance * weights[best]
    return total


def _best_disjoint(n: int, sets: list[Vertices], values: Floats, gap: float) -> list[int]:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csc_array

    if not values.any():
        return []
    rows, starts = (
        [vertex for members in sets for vertex in sorted(members)],
        np.cumsum([0, *map(len, sets)]),
    )
    once_each = LinearConstraint(
        csc_array((np.ones(len(rows)), rows, starts), (n, len(sets))), ub=1
    )
    options = {"mip_rel_gap": gap, "node_limit": MOST_NODES}
    found = milp(
        -1e3 * values / values.max(),
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=once_each,
        options=options,
    )
    if found.x is None:
        raise smbench.InputError(f"no disjoint sets were found: {found.message}")
    if not found.success:
        smbench.note(f"the search for sets was cut short, within {found.mip_gap:.1%} of the best")
    return [index for index in np.flatnonzero(found.x > 0.5).tolist() if values[index] > 0]
