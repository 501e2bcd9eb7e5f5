"""The facts of one graph, by which a user can see whether their file was read as they meant.

`smbench.inspect` returns them, and `reports/inspection_view.py` prints them.
"""

from dataclasses import dataclass

from smbench.model.arrays import Floats
from smbench.model.graph import Graph
from smbench.model.terms import pool_facts, terms_of
from smbench.problem.solvers.libraries import bipartition
from smbench.problem.solvers.selection import maximum_matching
from smbench.programme.history_summary import history_summary

Range = tuple[float, float] | None
"""The least and the largest of some values, or None if there are none."""

_SHOWN_LABELS = 6


@dataclass(frozen=True)
class Inspection:
    """The facts of a graph or pool, as `inspect` returns them.

    Example:
        >>> import smbench
        >>> path = smbench.Graph(4, [0, 1, 2], [1, 2, 3], [1, 5, 2])
        >>> facts = smbench.inspect(path)
        >>> facts.vertices, facts.edges, facts.bipartite
        (4, 3, True)
        >>> facts.max_matching, facts.matched_pairs, facts.weight
        (5.0, 1, (1.0, 5.0))
    """

    graph: str
    """The graph's name."""
    vertices: int
    """The number of vertices."""
    edges: int
    """The number of edges, or in a pool of arcs."""
    weighted: bool
    """Whether the edges differ in weight."""
    bipartite: bool
    """Whether the vertices fall into two sides, with every edge between them."""
    max_degree: int
    """The largest degree. In a pool, a vertex's degree is the larger of its arcs in and out."""
    mean_degree: float
    """The mean degree of the vertices."""
    isolated: int
    """The number of vertices without an edge."""
    max_matching: float
    """The weight of the best matching if nothing fails, or in a pool of the best packing."""
    matched_pairs: int
    """The number of edges in that matching, or in a pool of transplants."""
    weight: Range
    """The least and the largest weight, or None if there is no edge."""
    p_vertex: Range
    """The least and the largest chance that a vertex stays, or None if there is no vertex."""
    p_edge: Range
    """The least and the largest chance that an edge passes, or None if there is no edge."""
    default_pv: bool
    """Whether the vertices have the default chance, as none was given."""
    default_pe: bool
    """Whether the edges have the default chance, as none was given."""
    first_labels: list[str]
    """The labels of the first six vertices, as texts."""
    notes: list[str]
    """What the graph's reader understood and left out."""
    warnings: list[str]
    """What the graph's reader doubted."""
    cycles: int | None = None
    """The most pairs in one cycle of a pool. It is None for a two-way graph."""
    chains: int | None = None
    """The most transplants in one chain of a pool. It is None for a two-way graph."""
    altruists: int | None = None
    """The number of altruists in a pool. It is None for a two-way graph."""
    noun: str = "edge"
    """What an edge is called: ``edge``, or in a pool ``arc``."""
    match_noun: str = "pair"
    """What a matched edge is called: ``pair``, or in a pool ``transplant``."""
    proved: bool = True
    """Whether ``max_matching`` is proved best. It is false if the time limit ran out first."""
    bound: float = 0.0
    """A weight that no matching exceeds."""
    history: str | None = None
    """The times and failing tests that ``--runs`` would follow, in a line, or their first fault.

    It is None if the graph has neither.
    """


def inspect_graph(graph: Graph, time_limit: float | None = None) -> Inspection:
    """Return the facts of a graph. ``time_limit`` is the most seconds for its best matching."""
    degrees = graph.degrees()
    best = maximum_matching(graph, time_limit=time_limit)
    terms = terms_of(graph)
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
        weight=_range_of(graph.weight),
        p_vertex=_range_of(graph.p_vertex),
        p_edge=_range_of(graph.p_edge),
        default_pv=not graph.has_p_vertex,
        default_pe=not graph.has_p_edge,
        first_labels=[str(label) for label in graph.labels[:_SHOWN_LABELS]],
        notes=list(graph.notes),
        warnings=list(graph.warnings),
        noun=terms.edge,
        match_noun=terms.match,
        proved=best.proved,
        bound=best.bound or best.value,  # only a pool's matching comes with a bound
        history=history_summary(graph),
        **pool_facts(graph),
    )


def _range_of(values: Floats) -> Range:
    if not len(values):
        return None
    return float(values.min()), float(values.max())
