"""Running a study: reuse what is saved, measure the rest, and save each row as it ends.

`run_study` is behind the command ``run``. It makes the `Grid` of cells, and `run_grid` turns those
into a `Run`. Each cell that has no saved row becomes a *job* for the `Scheduler`, which is a
generator that yields tasks and is sent their results.

A *launch* is one execution of a study in an output folder. Its id is saved with each row that it
measures, so that a folder's rows can come from several launches, each with its own *provenance*:
the versions, commits and machine behind it.
"""

import itertools
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import digest_of
from smbench.files.outputs import Outputs, guarding
from smbench.problem.statistics.sample import Sample
from smbench.registry.discovery import Registry
from smbench.registry.programs.finding import Program
from smbench.registry.reads import Reads
from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.study.grid import Grid
from smbench.study.measure import Measured, measure, stream_for
from smbench.study.provenance import changes_since, machine_id, provenance_of
from smbench.study.resuming import PluginInputs, saved_rows
from smbench.study.runs.folder import RunFolder, relative_path
from smbench.study.runs.rows import NO_CEILING, Row, Run, grouped
from smbench.study.runs.saved_batches import SavedBatches
from smbench.study.runs.saved_plans import SavedPlans
from smbench.study.runs.tuning import tuned
from smbench.study.study import Study
from smbench.study.target import reach_target
from smbench.workers.executors import Executor, InlineExecutor, LocalExecutor
from smbench.workers.launching import Launcher
from smbench.workers.payload import Payload
from smbench.workers.scheduler import Job, Scheduler
from smbench.workers.serving import Bounds
from smbench.workers.watching import PluginActivity, watched

Progress = Callable[[float, int], None]
"""Is called with the number of cells that are done, which may be fractional, and that of all."""

_LAUNCH_ID_DIGITS = 16


def run_study(study: Study, registry: Registry, progress: Progress | None = None) -> Run:
    """Measure a study, with the plugins of ``registry``, and return its run."""
    # The files that are read for the grid are recorded, so that no output overwrites one.
    with guarding("run", study.force) as outputs:
        grid = Grid(study, registry)
    return run_grid(grid, outputs, progress)


def run_grid(grid: Grid, outputs: Outputs, progress: Progress | None) -> Run:
    """Return the run of a grid. It resumes from the study's output folder, if there is one.

    ``outputs`` guards against overwriting files, and comes from `guarding`.
    """
    study = grid.study
    folder = RunFolder(study.output) if study.output else None
    samples_in_memory: dict[str, Sample | None] = {}  # by key, if there is no folder for them
    sample_of = folder.sample if folder else lambda row: samples_in_memory[row.key]

    run = Run([], study.record(), provenance_of(grid), grid.graphs, sample_of)
    run.notes.extend(grid.notes)
    launch = digest_of(run.provenance)[:_LAUNCH_ID_DIGITS]
    machine = None if study.scheduler else machine_id()  # a cluster's rows have no one machine
    inputs = PluginInputs(grid)

    cells = {cell.key: cell for cell in grid.cells}  # cells with one key are measured once
    rows: dict[str, Row] = {}

    def tick(cells_under_way: float) -> None:
        if progress:
            progress(len(rows) + cells_under_way, len(cells))

    with ExitStack() as stack:
        if folder:
            stack.enter_context(folder.writing(outputs))
            rows = saved_rows(grid, folder, inputs, run.notes)
            has_work = len(rows) < len(cells)
            folder.begin(run, _record_of(grid, folder), launch if has_work else None)
            # This also runs after an error or Ctrl-C, and before the folder is unlocked.
            stack.callback(lambda: folder.finish(inputs.summary()))
        missing = [cell for key, cell in cells.items() if key not in rows]
        reused = sum(cell.key in rows for cell in grid.cells)

        measurements = _measure_cells(grid, missing, list(rows.values()), sample_of, tick)
        with closing(measurements):  # which ends the workers, even if saving a row fails
            for measured in measurements:
                row = replace(measured.row, machine=machine, suite=study.suite)
                reads = inputs.add(measured.reads)
                rows[row.key] = row
                if folder:
                    extras = _extras_of(grid, cells[row.key], measured, reads)
                    folder.save(row, measured.sample, launch, extras)
                else:
                    samples_in_memory[row.key] = measured.sample

        if study.effort_on_ceilings is not None:
            from smbench.study.ceilings import add_ceilings

            save = folder.amend if folder else lambda row: None
            add_ceilings(grid, rows, study.effort_on_ceilings, partial(executor_of, grid), save)

    run = replace(run, rows=_rows_as_listed(grid, rows), reused=reused, reads=inputs.summary())
    return _completed(run, study, folder)


