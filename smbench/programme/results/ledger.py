"""All the results of a programme so far, and what follows for each edge of today's graph.

Results are about *offers*: one donor's kidney for one patient. The solver and the sparsifiers know
only edges. An edge can have several *options*, one for each choice of donors, so it may have
failed with one donor and still be possible with another. `Ledger.outcomes` bridges the two: it
chooses one option for each edge, and gives the edge that option's state.

The `TableReader` of `outcomes.py` makes the ledger. `programme/rounds.py` plans from it, and
`programme/final_matching.py` matches. Beside tests it holds *checks*, which ask whether one vertex
is still in the programme.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, get_args

from smbench.files.table import Place
from smbench.model.graph import Graph
from smbench.model.offers import Offer, Offers, Option
from smbench.problem.truths.evidence import EarlierOutcomes
from smbench.programme.results.checks import Checks
from smbench.programme.results.people import Dropouts
from smbench.programme.results.readings import Reading, Test
from smbench.programme.results.retests import (
    contradicted_failures_by_offer,
    passes_by_offer,
    without_overruled,
)
from smbench.programme.results.verdicts import Verdict

OptionsByEdge = Mapping[int, Collection[Option]]
"""Some edges, each with the choices of donors that a list of tests could mean."""

_State = Literal["passed", "pending", "open", "failed", "withdrawn"]
"""An edge has the first of these states that one of its options has.

- passed: every offer passed. Or its p_e is 1, both ends passed their checks, and no row fails it.
- pending: it is still possible, and a test of it is under way.
- open: it is still possible.
- failed: a test ruled it out.
- withdrawn: no test failed, but a donor dropped out.
"""


class OutcomeCounts(NamedTuple):
    """How many tests passed, failed and have no outcome."""

    passed: int
    failed: int
    untested: int


@dataclass(frozen=True)
class Outcomes:
    """The results in terms of edges, with one choice of donors for each.

    An edge has the donors who passed, or else who are being tested, or else the best who are still
    possible.
    """

    offers: Offers
    chosen: Mapping[int, Option]
    """The option of each edge that has a test, a choice of donors, or a donor who left."""
    known: EarlierOutcomes
    """The states of the edges and vertices, as `Problem.after` takes them."""
    places: Mapping[int, str]
    """For each edge that passed, failed or is being tested, the first row about it."""
    warnings: list[str]

    @cached_property
    def graph(self) -> Graph:
        """The graph with the same edge ids, and the weights and chances of the chosen donors."""
        return self.offers.graph_with(self.chosen)

    def option(self, edge: int) -> Option:
        """Return an edge's chosen option, or the graph's own donors if there was no choice."""
        return self.chosen.get(edge) or self.offers.options(edge)[0]

    def donors_of(self, edges: Iterable[int]) -> list[tuple[str, ...]]:
        """Return each edge's donors, one for each direction, or nothing if the graph names none."""
        if not self.offers.roster:  # the set of all named donors
            return []
        return [tuple(offer.donor for offer in self.option(edge)) for edge in edges]


