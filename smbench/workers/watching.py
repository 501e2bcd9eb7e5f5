"""Learning what the user's plugins read, and whether they changed a graph, in the processes that worked on a row."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, TypeVar

from smbench.base.errors import PluginError
from smbench.registry.reads import Reads, add_reads
from smbench.workers.calling import Call
from smbench.workers.scheduler import Job
from smbench.workers.store import Store
from smbench.workers.tasks import Optimum, Task, call_apart_in

Result = TypeVar("Result")


@dataclass
class Conduct:
    """What some plugins did. Each goes by its key in the store."""

    changed_graph: set[str] = field(default_factory=set)
    reads: dict[str, Reads] = field(default_factory=dict)

    def add(self, other: "Conduct") -> None:
        self.changed_graph |= other.changed_graph
        for key, reads in other.reads.items():
            add_reads(self.reads.setdefault(key, {}), reads)


@dataclass(frozen=True)
class Watched:
    """A task that also brings back the `Conduct` of some plugins in its process."""

    task: Task
    plugins: Collection[str]

    @property
    def apart(self) -> Call | None:
        return call_apart_in(self.task)

    def run(self, store: Store) -> tuple[Any, Conduct]:
        result = self.task.run(store)
        recorders = {key: store.plugins[key].scope.recorder for key in self.plugins}
        reads = {
            key: recorder.reads() | recorder.libraries() for key, recorder in recorders.items()
        }
        return result, Conduct(store.process.changed_graph.intersection(self.plugins), reads)


def watched(job: Job[Result], plugins: Collection[str], conduct: Conduct) -> Job[Result]:
    """Run a job, and add to ``conduct`` what the ``plugins`` do in its tasks.

    The optimum is not watched, as rows share its tasks. A row's own scoring calls the truth for the same trials.
    """
    if not plugins:
        return (yield from job)
    try:
        tasks = next(job)
        while True:
            sent: list[Task] = [
                task if isinstance(task, Optimum) else Watched(task, plugins) for task in tasks
            ]
            try:
                replies = yield sent
            except PluginError as error:
                tasks = job.throw(error)
            else:
                tasks = job.send(
                    [
                        _unwrapped(task, reply, conduct)
                        for task, reply in zip(sent, replies, strict=True)
                    ]
                )
    except StopIteration as end:
        result: Result = end.value
        return result


def _unwrapped(task: Task, reply: Any, conduct: Conduct) -> Any:
    if not isinstance(task, Watched):
        return reply
    result, own = reply
    conduct.add(own)
    return result