def executor_of(grid: Grid) -> Executor:
    """Return a new executor for a grid's tasks, as its study asks. The caller must close it."""
    study = grid.study
    grid.store.threads = 1  # the study's `jobs` count processes, each of which gets one core
    if study.debug:
        return InlineExecutor(grid.store)

    bounds = Bounds(study.timeout, study.memory)
    kernels = _kernels_of(grid)
    if not study.scheduler:
        return LocalExecutor(Launcher(grid.store, bounds, kernels), study.workers)

    try:
        from smbench.workers.cluster import ClusterExecutor
    except ImportError:
        raise InputError(
            "a scheduler needs Dask; install smbench with its extra 'cluster'"
        ) from None
    return ClusterExecutor(Payload.of(grid.store, bounds, kernels), study.scheduler)


def _kernels_of(grid: Grid) -> frozenset[str]:
    """Return the names of the kernels to load before workers start. An exact study loads none."""
    if grid.study.exact:
        return frozenset()
    is_any_adaptive = any(cell.configured.algorithm.adaptive for cell in grid.cells)
    names: set[str] = set()
    for named in grid.problems:
        if not isinstance(named.made, PluginError):
            effort = named.made.solver.effort
            names |= effort.kernels
            if is_any_adaptive or grid.study.runs:
                names |= effort.adaptive_kernels
    return frozenset(names)


def _measure_cells(
    grid: Grid,
    cells: list[Cell],
    saved: list[Row],
    sample_of: Callable[[Row], Sample | None],
    tick: Callable[[float], None],
) -> Generator[Measured, None, None]:
    """Yield the measurement of each of some cells as it ends.

    Args:
        saved: The rows that are reused, from which optima can be taken over.
        sample_of: Gives the sample of such a row.
        tick: See `Scheduler.run`.
    """
    if not cells:
        return
    with closing(executor_of(grid)) as executor:
        context = Context(grid.study, executor, has_metrics=bool(grid.store.metrics))
        # Under a time limit, a saved optimum may fall short, and does not say by how much.
        if not grid.study.time_limit:
            _take_over_optima(context, grid, cells, saved, sample_of)

        # The cells of each user's algorithm go together, so that its workers are started only once.
        by_owner = grouped(cells, lambda cell: cell.configured.owner)
        ordered_cells = itertools.chain.from_iterable(by_owner.values())
        jobs = (_watched_job(grid, context, cell) for cell in ordered_cells)
        yield from Scheduler[Measured](executor).run(jobs, tick)


def _take_over_optima(
    context: Context,
    grid: Grid,
    cells: list[Cell],
    saved: list[Row],
    sample_of: Callable[[Row], Sample | None],
) -> None:
    """Put into `Context.optima` the optima that saved rows have for the problems of ``cells``."""
    # A row with a target or a phase may have other trials than the usual ones. Problems are told
    # apart by their settings, as `graph_digest` leaves out columns that a truth may read.
    setting_of_key = {
        cell.key: cell.named.setting.of_optimum
        for cell in grid.cells
        if cell.target is None and not cell.phase and _has_plain_optimum(cell)
    }
    row_of_setting = {setting_of_key[row.key]: row for row in saved if row.key in setting_of_key}

    stream = stream_for(grid.study)
    for setting in {cell.named.setting.of_optimum for cell in cells}:
        row = row_of_setting.get(setting)
        sample = sample_of(row) if row else None
        if sample:
            context.optima[setting, stream] = sample.optimum[: grid.study.trials]


