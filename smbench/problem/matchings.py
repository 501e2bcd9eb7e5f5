"""Who is matched in each trial, for the command `explain` and for `chances.py`.

`Problem.scorer` is far quicker, but gives only the matched weight.
"""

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
    """Yield each trial's chance, and its matched edges: under each plan, and last in the optimum.

    The trials are those that `run` draws for the same ``seed``. If ``trials`` is None, it goes
    through every possible set of existing edges, called a *world*, instead. ``ties`` takes a
    trial's number, and gives the generator that breaks the ties of one matching. ``tick`` is called
    with the number of trials that are done, and their total.
    """
    tests_of_plans = [problem.tests(plan) for plan in plans]
    realizations = realizations_of(problem.truth)
    enumerated = [] if trials else all_worlds(problem.truth)
    count = trials or len(enumerated)

    for number in range(count):
        if trials:
            chance = 1 / trials
            world = realizations.edges(trial_stream(seed), number)
        else:
            chance, world = enumerated[number]

        under_plans = [problem.settle(tests, world, ties(number)) for tests in tests_of_plans]
        optimum = problem.solver.best(np.flatnonzero(world), rng=ties(number))
        yield chance, [*under_plans, optimum.edges]
        tick(number + 1, count)
