"""A task that replays some trials over years by themselves, apart from the scoring of a row.

`effort.py` runs it under a timeout, to see that no match run is too hard to solve. `rescoring.py`
asks it whether a row's matchings needed the excuse of a time limit.
"""

from dataclasses import dataclass

from smbench.kernels.packing.clock import limiting
from smbench.model.limits import Limits
from smbench.problem.batches import Batches
from smbench.problem.years.problem import Years
from smbench.problem.years.referee import YearsReferee
from smbench.workers.store import ProblemSetting, Store


@dataclass(frozen=True)
class ReplayRuns:
    """Plays the match runs of some trials from their batches. Invalid ones raise `PluginError`."""

    setting: ProblemSetting
    """The name of a problem over years."""
    limits: Limits
    is_adaptive: bool
    stream: int
    """The random stream from which the trials are drawn."""
    batches: dict[int, Batches]
    """By the number of each trial, its record."""

    def run(self, store: Store) -> bool:
        """Return whether any saved matching differs from ours by more than a tie or the gap."""
        problem = store.problem(self.setting)
        assert isinstance(problem, Years)
        limits = problem.limits(self.limits)
        for trial, batches in self.batches.items():
            referee = YearsReferee(problem, limits, self.stream, trial)
            with limiting(store.method.time_limit):
                referee.replay(batches, is_adaptive=self.is_adaptive)
            if referee.needs_time_limit:
                return True
        return False
