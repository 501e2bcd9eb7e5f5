"""Measuring one cell: call its algorithm, score the tests, and sum the results into a row.

A *trial* is one random outcome of all vertices and edges. A *repeat* is one call of a sparsifier,
with a generator of its own. Each repeat's plan is scored in every trial, against that trial's
optimum. An adaptive algorithm is instead called in each trial, as every algorithm is over years.
Under ``--exact`` all outcomes are enumerated, and their mean takes the place of a single trial.

Each of these cases has a subclass of `_Measurement`, whose ``grow`` extends the sample to a given
size. With ``--precision``, `measure` grows it again and again, as `precision.py` says.

A *phase* is a text that selects the trials and the generators. The empty phase is the one that all
cells share. Tuning and the search for a target have others, so that they never see those trials.

A function that returns a `Job` is a generator that yields tasks, as `workers/scheduler.py`
explains. `runner.py` runs `measure` for each cell, and the command ``verify`` runs `measure_plans`
and `measure_batches`.
"""

import itertools
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from smbench.base.seeds import trial_stream
from smbench.model.arrays import Floats, Ints
from smbench.model.limits import Limits
from smbench.problem.batches import Batches
from smbench.problem.statistics.intervals import ratio_interval, standard_error
from smbench.problem.statistics.sample import Sample, Tally, rare_mass
from smbench.registry.reads import Reads
from smbench.study.calls import Calls, ReplayedCalls, SharedCalls
from smbench.study.cells import Cell
from smbench.study.context import SCORER_COST_IN_TRIALS, Context
from smbench.study.isolated_calls import IsolatedCalls
from smbench.study.precision import SampleSize, next_size
from smbench.study.runs.rows import Row, limit_fields_of
from smbench.study.study import Study
from smbench.workers.columns import Columns
from smbench.workers.judging import Built, Played, Scores
from smbench.workers.scheduler import Job
from smbench.workers.tasks import Optimum, Score, Task

SEARCH_PHASE = "search"
"""The phase of the steps in the search for a target, whose rows are never reported."""

_VALUES_AT_ONCE = 2**22
"""The most values that a cell asks for and holds at a time. Each plan has one for each trial."""
_FEW_PLANS_PER_SLOT = 4
"""With fewer plans than this for each of the executor's slots, the trials are shared out too.

Otherwise some workers might stay idle.
"""
_MOST_NOTES = 10
"""How many different notes from its plugins a row keeps."""

HARNESS_NOTES = re.compile(
    r"time ran out in some solves, so the interval is wider by [\d.]+% of the ratio"
    r"|the precision [\d.e-]+ is out of reach|the time limit cut some of its packings short"
)
"""Matches the notes on a row that no plugin wrote. They name nobody, so they may be published."""


class Measured(NamedTuple):
    """A row, with what is saved beside it."""

    row: Row
    sample: Sample | None = None
    """The numbers behind the row's interval. A row that failed has none."""
    plans: Sequence[Ints] = ()
    """One for each repeat. An adaptive algorithm has none."""
    batches: Sequence[Sequence[tuple[bytes, bytes]]] = ()
    """The fields of an adaptive algorithm's `Batches`: for each trial, a tuple with one entry.

    Under ``--exact``, each repeat has a tuple with an entry for each *course*, which is one way in
    which the outcomes of the tests can go.
    """
    reads: Mapping[str, Reads] = {}
    """By the key of each user's plugin that was called for the row, what it read."""


