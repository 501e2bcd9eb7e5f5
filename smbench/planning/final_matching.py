"""The matching, once the results are in."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from smbench.files.results import is_only_table, tables_in
from smbench.files.writing import write_table
from smbench.model.graph import Graph
from smbench.model.terms import POOL, TWO_WAY, Terms
from smbench.planning.labels import Labels
from smbench.planning.outcomes import Outcomes
from smbench.planning.plans import pairs_of
from smbench.solvers.selection import maximum_matching

_COLUMNS = ("weight", "status")  # after the two ends
_STATUS = re.compile(r"status|matched|unmatched|dropped|(cycle|chain) \d+")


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


def best_confirmed(graph: Graph, plan: Outcomes, dropped: Iterable[Hashable]) -> Match:
    labels, gone = Labels(graph), set(plan.dropped)
    for text in map(str, dropped):
        names = [text] if labels.has(text.strip()) else text.split(",")
        gone.update(labels.find(name.strip()) for name in names)
    passed = np.array(sorted(edge for edge, exists in plan.results.items() if exists), np.int64)
    usable = passed[~(np.isin(graph.u[passed], list(gone)) | np.isin(graph.v[passed], list(gone)))]
    best = maximum_matching(graph, usable)
    parts = sorted(best.exchanges, key=lambda arcs: bool(graph.u[arcs[0]] != graph.v[arcs[-1]]))  # cycles first
    edges = np.concatenate(parts or [best.edges])
    paths = [[graph.labels[vertex] for vertex in (graph.u[arcs[0]], *graph.v[arcs])] for arcs in parts]
    idle = np.setdiff1d(
        np.arange(graph.n), np.concatenate([graph.u[edges], graph.v[edges], np.array(sorted(gone), int)])
    )
    return Match(
        unmatched=[graph.labels[vertex] for vertex in idle],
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


def write_match(match: Match, path: Path, terms: Terms) -> None:
    """A row for each pair, or transplant in the order of giving, then one for each who is left."""
    statuses = [f"cycle {n}" for n, cycle in enumerate(match.cycles, 1) for _ in cycle]
    statuses += [f"chain {n}" for n, chain in enumerate(match.chains, 1) for _ in chain[1:]]
    rows = [
        [str(u), str(v), weight, status]
        for (u, v), weight, status in zip(
            match.pairs, match.weights, statuses or ["matched"] * len(match.pairs), strict=True
        )
    ]
    for status, labels in ("unmatched", match.unmatched), ("dropped", match.dropped):
        rows += [[str(label), None, None, status] for label in labels]
    write_table(path, (*terms.ends, *_COLUMNS), rows)


def is_saved_match(path: Path) -> bool:
    """Not a plan whose outcome column was renamed to status."""
    headers = [(*terms.ends, *_COLUMNS) for terms in (TWO_WAY, POOL)]
    return is_only_table(path, *headers) and all(_STATUS.fullmatch(row[-1]) for row in next(tables_in(path)))
