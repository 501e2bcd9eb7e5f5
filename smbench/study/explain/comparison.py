"""Two plans on one graph: how much more the first is worth, in parts that add up.

A matched edge's weight goes to those whom it serves: half to each end, or in a pool all to the patient.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from smbench.base.seeds import generator_of
from smbench.model.arrays import Floats, Ints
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


class Part(NamedTuple):
    group: str
    size: int
    """Its vertices, or its edges."""
    tests: tuple[int, int]
    values: tuple[float, float]
    difference: Interval


@dataclass(frozen=True)
class PlanDifference:
    plans: tuple[Ints, Ints]
    ratios: list[Interval | None]
    difference: Interval | None
    """Of the ratios."""
    chances: Floats
    """Of each vertex's match. This and `values` have a row for each plan, and one for testing every edge."""
    values: Floats
    parts: dict[str, list[Part]]
    trials: int | None


def compare_plans(
    problem: Problem,
    plans: tuple[Ints, Ints],
    seed: int,
    trials: int | None,
    tick: Callable[[float, int], None],
) -> PlanDifference:
    """On the trials of `run`, or without any on all realizations. Ties fall at random, alike for both plans."""
    graph, ties = problem.graph, partial(generator_of, seed, "ties")
    served, groupings = served_by(graph), groupings_of(graph, plans)
    chances, values, totals = np.zeros((3, graph.n)), np.zeros((3, graph.n)), []
    sums = {name: np.zeros((3, len(grouping.names))) for name, grouping in groupings.items()}
    for mass, matched in matchings(problem, plans, seed, trials, ties, tick):
        for row, edges in enumerate(matched):
            chances[row, np.union1d(graph.u[edges], graph.v[edges])] += mass
            values[row, served[:, edges]] += mass * graph.weight[edges] / len(served)
        totals.append([graph.weight[edges].sum() for edges in matched])
        for name, grouping in groupings.items():
            first, second = (grouping.total(edges, graph.weight[edges]) for edges in matched[:2])
            sums[name] += mass * np.array([first, second, np.square(first - second)])
    table = np.array(totals).T if trials else values.sum(axis=1, keepdims=True)
    samples = [
        _sample(problem, plan, own, table[2], trials)
        for plan, own in zip(plans, table, strict=False)
    ]
    parts = {
        name: _parts(grouping, sums[name], plans, trials) for name, grouping in groupings.items()
    }
    difference = difference_interval(samples[0], samples[1], ALPHA, same_trials=True)
    return PlanDifference(
        plans, list(map(ratio_interval, samples)), difference, chances, values, parts, trials
    )


def _sample(
    problem: Problem, plan: Ints, values: Floats, optimum: Floats, trials: int | None
) -> Sample:
    tally = Tally()
    tally.extend(optimum)
    tally.add(0, 0, values)
    certain = trials is None or problem.is_certain([plan])
    return replace(
        tally.sample(certain=certain, rare=rare_mass(problem.truth.graph, len(values), [plan])),
        slack=problem.solver.slack,
    )


def _parts(
    grouping: Grouping, sums: Floats, plans: Sequence[Ints], trials: int | None
) -> list[Part]:
    first, second, squares = sums
    gaps, freedom = first - second, max(1, (trials or 0) - 1)
    margins = (
        student(freedom, ALPHA) * np.sqrt(np.maximum(squares - gaps**2, 0) / freedom)
        if trials
        else 0 * gaps
    )
    tests = np.column_stack([grouping.tests(plan) for plan in plans]).tolist()
    intervals = np.column_stack([gaps, gaps - margins, gaps + margins]).tolist()
    return [
        Part(
            name,
            int(grouping.sizes[g]),
            tuple(tests[g]),
            (float(first[g]), float(second[g])),
            Interval(*intervals[g]),
        )
        for g, name in enumerate(grouping.names)
        if grouping.sizes[g]
    ]
