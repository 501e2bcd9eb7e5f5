"""What the cells of a run share, and how their work is cut into tasks.

`runner.py` makes one `Context` for a run, and every measurement gets it. A *slot* is room for one
task in the executor. How the work is cut changes only the speed, and never a result.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from smbench.model.arrays import Floats
from smbench.study.study import Study
from smbench.workers.executors import Executor
from smbench.workers.store import ProblemSetting

_TASK_SECONDS = 0.04
"""The shortest task: long enough to hide the trip to a worker, short enough to share out evenly."""
_WORK_TO_SETUP = 4
"""A task should work so many times as long as its setup takes, so that this does not dominate."""
_TASKS_A_SLOT = 8
"""Into how many tasks to cut work for each slot. More share it more evenly, but cost more trips."""

LAYOUT_TRIALS = 4
"""Laying a graph out for scoring takes about as long as so many trials."""


@dataclass
class AlgorithmHistory:
    """What the rows so far have shown of a user's algorithm. `isolated_calls.py` keeps it."""

    measurements: int = 0
    """How many measurements of it have begun, counting the steps of a search for a target."""
    first_call_cost: float = math.inf
    """The extra seconds that its first call in a process last took. Infinite until it is known."""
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
    """By problem and random stream, the optimum of each trial, as far as saved rows have it."""
    histories: dict[str, AlgorithmHistory] = field(
        default_factory=lambda: defaultdict(AlgorithmHistory)
    )
    """By the digest of each user's algorithm."""
    _optimum_pieces: dict[tuple[ProblemSetting, range], list[range]] = field(default_factory=dict)

    @property
    def slots(self) -> int:
        """Among how many slots to share work out."""
        return self.executor.breadth

    def optimum_pieces(
        self, setting: ProblemSetting, trials: range, seconds_each: float
    ) -> list[range]:
        """Return some trials of an optimum, cut into ranges of one task each.

        The first cut is kept, even if a cluster's workers come and go. So all cells ask for equal
        tasks, which the scheduler runs only once.
        """
        if (setting, trials) not in self._optimum_pieces:
            pieces = self.split(trials, seconds_each, setup=LAYOUT_TRIALS * seconds_each)
            self._optimum_pieces[setting, trials] = pieces
        return self._optimum_pieces[setting, trials]

    def split(self, items: range, seconds_each: float, *, setup: float = 0) -> list[range]:
        """Cut some items, such as trials, into ranges of nearly equal length, one for each task.

        Args:
            seconds_each: A guess at the time that one item takes.
            setup: A guess at the seconds that each task spends before its first item.
        """
        total_seconds = len(items) * seconds_each
        shortest_task = max(_TASK_SECONDS, _WORK_TO_SETUP * setup)
        # Long work gets more tasks than the slots call for: one for each second.
        wanted_tasks = max(_TASKS_A_SLOT * self.slots, total_seconds)
        tasks = min(total_seconds / shortest_task, wanted_tasks)

        # To leave no slot idle, tasks may be shorter than that, while they outlast their setup.
        fills_all_slots = total_seconds > self.slots * max(_TASK_SECONDS, setup)
        fewest_tasks = self.slots if fills_all_slots else 1
        count = min(len(items), int(max(tasks, fewest_tasks)))

        pieces = []
        for number in range(count):
            start = len(items) * number // count
            stop = len(items) * (number + 1) // count
            pieces.append(items[start:stop])
        return pieces
