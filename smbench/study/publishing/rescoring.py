"""Scoring one row's saved tests again, and looking for signs that its author knew the trials.

First the tests are scored on the saved trials, and `agreement.py` compares the numbers. That does
not catch tests that were chosen with those trials in view, so a second check follows:

- Plans are scored on fresh trials too, where they must do about as well: see `luck.py`.
- Batches answer only the trials in which they were made, so there can be no fresh ones. Instead
  their tests must not pass too often: see `foresight.py`.

A row over years has batches, even if its algorithm is one-shot. `hindsight.py` and `replays.py`
have two further checks for it.

`verification.py` has a `Rescorer` check each row whose problem it could make.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

from smbench.base.errors import PluginError
from smbench.problem.batches import Batches
from smbench.problem.statistics.sample import Sample
from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.study.measure import Measured, measure_batches, measure_plans
from smbench.study.publishing.agreement import check_scores
from smbench.study.publishing.findings import Unverifiable, Wrong
from smbench.study.publishing.foresight import CountCoins, SeenCoins
from smbench.study.publishing.hindsight import check_hindsight
from smbench.study.publishing.luck import chance_of_gap
from smbench.study.publishing.replays import ReplayRuns
from smbench.study.publishing.saved_tests import unpacked_batches, unpacked_plans
from smbench.study.runs.rows import Row, spans_years
from smbench.study.runs.saved_batches import SavedBatches
from smbench.study.runs.saved_plans import SavedPlans
from smbench.workers.scheduler import Job

# Plans get a quick look on fresh trials, and a long one only if they seem lucky. The long look
# decides alone, so the quick one only saves time, and adds no false alarm.
_FEWEST_QUICK_TRIALS = 50
_SUSPICIOUS_CHANCE = 0.3  # below which the long look follows, as for about 1 honest row in 100
_FEWEST_LONG_TRIALS = 2000
_LONG_TRIALS_PER_SAVED = 10  # fresh trials for each saved one

# A guess at the time that `CountCoins` takes for one trial or match run, by which the trials are
# cut into tasks, and the same for `ReplayRuns`.
_SECONDS_TO_COUNT_COINS = 1e-4
_SECONDS_TO_REPLAY = 1e-3


class Outcome(NamedTuple):
    """The result of scoring a row again. The fields are as in `Checked`, in `verification.py`."""

    status: str
    reason: str
    fresh_ratio: float | None = None


@dataclass(frozen=True)
class Rescorer:
    """Checks rows by their tests. Its methods return an `Outcome`, or raise a finding.

    A finding is `Wrong` or `Unverifiable`. Each method takes a row with the ``cell`` that was made
    for it, its packed ``tests``, the ``saved`` values of its trials, and the random ``stream`` of
    those trials. The stream is ``None`` for an exact row, whose outcomes were all enumerated.
    """

    context: Context
    """The run's settings, and the workers."""
    fresh_stream: int
    """The random stream of the fresh trials."""
    alpha: float
    """The chance with which one honest row may be found too lucky."""

    def check_plans(
        self, cell: Cell, row: Row, tests: SavedPlans, saved: Sample, stream: int | None
    ) -> Job[Outcome]:
        """Check a one-shot row, on its own trials and then on fresh ones."""
        plans = unpacked_plans(tests, cell)

        def score(cell: Cell) -> Job[Measured]:
            return measure_plans(self.context, cell, plans, stream, len(saved.optimum))

        agreement = yield from check_scores(row, saved, cell, self.context.study, score)
        reason = f"its plans give its numbers{agreement.how_closely}"
        # Luck has no part if the row is exact, or if nothing is random or nothing can be lost.
        if row.trials is None or saved.certain:
            return Outcome("verified", f"{reason}, which owe nothing to chance")

        quick_look = max(_FEWEST_QUICK_TRIALS, row.trials), _SUSPICIOUS_CHANCE
        long_look = max(_FEWEST_LONG_TRIALS, _LONG_TRIALS_PER_SAVED * row.trials), self.alpha
        for trials, least_chance in quick_look, long_look:
            fresh = yield from measure_plans(self.context, cell, plans, self.fresh_stream, trials)
            assert fresh.sample
            if chance_of_gap(saved, fresh.sample) >= least_chance:
                return Outcome("verified", f"{reason}, and fresh trials agree", fresh.row.ratio)

        # This is returned and not raised, so that the report can show the fresh ratio.
        reason = (
            f"its ratio is {saved.ratio or 0:.4f}, but {fresh.row.ratio or 0:.4f} "
            f"in {trials:,} fresh trials: its plans seem fitted to the seed's trials"
        )
        return Outcome("wrong", reason, fresh.row.ratio)

    def check_batches(
        self, cell: Cell, row: Row, tests: SavedBatches, saved: Sample, stream: int | None
    ) -> Job[Outcome]:
        """Check a row by playing its batches again, and counting what passed."""
        batches = unpacked_batches(tests, cell)

        def score(cell: Cell) -> Job[Measured]:
            try:
                return (yield from measure_batches(self.context, cell, batches, stream))
            except PluginError as error:
                if error.status != "invalid":
                    raise
                raise Wrong(f"its batches are invalid: {error}") from None

        agreement = yield from check_scores(row, saved, cell, self.context.study, score)
        # An exact row has no trials whose coins could be counted. There, foresight shows as other
        # batches after the same outcomes, and playing them again marks the row as unrepeatable.
        if agreement.row.unrepeatable:
            raise Wrong(
                "it asks for different batches after the same outcomes, "
                "so it may have foreseen the others"
            )
        reason = f"its batches give its numbers{agreement.how_closely}"
        if stream is None:
            return Outcome("verified", f"{reason}, which owe nothing to chance")

        coins = yield from self._count_coins(cell, batches, stream)
        if sign := coins.sign_of_foresight(self.alpha):
            raise Wrong(f"{sign}: it seems to have foreseen its trials")
        if spans_years(row):
            reason += yield from check_hindsight(self.context, cell, row, agreement.row, stream)
            yield from self._check_time_sufficed(cell, batches, stream)
        return Outcome("verified", f"{reason}, and its tests pass as their chances allow")

    def _count_coins(self, cell: Cell, batches: list[list[Batches]], stream: int) -> Job[SeenCoins]:
        """Return the random outcomes that the tests have seen, which `foresight.py` calls coins."""
        pieces = self._plays_in_pieces(cell, batches, _SECONDS_TO_COUNT_COINS)
        totals = yield [CountCoins(cell.named.setting, stream, plays) for plays in pieces]
        coins: SeenCoins = functools.reduce(SeenCoins.joined, totals)
        return coins

    def _check_time_sufficed(
        self, cell: Cell, batches: list[list[Batches]], stream: int
    ) -> Job[None]:
        """Raise `Unverifiable` if only the time limit explains some saved matching over years.

        Such a matching may be honest. But it may also hold people back for a better later one.
        """
        if not self.context.study.time_limit:
            return
        pieces = self._plays_in_pieces(cell, batches, _SECONDS_TO_REPLAY)
        setting = cell.named.setting
        is_adaptive = cell.configured.algorithm.adaptive
        needs_limit = yield [
            ReplayRuns(setting, cell.limits, is_adaptive, stream, plays) for plays in pieces
        ]
        if any(needs_limit):
            raise Unverifiable(
                "some of its matchings are not as good as those found here, or are better, "
                "which the time limit may explain"
            )

    def _plays_in_pieces(
        self, cell: Cell, batches: list[list[Batches]], seconds_per_run: float
    ) -> list[dict[int, Batches]]:
        """Return the plays for each of some tasks, by the numbers of their trials.

        ``batches`` has a list of plays for each trial. A sampled trial has just one play.
        """
        match_runs = cell.named.setting.runs or 1
        pieces = self.context.split(range(len(batches)), match_runs * seconds_per_run)
        return [{trial: batches[trial][0] for trial in piece} for piece in pieces]
