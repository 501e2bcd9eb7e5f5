"""Measuring one cell: build, score, and with a precision to reach, add trials and repeats."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from smbench.base.seeds import trial_stream
from smbench.model.arrays import Floats, Ints
from smbench.model.limits import Limits
from smbench.problem.batches import Batches
from smbench.problem.statistics.intervals import (
    ratio_interval,
    standard_error,
)
from smbench.problem.statistics.sample import Sample, Tally, rare_mass
from smbench.registry.reads import Reads
from smbench.study.calls import Calls, ReplayedCalls, calls_for
from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.study.precision import _next_size
from smbench.study.runs.rows import Row, fields_of
from smbench.study.study import Study
from smbench.workers.judging import Built, Played, Scores
from smbench.workers.scheduler import Job
from smbench.workers.tasks import Optimum, Score, Task

_VALUES_AT_ONCE = 2**22
OWN_NOTES = re.compile(
    r"time ran out in some solves, so the interval is wider by [\d.]+% of the ratio"
    r"|the precision [\d.e-]+ is out of reach|the time limit cut some of its packings short"
)
"""The notes on a row that no plugin wrote, and that therefore name nobody."""


class Measured(NamedTuple):
    row: Row
    sample: Sample | None = None
    plans: Sequence[Ints] = ()
    """One for each repeat. An adaptive algorithm has none."""
    batches: Sequence[list[Batches]] = ()
    """Those of an adaptive algorithm in each trial; or under exact enumeration, in each course of each repeat."""
    reads: Mapping[str, Reads] = {}
    """By each user's plugin that was called for the row, what its workers recorded."""


def measure(
    context: Context, cell: Cell, limits: Limits, *, phase: str = "", repeats: int | None = None
) -> Job[Measured]:
    """Each ``phase`` has realizations and generators of its own; the empty one is what every cell shares."""
    study = context.study
    adaptive = _ExactAdaptiveMeasurement if study.exact else _AdaptiveMeasurement
    work = (adaptive if cell.configured.algorithm.adaptive else _OneShotMeasurement)(
        context, cell, limits, phase
    )
    size: tuple[int, int] | None = 1 if study.exact else study.trials, repeats or study.repeats
    while size:
        sample = yield from work.grow(*size)
        sample = replace(sample, slack=cell.problem.solver.slack + work.shortfall)
        size = (
            _next_size(study, sample, work.randomized)
            if study.precision and not phase.startswith("search")
            else None
        )
    return Measured(work.row(sample), sample, work.plans, work.batches)


def measure_plans(
    context: Context, cell: Cell, plans: Sequence[Ints], stream: int | None, trials: int
) -> Job[Measured]:
    """As `measure` would, had the cell's algorithm returned these plans. It is never called."""
    work = _OneShotMeasurement(context, cell, cell.limits, "")
    work.stream = stream
    work.calls = Calls([Built.of(work.graph, cell.limits, plan) for plan in plans])
    return (yield from _measured_once(work, trials, len(plans)))


def measure_batches(
    context: Context, cell: Cell, batches: Sequence[list[Batches]], stream: int | None
) -> Job[Measured]:
    """As `measure` would, had the cell's algorithm asked for these batches. It is never called."""
    kind = _ExactAdaptiveMeasurement if stream is None else _AdaptiveMeasurement
    work = kind(context, cell, cell.limits, "")
    work.stream = stream
    work.calls = ReplayedCalls(context, work.call, stream, batches)
    trials, repeats = (1, len(batches)) if stream is None else (len(batches), 1)
    return (yield from _measured_once(work, trials, repeats))


def _measured_once(
    work: "_OneShotMeasurement | _AdaptiveMeasurement", trials: int, repeats: int
) -> Job[Measured]:
    sample = yield from work.grow(trials, repeats)
    sample = replace(sample, slack=work.problem.solver.slack + work.shortfall)
    return Measured(work.row(sample), sample)


