"""Whether a saved row's numbers are true. There are two checks, and `verify` makes them both.

- `check_own_numbers` compares a row with the saved values of its trials. It needs nothing else, so
  it works even on a row that cannot be verified.
- `check_scores` scores the row's saved tests again, and compares the row and those values with
  what comes out.

The values of the trials are a `Sample`. It has each trial's optimum, and its *loss*, which is how
far the algorithm's matching fell short of that optimum. An *exact* row has no trials, as all its
outcomes were enumerated. Its sample holds the means, as if they were one trial.

A pool's solver may return a packing that falls short of the best by some share of its weight. A
sample's *slack* is the largest such share. It is the *gap* that the study allows, plus any further
shortfall where a time limit ran out. On a two-way graph the slack is 0, as its matchings are always
the best.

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
from smbench.study.runs.rows import PROBLEM_FIELDS, Row, is_played, spans_years
from smbench.study.study import Study
from smbench.workers.scheduler import Job

# A new field of results belongs in one of the next tuples. But the rows of earlier releases
# will lack it and must still verify, so its comparison needs an exception for those rows.
_ROW_FIELDS_FROM_VALUES = "ratio", "ratio_low", "ratio_high", "value", "optimum"
"""The fields of a row that follow from the values of its trials."""
_ROW_FIELDS_FROM_MATCHINGS = "transplants", "transplants_se", "over_time", "groups"
"""The fields of a row over years that follow from the matchings which its batches hold."""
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
    *_ROW_FIELDS_FROM_MATCHINGS,
)
"""The fields of a row that follow from its plans or batches alone, without solving a matching."""
_ROW_FIELDS_OF_HINDSIGHT = "optimum_transplants", "optimum_is_bound"
"""The fields of a row over years that ties can move, which `hindsight.py` compares."""
RESULT_FIELDS = (
    *_ROW_FIELDS_FROM_VALUES,
    *_ROW_FIELDS_FROM_TESTS,
    *_ROW_FIELDS_OF_HINDSIGHT,
    "trials",
    "target_reached",
)
"""The fields that a row has only if it was measured."""

_SAMPLE_FIELDS = tuple(field.name for field in fields(Sample))
_SAMPLE_FIELDS_FROM_SOLVER = "optimum", "loss", "repeat_loss"
"""The weights in a sample: each trial's optimum and loss, and each repeat's mean loss."""
_SAMPLE_FIELDS_FROM_TESTS = "certain", "rare"
"""Whether the trials add no error, and the variance from heavy edges that few trials hold."""
_SAMPLE_FIELDS_OF_VARIANCE = "interaction", "rare"
"""The variances in a sample. The first is what neither trials nor repeats explain of the losses."""

_TABLES = "over_time", "groups"  # which are too long for a message to show a difference
_DIGITS_SHOWN = 8  # of a number in a message, enough to show a difference beyond rounding
_LONGEST_SHOWN = 60  # characters of any other value, such as a list


class Agreement(NamedTuple):
    """What `check_scores` returns of a row that passes."""

    row: Row
    """The row as it comes out here."""
    how_closely: str
    """Words such as " within the gap of 0.01", or none if only rounding differs.

    `rescoring.py` adds them to its reason why the row is verified.
    """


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
    # Releases up to 0.2.0 worked out intervals in other ways, so theirs cannot be checked. Their
    # rows are known by having no `code_digest`.
    if row.code_digest:
        _, low, high = ratio_interval(saved) or (None, None, None)
        derived |= {"ratio_low": low, "ratio_high": high}
    for key, true in derived.items():
        said = getattr(row, key)
        typical_size = largest_optimum if key in ("value", "optimum") else 1
        if not agree(said, true, typical_size):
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
    _check_fields_of_years(row)


def _is_slack_allowed(row: Row, slack: float, study: Study) -> bool:
    """Return whether a row's solves may have fallen short of the best by the share ``slack``.

    Under a time limit they may have done so by any share, but only on a pool.
    """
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
    # Without a target this is None, as `target_reached` must then be.
    expected = row.target and (row.ratio or 0) >= row.target
    if row.target_reached != expected:
        raise Wrong(f"its ratio does not bear out that target_reached is {row.target_reached}")


def _check_fields_of_years(row: Row) -> None:
    """Raise `Wrong` if a row's fields about several match runs contradict each other."""
    if not spans_years(row):
        return

    lacks_count = row.optimum_transplants is None
    if row.optimum_is_bound != lacks_count:
        raise Wrong("its optimum_is_bound and its optimum_transplants contradict each other")
    assert row.over_time  # or else the row would have been read as damaged
    if not agree(row.transplants, row.over_time["transplants_so_far"][-1], 1):
        raise Wrong("its transplants are not those that its over_time gives for the last match run")