def measure(
    context: Context, cell: Cell, limits: Limits, *, phase: str = "", repeats: int | None = None
) -> Job[Measured]:
    """Measure a cell's algorithm on its problem, and return the row.

    Args:
        limits: The cell's own, or those that the search for a target is trying.
        phase: Selects the trials and the generators.
        repeats: The number of repeats to begin with, if it is not the study's.
    """
    study = context.study
    measurement: _Measurement
    if not cell.is_played:
        measurement = _OneShotMeasurement(context, cell, limits, phase)
    elif study.exact:
        measurement = _ExactAdaptiveMeasurement(context, cell, limits, phase)
    else:
        measurement = _AdaptiveMeasurement(context, cell, limits, phase)

    trials = 1 if study.exact else study.trials
    sample = yield from measurement.sample_of(SampleSize(trials, repeats or study.repeats))

    # The search for a target needs only rough ratios, as its answer is confirmed afterwards.
    if study.precision and not _is_search(phase):
        while size := next_size(sample, study.precision, randomized=measurement.randomized):
            sample = yield from measurement.sample_of(size)

    batches = measurement.calls.done.column("batches") if cell.is_played else ()
    return Measured(measurement.row(sample), sample, measurement.plans, batches)


def measure_plans(
    context: Context, cell: Cell, plans: Sequence[Ints], stream: int | None, trials: int
) -> Job[Measured]:
    """Return the row that `measure` would, had the cell's algorithm returned these plans.

    The algorithm is never called. ``stream`` is that of the trials, or ``None`` for exact values.
    """
    measurement = _OneShotMeasurement(context, cell, cell.limits, phase="")
    measurement.stream = stream
    measurement.calls = Calls([Built.of(cell.problem.graph, cell.limits, plan) for plan in plans])

    sample = yield from measurement.sample_of(SampleSize(trials, repeats=len(plans)))
    return Measured(measurement.row(sample), sample)


def measure_batches(
    context: Context, cell: Cell, batches: Sequence[list[Batches]], stream: int | None
) -> Job[Measured]:
    """Return the row that `measure` would, had the cell's algorithm asked for these batches.

    The algorithm is never called. ``batches`` are arranged as `Measured.batches`, and ``stream`` is
    that of the trials, or ``None`` for exact values.
    """
    measurement: _Measurement
    if stream is None:
        measurement = _ExactAdaptiveMeasurement(context, cell, cell.limits, phase="")
        size = SampleSize(trials=1, repeats=len(batches))
    else:
        measurement = _AdaptiveMeasurement(context, cell, cell.limits, phase="")
        size = SampleSize(trials=len(batches), repeats=1)
    measurement.stream = stream
    measurement.calls = ReplayedCalls(context, measurement.call, stream, batches)

    sample = yield from measurement.sample_of(size)
    return Measured(measurement.row(sample), sample)


def stream_for(study: Study, phase: str = "") -> int | None:
    """Return the random stream of a phase's trials, or ``None`` if the study is exact."""
    return None if study.exact else trial_stream(study.seed, phase)


def _is_search(phase: str) -> bool:
    return phase.startswith(SEARCH_PHASE)


