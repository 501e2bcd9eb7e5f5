"""Deciding whether a row of results is about a whole two-way exchange, or about one direction.

An exchange between A and B is two transplants, its *directions*: A's donor gives to B, and B's to
A. A row "A, B, pass" may confirm both or only the first, and taking one for both would propose a
transplant that nobody tested. The decision is made once for a whole table, from its headers, the
kind of pool, its weights, and whether it lists any pair both ways. `row_reader.py` is the caller.

A *line* is one row of the table, with its names still as texts.
"""

from collections.abc import Sequence

from smbench.base.errors import InputError
from smbench.files.table import Table
from smbench.programme.results.columns import RowsAre
from smbench.programme.results.people import People, plain
from smbench.programme.results.relabelling import agrees
from smbench.programme.results.results_table import Line, ResultsTable
from smbench.programme.results.verdicts import Verdict


class Directions:
    """What the rows of one table are about.

    Args:
        table: The table, whose headers are the first evidence.
        lines: Its lines without the comments, and with each donor in the donor's field.
        people: The pool's names.

    Attributes:
        rows_are: The decision. Under "either", each row is read as one direction.
    """

    def __init__(self, table: ResultsTable, lines: Sequence[Line], people: People) -> None:
        self._table = table
        self._people = people
        self._tests = [
            line for line in lines if line.verdict is not Verdict.DROPPED and line.source
        ]
        self._listed = set(map(_ends, self._tests))
        self._place_of_pass = {
            _ends(line): line.place for line in self._tests if line.verdict is Verdict.PASSED
        }
        self.rows_are = self._decide()

    def is_whole_exchange(self, line: Line) -> bool:
        """Return whether a line is about both directions.

        Raises:
            InputError: If the line would mean something else had the decision gone the other way.
        """
        if not line.source:  # it names a donor and no vertex, so it is about one transplant
            return False
        reverse = _ends(line)[::-1]

        # If its reverse has a row too, a pass gives the same under both readings.
        is_lone_pass = line.verdict is Verdict.PASSED and reverse not in self._listed
        if self.rows_are == "either" and is_lone_pass:
            headers = " and ".join(map(repr, self._table.headers))
            raise InputError(
                f"under {headers}, this pass could be of one direction or of the whole exchange; "
                "name the columns donor and patient if each row is one direction, or give each "
                "exchange one row under source, target and weight, as a plan does"
            )

        may_be_open_direction = line.verdict is Verdict.UNTESTED and not line.target_donor
        reverse_passed = reverse in self._place_of_pass
        if self.rows_are == "exchanges" and may_be_open_direction and reverse_passed:
            raise InputError(
                "this pair is untested here, but passed the other way round at "
                f"{self._place_of_pass[reverse]}; if each row is one direction, name the columns "
                "donor and patient, and if not, delete this row"
            )
        return self.rows_are == "exchanges"

    def is_arc_of_a_pool_plan(self, line: Line) -> bool:
        """Return whether a line that fits no two-way exchange comes from a plan for a pool.

        If its reverse is listed too, there is another explanation: that direction may have failed,
        and then been deleted from the pool.
        """
        if not self._table.is_pool_plan or not line.source:
            return False
        return _ends(line)[::-1] not in self._listed

    def _decide(self) -> RowsAre:
        """Return what the rows are about. The first piece of evidence that tells decides."""
        by_headers = self._table.rows_are
        offers = self._people.offers
        if by_headers == "exchanges" and any(line.target_donor for line in self._tests):
            return "exchanges"
        if offers.edges_are_arcs or Table.key(self._table.headers[0]).startswith("donor"):
            return "directions"
        if not offers.from_arcs:  # the pool itself lists only whole exchanges
            return "exchanges"
        if by_headers == "directions":
            return "directions"

        fits_arc, fits_exchange = self._compare_weights()
        if all(fits_arc) and not all(fits_exchange):
            return "directions"
        if any(ends[::-1] in self._listed for ends in self._listed):  # a pair is listed both ways
            return "either"
        if any(fits_exchange):
            return "exchanges"
        return by_headers

    def _compare_weights(self) -> tuple[list[bool], list[bool]]:
        """Return for each line whether it has its arc's weight, and whether it has its exchange's.

        Lines without a weight, or with an unknown name, are left out.
        """
        vertices = self._people.vertices
        offers = self._people.offers
        fits_arc = []
        fits_exchange = []
        for line in self._tests:
            if not line.weight_has_digit:
                continue
            if not (vertices.has(line.source) and vertices.has(line.target)):
                continue
            ends = vertices.find(line.source), vertices.find(line.target)
            edge = offers.edge_between(*ends)
            arc_weights = [weight for weight, _ in offers.between(*ends).values()]
            fits_arc.append(agrees(line.weight, arc_weights))
            fits_exchange.append(edge is not None and agrees(line.weight, offers.weights(edge)))
        return fits_arc, fits_exchange


def _ends(line: Line) -> tuple[str, str]:
    return plain(line.source), plain(line.target)
