"""A plan, which is the list of tests to make, and the files that it is saved in.

The file has a row for each test, with an empty last column for the outcome. The laboratory fills
that in, and `results/` reads the file again. If vertices cost something, the people to *check*, by
asking whether they are still in the programme, are listed in a second file beside it.
`next_round.py` makes a `Plan`, and `smbench.sparsify` saves it through `PlanFiles`.
"""

import logging
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from smbench.files.outputs import Outputs
from smbench.files.result_words import PERSON_COLUMNS, people_file
from smbench.files.results import is_only_table
from smbench.files.writing import write_table
from smbench.model.arrays import Ints
from smbench.model.graph import Graph
from smbench.model.limits import Limits, to_check
from smbench.model.offers import IN_WORDS, in_words
from smbench.model.terms import POOL, TWO_WAY, Terms, terms_of
from smbench.problem.chances import Chances
from smbench.programme.forecast import Forecast
from smbench.programme.results.labels import Labels
from smbench.programme.results.spreadsheet_values import is_stable

log = logging.getLogger("smbench")

COLUMNS = ("source", "target", "weight", "outcome")
"""The header of a plan for a two-way graph that names no donors."""

# In a pool's plan, `donor` holds the id of the donor's patient. If the donors have ids too, a
# laboratory could misread that, so a further column says in words who gives to whom.
_HEADER_WITH_WORDS = (*POOL.ends, "weight", *POOL.donors, IN_WORDS, "outcome")


def _no_chances() -> None:
    """Stand in for `Plan.chances` in a plan that `sparsify` did not make."""


@dataclass(frozen=True, eq=False)
class Plan:
    """The tests that a sparsifier chose, as `sparsify` returns them.

    Example:
        >>> import smbench
        >>> path = smbench.Graph(4, [0, 1, 2], [1, 2, 3], [3, 1, 2], labels=list("abcd"))
        >>> plan = smbench.sparsify(path, "greedy", budget=50, vertex_cost=10, degree=1)
        >>> plan.edges.tolist(), plan.pairs
        ([0, 2], [('a', 'b'), ('c', 'd')])
        >>> plan.people, plan.cost
        (['a', 'b', 'c', 'd'], 42.0)
    """

    graph: Graph
    """The graph that was planned for, with the weights and chances of the chosen donors."""
    edges: Ints
    """The ids of the edges to test. Under the rules ``commit``, test them in this order."""
    notes: list[str]
    """Remarks on how the plan was made, mostly the sparsifier's."""
    warnings: list[str] = field(default_factory=list)
    """The warnings about the graph, the earlier results, the sparsifier and the plan's size."""
    forecast: Callable[[], list[Forecast]] = field(default=list, repr=False)
    """Call it to estimate what the plan will achieve.

    It returns a list: the plan's forecast, then those of about a tenth fewer and a tenth more
    tests, where there are such plans. Under a budget, the steps are a tenth of the cost. The list
    is empty for a graph of more than 300,000 edges.
    """
    ceiling: float | None = None
    """A ratio that no plan under the same limits exceeds, if it was asked for and applies."""
    donors: list[tuple[str, ...]] = field(default_factory=list)
    """For each test, its donor, or in a two-way graph the donors of its two ends.

    It is empty if the graph names no donors.
    """
    limits: Limits = field(default_factory=Limits)
    """The plan's limits, with the costs, and with the people whom earlier rounds paid for."""
    needs_tests: bool = True
    """False if every edge has p_e 1, and the checks on people will tell whether it exists."""
    rules: str = "confirmed"
    """The SPEC of the rules under which it was made and is forecast."""
    chances: Callable[[], Chances | None] = field(default=_no_chances, repr=False)
    """Call it to estimate how much of its chance of a match each group of patients keeps.

    The groups are those of the column ``group``, or else of a column cPRA or PRA. It returns None
    without either, or if no ``group`` was named and the graph is too large for a quick answer.
    """

    @property
    def cost(self) -> float:
        """What the plan costs: its tests, and the checks on its ``people``."""
        return self.limits.cost(self.graph, self.edges)

    @property
    def people(self) -> list[Hashable]:
        """The labels of the vertices to check, which is nobody unless vertices cost something.

        Those who were checked or tested in an earlier round are left out.
        """
        vertices = to_check(self.graph, self.limits, self.edges)
        return [self.graph.labels[vertex] for vertex in vertices]

    @property
    def pairs(self) -> list[tuple[Hashable, Hashable]]:
        """The labels of the two ends of each test. In a pool, the donor's vertex is first."""
        return pairs_of(self.graph, self.edges)


