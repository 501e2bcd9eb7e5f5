"""Adding ceilings to a study's rows, after `runner.py` has measured them.

A row's *ceiling* is a ratio that no plan within its limits can exceed. A row with a target also
gets a *least budget*: a value of the limit that was searched for, such as the degree, below which
no plan reaches the target. Neither is a part of a cell or its key, so a saved run can get them
later. `problem/ceiling/` has the mathematics.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from smbench.base.progress_reports import status
from smbench.kernels.packing.clock import limiting
from smbench.model.limits import Limits
from smbench.problem.ceiling.ratios import USUAL_EFFORT, ceiling_of, least_budget, why_no_ceiling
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


def with_ceilings(
    grid: Grid, rows: dict[str, Row], effort: float, make_executor: Callable[[], Executor]
) -> Iterator[Row]:
    """Yield a new version of each row that gains a ceiling, or a note on why it has none.

    Equal tasks are run once, and not at all if a saved row has their value from the same effort.

    Args:
        rows: The row of each of the grid's cells, by its key.
        effort: How long each ceiling may take: see `ceiling_of`.
        make_executor: It is called only if there is something to compute.
    """
    tasks_of_rows: dict[str, dict[str, CeilingTask]] = {}
    values: dict[CeilingTask, Any] = {}
    for cell in grid.cells:
        row = rows[cell.key]
        if row.status != "ok":
            continue
        if reason := why_no_ceiling(cell.problem, adaptive=row.adaptive):
            if row.ceiling_note != reason:
                yield replace(row, ceiling_note=reason)
            continue

        tasks_of_rows[cell.key] = _tasks_by_field(cell, row, grid.study, effort)
        for field, task in tasks_of_rows[cell.key].items():
            saved_value = getattr(row, field)
            if saved_value is not None and row.ceiling_effort == effort:
                values[task] = saved_value

    all_tasks = {task for tasks in tasks_of_rows.values() for task in tasks.values()}
    missing = all_tasks - set(values)
    if missing:
        with closing(make_executor()) as executor:
            values |= _run_tasks(missing, executor)

    for key, tasks in tasks_of_rows.items():
        fields = {field: values[task] for field, task in tasks.items()}
        new_row = replace(rows[key], **fields, ceiling_note=None, ceiling_effort=effort)
        if new_row != rows[key]:
            yield new_row


def _tasks_by_field(cell: Cell, row: Row, study: Study, effort: float) -> dict[str, CeilingTask]:
    """Return the tasks that a row needs, by the field of the row that each one fills."""
    setting = cell.named.setting
    # With a target, the row's limits include the one that the search chose, and the cell's do not.
    tasks = {"ceiling": CeilingTask(setting, row.limits, study.seed, effort)}
    if cell.target:
        target = (study.target_by, cell.target)
        tasks["least_budget"] = CeilingTask(setting, cell.limits, study.seed, target=target)
    return tasks


def _run_tasks(tasks: set[CeilingTask], executor: Executor) -> dict[CeilingTask, Any]:
    """Return the value of each task, and show meanwhile how many are done."""

    def job(task: CeilingTask) -> Job[tuple[CeilingTask, Any]]:
        (value,) = yield [task]
        return task, value

    scheduler = Scheduler[tuple[CeilingTask, Any]](executor)
    results = scheduler.run(map(job, tasks), tick=lambda under_way: None)
    values = {}
    for done in range(len(tasks)):
        status(f"the ceilings, {done:,} of {len(tasks):,} done")
        task, value = next(results)
        values[task] = value
    return values
