"""The last line of Algorithm 1: the list of tests."""

import logging
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from smbench.files.outputs import Outputs
from smbench.files.results import PERSON_COLUMNS, is_only_table, people_file
from smbench.files.writing import write_table
from smbench.model.arrays import Ints
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.model.offers import IN_WORDS, in_words
from smbench.model.terms import POOL, TWO_WAY, Terms, terms_of
from smbench.programme.forecast import Forecast, to_check
from smbench.programme.results.labels import Labels, is_stable

log = logging.getLogger("smbench")

COLUMNS = ("source", "target", "weight", "outcome")
_WORDED = (*POOL.ends, "weight", *POOL.donors, IN_WORDS, "outcome")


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
    limits: Limits = field(default_factory=Limits)
    """With the costs, and the people whom earlier rounds paid for."""
    needs_tests: bool = True
    """False if every edge has p_e 1, and the checks on people will tell whether it exists."""

    @property
    def cost(self) -> float:
        """That of its tests, and of its `people`."""
        return self.limits.cost(self.graph, self.edges)

    @property
    def people(self) -> list[Hashable]:
        """If vertices cost something: whom to check. Those who were checked or tested before are left out."""
        return [
            self.graph.labels[vertex] for vertex in to_check(self.graph, self.limits, self.edges)
        ]

    @property
    def pairs(self) -> list[tuple[Hashable, Hashable]]:
        return pairs_of(self.graph, self.edges)


def pairs_of(graph: Graph, edges: Ints) -> list[tuple[Hashable, Hashable]]:
    return [(graph.labels[graph.u[edge]], graph.labels[graph.v[edge]]) for edge in edges]


def header_of(terms: Terms, last: str, *, donors: bool) -> tuple[str, ...]:
    return *terms.ends, "weight", *(terms.donors if donors else ()), last


def all_headers(last: str) -> list[tuple[str, ...]]:
    return [
        header_of(terms, last, donors=donors)
        for terms in (TWO_WAY, POOL)
        for donors in (False, True)
    ]


def is_blank_plan(path: Path) -> bool:
    return is_only_table(path, *all_headers("outcome"), _WORDED, blank=1)


class PlanFiles(NamedTuple):
    """The tests and the checks have a file each, as they go to different people and have different columns."""

    tests: Path
    people: Path | None

    @staticmethod
    def of(output: Path, limits: Limits) -> "PlanFiles":
        is_device = output.exists() and not output.is_file()  # beside which nothing can be written
        return PlanFiles(
            output, people_file(output) if limits.vertex_cost and not is_device else None
        )

    def check(self, outputs: Outputs) -> None:
        outputs.check(self.tests, is_blank_plan)
        if self.people:
            outputs.check(self.people, lambda path: is_only_table(path, PERSON_COLUMNS, blank=1))

    def write(self, plan: Plan, *, donors: bool) -> None:
        write_plan(plan, self.tests, donors=donors)
        if self.people:
            costs = plan.limits.costs(plan.graph)[1][
                to_check(plan.graph, plan.limits, plan.edges)
            ].tolist()
            rows = [(str(name), cost, None) for name, cost in zip(plan.people, costs, strict=True)]
            write_table(self.people, PERSON_COLUMNS, rows)


def write_plan(plan: Plan, path: Path, *, donors: bool) -> None:
    Labels(
        plan.graph.labels
    )  # refuses labels that could not be told apart when the plan comes back
    ends, weights = (
        [(str(u), str(v)) for u, v in plan.pairs],
        plan.graph.weight[plan.edges].tolist(),
    )
    named = plan.donors or [()] * len(ends)
    header = header_of(terms_of(plan.graph), "outcome", donors=donors)
    rows = [(*pair, weight, *own) for pair, weight, own in zip(ends, weights, named, strict=True)]
    if (
        header[:-1] == _WORDED[:-2]
    ):  # `donor` holds a patient's id here, which a laboratory could misread
        header = _WORDED
        rows = [
            (*row, in_words(own[0], *pair))
            for row, pair, own in zip(rows, ends, named, strict=True)
        ]
    write_table(path, header, [(*row, None) for row in rows])
    fragile = next(
        (label for names in (*ends, *named) for label in names if not is_stable(label)), None
    )
    if fragile and path.suffix.lower() != ".xlsx":
        log.warning(
            "a spreadsheet may rewrite the label %r; a plan ending in .xlsx keeps it as text",
            fragile,
        )
