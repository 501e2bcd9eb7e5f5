"""Running a study: reuse what is saved, compute the rest, and save each cell as it ends."""

from collections.abc import Callable, Generator
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import cast

from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import digest_of
from smbench.files.outputs import guarding
from smbench.model.limits import Limits
from smbench.problem.statistics.sample import Sample
from smbench.registry.discovery import Registry
from smbench.study.ceilings import with_ceilings
from smbench.study.cells import Cell
from smbench.study.grid import Grid
from smbench.study.measure import Context, Measured, call_for, measure, stream_for
from smbench.study.provenance import changes_since, provenance_of
from smbench.study.runs.folder import RunFolder, relative_path
from smbench.study.runs.rows import NO_CEILING, Row, Run
from smbench.study.runs.tuning import tuned
from smbench.study.study import Study
from smbench.study.target import reach_target
from smbench.workers.executors import Executor, InlineExecutor, LocalExecutor, run_apart
from smbench.workers.launching import Launcher
from smbench.workers.payload import Payload
from smbench.workers.scheduler import Job, Scheduler
from smbench.workers.serving import Bounds
from smbench.workers.tasks import Build, Built

Progress = Callable[[float, int], None]
"""Hears how many cells are done, with fractions, and how many there are."""


def run_study(study: Study, registry: Registry, progress: Progress | None = None) -> Run:
    with guarding("run", study.force) as outputs:
        grid = Grid(study, registry)
    study = grid.study
    folder = RunFolder(study.output) if study.output else None
    samples: dict[str, Sample | None] = {}
    lookup = folder.sample if folder else lambda row: samples[row.key]
    run = Run([], study.record(), provenance_of(grid), grid.graphs, lookup)
    run.notes.extend(changes_since(study.repeated, run.provenance) if study.repeated else ())
    run.notes.extend(f"left out in some places: {reason}" for reason in grid.skipped.values())
    launch = digest_of(run.provenance)[:16]
    with folder.writing(outputs) if folder else nullcontext():
        cells = {cell.key: cell for cell in grid.cells}
        saved = (folder.row(key) for key in cells) if folder else ()
        rows = {row.key: row for row in saved if row and row.status == "ok"}
        missing = [cell for key, cell in cells.items() if key not in rows]
        reused = sum(cell.key in rows for cell in grid.cells)
        if folder:
            started_in = relative_path(Path.cwd(), folder.path.resolve())
            paths = {"started_in": started_in, "graph_folder": str(study.graph_folder), "objects": study.objects()}
            folder.begin(run, {"cells": [cell.names for cell in grid.cells], **paths}, launch if missing else None)

        def tick(under_way: float) -> None:
            if progress:
                progress(len(rows) + under_way, len(cells))

        with closing(_compute(grid, missing, list(rows.values()), lookup, tick)) as computed:
            for row, sample in computed:
                rows[row.key] = row
                if folder:
                    folder.save(row, sample, launch)
                else:
                    samples[row.key] = sample
        bounded = list(with_ceilings(grid, rows, partial(executor_of, grid))) if study.ceiling else []
        for row in bounded:
            rows[row.key] = row
            if folder:
                folder.amend(row)
    ordered = [rows[cell.key].renamed(cell.names | ({} if study.ceiling else NO_CEILING)) for cell in grid.cells]
    earlier = folder.earlier_launches(ordered, run.provenance) if folder else []
    return tuned(replace(run, rows=ordered, reused=reused, provenance=run.provenance | {"earlier": earlier}))


def build_once(grid: Grid, registry: Registry, limits: Limits | None = None, *, cell: Cell | None = None) -> Built:
    """The first repeat of a cell, or of a study's only one, without scoring it."""
    cell, *others = [cell] if cell else grid.cells
    if others:
        raise InputError(f"these are {len(grid.cells)} sparsifiers, but only `run` takes a grid")
    if cell.configured.algorithm.adaptive:
        raise InputError(f"{cell.configured.algorithm.name} is adaptive, so it has no list of tests to give in advance")
    build = Build(call_for(grid.study, cell, limits or cell.limits), range(1))
    try:
        if getattr(registry.origins.get(cell.configured.algorithm), "builtin", False) and not grid.study.timeout:
            return build.run(grid.store)[0]
        (built,) = run_apart(build, Launcher(grid.store, Bounds(grid.study.timeout)))
        return cast(Built, built)
    except PluginError as error:
        raise PluginError(f"{cell.configured.algorithm.name}: {error}", error.status) from error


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
        context = Context(grid.study, executor)
        stream = stream_for(grid.study)
        shared = {cell.key for cell in grid.cells if cell.target is None and not cell.phase}
        with_optimum = {(row.graph_digest, row.truth): row for row in saved if row.key in shared}
        if grid.study.time_limit:  # a saved optimum does not say how far short it fell
            with_optimum = {}
        for setting, named in {cell.named.setting.of_optimum: cell.named for cell in cells}.items():
            row = with_optimum.get((named.shown.get("graph_digest", ""), setting.truth))
            if row and (sample := lookup(row)):
                context.optima[setting, stream] = sample.optimum[: grid.study.trials]
        yield from Scheduler[Measured](executor).run((_job(context, cell) for cell in cells), tick)


def _job(context: Context, cell: Cell) -> Job[Measured]:
    try:
        if cell.target is not None:
            return (yield from reach_target(context, cell))
        return (yield from measure(context, cell, cell.limits, phase=cell.phase))
    except PluginError as error:
        return cell.row(status=error.status, message=str(error)), None


def executor_of(grid: Grid) -> Executor:
    study = grid.study
    bounds = Bounds(study.timeout, study.memory)
    if study.debug:
        return InlineExecutor(grid.store)
    solvers = [named.made.solver for named in grid.problems if not isinstance(named.made, PluginError)]
    kernels = frozenset[str]() if study.exact else frozenset[str]().union(*(solver.kernels for solver in solvers))
    if study.scheduler:
        try:
            from smbench.workers.cluster import ClusterExecutor
        except ImportError:
            raise InputError("a scheduler needs Dask; install smbench with its extra 'cluster'") from None
        return ClusterExecutor(Payload.of(grid.store, bounds, kernels), study.scheduler)
    return LocalExecutor(Launcher(grid.store, bounds, kernels), study.workers)
