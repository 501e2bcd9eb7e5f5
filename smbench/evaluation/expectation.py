"""The expected weight of a subgraph's maximum matching, by simulation or by enumeration."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from smbench.errors import InputError
from smbench.evaluation.optimum import exchanges
from smbench.evaluation.scoring import Rule, with_given
from smbench.model.evidence import Evidence
from smbench.model.graph import Floats, Graph, Ints, edge_ids
from smbench.model.pool import Pool
from smbench.seeds import stream_from

MAX_EXACT_EDGES = 22


def expected_value(
    graph: Graph,
    edges: ArrayLike | None = None,
    *,
    rng: np.random.Generator | None = None,
    trials: int = 1000,
    exact: bool = False,
) -> float:
    """E[weight of a maximum matching] among the given edge ids, or all edges.

    Calls without an ``rng`` share their realizations, so they compare subgraphs well. ``exact`` sums over
    every realization instead, for up to 22 edges.

    >>> round(expected_value(Graph(3, [0, 1, 2], [1, 2, 0]), exact=True), 6)
    0.759375
    """
    ids = np.arange(graph.m) if edges is None else with_given(graph, np.unique(edge_ids(graph, edges)))
    if exact:
        return _enumerate(graph, ids)
    if trials < 1:
        raise InputError(f"trials must be at least 1, not {trials}")
    return float(Rule().confirmed(graph, ids)(0 if rng is None else stream_from(rng), range(trials)).mean())


def check_enumerable(edges: int, name: str) -> None:
    if edges > MAX_EXACT_EDGES:
        raise InputError(f"exact enumeration takes up to {MAX_EXACT_EDGES} edges, and {name} has {edges:,}")


def _enumerate(graph: Graph, edges: Ints) -> float:
    """Work on tables indexed by subsets of the edges, as bit masks. O((n + m) 2^m), with no kernel."""
    check_enumerable(len(edges), graph.name)
    incident: dict[int, int] = {}
    for bit, edge in enumerate(edges):
        for end in int(graph.u[edge]), int(graph.v[edge]):
            incident[end] = incident.get(end, 0) | 1 << bit
    subsets = np.arange(1 << len(edges))
    best, chance = np.zeros(1), np.ones(1)
    for edge in edges:
        apart = subsets[: len(best)] & ~(incident[int(graph.u[edge])] | incident[int(graph.v[edge])])
        best = np.concatenate([best, np.maximum(best, graph.weight[edge] + best[apart])])
        chance = np.concatenate([chance * (1 - graph.p_edge[edge]), chance * graph.p_edge[edge]])
    if isinstance(graph, Pool):
        best = _best_packings(graph, edges, incident)
    if graph._evidence:
        return _under_evidence(graph._evidence, incident, best, chance)
    for vertex, mask in incident.items():
        after_dropout: Floats = np.bincount(subsets & ~mask, chance, len(subsets)).astype(np.float64)
        chance = graph.p_vertex[vertex] * chance + (1 - graph.p_vertex[vertex]) * after_dropout
    return float((chance * best).sum())


def _best_packings(pool: Pool, arcs: Ints, incident: dict[int, int]) -> Floats:
    """For each subset of the arcs: either its highest arc goes unused, or it is the highest of some exchange."""
    bit_of = {int(arc): bit for bit, arc in enumerate(arcs)}
    table, _ = exchanges(pool.replace(p_edge=1, p_vertex=1), arcs)
    members = [row[row >= 0].tolist() for row in table]
    best = np.zeros(1)
    for bit in range(len(arcs)):
        lower, with_it = np.arange(len(best)), best.copy()
        for own in (own for own in members if max(map(bit_of.__getitem__, own)) == bit):
            needed = sum(1 << bit_of[arc] for arc in own) - (1 << bit)
            touched = np.bitwise_or.reduce([incident[int(end[arc])] for arc in own for end in (pool.u, pool.v)])
            offer = pool.weight[own].sum() + best[lower & ~touched]
            with_it = np.where(lower & needed == needed, np.maximum(with_it, offer), with_it)
        best = np.concatenate([best, with_it])
    return best


def _under_evidence(evidence: Evidence, incident: dict[int, int], best: Floats, chance: Floats) -> float:
    """Dropouts are tied together, so go through every state of the vertices in doubt."""
    involved = {*incident, *evidence.u.tolist(), *evidence.v.tolist()}
    doubtful = [vertex for vertex in involved if 0 < evidence.prior[vertex] < 1]
    if len(best) << len(doubtful) > 2**30 or len(doubtful) > 16:
        raise InputError(f"after these outcomes, {len(doubtful)} vertices in doubt are too many to enumerate")
    present, subsets, total, mass = evidence.prior == 1, np.arange(len(best)), 0.0, 0.0
    for state in itertools.product([False, True], repeat=len(doubtful)):
        present[doubtful], prior = state, evidence.prior[doubtful]
        odds = (
            np.where(state, prior, 1 - prior).prod() * evidence.escape[present[evidence.u] & present[evidence.v]].prod()
        )
        lost = np.bitwise_or.reduce([0, *(mask for vertex, mask in incident.items() if not present[vertex])])
        total, mass = total + odds * (chance @ best[subsets & ~lost]), mass + odds
    return float(total / mass)
