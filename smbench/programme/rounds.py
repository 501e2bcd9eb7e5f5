"""What the next round of tests starts from: earlier outcomes, and the pairs that must or must not be tested."""

from dataclasses import dataclass

from smbench.base.errors import InputError
from smbench.model.graph import Graph
from smbench.model.limits import Limits, breach
from smbench.problem.truths.evidence import posterior, without_edges
from smbench.programme.outcomes import TestList
from smbench.programme.results.ledger import Ledger, Outcomes


@dataclass(frozen=True)
class Round:
    outcomes: Outcomes
    graph: Graph
    """The posterior, in which what may not be tested has chance 0."""
    limits: Limits

    @staticmethod
    def of(ledger: Ledger, limits: Limits, must: TestList, never: TestList) -> "Round":
        allowed = {e: [one for one in own if one not in never.options.get(e, ())] for e, own in must.options.items()}
        outcomes = ledger.outcomes(allowed, never.options)
        graph, known, spent = outcomes.graph, outcomes.known, []
        for edge, place in must.places.items():
            if not allowed[edge]:
                raise InputError(f"{place}: this pair must be tested, but {never.places[edge]} says never")
            if edge in outcomes.places:
                raise InputError(f"{place}: this pair must be tested, but already was, at {outcomes.places[edge]}")
            if gone := {int(graph.u[edge]), int(graph.v[edge])} & set(known.dropped):
                raise InputError(f"{place}: this pair must be tested, but {graph.labels[min(gone)]!r} dropped out")
            if edge in known.withdrawn or outcomes.option(edge) not in allowed[edge]:
                raise InputError(f"{place}: this pair must be tested, but its donor has failed or dropped out")
            spent.append(edge)
            if fault := breach(limits, graph, len(spent), graph.degrees(spent)):
                raise InputError(f"{place}: with this pair of --must, {fault}")
        barred = [e for e, own in never.options.items() if e not in outcomes.places and outcomes.option(e) in own]
        after = without_edges(posterior(graph, known.passed, known.failed, known.dropped), [*barred, *known.withdrawn])
        given = known.passed + known.pending
        return Round(outcomes, after, Limits(limits.degree, limits.queries, given=given, spent=tuple(spent)))
