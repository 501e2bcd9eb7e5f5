"""What the next round of tests starts from: earlier outcomes, and the pairs that must or must not be tested."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from smbench.errors import InputError
from smbench.evaluation.optimum import maximum_matching
from smbench.matching.gains import edge_gains
from smbench.model.evidence import posterior
from smbench.model.graph import Graph, Ints
from smbench.model.limits import Limits, breach
from smbench.model.pool import Pool
from smbench.planning.outcomes import Outcomes, read_plan
from smbench.seeds import generator_of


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
            for end in {int(graph.u[edge]), int(graph.v[edge])} & known.dropped:
                raise InputError(f"{place}: this pair must be tested, but {graph.labels[end]!r} dropped out")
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

    def remainder(self, seed: int) -> tuple[Graph, Ints]:
        """For a sparsifier that knows nothing of rounds: a graph of what is left to test, and its edges' ids here.

        An edge weighs what it would add to the settled ones. A pool keeps those, as cycles need them, and loses
        the vertices that they already match.
        """
        graph, settled = self.graph, self.limits.settled
        ids = self.limits.fitting(graph, [])
        ids, weight = ids[graph.p_realized[ids] > 0], graph.weight
        if isinstance(graph, Pool):
            ids, sure = np.union1d(ids, settled), maximum_matching(graph, settled[graph.p_realized[settled] == 1]).edges
            served = graph.degrees(sure) > 0
            ids = ids[~(served[graph.u[ids]] | served[graph.v[ids]])]
            caps = {"altruists": graph.altruists, "cycles": graph.cycles, "chains": graph.chains}
            fields = graph.u[ids], graph.v[ids], weight[ids], graph.p_edge[ids], graph.p_vertex, graph.labels
            return Pool(graph.n, *fields, **caps, name=graph.name), ids  # type: ignore[arg-type]
        if len(settled):
            gains = np.nan_to_num(edge_gains(graph, settled, generator_of(seed, "remainder")))
            weight = np.minimum(gains / np.maximum(graph.p_realized, 1e-12), weight) + 1e-4 * weight
        fields = graph.u[ids], graph.v[ids], weight[ids], graph.p_edge[ids], graph.p_vertex, graph.labels
        return Graph(graph.n, *fields, name=graph.name), ids


def _places(graph: Graph, paths: Sequence[str | Path], encoding: str | None) -> dict[int, str]:
    plans = [read_plan(graph, path, outcomes=False, encoding=encoding, quiet=True) for path in paths]
    return {edge: place for plan in plans for edge, place in plan.places.items()}
