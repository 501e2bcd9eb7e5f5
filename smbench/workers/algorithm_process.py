"""The inside of a worker that belongs to one user's algorithm.

An algorithm's *setup* is an optional function that prepares it, for example by loading a model.
Each task must find the algorithm as it was just after its setup. There are two ways to do that:

- Where it can, the worker only imports the algorithm and sets it up, and forks for each task.
  Whatever the task does to its process is then gone with the fork.
- Windows and macOS cannot fork, nor can a process in which the algorithm's import or setup has left
  threads. There the worker runs each task itself, and loads the algorithm anew in between.

Either way, a process that a `Snapshot` shows to be unchanged serves further tasks, if their
`Call.may_reuse_process` allows that. `serving.py` passes the tasks on to this module.
"""

from contextlib import ExitStack

from smbench.base.threads import may_fork_soon
from smbench.workers.calling import Call, set_up
from smbench.workers.forks import Fork
from smbench.workers.messages import PipeEnd, ProcessGroup, Retiring, attempt, failure_of
from smbench.workers.preloading import LoadedByFork, Preloader
from smbench.workers.snapshots import Snapshot
from smbench.workers.store import Store
from smbench.workers.tasks import Task


class AlgorithmProcess:
    """Runs the tasks of a user's algorithm, and sends their results through ``connection``."""

    def __init__(self, connection: PipeEnd, store: Store, *, can_fork: bool) -> None:
        self._connection = connection
        self._store = store
        self._can_fork = can_fork

        self._entered_scope = ExitStack()
        """Keeps this process inside the plugin's scope, until the algorithm is loaded anew."""
        self._is_loaded = False
        """Whether the algorithm is set up, and no task may have changed it since."""
        self._has_run_a_task = False
        """Whether this process itself has run a task since it loaded the algorithm."""
        self._snapshot: Snapshot | None = None

        self._preloader: Preloader | None = None
        self._loaded_by_last_fork: LoadedByFork | None = None
        self._waiting_fork: Fork | None = None
        """A fork that its last task left unchanged, and that can take another."""
        self._announced_fork: Fork | None = None
        """The fork whose process group the worker's parent was last told of."""

    def serve(self, task: Task, call: Call) -> None:
        """Run a task that makes the given call, and send its result or its failure."""
        self._preload()

        try:
            needs_fresh_start = self._has_run_a_task and not call.may_reuse_process
            if not self._is_loaded or needs_fresh_start:
                self._load(call)
        except BaseException as error:
            # A load that failed halfway leaves this process unfit for further tasks.
            self._connection.send(Retiring())
            self._connection.send(failure_of(error))
            return

        if call.may_reuse_process and not self._snapshot:
            algorithm = self._store.plugins[call.algorithm].component()
            self._snapshot = Snapshot(algorithm)

        if self._preloader and self._can_fork:
            self._run_in_a_fork(task, call, self._preloader)
        else:
            self._run_here(task, call)

    def close(self) -> None:
        """End the fork that is waiting for a further task, if any, so that it clears up."""
        if self._waiting_fork:
            self._waiting_fork.close()

    def _preload(self) -> None:
        """Load the libraries and compiled code that the last fork had to load for itself.

        That can take seconds, so it is put off until there is a further task.
        """
        loaded_by_fork = self._loaded_by_last_fork
        self._loaded_by_last_fork = None
        if not loaded_by_fork or not self._preloader:
            return

        has_loaded_more = self._preloader.preload(loaded_by_fork)
        if has_loaded_more:
            self._can_fork = may_fork_soon()  # a library may have started threads
            self._snapshot = None  # the new modules would count as a change

    def _load(self, call: Call) -> None:
        """Import the algorithm anew and run its setup, then see whether this process can fork."""
        store = self._store
        self._entered_scope.close()
        # A plugin file is imported again even if this worker inherited it, because the parent has
        # already called the algorithm's `check` function, which may have left state behind.
        store.start_afresh(call.algorithm)
        self._entered_scope = store.plugins[call.algorithm].scope.occupy_process()
        set_up(store, call)

        self._is_loaded = True
        self._has_run_a_task = False
        self._snapshot = None
        self._can_fork = self._can_fork and may_fork_soon()
        if self._can_fork:
            self._preloader = Preloader()

    def _run_here(self, task: Task, call: Call) -> None:
        result = attempt(task, self._store)
        self._has_run_a_task = True
        is_unchanged = self._snapshot is not None and self._snapshot.holds()
        if not is_unchanged:
            self._is_loaded = False

        # The parent stops reading at the result, so any other message must go before it.
        if not self._store.plugins[call.algorithm].can_be_renewed:
            self._connection.send(Retiring())
        self._connection.send(result)

    def _run_in_a_fork(self, task: Task, call: Call, preloader: Preloader) -> None:
        if call.may_reuse_process and self._waiting_fork:
            fork = self._waiting_fork
            self._waiting_fork = None
            fork.give(task)
        else:
            snapshot = self._snapshot if call.may_reuse_process else None
            fork = Fork(task, self._store, preloader, snapshot)

        # This goes before the wait, so that the parent can kill the fork in the middle of its task.
        if fork is not self._announced_fork:
            self._connection.send(ProcessGroup(fork.id))
            self._announced_fork = fork

        pickled_result, self._loaded_by_last_fork = fork.outcome()
        if fork.is_waiting:
            self._waiting_fork = fork
        self._connection.send_bytes(pickled_result)
