"""What the next round of tests starts from: earlier outcomes, and the pairs that must or must not be tested."""

from dataclasses import dataclass

from smbench.base.errors import InputError
from smbench.model.limits import Limits, breach
from smbench.problem.problem import Problem
from smbench.programme.results.ledger import Ledger, Outcomes
from smbench.programme.results.outcomes import TestList


@dataclass(frozen=True)
class Round:
    outcomes: Outcomes
    must: tuple[int, ...]
    never: tuple[int, ...]

    @staticmethod
    def of(ledger: Ledger, limits: Limits, must: TestList, never: TestList) -> "Round":
        allowed = {
            e: [one for one in own if one not in never.options.get(e, ())]
            for e, own in must.options.items()
        }
        outcomes = ledger.outcomes(allowed, never.options)
        graph, known, spent = outcomes.graph, outcomes.known, []
        limits = Problem(graph).after(known).limits(limits)  # with those who are paid for
        for edge, place in must.places.items():
            if not allowed[edge]:
                raise InputError(
                    f"{place}: this pair must be tested, but {never.places[edge]} says never"
                )
            if edge in outcomes.places:
                raise InputError(
                    f"{place}: this pair must be tested, but already was, at {outcomes.places[edge]}"
                )
            if gone := {int(graph.u[edge]), int(graph.v[edge])} & set(known.dropped):
                raise InputError(
                    f"{place}: this pair must be tested, but {graph.labels[min(gone)]!r} dropped out"
                )
            if edge in known.withdrawn or outcomes.option(edge) not in allowed[edge]:
                raise InputError(
                    f"{place}: this pair must be tested, but its donor has failed or dropped out"
                )
            spent.append(edge)
            if fault := breach(limits, graph, spent):
                raise InputError(f"{place}: with this pair of --must, {fault}")
        barred = [
            e
            for e, own in never.options.items()
            if e not in outcomes.places and outcomes.option(e) in own
        ]
        return Round(outcomes, tuple(spent), tuple(barred))
