"""Finding an algorithm's worst graph, and then measuring that graph anew, for `smbench.worst`.

The lowest of many noisy scores is too low. So the search, in `search.py`, has a seed of its own,
and all that is reported comes from an ordinary study of the graph that it found: with fresh trials,
generators and noise.

A low ratio may only mean that the limit is tight. So that study also has a *rival*: the algorithm
that the user set this one against, or else a built-in one.

The graphs tried are `Blocks`: a few kinds of vertices, and *joins*, each of which is all the edges
between two kinds. A *probe* is one quick measurement of such a graph: see `probe.py`.
"""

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
from smbench.study.grid import Grid
from smbench.study.grid_size import grid_size
from smbench.study.runner import Progress, executor_of, run_study
from smbench.study.runs.rows import Row, Run
from smbench.study.runs.verdicts import Difference, row_difference
from smbench.study.study import Study
from smbench.study.worst.join_counts import CountTestsByJoin
from smbench.study.worst.moves import Moves
from smbench.study.worst.scoring import GraphScorer, ProbeFailure
from smbench.study.worst.search import ClimbingSearch
from smbench.study.worst.simplifying import simplest_failure
from smbench.workers.calling import Call
from smbench.workers.scheduler import Job, Scheduler

DEFAULT_DEGREE = 10
DEFAULT_TIMEOUT = 60.0  # seconds
RIVALS = ("marginal", "iterated", "commit-prices", "commit-greedy", "adaptive", "staged")
"""The default rivals, in order of preference."""

# The share by which the search lets a pool's packings fall short of the best. They are mostly the
# best all the same, since what takes long is proving that they are.
_SEARCH_GAP = 0.1
_SEARCH_SHARE = 0.9  # of the progress bar; the rest is for the final study


@dataclass(frozen=True)
class SearchRequest:
    """What the user asks of a search, beside the settings of a study."""

    algorithm: Any
    """The algorithm whose worst graph is sought, in any form that `run` takes."""
    against: Any
    """The rival to which it should lose most, or ``None`` to seek its lowest ratio."""
    weighted: bool
    """Whether edges may differ in weight."""
    vertices: dict[Terms, int]
    """The most vertices that a graph may have, for two-way graphs and for pools."""
    candidates: int
    """How many graphs to try."""


@dataclass(frozen=True)
class SearchResult:
    """The result of a search. Without ``blocks``, it has only ``tried`` and ``failures``."""

    blocks: Blocks | None
    """The worst graph, or ``None`` if an algorithm failed on every graph."""
    tried: int
    """How many graphs were tried."""
    failures: list[ProbeFailure]
    """Each kind of failure that was met, with the simplest graph that shows it."""
    rows: list[Row] = field(default_factory=list)
    """The algorithm's row on the worst graph, and then its rival's, if it has one."""
    difference: Difference | None = None
    """The comparison of those two rows."""
    tests: list[list[int]] = field(default_factory=list)
    """For each row, how many edges of each join one call of its algorithm tests."""
    study: Study | None = None
    """The study that gave the rows."""


def find_worst(
    study: Study,
    request: SearchRequest,
    registry: Registry,
    progress: Progress,
    keep: Callable[[Blocks], None],
) -> SearchResult:
    """Search for the worst graph under the settings of a ``study``, and measure it.

    ``keep`` is called with the worst graph so far, so that an interrupted search leaves a result.
    """
    study = _with_algorithms_and_defaults(study, request)
    empty = _empty_graph(study)
    search_study = _study_for_search(study, empty, weighted=request.weighted)
    grid = Grid(search_study, registry)
    cells = _one_cell_each(grid, study.sparsifiers)
    rng = generator_of(study.seed, "worst")
    moves = Moves(request.vertices[empty.terms], request.weighted, rng, empty)

    def hear_of_search(candidates_done: float) -> None:
        progress(_SEARCH_SHARE * (candidates_done / request.candidates), 1)

    with closing(executor_of(grid)) as executor:
        calls = tuple(_call_for_probes(cell, search_study.seed) for cell in cells)
        is_adaptive = any(cell.configured.algorithm.adaptive for cell in cells)
        scorer = GraphScorer(executor, calls, is_adaptive, hear_of_search)
        blocks = ClimbingSearch(scorer, moves, request.candidates, keep).worst()
        if blocks:
            keep(blocks)
        # This goes through a copy, as simplifying may meet further kinds of failure.
        failures = [simplest_failure(scorer, failure) for failure in list(scorer.failures.values())]

    if not blocks:
        if not failures:
            raise InputError(f"no graph could be tried: {scorer.refusal}")
        return SearchResult(None, scorer.tried, failures)

    algorithms = study.sparsifiers
    if request.against is None and (rival := _default_rival(cells[0], registry)):
        algorithms = (*algorithms, rival)
    final_study = replace(study, graphs=(blocks.graph(),), sparsifiers=algorithms)
    rows, difference = _measure(final_study, registry, progress)
    tests = _tests_by_join(final_study, registry, blocks)
    return SearchResult(blocks, scorer.tried, failures, rows, difference, tests, final_study)


