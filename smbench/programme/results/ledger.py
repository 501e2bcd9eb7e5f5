"""All the tests of a programme so far, and what follows for each edge of today's graph."""

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from smbench.base.errors import InputError, plural
from smbench.files.table import Place
from smbench.model.graph import Graph
from smbench.model.offers import Offer, Offers, Option
from smbench.problem.truths.evidence import Known
from smbench.programme.results.checks import Checks
from smbench.programme.results.outcome_words import Verdict
from smbench.programme.results.people import Dropouts
from smbench.programme.results.readings import Findings, Test

log = logging.getLogger("smbench")

Listed = Mapping[int, Collection[Option]]
"""Some edges, each with the donors whom a list of tests could mean."""


@dataclass(frozen=True)
class Outcomes:
    """Each edge has the donors who passed, or else who are being tested, or else the best who are still possible.

    An edge of p_e 1 has also passed once both its ends have passed their checks, unless a row fails it.
    """

    offers: Offers
    chosen: Mapping[int, Option]
    known: Known
    places: Mapping[int, str]
    """For each edge that passed, failed or is being tested, the first row about it."""
    warnings: list[str]

    @cached_property
    def graph(self) -> Graph:
        return self.offers.graph_with(self.chosen)

    def option(self, edge: int) -> Option:
        return self.chosen.get(edge) or self.offers.options(edge)[0]

    def donors_of(self, edges: Iterable[int]) -> list[tuple[str, ...]]:
        """Empty if the graph names no donors."""
        return (
            [tuple(offer.donor for offer in self.option(edge)) for edge in edges]
            if self.offers.roster
            else []
        )


@dataclass
class Ledger:
    offers: Offers
    tests: list[Test] = field(default_factory=list)
    dropouts: Dropouts = field(default_factory=Dropouts)
    set_aside: list[Place] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    readings: list[Findings] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.overruled_failures = _failures_that_also_passed(self.tests)
        """By offer. A failed exchange is not among them if one of its directions may be to blame instead."""
        self.tests = _standing(self.tests)
        self.passes = _passes_among(self.tests)
        self.passed = set(self.passes)
        self._failed = {
            part for test in self._with(Verdict.FAILED) for part in self._blamed(test.offers)
        }
        waiting = (test.offers for test in self._with(Verdict.UNTESTED))
        self._pending = {
            offer for test in waiting if self._is_possible(test) for offer in test
        } - self.passed
        self._by_edge: dict[int, list[Test]] = {}
        for test in self.tests:
            for edge in self._edges(test.offers):
                self._by_edge.setdefault(edge, []).append(test)
        # A patient who has lost all their donors can be in no exchange.
        staying = {vertex for _, vertex in self.offers.roster - self.dropouts.donors}
        self.dropouts.vertices |= {vertex for _, vertex in self.dropouts.donors} - staying
        sightings = [one for reading in self.readings for one in reading.sightings]
        self.checks = Checks(self.offers, sightings, self.dropouts.vertices)

    def _with(self, verdict: Verdict) -> list[Test]:
        return [test for test in self.tests if test.verdict is verdict]

    def _edges(self, offers: Iterable[Offer]) -> set[int]:
        return {
            edge for offer in offers if (edge := self.offers.edge_between(*offer[:2])) is not None
        }

    def confirming(self, offer: Offer) -> Test:
        """The row to cite for an offer that passed: the last, of those that name its donor if any do."""
        return max(reversed(self.passes[offer]), key=lambda test: test.names_donor(offer))

    def evidence(self, offer: Offer) -> list[Place]:
        """The rows that allow an offer: its test, or else the checks on its two people."""
        if offer in self.passed:
            return [self.confirming(offer).row]
        return [self.checks.passed[person].row for person in sorted(offer[:2])]

    def cited(self, row: Place) -> str:
        """Name a row of results in short, with its sheet if several of its workbook were read."""
        sheets = {one.table.cells.sheet for one in self.readings if one.table.name == row.file}
        return row.cited(with_sheet=len(sheets) > 1)

    def _blamed(self, offers: frozenset[Offer]) -> list[frozenset[Offer]]:
        """An exchange failed by the directions that did not pass. Where each is an edge, neither is tried again."""
        suspects = offers - self.passed
        return (
            [frozenset([offer]) for offer in suspects]
            if len(self._edges(suspects)) > 1
            else [suspects]
        )

    def _has_failed(self, offers: Collection[Offer]) -> bool:
        return frozenset(offers) in self._failed or any(
            frozenset([offer]) in self._failed for offer in offers
        )

    def _is_possible(self, offers: Collection[Offer]) -> bool:
        """A vertex that dropped out keeps its edges, as its own chance is 0."""
        return not self._has_failed(offers) and not any(
            (o.donor, o.giver) in self.dropouts.donors for o in offers
        )

    def outcomes(self, wanted: Listed | None = None, barred: Listed | None = None) -> Outcomes:
        """Where there is a choice of donors, it falls on those ``wanted``, and last on those ``barred``."""
        offers, checks, chosen, wanted, barred = (
            self.offers,
            self.checks,
            {},
            wanted or {},
            barred or {},
        )
        by_state: dict[str, list[int]] = {
            "passed": [],
            "failed": [],
            "pending": [],
            "withdrawn": [],
            "open": [],
        }
        for edge in sorted({*self._by_edge, *offers.edges_with_a_choice(self.dropouts.donors)}):
            state, chosen[edge] = self._choose(edge, wanted.get(edge, ()), barred.get(edge, ()))
            by_state[state].append(edge)
        del by_state["open"]
        places = {
            edge: place for edge, place in checks.certain_edges().items() if edge not in chosen
        }
        settled = by_state["passed"] + by_state["failed"] + by_state["pending"]
        by_state["passed"] = sorted([*by_state["passed"], *places])
        for edge in settled:
            tests = self._by_edge.get(edge)
            places[edge] = (tests[0] if tests else checks.passed[chosen[edge][0].giver]).place
        known = Known(
            dropped=checks.vertices(self.dropouts.vertices),
            checked=checks.vertices(checks.passed),
            awaited=checks.vertices(checks.open),
            **{state: tuple(edges) for state, edges in by_state.items()},
        )
        return Outcomes(offers, chosen, known, places, self.warnings)

    def _choose(
        self, edge: int, wanted: Collection[Option], barred: Collection[Option]
    ) -> tuple[str, Option]:
        def merit(option: Option) -> tuple[bool, bool, bool, float]:
            weight, chance = self.offers.worth(edge, option)
            if (
                0
                < len(waiting := [offer for offer in option if offer not in self.passed])
                < len(option)
            ):
                chance = self.offers.between(*waiting[0][:2])[waiting[0]][1]
            return option in wanted, option not in barred, chance > 0, weight * chance

        options = self.offers.options(edge)
        possible = [option for option in options if self._is_possible(option)]
        tested = [option for option in possible if self.passed.issuperset(option)]
        if passed := tested or [option for option in possible if self._is_certain(edge, option)]:
            return "passed", max(passed, key=lambda option: self.offers.worth(edge, option)[0])
        if pending := [option for option in possible if not self._pending.isdisjoint(option)]:
            return "pending", max(
                pending, key=lambda option: (len(self._pending & {*option}), merit(option))
            )
        if possible:
            return "open", max(possible, key=merit)
        failed = [option for option in options if self._has_failed(option)]
        return ("failed", failed[0]) if failed else ("withdrawn", options[0])

    def _is_certain(self, edge: int, option: Option) -> bool:
        return (
            all(person in self.checks.passed for person in option[0][:2])
            and self.offers.worth(edge, option)[1] == 1
        )

    def half_confirmed(self) -> int:
        """The exchanges that passed in one direction, and could still in the other."""
        states = (self._choose(edge, (), ()) for edge in self._by_edge)
        return sum(
            state in ("open", "pending") and not self.passed.isdisjoint(option)
            for state, option in states
        )

    def counts(self) -> tuple[int, int, int]:
        """The tests that passed, failed and have no outcome. An exchange counts once for its two directions."""
        totals = [0, 0, 0]
        for edge, tests in self._by_edge.items():
            named = {
                offer for test in tests for offer in test.offers if self._edges([offer]) == {edge}
            }
            options = [option for option in self.offers.options(edge) if named.issuperset(option)]
            passed = _most_in_one_direction(
                o for option in options if self.passed.issuperset(option) for o in option
            )
            failed = _most_in_one_direction(
                offer for offer in named if frozenset([offer]) in self._failed
            )
            failed += sum(
                len(option) > 1 and frozenset(option) in self._failed for option in options
            )
            waiting = _most_in_one_direction(named & self._pending) or not (passed or failed)
            totals = [
                total + count
                for total, count in zip(totals, (passed, failed, waiting), strict=True)
            ]
        return totals[0], totals[1], totals[2]


