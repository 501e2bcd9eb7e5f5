"""Adding ceilings to a study's rows. They are no part of a cell, so a saved run can get them later."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from smbench.base.progress_reports import status
from smbench.model.limits import Limits
from smbench.problem.analysis.ceiling import ceiling_of, least_budget, why_no_ceiling
from smbench.study.grid import Grid
from smbench.study.runs.rows import Row
from smbench.workers.executors import Executor
from smbench.workers.scheduler import Job, Scheduler
from smbench.workers.store import Setting, Store


@dataclass(frozen=True)
class Bound:
    """The ceiling under some limits, or with a target, the least budget."""

    setting: Setting
    limits: Limits
    seed: int
    target: tuple[str, float] | None = None

    def run(self, store: Store) -> float | None:
        graph = store.problem(self.setting).truth.graph
        return (
            least_budget(graph, self.limits, *self.target, self.seed)
            if self.target
            else ceiling_of(graph, self.limits, self.seed)
        )


def with_ceilings(
    grid: Grid, rows: dict[str, Row], executor: Callable[[], Executor]
) -> Iterator[Row]:
    """The rows that change. Rivals share one computation, and so do rows saved earlier."""
    study, wanted, known = grid.study, dict[str, dict[str, Bound]](), dict[Bound, Any]()
    for cell in grid.cells:
        if (row := rows[cell.key]).status != "ok":
            continue
        if reason := why_no_ceiling(cell.problem, row.limits, adaptive=row.adaptive):
            if row.ceiling_note != reason:
                yield replace(row, ceiling_note=reason)
            continue
        wanted[cell.key] = {"ceiling": Bound(cell.named.setting, row.limits, study.seed)}
        if cell.target:
            wanted[cell.key]["least_budget"] = Bound(
                cell.named.setting, cell.limits, study.seed, (study.target_by, cell.target)
            )
        known |= {
            task: value
            for field, task in wanted[cell.key].items()
            if (value := getattr(row, field)) is not None
        }

    if missing := {task for tasks in wanted.values() for task in tasks.values()} - set(known):
        with closing(executor()) as workers:
            known |= _computed(missing, workers)
    for key, tasks in wanted.items():
        if (
            row := replace(rows[key], **{field: known[task] for field, task in tasks.items()})
        ) != rows[key]:
            yield row


def _computed(tasks: set[Bound], workers: Executor) -> dict[Bound, Any]:
    def job(task: Bound) -> Job[tuple[Bound, Any]]:
        (value,) = yield [task]
        return task, value

    results, found = (
        Scheduler[tuple[Bound, Any]](workers).run(map(job, tasks), lambda partial: None),
        {},
    )
    for done in range(len(tasks)):
        status(f"the ceilings, {done:,} of {len(tasks):,} done")
        task, found[task] = next(results)
    return found
