"""Doubts about what the results and the pool say of a proposed transplant, in the cells that were understood."""

import logging
from collections.abc import Iterable, Iterator, Sequence

from smbench.base.errors import some_of
from smbench.model.graph import Graph
from smbench.model.offers import Offer, Offers, Option
from smbench.programme.results.ledger import Ledger
from smbench.programme.results.outcome_words import Verdict
from smbench.programme.results.people import People, plain
from smbench.programme.results.readings import Findings, Test
from smbench.programme.results.relabelling import agrees
from smbench.programme.results.results_table import Line, is_blank
from smbench.programme.review.tables import Names

log = logging.getLogger("smbench")

_ROWS_IN_A_PLANS_WARNING = 10


def announce_unread(ledger: Ledger, people: People) -> None:
    """For a plan, on which any row may bear: warn of all marks, and of the columns with few values."""
    for table in (reading.table for reading in ledger.readings):
        doubts = table.cells.doubts()
        outside = table.titles
        if not table.is_sheet_chosen:
            outside += [(row.place, row.cells) for row in table.other_sheets]
        if places := [place for place, cells in outside if any(map(people.knows, cells))]:
            doubts.append(
                f"not read, though it names someone in the pool: {some_of(places, _ROWS_IN_A_PLANS_WARNING)}"
            )
        for doubt in doubts:
            ledger.warnings.append(f"{table.name}: {doubt}")
            log.warning("%s: %s", table.name, doubt)


