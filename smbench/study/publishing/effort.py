"""Limits on the time and memory that `verify` spends on a stranger's run.

A few bytes can describe a great deal of work, so there are two defences:

- `Workload` guesses the work from the sizes that the run states, before any of it is done. Over
  years it also counts who attends each match run, once the graph is made.
- `probe` solves a few trials of a row under a timeout, where no guess can tell how hard they are.

Either raises `InputError`, which refuses the whole run. ``--no-limits`` turns both off.
docs/publishing.md lists the limits, and `verification.py` applies them.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.base.settings import MAX_REPEATS
from smbench.base.stopwatch import Stopwatch
from smbench.model.arrays import Floats, Ints
from smbench.problem.problem import Problem
from smbench.problem.statistics.sample import Sample
from smbench.problem.years.problem import Years
from smbench.registry.built_in import BELIEVED
from smbench.study.cells import Cell
from smbench.study.publishing.findings import LONGEST_NAME, Wrong
from smbench.study.publishing.replays import ReplayRuns
from smbench.study.publishing.saved_specs import parameters_in
from smbench.study.publishing.saved_tests import unpacked_batches
from smbench.study.publishing.tolerances import are_within_gap
from smbench.study.runs.rows import Row, Run, graph_and_setting_of
from smbench.study.runs.saved_batches import SavedBatches
from smbench.study.runs.saved_plans import SavedPlans
from smbench.study.study import Study
from smbench.workers.judging import scores_of
from smbench.workers.scheduler import Job
from smbench.workers.serving import Bounds
from smbench.workers.store import ProblemSetting, Store

REMEDY = "if you trust the run, add --no-limits"

# The limits on one row.
MAX_TRIALS = 10**6
MAX_VALUES = 10**8  # its trials times its repeats
_MOST_PLANNED_EDGES = 10**8  # in its distinct plans, whose unpacking then takes over a gigabyte

# The limits on graphs.
MAX_VERTICES = 10**6
MAX_EDGES = 10**7
_MOST_HELD = 3 * 10**7  # vertices and edges of all graphs, which then take about a gigabyte
MAX_SPEC_LENGTH = 2000
MAX_SIZE_IN_SPEC = 10_000  # for any whole number in a SPEC, as it may be a count of vertices
_OTHER_LIMITS_IN_SPEC = {"seed": math.inf, "id": math.inf, "m": MAX_EDGES}
"""The limits on the parameters that are known not to count vertices."""

SCORING = Bounds(timeout=20, memory=4)
"""The seconds and gigabytes of a worker that scores. The seconds are for the tasks of `probe`."""

# The seconds that all the work may take: a fixed number, plus some more for each kilobyte of the
# run. An honest run's rows and tests take space, so handling them is limited by its size. Its
# solves leave few bytes however long they take, so solving gets more.
_HANDLING_SECONDS = 30
_HANDLING_SECONDS_PER_KILOBYTE = 0.1
_SOLVING_SECONDS = 3600
_SOLVING_SECONDS_PER_KILOBYTE = 1

# Rough costs in seconds, beside those that `Problem.seconds` knows. An *element* is a vertex or an
# edge of a graph.
_SECONDS_PER_ROW = 0.01
_SECONDS_PER_PAIR = 2e-8  # of vertices, as some sources look at every pair
_SECONDS_PER_ELEMENT = 1e-7  # to lay out a graph for one row
_SECONDS_PER_ID = 2e-6  # to unpack and check one test
_SECONDS_PER_CALL = 2e-4  # to check and count one plan, or one trial's batches
_SECONDS_PER_CALL_AND_ELEMENT = 1e-8  # what each element of the graph adds to that
_SECONDS_PER_SUBSET = 2e-8  # of a plan's edges, in an exact value
_SECONDS_TO_LAY_OUT_RUN = 1e-4  # to make the graph of those who attend one match run
_SECONDS_PER_RUN_AND_ELEMENT = 5e-9  # what each element of the whole graph adds to that
_SECONDS_TO_PLAY_RUN = 1e-3  # to replay one match run of one trial

_SECONDS_WORTH_A_PROBE = 1  # a row that is guessed to take less is simply scored
_PROBED_TRIALS = 2


def _check_limit(count: float, limit: float, what: str) -> None:
    """Raise `InputError` if a count is over its limit. The message starts with ``what``."""
    if count > limit:
        raise InputError(f"{what} {round(count):,}, over the limit of {round(limit):,}; {REMEDY}")


@dataclass
class _TimeLimit:
    """The seconds that one kind of work may take, and a running guess at those that it needs."""

    work: str
    """The work in words, to follow "the seconds to"."""
    allowed: float
    needed: float = 0.0

    def add(self, seconds: float) -> None:
        """Add to the guess, and raise `InputError` if it is then over the limit."""
        self.needed += seconds
        what = f"at a rough guess, the seconds to {self.work} are at least"
        _check_limit(self.needed, self.allowed, what)


class _Size(NamedTuple):
    """The size that a run states for one of its graphs."""

    vertices: int
    edges: int


class Workload:
    """Adds up the work of checking a run before it is done, and raises `InputError` at too much.

    What is allowed grows with ``stored_bytes``, the size of the run on disk.
    """

    def __init__(self, stored_bytes: int) -> None:
        kilobytes = stored_bytes / 1000
        handling_seconds = _HANDLING_SECONDS + _HANDLING_SECONDS_PER_KILOBYTE * kilobytes
        solving_seconds = _SOLVING_SECONDS + _SOLVING_SECONDS_PER_KILOBYTE * kilobytes
        self._handling = _TimeLimit("make its graphs and read its tests", handling_seconds)
        self._solving = _TimeLimit("score its tests", solving_seconds)
        self._held = 0

    def add_graphs(self, run: Run, rows: list[Row]) -> None:
        """Count the making of the problems of some ``rows``, by the sizes that the run states."""
        for row in rows:
            _check_trials(row)
        names = dict.fromkeys(row.graph for row in rows)
        sizes = {name: _checked_size(run, name) for name in names}
        elements = {name: size.vertices + size.edges for name, size in sizes.items()}

        # A graph is held once for each pair of caps, and once more for each problem on it whose
        # truth has chances of its own.
        capped_graphs = {(row.graph, row.cycles, row.chains) for row in rows}
        with_own_chances = {graph_and_setting_of(row) for row in rows if row.truth != BELIEVED.name}
        self._add_held(sum(elements[name] for name, *_ in [*capped_graphs, *with_own_chances]))

        pairs = sum(min(size.vertices, MAX_SIZE_IN_SPEC) ** 2 for size in sizes.values())
        laid_out = sum(elements[row.graph] for row in rows)
        self._handling.add(
            len(rows) * _SECONDS_PER_ROW
            + pairs * _SECONDS_PER_PAIR
            + laid_out * _SECONDS_PER_ELEMENT
        )

    def add_schedule(self, problem: Years) -> None:
        """Count the graphs of a problem's match runs. Call this before its `schedule` is made."""
        runs = _runs_with_new_attendance(problem)
        self._add_held(_elements_attending(problem, runs))

        elements = problem.graph.n + problem.graph.m
        laying_out = len(runs) * _SECONDS_TO_LAY_OUT_RUN
        self._handling.add(laying_out + problem.runs * elements * _SECONDS_PER_RUN_AND_ELEMENT)

    def _add_held(self, elements: int) -> None:
        self._held += elements
        _check_limit(self._held, _MOST_HELD, "the vertices and edges of all its problems are")

    def add_scoring(self, row: Row, saved: SavedPlans | SavedBatches, problem: Problem) -> None:
        """Count the unpacking of a row's ``saved`` tests, and their scoring on its ``problem``."""
        if isinstance(saved, SavedPlans):
            calls = len(saved.repeats)
            ids = sum(saved.sizes)
            what = f"the edges in the plans of {row.label[:LONGEST_NAME]} are"
            _check_limit(ids, _MOST_PLANNED_EDGES, what)
        else:
            # The counts are of the algorithm's calls, of their batches, and of the ids in those.
            calls, *other_counts = saved.counts
            ids = sum(other_counts)

        elements = problem.graph.n + problem.graph.m
        each_call = _SECONDS_PER_CALL + elements * _SECONDS_PER_CALL_AND_ELEMENT
        # A negative count, which a forger could give, must not buy time for other rows.
        self._handling.add(max(0, calls) * each_call + max(0, ids) * _SECONDS_PER_ID)
        self._solving.add(seconds_to_score(row, saved, problem))


