"""Turning the lines of one table into tests, checks and dropouts.

A *line* is one row, with its names still as texts. Here each is tied to the pool: a dropout to a
vertex or a donor, a check to a vertex, and a test to the offers that were tested. `directions.py`
says whether a line is about one transplant or a whole exchange, and `lookup.py` finds its offers,
or says that it is to be *set aside*, which is counted and not used. At the end, `relabelling.py`
checks that no label has turned into someone else's.

An *offer* is one donor's kidney for one patient. An *option* is here one choice of donors for an
edge, with an offer for each direction. A *check* asks whether one vertex is still in the programme.
`outcomes.py` calls `reading_of` for each table.
"""

import itertools
from functools import cached_property

from smbench.base.errors import InputError, plural
from smbench.files.table import Place, Table
from smbench.model.offers import Option
from smbench.programme.results.checks import PersonRow, refuse_rewritten_people
from smbench.programme.results.directions import Directions
from smbench.programme.results.labels import Labels
from smbench.programme.results.lookup import (
    ReadingContext,
    UnknownPerson,
    offers_named,
    refuse_if_known_otherwise,
)
from smbench.programme.results.people import plain
from smbench.programme.results.readings import Reading, Test
from smbench.programme.results.relabelling import PlanRow, agrees, check_labels
from smbench.programme.results.results_table import Line, ResultsTable, is_blank
from smbench.programme.results.verdicts import Verdict


def reading_of(table: ResultsTable, context: ReadingContext) -> Reading:
    """Return what a table says of the pool, or raise an `InputError` that names the file."""
    try:
        if table.source_is == "either" and context.people.ids_look_alike:
            return _read_both_ways(table, context)
        return _RowReader(table, context, source_is_donor=table.source_is == "donor").read()
    except InputError as error:
        raise InputError(str(error)).within(table.name) from None


def _read_both_ways(table: ResultsTable, context: ReadingContext) -> Reading:
    """Read a table whose first column could hold the ids of donors or of vertices.

    It is accepted if both ways give the same, or, with a warning, if only one fits the pool.
    """
    as_donors = _reading_or_error(table, context, source_is_donor=True)
    as_vertices = _reading_or_error(table, context, source_is_donor=False)

    header = table.headers[0]
    remedy = (
        "name it `donor id` if it holds the donors' own ids, or `donor pair` if it holds their "
        "patients'"
    )
    if table.headers[1].casefold() in ("target", "to"):
        remedy += ", and name the next `patient`"
    ambiguity = f"the column {header!r} fits the donors' own ids and their patients' alike"

    if isinstance(as_donors, Reading):
        if as_donors == as_vertices:
            return as_donors
        if isinstance(as_vertices, Reading):
            raise InputError(f"{ambiguity}; {remedy}")
        reading = as_donors
        taken_for = "the donors' own ids"
    elif isinstance(as_vertices, Reading):
        # An unknown donor may just have left, which says nothing against the donors' own ids.
        if isinstance(as_donors, UnknownPerson):
            raise InputError(f"{ambiguity}; {remedy}")
        reading = as_vertices
        taken_for = "the ids of the donors' patients"
    else:
        raise InputError(f"{as_donors} (taking {header!r} for the donors' own ids; {remedy})")

    reading.warnings.append(
        f"took the column {header!r} for {taken_for}, as only that fits the pool; {remedy}"
    )
    return reading


def _reading_or_error(
    table: ResultsTable, context: ReadingContext, *, source_is_donor: bool
) -> Reading | InputError:
    try:
        return _RowReader(table, context, source_is_donor=source_is_donor).read()
    except InputError as error:
        return error