def _has_plain_optimum(cell: Cell) -> bool:
    problem = cell.named.made
    return not isinstance(problem, PluginError) and problem.has_plain_optimum


def _watched_job(grid: Grid, context: Context, cell: Cell) -> Job[Measured]:
    """Measure a cell, and add to the result what the user's plugins did meanwhile."""
    activity = PluginActivity()
    measured = yield from watched(_job(context, cell), grid.users_plugins_in(cell), activity)
    row = replace(measured.row, changed_graph=sorted(activity.changed_graph))
    return measured._replace(row=row, reads=activity.reads)


def _job(context: Context, cell: Cell) -> Job[Measured]:
    """Measure a cell. If a plugin fails, the row says so, and the study goes on."""
    try:
        if cell.target is not None:
            return (yield from reach_target(context, cell))
        return (yield from measure(context, cell, cell.limits, phase=cell.phase))
    except PluginError as error:
        return Measured(cell.row(status=error.status, message=str(error)))


def _record_of(grid: Grid, folder: RunFolder) -> dict[str, Any]:
    """Return what a folder records of a study: its cells, and what else it takes to repeat it."""
    study = grid.study
    record: dict[str, Any] = {
        "cells": [cell.names for cell in grid.cells],
        "bundled": sorted(study.bundled),
        "started_in": relative_path(Path.cwd(), folder.path.resolve()),
        "graph_folder": str(study.graph_folder),
        "objects": study.objects(),
        "suite": study.suite,
    }
    if any(isinstance(cell.configured.algorithm, Program) for cell in grid.cells):
        record["program_folders"] = {key: str(path) for key, path in study.program_folders.items()}
    return record


def _extras_of(
    grid: Grid, cell: Cell, measured: Measured, reads: dict[str, Reads]
) -> dict[str, Any]:
    """Return what is saved with a row, so that it can be verified, and known to be current."""
    limits = measured.row.limits
    extras: dict[str, Any] = {}
    if measured.plans:
        plans = SavedPlans.of(measured.plans, limits, cell.problem.prior.digest)
        extras["plans"] = vars(plans)
    if measured.batches:
        is_exact = measured.row.trials is None
        batches = SavedBatches.of(measured.batches, limits, cell.problem, is_exact=is_exact)
        extras["batches"] = vars(batches) if batches else None  # they may be too many to save
    if reads:
        extras["reads"] = reads
    if grid.study.debug and grid.has_users_algorithm:
        extras["unisolated"] = True
    return extras


def _rows_as_listed(grid: Grid, rows: dict[str, Row]) -> list[Row]:
    """Return the row of each cell, in the grid's order and with this study's names.

    A saved row may have been measured under other names, or with a ceiling that is not asked for.
    """
    study_fields: dict[str, Any] = {"suite": grid.study.suite}
    if grid.study.effort_on_ceilings is None:
        study_fields |= NO_CEILING
    return [rows[cell.key].renamed(cell.names | study_fields) for cell in grid.cells]


def _completed(run: Run, study: Study, folder: RunFolder | None) -> Run:
    """Return a run with what can be said only once it has all its rows."""
    earlier = folder.earlier_launches(run.rows, run.provenance) if folder else []
    if study.repeated:  # the provenance of the saved run that this one repeats
        changes = changes_since(study.repeated, run.provenance | {"reads": run.reads})
        run.notes[:0] = changes  # they go before the other notes
    run = replace(run, provenance=run.provenance | {"earlier": earlier})
    return tuned(run)  # under `--tune`, this chooses among each algorithm's parameters
