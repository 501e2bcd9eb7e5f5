"""Doubts about a proposed matching that come from cells which were understood.

The results allow each proposed transplant, but that may rest on something weak: it has no test, it
once failed, another test of it is still open, or a failure with a mistyped name may be about it.
Each method of `Doubts` looks for one such weakness. `reviewer.py` is the caller, and gets the
doubts about unused cells from `unused_cells.py`.

An *offer* is one donor's kidney for one patient. An *option* is here one choice of donors for an
edge, with an offer for each direction. A *check* asks whether one vertex is still in the programme.
A *reading* is what one file of results says, and the *ledger* holds them all. A `plain` name is one
in the form in which names are compared.
"""

import logging
from collections.abc import Iterable, Iterator, Sequence

from smbench.model.graph import Graph
from smbench.model.offers import Offer, Offers, Option
from smbench.programme.results.ledger import Ledger
from smbench.programme.results.people import People, plain
from smbench.programme.results.readings import Reading, Test
from smbench.programme.results.relabelling import agrees
from smbench.programme.results.results_table import is_blank
from smbench.programme.results.retests import has_later_pass
from smbench.programme.results.verdicts import Verdict
from smbench.programme.review.tables import Names

log = logging.getLogger("smbench")


class Doubts:
    """Finds the doubts about one matching. Each is a text that names every row it is about.

    Args:
        ledger: All results.
        people: The pool's names.
        proposed: The offers of each matched edge.
    """

    def __init__(self, ledger: Ledger, people: People, proposed: Sequence[Option]) -> None:
        self._ledger = ledger
        self._people = people
        self._offers = people.offers
        self._proposed = proposed
        self._transplants = [offer for option in proposed for offer in option]
        self._transplant_set = set(self._transplants)
        self._matched_names = self._names_in(self._transplants)
        ends = (end for offer in self._transplants for end in (offer.giver, offer.patient))
        self._matched_people = dict.fromkeys(ends)  # a set that keeps their order

    def all(self, as_read: Graph, *, strict: bool, tests_cannot_fail: bool) -> list[str]:
        """Return every doubt.

        Args:
            as_read: The graph with its own chances, before any flag replaced them.
            strict: Whether the user gave ``--strict``.
            tests_cannot_fail: Whether the user gave ``--pe 1``.
        """
        if not self._proposed:
            return []
        doubts: list[str] = []
        if not tests_cannot_fail:
            doubts += self._without_a_test()
        doubts += self._earlier_failures()
        doubts += self._chances_of_zero(as_read)
        for reading in self._ledger.readings:
            of_file = [
                *self._words_as_weights(reading),
                *self._unknown_names(reading),
                *self._open_tests(reading),
                *self._dropouts_who_may_be_donors(reading),
            ]
            doubts += [f"{reading.table.name}: {doubt}" for doubt in of_file]
        doubts += self._open_checks()
        doubts += self._passes_without_donor(strict=strict)
        return doubts

    def _names_in(self, offers: Iterable[Offer]) -> set[str]:
        """Return the `plain` names of all vertices and donors in some offers."""
        return {name for offer in offers for name in Names.of(offer, self._offers)} - {""}

    def _described(self, offer: Offer) -> str:
        labels = self._offers.people
        return f"{offer.donor or labels[offer.giver]} to {labels[offer.patient]}"

    def _without_a_test(self) -> Iterator[str]:
        """Yield a doubt if only checks confirm a transplant.

        A file's chance of 100% is a forecast, and may be rounded. Only the user can say that no
        test is needed.
        """
        if untested := [offer for offer in self._transplants if offer not in self._ledger.passed]:
            listed = ", ".join(map(self._described, untested))
            yield (
                f"no test confirms {listed}, but only a chance of 100% and the checks on people; "
                "give the results of the tests, or add --pe 1 if no test can fail"
            )

    def _earlier_failures(self) -> Iterator[str]:
        """Yield a doubt for each transplant that failed, unless a confirmed retest came later.

        A slip in one date is enough to make a failure seem overruled.
        """
        ledger = self._ledger
        for offer in self._transplants:
            passes = ledger.passes.get(offer, ())
            retests = [test for test in passes if test.line.is_confirmed_retest]
            failures = ledger.overruled_failures.get(offer, ())
            doubtful = [test for test in failures if not has_later_pass(retests, test)]
            if not doubtful:
                continue
            failed_at = " and ".join(ledger.cited(test.row) for test in doubtful)
            passed_at = ledger.cited(ledger.confirming(offer).row)
            yield (
                f"{self._described(offer)} failed at {failed_at}, and is proposed as it passed "
                f"later, at {passed_at}; check the dates. If that is a real retest, write yes "
                "beside it in a column named retested, and add :retest=retested after its file's "
                "name"
            )

    def _chances_of_zero(self, as_read: Graph) -> Iterator[str]:
        """Yield doubts if the pool gives the chance 0 to a transplant, or to one of its people.

        People set a chance to 0 to rule something out. A pass does not tell whether that still
        holds.
        """
        offers = self._offers
        versions = [offers]  # a flag such as --pe may have replaced a 0 that the file has
        if as_read is not offers.graph:
            versions.append(Offers(as_read))
        advice = "if that is out of date, correct it"

        impossible = [
            self._described(offer)
            for offer in self._transplants
            if any(_chance_of(offer, version) == 0 for version in versions)
        ]
        if impossible:
            yield (
                f"the pool gives the chance 0 to {', '.join(impossible)}; {advice}, and if not, "
                "delete its row"
            )

        absent = [
            str(offers.people[person])
            for person in self._matched_people
            if as_read.p_vertex[offers.vertex_of[person]] == 0
        ]
        if absent:
            yield (
                f"the pool gives {', '.join(absent)} the chance 0 of staying; {advice}, and if "
                "not, add --dropped"
            )

    def _words_as_weights(self, reading: Reading) -> Iterator[str]:
        """Yield a doubt if a transplant's row has a word for its weight, which may be a remark."""
        places = []
        for test in reading.tests:
            if self._transplant_set.isdisjoint(test.offers):
                continue
            line = test.line
            if not is_blank(line.weight) and not line.weight_has_digit:
                places.append(f"{line.weight!r} ({line.place})")
        if places:
            listed = ", ".join(places)
            yield f"a weight is no number: {listed}; if it is harmless, add :ignore=weight"

    def _unknown_names(self, reading: Reading) -> Iterator[str]:
        """Yield a doubt if a failure or open test with an unknown name could be of a matched edge.

        It could be of any edge that has all its other names. The rows whose unknown name is like a
        matched person's are listed first.
        """
        names_by_edge = [self._names_in(option) for option in self._proposed]
        likely_rows = []
        other_rows = []
        # These rows have an unknown name, and no dropout explains that as someone who has left.
        for line in reading.unexplained:
            unknown = self._people.unknown_in(line)
            known = {plain(name) for name in line.names if name and name not in unknown}
            could_be_of_matched_edge = any(known.issubset(names) for names in names_by_edge)
            if not could_be_of_matched_edge:
                continue

            listed = " and ".join(map(repr, unknown))
            nearest = map(self._people.nearest, unknown)
            if guesses := [label for label in nearest if label in self._matched_names]:
                hint = " and ".join(map(repr, guesses))
                likely_rows.append(f"{line.place} ({listed}, perhaps {hint})")
            else:
                other_rows.append(f"{line.place} ({listed})")

        if rows := likely_rows + other_rows:
            yield (
                f"a failure or an open test names someone unknown: {', '.join(rows)}; mend the "
                "name, or if they have left, add a row with that name alone and the outcome dropped"
            )

    def _open_tests(self, reading: Reading) -> Iterator[str]:
        """Yield doubts if a test of a transplant is still open, and no later pass has closed it."""
        ledger = self._ledger
        despite_a_pass = []
        despite_checks = []
        for test in reading.tests:
            is_open = test.verdict is Verdict.UNTESTED
            if not (is_open and test.offers <= self._transplant_set):
                continue
            # A transplant that has no pass can only have been confirmed by checks on its people.
            has_passed = test.offers <= ledger.passed
            if not has_passed:
                despite_checks.append(test)
            elif not all(has_later_pass(ledger.passes[offer], test) for offer in test.offers):
                despite_a_pass.append(test)

        if despite_a_pass:
            yield (
                "a test of a proposed transplant is still open, though another row passed: "
                f"{_rows_in_words(despite_a_pass)}; wait for it, or delete the row if it is out of "
                "date"
            )
        if despite_checks:
            yield (
                "matched while its test is still open, as its p_e is 1 and both its people passed "
                f"their checks: {_rows_in_words(despite_checks)}; wait for it, or if it needs no "
                "test, leave out the row or the file"
            )

    def _open_checks(self) -> Iterator[str]:
        rows = [
            f"{self._offers.people[person]!r} ({check.place})"
            for person, check in self._ledger.checks.open.items()
            if person in self._matched_people
        ]
        if rows:
            listed = ", ".join(rows)
            yield f"the check on someone who is matched is still open: {listed}; wait for it"

    def _dropouts_who_may_be_donors(self, reading: Reading) -> Iterator[str]:
        """Yield a doubt for each dropout who was taken for a patient, but has a matched donor's id.

        Only the first column is looked at, as people write any id there, whatever its header.
        """
        matched_donors = {plain(offer.donor) for offer in self._transplants}
        for line in reading.lines:
            if line.verdict is not Verdict.DROPPED or line.donor:
                continue
            name = line.source
            if self._people.vertices.has(name) and plain(name) in matched_donors:
                yield (
                    f"{line.place}: took the dropout {name!r} for patient {name}, but donor {name} "
                    f"is matched; write it under {reading.table.headers[1]!r} for the patient, or "
                    "under 'donor id' for the donor"
                )

    def _passes_without_donor(self, *, strict: bool) -> Iterator[str]:
        """Yield a doubt if the pass of a transplant does not name its donor.

        The pool says who gives today, and not who gave when the test was made. If all those rows
        still have today's weights, probably nobody changed. It is then only logged as a note,
        except under ``strict``.
        """
        rows = []
        all_have_todays_weights = True
        for offer, test, option in self._transplants_whose_pass_names_no_donor():
            rows.append(f"{offer.donor!r} ({test.place})")
            if not self._has_todays_weight(test, offer, option):
                all_have_todays_weights = False
        if not rows:
            return

        doubt = (
            f"a pass names no donor, and was taken for whoever gives now: {', '.join(rows)}; the "
            "donors may have changed since, so name who was tested under `donor id`"
        )
        if strict or not all_have_todays_weights:
            yield doubt
        else:
            log.info("%s", doubt)

    def _transplants_whose_pass_names_no_donor(self) -> Iterator[tuple[Offer, Test, Option]]:
        """Yield each such transplant, the test that confirms it, and the edge's whole option."""
        for option in self._proposed:
            for offer in option:
                if offer not in self._ledger.passed:  # checks made it certain
                    continue
                test = self._ledger.confirming(offer)
                if not (self._vertex_tells_donor(offer) or test.names_donor(offer)):
                    yield offer, test, option

    def _has_todays_weight(self, test: Test, offer: Offer, option: Option) -> bool:
        """Return whether a row has the pool's weight, of its transplant or of the whole edge."""
        of_transplant = _weight_of(offer, self._offers)
        of_edge = sum(_weight_of(part, self._offers) for part in option)
        line = test.line
        return line.weight_has_digit and agrees(line.weight, [of_transplant, of_edge])

    def _vertex_tells_donor(self, offer: Offer) -> bool:
        """Return whether an offer's donor is an altruist, or has no id apart from their vertex."""
        if offer.giver in self._offers.altruists:
            return True
        return offer.donor in ("", str(self._offers.people[offer.giver]))


def _weight_of(offer: Offer, offers: Offers) -> float:
    weight, _ = offers.between(offer.giver, offer.patient)[offer]
    return weight


def _chance_of(offer: Offer, offers: Offers) -> float:
    _, chance = offers.between(offer.giver, offer.patient)[offer]
    return chance


def _rows_in_words(tests: Iterable[Test]) -> str:
    """Return the rows of some tests, each once, as in ``line 3 (Dana to Bay)``."""
    line_by_row = {test.row: test.line for test in tests}
    return ", ".join(
        f"{row} ({line.donor or line.source} to {line.target})" for row, line in line_by_row.items()
    )