class _RowReader:
    """Reads one table once.

    ``source_is_donor`` says whether the first column holds donors or vertices, where the names
    themselves do not tell.
    """

    def __init__(
        self, table: ResultsTable, context: ReadingContext, *, source_is_donor: bool
    ) -> None:
        self.table = table
        self.context = context
        self.people = context.people
        self.offers = context.people.offers
        self.source_is_donor = source_is_donor and bool(self.people.donor_names)

        self.reading = Reading(table, lines=[], comments=[])
        for line in table.lines:
            if self._is_comment(line):
                self.reading.comments.append(line)
            else:
                self.reading.lines.append(self._tidied(line))
        self.directions = Directions(table, self.reading.lines, self.people)

        self.plan_rows: list[PlanRow] = []  # the rows about edges, for `check_labels`
        self.rows_with_assumed_donor: list[Place] = []

    def read(self) -> Reading:
        for line in self.reading.lines:
            try:
                if line.verdict is Verdict.DROPPED:
                    self._add_dropout(line)
                elif self.table.of_people:
                    self._add_check(line)
                else:
                    self._add_test(line)
            except InputError as error:
                raise type(error)(f"{line.place}: {error}") from None

        if not self.context.trust_labels:
            self._check_labels()
        self._warn_of_donors()
        return self.reading

    def _is_comment(self, line: Line) -> bool:
        first_cell = line.target if self.table.of_people else line.source
        if not first_cell.startswith("#") or Table.is_error(first_cell):
            return False
        return not any(map(self.people.knows, line.names))

    def _tidied(self, line: Line) -> Line:
        """Return a line with its donor in the donor's field, and with names such as NA emptied."""
        people = self.people
        # NA is a blank, unless it is someone's name.
        names = (name if people.knows(name) or not is_blank(name) else "" for name in line.names)
        source, target, donor, target_donor = names

        if not people.donor_names:
            # The pool knows only vertices, so a dropout in the donors' column is taken for one.
            if not source and line.verdict is Verdict.DROPPED:
                source = donor
            donor = target_donor = ""
        if not donor and self._is_donor(source, by_column=self.source_is_donor):
            donor = source
            source = ""
        return line._replace(source=source, target=target, donor=donor, target_donor=target_donor)

    def _is_donor(self, name: str, *, by_column: bool) -> bool:
        """Return whether a name is a donor's. If the name does not tell, its column decides."""
        if self.people.knows(name) and not self.people.ids_look_alike:
            return self.people.donors.has(name)
        return by_column

    def _check_labels(self) -> None:
        warnings = check_labels(self.people, self.plan_rows)
        self.reading.warnings += warnings
        if self.table.cells.header:
            self.table.column_by_warning.update(dict.fromkeys(warnings, "weight"))
        if self.table.of_people:
            refuse_rewritten_people(self.people, self.reading.person_rows)

    def _warn_of_donors(self) -> None:
        """Warn of donors who had to be assumed, and of named ones who could not be checked."""
        if assumed := self.rows_with_assumed_donor:
            self.reading.warnings.append(
                f"no donor is named in {plural(len(assumed), 'row')} where several could give, "
                f"first at {assumed[0]}; took the donors of the highest weight, whom such a plan "
                f"stands for. If others were tested, name them under {self._donor_headers()}"
            )
        if not self.people.donor_names and any(line.donor for line in self.table.lines):
            self.reading.warnings.append(
                "the pool names no donors, so those named here do not count; see :pairs="
            )

    def _donor_headers(self) -> str:
        if self.directions.rows_are == "exchanges":
            return "`donor id` and `target donor id`"
        return "`donor id`"

    # Dropouts

    def _add_dropout(self, line: Line) -> None:
        """Add the one vertex whom a line names, or the one donor, perhaps beside their vertex."""
        vertex_names = [name for name in (line.source, line.target) if name]
        donor_names = [name for name in (line.donor, line.target_donor) if name]
        names_nobody = not vertex_names and not donor_names
        # A donor beside the target reads as a test, which does not say which of the two left.
        names_several = (
            len(vertex_names) > 1 or len(donor_names) > 1 or (line.donor and line.target)
        )
        if names_nobody or names_several:
            raise InputError(
                "to say who dropped out, add a row with that one vertex, or that one donor, and "
                "no other"
            )

        name = (donor_names or vertex_names)[0]
        is_donor = self._is_donor(name, by_column=bool(donor_names))
        labels = self.people.donors if is_donor else self.people.vertices
        if not labels.has(name):
            if not self.context.is_list_of_tests:
                self._set_dropout_aside(line, name, labels)
        elif is_donor:
            vertex_name = vertex_names[0] if donor_names and vertex_names else ""
            self.reading.dropouts.donors.add(self.people.donor(name, vertex_name))
        else:
            person = labels.find(name)
            self.reading.dropouts.vertices.add(person)
            self.reading.person_rows.append(PersonRow(person, line.verdict, line.place, line.when))

    def _set_dropout_aside(self, line: Line, name: str, labels: Labels) -> None:
        """Set aside a dropout who is not among ``labels``, with a warning if it may be a slip."""
        people = self.people
        refuse_if_known_otherwise(self.context, name, labels)
        self.reading.set_aside.append(line.place)

        is_known = people.knows(name)
        if not is_known and plain(name) in self.context.mentioned_names:
            return  # another row has the same name, so this is someone who was taken off the pool

        # If the nearest name is a donor's, let the warning suggest that one.
        may_be_donor = people.donor_names and not people.ids_look_alike and not is_known
        if may_be_donor and people.donors.has(people.nearest(name) or ""):
            labels = people.donors
        self.reading.warnings.append(
            f"{line.place}: {labels.complaint(name)}; if this dropout is mistyped, or is in the "
            "wrong column, the one who is meant may still be matched"
        )

    # Checks

    def _add_check(self, line: Line) -> None:
        name = line.target
        if not name:
            raise InputError("the person is missing")
        if Table.is_error(name):
            raise InputError(f"{name} is a spreadsheet's error value")

        if self.people.knows(name):
            person = self._checked_person(name)
            self.reading.person_rows.append(PersonRow(person, line.verdict, line.place, line.when))
            return

        refuse_if_known_otherwise(self.context, name, self.people.vertices)
        if line.verdict is Verdict.PASSED and not self.context.has_left(name):
            raise InputError(
                f"{self.people.vertices.complaint(name)}, but this check passed. Mend the name, or "
                "if they have left the pool, add a row with that name and the outcome dropped"
            )
        self.reading.set_aside.append(line.place)

    def _checked_person(self, name: str) -> int:
        """Return the vertex of a check. Only an altruist's may be named by its donor."""
        if self.people.vertices.has(name):
            return self.people.vertices.find(name)
        _, vertex = self.people.donor(name)
        if vertex not in self.offers.altruists:
            raise InputError(
                f"{name!r} is a donor, but a check is of a patient with their donors; write "
                f"{self.offers.people[vertex]!r} once they are all checked"
            )
        return vertex

    # Tests

    def _add_test(self, line: Line) -> None:
        context = self.context
        is_whole_exchange = self.directions.is_whole_exchange(line)
        forward = offers_named(context, line.verdict, line.source, line.donor, line.target)
        offers_by_direction = [forward]
        if is_whole_exchange:
            back = offers_named(context, line.verdict, line.target, line.target_donor, line.source)
            offers_by_direction.append(back)

        if not all(offers_by_direction):
            self.reading.set_aside.append(line.place)
            if not context.has_left(*line.names) and self.people.unknown_in(line):
                self.reading.unexplained.append(line)
            # A pass still holds for a direction that the pool has. A failure does not, as the
            # missing direction may be the one that failed.
            offers_by_direction = [offers for offers in offers_by_direction if offers]
            if line.verdict is not Verdict.PASSED or not offers_by_direction:
                return

        options = self._options_meant(line, list(itertools.product(*offers_by_direction)))
        for option in options:
            self.reading.tests.append(Test(frozenset(option), line.verdict, line.place, line))
        self._add_plan_row(line, options)

    def _options_meant(self, line: Line, options: list[Option]) -> list[Option]:
        """Return which of the options that fit a line's names it stands for.

        A table that names no donors stands for those of the highest weight, if the line's weight
        bears that out. Otherwise only a test without a result may leave the donor open.
        """
        if len(options) == 1 or self.context.is_list_of_tests:
            return options

        heaviest = max(options, key=self._summed_weight_and_chance)
        weight, _ = self._summed_weight_and_chance(heaviest)
        if self._table_names_no_donor and line.weight_has_digit and agrees(line.weight, [weight]):
            if line.verdict is not Verdict.UNTESTED:
                self.rows_with_assumed_donor.append(line.place)
            return [heaviest]
        if line.verdict is Verdict.UNTESTED:
            return options

        # For the message, find a direction in which two of the options have different donors.
        side_by_side = zip(options[0], options[1], strict=True)
        first, second = next((one, other) for one, other in side_by_side if one != other)
        raise InputError(
            f"both {first.donor!r} and {second.donor!r} could give to "
            f"{self.offers.people[first.patient]!r}, and the row does not say who was tested; "
            f"name the donors under {self._donor_headers()}"
        )

    def _summed_weight_and_chance(self, option: Option) -> tuple[float, float]:
        """Return the sums over an option's offers. That of the chances only breaks ties."""
        numbers = [self.offers.between(offer.giver, offer.patient)[offer] for offer in option]
        weights, chances = zip(*numbers, strict=True)
        return sum(weights), sum(chances)

    @cached_property
    def _table_names_no_donor(self) -> bool:
        return not any(line.donor or line.target_donor for line in self.table.lines)

    def _add_plan_row(self, line: Line, options: list[Option]) -> None:
        """Keep a line for the check of labels, if its offers belong to an edge of the graph.

        A two-way graph has no edge for an arc without a reverse. A result may be about such an arc,
        but a list of tests may not, and a plan that has one was made for cycles and chains.
        """
        first_offer = options[0][0]
        ends = first_offer.giver, first_offer.patient
        edge = self.offers.edge_between(*ends)
        if edge is None:
            if self.context.is_list_of_tests or self.directions.is_arc_of_a_pool_plan(line):
                giver, patient = (self.offers.people[end] for end in ends)
                raise InputError(
                    f"the graph has no edge between {giver!r} and {patient!r}; if this plan is for "
                    "a pool, add --cycles"
                )
            return

        weight = ""
        expected = []
        covers_whole_edge = len(options[0]) == len(self.offers.directions(edge))
        if covers_whole_edge:
            weight = line.weight
            expected = [self.offers.worth(edge, option)[0] for option in options]
        row = PlanRow(
            edge=edge,
            ends=ends,
            weight=weight,
            expected=expected,
            has_outcome=line.verdict is not Verdict.UNTESTED,
            place=line.place,
            option=options[0],
            names_giver=bool(line.source),
        )
        self.plan_rows.append(row)