class Doubts:
    """``proposed`` has the donors of each matched edge. Each doubt names every row that it is about."""

    def __init__(self, ledger: Ledger, people: People, proposed: Sequence[Option]) -> None:
        self._ledger, self._people, self._proposed = ledger, people, proposed
        self._transplants = [offer for option in proposed for offer in option]
        self._offers = set(self._transplants)
        self._names = self._names_in(self._offers)

    def all(self, as_read: Graph, *, strict: bool, tests_cannot_fail: bool) -> list[str]:
        """Return every doubt.

        ``as_read`` is the graph with its own chances, before any flag replaced them. ``tests_cannot_fail`` says that
        the user gave ``--pe 1``.
        """
        if not self._proposed:
            return []
        found = [] if tests_cannot_fail else list(self._untested())
        found += self._earlier_failures()
        found += self._without_a_chance(as_read)
        for reading in self._ledger.readings:
            kinds = self._weights, self._strangers, self._open, self._numbers
            found += [f"{reading.table.name}: {doubt}" for kind in kinds for doubt in kind(reading)]
        return [*found, *self._open_checks(), *self._without_donor(strict=strict)]

    def _names_in(self, offers: Iterable[Offer]) -> set[str]:
        return {name for offer in offers for name in Names.of(offer, self._people.offers)} - {""}

    def _described(self, offer: Offer) -> str:
        labels = self._people.offers.people
        return f"{offer.donor or labels[offer.giver]} to {labels[offer.patient]}"

    def _untested(self) -> Iterator[str]:
        """A file's chance of 100% is a forecast, and may be rounded. Only the user can say that no test is needed."""
        if untested := [
            self._described(offer)
            for offer in self._transplants
            if offer not in self._ledger.passed
        ]:
            yield (
                f"no test confirms {', '.join(untested)}, but only a chance of 100% and the checks on people; give the "
                "results of the tests, or add --pe 1 if no test can fail"
            )

    def _earlier_failures(self) -> Iterator[str]:
        """A slip in one date is enough to make a failure seem overruled."""
        ledger = self._ledger
        for offer in self._transplants:
            retests = [
                test for test in ledger.passes.get(offer, ()) if test.line.is_confirmed_retest
            ]
            unexplained = [
                ledger.cited(failure.row)
                for failure in ledger.overruled_failures.get(offer, ())
                if not any(retest.when.is_after(failure.when) for retest in retests)
            ]
            if unexplained:
                passed = ledger.cited(ledger.confirming(offer).row)
                yield (
                    f"{self._described(offer)} failed at {' and '.join(unexplained)}, and is proposed as it passed "
                    f"later, at {passed}; check the dates. If that is a real retest, write yes beside it in a column "
                    "named retested, and add :retest=retested after its file's name"
                )

    def _without_a_chance(self, as_read: Graph) -> Iterator[str]:
        """People set a chance to 0 to rule something out. A pass does not tell whether that still holds."""
        offers = self._people.offers
        sources = [offers] if as_read is offers.graph else [offers, Offers(as_read)]
        impossible = [
            self._described(offer)
            for offer in self._transplants
            if any(source.between(*offer[:2])[offer][1] == 0 for source in sources)
        ]
        advice = "if that is out of date, correct it"
        if impossible:
            yield f"the pool gives the chance 0 to {', '.join(impossible)}; {advice}, and if not, delete its row"
        matched = dict.fromkeys(person for offer in self._transplants for person in offer[:2])
        gone = [
            str(offers.people[person])
            for person in matched
            if as_read.p_vertex[offers.vertex_of[person]] == 0
        ]
        if gone:
            yield f"the pool gives {', '.join(gone)} the chance 0 of staying; {advice}, and if not, add --dropped"

    def _weights(self, reading: Findings) -> Iterator[str]:
        lines = (test.line for test in reading.tests if not self._offers.isdisjoint(test.offers))
        worded = (
            line
            for line in lines
            if not is_blank(line.weight) and not any(map(str.isdigit, line.weight))
        )
        if found := [f"{line.weight!r} ({line.place})" for line in worded]:
            yield f"a weight is no number: {', '.join(found)}; if it is harmless, add :ignore=weight"

    def _strangers(self, reading: Findings) -> Iterator[str]:
        """A failure or retest with an unknown name could be of any proposed transplant that fits its other names."""
        casts, rows, near = list(map(self._names_in, self._proposed)), list[str](), list[str]()
        for line in reading.strangers:
            unknown = self._people.unknown_in(line)
            known = {plain(name) for name in line.names if name and name not in unknown}
            if any(known <= cast for cast in casts):
                nearest = [
                    label for label in map(self._people.nearest, unknown) if label in self._names
                ]
                hint = f", perhaps {' and '.join(map(repr, nearest))}" if nearest else ""
                (near if nearest else rows).append(
                    f"{line.place} ({' and '.join(map(repr, unknown))}{hint})"
                )
        if near or rows:
            yield (
                f"a failure or an open test names someone unknown: {', '.join(near + rows)}; "
                "mend the name, or if they have left, add a row with that name alone and the outcome dropped"
            )

    def _open(self, reading: Findings) -> Iterator[str]:
        def is_open(test: Test) -> bool:
            return not all(
                any(one.when.is_after(test.when) for one in self._ledger.passes[o])
                for o in test.offers
            )

        def listed(tests: Iterable[Test]) -> str:
            return ", ".join(
                {test.row: f"{test.row} ({_in_words(test.line)})" for test in tests}.values()
            )

        passed = self._ledger.passed
        waiting = [
            test
            for test in reading.tests
            if test.verdict is Verdict.UNTESTED and test.offers <= self._offers
        ]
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
        matched = {person for offer in self._offers for person in offer[:2]}
        labels = self._people.offers.people
        waiting = self._ledger.checks.open.items()
        if rows := [
            f"{labels[person]!r} ({one.place})" for person, one in waiting if person in matched
        ]:
            yield f"the check on someone who is matched is still open: {', '.join(rows)}; wait for it"

    def _numbers(self, reading: Findings) -> Iterator[str]:
        """People write any id into the first column, whatever its header."""
        donors = {plain(offer.donor) for offer in self._offers}
        for line in reading.lines:
            name = line.source
            is_alone = (
                line.verdict is Verdict.DROPPED
                and not line.donor
                and self._people.vertices.has(name)
            )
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
                is_own_vertex = offer.giver in offers.altruists or offer.donor in (
                    "",
                    str(offers.people[offer.giver]),
                )
                if not is_own_vertex and not test.names_donor(offer):
                    rows.append(f"{offer.donor!r} ({test.place})")
                    written = test.line.weight
                    have_todays_weights &= any(map(str.isdigit, written)) and agrees(
                        written, [weight, sum(weights)]
                    )
        doubt = (
            f"a pass names no donor, and was taken for whoever gives now: {', '.join(rows)}; the donors may "
            "have changed since, so name who was tested under `donor id`"
        )
        if rows and (strict or not have_todays_weights):
            yield doubt
        elif rows:
            log.info("%s", doubt)


def _in_words(line: Line) -> str:
    return f"{line.donor or line.source} to {line.target}"
