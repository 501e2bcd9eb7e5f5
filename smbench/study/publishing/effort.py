"""Limits on the time and memory that a stranger's run may ask for. A few bytes can describe a great deal of work."""

import math
from dataclasses import dataclass

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.base.settings import MAX_REPEATS
from smbench.base.stopwatch import Stopwatch
from smbench.model.arrays import Floats
from smbench.problem.problem import Problem
from smbench.problem.statistics.sample import Sample
from smbench.registry.built_in import BELIEVED
from smbench.study.cells import Cell
from smbench.study.publishing.agreement import is_within
from smbench.study.publishing.findings import Wrong
from smbench.study.publishing.saved_specs import parameters_in
from smbench.study.runs.rows import Row, Run, panel_of
from smbench.study.runs.saved_batches import SavedBatches
from smbench.study.runs.saved_plans import SavedPlans
from smbench.study.study import Study
from smbench.workers.judging import scores_of
from smbench.workers.scheduler import Job
from smbench.workers.serving import Bounds
from smbench.workers.store import Setting, Store

REMEDY = "if you trust the run, add --no-limits"
MAX_TRIALS, MAX_VALUES = 10**6, 10**8
MAX_VERTICES, MAX_EDGES = 10**6, 10**7
MAX_SPEC_LENGTH, MAX_SIZE_IN_SPEC = 2000, 10_000
_NO_COUNT_OF_VERTICES = {"seed": math.inf, "id": math.inf, "m": MAX_EDGES}
_MOST_HELD = 3 * 10**7  # vertices and edges of all graphs, which then take about a gigabyte
SCORING = Bounds(timeout=20, memory=4)
"""The seconds are those of one `_Probe`."""

_MOST_PLANNED = (
    10**8
)  # the edges of a row's distinct plans, whose unpacking then takes over a gigabyte

# Rough costs in seconds, beside those that `Problem.seconds` knows.
_SECONDS_A_ROW = 0.01
_SECONDS_A_PAIR = 2e-8  # of vertices, as some sources look at every pair
_SECONDS_AN_EDGE = 1e-7  # to lay out a graph for one row
_SECONDS_AN_ID = 2e-6  # to unpack and check one test
_SECONDS_A_CALL = 2e-4  # to check and count one plan, or one trial's batches
_SECONDS_AN_EDGE_A_CALL = 1e-8
_SECONDS_A_SUBSET = 2e-8  # in an exact value
_SECONDS_WORTH_A_PROBE = 1
_PROBED_TRIALS = 2


def _within(count: float, limit: float, what: str) -> None:
    if count > limit:
        raise InputError(f"{what} {round(count):,}, over the limit of {round(limit):,}; {REMEDY}")


@dataclass
class _Allowance:
    """The seconds that one kind of work may take, at a rough guess."""

    work: str
    seconds: float
    spent: float = 0.0

    def spend(self, seconds: float) -> None:
        self.spent += seconds
        _within(
            self.spent, self.seconds, f"at a rough guess, the seconds to {self.work} are at least"
        )


class Workload:
    """Adds up the work of checking a run, before any is done. Its methods raise `InputError` where that is too much."""

    def __init__(self, stored_bytes: int) -> None:
        """What is allowed grows with ``stored_bytes``, the size of the run on disk.

        An honest run's rows and tests take space. Its solves leave few bytes however long they take, so they get more.
        """
        kilobytes = stored_bytes / 1000
        self._handling = _Allowance("make its graphs and read its tests", 30 + 0.1 * kilobytes)
        self._solving = _Allowance("score its tests", 3600 + kilobytes)

    def add_graphs(self, run: Run, rows: list[Row]) -> None:
        """Count the making of the problems of some ``rows``, by the sizes that their ``run`` gives."""
        for row in rows:
            _check_trials(row)
        sizes = {
            name: _checked_size(run, name) for name in dict.fromkeys(row.graph for row in rows)
        }
        graphs = {(row.graph, row.cycles, row.chains) for row in rows}
        with_own_chances = {panel_of(row) for row in rows if row.truth != BELIEVED.name}
        held = sum(sum(sizes[name]) for name, *_ in [*graphs, *with_own_chances])
        _within(held, _MOST_HELD, "the vertices and edges of all its problems are")
        pairs = sum(min(vertices, MAX_SIZE_IN_SPEC) ** 2 for vertices, _ in sizes.values())
        laid_out = sum(sum(sizes[row.graph]) for row in rows)
        self._handling.spend(
            len(rows) * _SECONDS_A_ROW + pairs * _SECONDS_A_PAIR + laid_out * _SECONDS_AN_EDGE
        )

    def add_scoring(self, row: Row, saved: SavedPlans | SavedBatches, problem: Problem) -> None:
        """Count the unpacking of a row's ``saved`` tests, and their scoring on its ``problem``."""
        if isinstance(saved, SavedPlans):
            calls, counts = len(saved.repeats), saved.sizes
            _within(sum(counts), _MOST_PLANNED, f"the edges in the plans of {row.label[:80]} are")
        else:
            calls, *counts = saved.counts
        each_call = _SECONDS_A_CALL + (problem.graph.n + problem.graph.m) * _SECONDS_AN_EDGE_A_CALL
        self._handling.spend(max(0, calls) * each_call + max(0, sum(counts)) * _SECONDS_AN_ID)
        self._solving.spend(seconds_to_score(row, saved, problem))


