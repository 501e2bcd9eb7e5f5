"""Learning what the user's plugins did in the workers: what they read, and if they changed a graph.

Only the process that ran a plugin knows that. So `watched` wraps each task of a job in a
`WatchedTask`, which brings this `PluginActivity` back with the result. A *job* is a generator of
tasks, as `scheduler.py` explains, and it notices nothing of this. `study/runner.py` watches the job
of each cell, and saves the activity with the row.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, TypeVar

from smbench.base.errors import PluginError
from smbench.registry.reads import Reads, add_reads
from smbench.workers.calling import Call
from smbench.workers.scheduler import Job
from smbench.workers.store import Store
from smbench.workers.tasks import Optimum, Task, isolated_call_of

Result = TypeVar("Result")


@dataclass
class PluginActivity:
    """What some plugins did. Each goes by its key in the store."""

    changed_graph: set[str] = field(default_factory=set)
    """The plugins that wrote to a graph which they were lent."""
    reads: dict[str, Reads] = field(default_factory=dict)
    """The files, modules and libraries that each plugin used."""

    def add(self, other: "PluginActivity") -> None:
        """Add to this record all that is in the other."""
        self.changed_graph |= other.changed_graph
        for key, reads in other.reads.items():
            add_reads(self.reads.setdefault(key, {}), reads)


@dataclass(frozen=True)
class WatchedTask:
    """A task that also brings back what some plugins have done in its process."""

    task: Task
    plugins: Collection[str]
    """The keys of the plugins to report on."""

    @property
    def apart(self) -> Call | None:
        """The inner task's call of a user's algorithm, if it has one. See `Task` in `tasks.py`."""
        return isolated_call_of(self.task)

    def run(self, store: Store) -> tuple[Any, PluginActivity]:
        """Run the inner task, and return its result and the plugins' activity."""
        result = self.task.run(store)

        reads = {}
        for key in self.plugins:
            recorder = store.plugins[key].scope.recorder
            reads[key] = recorder.reads() | recorder.libraries()
        changed_graph = store.process.changed_graph.intersection(self.plugins)
        return result, PluginActivity(changed_graph, reads)


def watched(job: Job[Result], plugins: Collection[str], activity: PluginActivity) -> Job[Result]:
    """Run a job, and add to ``activity`` what the plugins with the given keys do in its tasks."""
    if not plugins:
        return (yield from job)

    # This does what `yield from` would, but changes the tasks and the results on their way.
    try:
        tasks = next(job)
        while True:
            wrapped_tasks = [_wrap(task, plugins) for task in tasks]
            try:
                replies = yield wrapped_tasks
            except PluginError as error:
                tasks = job.throw(error)
            else:
                tasks = job.send(_unwrap(wrapped_tasks, replies, activity))
    except StopIteration as end:
        result: Result = end.value
        return result


def _wrap(task: Task, plugins: Collection[str]) -> Task:
    # The optimum is not watched, as rows share its tasks. Nothing is missed: a row's own scoring
    # calls the truth for the same trials.
    if isinstance(task, Optimum):
        return task
    return WatchedTask(task, plugins)


def _unwrap(tasks: list[Task], replies: list[Any], activity: PluginActivity) -> list[Any]:
    """Return the results in the replies to some tasks, and add the rest to ``activity``."""
    results = []
    for task, reply in zip(tasks, replies, strict=True):
        if isinstance(task, WatchedTask):
            result, activity_in_task = reply
            activity.add(activity_in_task)
            results.append(result)
        else:
            results.append(reply)
    return results
