"""What the cells of a run share, and how their work is cut into tasks.

`runner.py` makes one `Context` for a run, and every measurement gets it. A *measurement* finds the
ratio of one cell under one set of limits: see `measure.py`. Most cells need one, and a search for a
target needs many.

A *slot* is room for one task in the executor. A task's *overhead* is the time that it spends before
its real work, such as on starting a process. How the work is cut changes only the speed, and never
a result.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from smbench.model.arrays import Floats
from smbench.study.study import Study
from smbench.workers.executors import Executor
from smbench.workers.store import ProblemSetting

_LEAST_TASK_SECONDS = 0.04
"""The shortest task: long enough to hide the trip to a worker, short enough to share out evenly."""
_LONG_TASK_SECONDS = 1
"""Long work is cut into tasks of about this length, even if that makes many for each slot."""
_WORK_TO_OVERHEAD = 4
"""A task's work should take this many times as long as its overhead, which then matters little."""
_TASKS_PER_SLOT = 8
"""Into how many tasks to cut work for each slot. More share it more evenly, but cost more trips."""

SCORER_COST_IN_TRIALS = 4
"""Building the arrays with which a graph is scored takes about as long as this many trials."""


@dataclass
class AlgorithmHistory:
    """What the rows so far have shown of a user's algorithm. `isolated_calls.py` keeps it."""

    measurements: int = 0
    """How many measurements of it have begun, counting the steps of a search for a target."""
    first_call_cost: float = math.inf
    """By how many seconds its first call in a process outlasts a later call, as last seen.

    It is infinite until it is known.
    """
    is_repeatable: bool = True
    """Whether every call that was made again gave the same tests."""


@dataclass
class Context:
    """What all the cells of a run share."""

    study: Study
    executor: Executor
    has_metrics: bool = False
    """Whether the study has metrics to apply to each plan."""
    optima: dict[tuple[ProblemSetting, int | None], Floats] = field(default_factory=dict)
    """The optima that saved rows already have, by problem and by the trials' random stream.

    Each array has a value for each of the first trials, and a measurement solves any later ones.
    Under ``--exact`` the stream is ``None``, and the only value is the exact mean.
    """
    histories: dict[str, AlgorithmHistory] = field(
        default_factory=lambda: defaultdict(AlgorithmHistory)
    )
    """By the digest of each user's algorithm."""
    _optimum_pieces: dict[tuple[ProblemSetting, range], list[range]] = field(default_factory=dict)

    @property
    def breadth(self) -> int:
        """For how many slots to cut work: the executor's, or more while a cluster is starting."""
        return self.executor.breadth

    def optimum_pieces(
        self, setting: ProblemSetting, trials: range, seconds_each: float
    ) -> list[range]:
        """Return some trials of an optimum, cut into ranges of one task each.

        The same trials always get the same ranges, even if `breadth` has changed as a cluster's
        workers came and went. So all cells on a problem ask for the very same tasks, and the
        scheduler runs each only once.
        """
        if (setting, trials) not in self._optimum_pieces:
            overhead_seconds = SCORER_COST_IN_TRIALS * seconds_each
            pieces = self.split(trials, seconds_each, overhead_seconds=overhead_seconds)
            self._optimum_pieces[setting, trials] = pieces
        return self._optimum_pieces[setting, trials]

    def split(
        self, items: range, seconds_each: float, *, overhead_seconds: float = 0
    ) -> list[range]:
        """Cut some items, such as trials, into ranges of nearly equal length, one for each task.

        Args:
            seconds_each: A guess at the time that one item takes.
            overhead_seconds: A guess at the time that each task spends before its first item.
        """
        total_seconds = len(items) * seconds_each
        task_count = min(len(items), self._task_count(total_seconds, overhead_seconds))

        pieces = []
        for number in range(task_count):
            start = len(items) * number // task_count
            stop = len(items) * (number + 1) // task_count
            pieces.append(items[start:stop])
        return pieces

    def _task_count(self, total_seconds: float, overhead_seconds: float) -> int:
        """Return into how many tasks to cut work that takes ``total_seconds`` in all."""
        # Aim for several tasks for each slot, or for more if those would be long.
        aimed_count = max(_TASKS_PER_SLOT * self.breadth, total_seconds / _LONG_TASK_SECONDS)

        # But make fewer, if they would be too short to be worth their overhead.
        worthwhile_seconds = max(_LEAST_TASK_SECONDS, _WORK_TO_OVERHEAD * overhead_seconds)
        count = min(total_seconds / worthwhile_seconds, aimed_count)

        # An idle slot is worse than a short task, as long as the task's work outlasts its overhead.
        bearable_seconds = max(_LEAST_TASK_SECONDS, overhead_seconds)
        could_fill_all_slots = total_seconds > self.breadth * bearable_seconds
        least_count = self.breadth if could_fill_all_slots else 1
        return int(max(count, least_count))