def _check_trials(row: Row) -> None:
    trials, repeats = row.trials or 1, row.repeats or 1
    shown = row.label[:80]
    _within(trials, MAX_TRIALS, f"the trials of {shown} are")
    _within(repeats, MAX_REPEATS, f"the repeats of {shown} are")
    _within(trials * repeats, MAX_VALUES, f"the trials times repeats of {shown} are")


def _checked_size(run: Run, name: str) -> tuple[int, int]:
    """Return the numbers of vertices and edges that a run gives for one of its graphs."""
    facts, shown = run.graphs[name], name[:80]
    vertices, edges = (max(0, facts.get(key, 0)) for key in ("vertices", "edges"))
    spec = facts.get("spec") or ""
    _within(vertices, MAX_VERTICES, f"the vertices of {shown} are")
    _within(edges, MAX_EDGES, f"the edges of {shown} are")
    _within(len(spec), MAX_SPEC_LENGTH, f"the length of the SPEC of {shown} is")
    for key, value in parameters_in(spec).items():
        limit = _NO_COUNT_OF_VERTICES.get(key, MAX_SIZE_IN_SPEC)
        for part in filter(
            str.isdecimal, str(value).split("/")
        ):  # blocks list their sizes in one text
            _within(int(part), limit, f"in the SPEC {spec[:80]}, {key} is")
    return vertices, edges


def seconds_to_score(row: Row, saved: SavedPlans | SavedBatches, problem: Problem) -> float:
    """Return a rough guess at the seconds in which one core scores a row's ``saved`` tests on its ``problem``."""
    trials = row.trials or 1
    if isinstance(saved, SavedBatches):
        return max(0, saved.counts[0]) * problem.seconds(0) + trials * problem.seconds()
    sizes = [max(0, size) for size in saved.sizes]
    if row.trials is None:
        quickly = problem.enumerates_quickly
        return float(
            sum(
                2**size * (_SECONDS_A_SUBSET if quickly else problem.seconds(size))
                for size in sizes
            )
        )
    each_trial = problem.seconds() + sum(map(problem.seconds, sizes))
    return 2 * trials * each_trial  # the saved trials, and as many fresh ones


@dataclass(frozen=True)
class _Probe:
    """The optimum in a few trials. It is on the clock, together with one solve under the rules."""

    setting: Setting
    stream: int
    trials: list[int]

    def run(self, store: Store) -> Floats:
        optima = []
        with Stopwatch(store.alarm):
            for trial in self.trials:
                optimum = store.optimum_scorer(self.setting.of_optimum)
                optima.append(
                    scores_of(store, optimum, self.stream, range(trial, trial + 1)).values
                )
            no_plan = store.problem(self.setting).scorer(np.empty(0, np.int64))
            scores_of(store, no_plan, self.stream, range(1))
        return np.concatenate(optima)


def probe(
    cell: Cell, saved: Sample, stream: int, study: Study, seconds: float, seed: int
) -> Job[None]:
    """Solve a few trials of a row before all the others, if it is on a pool or is guessed to take many ``seconds``.

    No guess tells how hard a pool is, and a solve that takes too long raises `InputError`. Values that were made up
    raise `Wrong` at once. ``saved`` has the values of the trials in the ``stream``, among which the ``seed`` chooses.
    """
    if seconds < _SECONDS_WORTH_A_PROBE and cell.problem.solver.effort.is_predictable:
        return
    trials = np.random.default_rng(seed).integers(len(saved.optimum), size=_PROBED_TRIALS).tolist()
    try:
        (optima,) = yield [_Probe(cell.named.setting, stream, trials)]
    except PluginError as error:
        if error.status != "timeout":
            raise
        graph = cell.named.graph_name[:80]
        raise InputError(
            f"a few trials on {graph} take over the limit of {SCORING.timeout} s; {REMEDY}"
        ) from None
    if not study.time_limit and not is_within(
        cell.problem.solver.slack, saved.optimum[trials], optima
    ):
        raise Wrong("the saved values of its trials are not those of its graph (see optimum)")
