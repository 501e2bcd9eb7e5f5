"""The matching, once the results are in."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np

from smbench.matching.solve import maximum_matching
from smbench.model.graph import Graph
from smbench.planning.labels import Labels
from smbench.planning.outcomes import Outcomes
from smbench.planning.plans import pairs_of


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


def best_confirmed(graph: Graph, plan: Outcomes, dropped: Iterable[Hashable]) -> Match:
    labels, gone = Labels(graph), set(plan.dropped)
    for text in map(str, dropped):
        names = [text] if labels.has(text.strip()) else text.split(",")
        gone.update(labels.find(name.strip()) for name in names)
    passed = np.array(sorted(edge for edge, exists in plan.results.items() if exists), np.int64)
    usable = passed[~(np.isin(graph.u[passed], list(gone)) | np.isin(graph.v[passed], list(gone)))]
    best = maximum_matching(graph, usable)
    return Match(
        value=best.value,
        pairs=pairs_of(graph, best.edges),
        weights=graph.weight[best.edges].tolist(),
        passed=len(passed),
        failed=len(plan.results) - len(passed),
        untested=len(plan.planned) - len(plan.results),
        dropped=[graph.labels[vertex] for vertex in sorted(gone)],
        warnings=[*graph.warnings, *plan.warnings],
    )
