"""Each vertex's chance of a match, under a plan and if everything were tested."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from smbench.base.seeds import generator_of
from smbench.files.results import is_only_table
from smbench.files.writing import write_table
from smbench.model.arrays import Floats, Ints
from smbench.problem.matchings import matchings
from smbench.problem.problem import Problem

COLUMNS = (
    "vertex",
    "tests",
    "chance",
    "chance_se",
    "chance_if_all_tested",
    "chance_if_all_tested_se",
    "group",
)


@dataclass(frozen=True)
class Chances:
    vertices: list[dict[str, Any]]
    """For each, the `COLUMNS`."""
    groups: list[dict[str, Any]]
    """The mean of each group's chances, with its size, its tests, and those of it who are ``untested``."""
    untested: list[Hashable]
    """Those who could be matched, and have no test."""
    trials: int
    """The chances are always sampled, even where the plan's value is exact."""

    def write(self, path: Path) -> None:
        write_table(
            path,
            COLUMNS,
            ([str(row["vertex"]), *(row[key] for key in COLUMNS[1:])] for row in self.vertices),
        )


def is_table_of_chances(path: Path) -> bool:
    return is_only_table(path, COLUMNS)


def chances_of(
    problem: Problem,
    plan: Ints,
    seed: int,
    trials: int,
    group: str | None,
    tick: Callable[[float, int], None],
) -> Chances:
    """On the trials of `evaluate`. Ties between best matchings fall at random, so that row order favours nobody."""
    plan = plan[~np.isin(plan, problem.known.failed)]
    graph, tests, rng = problem.graph, problem.tests(plan), generator_of(seed, "chances")
    names, member = np.unique(
        np.array(graph.column(group) if group else [""] * graph.n, str), return_inverse=True
    )
    counts, by_group = np.zeros((2, graph.n)), np.zeros((2, trials, len(names)))
    for trial, (_, both) in enumerate(
        matchings(problem, [plan], seed, trials, lambda _: rng, tick)
    ):
        for kind, edges in enumerate(both):
            matched = np.union1d(graph.u[edges], graph.v[edges])
            counts[kind, matched] += 1
            by_group[kind, trial] = np.bincount(member[matched], minlength=len(names))
    chance, sizes, degrees = counts / trials, np.bincount(member), graph.degrees(tests)
    errors = np.sqrt(chance * (1 - chance) / max(1, trials - 1))
    passed_over = (degrees == 0) & problem.solver.matchable(chance[1])
    vertices = [
        dict(
            zip(
                COLUMNS,
                (label, int(degrees[v]), *_four(chance, errors, v), str(names[member[v]])),
                strict=True,
            )
        )
        for v, label in enumerate(graph.labels)
    ]
    means, spreads = (
        by_group.mean(axis=1) / sizes,
        by_group.std(axis=1) / sizes / np.sqrt(max(1, trials - 1)),
    )
    groups = [
        {"group": str(name), "vertices": int(sizes[g]), "tests": float(degrees[member == g].mean())}
        | dict(zip(COLUMNS[2:6], _four(means, spreads, g), strict=True))
        | {
            "untested": [
                graph.labels[v] for v in np.flatnonzero(passed_over & (member == g)).tolist()
            ]
        }
        for g, name in enumerate(names)
        if group
    ]
    return Chances(
        vertices, groups, [graph.labels[v] for v in np.flatnonzero(passed_over).tolist()], trials
    )


def _four(chance: Floats, errors: Floats, index: int) -> list[float]:
    return [round(float(table[kind, index]), 10) for kind in (0, 1) for table in (chance, errors)]
