"""Two plans on one graph: how much more the first is worth, in parts that add up.

Both plans are scored on the same trials. In each trial, the weight of a matched edge is credited to
the vertices that it *serves*: half to each end, or in a pool all to the patient. Summing those
credits over any groups of vertices or edges splits the difference in value among the groups.

`groupings.py` chooses the groups. `two_plans.py` calls `compare_plans`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from smbench.base.seeds import generator_of
from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph
from smbench.model.terms import served_by
from smbench.problem.matchings import matchings
from smbench.problem.problem import Problem
from smbench.problem.statistics.intervals import (
    ALPHA,
    Interval,
    difference_interval,
    ratio_interval,
    student,
)
from smbench.problem.statistics.sample import Sample, Tally, rare_mass
from smbench.study.explain.groupings import Grouping, groupings_of


class GroupDifference(NamedTuple):
    """One group's part in the difference between two plans. The fields are keys of the JSON."""

    group: str
    """The name of the group."""
    size: int
    """The number of its vertices, or of its edges."""
    tests: tuple[int, int]
    """How many tests each plan spends on the group."""
    values: tuple[float, float]
    """The expected value that the group gets under each plan."""
    difference: Interval
    """The first of those values less the second, with its 95% interval."""


@dataclass(frozen=True)
class PlanDifference:
    """All that is found about two plans. Every difference is the first's less the second's."""

    plans: tuple[Ints, Ints]
    """The ids of the edges that each plan tests."""
    ratios: list[Interval | None]
    """The ratio of each plan, or ``None`` if nothing can be matched."""
    difference: Interval | None
    """The difference of the ratios, or ``None`` if nothing can be matched."""
    chances: Floats
    """The chance that each vertex is matched: a row for each plan, and one for the optimum."""
    values: Floats
    """The expected value that each vertex gets, in the same three rows."""
    parts: dict[str, list[GroupDifference]]
    """By the name of each way of grouping, its groups' parts, which add up to the whole."""
    trials: int | None
    """How many trials were sampled, or ``None`` if all outcomes were enumerated."""


class _Sums(NamedTuple):
    """What is gathered over the trials."""

    chances: Floats
    values: Floats
    """This and ``chances`` are as in `PlanDifference`."""
    totals: list[list[float]]
    """For each trial, the weight matched under the first plan, the second, and the optimum."""
    by_grouping: dict[str, Floats]
    """Three rows of means for each grouping, with a column for each group.

    The rows are a group's value under the first plan, its value under the second, and the square of
    the difference between the two.
    """


def compare_plans(
    problem: Problem,
    plans: tuple[Ints, Ints],
    seed: int,
    trials: int | None,
    tick: Callable[[float, int], None],
) -> PlanDifference:
    """Return how two plans differ on the trials that `run` has with this ``seed``.

    Without ``trials``, all outcomes are enumerated instead. Ties between matchings fall at
    random, alike for both plans. ``tick`` hears how many trials are done, and how many there are.
    """
    groupings = groupings_of(problem.graph, plans)
    generator_for_ties = partial(generator_of, seed, "ties")
    outcomes = matchings(problem, plans, seed, trials, generator_for_ties, tick)
    sums = _sum_over_trials(problem.graph, groupings, outcomes)

    if trials:
        first_values, second_values, optimum = np.array(sums.totals).T
    else:  # an exact mean is held as a sample with one trial
        first_values, second_values, optimum = sums.values.sum(axis=1, keepdims=True)
    first = _sample(problem, plans[0], first_values, optimum, trials)
    second = _sample(problem, plans[1], second_values, optimum, trials)

    parts = {}
    for name, grouping in groupings.items():
        parts[name] = _parts(grouping, sums.by_grouping[name], plans, trials)
    return PlanDifference(
        plans,
        ratios=[ratio_interval(first), ratio_interval(second)],
        difference=difference_interval(first, second, ALPHA, same_trials=True),
        chances=sums.chances,
        values=sums.values,
        parts=parts,
        trials=trials,
    )


def _sum_over_trials(
    graph: Graph, groupings: Mapping[str, Grouping], outcomes: Iterable[tuple[float, list[Ints]]]
) -> _Sums:
    """Return the sums over some ``outcomes``, weighted by their probabilities.

    Each outcome has its probability, and the edges matched under each plan and in the optimum.
    """
    served = served_by(graph)  # a row for each end that an edge serves, and a column for each edge
    chances = np.zeros((3, graph.n))
    values = np.zeros((3, graph.n))
    totals = []
    by_grouping = {name: np.zeros((3, len(one.names))) for name, one in groupings.items()}

    for probability, three_matchings in outcomes:
        for row, edges in enumerate(three_matchings):
            matched_vertices = np.union1d(graph.u[edges], graph.v[edges])
            chances[row, matched_vertices] += probability
            # No vertex is served twice in a matching, so `+=` on these indices loses nothing.
            values[row, served[:, edges]] += probability * graph.weight[edges] / len(served)
        totals.append([graph.weight[edges].sum() for edges in three_matchings])

        first_edges, second_edges, _ = three_matchings
        for name, grouping in groupings.items():
            first = grouping.total(first_edges, graph.weight[first_edges])
            second = grouping.total(second_edges, graph.weight[second_edges])
            by_grouping[name] += probability * np.array([first, second, np.square(first - second)])
    return _Sums(chances, values, totals, by_grouping)


def _sample(
    problem: Problem, plan: Ints, values: Floats, optimum: Floats, trials: int | None
) -> Sample:
    """Return a plan's ``values`` in each trial as the sample of a row with one repeat."""
    tally = Tally()
    tally.extend(optimum)
    tally.add(repeat=0, first_trial=0, values=values)
    is_certain = trials is None or problem.is_certain([plan])
    # The interval allows for heavy edges that few trials hold, and for a pool's solver stopping
    # short of the best, by the share `slack`.
    rare = rare_mass(problem.truth.graph, len(values), [plan])
    sample = tally.sample(certain=is_certain, rare=rare)
    return replace(sample, slack=problem.solver.slack)


def _parts(
    grouping: Grouping, means: Floats, plans: Sequence[Ints], trials: int | None
) -> list[GroupDifference]:
    """Return the part of each group that has members. ``means`` is from `_Sums.by_grouping`."""
    first_values, second_values, mean_squared_gaps = means
    gaps = first_values - second_values
    if trials:
        freedom = max(1, trials - 1)
        # Rounding could make a variance of 0 negative.
        variances = np.maximum(mean_squared_gaps - gaps**2, 0)
        margins = student(freedom, ALPHA) * np.sqrt(variances / freedom)
    else:
        margins = 0 * gaps  # exact values have no error
    intervals = np.column_stack([gaps, gaps - margins, gaps + margins]).tolist()
    tests = np.column_stack([grouping.tests(plan) for plan in plans]).tolist()

    parts = []
    for group, name in enumerate(grouping.names):
        size = int(grouping.sizes[group])
        if size:
            values = float(first_values[group]), float(second_values[group])
            parts.append(
                GroupDifference(
                    name, size, tuple(tests[group]), values, Interval(*intervals[group])
                )
            )
    return parts
