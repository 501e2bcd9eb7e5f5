"""Each vertex's chance of being matched, under a plan and if everything were tested.

A ratio says how good a plan is in all, and these chances say whom it serves. This module counts who
is matched in each trial, for ``evaluate --chances`` and ``--group``. A *group* is the patients who
share a value in some column, or a band of its numbers.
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
from smbench.model.columns import columns_named
from smbench.model.graph import Graph
from smbench.model.groups import BLANK, Groups, groups_by_column, patients_of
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
# If something never happens in N tries, its chance may still be 3 / N, at 95% confidence. So a
# share of N matches has a margin of at least that, which is two standard errors of 1.5 / N.
_LEAST_ERROR_IN_MATCHES = 1.5

# The rows of the arrays below, in the order in which `matchings.py` gives a trial's two matchings.
_UNDER_PLAN = 0
_IF_ALL_TESTED = 1


@dataclass(frozen=True)
class Chances:
    """Each vertex's chance of being matched, under a plan and if every edge were tested.

    `evaluate` gives it as ``results.chances``, when it is called with ``chances=True``, and
    `sparsify` as ``plan.chances()``.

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
    with their standard errors, and the labels of those who are ``untested``. ``kept`` is its chance
    divided by that if all were tested, with the standard error ``kept_se``. Both are None if no
    trial matched any member, even with all tests. Altruists are in no group.
    """
    untested: list[Hashable]
    """The labels of the vertices that could be matched, but have no test."""
    trials: int
    """The number of trials. The chances are always sampled, even if the plan's value is exact."""
    column: str | None = None
    """The column by which the patients were grouped, if any."""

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

    groups = _groups_of_vertices(graph, group)
    group_names, group_of = groups
    of_vertices, matched_in_group = _estimate(problem, plan, groups, seed, trials, tick)

    could_be_matched = problem.solver.matchable(of_vertices.chance[_IF_ALL_TESTED])
    is_untested = (test_counts == 0) & could_be_matched

    def untested_labels(among: Any) -> list[Hashable]:
        return [graph.labels[vertex] for vertex in np.flatnonzero(is_untested & among).tolist()]

    def vertex_row(vertex: int, label: Hashable) -> dict[str, Any]:
        return {
            "vertex": label,
            "tests": int(test_counts[vertex]),
            **of_vertices.cells(vertex),
            "group": group_names[group_of[vertex]],
        }

    def group_row(number: int) -> dict[str, Any]:
        is_member = group_of == number
        size = int(is_member.sum())
        matched = matched_in_group[:, :, number]
        return {
            "group": group_names[number],
            "vertices": size,
            "tests": float(test_counts[is_member].mean()),
            **_mean_chances(matched, size).cells(0),
            **_share_kept(matched),
            "untested": untested_labels(among=is_member),
        }

    return Chances(
        vertices=[vertex_row(vertex, label) for vertex, label in enumerate(graph.labels)],
        groups=[group_row(number) for number in range(len(group_names) - 1)],
        untested=untested_labels(among=True),
        trials=trials,
        column=_header_of(graph, group) if group else None,
    )


def _header_of(graph: Graph, column: str) -> str:
    """Return the graph's own spelling of a column that the user named."""
    headers = list(graph.vertex_data)
    return headers[columns_named(headers, column)[0]]


def _groups_of_vertices(graph: Graph, column: str | None) -> Groups:
    """Return the groups of a column, and a last one without a name for all who are in none."""
    if not column:
        return Groups([""], np.zeros(graph.n, int))
    cells = graph.column(column)
    patients = patients_of(graph)
    of_patients = groups_by_column([cells[patient] for patient in patients], every_text=True)

    group_of = np.full(graph.n, len(of_patients.names))
    group_of[patients] = of_patients.of_items
    names = ["" if name == BLANK else name for name in of_patients.names]
    return Groups([*names, ""], group_of)


def _estimate(
    problem: Problem,
    plan: Ints,
    groups: Groups,
    seed: int,
    trials: int,
    tick: Callable[[float, int], None],
) -> tuple[_Estimates, Floats]:
    """Return the chances of the vertices, and the number matched by kind, trial and group."""
    graph = problem.graph
    group_count = len(groups.names)
    times_matched = np.zeros((2, graph.n))
    matched_in_group = np.zeros((2, trials, group_count))

    # Ties between best matchings fall at random, so that the order of a file's rows favours nobody.
    rng = generator_of(seed, "chances")
    each_trial = matchings(problem, [plan], seed, trials, ties=lambda _: rng, tick=tick)
    for trial, (_, both_matchings) in enumerate(each_trial):
        for kind, edges in enumerate(both_matchings):
            matched = np.union1d(graph.u[edges], graph.v[edges])
            times_matched[kind, matched] += 1
            counts = np.bincount(groups.of_items[matched], minlength=group_count)
            matched_in_group[kind, trial] = counts

    chance = times_matched / trials
    variance = chance * (1 - chance) / _freedom(trials)
    return _Estimates(chance, np.sqrt(variance)), matched_in_group


def _freedom(trials: int) -> int:
    """Return the degrees of freedom of a sample's variance."""
    return max(1, trials - 1)


def _mean_chances(matched: Floats, size: int) -> _Estimates:
    """Return the chances of one group, from its number of matched members by kind and trial."""
    # A group's members are not matched independently, so its error comes from how that number
    # varies between trials.
    trials = matched.shape[1]
    chance = matched.mean(axis=1, keepdims=True) / size
    error = matched.std(axis=1, keepdims=True) / size / np.sqrt(_freedom(trials))
    return _Estimates(chance, error)


def _share_kept(matched: Floats) -> dict[str, float | None]:
    """Return the share of its chance that a group keeps under the plan, and its standard error."""
    under_plan = matched[_UNDER_PLAN]
    if_all_tested = matched[_IF_ALL_TESTED]
    if not if_all_tested.any():
        return {"kept": None, "kept_se": None}
    kept = under_plan.sum() / if_all_tested.sum()

    # The standard error of a ratio of two means, by the delta method.
    residuals = under_plan - kept * if_all_tested
    error = residuals.std() / if_all_tested.mean() / np.sqrt(_freedom(len(residuals)))
    error = max(error, _LEAST_ERROR_IN_MATCHES / if_all_tested.sum())
    return {"kept": round(float(kept), _DECIMALS), "kept_se": round(float(error), _DECIMALS)}
