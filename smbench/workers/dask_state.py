"""What a study holds on a Dask worker: its processes and plugin files, kept as long as Dask keeps its payload."""

import pickle
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distributed import Reschedule

from smbench.workers.executors import TICK
from smbench.workers.fork_server import ForkServer
from smbench.workers.launching import Launcher
from smbench.workers.payload import Payload
from smbench.workers.tasks import Task
from smbench.workers.workers import Worker, WorkerPool

_states: dict[tuple[str, str], "_StudyState"] = {}
_lock = threading.Lock()


def run(host: Any, key: str, payload: bytes, task: bytes) -> bytes:
    """Run a task in an isolated process, just as it would run locally. ``host`` is the Dask worker."""
    own_key = host.get_current_task()
    work = pickle.loads(task)
    with _borrowed(host, key, payload, work) as process:
        process.send(work)
        while not (finished := process.poll(TICK)):
            if (
                _is_closing(host)
                or getattr(host.state.tasks.get(own_key), "state", "cancelled") == "cancelled"
            ):
                process.stop()
                raise Reschedule  # which is no fault of the task
    return pickle.dumps(finished[0])


def _is_closing(host: Any) -> bool:
    return host.status.name in ("closing", "closed", "failed", "stopped")


@contextmanager
def _borrowed(host: Any, key: str, payload: bytes, task: Task) -> Iterator[Worker]:
    with _lock:
        if (host.address, key) not in _states:
            _states[host.address, key] = _StudyState(pickle.loads(payload))
            threading.Thread(
                target=_close_when_released, args=(host, key), name="smbench", daemon=True
            ).start()
        state = _states[host.address, key]
        process = state.pool.take(task)
    try:
        yield process
    finally:
        with _lock:
            state.pool.give_back(process)


def _close_when_released(host: Any, key: str) -> None:
    while True:
        time.sleep(TICK)
        with _lock:
            if not _states[host.address, key].pool.is_busy and (
                _is_closing(host) or key not in host.data
            ):
                state = _states.pop((host.address, key))
                break
    state.close()


class _StudyState:
    def __init__(self, payload: Payload) -> None:
        self._folder, self._server = tempfile.TemporaryDirectory(prefix="smbench-"), ForkServer()
        payload.unpack(Path(self._folder.name))
        self.pool = WorkerPool(
            Launcher(payload.store, payload.bounds, payload.kernels, self._server)
        )

    def close(self) -> None:
        self.pool.close()
        self._server.close()
        self._folder.cleanup()
