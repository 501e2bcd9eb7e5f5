"""The edge-degree constrained subgraph of Bernstein and Stein (ICALP 2015)."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from annotated_types import Gt
from numpy.typing import NDArray

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, Epsilon, no_edges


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
    """
    if graph.weighted:
        smbench.note("ignores weights")
    if epsilon is not None:
        beta = math.ceil(smbench.Theory.of(graph, epsilon, constant).beta)
    if beta is None:
        beta, chosen = _largest_fitting(graph, limits, rng)
    else:
        beta = min(beta, 2 * graph.n + 1)  # from there on, every edge is chosen
        _, inside, order, _ = next(_repaired(graph, rng, range(beta, beta + 1)))
        chosen = order[inside]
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
    if beta is not None and epsilon is not None:
        raise smbench.InputError("give beta or epsilon, not both")


def violation(graph: smbench.Graph, chosen: Edges, beta: int) -> str | None:
    """Verify both properties of an EDCS(G, beta, beta - 1), and name an edge that breaks one."""
    degree = graph.degrees(chosen).astype(np.int32)
    load = degree[graph.u] + degree[graph.v]
    inside = np.zeros(graph.m, bool)
    inside[chosen] = True
    if len(broken := np.flatnonzero(np.where(inside, load > beta, load < beta - 1))):
        edge = broken[0]
        return f"edge {edge} is {'in' if inside[edge] else 'out'} with degree sum {load[edge]}, at beta {beta}"
    return None


def _largest_fitting(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator
) -> tuple[int, Edges]:
    """Raise beta a step at a time, which keeps degrees even. Past 2d + 1 a degree limit of d must break."""
    best = 1, no_edges()
    highest = 2 * min(limits.degree or graph.n, graph.n) + 1
    for beta, inside, order, degree in _repaired(graph, rng, range(2, highest + 1)):
        size = np.count_nonzero(inside)
        if size > (limits.queries or graph.m) or degree.max(initial=0) > 2 * (
            limits.degree or graph.n
        ):
            break
        if limits.budget and limits.cost(graph, order[inside]) > limits.left(graph):
            break
        if degree.max(initial=0) <= (limits.degree or graph.n):
            best = beta, order[inside]
        if size == graph.m:
            break
    if best[0] == 1 and graph.m:
        more = "a larger budget" if limits.budget else "more queries"
        smbench.note("only the empty EDCS fits: the next, a maximal matching, needs " + more)
    return best


def _repaired(
    graph: smbench.Graph, rng: np.random.Generator, betas: range
) -> Iterator[tuple[int, NDArray[np.bool_], Edges, Edges]]:
    """An EDCS for each beta, repaired from the last: beta, a mask on shuffled edges, their ids, degrees."""
    order = rng.permutation(graph.m)
    u, v = graph.u[order], graph.v[order]
    inside, degree = np.zeros(graph.m, bool), np.zeros(graph.n, np.int32)
    for beta in betas:
        repair_edcs(u, v, inside, degree, beta)
        yield beta, inside, order, degree


@smbench.compiled
def repair_edcs(u: Edges, v: Edges, inside: NDArray[np.bool_], degree: Edges, beta: int) -> None:
    """Flip edges that break a property until none does. Each flip raises a bounded potential, so it ends."""
    flipped = True
    while flipped:
        flipped = False
        for edge in range(len(u)):
            load = degree[u[edge]] + degree[v[edge]]
            if (inside[edge] & (load > beta)) | (~inside[edge] & (load < beta - 1)):
                change = -1 if inside[edge] else 1
                degree[u[edge]] += change
                degree[v[edge]] += change
                inside[edge] = not inside[edge]
                flipped = True
