"""Each vertex's chance of a match, under a plan and if everything were tested."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from smbench.evaluation.optimum import maximum_matching
from smbench.evaluation.scoring import Rule, with_given
from smbench.files.results import is_only_table
from smbench.files.writing import write_table
from smbench.matching.trials import Realizations
from smbench.model.graph import Floats, Graph, Ints
from smbench.registry.priority import column_of
from smbench.seeds import generator_of, stream_of

COLUMNS = ("vertex", "tests", "chance", "chance_se", "chance_if_all_tested", "chance_if_all_tested_se", "group")


@dataclass(frozen=True)
class Chances:
    vertices: list[dict[str, Any]]
    """For each, the `COLUMNS`."""
    groups: list[dict[str, Any]]
    """The mean of each group's chances, with its size, its tests, and those of it who are ``untested``."""
    untested: list[Hashable]
    """Those who could be matched, and have no test."""

    def write(self, path: Path) -> None:
        write_table(path, COLUMNS, ([str(row["vertex"]), *(row[key] for key in COLUMNS[1:])] for row in self.vertices))


def is_table_of_chances(path: Path) -> bool:
    return is_only_table(path, COLUMNS)


def chances_of(
    graph: Graph, plan: Ints, rule: Rule, seed: int, trials: int, group: str | None, tick: Callable[[float, int], None]
) -> Chances:
    """On the trials of `evaluate`. Ties between best matchings fall at random, so that row order favours nobody."""
    tests, rng, coins = with_given(graph, plan), generator_of(seed, "chances"), Realizations(graph)
    names, member = np.unique(np.array(column_of(graph, group) if group else [""] * graph.n, str), return_inverse=True)
    hopeful, counts, by_group = rule.hopeful(graph, tests), np.zeros((2, graph.n)), np.zeros((2, trials, len(names)))
    for trial in range(trials):
        exists = coins.edges(stream_of(seed, ""), trial)

        def best(edges: Ints) -> Ints:
            return maximum_matching(graph, edges, rng=rng, gap=rule.gap).edges

        planned = hopeful(exists, rng) if rule.untested else best(tests[exists[tests]])
        for kind, edges in enumerate([planned, best(np.flatnonzero(exists))]):
            matched = np.union1d(graph.u[edges], graph.v[edges])
            counts[kind, matched] += 1
            by_group[kind, trial] = np.bincount(member[matched], minlength=len(names))
        tick(trial + 1, trials)
    chance, sizes, degrees = counts / trials, np.bincount(member), graph.degrees(tests)
    errors = np.sqrt(chance * (1 - chance) / max(1, trials - 1))
    passed_over = (degrees == 0) & _could_be_matched(graph, chance[1])
    vertices = [
        dict(zip(COLUMNS, (label, int(degrees[v]), *_four(chance, errors, v), str(names[member[v]])), strict=True))
        for v, label in enumerate(graph.labels)
    ]
    means, spreads = by_group.mean(axis=1) / sizes, by_group.std(axis=1) / sizes / np.sqrt(max(1, trials - 1))
    groups = [
        {"group": str(name), "vertices": int(sizes[g]), "tests": float(degrees[member == g].mean())}
        | dict(zip(COLUMNS[2:6], _four(means, spreads, g), strict=True))
        | {"untested": [graph.labels[v] for v in np.flatnonzero(passed_over & (member == g)).tolist()]}
        for g, name in enumerate(names if group else ())
    ]
    return Chances(vertices, groups, [graph.labels[v] for v in np.flatnonzero(passed_over).tolist()])


def _could_be_matched(graph: Graph, chance: Floats) -> Any:
    """In a pool an arc alone does not show it, so there it takes a match in some trial."""
    return chance > 0 if graph.directed else graph.degrees(np.flatnonzero(graph.p_realized * graph.weight > 0)) > 0


def _four(chance: Floats, errors: Floats, index: int) -> list[float]:
    return [round(float(table[kind, index]), 10) for kind in (0, 1) for table in (chance, errors)]
