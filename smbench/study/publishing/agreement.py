"""Whether a row's numbers are those of its saved trials, and those that its tests give when they are scored again."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from smbench.model.arrays import Floats
from smbench.problem.statistics.intervals import influence, ratio_interval, standard_error
from smbench.problem.statistics.sample import Sample
from smbench.study.cells import Cell
from smbench.study.measure import Measured
from smbench.study.publishing.findings import Unverifiable, Wrong
from smbench.study.publishing.ties import with_other_ties
from smbench.study.runs.rows import PROBLEM, Row
from smbench.study.study import Study
from smbench.workers.scheduler import Job

Scoring = Callable[[Cell], Job[Measured]]

_INTERVAL = "ratio", "ratio_low", "ratio_high"
_OF_THE_VALUES = *_INTERVAL, "value", "optimum"
"""The fields of a row that follow from the values of its trials."""
_OF_THE_TESTS = (
    *("queries", "queries_se", "cost", "cost_se", "rounds", "repeats"),
    *("max_degree", "mean_degree", "typical_degree", "typical_degree_se", "degree_counts"),
)
"""Those that follow from its plans or batches, whatever these are worth."""
RESULTS = *_OF_THE_VALUES, *_OF_THE_TESTS, "trials", "target_reached"
_SOLVED = "optimum", "loss", "repeat_loss"
"""The fields of a sample that hold what the solver found."""

_RELATIVE_ROUNDING, _ABSOLUTE_ROUNDING = (
    1e-7,
    1e-9,
)  # of sums, which another machine may take in another order
# Another processor breaks a few ties otherwise, and a shuffle all of them. So the processor hardly ever moves a row
# twice as far as the farthest of 16 shuffles does.
_SHUFFLES, _TIMES_THE_FARTHEST = 16, 2


def check_own_numbers(row: Row, saved: Sample | None, study: Study) -> None:
    """Raise `Wrong` if a row contradicts the ``saved`` values of its trials. That takes no graph and no tests."""
    saved = checked_sample(row, saved)
    weight = float(saved.optimum.max())
    best, loss = float(saved.optimum.mean()), float(saved.loss.mean())
    derived: dict[str, Any] = {"ratio": saved.ratio, "value": best - loss, "optimum": best}
    derived["repeats"] = len(saved.repeat_loss)
    if row.code_digest:  # the first releases drew their intervals in other ways
        derived |= dict(zip(_INTERVAL, ratio_interval(saved) or [None] * 3, strict=True))
    for key, true in derived.items():
        said = getattr(row, key)
        if not _agree(said, true, weight if key in ("value", "optimum") else 1):
            raise Wrong(
                f"its {key} is {_shown(said)}, but the saved values of its trials give {_shown(true)}"
            )
    if not _agree(float(saved.repeat_loss.mean()), loss, weight):
        raise Wrong("the saved values of its repeats do not add up to those of its trials")
    is_pool = row.cycles is not None
    if saved.slack > (study.gap if is_pool else 0) and not (is_pool and study.time_limit):
        raise Wrong(
            "it says that solves fell short of the best, which the run's settings do not allow"
        )
    _check_target(row)


def checked_sample(row: Row, saved: Sample | None) -> Sample:
    """Return the ``saved`` values of a row's trials. It raises `Wrong` unless they are as many as the row says."""
    if saved is None or len(saved.optimum) != (1 if row.trials is None else row.trials):
        raise Wrong("the values of its trials are missing, or are not as many as it says")
    return saved


def _check_target(row: Row) -> None:
    if row.target_reached != (row.target and (row.ratio or 0) >= row.target):
        raise Wrong(f"its ratio does not bear out that target_reached is {row.target_reached}")


def check_scores(
    row: Row, saved: Sample, cell: Cell, study: Study, score: Scoring
) -> Job[tuple[Row, str]]:
    """Hold a ``row``, and the ``saved`` values of its trials, against what its tests give here.

    ``score`` scores those tests on the problem of a cell. Return the row as it comes out here, and the words that say
    how closely the two agree, which are none if they do so up to rounding. It raises `Wrong` or `Unverifiable`.
    """
    again, sample, *_ = yield from score(cell)
    assert sample
    comparison = _Comparison(row, saved, again, sample)
    fault = comparison.first_fault(_OF_THE_VALUES, [field.name for field in fields(Sample)])
    if fault_of_tests := comparison.first_fault([*_OF_THE_TESTS, *PROBLEM], ["certain", "rare"]):
        raise Wrong(fault or fault_of_tests)
    if again.randomized and not row.randomized:
        raise Wrong("its plans differ between repeats, but it says that they do not")
    if fault is None:
        _check_target(row)
        return again, ""

    # The solver may have found other packings here. That can excuse only a row which is true to its own trials.
    try:
        check_own_numbers(row, saved, study)
    except Wrong:
        raise Wrong(fault) from None
    slack = saved.slack + sample.slack
    if (
        slack > 2 * cell.problem.solver.slack
        and abs((row.ratio or 0) - (again.ratio or 0)) <= slack
    ):
        raise Unverifiable("time ran out in some solves, so its numbers depend on the machine")
    has_other_values = comparison.first_fault([], _SOLVED) is not None
    if has_other_values and saved.slack == sample.slack:
        closely = yield from _allowance(saved, sample, cell, score)
        if closely:
            return again, closely
    raise Wrong(fault)


