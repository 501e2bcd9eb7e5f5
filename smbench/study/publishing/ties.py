"""Problems whose ties between packings are broken in other ways, on purpose.

Under the rules ``untested``, several packings of a pool often promise the same weight, and yet
yield different weights in a trial. The solver's choice among them turns on the last bits of sums,
which differ between processors. To see how far that can move a row, `tolerances.py` scores its
tests again on such problems.

A task only names its problem, by a `ProblemSetting`. So the seed of the ties travels as a suffix
of the setting's rules, as in ``untested with ties of the seed 3``. `with_other_ties` adds the
suffix, and a worker's `StoreWithTies` takes it off.
"""

from dataclasses import replace

import numpy as np

from smbench.model.arrays import Bools, Ints
from smbench.problem.problem import Problem
from smbench.problem.rules.rules import ProblemView, Ruleset
from smbench.problem.rules.untested import Untested
from smbench.study.cells import Cell
from smbench.workers.store import ProblemSetting, Store

_BEFORE_SEED = " with ties of the seed "


def with_other_ties(cell: Cell, seed: int) -> Cell:
    """Return a ``cell`` whose ties fall as a ``seed`` says. Its workers need a `StoreWithTies`."""
    setting = cell.named.setting
    setting_with_seed = setting._replace(rules=f"{setting.rules}{_BEFORE_SEED}{seed}")
    named = replace(cell.named, setting=setting_with_seed)
    return replace(cell, named=named)


class StoreWithTies(Store):
    """A store that also knows the settings which `with_other_ties` makes."""

    def new_problem(self, setting: ProblemSetting, name: str | None = None) -> Problem:
        """Return the problem of a setting, with other ties if its rules end in a seed."""
        if _BEFORE_SEED not in setting.rules:
            return super().new_problem(setting, name)
        rules, _, seed = setting.rules.rpartition(_BEFORE_SEED)
        problem = super().new_problem(setting._replace(rules=rules), name)
        return replace(problem, rules=_OtherTies(problem.rules, int(seed)))


class _OtherTies(Untested):
    """Some ``rules`` of the kind ``untested``, with their ties broken at random by a ``seed``."""

    def __init__(self, rules: Ruleset, seed: int) -> None:
        self._rules = rules
        self._seed = seed

    def propose(
        self, problem: ProblemView, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        # The generator starts anew in each trial. So all trials prefer the same packings, as they
        # do on any one processor.
        return self._rules.propose(problem, tests, outcomes, np.random.default_rng(self._seed))
