"""A study of two sparsifiers on one problem, for `explain`."""

from dataclasses import replace

from smbench.base.errors import InputError
from smbench.registry.discovery import Registry
from smbench.study.explain.comparison import PlanDifference, compare_plans
from smbench.study.grid import Grid, grid_size
from smbench.study.runner import Progress
from smbench.study.study import Study
from smbench.workers.configured import build_once


class TwoPlans:
    """Making it checks the settings and loads the graph; `compare` does the work."""

    def __init__(self, study: Study, registry: Registry) -> None:
        if (count := grid_size(study.algorithms)) != 2:
            raise InputError(f"`explain` compares two sparsifiers, not {count:,}; give -s twice")
        self._study = study
        self._grid = Grid(replace(study, degree=study.degree or (None,)), registry)
        cells = self._grid.cells
        if len(cells) != len({cell.configured.label for cell in cells}):
            raise InputError(
                "`explain` takes one graph, and one value of each setting; only `run` takes a grid"
            )
        self._cells = cells[0], cells[-1]
        if not (study.given_limits or all(cell.configured.is_sized for cell in cells)):
            raise InputError("give a limit, with --degree, --queries or --budget")
        self.graph, self.limits = cells[0].problem.graph, cells[0].limits
        first, second = (cell.configured.name or cell.configured.label for cell in self._cells)
        self.labels = first, second

    def compare(self, progress: Progress) -> PlanDifference:
        study = self._study
        calls = (cell.call(cell.limits, study.seed) for cell in self._cells)
        first, second = (
            build_once(self._grid.store, call, study.timeout)[0].edges for call in calls
        )
        trials = None if study.exact else study.trials
        return compare_plans(self._cells[0].problem, (first, second), study.seed, trials, progress)