def _runs_with_new_attendance(problem: Years) -> Ints:
    """Return in rising order the match runs whose vertices may differ from those of the last."""
    history = problem.history
    away = np.array(list(history.away), np.int64)
    changes = np.unique(np.concatenate([[0], history.arrival, history.departure, away, away + 1]))
    return np.asarray(changes[changes < problem.runs])


def _elements_attending(problem: Years, runs: Ints) -> int:
    """Return the vertices and edges of some rising match ``runs`` together, with those away."""
    graph = problem.graph
    # For each vertex, these are the places in `runs` of its first run, and after its last.
    first = runs.searchsorted(problem.history.arrival)
    stop = runs.searchsorted(problem.history.departure)

    first_of_edge = np.maximum(first[graph.u], first[graph.v])
    stop_of_edge = np.minimum(stop[graph.u], stop[graph.v])
    edges = np.maximum(0, stop_of_edge - first_of_edge).sum()
    return int((stop - first).sum() + edges)


def _check_trials(row: Row) -> None:
    trials = row.trials or 1
    repeats = row.repeats or 1
    label = row.label[:LONGEST_NAME]
    _check_limit(trials, MAX_TRIALS, f"the trials of {label} are")
    _check_limit(repeats, MAX_REPEATS, f"the repeats of {label} are")
    _check_limit(trials * repeats, MAX_VALUES, f"the trials times repeats of {label} are")


