"""The matching, once the results are in."""

import logging
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from smbench.base.errors import plural
from smbench.kernels.packing.clock import limiting
from smbench.model.offers import Offer, Option
from smbench.model.terms import TWO_WAY, Terms, served_by, terms_of
from smbench.problem.problem import Problem
from smbench.programme.audit import Transplant, faults_of
from smbench.programme.plans import pairs_of
from smbench.programme.results.ledger import Ledger, Outcomes
from smbench.programme.results.outcome_words import Verdict
from smbench.programme.results.people import People
from smbench.programme.review.reviewer import Reviewer
from smbench.programme.review.unused_cells import SourceRow

log = logging.getLogger("smbench")

_LEFT_OUT = {
    "chains": "a test of an altruist passed, but no chain is matched; add --chains with the most transplants in one",
    "cycles": "the results confirm a cycle of three, but only two-way exchanges are matched; add --cycles 3",
}


class Confirmed(NamedTuple):
    """A proposed transplant, with the row of results that allows it."""

    exchange: str
    """Such as ``pair 1``, ``cycle 2`` or ``chain 1``."""
    donor: str
    """Empty if the graph names no donors."""
    donor_pair: str
    """The donor's vertex."""
    patient: str
    evidence: str
    """The file and the row, as in ``passed.csv:3``. An edge that needed no test has the checks on its two people."""


@dataclass(frozen=True)
class Match:
    """The best matching among the confirmed edges."""

    value: float
    pairs: list[tuple[Hashable, Hashable]]
    weights: list[float]
    passed: int
    failed: int
    untested: int
    dropped: list[Hashable]
    warnings: list[str] = field(default_factory=list)
    cycles: list[list[Hashable]] = field(default_factory=list)
    """In a pool: each gives to the next, and the last to the first. `pairs` are then donors and patients."""
    chains: list[list[Hashable]] = field(default_factory=list)
    """Each starts with its altruist."""
    unmatched: list[Hashable] = field(default_factory=list)
    """Those who are neither matched nor dropped."""
    donors: list[tuple[str, ...]] = field(default_factory=list)
    """If the graph names donors: for each of `pairs` its donor, or in a two-way graph the donors of its two ends."""
    dropped_donors: list[str] = field(default_factory=list)
    set_aside: int = 0
    """The rows about people or arcs that are not in the pool."""
    proved: bool = True
    """False if the time limit ran out first."""
    bound: float = 0.0
    """No matching of the confirmed edges weighs more."""
    transplants: list[Confirmed] = field(default_factory=list)
    """In the order of `pairs`: one for each in a pool, and two for each in a two-way graph."""
    terms: Terms = field(default=TWO_WAY, repr=False)
    checked: list[Hashable] = field(default_factory=list)
    """Those who passed a check, and have not dropped out since."""
    unused: list[list[SourceRow]] = field(default_factory=list)
    """For each of `transplants`, its rows in the files with every cell that was not used, even in an ignored column."""

    def transplants_by_pair(self) -> list[list[Confirmed]]:
        size = len(self.terms.donors)
        return [
            self.transplants[start : start + size]
            for start in range(0, len(self.transplants), size)
        ]


def best_confirmed(
    ledger: Ledger,
    people: People,
    reviewer: Reviewer,
    time_limit: float | None,
    *,
    chains_were_chosen: bool,
) -> Match:
    outcomes, dropouts = ledger.outcomes(), ledger.dropouts
    graph, gone = outcomes.graph, outcomes.known.dropped
    with limiting(time_limit):
        best = Problem(graph).after(outcomes.known).confirmed()
    parts = sorted(
        best.exchanges, key=lambda arcs: bool(graph.u[arcs[0]] != graph.v[arcs[-1]])
    )  # cycles first
    edges = np.concatenate(parts or [best.edges])
    paths = [
        [graph.labels[vertex] for vertex in (graph.u[arcs[0]], *graph.v[arcs])] for arcs in parts
    ]
    idle = np.setdiff1d(
        np.arange(graph.n), np.concatenate([graph.u[edges], graph.v[edges], np.array(gone, int)])
    )
    proposed = [outcomes.option(edge) for edge in edges.tolist()]
    sure = [option for edge, option in zip(edges, proposed, strict=True) if graph.p_edge[edge] == 1]
    _audit(
        [offer for option in proposed for offer in option],
        [offer for one in sure for offer in one],
        ledger,
    )
    review = reviewer.review(ledger, people, proposed)
    # These say that a better matching may exist, and nothing against this one.
    missed = [
        _LEFT_OUT[kind]
        for kind in _left_out(ledger)
        if not (kind == "chains" and chains_were_chosen)
    ]
    missed += _worthless(outcomes, set(idle.tolist()), set(edges.tolist()))
    if not best.proved:
        missed.append(
            f"time ran out, so this matching is not proved best; one may weigh up to {best.bound:,.12g}"
        )
    for warning in missed:
        log.warning("%s", warning)
    _note_what_lacks_a_test(ledger, outcomes, proposed)
    cycles = [path[:-1] for path in paths if path[0] == path[-1]]
    chains = [path for path in paths if path[0] != path[-1]]
    exchanges = [f"cycle {n}" for n, cycle in enumerate(cycles, 1) for _ in cycle]
    exchanges += [f"chain {n}" for n, chain in enumerate(chains, 1) for _ in chain[1:]]
    named = zip(exchanges or [f"pair {n + 1}" for n in range(len(edges))], proposed, strict=True)
    return Match(
        best.value,
        pairs_of(graph, edges),
        graph.weight[edges].tolist(),
        *ledger.counts(),
        dropped=[ledger.offers.people[person] for person in sorted(dropouts.vertices)],
        warnings=[*review.warnings, *missed],
        cycles=cycles,
        chains=chains,
        unmatched=[graph.labels[vertex] for vertex in idle],
        donors=outcomes.donors_of(edges.tolist()),
        dropped_donors=sorted(name for name, _ in dropouts.donors),
        proved=best.proved,
        bound=best.bound or best.value,
        set_aside=len(ledger.set_aside),
        transplants=[
            _confirmed(exchange, offer, ledger) for exchange, option in named for offer in option
        ],
        terms=terms_of(graph),
        checked=[ledger.offers.people[person] for person in sorted(ledger.checks.passed)],
        unused=review.rows,
    )


