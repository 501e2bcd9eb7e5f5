"""Running a study: reuse what is saved, compute the rest, and save each cell as it ends."""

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
from smbench.registry.reads import Reads
from smbench.study.ceilings import with_ceilings
from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.study.grid import Grid
from smbench.study.measure import Measured, measure, stream_for
from smbench.study.provenance import changes_since, machine_id, provenance_of
from smbench.study.resuming import Inputs, saved_rows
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
from smbench.workers.watching import Conduct, watched

Progress = Callable[[float, int], None]
"""Hears how many cells are done, with fractions, and how many there are."""


def run_study(study: Study, registry: Registry, progress: Progress | None = None) -> Run:
    with guarding("run", study.force) as outputs:
        grid = Grid(study, registry)
    return run_grid(grid, outputs, progress)


def run_grid(grid: Grid, outputs: Outputs, progress: Progress | None) -> Run:
    study = grid.study
    folder = RunFolder(study.output) if study.output else None
    samples: dict[str, Sample | None] = {}
    lookup = folder.sample if folder else lambda row: samples[row.key]
    run = Run([], study.record(), provenance_of(grid), grid.graphs, lookup)
    run.notes.extend(grid.notes)
    launch, machine = digest_of(run.provenance)[:16], None if study.scheduler else machine_id()
    inputs = Inputs(grid)
    with ExitStack() as stack:
        cells = {cell.key: cell for cell in grid.cells}
        rows: dict[str, Row] = {}
        if folder:
            stack.enter_context(folder.writing(outputs))
            rows = saved_rows(grid, folder, inputs, run.notes)
            folder.begin(run, _record_of(grid, folder), launch if len(rows) < len(cells) else None)
            stack.callback(lambda: folder.finish(inputs.summary()))
        missing = [cell for key, cell in cells.items() if key not in rows]
        reused = sum(cell.key in rows for cell in grid.cells)

        def tick(under_way: float) -> None:
            if progress:
                progress(len(rows) + under_way, len(cells))

        with closing(_compute(grid, missing, list(rows.values()), lookup, tick)) as computed:
            for measured in computed:
                row = replace(measured.row, machine=machine, suite=study.suite)
                rows[row.key], reads = row, inputs.add(measured.reads)
                if folder:
                    folder.save(
                        row,
                        measured.sample,
                        launch,
                        _extras_of(grid, cells[row.key], measured, reads),
                    )
                else:
                    samples[row.key] = measured.sample
        bounded = (
            list(with_ceilings(grid, rows, partial(executor_of, grid))) if study.ceiling else []
        )
        for row in bounded:
            rows[row.key] = row
            if folder:
                folder.amend(row)
    of_the_study = {"suite": study.suite, **({} if study.ceiling else NO_CEILING)}
    ordered = [rows[cell.key].renamed(cell.names | of_the_study) for cell in grid.cells]
    earlier = folder.earlier_launches(ordered, run.provenance) if folder else []
    run = replace(run, rows=ordered, reused=reused, reads=inputs.summary())
    if study.repeated:
        run.notes[:0] = changes_since(study.repeated, run.provenance | {"reads": run.reads})
    return tuned(replace(run, provenance=run.provenance | {"earlier": earlier}))


def _record_of(grid: Grid, folder: RunFolder) -> dict[str, Any]:
    """The cells of a study, and what else it takes to repeat it."""
    study = grid.study
    return {
        "cells": [cell.names for cell in grid.cells],
        "bundled": sorted(study.bundled),
        "started_in": relative_path(Path.cwd(), folder.path.resolve()),
        "graph_folder": str(study.graph_folder),
        "objects": study.objects(),
        "suite": study.suite,
    }


def _extras_of(
    grid: Grid, cell: Cell, measured: Measured, reads: dict[str, Reads]
) -> dict[str, Any]:
    """What is saved with a row, so that it can be verified, and known to be current."""
    extras: dict[str, Any] = {}
    if measured.plans:
        extras["plans"] = vars(
            SavedPlans.of(measured.plans, measured.row.limits, cell.problem.prior.digest)
        )
    if measured.batches:
        batches = SavedBatches.of(
            measured.batches,
            measured.row.limits,
            cell.problem,
            is_exact=measured.row.trials is None,
        )
        extras["batches"] = batches and vars(batches)
    if reads:
        extras["reads"] = reads
    if grid.study.debug and grid.has_users_algorithm:
        extras["unisolated"] = True
    return extras


def _compute(
    grid: Grid,
    cells: list[Cell],
    saved: list[Row],
    lookup: Callable[[Row], Sample | None],
    tick: Callable[[float], None],
) -> Generator[Measured, None, None]:
    if not cells:
        return
    with closing(executor_of(grid)) as executor:
        context = Context(grid.study, executor, has_metrics=bool(grid.store.metrics))
        stream = stream_for(grid.study)
        # Not by `graph_digest`, which leaves out the edges' columns, though a truth may read them.
        shared = {
            cell.key: cell.named.setting.of_optimum
            for cell in grid.cells
            if cell.target is None and not cell.phase
        }
        with_optimum = {shared[row.key]: row for row in saved if row.key in shared}
        if grid.study.time_limit:  # a saved optimum does not say how far short it fell
            with_optimum = {}
        for setting in {cell.named.setting.of_optimum for cell in cells}:
            row = with_optimum.get(setting)
            if row and (sample := lookup(row)):
                context.optima[setting, stream] = sample.optimum[: grid.study.trials]
        # The cells of each user's algorithm come in a row, so that its workers are started only once.
        by_owner = grouped(cells, lambda cell: cell.configured.owner)
        jobs = (_watched_job(grid, context, cell) for own in by_owner.values() for cell in own)
        yield from Scheduler[Measured](executor).run(jobs, tick)


def _watched_job(grid: Grid, context: Context, cell: Cell) -> Job[Measured]:
    conduct = Conduct()
    measured = yield from watched(_job(context, cell), grid.users_plugins_in(cell), conduct)
    row = replace(measured.row, changed_graph=sorted(conduct.changed_graph))
    return measured._replace(row=row, reads=conduct.reads)


def _job(context: Context, cell: Cell) -> Job[Measured]:
    try:
        if cell.target is not None:
            return (yield from reach_target(context, cell))
        return (yield from measure(context, cell, cell.limits, phase=cell.phase))
    except PluginError as error:
        return Measured(cell.row(status=error.status, message=str(error)))


def executor_of(grid: Grid) -> Executor:
    study = grid.study
    bounds = Bounds(study.timeout, study.memory)
    grid.store.threads = 1  # each of the study's jobs is a process with one core
    if study.debug:
        return InlineExecutor(grid.store)
    solvers = [
        named.made.solver for named in grid.problems if not isinstance(named.made, PluginError)
    ]
    kernels = frozenset(
        name for solver in solvers if not study.exact for name in solver.effort.kernels
    )
    if study.scheduler:
        try:
            from smbench.workers.cluster import ClusterExecutor
        except ImportError:
            raise InputError(
                "a scheduler needs Dask; install smbench with its extra 'cluster'"
            ) from None
        return ClusterExecutor(Payload.of(grid.store, bounds, kernels), study.scheduler)
    return LocalExecutor(Launcher(grid.store, bounds, kernels), study.workers)
