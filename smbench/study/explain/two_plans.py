"""Building one plan with each of two sparsifiers on one problem, for `smbench.explain`.

The settings are those of a study, which must come to one problem and one set of limits. Each plan
is the one that the first repeat of `run` would have. `comparison.py` then compares the two.
"""

from dataclasses import replace

from smbench.base.errors import InputError
from smbench.model.arrays import Ints
from smbench.registry.discovery import Registry
from smbench.study.cells import Cell
from smbench.study.explain.comparison import PlanDifference, compare_plans
from smbench.study.grid import Grid
from smbench.study.grid_size import grid_size
from smbench.study.runner import Progress
from smbench.study.study import Study
from smbench.workers.configured import build_once


class TwoPlans:
    """A ``study`` of two sparsifiers on one problem.

    Making it only checks the settings and loads the graph, so that the caller can check its output
    folder before `compare` does the work.
    """

    def __init__(self, study: Study, registry: Registry) -> None:
        count = grid_size(study.algorithms)
        if count != 2:
            raise InputError(f"`explain` compares two sparsifiers, not {count:,}; give -s twice")

        # A degree of None means no limit. With no degree at all, the grid would take the defaults.
        self._grid = Grid(replace(study, degree=study.degree or (None,)), registry)
        cells = self._grid.cells
        # With one value of each setting, each algorithm has just one cell.
        if len(cells) != len({cell.configured.label for cell in cells}):
            raise InputError(
                "`explain` takes one graph, and one value of each setting; only `run` takes a grid"
            )
        # An algorithm `is_sized` if its own parameters say how much it tests.
        if not study.given_limits and not all(cell.configured.is_sized for cell in cells):
            raise InputError("give a limit, with --degree, --queries or --budget")

        self._study = study
        # There is only one cell if the same sparsifier was given twice.
        self._first, self._second = cells[0], cells[-1]
        self.graph = self._first.problem.graph
        self.limits = self._first.limits
        self.labels = _label_of(self._first), _label_of(self._second)
        """What reports call the two sparsifiers."""

    def compare(self, progress: Progress) -> PlanDifference:
        """Build both plans, and return how they differ. ``progress`` hears of each trial."""
        study = self._study
        plans = self._build(self._first), self._build(self._second)
        trials = None if study.exact else study.trials
        return compare_plans(self._first.problem, plans, study.seed, trials, progress)

    def _build(self, cell: Cell) -> Ints:
        call = cell.call(cell.limits, self._study.seed)
        built, _ = build_once(self._grid.store, call, self._study.timeout)
        return built.edges


def _label_of(cell: Cell) -> str:
    return cell.configured.name or cell.configured.label
