"""Each vertex's chance of being matched, under a plan and if everything were tested.

A ratio says how good a plan is in all, and these chances say whom it serves. This module counts who
is matched in each trial, for `evaluate --chances`. A *group* is the vertices that share a value in
some column.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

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
_DECIMALS = 10

# The rows of the arrays below, in the order in which `matchings.py` gives a trial's two matchings.
_UNDER_PLAN = 0
_IF_ALL_TESTED = 1


@dataclass(frozen=True)
class Chances:
    """Each vertex's chance of being matched, under a plan and if every edge were tested.

    `evaluate` gives it as ``results.chances``, when it is called with ``chances=True``.

    Example:
        >>> import smbench
        >>> path = smbench.Graph(3, [0, 1], [1, 2], [2, 1], p_edge=1, p_vertex=1)
        >>> results = smbench.evaluate(path, [1], trials=10, chances=True, debug=True)
        >>> [(row["chance"], row["chance_if_all_tested"]) for row in results.chances.vertices]
        [(0.0, 1.0), (1.0, 1.0), (1.0, 0.0)]
        >>> results.chances.untested
        [0]
    """

    vertices: list[dict[str, Any]]
    """A row for each vertex.

    Its keys are ``vertex`` (the label), ``tests`` (their number), ``chance``,
    ``chance_if_all_tested``, the standard error of each of those with ``_se`` added, and ``group``.
    """
    groups: list[dict[str, Any]]
    """A row for each group, if a column of groups was named.

    It has the ``group``, its number of ``vertices``, its members' mean ``tests`` and mean chances
    with their standard errors, and the labels of those who are ``untested``.
    """
    untested: list[Hashable]
    """The labels of the vertices that could be matched, but have no test."""
    trials: int
    """The number of trials. The chances are always sampled, even if the plan's value is exact."""

    def write(self, path: Path) -> None:
        """Write the rows of the vertices as a table.

        Args:
            path: The file to write. Its suffix decides the format.

        Example:
            >>> import pathlib, smbench
            >>> pair = smbench.Graph(2, [0], [1], p_edge=1, p_vertex=1)
            >>> results = smbench.evaluate(pair, [0], trials=10, chances=True, debug=True)
            >>> file = pathlib.Path("chances.csv")
            >>> results.chances.write(file)
            >>> file.read_text(encoding="utf-8-sig").split(",")[:3]
            ['vertex', 'tests', 'chance']
        """

        def cells(row: dict[str, Any]) -> list[Any]:
            return [str(row["vertex"]), *(row[key] for key in COLUMNS[1:])]

        write_table(path, COLUMNS, map(cells, self.vertices))


def is_table_of_chances(path: Path) -> bool:
    """Return whether a file holds nothing but a table like those that `Chances.write` writes."""
    return is_only_table(path, COLUMNS)


class _Estimates(NamedTuple):
    """Chances and their standard errors, by kind of matching and by vertex or group."""

    chance: Floats
    error: Floats

    def cells(self, index: int) -> dict[str, float]:
        """Return the four numbers of one vertex or group, under their columns."""
        cells = {
            "chance": self.chance[_UNDER_PLAN, index],
            "chance_se": self.error[_UNDER_PLAN, index],
            "chance_if_all_tested": self.chance[_IF_ALL_TESTED, index],
            "chance_if_all_tested_se": self.error[_IF_ALL_TESTED, index],
        }
        return {column: round(float(number), _DECIMALS) for column, number in cells.items()}


def chances_of(
    problem: Problem,
    plan: Ints,
    seed: int,
    trials: int,
    group: str | None,
    tick: Callable[[float, int], None],
) -> Chances:
    """Return the vertices' chances under a plan, on the trials that `evaluate` uses.

    ``group`` names a column of the vertices, and ``tick`` is called with the number of trials that
    are done, and their total.
    """
    plan = plan[~np.isin(plan, problem.known.failed)]
    graph = problem.graph
    test_counts = graph.degrees(problem.tests(plan))

    group_labels = graph.column(group) if group else [""] * graph.n
    group_names, group_of = np.unique(np.array(group_labels, str), return_inverse=True)
    of_vertices, of_groups = _estimate(problem, plan, group_of, seed, trials, tick)

    could_be_matched = problem.solver.matchable(of_vertices.chance[_IF_ALL_TESTED])
    is_untested = (test_counts == 0) & could_be_matched

    def untested_labels(among: Any) -> list[Hashable]:
        return [graph.labels[vertex] for vertex in np.flatnonzero(is_untested & among).tolist()]

    def vertex_row(vertex: int, label: Hashable) -> dict[str, Any]:
        return {
            "vertex": label,
            "tests": int(test_counts[vertex]),
            **of_vertices.cells(vertex),
            "group": str(group_names[group_of[vertex]]),
        }

    def group_row(number: int) -> dict[str, Any]:
        is_member = group_of == number
        return {
            "group": str(group_names[number]),
            "vertices": int(is_member.sum()),
            "tests": float(test_counts[is_member].mean()),
            **of_groups.cells(number),
            "untested": untested_labels(among=is_member),
        }

    return Chances(
        vertices=[vertex_row(vertex, label) for vertex, label in enumerate(graph.labels)],
        groups=[group_row(number) for number in range(len(group_names))] if group else [],
        untested=untested_labels(among=True),
        trials=trials,
    )


def _estimate(
    problem: Problem,
    plan: Ints,
    group_of: Ints,
    seed: int,
    trials: int,
    tick: Callable[[float, int], None],
) -> tuple[_Estimates, _Estimates]:
    """Return the chances of the vertices, and the mean chances of the groups."""
    graph = problem.graph
    group_sizes = np.bincount(group_of)
    times_matched = np.zeros((2, graph.n))
    matched_in_group = np.zeros((2, trials, len(group_sizes)))

    # Ties between best matchings fall at random, so that the order of a file's rows favours nobody.
    rng = generator_of(seed, "chances")
    each_trial = matchings(problem, [plan], seed, trials, ties=lambda _: rng, tick=tick)
    for trial, (_, both_matchings) in enumerate(each_trial):
        for kind, edges in enumerate(both_matchings):
            matched = np.union1d(graph.u[edges], graph.v[edges])
            times_matched[kind, matched] += 1
            counts = np.bincount(group_of[matched], minlength=len(group_sizes))
            matched_in_group[kind, trial] = counts

    freedom = max(1, trials - 1)  # the degrees of freedom of a sample's variance
    chance = times_matched / trials
    of_vertices = _Estimates(chance, np.sqrt(chance * (1 - chance) / freedom))
    # A group's members are not matched independently, so its error comes from how the number of
    # its matched members varies between trials.
    of_groups = _Estimates(
        matched_in_group.mean(axis=1) / group_sizes,
        matched_in_group.std(axis=1) / group_sizes / np.sqrt(freedom),
    )
    return of_vertices, of_groups