def check_scores(
    row: Row, saved: Sample, cell: Cell, study: Study, score: Scoring
) -> Job[Agreement]:
    """Score a row's tests again, and compare the row and the ``saved`` values of its trials.

    ``score`` scores those tests on the problem of a cell, and ``cell`` is the row's own. It raises
    `Wrong` if the numbers differ, or `Unverifiable` if a time limit may explain that.

    Like any `Job`, this is a generator that yields tasks for the workers, and then returns.
    """
    measured = yield from score(cell)
    true_row, true_sample = measured.row, measured.sample
    assert true_sample
    comparison = _Comparison(row, saved, true_row, true_sample)
    fault_of_values = comparison.first_fault(_ROW_FIELDS_FROM_VALUES, _SAMPLE_FIELDS)

    # What follows from the tests alone is the same on every machine, so nothing can excuse it.
    fields_without_solver = *_ROW_FIELDS_FROM_TESTS, *PROBLEM_FIELDS
    fault_of_tests = comparison.first_fault(fields_without_solver, _SAMPLE_FIELDS_FROM_TESTS)
    if fault_of_tests:
        # If the values differ too, the message names that difference instead.
        raise Wrong(fault_of_values or fault_of_tests)
    # The reverse is no fault: an algorithm may use its generator, and yet always give one plan.
    if true_row.randomized and not row.randomized:
        raise Wrong("its plans differ between repeats, but it says that they do not")
    if fault_of_values is None:
        _check_target(row)
        _check_fields_of_years(row)
        return Agreement(true_row, "")

    # The solver may have found other packings here. That can excuse only a row which is true to
    # its own trials.
    try:
        check_own_numbers(row, saved, study)
    except Wrong:
        raise Wrong(fault_of_values) from None

    # Where time did not run out, each of the two samples has just the gap as its slack.
    gap = cell.problem.solver.slack
    slack_of_both = saved.slack + true_sample.slack
    time_ran_out = slack_of_both > 2 * gap
    if time_ran_out and abs((row.ratio or 0) - (true_row.ratio or 0)) <= slack_of_both:
        raise Unverifiable("time ran out in some solves, so its numbers depend on the machine")

    solves_differ = comparison.first_fault([], _SAMPLE_FIELDS_FROM_SOLVER) is not None
    # Other packings explain other weights, but not another slack, which would then pass unchecked.
    if solves_differ and saved.slack == true_sample.slack:
        how_closely = yield from excuse_by_other_packings(saved, true_sample, cell, score)
        if how_closely:
            return Agreement(true_row, how_closely)
    raise Wrong(fault_of_values)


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
        self._typical_sizes = {
            **dict.fromkeys(("value", *_SAMPLE_FIELDS_FROM_SOLVER), largest_optimum),
            # A variance of weights has the size of their square.
            **dict.fromkeys(_SAMPLE_FIELDS_OF_VARIANCE, largest_optimum**2),
            "cost_se": true_row.cost or 1,
        }
        """The typical size of each field for which that is not 1. See `agree`."""

    def first_fault(self, row_fields: Iterable[str], sample_fields: Iterable[str]) -> str | None:
        """Say which of some fields of the row, and then of the sample, is the first to differ."""
        tests = "batches" if is_played(self._said_row) else "plans"
        for key in row_fields:
            said, true = getattr(self._said_row, key), getattr(self._true_row, key)
            if not agree(said, true, self._typical_sizes.get(key, 1)):
                if key in _TABLES:
                    return f"the figures in its {key} are not those that its {tests} give"
                return f"its {key} is {_shown(said)}, but its {tests} give {_shown(true)}"

        for key in sample_fields:
            said, true = getattr(self._said_sample, key), getattr(self._true_sample, key)
            if not agree(said, true, self._typical_sizes.get(key, 1)):
                return (
                    f"the saved values of its trials are not those that its {tests} give "
                    f"(see {key})"
                )
        return None


def _shown(value: Any) -> str:
    """Return a value as a message shows it, cut short if it is long."""
    if isinstance(value, float):
        return f"{value:.{_DIGITS_SHOWN}g}"
    return str(value)[:_LONGEST_SHOWN]