class _Measurement:
    randomized = False
    shortfall = 0.0
    plans: Sequence[Ints] = ()
    batches: Sequence[list[Batches]] = ()

    def __init__(self, context: Context, cell: Cell, limits: Limits, phase: str) -> None:
        self.context, self.cell, self.tally = context, cell, Tally()
        self.problem, self.graph = cell.problem, cell.problem.graph
        self.call = cell.call(limits, context.study.seed, phase)
        self.stream = stream_for(context.study, phase)
        self.calls = calls_for(
            context, cell, self.call, self.stream, is_final=not phase.startswith("search")
        )
        self.trials = 0

    def _joined(self, pieces: Sequence[Scores]) -> Floats:
        self.shortfall = max([self.shortfall, *(piece.shortfall for piece in pieces)])
        return np.concatenate([np.empty(0), *(piece.values for piece in pieces)])

    def _extend(self, trials: int, calls: int) -> Job[None]:
        """Extend the optimum to ``trials``, and meanwhile the algorithm's repeats or trials to ``calls``."""
        context, setting = self.context, self.call.setting.of_optimum
        known = context.optima.get((setting, self.stream), np.empty(0))[:trials]
        seconds, start, pieces = self.problem.seconds(), len(known), []
        while (
            start < trials
        ):  # in doublings, so that cells of different lengths ask for the same pieces
            stop = min(trials, max(context.study.trials, 2 * start))
            pieces += context.optimum_pieces(setting, range(start, stop), seconds)
            start = stop
        tasks: list[Task] = [Optimum(setting, self.stream, piece) for piece in pieces]
        results = yield from self.calls.up_to(calls, beside=tasks)
        self.tally.extend(np.concatenate([known, self._joined(results)]))

    def _row(
        self, sample: Sample, calls: list[Built] | list[Played], queries: Floats, **fields: Any
    ) -> Row:
        largest = np.array([max(0, len(call.degree_counts) - 1) for call in calls], float)
        degrees, costs = np.zeros(int(largest.max()) + 1), np.array([call.cost for call in calls])
        for call in calls:
            degrees[: len(call.degree_counts)] += call.degree_counts
        ratio, low, high = ratio_interval(sample) or (None, None, None)
        notes = list(dict.fromkeys(note for call in calls for note in call.notes))[:10]
        names = dict.fromkeys(name for call in calls for name in call.metrics)
        metrics = {
            name: np.array([call.metrics[name] for call in calls if name in call.metrics])
            for name in names
        }
        if self.shortfall:
            notes.append(
                f"time ran out in some solves, so the interval is wider by {self.shortfall:.2%} of the ratio"
            )
        precision = self.context.study.precision
        if precision and high is not None and low is not None and high - low > 2 * precision:
            notes.append(f"the precision {precision:g} is out of reach")
        return self.cell.row(
            **fields_of(self.call.limits),
            cost=float(costs.mean()),
            cost_se=standard_error(costs),
            queries=float(queries.mean()),
            queries_se=standard_error(queries),
            max_degree=len(degrees) - 1,
            typical_degree=float(largest.mean()),
            typical_degree_se=standard_error(largest),
            mean_degree=float(degrees @ np.arange(len(degrees)))
            / len(calls)
            / max(1, self.graph.n),
            degree_counts=(degrees / len(calls)).tolist(),
            value=float(sample.optimum.mean() - sample.loss.mean()),
            optimum=float(sample.optimum.mean()),
            ratio=ratio,
            ratio_low=low,
            ratio_high=high,
            trials=None if self.stream is None else self.trials,
            repeats=len(sample.repeat_loss),
            **self.calls.times()._asdict(),
            unrepeatable=self.calls.is_unrepeatable,
            notes=notes,
            metrics={name: float(values.mean()) for name, values in metrics.items()},
            metrics_se={name: standard_error(values) for name, values in metrics.items()},
            realizations="exact" if self.stream is None else f"{self.stream:016x}",
            generators=self.call.generators,
            **fields,
        )


def stream_for(study: Study, phase: str = "") -> int | None:
    return None if study.exact else trial_stream(study.seed, phase)


