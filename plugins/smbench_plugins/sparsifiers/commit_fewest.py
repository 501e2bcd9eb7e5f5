"""`commit-fewest`: serve first the vertices that have the fewest edges left to try.

Under the rules `commit`, an edge that passes its test is matched at once. An edge is *open* while
it can still be tested: it is untested, and both its ends are unmatched and below the limit on
degree. A heap finds the vertex with the fewest open edges. A vertex gets a new entry whenever it
loses an edge, and its old entries are skipped when they come up.

Source: Molinaro and Ravi, The Query-commit Problem (2011).
"""

import heapq

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import can_add_weight
from smbench_plugins.sparsifiers.spending import RemainingBudget


def commit_fewest(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, oracle: smbench.Oracle
) -> None:
    """Test an edge at the vertex with the fewest edges left, to its neighbour with the fewest. It ignores weights."""  # noqa: E501
    if graph.weighted:
        smbench.note("ignores weights")

    open_edges = _edges_by_neighbour(graph, rng)
    # Where there is no limit, a number that cannot be exceeded stands in for it.
    room = [limits.degree or graph.n] * graph.n  # how many more tests each vertex may have
    queries_left = limits.queries or graph.m
    budget = RemainingBudget(graph, limits)
    # A sorted list is a valid heap.
    heap = sorted((len(edges), vertex) for vertex, edges in enumerate(open_edges) if edges)

    def close_edge(u: int, v: int) -> None:
        for end, other in (u, v), (v, u):
            del open_edges[end][other]
            heapq.heappush(heap, (len(open_edges[end]), end))

    while heap and queries_left:
        count, u = heapq.heappop(heap)
        if not count or count != len(open_edges[u]):
            continue  # the vertex has no open edge, or has lost some since this entry was made

        v = min(open_edges[u], key=lambda other: (len(open_edges[other]), other))
        edge = open_edges[u][v]
        close_edge(u, v)
        if not budget.try_to_pay(edge):
            continue

        (has_passed,) = oracle.test([edge])
        queries_left -= 1
        for end in u, v:
            room[end] -= 1
            if has_passed or not room[end]:
                for other in list(open_edges[end]):
                    close_edge(end, other)


def _edges_by_neighbour(graph: smbench.Graph, rng: np.random.Generator) -> list[dict[int, int]]:
    """Return for each vertex a mapping from its neighbours to the edges that are worth a test.

    The vertices are renumbered at random. Ties go to the lower number, so the new numbers break
    them at random.
    """
    usable = np.flatnonzero(can_add_weight(graph))
    new_number = rng.permutation(graph.n)
    first_ends = new_number[graph.u[usable]].tolist()
    second_ends = new_number[graph.v[usable]].tolist()

    edges_of: list[dict[int, int]] = [{} for _ in range(graph.n)]
    for edge, u, v in zip(usable.tolist(), first_ends, second_ends, strict=True):
        edges_of[u][v] = edges_of[v][u] = edge
    return edges_of