def pairs_of(graph: Graph, edges: Ints) -> list[tuple[Hashable, Hashable]]:
    """Return the labels of the two ends of each of these edges."""
    return [(graph.labels[graph.u[edge]], graph.labels[graph.v[edge]]) for edge in edges]


def header_of(terms: Terms, last: str, *, donors: bool) -> tuple[str, ...]:
    """Return the header of a table of edges: the ends, the weight, any donors, and ``last``."""
    donor_columns = terms.donors if donors else ()
    return *terms.ends, "weight", *donor_columns, last


def all_headers(last: str) -> list[tuple[str, ...]]:
    """Return every header that `header_of` can give with this last column."""
    return [
        header_of(terms, last, donors=donors)
        for terms in (TWO_WAY, POOL)
        for donors in (False, True)
    ]


class PlanFiles(NamedTuple):
    """Where a plan is saved.

    The tests and the checks have a file each, as they go to different people and have different
    columns.
    """

    tests: Path
    people: Path | None
    """The file of the people to check, or None if there is to be none."""

    @staticmethod
    def of(output: Path, limits: Limits) -> "PlanFiles":
        """Return the files for the path that the user gave, under limits with these costs."""
        # No second file can be written beside a device such as /dev/stdout.
        is_device = output.exists() and not output.is_file()
        if limits.vertex_cost and not is_device:
            return PlanFiles(output, people_file(output))
        return PlanFiles(output, None)

    def check(self, outputs: Outputs) -> None:
        """Refuse to save over what should be kept. A plan that nobody filled in may be replaced."""
        outputs.check(self.tests, _is_blank_plan)
        if self.people:
            outputs.check(self.people, _is_blank_list_of_people)

    def write(self, plan: Plan, *, donors: bool) -> None:
        """Save a plan. ``donors`` says whether the graph names donors, who then get columns."""
        _write_tests(plan, self.tests, donors=donors)
        if self.people:
            _write_people(plan, self.people)


def _is_blank_plan(path: Path) -> bool:
    """Return whether a file is a saved plan whose last column, that of outcomes, is empty."""
    return is_only_table(path, *all_headers("outcome"), _HEADER_WITH_WORDS, blank=1)


def _is_blank_list_of_people(path: Path) -> bool:
    return is_only_table(path, PERSON_COLUMNS, blank=1)


def _write_tests(plan: Plan, path: Path, *, donors: bool) -> None:
    # This is made only for its error, if the labels could not be told apart in the filled-in plan.
    Labels(plan.graph.labels)

    terms = terms_of(plan.graph)
    has_words = donors and terms == POOL
    header = _HEADER_WITH_WORDS if has_words else header_of(terms, "outcome", donors=donors)

    ends = [(str(u), str(v)) for u, v in plan.pairs]
    weights = plan.graph.weight[plan.edges].tolist()
    donors_by_test = plan.donors or [()] * len(ends)
    rows = []
    for (u, v), weight, test_donors in zip(ends, weights, donors_by_test, strict=True):
        words = (in_words(test_donors[0], u, v),) if has_words else ()
        rows.append((u, v, weight, *test_donors, *words, None))
    write_table(path, header, rows)

    if path.suffix.lower() != ".xlsx":
        _warn_of_unstable_label(chain(*ends, *donors_by_test))


def _warn_of_unstable_label(labels: Iterable[str]) -> None:
    """Warn of the first label, if any, that a spreadsheet may rewrite when it opens a CSV file."""
    if unstable := next((label for label in labels if not is_stable(label)), None):
        log.warning(
            "a spreadsheet may rewrite the label %r; a plan ending in .xlsx keeps it as text",
            unstable,
        )


def _write_people(plan: Plan, path: Path) -> None:
    _, vertex_costs = plan.limits.costs(plan.graph)
    costs = vertex_costs[to_check(plan.graph, plan.limits, plan.edges)].tolist()
    rows = [(str(label), cost, None) for label, cost in zip(plan.people, costs, strict=True)]
    write_table(path, PERSON_COLUMNS, rows)