def _with_algorithms_and_defaults(study: Study, request: SearchRequest) -> Study:
    """Return a study with the request's algorithms, and with a search's own default settings."""
    algorithms: tuple[Any, ...] = (request.algorithm,)
    if request.against is not None:
        algorithms += (request.against,)

    degree = study.degree
    if not degree:
        # A degree of None means no limit on the degree.
        degree = (None,) if study.given_limits else (DEFAULT_DEGREE,)
    timeout = study.timeout or DEFAULT_TIMEOUT
    return replace(study, sparsifiers=algorithms, degree=degree, timeout=timeout)


def _empty_graph(study: Study) -> Blocks:
    """Return the block graph without vertices: a pool if the study has caps, and else two-way."""
    cycles = next(iter(study.cycles), None)
    chains = next(iter(study.chains), None)
    return Blocks.empty(cycles, chains)


def _study_for_search(study: Study, empty: Blocks, *, weighted: bool) -> Study:
    """Return the study from which the probes take their settings, with the search's seed and gap.

    Its graph is only a path of three vertices, on which the settings are checked before any work.
    """
    second_weight = 2 if weighted else 1
    # The kinds A, B and C have one vertex each. A is joined to B, and B to C with that weight.
    path = empty.parse("1/1/1", f"AxB/BxC@{second_weight}")
    return replace(
        study,
        seed=stream_of(study.seed, "worst"),
        graphs=(path.graph(),),
        gap=max(study.gap, _SEARCH_GAP),
    )


def _one_cell_each(grid: Grid, algorithms: tuple[Any, ...]) -> list[Cell]:
    """Return the cell of each of one or two algorithms, or refuse a grid of settings."""
    labels = {cell.configured.label for cell in grid.cells}
    cells_per_label = len(grid.cells) // len(labels)
    most_variants = max(grid_size((algorithm,)) for algorithm in algorithms)
    count = cells_per_label * most_variants
    if count > 1:
        raise InputError(
            f"these settings make a grid of {count:,}, but `worst` takes one value of each"
        )

    if len(algorithms) == 1:
        return [grid.cells[0]]
    # The two are one cell if an algorithm is set against itself.
    return [grid.cells[0], grid.cells[-1]]


def _call_for_probes(cell: Cell, seed: int) -> Call:
    # Thousands of probes cannot each have a new process. That is safe, as whatever is reported is
    # measured again, in a study.
    return replace(cell.call(cell.limits, seed), may_reuse_process=True)


def _default_rival(cell: Cell, registry: Registry) -> str | None:
    """Return the name of the first of `RIVALS` that applies to a cell's problem, if any does.

    A one-shot algorithm gets a one-shot rival if possible, and an adaptive one an adaptive rival.
    """
    algorithm = cell.configured.algorithm
    by_name = registry.all(Algorithm)
    others = [by_name[name] for name in RIVALS if name != algorithm.name]
    applicable = [rival for rival in others if not cell.problem.refusal(rival)]
    of_same_kind = [rival for rival in applicable if rival.adaptive == algorithm.adaptive]
    choices = of_same_kind or applicable
    return choices[0].name if choices else None


def _measure(
    study: Study, registry: Registry, progress: Progress
) -> tuple[list[Row], Difference | None]:
    """Run the final study, and return its rows and their difference, for a `SearchResult`."""

    def hear_of_study(done: float, total: int) -> None:
        progress(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * done / total, 1)

    run = run_study(study, registry, hear_of_study)
    has_rival = len(study.sparsifiers) > 1
    if not has_rival:
        return run.rows, None
    # There is only one row if an algorithm is set against itself.
    first, second = run.rows[0], run.rows[-1]
    return [first, second], _difference(run, first, second)


def _difference(run: Run, first: Row, second: Row) -> Difference:
    interval = row_difference(first, run.samples(first), second, run.samples(second), ALPHA)
    return Difference(first, second, interval)


def _tests_by_join(study: Study, registry: Registry, blocks: Blocks) -> list[list[int]]:
    """Return `SearchResult.tests` for the algorithms of a ``study`` of the graph ``blocks``."""

    def count(cell: Cell) -> Job[list[int]]:
        try:
            (counts,) = yield [CountTestsByJoin(blocks, cell.call(cell.limits, study.seed))]
        except PluginError:  # the algorithm's row already reports this failure
            return [0] * len(blocks.joins)
        return list(counts)

    grid = Grid(study, registry)
    tests = []
    with closing(executor_of(grid)) as executor:
        for cell in grid.cells:
            results = Scheduler[list[int]](executor).run([count(cell)], lambda _: None)
            tests.append(next(results))
    return tests