def _checked_size(run: Run, name: str) -> _Size:
    """Return the size that a run states for a graph, once that and its SPEC are found in bounds."""
    facts = run.graphs[name]
    vertices = max(0, facts.get("vertices", 0))
    edges = max(0, facts.get("edges", 0))
    spec = facts.get("spec") or ""

    shown = name[:LONGEST_NAME]
    _check_limit(vertices, MAX_VERTICES, f"the vertices of {shown} are")
    _check_limit(edges, MAX_EDGES, f"the edges of {shown} are")
    _check_limit(len(spec), MAX_SPEC_LENGTH, f"the length of the SPEC of {shown} is")
    _check_numbers_in(spec)
    return _Size(vertices, edges)


def _check_numbers_in(spec: str) -> None:
    for key, value in parameters_in(spec).items():
        limit = _OTHER_LIMITS_IN_SPEC.get(key, MAX_SIZE_IN_SPEC)
        # A block graph lists its sizes in one text, as in sizes=10/20.
        for part in str(value).split("/"):
            if part.isdecimal():
                _check_limit(int(part), limit, f"in the SPEC {spec[:LONGEST_NAME]}, {key} is")


def seconds_to_score(row: Row, saved: SavedPlans | SavedBatches, problem: Problem) -> float:
    """Return a rough guess at the seconds in which one core scores a row's ``saved`` tests."""
    trials = row.trials or 1
    if isinstance(saved, SavedBatches):
        # `seconds()` is the time of one trial's optimum.
        plays = max(0, saved.counts[0])  # the calls of the algorithm
        return plays * _seconds_to_play(problem) + trials * problem.seconds()

    sizes = [max(0, size) for size in saved.sizes]
    if row.trials is None:  # an exact value takes every subset of a plan's edges
        if problem.enumerates_quickly:
            return float(sum(2**size * _SECONDS_PER_SUBSET for size in sizes))
        return float(sum(2**size * problem.seconds(size) for size in sizes))

    each_trial = problem.seconds() + sum(map(problem.seconds, sizes))
    return 2 * trials * each_trial  # the saved trials, and as many fresh ones