class _OneShotMeasurement(_Measurement):
    @property
    def built(self) -> list[Built]:
        return self.calls.done

    def grow(self, trials: int, repeats: int) -> Job[Sample]:
        scored = len(self.built)
        yield from self._extend(trials, repeats)
        self.randomized = any(
            built.used_generator or not np.array_equal(built.edges, self.built[0].edges)
            for built in self.built
        )
        yield from self._score(range(scored), range(self.trials, trials))
        yield from self._score(range(scored, repeats), range(trials))
        self.trials = trials
        self.plans = [built.edges for built in self.built]
        certain = self.stream is None or self.problem.is_certain(self.plans)
        return self.tally.sample(
            certain=certain, rare=rare_mass(self.problem.truth.graph, trials, self.plans)
        )

    def _score(self, repeats: range, trials: range) -> Job[None]:
        if not trials:
            return
        at_once = max(1, _VALUES_AT_ONCE // len(trials)) if self.randomized else len(self.built)
        for batch in (
            repeats[start : start + at_once] for start in range(0, len(repeats), at_once)
        ):
            first_with = dict[bytes, int]()  # equal plans are scored once
            twins = [
                first_with.setdefault(self.built[repeat].edges.tobytes(), repeat)
                for repeat in batch
            ]
            distinct = list(first_with.values())
            values = yield from self._values(
                [self.built[repeat].edges for repeat in distinct], trials
            )
            value_of = dict(zip(distinct, values, strict=True))
            for repeat, twin in zip(batch, twins, strict=True):
                self.tally.add(repeat, trials.start, value_of[twin])

    def _values(self, plans: list[Ints], trials: range) -> Job[list[Floats]]:
        seconds = self.problem.seconds(len(plans[0]))
        groups = self.context.split(range(len(plans)), seconds * (len(trials) + 4))
        few = len(plans) < 4 * self.context.slots
        spans = self.context.split(trials, seconds, setup=4 * seconds) if few else [trials]
        tasks = itertools.product(groups, spans)
        results = yield [
            Score(self.call.setting, plans[g.start : g.stop], self.stream, span)
            for g, span in tasks
        ]
        by_group = (
            results[start : start + len(spans)] for start in range(0, len(results), len(spans))
        )
        return [self._joined(pieces) for group in by_group for pieces in zip(*group, strict=True)]

    def row(self, sample: Sample) -> Row:
        queries = np.array([len(built.edges) for built in self.built], float)
        return self._row(sample, self.built, queries, randomized=self.randomized)


class _AdaptiveMeasurement(_Measurement):
    """Every trial has a generator of its own, so trials cover the algorithm's randomness with no repeats."""

    @property
    def played(self) -> list[Played]:
        return self.calls.done

    def _play(self, trials: int, count: int) -> Job[None]:
        """Extend the optimum to ``trials``, and the plays to ``count``."""
        yield from self._extend(trials, count)
        self.batches = [played.batches for played in self.played]

    def grow(self, trials: int, repeats: int) -> Job[Sample]:
        yield from self._play(trials, trials)
        self.tally.add(
            0, self.trials, self._joined([played.scores for played in self.played[self.trials :]])
        )
        self.trials = trials
        return self.tally.sample(
            certain=False, rare=rare_mass(self.problem.truth.graph, trials, None)
        )

    def row(self, sample: Sample) -> Row:
        queries = np.array([played.queries for played in self.played], float)
        rounds = float(np.mean([played.rounds for played in self.played]))
        randomized = self.randomized if self.stream is None else None
        return self._row(sample, self.played, queries, rounds=rounds, randomized=randomized)


class _ExactAdaptiveMeasurement(_AdaptiveMeasurement):
    """Each repeat has one generator for all realizations, as that of a one-shot algorithm has."""

    def grow(self, trials: int, repeats: int) -> Job[Sample]:
        scored = len(self.played)
        yield from self._play(trials, repeats)
        self.randomized = any(played.used_generator for played in self.played)
        self.calls.is_unrepeatable |= not all(played.is_consistent for played in self.played)
        for repeat in range(scored, repeats):
            self.tally.add(repeat, 0, self.played[repeat].scores.values)
        return self.tally.sample(certain=True)
