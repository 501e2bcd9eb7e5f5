"""Finding the matching to propose, once the results are in.

It is a matching of the edges that the results *confirm*: those that passed a test, and those of
p_e 1 whose two people passed their checks. `match_rules.py` chooses it, by default as the heaviest.
Before it is handed out, `audit.py` checks it against the rows once more, and `review/reviewer.py`
looks for doubts. `smbench.match` calls `best_confirmed`.

A *check* asks whether one vertex is still in the programme. The *ledger* holds the results of all
files. An *offer* is one donor's kidney for one patient. An *option* is here one choice of donors
for an edge, with an offer for each direction.
"""

import logging
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Ints
from smbench.model.graph import Graph
from smbench.model.offers import Offer, Option
from smbench.model.terms import TWO_WAY, Terms, terms_of
from smbench.programme.audit import audit_matching
from smbench.programme.match_rules import MatchRules
from smbench.programme.missed_matches import (
    note_missing_tests,
    warnings_of_longer_exchanges,
    warnings_of_zero_weights,
)
from smbench.programme.plans import pairs_of
from smbench.programme.results.ledger import Ledger
from smbench.programme.results.people import People
from smbench.programme.review.reviewer import Reviewer
from smbench.programme.review.unused_cells import SourceRow

log = logging.getLogger("smbench")

DEFAULT_RULES = "confirmed"


class Confirmed(NamedTuple):
    """A proposed transplant, with the row of results that allows it.

    `match` gives these in ``Match.transplants``.

    Example:
        >>> import smbench
        >>> from pathlib import Path
        >>> _ = Path("swaps.csv").write_text("source,target\\nAsh,Bay\\n")
        >>> _ = Path("lab.csv").write_text("source,target,outcome\\nAsh,Bay,pass\\n")
        >>> first, second = smbench.match("swaps.csv", "lab.csv").transplants
        >>> first.exchange, first.donor_pair, first.patient, first.evidence
        ('pair 1', 'Ash', 'Bay', 'lab.csv:2')
    """

    exchange: str
    """The exchange that it is part of, such as ``pair 1``, ``cycle 2`` or ``chain 1``."""
    donor: str
    """The donor's own id. It is empty if the graph names no donors."""
    donor_pair: str
    """The label of the donor's vertex."""
    patient: str
    """The label of the vertex that receives."""
    evidence: str
    """The file and the row, as in ``passed.csv:3``.

    An edge that needed no test has the rows of the checks on its two people.
    """