def _seconds_to_play(problem: Problem) -> float:
    """Return a rough guess at the time to score one trial's batches."""
    if not isinstance(problem, Years):
        return problem.seconds(0)  # which is the time of a trial without tests

    # Each match run solves for its matching, and hindsight lists its exchanges.
    elements = _elements_attending(problem, np.arange(problem.runs))
    each_element = _SECONDS_PER_ELEMENT + problem.solver.effort.seconds_an_edge
    # Whenever results expire, they are forgotten for the whole graph.
    forgetting = (problem.graph.n + problem.graph.m) * _SECONDS_PER_RUN_AND_ELEMENT
    periods = math.ceil(problem.runs / (problem.expiry or problem.runs))
    return problem.runs * _SECONDS_TO_PLAY_RUN + elements * each_element + periods * forgetting


@dataclass(frozen=True)
class _SolveFewTrials:
    """A task that returns the optimum in a few trials, and times out if they take too long.

    One solve under the problem's rules is under the same timeout, as that may be the slow part.
    Over years, the same trials are replayed instead.
    """

    setting: ProblemSetting
    stream: int
    trials: list[int]
    replay: ReplayRuns | None

    def run(self, store: Store) -> Floats:
        optima = []
        with Stopwatch(store.alarm):
            for trial in self.trials:
                optimum = store.optimum_scorer(self.setting.of_optimum)
                scores = scores_of(store, optimum, self.stream, range(trial, trial + 1))
                optima.append(scores.values)
            self._solve_under_rules(store)
        return np.concatenate(optima)

    def _solve_under_rules(self, store: Store) -> None:
        if self.replay:
            # Invalid batches are reported when all trials are replayed.
            with suppress(PluginError):
                self.replay.run(store)
            return
        empty_plan = store.problem(self.setting).scorer(np.empty(0, np.int64))
        scores_of(store, empty_plan, self.stream, range(1))


def probe(
    cell: Cell,
    tests: SavedPlans | SavedBatches,
    saved: Sample,
    stream: int,
    study: Study,
    seconds: float,
    seed: int,
) -> Job[None]:
    """Solve a few trials of a row before all the others, if scoring it may take long.

    That is so if ``seconds``, the guess at its time, is large, or if it is on a pool, for which no
    guess holds. A solve that takes too long raises `InputError`. An optimum that was made up
    raises `Wrong`, before the time for the other trials is spent.

    ``saved`` has the values of the trials of the random ``stream``. The ``seed`` picks a few.
    """
    solver = cell.problem.solver
    if seconds < _SECONDS_WORTH_A_PROBE and solver.effort.is_predictable:
        return

    rng = np.random.default_rng(seed)
    trials = rng.integers(len(saved.optimum), size=_PROBED_TRIALS).tolist()
    replay = None
    if isinstance(cell.problem, Years) and isinstance(tests, SavedBatches):
        batches = unpacked_batches(tests, cell)
        plays = {trial: batches[trial][0] for trial in trials}
        is_adaptive = cell.configured.algorithm.adaptive
        replay = ReplayRuns(cell.named.setting, cell.limits, is_adaptive, stream, plays)
    try:
        (optima,) = yield [_SolveFewTrials(cell.named.setting, stream, trials, replay)]
    except PluginError as error:
        if error.status != "timeout":
            raise
        graph = cell.named.graph_name[:LONGEST_NAME]
        raise InputError(
            f"a few trials on {graph} take over the limit of {SCORING.timeout} s; {REMEDY}"
        ) from None

    # Under a time limit, an optimum may fall short by any amount. Without one, it may do so only by
    # the gap that the study allows a pool's solver, which is the solver's `slack`.
    if not study.time_limit and not are_within_gap(solver.slack, saved.optimum[trials], optima):
        raise Wrong("the saved values of its trials are not those of its graph (see optimum)")
