"""The last line of Algorithm 1: the list of tests."""

import logging
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path

from smbench.files.results import is_only_table
from smbench.files.writing import write_table
from smbench.model.arrays import Ints
from smbench.model.graph import Graph
from smbench.model.terms import POOL, TWO_WAY, Terms, terms_of
from smbench.programme.forecast import Forecast
from smbench.programme.results.labels import Labels, is_stable

log = logging.getLogger("smbench")

COLUMNS = ("source", "target", "weight", "outcome")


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
    donors: list[tuple[str, ...]] = field(default_factory=list)
    """If the graph names donors: for each test its donor, or in a two-way graph the donors of its two ends."""

    @property
    def pairs(self) -> list[tuple[Hashable, Hashable]]:
        return pairs_of(self.graph, self.edges)


def pairs_of(graph: Graph, edges: Ints) -> list[tuple[Hashable, Hashable]]:
    return [(graph.labels[graph.u[edge]], graph.labels[graph.v[edge]]) for edge in edges]


def header_of(terms: Terms, last: str, *, donors: bool) -> tuple[str, ...]:
    return *terms.ends, "weight", *(terms.donors if donors else ()), last


def all_headers(last: str) -> list[tuple[str, ...]]:
    return [header_of(terms, last, donors=donors) for terms in (TWO_WAY, POOL) for donors in (False, True)]


def is_blank_plan(path: Path) -> bool:
    return is_only_table(path, *all_headers("outcome"), blank=1)


def write_plan(plan: Plan, path: Path, *, donors: bool) -> None:
    Labels(plan.graph.labels)  # refuses labels that could not be told apart when the plan comes back
    ends, weights = [(str(u), str(v)) for u, v in plan.pairs], plan.graph.weight[plan.edges].tolist()
    named = plan.donors or [()] * len(ends)
    rows = [(*pair, weight, *own, None) for pair, weight, own in zip(ends, weights, named, strict=True)]
    write_table(path, header_of(terms_of(plan.graph), "outcome", donors=donors), rows)
    fragile = next((label for names in (*ends, *named) for label in names if not is_stable(label)), None)
    if fragile and path.suffix.lower() != ".xlsx":
        log.warning("a spreadsheet may rewrite the label %r; a plan ending in .xlsx keeps it as text", fragile)
