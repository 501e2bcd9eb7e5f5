"""The inside of a worker that belongs to one user's algorithm. Each task finds the algorithm as if just set up.

Where it can, the worker only imports the algorithm and sets it up, and forks for each task. Whatever the task does to
its process is then gone with the fork. Windows and macOS cannot fork, nor can a process in which the algorithm's import
or setup has left threads. There the worker runs each task itself, and loads the algorithm anew in between.

Either way, a process that a `Snapshot` shows to be unchanged serves further tasks, if their calls allow that.
"""

from contextlib import ExitStack

from smbench.base.threads import may_fork_soon
from smbench.workers.calling import Call, set_up
from smbench.workers.forks import Fork
from smbench.workers.messages import PipeEnd, ProcessGroup, Retiring, attempt, failure_of
from smbench.workers.preloading import Needs, Preloader
from smbench.workers.snapshots import Snapshot
from smbench.workers.store import Store
from smbench.workers.tasks import Task


class AlgorithmProcess:
    def __init__(self, connection: PipeEnd, store: Store, *, can_fork: bool) -> None:
        self._connection = connection
        self._store = store
        self._can_fork = can_fork
        self._occupation = ExitStack()
        self._is_loaded = False
        self._is_used = False
        """Whether this process itself has run a task since it loaded the algorithm."""
        self._preloader: Preloader | None = None
        self._last_forks_needs: Needs | None = None
        self._snapshot: Snapshot | None = None
        self._unchanged_fork: Fork | None = None
        self._announced: Fork | None = None

    def serve(self, task: Task, call: Call) -> None:
        """Run a task that makes the given call, and send its result or its failure."""
        self._preload()
        try:
            if not self._is_loaded or (self._is_used and not call.may_reuse_process):
                self._load(call)
        except BaseException as error:
            self._connection.send(Retiring())
            self._connection.send(failure_of(error))
            return
        if call.may_reuse_process and not self._snapshot:
            self._snapshot = Snapshot(self._store.plugins[call.algorithm].component())
        if self._preloader and self._can_fork:
            self._run_in_a_fork(task, call, self._preloader)
        else:
            self._run_here(task, call)

    def close(self) -> None:
        """End the fork that is waiting for a further task, if there is one, so that it clears up."""
        if self._unchanged_fork:
            self._unchanged_fork.close()

    def _preload(self) -> None:
        """Load what the last fork needed. That can take seconds, so it waits until there is a further task."""
        needs, self._last_forks_needs = self._last_forks_needs, None
        if needs and self._preloader and self._preloader.meet(needs):
            self._can_fork = may_fork_soon()
            self._snapshot = None

    def _load(self, call: Call) -> None:
        store = self._store
        self._occupation.close()
        # A plugin file is imported again even if it came with a fork, where its `check` has been called already.
        store.start_afresh(call.algorithm)
        self._occupation = store.plugins[call.algorithm].scope.occupy_process()
        set_up(store, call)
        self._is_loaded = True
        self._is_used = False
        self._snapshot = None
        self._can_fork = self._can_fork and may_fork_soon()
        if self._can_fork:
            self._preloader = Preloader()

    def _run_here(self, task: Task, call: Call) -> None:
        result = attempt(task, self._store)
        self._is_used = True
        if not (self._snapshot and self._snapshot.holds()):
            self._is_loaded = False
        if not self._store.plugins[call.algorithm].can_be_renewed:
            self._connection.send(Retiring())
        self._connection.send(result)

    def _run_in_a_fork(self, task: Task, call: Call, preloader: Preloader) -> None:
        if call.may_reuse_process and self._unchanged_fork:
            fork, self._unchanged_fork = self._unchanged_fork, None
            fork.give(task)
        else:
            snapshot = self._snapshot if call.may_reuse_process else None
            fork = Fork(task, self._store, preloader, snapshot)
        if fork is not self._announced:
            self._connection.send(ProcessGroup(fork.id))
            self._announced = fork
        result, self._last_forks_needs = fork.outcome()
        if fork.is_waiting:
            self._unchanged_fork = fork
        self._connection.send_bytes(result)
