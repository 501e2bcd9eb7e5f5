"""Whether a row of results is about a whole two-way exchange, or about one of its directions."""

from collections.abc import Sequence

from smbench.base.errors import InputError
from smbench.files.table import Table
from smbench.programme.results.outcome_words import Verdict
from smbench.programme.results.people import People, plain
from smbench.programme.results.relabelling import agrees
from smbench.programme.results.results_table import Line, Returned, RowsAre


class Directions:
    def __init__(self, table: Returned, lines: Sequence[Line], people: People) -> None:
        self._table, self._people = table, people
        self._tests = [
            line for line in lines if line.verdict is not Verdict.DROPPED and line.source
        ]
        self._listed = set(map(_ends, self._tests))
        self._passed = {
            _ends(line): line.place for line in self._tests if line.verdict is Verdict.PASSED
        }
        self.rows_are = self._by_evidence()

    def has_both(self, line: Line) -> bool:
        """Where rows could be either, a pass counts only if its reverse has a row too, so that both readings agree."""
        if not line.source:  # it names one donor
            return False
        reverse = _ends(line)[::-1]
        if (
            self.rows_are == "either"
            and line.verdict is Verdict.PASSED
            and reverse not in self._listed
        ):
            raise InputError(
                f"under {' and '.join(map(repr, self._table.headers))}, this pass could be of one direction or of the "
                "whole exchange; name the columns donor and patient if each row is one direction, or give each "
                "exchange one row under source, target and weight, as a plan does"
            )
        waits = line.verdict is Verdict.UNTESTED and not line.target_donor
        if self.rows_are == "exchanges" and waits and reverse in self._passed:
            raise InputError(
                f"this pair is untested here, but passed the other way round at {self._passed[reverse]}; if each row "
                "is one direction, name the columns donor and patient, and if not, delete this row"
            )
        return self.rows_are == "exchanges"

    def is_arc_of_a_pool_plan(self, line: Line) -> bool:
        """Unless its reverse is listed too, which then may have failed and been deleted from the pool."""
        return (
            self._table.is_pool_plan and bool(line.source) and _ends(line)[::-1] not in self._listed
        )

    def _by_evidence(self) -> RowsAre:
        said, offers = self._table.rows_are, self._people.offers
        if said == "exchanges" and any(line.target_donor for line in self._tests):
            return said
        if offers.edges_are_arcs or Table.key(self._table.headers[0]).startswith("donor"):
            return "directions"
        if not offers.from_arcs:
            return "exchanges"
        if said == "directions":
            return said
        fits = [fit for line in self._tests if (fit := self._weight_fits(line))]
        if fits and all(arc for arc, _ in fits) and not all(whole for _, whole in fits):
            return "directions"
        if any(ends[::-1] in self._listed for ends in self._listed):
            return "either"
        return "exchanges" if any(whole for _, whole in fits) else said

    def _weight_fits(self, line: Line) -> tuple[bool, bool] | None:
        """Whether a row's weight is that of its arc, and whether it is that of its exchange."""
        vertices, offers = self._people.vertices, self._people.offers
        if not any(map(str.isdigit, line.weight)) or not (
            vertices.has(line.source) and vertices.has(line.target)
        ):
            return None
        ends = vertices.find(line.source), vertices.find(line.target)
        edge, arcs = (
            offers.edge_between(*ends),
            [weight for weight, _ in offers.between(*ends).values()],
        )
        return agrees(line.weight, arcs), edge is not None and agrees(
            line.weight, offers.weights(edge)
        )


def _ends(line: Line) -> tuple[str, str]:
    return plain(line.source), plain(line.target)
