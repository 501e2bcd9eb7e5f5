"""Who is matched in each realization, for those who need more than a plan's value."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from smbench.base.seeds import trial_stream
from smbench.model.arrays import Ints
from smbench.problem.outcomes import all_worlds
from smbench.problem.problem import Problem
from smbench.problem.truths.truth import realizations_of


def matchings(
    problem: Problem,
    plans: Sequence[Ints],
    seed: int,
    trials: int | None,
    ties: Callable[[int], np.random.Generator],
    tick: Callable[[float, int], None],
) -> Iterator[tuple[float, list[Ints]]]:
    """For each trial of `run`, its chance and the matched edges: under each plan, and then in the optimum.

    Without ``trials``, it goes through all realizations. ``ties`` gives the generator that breaks a trial's ties.
    """
    tests, drawn = [problem.tests(plan) for plan in plans], realizations_of(problem.truth)
    listed = [] if trials else all_worlds(problem.truth)
    for number in range(count := trials or len(listed)):
        chance, world = (
            (1 / trials, drawn.edges(trial_stream(seed), number)) if trials else listed[number]
        )
        matched = [problem.settle(own, world, ties(number)) for own in tests]
        yield chance, [*matched, problem.solver.best(np.flatnonzero(world), rng=ties(number)).edges]
        tick(number + 1, count)
