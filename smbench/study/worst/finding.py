"""From a study of one algorithm to its worst graph, measured anew."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

from smbench.base.errors import InputError, PluginError
from smbench.base.seeds import generator_of, stream_of
from smbench.model.blocks import Blocks
from smbench.model.terms import Terms
from smbench.problem.statistics.intervals import ALPHA
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Algorithm
from smbench.study.cells import Cell
from smbench.study.grid import Grid, grid_size
from smbench.study.runner import Progress, executor_of, run_study
from smbench.study.runs.rows import Row, Run
from smbench.study.runs.verdicts import Difference, row_difference
from smbench.study.study import Study
from smbench.study.worst.moves import Moves
from smbench.study.worst.probe import Spending
from smbench.study.worst.search import ClimbingSearch, Fault
from smbench.workers.scheduler import Job, Scheduler

DEFAULT_DEGREE, DEFAULT_TIMEOUT = 10, 60.0
RIVALS = ("marginal", "iterated", "commit-prices", "commit-greedy", "adaptive", "staged")
"""Beside an algorithm on its worst graph stands the first other one of these that applies."""
_SEARCH_GAP = 0.1  # of a pool's packings, which are mostly the best all the same: it is the proof that takes long
_SEARCH_SHARE = 0.9  # of the progress bar


@dataclass(frozen=True)
class SearchRequest:
    algorithm: Any
    against: Any
    weighted: bool
    vertices: dict[Terms, int]
    """The most, for each kind of graph."""
    candidates: int


@dataclass(frozen=True)
class Found:
    """Without ``blocks``, the algorithm failed on every graph."""

    blocks: Blocks | None
    tried: int
    failures: list[Fault]
    rows: list[Row] = field(default_factory=list)
    """The algorithm's, and then its rival's."""
    difference: Difference | None = None
    tests: list[list[int]] = field(default_factory=list)
    """For each row, the tests of one call in each join."""
    study: Study | None = None
    """That gave the rows."""


def find_worst(
    study: Study,
    request: SearchRequest,
    registry: Registry,
    progress: Progress,
    keep: Callable[[Blocks], None],
) -> Found:
    """The search has a seed of its own, so that all that is reported comes from fresh trials, generators and noise."""
    given = (request.algorithm, *([] if request.against is None else [request.against]))
    degree = study.degree or ((None,) if study.given_limits else (DEFAULT_DEGREE,))
    study = replace(
        study, sparsifiers=given, degree=degree, timeout=study.timeout or DEFAULT_TIMEOUT
    )
    empty = Blocks.empty(*study.cycles[:1] or [None], *study.chains[:1] or [None])
    sample = empty.parse(
        "1/1/1", f"AxB/BxC@{2 if request.weighted else 1}"
    )  # to check the settings before any work
    gap = max(study.gap, _SEARCH_GAP)
    searching = replace(
        study, seed=stream_of(study.seed, "worst"), graphs=(sample.graph(),), gap=gap
    )
    cells = _one_cell_each(grid := Grid(searching, registry), given)
    # Thousands of probes cannot each have a new process. Whatever is reported is measured again, as a study.
    calls = tuple(
        replace(cell.call(cell.limits, searching.seed), may_reuse_process=True) for cell in cells
    )
    is_adaptive = any(cell.configured.algorithm.adaptive for cell in cells)
    moves = Moves(
        request.vertices[empty.terms], request.weighted, generator_of(study.seed, "worst"), empty
    )
    with closing(executor_of(grid)) as executor:
        search = ClimbingSearch(
            executor,
            calls,
            moves,
            request.candidates,
            lambda done: progress(_SEARCH_SHARE * done, 1),
            keep,
            is_adaptive,
        )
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
        final,
        registry,
        lambda done, total: progress(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * done / total, 1),
    )
    rows = [run.rows[0], run.rows[-1]] if rivals else run.rows
    return Found(
        blocks,
        search.tried,
        failures,
        rows,
        _difference(run, rows),
        _spending(final, registry, blocks),
        final,
    )


def _one_cell_each(grid: Grid, given: tuple[Any, ...]) -> list[Cell]:
    settings = len(grid.cells) // len({cell.configured.label for cell in grid.cells})
    if (count := settings * max(grid_size((item,)) for item in given)) > 1:
        raise InputError(
            f"these settings make a grid of {count:,}, but `worst` takes one value of each"
        )
    return [grid.cells[0], grid.cells[-1]][: len(given)]


def _default_rival(cell: Cell, registry: Registry) -> tuple[str, ...]:
    own, known = cell.configured.algorithm, registry.all(Algorithm)
    able = [
        known[name] for name in RIVALS if name != own.name and not cell.problem.refusal(known[name])
    ]
    return tuple(
        rival.name for rival in sorted(able, key=lambda rival: rival.adaptive != own.adaptive)[:1]
    )


def _difference(run: Run, rows: list[Row]) -> Difference | None:
    if len(rows) < 2:
        return None
    first, second = rows
    return Difference(
        first, second, row_difference(first, run.samples(first), second, run.samples(second), ALPHA)
    )


def _spending(study: Study, registry: Registry, blocks: Blocks) -> list[list[int]]:
    def job(cell: Cell) -> Job[list[int]]:
        try:
            return list((yield [Spending(blocks, cell.call(cell.limits, study.seed))])[0])
        except PluginError:  # which its row reports
            return [0] * len(blocks.joins)

    grid = Grid(study, registry)
    with closing(executor_of(grid)) as executor:
        return [
            next(Scheduler[list[int]](executor).run([job(cell)], lambda _: None))
            for cell in grid.cells
        ]
