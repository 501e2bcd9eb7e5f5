"""From the rows of a returned table to tests, each of one donor and one patient, or of two such for an exchange."""

import itertools
from collections.abc import Container
from dataclasses import dataclass, field
from functools import cached_property

from smbench.base.errors import InputError, plural
from smbench.files.table import Place, Table
from smbench.model.offers import Offer, Option
from smbench.programme.results.checks import Sighting, refuse_twins
from smbench.programme.results.dates import When
from smbench.programme.results.directions import Directions
from smbench.programme.results.labels import Labels
from smbench.programme.results.outcome_words import Verdict
from smbench.programme.results.people import Dropouts, People, plain
from smbench.programme.results.relabelling import REMEDY, PlanRow, agrees, check_labels
from smbench.programme.results.results_table import Line, Returned, is_blank


@dataclass(frozen=True)
class Test:
    offers: frozenset[Offer]
    """If there are two, they both passed, or at least one failed."""
    verdict: Verdict
    row: Place
    line: Line = field(compare=False)

    @property
    def when(self) -> When:
        return self.line.when

    def names_donor(self, offer: Offer) -> bool:
        return plain(offer.donor) in map(plain, self.line.names[2:])

    @property
    def place(self) -> str:
        return f"{self.row.file}, {self.row}"


@dataclass
class Findings:
    table: Returned = field(compare=False)
    lines: list[Line] = field(compare=False)
    """Without the remarks, and with each donor in the donor's column."""
    remarks: list[Line] = field(compare=False)
    """The rows that start with #."""
    tests: list[Test] = field(default_factory=list)
    dropouts: Dropouts = field(default_factory=Dropouts)
    sightings: list[Sighting] = field(default_factory=list, compare=False)
    """The rows about one vertex."""
    set_aside: list[Place] = field(default_factory=list, compare=False)
    """The rows that can no longer matter."""
    strangers: list[Line] = field(default_factory=list, compare=False)
    """Of those, the failures and open tests with an unknown name, and no word of anyone's leaving."""
    warnings: list[str] = field(default_factory=list, compare=False)


class _Absent(InputError):
    """A row is about someone, or some arc, that the pool does not have."""


class _Stranger(_Absent):
    """Someone is unknown."""


@dataclass(frozen=True)
class Background:
    people: People
    trust_labels: bool
    gone: Container[str] | None
    """The names that some row or flag says dropped out. ``None`` for a list of tests, which must fit the pool."""
    mentioned: Container[str] = ()
    """The names in all rows of tests."""


def reading_of(table: Returned, context: Background) -> Findings:
    people = context.people
    try:
        if table.source_is == "either" and people.look_alike:
            return _the_one_that_fits(table, context)
        return _RowReader(table, context, by_donor=table.source_is == "donor").read()
    except InputError as error:
        raise InputError(str(error)).within(table.name) from None


def _the_one_that_fits(table: Returned, context: Background) -> Findings:
    """Donors' ids look like vertices', so the first column could hold either."""
    found: list[Findings | InputError] = []
    for by_donor in True, False:
        try:
            found.append(_RowReader(table, context, by_donor=by_donor).read())
        except InputError as error:
            found.append(error)
    (as_donors, as_vertices), header = found, table.headers[0]
    remedy = "name it `donor id` if it holds the donors' own ids, or `donor pair` if it holds their patients'"
    if table.headers[1].casefold() in ("target", "to"):
        remedy += ", and name the next `patient`"
    if isinstance(as_donors, InputError) and isinstance(as_vertices, InputError):
        raise InputError(f"{as_donors} (taking {header!r} for the donors' own ids; {remedy})")
    if isinstance(as_donors, Findings) and as_donors == as_vertices:
        return as_donors
    # Someone unknown may just have left, which says nothing against the pool's own ids.
    if isinstance(as_donors, _Stranger) or isinstance(as_donors, Findings) == isinstance(
        as_vertices, Findings
    ):
        raise InputError(
            f"the column {header!r} fits the donors' own ids and their patients' alike; {remedy}"
        )
    reading = next(one for one in found if isinstance(one, Findings))
    taken = "the donors' own ids" if reading is as_donors else "the ids of the donors' patients"
    reading.warnings.append(
        f"took the column {header!r} for {taken}, as only that fits the pool; {remedy}"
    )
    return reading


