"""What the cells of a run share, and how their work is cut into tasks."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from smbench.model.arrays import Floats
from smbench.study.study import Study
from smbench.workers.executors import Executor
from smbench.workers.store import Setting

_TASK_SECONDS = (
    0.04  # long enough to hide the trip to a worker, short enough to share work out evenly
)


@dataclass
class TrackRecord:
    """What the rows so far have shown of a user's algorithm."""

    measurements: int = 0
    first_call_cost: float = math.inf
    """The extra seconds that its first call in a process last took."""
    is_repeatable: bool = True


@dataclass
class Context:
    """What all the cells of a run share."""

    study: Study
    executor: Executor
    has_metrics: bool = False
    optima: dict[tuple[Setting, int | None], Floats] = field(default_factory=dict)
    """Those known from saved cells."""
    track_records: dict[str, TrackRecord] = field(default_factory=lambda: defaultdict(TrackRecord))
    """By the digest of each user's algorithm."""
    _optimum_pieces: dict[tuple[Setting, range], list[range]] = field(default_factory=dict)

    @property
    def slots(self) -> int:
        return self.executor.breadth

    def optimum_pieces(self, setting: Setting, trials: range, seconds_each: float) -> list[range]:
        """Cut once, though workers come and go, so that all cells ask for the same pieces and share them."""
        if (setting, trials) not in self._optimum_pieces:
            self._optimum_pieces[setting, trials] = self.split(
                trials, seconds_each, setup=4 * seconds_each
            )
        return self._optimum_pieces[setting, trials]

    def split(self, items: range, seconds_each: float, *, setup: float = 0) -> list[range]:
        """Cut work into tasks, none so short that its ``setup`` time dominates. Results do not depend on it."""
        seconds = len(items) * seconds_each
        parts = min(seconds / max(_TASK_SECONDS, 4 * setup), max(8 * self.slots, seconds))
        parts = max(parts, self.slots if seconds > self.slots * max(_TASK_SECONDS, setup) else 1)
        count = min(len(items), int(parts))
        return [
            items[len(items) * part // count : len(items) * (part + 1) // count]
            for part in range(count)
        ]
