"""How far the ties between a pool's best packings can move a row.

Under the rules ``untested``, several packings often promise the same weight, and yet yield different weights in a
trial. The solver's choice among them turns on the last bits of sums, which differ between processors. To see how much
that can matter for a row, we score its tests again with ties that are broken in other ways on purpose.
"""

from dataclasses import replace

import numpy as np

from smbench.model.arrays import Bools, Ints
from smbench.problem.problem import Problem
from smbench.problem.rules.rules import Parts, Ruleset
from smbench.problem.rules.untested import Untested
from smbench.study.cells import Cell
from smbench.workers.store import Setting, Store

_SHUFFLED = " with ties of the seed "


def with_other_ties(cell: Cell, seed: int) -> Cell:
    """Return a ``cell`` whose ties fall as a ``seed`` says. Only a `StoreWithTies` can make its problem."""
    setting = cell.named.setting
    shuffled = setting._replace(rules=f"{setting.rules}{_SHUFFLED}{seed}")
    return replace(cell, named=replace(cell.named, setting=shuffled))


class StoreWithTies(Store):
    """It also knows the settings that `with_other_ties` makes."""

    def new_problem(self, setting: Setting, name: str | None = None) -> Problem:
        if _SHUFFLED not in setting.rules:
            return super().new_problem(setting, name)
        rules, _, seed = setting.rules.rpartition(_SHUFFLED)
        problem = super().new_problem(setting._replace(rules=rules), name)
        return replace(problem, rules=_OtherTies(problem.rules, int(seed)))


class _OtherTies(Untested):
    def __init__(self, rules: Ruleset, seed: int) -> None:
        self._rules, self._seed = rules, seed

    def propose(
        self, problem: Parts, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        """All trials have the same order of preference, as they have on any one processor."""
        return self._rules.propose(problem, tests, outcomes, np.random.default_rng(self._seed))