class _RowReader:
    """``by_donor`` says whether the first column holds donors or vertices, where the names themselves do not."""

    def __init__(self, table: Returned, context: Background, *, by_donor: bool) -> None:
        self.table, self.context, self.people, self.offers = (
            table,
            context,
            context.people,
            context.people.offers,
        )
        self.by_donor = by_donor if self.people.donor_names else False
        self.rows, self.unnamed = list[PlanRow](), list[Place]()
        self.lines = [self._tidied(line) for line in table.lines if not self._is_comment(line)]
        self.reading = Findings(table, self.lines, list(filter(self._is_comment, table.lines)))
        self.directions = Directions(table, self.lines, self.people)

    def read(self) -> Findings:
        reading, add = self.reading, self._check if self.table.of_people else self._add
        for line in self.lines:
            try:
                self._drop(line) if line.verdict is Verdict.DROPPED else add(line)
            except InputError as error:
                raise type(error)(f"{line.place}: {error}") from None
        if not self.context.trust_labels:
            of_weights = check_labels(self.people, self.rows)
            reading.warnings += of_weights
            if self.table.cells.header:
                self.table.column_by_warning.update(dict.fromkeys(of_weights, "weight"))
            refuse_twins(self.people, reading.sightings if self.table.of_people else [])
        if self.unnamed:
            reading.warnings.append(
                f"no donor is named in {plural(len(self.unnamed), 'row')} where several could give, first at "
                f"{self.unnamed[0]}; took the donors of the highest weight, whom such a plan stands for. "
                f"If others were tested, name them under {self._donor_columns()}"
            )
        if not self.people.donor_names and any(line.donor for line in self.table.lines):
            reading.warnings.append(
                "the pool names no donors, so those named here do not count; see :pairs="
            )
        return reading

    def _is_comment(self, line: Line) -> bool:
        first = line.target if self.table.of_people else line.source
        is_remark = first.startswith("#") and not Table.is_error(first)
        return is_remark and not any(map(self.people.knows, line.names))

    def _tidied(self, line: Line) -> Line:
        """With a donor in the donor's column, whichever column the table has it in."""
        people = self.people
        source, target, donor, back = (
            name if people.knows(name) or not is_blank(name) else "" for name in line.names
        )
        if not people.donor_names:
            source, donor, back = (
                source or (donor if line.verdict is Verdict.DROPPED else ""),
                "",
                "",
            )
        is_donor = (
            people.donors.has(source)
            if people.knows(source) and not people.look_alike
            else self.by_donor
        )
        if is_donor and not donor:
            source, donor = "", source
        return line._replace(source=source, target=target, donor=donor, target_donor=back)

    def _drop(self, line: Line) -> None:
        people, dropouts = self.people, self.reading.dropouts
        vertices, donors = (
            [name for name in line.names[:2] if name],
            [name for name in line.names[2:] if name],
        )
        is_donor_and_own_patient = (
            len(donors) == 1 and line.target and not line.source and not line.target_donor
        )
        if (
            len(vertices) > 1
            or len(donors) > 1
            or is_donor_and_own_patient
            or not (vertices or donors)
        ):
            raise InputError(
                "to say who dropped out, add a row with that one vertex, or that one donor, and no other"
            )
        name = (donors or vertices)[0]
        is_donor = (
            people.donors.has(name)
            if people.knows(name) and not people.look_alike
            else bool(donors)
        )
        labels = people.donors if is_donor else people.vertices
        if labels.has(name) and is_donor:
            dropouts.donors.add(people.donor(name, "".join(vertices) if donors else ""))
        elif labels.has(name):
            dropouts.vertices.add(labels.find(name))
            self.reading.sightings.append(
                Sighting(labels.find(name), line.verdict, line.place, line.when)
            )
        elif self.context.gone is not None:
            self._refuse_rewritten(name, labels)
            self.reading.set_aside.append(line.place)
            if people.knows(name) or plain(name) not in self.context.mentioned:
                may_be_donor = (
                    people.donor_names and not people.look_alike and not people.knows(name)
                )
                if may_be_donor and people.donors.has(people.nearest(name) or ""):
                    labels = people.donors
                self.reading.warnings.append(
                    f"{line.place}: {labels.complaint(name)}; if this dropout is mistyped, or is in the wrong column, "
                    "the one who is meant may still be matched"
                )

    def _check(self, line: Line) -> None:
        people, name = self.people, line.target
        if not name or Table.is_error(name):
            raise InputError(
                f"{name} is a spreadsheet's error value" if name else "the person is missing"
            )
        if people.knows(name):
            self.reading.sightings.append(
                Sighting(self._checked(name), line.verdict, line.place, line.when)
            )
            return
        self._refuse_rewritten(name, people.vertices)
        if line.verdict is Verdict.PASSED and not self._has_left(name):
            raise InputError(
                f"{people.vertices.complaint(name)}, but this check passed. Mend the name, or if they have left the "
                "pool, add a row with that name and the outcome dropped"
            )
        self.reading.set_aside.append(line.place)

    def _checked(self, name: str) -> int:
        """A check is of a whole vertex, for which only an altruist can stand alone."""
        if self.people.vertices.has(name):
            return self.people.vertices.find(name)
        if (vertex := self.people.donor(name)[1]) not in self.offers.altruists:
            raise InputError(
                f"{name!r} is a donor, but a check is of a patient with their donors; write "
                f"{self.offers.people[vertex]!r} once they are all checked"
            )
        return vertex

    def _add(self, line: Line) -> None:
        halves = [(line.source, line.donor, line.target)]
        if self.directions.has_both(line):
            halves.append((line.target, line.target_donor, line.source))
        found = [self._candidates(line, *half) for half in halves]
        if not all(found):
            self.reading.set_aside.append(line.place)
            if not self._has_left(*line.names) and self.people.unknown_in(line):
                self.reading.strangers.append(line)
            if line.verdict is not Verdict.PASSED or not any(found):
                return
        options = self._narrowed(line, list(itertools.product(*filter(None, found))))
        self.reading.tests += [
            Test(frozenset(option), line.verdict, line.place, line) for option in options
        ]
        ends = options[0][0][:2]
        if (edge := self.offers.edge_between(*ends)) is not None:
            is_whole = len(options[0]) == len(self.offers.directions(edge))
            weights = [self.offers.worth(edge, option)[0] for option in options] if is_whole else []
            has_outcome = line.verdict is not Verdict.UNTESTED
            weight = line.weight if is_whole else ""
            self.rows.append(
                PlanRow(
                    edge,
                    ends,
                    weight,
                    weights,
                    has_outcome,
                    line.place,
                    options[0],
                    bool(line.source),
                )
            )
        elif self.context.gone is None or self.directions.is_arc_of_a_pool_plan(line):
            first, second = (self.offers.people[end] for end in ends)
            raise InputError(
                f"the graph has no edge between {first!r} and {second!r}; if this plan is for a pool, add --cycles"
            )

    def _has_left(self, *names: str) -> bool:
        return any(plain(name) in (self.context.gone or ()) for name in names if name)

    def _candidates(self, line: Line, vertex: str, donor: str, patient: str) -> list[Offer]:
        """The offers that one direction of a row could be. None, if it can no longer matter."""
        must_fit = self.context.gone is None or (
            line.verdict is Verdict.PASSED and not self._has_left(vertex, donor, patient)
        )
        try:
            return self._offers(vertex, donor, patient, must_fit=must_fit)
        except _Absent as absent:
            if self.context.gone is None:
                raise
            if must_fit:
                remedy = (
                    "if they have left the pool, add a row with that name alone and the outcome dropped"
                    if isinstance(absent, _Stranger)
                    else "if that transplant is ruled out, delete the row"
                )
                raise type(absent)(
                    f"{absent}, but this test passed. Mend the name, or {remedy}"
                ) from None
            return []

    def _offers(self, vertex: str, donor: str, patient: str, *, must_fit: bool) -> list[Offer]:
        people, offers = self.people, self.offers
        for name, labels in (
            (donor, people.donors) if donor else (vertex, people.vertices),
            (patient, people.vertices),
        ):
            if not name or Table.is_error(name):
                raise InputError(
                    f"{name} is a spreadsheet's error value" if name else "a vertex is missing"
                )
            if not labels.has(name):
                self._refuse_rewritten(name, labels)
                raise _Stranger(
                    labels.complaint(name) if must_fit else name
                )  # the near miss takes a search
        name, giver = people.donor(donor, vertex) if donor else ("", people.vertices.find(vertex))
        receiver = people.vertices.find(patient)
        if found := [
            offer for offer in offers.between(giver, receiver) if name in ("", offer.donor)
        ]:
            return found
        first, second = name or offers.people[giver], offers.people[receiver]
        missing = (
            f"no arc from {first!r} to {second!r}"
            if offers.from_arcs
            else f"no edge between {first!r} and {second!r}"
        )
        has_twin = people.vertices.could_have_been(giver) or people.vertices.could_have_been(
            receiver
        )
        if not self.context.trust_labels and (
            has_twin or (donor and people.donors.could_have_been(people.donors.find(donor)))
        ):
            raise InputError(
                f"the graph has {missing}, and a label may have been changed by a spreadsheet. {REMEDY}"
            )
        raise _Absent(f"the graph has {missing}")

    def _refuse_rewritten(self, name: str, labels: Labels) -> None:
        """Setting such a row aside would hide a failure, or a dropout."""
        if self.people.knows(name) and not self.people.look_alike:
            kinds = (
                ("a donor", "a patient")
                if labels is self.people.vertices
                else ("a patient", "a donor")
            )
            raise InputError(
                f"{name!r} is {kinds[0]}, but stands where {kinds[1]} should; mend the row"
            )
        others = [labels] if self.people.look_alike else [labels, self.people.donors]
        was = next(
            (was for known in others if (was := known.rewritten_from(name)) is not None), None
        )
        if was is not None and not self.context.trust_labels:
            raise InputError(f"{name!r} is unknown, but may have been {was!r}. {REMEDY}")

    def _narrowed(self, line: Line, options: list[Option]) -> list[Option]:
        """A plan that names no donors stands for those of the highest weight, and its own weight must bear that out."""
        if len(options) == 1 or self.context.gone is None:
            return options

        def numbers(option: Option) -> list[float]:
            return [
                sum(each)
                for each in zip(
                    *(self.offers.between(*offer[:2])[offer] for offer in option), strict=True
                )
            ]

        heaviest = max(options, key=numbers)
        if (
            self._names_no_donor
            and any(map(str.isdigit, line.weight))
            and agrees(line.weight, numbers(heaviest)[:1])
        ):
            self.unnamed += [] if line.verdict is Verdict.UNTESTED else [line.place]
            return [heaviest]
        if line.verdict is Verdict.UNTESTED:
            return options
        first, second = next(pair for pair in zip(*options[:2], strict=True) if pair[0] != pair[1])
        raise InputError(
            f"both {first.donor!r} and {second.donor!r} could give to {self.offers.people[first.patient]!r}, and the "
            f"row does not say who was tested; name the donors under {self._donor_columns()}"
        )

    @cached_property
    def _names_no_donor(self) -> bool:
        return not any(any(line.names[2:]) for line in self.table.lines)

    def _donor_columns(self) -> str:
        return (
            "`donor id` and `target donor id`"
            if self.directions.rows_are == "exchanges"
            else "`donor id`"
        )
