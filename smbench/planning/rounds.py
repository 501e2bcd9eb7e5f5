"""What the next round of tests starts from: earlier outcomes, and the pairs that must or must not be tested."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from smbench.errors import InputError
from smbench.failures.evidence import posterior
from smbench.model.graph import Graph
from smbench.model.limits import Limits, breach
from smbench.planning.outcomes import Outcomes, read_plan


@dataclass(frozen=True)
class Round:
    graph: Graph
    """The posterior, in which what may not be tested has chance 0."""
    limits: Limits

    @staticmethod
    def of(
        graph: Graph,
        limits: Limits,
        known: Outcomes,
        must: Sequence[str | Path],
        never: Sequence[str | Path],
        encoding: str | None,
    ) -> "Round":
        wanted, barred = (_places(graph, paths, encoding) for paths in (must, never))
        spent: list[int] = []
        for edge, place in wanted.items():
            if edge in barred:
                raise InputError(f"{place}: this pair must be tested, but {barred[edge]} says never")
            if edge in known.places:
                raise InputError(f"{place}: this pair must be tested, but already was, at {known.places[edge]}")
            if gone := {int(graph.u[edge]), int(graph.v[edge])} & known.dropped:
                raise InputError(f"{place}: this pair must be tested, but {graph.labels[min(gone)]!r} dropped out")
            spent.append(edge)
            if fault := breach(limits, graph, len(spent), graph.degrees(spent)):
                raise InputError(f"{place}: with this pair of --must, {fault}")
        after = posterior(graph, known.passed, known.failed, sorted(known.dropped))
        chances = after.p_edge.copy()
        chances[[edge for edge in barred if edge not in known.places]] = 0
        given = tuple(known.passed + known.pending)
        return Round(
            after.replace(p_edge=chances), Limits(limits.degree, limits.queries, given=given, spent=tuple(spent))
        )


def _places(graph: Graph, paths: Sequence[str | Path], encoding: str | None) -> dict[int, str]:
    plans = [read_plan(graph, path, outcomes=False, encoding=encoding, quiet=True) for path in paths]
    return {edge: place for plan in plans for edge, place in plan.places.items()}
