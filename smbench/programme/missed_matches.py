"""Telling the user why a matching is not larger.

These messages say that more could be matched, and nothing against what is proposed. So they are no
doubts, and ``--strict`` lets them pass. `best_confirmed` in `final_matching.py` is the caller.

The *ledger* holds the results of all files. An *offer* is one donor's kidney for one patient. An
*option* is here one choice of donors for an edge, with an offer for each direction. A *check* asks
whether one vertex is still in the programme.
"""

import logging
from collections.abc import Iterator

from smbench.base.errors import plural
from smbench.model.offers import Option
from smbench.model.terms import served_by, terms_of
from smbench.programme.results.ledger import Ledger, Outcomes
from smbench.programme.results.verdicts import Verdict

log = logging.getLogger("smbench")

_WARNING_BY_KIND = {
    "chains": (
        "a test of an altruist passed, but no chain is matched; add --chains with the most "
        "transplants in one"
    ),
    "cycles": (
        "the results confirm a cycle of three, but only two-way exchanges are matched; add "
        "--cycles 3"
    ),
}


def warnings_of_longer_exchanges(ledger: Ledger, *, chains_were_chosen: bool) -> Iterator[str]:
    """Yield a warning if the results confirm a chain or a cycle that the flags leave out.

    Only tests of single directions count, as those who test whole exchanges are not looking for
    longer cycles. ``chains_were_chosen`` says that the user gave ``--chains``, even as 0.
    """
    usable = []
    for test in ledger.tests:
        if test.verdict is Verdict.PASSED and len(test.offers) == 1:
            (offer,) = test.offers
            if not ledger.dropouts.rule_out(offer):
                usable.append(offer)

    for kind in ledger.offers.kinds_left_out(usable):
        if not (kind == "chains" and chains_were_chosen):
            yield _WARNING_BY_KIND[kind]


def warnings_of_zero_weights(
    outcomes: Outcomes, unmatched_vertices: set[int], matched_edges: set[int]
) -> Iterator[str]:
    """Yield a warning if an edge of weight 0 passed, and its patients are all unmatched."""
    graph = outcomes.graph
    served = served_by(graph)
    passed_over = []
    for edge in outcomes.known.passed:
        if graph.weight[edge] != 0 or edge in matched_edges:
            continue
        if unmatched_vertices.issuperset(served[:, edge].tolist()):
            passed_over.append(edge)

    if passed_over:
        yield (
            f"{plural(len(passed_over), 'test')} passed with weight 0, first at "
            f"{outcomes.places[passed_over[0]]}; what adds no weight is not proposed, so raise its "
            "score if it is wanted"
        )


def note_missing_tests(ledger: Ledger, outcomes: Outcomes, proposed: list[Option]) -> None:
    """Log notes of the exchanges that still wait for a test, and of matches that had none."""
    if half_confirmed := ledger.half_confirmed():
        exchanges = plural(half_confirmed, "exchange")
        log.info("%s passed in one direction only, and cannot be matched yet", exchanges)

    if untested := sum(not ledger.passed.issuperset(option) for option in proposed):
        matches = plural(untested, terms_of(outcomes.graph).match)
        log.info("%s had no test, but only checks on both people", matches)

    has_only_checks = ledger.checks.passed and not ledger.tests
    if has_only_checks and not (outcomes.graph.p_edge == 1).any():
        log.info(
            "checks alone confirm nothing here; give the results of tests too, or --pe 1 if none "
            "can fail"
        )