@dataclass(frozen=True)
class Match:
    """The rules' matching among the edges that the results confirm, as `match` returns it.

    Example:
        >>> import smbench
        >>> from pathlib import Path
        >>> _ = Path("swaps.csv").write_text("source,target,weight\\nAsh,Bay,2\\nBay,Cob,3\\n")
        >>> _ = Path("lab.csv").write_text("source,target,outcome\\nAsh,Bay,pass\\nBay,Cob,fail\\n")
        >>> match = smbench.match("swaps.csv", "lab.csv")
        >>> match.pairs, match.value, match.unmatched
        ([('Ash', 'Bay')], 2.0, ['Cob'])
        >>> match.passed, match.failed, match.untested
        (1, 1, 0)
    """

    value: float
    """The total weight of the matching."""
    pairs: list[tuple[Hashable, Hashable]]
    """The labels of each matched edge's ends. In a pool: the donor's vertex, and the patient."""
    weights: list[float]
    """The weight of each of ``pairs``."""
    passed: int
    """How many tests passed. The two directions of an exchange count as one test."""
    failed: int
    """How many tests failed."""
    untested: int
    """How many tests in the results have no outcome yet."""
    dropped: list[Hashable]
    """The labels of the vertices that dropped out, or lost all their donors."""
    warnings: list[str] = field(default_factory=list)
    """The doubts about the files, and then any reasons why more could be matched."""
    cycles: list[list[Hashable]] = field(default_factory=list)
    """In a pool, the labels of each cycle. Each gives to the next, and the last to the first."""
    chains: list[list[Hashable]] = field(default_factory=list)
    """In a pool, the labels of each chain, starting with its altruist."""
    unmatched: list[Hashable] = field(default_factory=list)
    """The labels of the vertices that are neither matched nor dropped."""
    donors: list[tuple[str, ...]] = field(default_factory=list)
    """For each of ``pairs``, its donor, or in a two-way graph the donors of its two ends.

    It is empty if the graph names no donors.
    """
    dropped_donors: list[str] = field(default_factory=list)
    """The ids of the donors who dropped out alone."""
    set_aside: int = 0
    """How many rows were not used, as they are about people or arcs that are not in the pool."""
    proved: bool = True
    """Whether the matching is proved best. It is false if the time limit ran out first.

    Under other ``rules`` than the default, best means by their ``criteria``. It is then true only
    if they are declared ``exact``, as ``ranked`` and ``uk`` are.
    """
    bound: float = 0.0
    """A weight that no matching of the confirmed edges exceeds."""
    transplants: list[Confirmed] = field(default_factory=list)
    """The transplants in the order of ``pairs``: one for each in a pool, and otherwise two."""
    terms: Terms = field(default=TWO_WAY, repr=False)
    """The words and column names for this kind of graph, such as "edge" or "arc"."""
    checked: list[Hashable] = field(default_factory=list)
    """The labels of the vertices that passed a check, and have not dropped out."""
    unused: list[list[SourceRow]] = field(default_factory=list)
    """For each of ``transplants``, its rows in the files, with every cell that was not used.

    That includes the cells of ignored columns.
    """
    rules: str = DEFAULT_RULES
    """The SPEC of the rules that chose the matching. The default ones take the heaviest."""
    criteria: dict[str, float] = field(default_factory=dict)
    """The matching's value by each criterion of the rules, the most important first.

    It is empty if the rules name none.
    """

    def transplants_by_pair(self) -> list[list[Confirmed]]:
        """Return the transplants, grouped by the matched edge that they belong to.

        Returns:
            A list for each of ``pairs``, with one transplant in a pool and otherwise two.

        Example:
            >>> import smbench
            >>> from pathlib import Path
            >>> _ = Path("swaps.csv").write_text("source,target\\nAsh,Bay\\n")
            >>> _ = Path("lab.csv").write_text("source,target,outcome\\nAsh,Bay,pass\\n")
            >>> match = smbench.match("swaps.csv", "lab.csv")
            >>> [[one.patient for one in pair] for pair in match.transplants_by_pair()]
            [['Bay', 'Ash']]
        """
        # `terms.donors` names a column of donors for each direction of an edge: one or two.
        size = len(self.terms.donors)
        starts = range(0, len(self.transplants), size)
        return [self.transplants[start : start + size] for start in starts]