def _passes_among(tests: Iterable[Test]) -> dict[Offer, list[Test]]:
    passes: dict[Offer, list[Test]] = {}
    for test in tests:
        for offer in test.offers if test.verdict is Verdict.PASSED else ():
            passes.setdefault(offer, []).append(test)
    return passes


def _failures_that_also_passed(tests: list[Test]) -> dict[Offer, list[Test]]:
    passed = _passes_among(tests).keys()
    failures: dict[Offer, list[Test]] = {}
    for test in tests:
        if test.verdict is Verdict.FAILED and test.offers <= passed:
            for offer in test.offers:
                failures.setdefault(offer, []).append(test)
    return failures


def _standing(tests: list[Test]) -> list[Test]:
    """Without what a later result overrules. A pass and a failure are refused unless their dates say which counts."""
    passes, overruled = _passes_among(tests), dict[Test, set[Offer]]()
    for failure in (
        test for test in tests if test.verdict is Verdict.FAILED and test.offers <= passes.keys()
    ):
        retested = {
            offer
            for offer in failure.offers
            if any(one.when.is_after(failure.when) for one in passes[offer])
        }
        if retested == failure.offers:
            overruled[failure] = retested
        for offer in sorted(failure.offers):
            for passed in (one for one in passes[offer] if not one.when.is_after(failure.when)):
                if offer not in retested and not failure.when.is_after(passed.when):
                    raise _conflict(*sorted([passed, failure], key=tests.index))
                overruled.setdefault(passed, set()).add(offer)
    if overruled:
        log.info(
            "later dates overruled %s, first at %s",
            plural(len(overruled), "result"),
            next(iter(overruled)).place,
        )
    kept = (
        replace(test, offers=test.offers - overruled[test]) if test in overruled else test
        for test in tests
    )
    return [test for test in kept if test.offers]


def _conflict(first: Test, second: Test) -> InputError:
    if first.when.column or second.when.column:
        advice = (
            "their dates do not say for certain which is later, so give both as in 2026-03-02 14:30"
        )
    else:
        advice = "if one is a retest, add :date=COLUMN after each file's name"
    if len(first.offers) == len(second.offers) == 2:
        advice += "; for the outcomes of single directions, name the columns donor and patient"
    return InputError(f"{second.place}: the outcome conflicts with that at {first.place}; {advice}")


def _most_in_one_direction(offers: Iterable[Offer]) -> int:
    return max(Counter(offer.giver for offer in set(offers)).values(), default=0)