class _Measurement(ABC):
    """The sample of one cell under some limits, which can grow, and the row that it gives."""

    def __init__(self, context: Context, cell: Cell, limits: Limits, phase: str) -> None:
        self.context = context
        self.cell = cell
        self.problem = cell.problem
        self.call = cell.call(limits, context.study.seed, phase)
        self.stream = stream_for(context.study, phase)

        self.calls: Calls
        if self.call.owner:  # only a user's algorithm has one
            is_final = not _is_search(phase)
            self.calls = IsolatedCalls(context, cell, self.call, self.stream, is_final=is_final)
        else:
            self.calls = SharedCalls(context, cell, self.call, self.stream)

        self.tally = Tally()
        """The sums of the values so far, from which the sample is made."""
        self.trials = 0
        """How many trials have been scored."""
        self.randomized = False
        """Whether the algorithm's repeats can differ."""
        self.shortfall = 0.0
        """The largest share so far by which some values may be too low, as time ran out."""
        self.totals_of_optimum: Counter[str] = Counter()
        """The sums of the `Scores.totals` of the optimum, over the trials so far."""
        self.plans: Sequence[Ints] = ()

    def sample_of(self, size: SampleSize) -> Job[Sample]:
        """Grow to a size. Return the sample, with the share by which the solver may fall short."""
        sample = yield from self.grow(size.trials, size.repeats)
        return replace(sample, slack=self.problem.solver.slack + self.shortfall)

    @abstractmethod
    def grow(self, trials: int, repeats: int) -> Job[Sample]:
        """Make and score more trials and repeats, up to these numbers, and return the sample."""

    @abstractmethod
    def row(self, sample: Sample) -> Row:
        """Return the row for the last sample."""

    def _extend_optimum_and_calls(self, trials: int, call_count: int) -> Job[None]:
        """Extend the optimum to this many trials, and meanwhile `calls` to ``call_count``."""
        context = self.context
        setting = self.call.setting.of_optimum
        saved_optimum = context.optima.get((setting, self.stream), np.empty(0))[:trials]
        seconds_per_trial = self.problem.seconds()

        # The trials go in doublings, such as 0-100, 100-200 and 200-400. So cells with different
        # numbers of trials ask for equal tasks, which the scheduler runs only once. The tasks of an
        # earlier step are asked for again, and the scheduler still has their results.
        tasks: list[Task] = []
        start = len(saved_optimum)
        while start < trials:
            stop = min(trials, max(context.study.trials, 2 * start))
            for piece in context.optimum_pieces(setting, range(start, stop), seconds_per_trial):
                tasks.append(Optimum(setting, self.stream, piece))
            start = stop

        results = yield from self.calls.up_to(call_count, beside=tasks)
        self.tally.extend(np.concatenate([saved_optimum, self._join_scores(results)]))
        self.totals_of_optimum = Counter()
        for scores in results:
            self.totals_of_optimum.update(scores.totals)

    def _join_scores(self, pieces: Sequence[Scores]) -> Floats:
        """Return the values of some scores in one array, and take their shortfall into account."""
        shortfalls = [piece.shortfall for piece in pieces]
        self.shortfall = max([self.shortfall, *shortfalls])
        values = [piece.values for piece in pieces]
        return np.concatenate([np.empty(0), *values])  # there may be no pieces at all

    def _row_with(self, sample: Sample, queries: Floats, **fields: Any) -> Row:
        """Return the row, given the number of tests in each call and any further ``fields``."""
        calls = self.calls.done
        costs = np.array(calls.column("cost"))
        ratio, low, high = ratio_interval(sample) or (None, None, None)
        times = self.calls.times()
        is_exact = self.stream is None
        return self.cell.row(
            **limit_fields_of(self.call.limits),
            cost=float(costs.mean()),
            cost_se=standard_error(costs),
            queries=float(queries.mean()),
            queries_se=standard_error(queries),
            **_degree_fields(calls.column("degree_counts"), self.problem.graph.n),
            value=float(sample.optimum.mean() - sample.loss.mean()),
            optimum=float(sample.optimum.mean()),
            ratio=ratio,
            ratio_low=low,
            ratio_high=high,
            trials=None if is_exact else self.trials,
            repeats=len(sample.repeat_loss),
            seconds=times.seconds,
            setup_seconds=times.setup_seconds,
            unrepeatable=self.calls.is_unrepeatable,
            notes=self._notes(low, high),
            **_metric_fields(calls.column("metrics")),
            realizations="exact" if is_exact else f"{self.stream:016x}",
            generators=self.call.generators,
            **fields,
        )

    def _notes(self, low: float | None, high: float | None) -> list[str]:
        """Return the notes on a row with this interval. Ours must match `HARNESS_NOTES`."""
        distinct_notes = dict.fromkeys(itertools.chain(*self.calls.done.column("notes")))
        notes = list(distinct_notes)[:_MOST_NOTES]
        if self.shortfall:
            notes.append(
                "time ran out in some solves, "
                f"so the interval is wider by {self.shortfall:.2%} of the ratio"
            )
        precision = self.context.study.precision
        # The precision is the most that half of the interval's width may be.
        if precision and low is not None and high is not None and high - low > 2 * precision:
            notes.append(f"the precision {precision:g} is out of reach")
        return notes


