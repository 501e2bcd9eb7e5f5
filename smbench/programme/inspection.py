"""The facts of one graph."""

from dataclasses import dataclass

from smbench.model.arrays import Floats
from smbench.model.graph import Graph
from smbench.model.terms import pool_facts, terms_of
from smbench.problem.solvers.libraries import bipartition
from smbench.problem.solvers.selection import maximum_matching

Range = tuple[float, float] | None


@dataclass(frozen=True)
class Inspection:
    graph: str
    vertices: int
    edges: int
    weighted: bool
    bipartite: bool
    max_degree: int
    mean_degree: float
    isolated: int
    max_matching: float
    """The weight of a maximum matching if nothing fails."""
    matched_pairs: int
    weight: Range
    """The least and the largest."""
    p_vertex: Range
    p_edge: Range
    default_pv: bool
    default_pe: bool
    first_labels: list[str]
    notes: list[str]
    warnings: list[str]
    cycles: int | None = None
    """In a pool, edges are arcs, `max_matching` is the best packing, and `matched_pairs` counts transplants."""
    chains: int | None = None
    altruists: int | None = None
    noun: str = "edge"
    match_noun: str = "pair"
    proved: bool = True
    """False if the time limit ran out before `max_matching` was proved best."""
    bound: float = 0.0
    """No matching weighs more."""


def inspect_graph(graph: Graph, time_limit: float | None = None) -> Inspection:
    def span(values: Floats) -> Range:
        return (float(values.min()), float(values.max())) if len(values) else None

    degrees, best = graph.degrees(), maximum_matching(graph, time_limit=time_limit)
    return Inspection(
        graph=graph.name,
        vertices=graph.n,
        edges=graph.m,
        weighted=graph.weighted,
        bipartite=graph.m == 0 or bipartition(graph) is not None,
        max_degree=int(degrees.max(initial=0)),
        mean_degree=int(degrees.sum()) / max(1, graph.n),
        isolated=int((degrees == 0).sum()),
        max_matching=best.value,
        matched_pairs=len(best.edges),
        weight=span(graph.weight),
        p_vertex=span(graph.p_vertex),
        p_edge=span(graph.p_edge),
        default_pv=not graph.has_p_vertex,
        default_pe=not graph.has_p_edge,
        first_labels=[str(label) for label in graph.labels[:6]],
        notes=list(graph.notes),
        warnings=list(graph.warnings),
        noun=terms_of(graph).edge,
        match_noun=terms_of(graph).match,
        proved=best.proved,
        bound=best.bound or best.value,
        **pool_facts(graph),
    )
