"""Whether a run had enough trials and repeats for its targets."""

import math
from collections.abc import Iterator

from smbench.base.errors import plural
from smbench.problem.statistics.intervals import ALPHA, Spread, repeat_spread, student, trial_spread
from smbench.study.runs.rows import Row, Run, grouped

_SHARE_OF_LOSS = 0.2
_LEAST_ADVICE = 20


def too_few_trials(run: Run) -> Iterator[str]:
    """A warning for each target whose margin, from trials or from repeats, is over a fifth of the loss that it allows.

    The search asks an interval's lower end to reach the target. So it really aims higher, by that margin.
    """
    sampled = (
        row
        for row in run.rows
        if row.target and row.trials and row.ratio and (row.pv, row.pe) != (1, 1)
    )
    for target, rows in grouped(sampled, lambda row: row.target or 1).items():
        if target == 1:
            yield "no number of trials can confirm the target 1; choose a lower one, or use --exact"
            continue
        found, allowed = (
            [_spreads_at(target, run, row) for row in rows],
            _SHARE_OF_LOSS * (1 - target),
        )
        for noun, spreads in zip(("trial", "repeat"), zip(*found, strict=True), strict=True):
            variance, count = widest = max(spreads, key=Spread.squared_margin)
            if (margin := math.sqrt(widest.squared_margin())) > allowed:
                # Twice the estimate, since a small sample tends to miss the large losses.
                needed = max(
                    _LEAST_ADVICE,
                    2 * count * max(1, variance * (student(1000, ALPHA) / allowed) ** 2),
                )
                yield (
                    f"too few {noun}s for the target {target:g}: with {plural(count, noun)} its margin is about "
                    f"±{margin:.2g}, so the limits found may be well above the smallest; "
                    f"try --{noun}s {math.ceil(float(f'{needed:.2g}'))}"
                )


def _spreads_at(target: float, run: Run, row: Row) -> list[Spread]:
    """Those of a ratio at the target. The row's own are smaller just when a small sample made the search overshoot."""
    trials, loss = row.trials or 1, 1 - (row.ratio or 0)
    if loss and trials > 1 and (sample := run.samples(row)):
        scale = max(
            1, (1 - target) / loss
        )  # losses are rare events, whose variance is as their mean
        return [
            Spread(scale * variance, count)
            for variance, count in (trial_spread(sample), repeat_spread(sample))
        ]
    pairs = max(1, run.graphs[row.graph].get("vertices", 0) // 2)  # as if each were lost on its own
    return [Spread(target * (1 - target) / (pairs * trials), trials), Spread(0, 1)]
