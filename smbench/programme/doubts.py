"""Doubts: what the files hold that could bear on a proposed transplant, and that was not understood."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from smbench.base.errors import some_of
from smbench.files.table import Table, word_of
from smbench.model.graph import unread_columns_of
from smbench.model.offers import Offer, Option
from smbench.programme.results.ledger import Ledger
from smbench.programme.results.outcome_words import Verdict
from smbench.programme.results.people import People, plain
from smbench.programme.results.readings import Findings, Test
from smbench.programme.results.relabelling import agrees
from smbench.programme.results.returned import Line, is_blank
from smbench.programme.results.unread import counts_rows, has_few_values, standing_out

log = logging.getLogger("smbench")

_SHOWN, _VALUES = 10, 5  # the rows in one doubt, and the values of one column


def announce_unread(ledger: Ledger, people: People) -> None:
    """For a plan, on which any row may bear: warn of all marks, and of the columns with few values."""
    for table in (reading.table for reading in ledger.readings):
        doubts = table.cells.doubts()
        if places := [place for place, cells in table.elsewhere if any(map(people.knows, cells))]:
            doubts.append(f"not read, though it names someone in the pool: {some_of(places, _SHOWN)}")
        for doubt in doubts:
            ledger.warnings.append(f"{table.name}: {doubt}")
            log.warning("%s: %s", table.name, doubt)


class Doubts:
    """``proposed`` has the donors of each matched edge."""

    def __init__(self, ledger: Ledger, people: People, proposed: Sequence[Option]) -> None:
        self._ledger, self._people, self._proposed = ledger, people, proposed
        self._offers = {offer for option in proposed for offer in option}
        self._names = self._names_in(self._offers)

    def all(self, *, strict: bool) -> list[str]:
        if not self._proposed:
            return []
        found = list(self._about_people())
        for reading in self._ledger.readings:
            kinds = (
                self._marks,
                self._columns,
                self._weights,
                self._elsewhere,
                self._strangers,
                self._open,
                self._numbers,
            )
            found += [f"{reading.table.name}: {doubt}" for kind in kinds for doubt in kind(reading)]
        return [*found, *self._open_checks(), *self._without_donor(strict=strict)]

    def _names_in(self, offers: Iterable[Offer]) -> set[str]:
        labels = self._people.offers.people
        return {plain(str(name)) for o in offers for name in (o.donor, labels[o.giver], labels[o.patient])} - {""}

    def _are_named_in(self, text: str) -> bool:
        """Whether a text names someone in a proposed transplant. A number counts only if it stands alone."""
        words = (word for word in re.findall(r"\w+(?:[-.]\w+)*", plain(text)) if not word.isdecimal())
        return plain(text) in self._names or not self._names.isdisjoint(words)

    def _rows_that_bear(self, reading: Findings) -> list[int]:
        """Those about a proposed transplant, and then the others that name one of its people."""
        own = {test.row for test in reading.tests if not self._offers.isdisjoint(test.offers)}
        lines = reading.table.lines
        rows = [row for row, line in enumerate(lines) if line.place in own or any(map(self._are_named_in, line.names))]
        return sorted(rows, key=lambda row: lines[row].place not in own)

    def _marks(self, reading: Findings) -> list[str]:
        table = reading.table.cells
        rows = [*self._rows_that_bear(reading), *(mark.row for mark in table.marks if mark.kind == "comment")]
        read = sorted(set(range(table.width)) - set(table.left_out))
        return table.select(np.isin(np.arange(len(table)), rows), *read).doubts()

    def _columns(self, reading: Findings) -> Iterator[str]:
        table = reading.table.cells
        bearing = self._rows_that_bear(reading) if table.left_out else []
        for column in table.left_out:
            cells, title = table.cells(column), table.title(column)
            if counts_rows(cells) and not (table.header and table.header[column]):
                continue
            if few := table.few_values(column):
                rows = [*_rarest_first(cells, (row for row in bearing if cells[row])), *few.values()]
            elif len(set(map(word_of, cells))) > 1:
                rows = [*self._naming_others(cells, reading), *_rarest_first(cells, standing_out(cells, bearing))]
            else:
                rows = bearing[:1] if any(cells) and self._may_void_all(reading, column) else []
                if any(cells) and not rows:
                    log.info("%s: left out %s, which is %r in every row", reading.table.name, title, cells[0][:80])
            if rows:
                yield _left_out(title, cells, {row: table.place(row) for row in rows}, table.option(column))

    def _naming_others(self, cells: Sequence[str], reading: Findings) -> Iterator[int]:
        """The rows whose cell brings in someone of a proposed transplant, or puts another person in their place."""
        holds_ids = sum(map(self._people.knows, cells)) > len(cells) / 2 and not counts_rows(cells)
        own = {test.row: self._names_in(test.offers) for test in reading.tests if test.offers <= self._offers}
        for row, (cell, line) in enumerate(zip(cells, reading.table.lines, strict=True)):
            if line.place in own:
                if holds_ids and plain(cell) not in own[line.place]:
                    yield row
            elif not holds_ids and not cell.isdecimal() and self._are_named_in(cell):
                yield row

    def _may_void_all(self, reading: Findings, column: int) -> bool:
        """A constant column tells nothing, unless its file is about one match, or another file has other values."""
        edges = {self._people.offers.edge_between(*offer[:2]) for test in reading.tests for offer in test.offers}
        table = reading.table.cells
        tables = [other.table.cells for other in self._ledger.readings] if table.header else []
        name = table.header[column] if table.header else ""
        values = {word_of(cell) for other in tables for same in other.find([name]) for cell in other.distinct(same)[0]}
        return len(edges) == 1 or len(values) > 1

    def _weights(self, reading: Findings) -> Iterator[str]:
        lines = (test.line for test in reading.tests if not self._offers.isdisjoint(test.offers))
        worded = (line for line in lines if not is_blank(line.weight) and not any(map(str.isdigit, line.weight)))
        if found := [f"{line.weight[:80]!r} ({line.place})" for line in worded]:
            yield f"a weight is no number: {some_of(found, _SHOWN)}; if it is harmless, add :ignore=weight"

    def _elsewhere(self, reading: Findings) -> Iterator[str]:
        remarks = [(str(line.place), line.names) for line in reading.remarks]
        found = [
            f"{place} ({', '.join(filter(None, cells))[:80]!r})"
            for place, cells in (*reading.table.elsewhere, *remarks)
            if any(map(self._are_named_in, cells))
        ]
        if found:
            yield (
                f"not read, though it names someone who is matched: {some_of(found, _SHOWN)}; move it among the "
                "results, or delete it"
            )

    def _strangers(self, reading: Findings) -> Iterator[str]:
        """A failure or retest with an unknown name could be of any proposed transplant that fits its other names."""
        casts, rows, near = list(map(self._names_in, self._proposed)), list[str](), list[str]()
        for line in reading.strangers:
            unknown = self._people.unknown_in(line)
            known = {plain(name) for name in line.names if name and name not in unknown}
            if any(known <= cast for cast in casts):
                nearest = [label for label in map(self._people.nearest, unknown) if label in self._names]
                hint = f", perhaps {' and '.join(map(repr, nearest))}" if nearest else ""
                (near if nearest else rows).append(f"{line.place} ({' and '.join(map(repr, unknown))}{hint})")
        if near or rows:
            yield (
                f"a failure or an open test names someone unknown: {some_of(near + rows, max(_SHOWN, len(near)))}; "
                "mend the name, or if they have left, add a row with that name alone and the outcome dropped"
            )

    def _open(self, reading: Findings) -> Iterator[str]:
        def is_open(test: Test) -> bool:
            return not all(any(one.when.is_after(test.when) for one in self._ledger.passes[o]) for o in test.offers)

        def listed(tests: Iterable[Test]) -> str:
            return some_of(list({test.row: f"{test.row} ({_in_words(test.line)})" for test in tests}.values()), _SHOWN)

        passed = self._ledger.passed
        waiting = [test for test in reading.tests if test.verdict is Verdict.UNTESTED and test.offers <= self._offers]
        if retests := [test for test in waiting if test.offers <= passed and is_open(test)]:
            yield (
                f"a test of a proposed transplant is still open, though another row passed: "
                f"{listed(retests)}; wait for it, or delete the row if it is out of date"
            )
        if skipped := [test for test in waiting if not test.offers <= passed]:
            yield (
                f"matched while its test is still open, as its p_e is 1 and both its people passed their checks: "
                f"{listed(skipped)}; wait for it, or if it needs no test, leave out the row or the file"
            )

    def _open_checks(self) -> Iterator[str]:
        matched, labels = {person for offer in self._offers for person in offer[:2]}, self._people.offers.people
        waiting = self._ledger.checks.open.items()
        if rows := [f"{labels[person]!r} ({one.place})" for person, one in waiting if person in matched]:
            yield f"the check on someone who is matched is still open: {some_of(rows, _SHOWN)}; wait for it"

    def _numbers(self, reading: Findings) -> Iterator[str]:
        """People write any id into the first column, whatever its header."""
        donors = {plain(offer.donor) for offer in self._offers}
        for line in reading.lines:
            name = line.source
            is_alone = line.verdict is Verdict.DROPPED and not line.donor and self._people.vertices.has(name)
            if is_alone and plain(name) in donors:
                yield (
                    f"{line.place}: took the dropout {name!r} for patient {name}, but donor {name} is matched; write "
                    f"it under {reading.table.headers[1]!r} for the patient, or under 'donor id' for the donor"
                )

    def _without_donor(self, *, strict: bool) -> Iterator[str]:
        """The pool says who gives today, and not who gave when the test was made.

        A plan that still has today's weights suggests that nobody changed. That is enough, except under ``strict``.
        """
        offers, rows, have_todays_weights = self._people.offers, [], True
        for option in self._proposed:
            weights = [offers.between(*offer[:2])[offer][0] for offer in option]
            for offer, weight in zip(option, weights, strict=True):
                if offer not in self._ledger.passed:  # checks made it certain
                    continue
                test = self._ledger.confirming(offer)
                is_own_vertex = offer.giver in offers.altruists or offer.donor in ("", str(offers.people[offer.giver]))
                if not is_own_vertex and not test.names_donor(offer):
                    rows.append(f"{offer.donor!r} ({test.place})")
                    written = test.line.weight
                    have_todays_weights &= any(map(str.isdigit, written)) and agrees(written, [weight, sum(weights)])
        doubt = (
            f"a pass names no donor, and was taken for whoever gives now: {some_of(rows, _SHOWN)}; the donors may "
            "have changed since, so name who was tested under `donor id`"
        )
        if rows and (strict or not have_todays_weights):
            yield doubt
        elif rows:
            log.info("%s", doubt)

    def _about_people(self) -> Iterator[str]:
        offers = self._people.offers
        graph = offers.graph
        matched = sorted({offers.vertex_of[person] for offer in self._offers for person in offer[:2]})
        for name, file in unread_columns_of(graph).items():
            cells = graph.vertex_data[name]
            counts = Counter(map(word_of, cells))
            if has_few_values(cells):
                is_mostly_blank = counts[""] > len(cells) / 2
                rows = [vertex for vertex in matched if cells[vertex] or not is_mostly_blank]
            else:
                rows = standing_out(cells, matched) if len(counts) > 1 else []
            if rows:
                places = {vertex: f"for {graph.labels[vertex]}" for vertex in _rarest_first(cells, rows)}
                yield f"{file}: {_left_out(repr(name), cells, places, Table.key(name))} after the pool's name"


def _rarest_first(cells: Sequence[str], rows: Iterable[int]) -> list[int]:
    """Of texts that are equally rare, first those that are not written like names."""
    counts = Counter(cells)
    return sorted(rows, key=lambda row: (counts[cells[row]], cells[row].istitle()))


def _left_out(title: str, cells: Sequence[str], places: Mapping[int, str], option: str) -> str:
    """Each different text once."""
    first: dict[str, str] = {}
    for row, place in places.items():
        first.setdefault(cells[row], place)
    values = [f"{text[:80]!r} ({place})" for text, place in first.items()]
    return f"left out the column {title}, with {some_of(values, _VALUES)}; if it is harmless, add :ignore={option}"


def _in_words(line: Line) -> str:
    return f"{line.donor or line.source} to {line.target}"