def _allowance(said: Sample, true: Sample, cell: Cell, score: Scoring) -> Job[str | None]:
    """Say how other packings, which the solver could have found as well, explain the values ``said``, if they do."""
    problem = cell.problem
    gap = problem.solver.slack
    if said.ratio is None or true.ratio is None or not is_within(gap, said.optimum, true.optimum):
        return None
    beyond_gap = (
        _distances(said, true) - 2 * gap
    )  # a gap may lower the values here, and the optima there
    if (
        gap
        and (beyond_gap <= 0).all()
        and is_within(gap, said.optimum - said.loss, true.optimum - true.loss)
    ):
        return f" within the gap of {gap:g}"
    if problem.rules.ties_matter and not problem.solver.has_portable_ties:
        farthest = np.zeros(len(beyond_gap))
        for seed in range(_SHUFFLES):
            _, shuffled, *_ = yield from score(with_other_ties(cell, seed))
            assert shuffled
            farthest = np.maximum(farthest, _distances(shuffled, true))
            if (beyond_gap <= _TIMES_THE_FARTHEST * farthest + _ABSOLUTE_ROUNDING).all():
                return " as closely as the ties between packings allow"
    return None


def _distances(first: Sample, second: Sample) -> Floats:
    """Return how far two samples are apart in their ratio, and at most in any of the figures behind their interval.

    The ends of the interval would not do, as with few repeats a slight change moves them far.
    """
    in_ratio = abs((first.ratio or 0) - (second.ratio or 0))
    in_interval = np.abs(_behind_interval(first) - _behind_interval(second)).max()
    return np.array([in_ratio, in_interval])


def _behind_interval(sample: Sample) -> Floats:
    """Return as shares of the optimum each repeat's loss, and the errors from the trials and from the interaction."""
    best = sample.optimum.mean()
    of_trials = standard_error(influence(sample))
    of_interaction = (
        math.sqrt(sample.interaction / (len(sample.repeat_loss) * len(sample.optimum))) / best
    )
    return np.array([*sample.repeat_loss / best, of_trials, of_interaction])


def is_within(gap: float, first: Any, second: Any) -> bool:
    """Return whether two arrays can hold the values of the same solves, each within the share ``gap`` of the best."""
    larger = np.maximum(first, second)
    allowed = (gap + _RELATIVE_ROUNDING) * larger + _ABSOLUTE_ROUNDING * larger.max()
    return bool((np.abs(first - second) <= allowed).all())


class _Comparison:
    """A row and its sample as they were saved, and as they come out here."""

    def __init__(self, row: Row, saved: Sample, again: Row, sample: Sample) -> None:
        self._rows, self._samples = (row, again), (saved, sample)
        self._tests = "batches" if row.adaptive else "plans"
        weight = float(sample.optimum.max())
        self._units = dict.fromkeys(("value", *_SOLVED), weight) | dict.fromkeys(
            ("interaction", "rare"), weight**2
        )
        self._units["cost_se"] = again.cost or 1

    def first_fault(self, of_the_row: Iterable[str], of_the_sample: Iterable[str]) -> str | None:
        """Say which of some fields is the first to differ, if any does."""
        for key, said, true in self._differences(self._rows, of_the_row):
            return f"its {key} is {_shown(said)}, but its {self._tests} give {_shown(true)}"
        for key, _, _ in self._differences(self._samples, of_the_sample):
            return f"the saved values of its trials are not those that its {self._tests} give (see {key})"
        return None

    def _differences(
        self, pair: tuple[object, object], keys: Iterable[str]
    ) -> Iterator[tuple[str, Any, Any]]:
        for key in keys:
            said, true = (getattr(one, key) for one in pair)
            if not _agree(said, true, self._units.get(key, 1)):
                yield key, said, true


def _agree(said: Any, true: Any, unit: float) -> bool:
    if isinstance(said, str | None) or isinstance(true, str | None):
        return bool(said == true)
    least = _ABSOLUTE_ROUNDING * unit
    if isinstance(true, int | float):
        return math.isclose(said, true, rel_tol=_RELATIVE_ROUNDING, abs_tol=least)
    return len(said) == len(true) and bool(
        np.allclose(np.array(said, float), true, _RELATIVE_ROUNDING, least)
    )


def _shown(value: Any) -> str:
    return f"{value:.8g}" if isinstance(value, float) else str(value)[:60]