def _degree_fields(calls: Sequence[Any], vertices: int) -> dict[str, Any]:
    """Return a row's fields on the degrees, which are the numbers of tests at each vertex.

    ``calls`` has the `Built.degree_counts` of each call, from the degree 0 to its largest.
    """
    largest_degrees = np.array([max(0, len(counts) - 1) for counts in calls], float)
    max_degree = int(largest_degrees.max())

    counts_by_degree = itertools.zip_longest(*calls, fillvalue=0)
    summed_counts = np.zeros(max_degree + 1)
    for degree, counts in enumerate(counts_by_degree):
        summed_counts[degree] = np.cumsum(counts)[-1]  # unlike `sum`, this adds them in order
    summed_degrees = float(summed_counts @ np.arange(max_degree + 1))

    return {
        "max_degree": max_degree,
        "typical_degree": float(largest_degrees.mean()),
        "typical_degree_se": standard_error(largest_degrees),
        "mean_degree": summed_degrees / len(calls) / max(1, vertices),
        "degree_counts": (summed_counts / len(calls)).tolist(),
    }


def _metric_fields(calls: Sequence[Mapping[str, float]]) -> dict[str, Any]:
    """Return each metric's mean and standard error, over the calls that recorded it."""
    names = dict.fromkeys(itertools.chain(*calls))
    means = {}
    errors = {}
    for name in names:
        values = np.array([metrics[name] for metrics in calls if name in metrics])
        means[name] = float(values.mean())
        errors[name] = standard_error(values)
    return {"metrics": means, "metrics_se": errors}


