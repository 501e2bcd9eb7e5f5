"""Warnings that a run had too few trials or repeats for its targets.

Under ``--target``, a search finds the smallest limit at which an algorithm reaches a ratio. It asks
the lower end of the ratio's interval to reach the target, so it really aims higher, by the margin
of that interval. If the margin is wide, the limits found are too large. `Results.warnings` calls
`too_few_trials`.

A `Spread` is the variance of a mean, with the number of trials or repeats behind it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from smbench.base.errors import plural
from smbench.problem.statistics.intervals import ALPHA, Spread, repeat_spread, student, trial_spread
from smbench.problem.statistics.means import MANY_OBSERVATIONS
from smbench.study.runs.rows import Row, Run, grouped

# A target allows the loss 1 - target. A margin may be this share of that loss without a warning.
_SHARE_OF_LOSS = 0.2
_LEAST_ADVICE = 20  # the fewest trials or repeats that a warning advises
_SAFETY_FACTOR = 2  # on the advice, since a small sample tends to miss the large losses


class _Spreads(NamedTuple):
    """The two parts of the variance of a ratio."""

    of_trials: Spread
    of_repeats: Spread


def too_few_trials(run: Run) -> Iterator[str]:
    """Yield a warning for each target whose margin from trials, or from repeats, is too wide."""
    sampled = filter(_has_target_and_sampling_error, run.rows)
    for target, rows in grouped(sampled, lambda row: row.target or 1).items():
        if target == 1:
            yield "no number of trials can confirm the target 1; choose a lower one, or use --exact"
            continue
        spreads = [_spreads_at(target, run, row) for row in rows]
        if warning := _warning(target, "trial", [one.of_trials for one in spreads]):
            yield warning
        if warning := _warning(target, "repeat", [one.of_repeats for one in spreads]):
            yield warning


def _has_target_and_sampling_error(row: Row) -> bool:
    # If both chances are 1 nothing can fail, so all trials are the same.
    return bool(row.target and row.trials and row.ratio) and (row.pv, row.pe) != (1, 1)


def _warning(target: float, noun: str, spreads: list[Spread]) -> str | None:
    """Return a warning if any of the ``spreads`` is too wide. ``noun`` is trial or repeat."""
    widest = max(spreads, key=Spread.squared_margin)
    margin = math.sqrt(widest.squared_margin())
    allowed_margin = _SHARE_OF_LOSS * (1 - target)
    if margin <= allowed_margin:
        return None

    variance, count = widest
    # The variance falls as 1 / count, so this many times the count would give the allowed margin.
    growth = variance * (student(MANY_OBSERVATIONS, ALPHA) / allowed_margin) ** 2
    needed = max(_LEAST_ADVICE, _SAFETY_FACTOR * count * max(1, growth))
    to_two_digits = math.ceil(float(f"{needed:.2g}"))
    return (
        f"too few {noun}s for the target {target:g}: with {plural(count, noun)} its margin is "
        f"about ±{margin:.2g}, so the limits found may be well above the smallest; "
        f"try --{noun}s {to_two_digits}"
    )


def _spreads_at(target: float, run: Run, row: Row) -> _Spreads:
    """Return the spreads that a row would have if its ratio were just at the target.

    Its own spreads would mislead. If a small sample made the search choose too large a limit, the
    row loses little, and so its spreads are small just when the warning is needed.
    """
    trials = row.trials or 1
    loss = 1 - (row.ratio or 0)
    sample = run.samples(row) if loss and trials > 1 else None
    if sample:
        # Losses are rare events, whose variance grows in proportion to their mean.
        scale = max(1, (1 - target) / loss)
        return _Spreads(_scaled(trial_spread(sample), scale), _scaled(repeat_spread(sample), scale))

    # The trials show no variance, so we suppose that each matched pair is lost independently.
    pairs = max(1, run.graphs[row.graph].get("vertices", 0) // 2)
    variance = target * (1 - target) / (pairs * trials)
    return _Spreads(Spread(variance, trials), Spread(0, 1))


def _scaled(spread: Spread, scale: float) -> Spread:
    return Spread(scale * spread.variance, spread.observations)
