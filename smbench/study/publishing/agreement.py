"""Whether a saved row's numbers are true. There are two checks, and `verify` makes them both.

- `check_own_numbers` compares a row with the saved values of its trials. It needs nothing else, so
  it works even on a row that cannot be verified.
- `check_scores` scores the row's saved tests again, and compares the row and those values with
  what comes out.

Here ``said`` is a number as it was saved, and ``true`` the same as it comes out on this machine.
`tolerances.py` says how closely they must agree.
"""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any, NamedTuple

from smbench.problem.statistics.intervals import ratio_interval
from smbench.problem.statistics.sample import Sample
from smbench.study.cells import Cell
from smbench.study.publishing.findings import Unverifiable, Wrong
from smbench.study.publishing.tolerances import Scoring, agree, excuse_by_other_packings
from smbench.study.runs.rows import PROBLEM, Row
from smbench.study.study import Study
from smbench.workers.scheduler import Job

_ROW_FIELDS_FROM_VALUES = "ratio", "ratio_low", "ratio_high", "value", "optimum"
"""The fields of a row that follow from the values of its trials."""
_ROW_FIELDS_FROM_TESTS = (
    "queries",
    "queries_se",
    "cost",
    "cost_se",
    "rounds",
    "repeats",
    "max_degree",
    "mean_degree",
    "typical_degree",
    "typical_degree_se",
    "degree_counts",
)
"""The fields of a row that follow from its plans or batches, whatever those are worth."""
RESULT_FIELDS = *_ROW_FIELDS_FROM_VALUES, *_ROW_FIELDS_FROM_TESTS, "trials", "target_reached"
"""The fields that a row has only if it was measured."""

_SAMPLE_FIELDS = tuple(field.name for field in fields(Sample))
_SAMPLE_FIELDS_FROM_SOLVER = "optimum", "loss", "repeat_loss"
_SAMPLE_FIELDS_FROM_TESTS = "certain", "rare"


class Agreement(NamedTuple):
    """What `check_scores` returns of a row that passes."""

    row: Row
    """The row as it comes out here."""
    how_closely: str
    """Words to follow "its plans give its numbers". There are none if only rounding differs."""


def check_own_numbers(row: Row, saved: Sample | None, study: Study) -> None:
    """Raise `Wrong` if a row contradicts the ``saved`` values of its trials, or its ``study``."""
    saved = checked_sample(row, saved)
    largest_optimum = float(saved.optimum.max())
    optimum = float(saved.optimum.mean())
    loss = float(saved.loss.mean())

    derived: dict[str, Any] = {
        "ratio": saved.ratio,
        "value": optimum - loss,
        "optimum": optimum,
        "repeats": len(saved.repeat_loss),
    }
    # The first releases, whose rows have no digest of the code, drew intervals in other ways.
    if row.code_digest:
        ratio, low, high = ratio_interval(saved) or (None, None, None)
        derived |= {"ratio": ratio, "ratio_low": low, "ratio_high": high}
    for key, true in derived.items():
        said = getattr(row, key)
        unit = largest_optimum if key in ("value", "optimum") else 1
        if not agree(said, true, unit):
            raise Wrong(
                f"its {key} is {_shown(said)}, "
                f"but the saved values of its trials give {_shown(true)}"
            )

    if not agree(float(saved.repeat_loss.mean()), loss, largest_optimum):
        raise Wrong("the saved values of its repeats do not add up to those of its trials")
    if not _is_slack_allowed(row, saved.slack, study):
        raise Wrong(
            "it says that solves fell short of the best, which the run's settings do not allow"
        )
    _check_target(row)


def _is_slack_allowed(row: Row, slack: float, study: Study) -> bool:
    """Return whether a row's solves may have fallen short of the best by the share ``slack``."""
    is_pool = row.cycles is not None
    if not is_pool:
        return slack <= 0
    return slack <= study.gap or bool(study.time_limit)


def checked_sample(row: Row, saved: Sample | None) -> Sample:
    """Return the ``saved`` values of a row's trials. Too few or too many raise `Wrong`."""
    expected = 1 if row.trials is None else row.trials  # an exact row has its mean as one value
    if saved is None or len(saved.optimum) != expected:
        raise Wrong("the values of its trials are missing, or are not as many as it says")
    return saved