@dataclass
class Ledger:
    """The tests, checks and dropouts of all files together.

    Making one drops the overruled results from `tests`, and refuses those that conflict.

    Attributes:
        passes: For each offer that passed, the tests that say so.
        passed: The offers that passed.
        overruled_failures: By offer, the failures that a pass contradicts. A failed exchange is not
            among them if its other direction has not passed, and so may be to blame.
        checks: The state of the checks on people.
    """

    offers: Offers
    tests: list[Test] = field(default_factory=list)
    dropouts: Dropouts = field(default_factory=Dropouts)
    set_aside: list[Place] = field(default_factory=list)
    """The rows about people or arcs that are not in the pool."""
    warnings: list[str] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    """One for each file, with all its rows, even the overruled ones."""

    def __post_init__(self) -> None:
        self.overruled_failures = contradicted_failures_by_offer(self.tests)
        self.tests = without_overruled(self.tests)
        self.passes = passes_by_offer(self.tests)
        self.passed = set(self.passes)
        self._failed = self._failed_sets()
        self._pending = self._pending_offers()

        self._tests_by_edge: dict[int, list[Test]] = {}
        for test in self.tests:
            for edge in self._edges_of(test.offers):
                self._tests_by_edge.setdefault(edge, []).append(test)

        # A patient who has lost all their donors can be in no exchange.
        lost_a_donor = {vertex for _, vertex in self.dropouts.donors}
        still_have_one = {vertex for _, vertex in self.offers.roster - self.dropouts.donors}
        self.dropouts.vertices |= lost_a_donor - still_have_one

        person_rows = [row for reading in self.readings for row in reading.person_rows]
        self.checks = Checks(self.offers, person_rows, self.dropouts.vertices)

    def _failed_sets(self) -> set[frozenset[Offer]]:
        """Return the sets of one or two offers that cannot go ahead together.

        A failed exchange is blamed on those of its directions that have not passed. If those are
        two edges, as in a pool, neither is tried again.
        """
        failed: set[frozenset[Offer]] = set()
        for test in self.tests:
            if test.verdict is not Verdict.FAILED:
                continue
            suspects = test.offers - self.passed
            if len(self._edges_of(suspects)) > 1:
                failed.update(frozenset([offer]) for offer in suspects)
            else:
                failed.add(suspects)
        return failed

    def _pending_offers(self) -> set[Offer]:
        """Return the offers whose tests are under way, and can still change something."""
        pending: set[Offer] = set()
        for test in self.tests:
            if test.verdict is Verdict.UNTESTED and self._is_possible(test.offers):
                pending |= test.offers
        return pending - self.passed

    def _edges_of(self, offers: Iterable[Offer]) -> set[int]:
        """Return the edges of some offers. In a two-way graph, an arc with no reverse has none."""
        edges = (self.offers.edge_between(offer.giver, offer.patient) for offer in offers)
        return {edge for edge in edges if edge is not None}

    def _has_failed(self, offers: Collection[Offer]) -> bool:
        """Return whether these offers failed together, or one of them alone."""
        if frozenset(offers) in self._failed:
            return True
        return any(frozenset([offer]) in self._failed for offer in offers)

    def _is_possible(self, offers: Collection[Offer]) -> bool:
        """Return whether these offers have not failed, and none of their donors has left.

        A whole vertex that dropped out keeps its edges, as its own chance becomes 0.
        """
        if self._has_failed(offers):
            return False
        return not any((offer.donor, offer.giver) in self.dropouts.donors for offer in offers)

    @property
    def tested_edges(self) -> list[int]:
        """The edges that have a test, in the order of their first rows in the results."""
        return list(self._tests_by_edge)

    def confirming(self, offer: Offer) -> Test:
        """Return the test to cite for an offer that passed.

        It is the last one that names the donor, or else the last of all.
        """
        # Of equals, `max` returns the first that it meets.
        return max(reversed(self.passes[offer]), key=lambda test: test.names_donor(offer))

    def evidence(self, offer: Offer) -> list[Place]:
        """Return the rows that allow an offer: its test, or else the checks on its two people."""
        if offer in self.passed:
            return [self.confirming(offer).row]
        return [self.checks.passed[person].row for person in sorted([offer.giver, offer.patient])]

    def cited(self, row: Place) -> str:
        """Return a row's place in short, with its sheet if its file has several of results."""
        tables = (reading.table for reading in self.readings)
        sheets = {table.cells.sheet for table in tables if table.name == row.file}
        return row.cited(with_sheet=len(sheets) > 1)

    def outcomes(
        self, wanted: OptionsByEdge | None = None, barred: OptionsByEdge | None = None
    ) -> Outcomes:
        """Return the state of every edge, with one choice of donors for each.

        Where the results leave a choice, it falls first on the options that are ``wanted``, and
        last on those that are ``barred``.
        """
        wanted = wanted or {}
        barred = barred or {}
        checks = self.checks

        chosen: dict[int, Option] = {}
        edges_in: dict[_State, list[int]] = {state: [] for state in get_args(_State)}
        edges_with_a_choice = self.offers.edges_with_a_choice(self.dropouts.donors)
        for edge in sorted({*self._tests_by_edge, *edges_with_a_choice}):
            state, option = self._choose(edge, wanted.get(edge, ()), barred.get(edge, ()))
            chosen[edge] = option
            edges_in[state].append(edge)

        # Every other edge has one option and no test, so only checks can have settled it.
        passed_by_checks = {
            edge: place for edge, place in checks.certain_edges().items() if edge not in chosen
        }
        known = EarlierOutcomes(
            passed=tuple(sorted([*edges_in["passed"], *passed_by_checks])),
            failed=tuple(edges_in["failed"]),
            pending=tuple(edges_in["pending"]),
            withdrawn=tuple(edges_in["withdrawn"]),
            dropped=checks.vertices(self.dropouts.vertices),
            checked=checks.vertices(checks.passed),
            awaited=checks.vertices(checks.open),
        )

        places = passed_by_checks
        for edge in edges_in["passed"] + edges_in["failed"] + edges_in["pending"]:
            if tests := self._tests_by_edge.get(edge):
                places[edge] = tests[0].place
            else:  # it passed by checks alone, so cite the check on one of its ends
                places[edge] = checks.passed[chosen[edge][0].giver].place
        return Outcomes(self.offers, chosen, known, places, self.warnings)

    def _choose(
        self, edge: int, wanted: Collection[Option], barred: Collection[Option]
    ) -> tuple[_State, Option]:
        """Return an edge's state, and the best of its options that has that state."""

        def weight_of(option: Option) -> float:
            return self.offers.worth(edge, option)[0]

        def merit(option: Option) -> tuple[bool, bool, bool, float]:
            """Rank by the user's lists, then by having any chance, and then by expected weight."""
            weight, chance = self.offers.worth(edge, option)
            untested = [offer for offer in option if offer not in self.passed]
            if 0 < len(untested) < len(option):  # one direction passed, so only the other can fail
                offer = untested[0]
                _, chance = self.offers.between(offer.giver, offer.patient)[offer]
            return option in wanted, option not in barred, chance > 0, weight * chance

        def pending_offers_then_merit(option: Option) -> tuple[int, tuple[bool, bool, bool, float]]:
            return len(self._pending.intersection(option)), merit(option)

        options = self.offers.options(edge)
        possible = [option for option in options if self._is_possible(option)]
        passed = [option for option in possible if self.passed.issuperset(option)]
        if not passed:
            passed = [option for option in possible if self._is_certain(edge, option)]

        if passed:
            return "passed", max(passed, key=weight_of)
        if pending := [option for option in possible if not self._pending.isdisjoint(option)]:
            return "pending", max(pending, key=pending_offers_then_merit)
        if possible:
            return "open", max(possible, key=merit)
        if failed := [option for option in options if self._has_failed(option)]:
            return "failed", failed[0]
        return "withdrawn", options[0]

    def _is_certain(self, edge: int, option: Option) -> bool:
        """Return whether an option needs no test: its p_e is 1, and both ends passed a check."""
        offer = option[0]  # a second offer would have the same two people
        if offer.giver not in self.checks.passed or offer.patient not in self.checks.passed:
            return False
        _, chance = self.offers.worth(edge, option)
        return chance == 1

    def half_confirmed(self) -> int:
        """Return how many exchanges passed in one direction, and could still in the other."""
        count = 0
        for edge in self._tests_by_edge:
            state, option = self._choose(edge, wanted=(), barred=())
            if state in ("open", "pending") and not self.passed.isdisjoint(option):
                count += 1
        return count

    def counts(self) -> OutcomeCounts:
        """Return how many tests passed, failed and have no outcome.

        An exchange counts once for its two directions, but again for each further donor.
        """
        total_passed = total_failed = total_untested = 0
        for edge, tests in self._tests_by_edge.items():
            # In a pool, the test of a whole exchange also has an offer of another edge.
            all_offers = (offer for test in tests for offer in test.offers)
            tested = {offer for offer in all_offers if self._edges_of([offer]) == {edge}}
            options = [option for option in self.offers.options(edge) if tested.issuperset(option)]

            passed_options = [option for option in options if self.passed.issuperset(option)]
            passed = _most_in_one_direction(offer for option in passed_options for offer in option)

            failed_alone = [offer for offer in tested if frozenset([offer]) in self._failed]
            failed = _most_in_one_direction(failed_alone)
            exchanges = [option for option in options if len(option) > 1]
            failed += sum(frozenset(exchange) in self._failed for exchange in exchanges)

            untested = _most_in_one_direction(tested & self._pending)
            if not (passed or failed or untested):  # as when only one direction has passed
                untested = 1

            total_passed += passed
            total_failed += failed
            total_untested += untested
        return OutcomeCounts(total_passed, total_failed, total_untested)


def _most_in_one_direction(offers: Iterable[Offer]) -> int:
    """Return how many different offers of one edge there are, in the direction that has more."""
    offers_by_giver = Counter(offer.giver for offer in set(offers))
    return max(offers_by_giver.values(), default=0)
