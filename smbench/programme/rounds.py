"""What the next round of tests starts from: earlier results, and tests demanded or barred.

The user may list tests that must be in the plan, with ``--must``, and tests that must not, with
``--never``. A row that names a donor holds for that donor alone, so the lists also steer which
donors each edge gets. `sparsify` makes a `Round`, which refuses any contradiction among all this,
and hands it to the `Planner` of `next_round.py`.

The *ledger* holds the results of all files. An *option* is here one choice of donors for an edge.
"""

from dataclasses import dataclass

from smbench.base.errors import InputError
from smbench.model.limits import Limits, breach
from smbench.model.offers import Option
from smbench.problem.problem import Problem
from smbench.programme.results.ledger import Ledger, Outcomes
from smbench.programme.results.outcomes import TestList


@dataclass(frozen=True)
class Round:
    """The start of one round of tests."""

    outcomes: Outcomes
    """The earlier results, with the donors chosen for this round."""
    must: tuple[int, ...]
    """The edges that have to be in the plan, in the order of their rows."""
    never: tuple[int, ...]
    """The edges without a result that must not be in it, as their chosen donors are barred."""

    @staticmethod
    def of(ledger: Ledger, limits: Limits, must: TestList, never: TestList) -> "Round":
        """Return the round that follows some results, under the two lists of tests.

        Raises:
            InputError: If a test of ``must`` cannot be made, or breaks the limits.
        """
        allowed = {}  # by edge of `must`, its options that `never` does not bar
        for edge, options in must.options.items():
            barred_options = never.options.get(edge, ())
            allowed[edge] = [option for option in options if option not in barred_options]
        outcomes = ledger.outcomes(allowed, never.options)

        graph = outcomes.graph
        # The limits must know whom earlier rounds have paid for, as those people cost nothing now.
        limits = Problem(graph).after(outcomes.known).limits(limits)
        required = []
        for edge, place in must.places.items():
            if obstacle := _obstacle_to_test(edge, allowed[edge], outcomes, never):
                raise InputError(f"{place}: this pair must be tested, but {obstacle}")
            required.append(edge)
            if fault := breach(limits, graph, required):
                raise InputError(f"{place}: with this pair of --must, {fault}")

        # `outcomes.places` has the edges that passed, failed or are being tested.
        barred = [
            edge
            for edge, options in never.options.items()
            if edge not in outcomes.places and outcomes.option(edge) in options
        ]
        return Round(outcomes, tuple(required), tuple(barred))


def _obstacle_to_test(
    edge: int, allowed: list[Option], outcomes: Outcomes, never: TestList
) -> str | None:
    """Return why an edge cannot be tested with any ``allowed`` option, or None if it can."""
    if not allowed:
        return f"{never.places[edge]} says never"
    if edge in outcomes.places:
        return f"already was, at {outcomes.places[edge]}"

    graph = outcomes.graph
    known = outcomes.known
    ends = {int(graph.u[edge]), int(graph.v[edge])}
    if dropped_ends := ends & set(known.dropped):
        return f"{graph.labels[min(dropped_ends)]!r} dropped out"
    if edge in known.withdrawn or outcomes.option(edge) not in allowed:
        return "its donor has failed or dropped out"
    return None
