"""From a study of one algorithm to its worst graph, measured anew."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import generator_of, stream_of
from smbench.model.blocks import Blocks, Join
from smbench.problem.statistics.intervals import ALPHA
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Algorithm
from smbench.study.cells import Cell
from smbench.study.grid import Grid
from smbench.study.measure import call_for
from smbench.study.runner import Progress, executor_of, run_study
from smbench.study.runs.rows import Row, Run
from smbench.study.runs.verdicts import Difference, row_difference
from smbench.study.study import Study
from smbench.study.worst.moves import Moves
from smbench.study.worst.probe import Spending
from smbench.study.worst.search import Failure, Search
from smbench.workers.scheduler import Job, Scheduler

DEFAULT_DEGREE, DEFAULT_TIMEOUT = 10, 60.0
RIVALS = ("marginal", "iterated", "commit-prices", "commit-greedy", "adaptive", "staged")
"""Beside an algorithm on its worst graph stands the first other one of these that applies."""
_SEARCH_SHARE = 0.9  # of the progress bar


@dataclass(frozen=True)
class Goal:
    algorithm: Any
    against: Any
    weighted: bool
    vertices: int
    candidates: int


@dataclass(frozen=True)
class Found:
    """Without ``blocks``, the algorithm failed on every graph."""

    blocks: Blocks | None
    tried: int
    failures: list[Failure]
    rows: list[Row] = field(default_factory=list)
    """The algorithm's, and then its rival's."""
    difference: Difference | None = None
    tests: list[list[int]] = field(default_factory=list)
    """For each row, the tests of one call in each join."""


def find_worst(
    study: Study, goal: Goal, registry: Registry, progress: Progress, keep: Callable[[Blocks], None]
) -> Found:
    """The search has a seed of its own, so that all that is reported comes from fresh trials, generators and noise."""
    given = (goal.algorithm, *([] if goal.against is None else [goal.against]))
    degree = study.degree or ((None,) if study.queries else (DEFAULT_DEGREE,))
    study = replace(study, sparsifiers=given, degree=degree, timeout=study.timeout or DEFAULT_TIMEOUT)
    searching = replace(study, seed=stream_of(study.seed, "worst"), graphs=(_sample(goal).graph(),))
    cells = _one_cell_each(grid := Grid(searching, registry), given, registry)
    calls = tuple(call_for(searching, cell, cell.limits) for cell in cells)
    moves = Moves(goal.vertices, goal.weighted, generator_of(study.seed, "worst"))
    with closing(executor_of(grid)) as executor:
        search = Search(executor, calls, moves, goal.candidates, lambda done: progress(_SEARCH_SHARE * done, 1), keep)
        if blocks := search.worst():
            keep(blocks)
        failures = [search.simplest_failure(failure) for failure in list(search.failures.values())]
    if not blocks and not failures:
        raise InputError(f"no graph could be tried: {search.refusal}")
    if not blocks:
        return Found(None, search.tried, failures)
    rivals = given[1:] or _default_rival(cells[0], registry)
    final = replace(study, graphs=(blocks.graph(),), sparsifiers=(given[0], *rivals))
    run = run_study(
        final, registry, lambda done, total: progress(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * done / total, 1)
    )
    rows = [run.rows[0], run.rows[-1]] if rivals else run.rows
    return Found(blocks, search.tried, failures, rows, _difference(run, rows), _spending(final, registry, blocks))


def _sample(goal: Goal) -> Blocks:
    """A graph on which to check the settings before any work."""
    return Blocks((1, 1, 1), (Join(0, 1), Join(1, 2, weight=2 if goal.weighted else 1)))


def _one_cell_each(grid: Grid, given: tuple[Any, ...], registry: Registry) -> list[Cell]:
    for item in given:
        if (count := len(Grid(replace(grid.study, sparsifiers=(item,)), registry).cells)) > 1:
            raise InputError(f"these settings make a grid of {count:,}, but `worst` takes one value of each")
    return [grid.cells[0], grid.cells[-1]][: len(given)]


def _default_rival(cell: Cell, registry: Registry) -> tuple[str, ...]:
    own, known = cell.configured.algorithm, registry.all(Algorithm)
    able = [known[name] for name in RIVALS if name != own.name and not cell.problem.refusal(known[name])]
    return tuple(rival.name for rival in sorted(able, key=lambda rival: rival.adaptive != own.adaptive)[:1])


def _difference(run: Run, rows: list[Row]) -> Difference | None:
    if len(rows) < 2:
        return None
    first, second = rows
    return Difference(first, second, row_difference(first, run.samples(first), second, run.samples(second), ALPHA))


def _spending(study: Study, registry: Registry, blocks: Blocks) -> list[list[int]]:
    def job(cell: Cell) -> Job[list[int]]:
        try:
            return list((yield [Spending(blocks, call_for(study, cell, cell.limits))])[0])
        except PluginError:  # which its row reports
            return [0] * len(blocks.joins)

    grid = Grid(study, registry)
    with closing(executor_of(grid)) as executor:
        return [next(Scheduler[list[int]](executor).run([job(cell)], lambda _: None)) for cell in grid.cells]
