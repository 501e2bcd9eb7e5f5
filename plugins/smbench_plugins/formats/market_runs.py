"""Turning the real times of a market into those of a history, which count match runs.

The runs are evenly spaced, and the first is one interval after the first arrival. A worker or a
task takes part in each run from the moment of its arrival until just before its duration ends.
"""

from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Gt, Le

import smbench
from smbench_plugins.formats.listing import Floats, Indices
from smbench_plugins.formats.options import refuse_unused

_MOST_RUNS = 1_000_000
# Times are rounded to this many decimals of a run, so that an arrival at the very moment of a run
# takes part in it, however the division rounds.
_DECIMALS = 9

Runs = Annotated[int, Ge(1), Le(_MOST_RUNS)] | None
Interval = Annotated[float, Gt(0)] | None


class MarketRuns(NamedTuple):
    """For each worker and task, the first run that it takes part in, and the first it misses."""

    arrival: Indices
    departure: Indices

    def meet(self, first: Indices, second: Indices) -> np.ndarray:
        """Return for some pairs of vertices whether any run has both."""
        both_arrived = np.maximum(self.arrival[first], self.arrival[second])
        one_left = np.minimum(self.departure[first], self.departure[second])
        return np.asarray(both_arrived < one_left)

    def columns(self) -> dict[str, list[str]]:
        """Return the times as columns of the vertices."""
        return {name: list(map(str, runs.tolist())) for name, runs in self._asdict().items()}


def in_runs(times: Floats, durations: Floats, runs: Runs, every: Interval) -> MarketRuns:
    """Return the history with ``every`` between two runs, or else with this many ``runs``.

    Then the last of them is at the moment of the last arrival.
    """
    if runs is not None:
        refuse_unused("runs= sets the time between two runs", every=every)
    if not len(times):
        return MarketRuns(np.zeros(0, int), np.zeros(0, int))

    start = times.min()
    span = times.max() - start
    interval = every or span / (runs or 1)
    if not interval:
        raise smbench.InputError("all arrive at the same time, so runs= has nothing to divide")
    if span / interval > _MOST_RUNS + 1:
        raise smbench.InputError(f"every={interval:g} makes over {_MOST_RUNS:,} runs")

    def first_run_from(moments: Floats) -> Indices:
        intervals = np.minimum((moments - start) / interval, np.iinfo(np.int32).max)
        run = np.ceil(intervals.round(_DECIMALS)) - 1  # run 0 ends the first interval
        return np.asarray(np.maximum(run, 0), np.int64)

    history = MarketRuns(first_run_from(times), first_run_from(times + durations))
    run_count = int(history.arrival.max()) + 1
    smbench.note(
        f"the match runs are {interval:,.6g} apart in the file's time, "
        f"and it takes {run_count:,} of them to reach the last arrival"
    )
    in_no_run = np.count_nonzero(history.arrival == history.departure)
    if in_no_run:
        smbench.note(
            f"{in_no_run:,} of the {len(times):,} workers and tasks come and go between two runs, "
            "and so are in none; more runs would miss fewer"
        )
    return history