def best_confirmed(
    ledger: Ledger,
    people: People,
    reviewer: Reviewer,
    rules: MatchRules,
    time_limit: float | None,
    *,
    chains_were_chosen: bool,
) -> Match:
    """Return the best matching that the results confirm, and log its warnings.

    Args:
        ledger: All results.
        people: The pool's names.
        reviewer: Looks for doubts, and raises `StrictRefusal` for any if it is strict.
        rules: Choose among the confirmed edges.
        time_limit: The most seconds for the solver, or None for no limit.
        chains_were_chosen: Whether the user gave ``--chains``, and so needs no warning of chains.
    """
    outcomes = ledger.outcomes()
    graph = outcomes.graph
    choice = rules.choose(ledger, outcomes, time_limit)
    best = choice.matching

    # Only a pool's matching has `exchanges`, each with its arcs in the order of giving.
    cycle_arcs = [arcs for arcs in best.exchanges if _is_cycle(graph, arcs)]
    chain_arcs = [arcs for arcs in best.exchanges if not _is_cycle(graph, arcs)]
    exchange_arcs = cycle_arcs + chain_arcs
    edges = np.concatenate(exchange_arcs or [best.edges])
    unmatched = _unmatched_vertices(graph, edges, outcomes.known.dropped)
    proposed = [outcomes.option(edge) for edge in edges.tolist()]

    _audit(graph, edges, proposed, ledger)
    review = reviewer.review(ledger, people, proposed)

    # These warnings say why more could have been matched.
    missed = list(warnings_of_longer_exchanges(ledger, chains_were_chosen=chains_were_chosen))
    if rules.are_default:  # other rules need not go by weight
        missed += warnings_of_zero_weights(outcomes, set(unmatched.tolist()), set(edges.tolist()))
    missed += choice.warnings
    for warning in missed:
        log.warning("%s", warning)
    note_missing_tests(ledger, outcomes, proposed)

    transplants = []
    exchange_names = _exchange_names(cycle_arcs, chain_arcs, len(edges))
    for exchange, option in zip(exchange_names, proposed, strict=True):
        transplants += [_with_evidence(exchange, offer, ledger) for offer in option]

    counts = ledger.counts()
    labels = ledger.offers.people
    return Match(
        value=best.value,
        pairs=pairs_of(graph, edges),
        weights=graph.weight[edges].tolist(),
        passed=counts.passed,
        failed=counts.failed,
        untested=counts.untested,
        dropped=[labels[person] for person in sorted(ledger.dropouts.vertices)],
        warnings=[*review.warnings, *missed],
        cycles=[_labels_along(graph, arcs)[:-1] for arcs in cycle_arcs],
        chains=[_labels_along(graph, arcs) for arcs in chain_arcs],
        unmatched=[graph.labels[vertex] for vertex in unmatched],
        donors=outcomes.donors_of(edges.tolist()),
        dropped_donors=sorted(name for name, _ in ledger.dropouts.donors),
        set_aside=len(ledger.set_aside),
        proved=choice.proved,
        bound=choice.bound,
        transplants=transplants,
        terms=terms_of(graph),
        checked=[labels[person] for person in sorted(ledger.checks.passed)],
        unused=review.rows,
        rules=rules.spec,
        criteria=choice.criteria,
    )


def _is_cycle(graph: Graph, arcs: Ints) -> bool:
    return bool(graph.u[arcs[0]] == graph.v[arcs[-1]])


def _labels_along(graph: Graph, arcs: Ints) -> list[Hashable]:
    """Return the first giver and then each patient. So a cycle ends with its first label again."""
    vertices = graph.u[arcs[0]], *graph.v[arcs]
    return [graph.labels[vertex] for vertex in vertices]


def _unmatched_vertices(graph: Graph, edges: Ints, dropped: tuple[int, ...]) -> Ints:
    matched_or_dropped = np.concatenate([graph.u[edges], graph.v[edges], np.array(dropped, int)])
    return np.setdiff1d(np.arange(graph.n), matched_or_dropped)


def _audit(graph: Graph, edges: Ints, proposed: list[Option], ledger: Ledger) -> None:
    """Hand the offers of the matched edges to the last check, which raises if one is wrong."""
    offers: list[Offer] = []
    certain: list[Offer] = []
    for edge, option in zip(edges, proposed, strict=True):
        offers += option
        if graph.p_edge[edge] == 1:
            certain += option
    audit_matching(offers, certain, ledger)


def _exchange_names(cycle_arcs: list[Ints], chain_arcs: list[Ints], edge_count: int) -> list[str]:
    """Return for each matched edge the name of its exchange, such as ``cycle 2``."""
    if not cycle_arcs and not chain_arcs:
        return [f"pair {number}" for number in range(1, edge_count + 1)]
    names = []
    for number, arcs in enumerate(cycle_arcs, 1):
        names += [f"cycle {number}"] * len(arcs)
    for number, arcs in enumerate(chain_arcs, 1):
        names += [f"chain {number}"] * len(arcs)
    return names


def _with_evidence(exchange: str, offer: Offer, ledger: Ledger) -> Confirmed:
    labels = ledger.offers.people
    return Confirmed(
        exchange=exchange,
        donor=offer.donor,
        donor_pair=str(labels[offer.giver]),
        patient=str(labels[offer.patient]),
        evidence="; ".join(map(ledger.cited, ledger.evidence(offer))),
    )
