"""Running tasks on a Dask cluster: the side of the Dask worker, which is called the *host* here.

`cluster.py` has Dask call `run` for each task. The host does not run the task itself, but passes it
to one of smbench's own worker processes, so that plugins are isolated just as they are locally.

A study's *payload* holds its graphs and plugins: see `payload.py`. The study's first task on a host
unpacks the payload and makes a pool of worker processes. The pool is kept for as long as Dask keeps
the payload on that host. Dask tells nobody when it drops the payload, so a thread watches for that,
and then clears up.
"""

import pickle
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distributed import Reschedule

from smbench.workers.executors import TICK_SECONDS
from smbench.workers.fork_server import ForkServer
from smbench.workers.launching import Launcher
from smbench.workers.payload import Payload
from smbench.workers.tasks import Task
from smbench.workers.workers import Worker, WorkerPool

_states: dict[tuple[str, str], "_StudyState"] = {}
"""By the host's address and the payload's key. Several hosts may share one process."""
_lock = threading.Lock()
"""Guards `_states` and their pools, as a host runs its tasks in several threads."""


def run(host: Any, payload_key: str, payload: bytes, pickled_task: bytes) -> bytes:
    """Run a task in a worker process, and return its pickled result or `Failure`.

    Args:
        host: The Dask worker.
        payload_key: The key under which Dask holds the payload.
        payload: The pickled `Payload`. It is opened only for a study's first task on this host.
    """
    task_key = host.get_current_task()
    task = pickle.loads(pickled_task)
    with _taking_worker(host, payload_key, payload, task) as worker:
        worker.send(task)
        while not (finished := worker.poll(TICK_SECONDS)):
            if _is_closing(host) or _is_cancelled(host, task_key):
                worker.stop()
                raise Reschedule  # unlike an error, this does not count against the task
    return pickle.dumps(finished[0])


def _is_closing(host: Any) -> bool:
    return host.status.name in ("closing", "closed", "failed", "stopped")


def _is_cancelled(host: Any, task_key: str) -> bool:
    """Return whether Dask has cancelled a task, or has forgotten it altogether."""
    dask_task = host.state.tasks.get(task_key)
    return getattr(dask_task, "state", "cancelled") == "cancelled"


@contextmanager
def _taking_worker(host: Any, payload_key: str, payload: bytes, task: Task) -> Iterator[Worker]:
    """Take a worker for a task from the study's pool, and give it back after the block."""
    state_key = (host.address, payload_key)
    # The worker is taken under the same lock, or else the pool might be closed as idle in between.
    with _lock:
        if state_key not in _states:
            _states[state_key] = _StudyState(pickle.loads(payload))
            watcher = threading.Thread(
                target=_close_when_released, args=(host, payload_key), name="smbench", daemon=True
            )
            watcher.start()
        state = _states[state_key]
        worker = state.pool.take(task)
    try:
        yield worker
    finally:
        with _lock:
            state.pool.give_back(worker)


def _close_when_released(host: Any, payload_key: str) -> None:
    """Wait until a study is over on this host and none of its tasks is running, and clear up."""
    while True:
        time.sleep(TICK_SECONDS)
        with _lock:
            if _states[host.address, payload_key].pool.is_busy:
                continue
            if _is_closing(host) or payload_key not in host.data:
                state = _states.pop((host.address, payload_key))
                break
    state.close()  # outside the lock, as workers may take seconds to end


class _StudyState:
    """What one study holds on one host: its plugin files, its fork server and its workers."""

    def __init__(self, payload: Payload) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="smbench-")
        self._server = ForkServer()
        payload.unpack(Path(self._folder.name))
        launcher = Launcher(payload.store, payload.bounds, payload.kernels, self._server)
        self.pool = WorkerPool(launcher)

    def close(self) -> None:
        self.pool.close()
        self._server.close()
        self._folder.cleanup()