def _note_what_lacks_a_test(ledger: Ledger, outcomes: Outcomes, proposed: list[Option]) -> None:
    if halves := ledger.half_confirmed():
        log.info(
            "%s passed in one direction only, and cannot be matched yet", plural(halves, "exchange")
        )
    if count := sum(not ledger.passed.issuperset(option) for option in proposed):
        log.info(
            "%s had no test, but only checks on both people",
            plural(count, terms_of(outcomes.graph).match),
        )
    if ledger.checks.passed and not ledger.tests and not (outcomes.graph.p_edge == 1).any():
        log.info(
            "checks alone confirm nothing here; give the results of tests too, or --pe 1 if none can fail"
        )


def _confirmed(exchange: str, offer: Offer, ledger: Ledger) -> Confirmed:
    labels = ledger.offers.people
    evidence = "; ".join(map(ledger.cited, ledger.evidence(offer)))
    return Confirmed(
        exchange, offer.donor, str(labels[offer.giver]), str(labels[offer.patient]), evidence
    )


def _worthless(outcomes: Outcomes, idle: set[int], matched: set[int]) -> Iterator[str]:
    graph, served = outcomes.graph, served_by(outcomes.graph)
    zeros = [
        edge for edge in outcomes.known.passed if graph.weight[edge] == 0 and edge not in matched
    ]
    if free := [edge for edge in zeros if idle.issuperset(served[:, edge].tolist())]:
        yield (
            f"{plural(len(free), 'test')} passed with weight 0, first at {outcomes.places[free[0]]}; what adds no "
            "weight is not proposed, so raise its score if it is wanted"
        )


def _left_out(ledger: Ledger) -> list[str]:
    """Those who test whole exchanges are not looking for longer cycles."""
    single = (
        test.offers
        for test in ledger.tests
        if test.verdict is Verdict.PASSED and len(test.offers) == 1
    )
    return ledger.offers.kinds_left_out(
        [offer for (offer,) in single if not ledger.dropouts.stop(offer)]
    )


def _audit(proposed: list[Offer], sure: list[Offer], ledger: Ledger) -> None:
    """``sure`` are those of the proposed whose p_e is 1."""
    names = [str(label) for label in ledger.offers.people]

    def named(offers: Iterable[Offer]) -> list[Transplant]:
        return [
            Transplant(names[offer.giver], offer.donor, names[offer.patient]) for offer in offers
        ]

    passed = {
        one for test in ledger.tests if test.verdict is Verdict.PASSED for one in named(test.offers)
    }
    seen = {
        names[one.person]
        for each in ledger.readings
        for one in each.sightings
        if one.verdict is Verdict.PASSED
    }
    passed |= {one for one in named(sure) if {one.giver, one.patient} <= seen}
    failed = [named(test.offers) for test in ledger.tests if test.verdict is Verdict.FAILED]
    dropped: set[tuple[str, str | None]] = {
        (names[vertex], None) for vertex in ledger.dropouts.vertices
    }
    dropped |= {(names[vertex], donor) for donor, vertex in ledger.dropouts.donors}
    altruists = {names[vertex] for vertex in ledger.offers.altruists}
    if faults := faults_of(named(proposed), passed, failed, dropped, altruists):
        raise RuntimeError(
            f"the matching failed smbench's own last check, so none is given: {faults[0]}"
        )
