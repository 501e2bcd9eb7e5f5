"""The last line of Algorithm 1: the list of tests."""

import logging
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path

from smbench.files.results import is_only_table
from smbench.files.writing import write_table
from smbench.model.arrays import Ints
from smbench.model.graph import Graph
from smbench.model.terms import edge_columns, terms_of
from smbench.planning.forecast import Forecast
from smbench.planning.labels import Labels, is_stable

log = logging.getLogger("smbench")

COLUMNS = ("source", "target", "weight", "outcome")
_OF_ARCS = ("donor", "patient", "weight", "outcome")
_WITH_DONORS = ("donor", "patient", "weight", "donor id", "outcome")


@dataclass(frozen=True, eq=False)
class Plan:
    """The tests that a sparsifier chose."""

    graph: Graph
    edges: Ints
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    forecast: Callable[[], list[Forecast]] = field(default=list, repr=False)
    """A call that estimates the plan's worth, then that of a few tests fewer and more. Empty for very large graphs."""
    ceiling: float | None = None
    """If it was asked for, and applies: no plan under the same limits has a higher ratio."""

    @property
    def pairs(self) -> list[tuple[Hashable, Hashable]]:
        return pairs_of(self.graph, self.edges)


def pairs_of(graph: Graph, edges: Ints) -> list[tuple[Hashable, Hashable]]:
    return [(graph.labels[graph.u[edge]], graph.labels[graph.v[edge]]) for edge in edges]


def is_blank_plan(path: Path) -> bool:
    return is_only_table(path, COLUMNS, _OF_ARCS, _WITH_DONORS, blank=1)


def write_plan(graph: Graph, edges: Ints, path: Path) -> None:
    Labels(graph)  # refuses labels that could not be told apart when the plan comes back
    ends = [(str(u), str(v)) for u, v in pairs_of(graph, edges)]
    more = edge_columns(graph)
    rows = (
        (*pair, graph.weight[edge].item(), *(column[edge] for column in more.values()), None)
        for pair, edge in zip(ends, edges, strict=True)
    )
    write_table(path, (*terms_of(graph).ends, "weight", *more, "outcome"), rows)
    fragile = next((label for pair in ends for label in pair if not is_stable(label)), None)
    if fragile and path.suffix.lower() != ".xlsx":
        log.warning("a spreadsheet may rewrite the label %r; a plan ending in .xlsx keeps it as text", fragile)
