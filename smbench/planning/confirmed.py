"""The matching, once the results are in."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np

from smbench.evaluation.optimum import maximum_matching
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
    cycles: list[list[Hashable]] = field(default_factory=list)
    """In a pool: each gives to the next, and the last to the first. `pairs` are then donors and patients."""
    chains: list[list[Hashable]] = field(default_factory=list)
    """Each starts with its altruist."""


def best_confirmed(graph: Graph, plan: Outcomes, dropped: Iterable[Hashable]) -> Match:
    labels, gone = Labels(graph), set(plan.dropped)
    for text in map(str, dropped):
        names = [text] if labels.has(text.strip()) else text.split(",")
        gone.update(labels.find(name.strip()) for name in names)
    passed = np.array(sorted(edge for edge, exists in plan.results.items() if exists), np.int64)
    usable = passed[~(np.isin(graph.u[passed], list(gone)) | np.isin(graph.v[passed], list(gone)))]
    best = maximum_matching(graph, usable)
    edges = np.concatenate([best.edges[:0], *best.exchanges]) if graph.directed else best.edges
    paths = [[graph.labels[vertex] for vertex in (graph.u[arcs[0]], *graph.v[arcs])] for arcs in best.exchanges]
    return Match(
        cycles=[path[:-1] for path in paths if path[0] == path[-1]],
        chains=[path for path in paths if path[0] != path[-1]],
        value=best.value,
        pairs=pairs_of(graph, edges),
        weights=graph.weight[edges].tolist(),
        passed=len(passed),
        failed=len(plan.results) - len(passed),
        untested=len(plan.planned) - len(plan.results),
        dropped=[graph.labels[vertex] for vertex in sorted(gone)],
        warnings=[*graph.warnings, *plan.warnings],
    )
