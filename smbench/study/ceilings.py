"""Adding ceilings to a study's rows, after `runner.py` has measured them.

A row's *ceiling* is a ratio that no plan within its limits can exceed. A row with a target also
gets a *least budget*: a value of the limit that was searched for, such as the degree, below which
no plan reaches the target. Neither is a part of a cell or its key, so a saved run can get them
later. `problem/ceiling/` has the mathematics.
"""

from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from smbench.base.progress_reports import status
from smbench.kernels.packing.clock import limiting
from smbench.model.limits import Limits
from smbench.problem.ceiling.effort import USUAL_EFFORT
from smbench.problem.ceiling.ratios import ceiling_of, least_budget, why_no_ceiling
from smbench.study.cells import Cell
from smbench.study.grid import Grid
from smbench.study.runs.rows import Row
from smbench.study.study import Study
from smbench.workers.executors import Executor
from smbench.workers.scheduler import Job, Scheduler
from smbench.workers.store import ProblemSetting, Store


@dataclass(frozen=True)
class CeilingTask:
    """Compute the ceiling under some limits; or with a target, the least budget.

    It names no algorithm, so rows that differ only in their algorithms have equal tasks.
    """

    setting: ProblemSetting
    limits: Limits
    seed: int
    effort: float = USUAL_EFFORT
    target: tuple[str, float] | None = None
    """The kind of limit to bound, such as "degree", and the ratio to reach."""

    def run(self, store: Store) -> float | None:
        problem = store.problem(self.setting)
        with limiting(store.method.time_limit):
            if self.target:
                kind, ratio = self.target
                return least_budget(problem, self.limits, kind, ratio, self.seed)
            return ceiling_of(problem, self.limits, self.seed, self.effort)


def add_ceilings(
    grid: Grid,
    rows: dict[str, Row],
    effort: float,
    make_executor: Callable[[], Executor],
    save: Callable[[Row], None],
) -> None:
    """Give each row its ceiling, or a note on why it has none.

    Equal tasks are run once, and not at all if a saved row has their value from the same effort.

    Args:
        rows: The row of each of the grid's cells, by its key. It gets the new rows.
        effort: How long each ceiling may take: see `ceiling_of`.
        make_executor: It is called only if there is something to compute.
        save: It gets each changed row at once, so that an interruption loses no finished ceiling.
    """
    waiting = _WaitingRows(rows, effort, save)
    for cell in grid.cells:
        row = rows[cell.key]
        if row.status != "ok":
            continue
        if reason := why_no_ceiling(cell.problem, adaptive=row.adaptive):
            waiting.change(cell.key, ceiling_note=reason)
        else:
            waiting.expect(cell.key, _tasks_by_field(cell, row, grid.study, effort))

    waiting.use_saved_values()
    if missing := waiting.missing():
        with closing(make_executor()) as executor:
            _run_tasks(missing, executor, waiting.finish)


class _WaitingRows:
    """Knows which rows wait for which tasks, and changes each row once it has all its values."""

    def __init__(self, rows: dict[str, Row], effort: float, save: Callable[[Row], None]) -> None:
        self._rows = rows
        self._effort = effort
        self._save = save
        self._tasks_by_key: dict[str, dict[str, CeilingTask]] = {}
        self._keys_by_task: dict[CeilingTask, list[str]] = defaultdict(list)
        self._values: dict[CeilingTask, Any] = {}

    def expect(self, key: str, tasks_by_field: dict[str, CeilingTask]) -> None:
        """Note the tasks that a row needs, and those of their values that it has already."""
        row = self._rows[key]
        self._tasks_by_key[key] = tasks_by_field
        for field, task in tasks_by_field.items():
            self._keys_by_task[task].append(key)
            saved_value = getattr(row, field)
            if saved_value is not None and row.ceiling_effort == self._effort:
                self._values[task] = saved_value

    def use_saved_values(self) -> None:
        """Pass what some rows have already to the others that need the same."""
        for task, value in list(self._values.items()):
            self.finish(task, value)

    def missing(self) -> list[CeilingTask]:
        """Return the tasks that have no value yet."""
        return [task for task in self._keys_by_task if task not in self._values]

    def finish(self, task: CeilingTask, value: Any) -> None:
        """Note a task's value, and change the rows that waited only for it."""
        self._values[task] = value
        for key in self._keys_by_task[task]:
            tasks = self._tasks_by_key[key]
            if all(needed in self._values for needed in tasks.values()):
                fields = {field: self._values[needed] for field, needed in tasks.items()}
                self.change(key, **fields, ceiling_note=None, ceiling_effort=self._effort)

    def change(self, key: str, **fields: Any) -> None:
        """Give a row these fields, and save it if that changes it."""
        new_row = replace(self._rows[key], **fields)
        if new_row != self._rows[key]:
            self._rows[key] = new_row
            self._save(new_row)


def _tasks_by_field(cell: Cell, row: Row, study: Study, effort: float) -> dict[str, CeilingTask]:
    """Return the tasks that a row needs, by the field of the row that each one fills."""
    setting = cell.named.setting
    # With a target, the row's limits include the one that the search chose, and the cell's do not.
    tasks = {"ceiling": CeilingTask(setting, row.limits, study.seed, effort)}
    if cell.target:
        target = (study.target_by, cell.target)
        tasks["least_budget"] = CeilingTask(setting, cell.limits, study.seed, target=target)
    return tasks


def _run_tasks(
    tasks: list[CeilingTask], executor: Executor, finish: Callable[[CeilingTask, Any], None]
) -> None:
    """Pass each task with its value to ``finish``, and show meanwhile how many are done."""

    def job(task: CeilingTask) -> Job[tuple[CeilingTask, Any]]:
        (value,) = yield [task]
        return task, value

    scheduler = Scheduler[tuple[CeilingTask, Any]](executor)
    results = scheduler.run(map(job, tasks), tick=lambda under_way: None)
    for done in range(len(tasks)):
        status(f"the ceilings, {done:,} of {len(tasks):,} done")
        finish(*next(results))