class _OneShotMeasurement(_Measurement):
    """The measurement of a sparsifier. The plan of each repeat is scored in every trial."""

    def grow(self, trials: int, repeats: int) -> Job[Sample]:
        built = self.calls.done
        old_repeats = len(built)
        yield from self._extend_optimum_and_calls(trials, repeats)
        self.plans = built.column("edges")
        have_plans_differed = any(not np.array_equal(plan, self.plans[0]) for plan in self.plans)
        self.randomized = any(built.column("used_generator")) or have_plans_differed

        # The old plans need only the new trials, and the new plans need all.
        yield from self._score(range(old_repeats), range(self.trials, trials))
        yield from self._score(range(old_repeats, repeats), range(trials))
        self.trials = trials

        # The interval must know whether the trials add any error, and how much variance may come
        # from heavy edges that exist too seldom for the trials to show them.
        certain = self.stream is None or self.problem.is_certain(self.plans)
        rare = rare_mass(self.problem.truth.graph, trials, self.plans)
        return self.tally.sample(certain=certain, rare=rare)

    def _score(self, repeats: range, trials: range) -> Job[None]:
        """Score the plans of some repeats in some trials, and add the values to the tally."""
        if not trials:
            return
        # Equal plans share one array of values, so only different ones can fill the memory.
        at_once = max(1, _VALUES_AT_ONCE // len(trials)) if self.randomized else len(self.plans)
        for start in range(0, len(repeats), at_once):
            yield from self._score_together(repeats[start : start + at_once], trials)

    def _score_together(self, repeats: range, trials: range) -> Job[None]:
        """Do the work of `_score` in one batch of tasks, in which equal plans are scored once."""
        first_repeat_with: dict[bytes, int] = {}
        first_equal_to: dict[int, int] = {}
        for repeat in repeats:
            plan_bytes = self.plans[repeat].tobytes()
            first_equal_to[repeat] = first_repeat_with.setdefault(plan_bytes, repeat)

        distinct_repeats = list(first_repeat_with.values())
        distinct_plans = [self.plans[repeat] for repeat in distinct_repeats]
        values = yield from self._values_of(distinct_plans, trials)

        values_by_repeat = dict(zip(distinct_repeats, values, strict=True))
        for repeat in repeats:
            self.tally.add(repeat, trials.start, values_by_repeat[first_equal_to[repeat]])

    def _values_of(self, plans: list[Ints], trials: range) -> Job[list[Floats]]:
        """Return for each plan its value in each of the trials.

        The plans are cut into groups, and the trials into spans. Each pair of those is one task.
        """
        context = self.context
        seconds_per_trial = self.problem.seconds(len(plans[0]))
        seconds_per_plan = seconds_per_trial * (len(trials) + SCORER_COST_IN_TRIALS)
        groups = context.split(range(len(plans)), seconds_per_plan)
        spans = [trials]
        if len(plans) < _FEW_PLANS_PER_SLOT * context.breadth:
            overhead_seconds = SCORER_COST_IN_TRIALS * seconds_per_trial
            spans = context.split(trials, seconds_per_trial, overhead_seconds=overhead_seconds)

        tasks: list[Task] = []
        for group in groups:
            plans_of_group = plans[group.start : group.stop]
            tasks += [Score(self.call.setting, plans_of_group, self.stream, span) for span in spans]
        results = yield tasks

        values = []
        for start in range(0, len(results), len(spans)):
            results_of_group = results[start : start + len(spans)]
            # Each result has the scores of all the group's plans in one span.
            for scores_of_plan in zip(*results_of_group, strict=True):
                values.append(self._join_scores(scores_of_plan))
        return values

    def row(self, sample: Sample) -> Row:
        queries = np.array([len(plan) for plan in self.plans], float)
        return self._row_with(sample, queries, randomized=self.randomized)


class _AdaptiveMeasurement(_Measurement):
    """The measurement of an algorithm that is called and scored anew in each trial.

    Each trial has its own generator. So the trials also cover the algorithm's randomness, and all
    of them count as one repeat.
    """

    @property
    def played(self) -> Columns[Played]:
        return self.calls.done

    def grow(self, trials: int, repeats: int) -> Job[Sample]:
        yield from self._extend_optimum_and_calls(trials, call_count=trials)
        new_values = np.array(self.played.column("value")[self.trials :])
        self.tally.add(0, self.trials, new_values)  # all are of repeat 0
        self.shortfall = max(self.shortfall, *self.played.column("shortfall"))
        self.trials = trials

        rare = rare_mass(self.problem.truth.graph, trials, plans=None)
        certain = self.problem.is_certain_when_played(self.played.column("value"))
        return self.tally.sample(certain=certain, rare=rare)

    def row(self, sample: Sample) -> Row:
        queries = np.array(self.played.column("queries"), float)
        rounds = float(np.mean(self.played.column("rounds"))) if self.call.is_adaptive else None
        # Only an exact measurement has repeats, and finds out whether they can differ.
        randomized = self.randomized if self.stream is None else None
        fields = self.problem.row_fields(self.played.column("timeline"), self.totals_of_optimum)
        return self._row_with(sample, queries, rounds=rounds, randomized=randomized, **fields)


class _ExactAdaptiveMeasurement(_AdaptiveMeasurement):
    """The exact measurement of an adaptive algorithm.

    Like a sparsifier, it has repeats. Each is played with one generator, against all outcomes.
    """

    def grow(self, trials: int, repeats: int) -> Job[Sample]:
        old_repeats = len(self.played)
        yield from self._extend_optimum_and_calls(trials, call_count=repeats)
        self.randomized = any(self.played.column("used_generator"))
        if not all(self.played.column("is_consistent")):
            self.calls.is_unrepeatable = True

        for repeat in range(old_repeats, repeats):
            # The exact mean counts as the value of trial 0.
            self.tally.add(repeat, 0, np.array([self.played[repeat].value]))
        return self.tally.sample(certain=True)