def _check_target(row: Row) -> None:
    # Without a target, both sides are None.
    is_reached = row.target and (row.ratio or 0) >= row.target
    if row.target_reached != is_reached:
        raise Wrong(f"its ratio does not bear out that target_reached is {row.target_reached}")


def check_scores(
    row: Row, saved: Sample, cell: Cell, study: Study, score: Scoring
) -> Job[Agreement]:
    """Score a row's tests again, and compare the row and the ``saved`` values of its trials.

    ``score`` scores those tests on the problem of a cell, and ``cell`` is the row's own. It raises
    `Wrong` if the numbers differ, or `Unverifiable` if a time limit may explain that.
    """
    true_row, true_sample, *_ = yield from score(cell)
    assert true_sample
    comparison = _Comparison(row, saved, true_row, true_sample)
    fault = comparison.first_fault(_ROW_FIELDS_FROM_VALUES, _SAMPLE_FIELDS)

    # What follows from the tests alone is the same on every machine, so nothing can excuse it.
    fields_without_solver = *_ROW_FIELDS_FROM_TESTS, *PROBLEM
    fault_of_tests = comparison.first_fault(fields_without_solver, _SAMPLE_FIELDS_FROM_TESTS)
    if fault_of_tests:
        raise Wrong(fault or fault_of_tests)
    if true_row.randomized and not row.randomized:
        raise Wrong("its plans differ between repeats, but it says that they do not")
    if fault is None:
        _check_target(row)
        return Agreement(true_row, "")

    # The solver may have found other packings here. That can excuse only a row which is true to
    # its own trials.
    try:
        check_own_numbers(row, saved, study)
    except Wrong:
        raise Wrong(fault) from None

    # Each side's slack is the solver's gap, plus what it lost where time ran out.
    slack = saved.slack + true_sample.slack
    time_ran_out = slack > 2 * cell.problem.solver.slack
    if time_ran_out and abs((row.ratio or 0) - (true_row.ratio or 0)) <= slack:
        raise Unverifiable("time ran out in some solves, so its numbers depend on the machine")

    solves_differ = comparison.first_fault([], _SAMPLE_FIELDS_FROM_SOLVER) is not None
    if solves_differ and saved.slack == true_sample.slack:
        how_closely = yield from excuse_by_other_packings(saved, true_sample, cell, score)
        if how_closely:
            return Agreement(true_row, how_closely)
    raise Wrong(fault)


class _Comparison:
    """A row and its sample as they were saved, beside the same as they come out here."""

    def __init__(
        self, said_row: Row, said_sample: Sample, true_row: Row, true_sample: Sample
    ) -> None:
        self._said_row = said_row
        self._said_sample = said_sample
        self._true_row = true_row
        self._true_sample = true_sample

        largest_optimum = float(true_sample.optimum.max())
        self._units = {
            **dict.fromkeys(("value", *_SAMPLE_FIELDS_FROM_SOLVER), largest_optimum),
            **dict.fromkeys(("interaction", "rare"), largest_optimum**2),
            "cost_se": true_row.cost or 1,
        }
        """The typical size of each field for which that is not 1. See `agree`."""

    def first_fault(self, row_fields: Iterable[str], sample_fields: Iterable[str]) -> str | None:
        """Say which of some fields of the row, and then of the sample, is the first to differ."""
        tests = "batches" if self._said_row.adaptive else "plans"
        for key in row_fields:
            said, true = getattr(self._said_row, key), getattr(self._true_row, key)
            if not agree(said, true, self._units.get(key, 1)):
                return f"its {key} is {_shown(said)}, but its {tests} give {_shown(true)}"

        for key in sample_fields:
            said, true = getattr(self._said_sample, key), getattr(self._true_sample, key)
            if not agree(said, true, self._units.get(key, 1)):
                return (
                    f"the saved values of its trials are not those that its {tests} give "
                    f"(see {key})"
                )
        return None


def _shown(value: Any) -> str:
    """Return a value as a message shows it, cut short if it is long."""
    return f"{value:.8g}" if isinstance(value, float) else str(value)[:60]
