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
from smbench.workers.workers import Worker, reuse_or_start

_states: dict[tuple[str, str], "_StudyState"] = {}
_lock = threading.Lock()


def run(host: Any, key: str, payload: bytes, task: bytes) -> bytes:
    """Run a task in an isolated process, just as it would run locally. ``host`` is the Dask worker."""
    own_key = host.get_current_task()
    with _borrowed(host, key, payload) as process:
        process.send(pickle.loads(task))
        while not (finished := process.poll(TICK)):
            if _is_closing(host) or getattr(host.state.tasks.get(own_key), "state", "cancelled") == "cancelled":
                process.stop()
                raise Reschedule  # which is no fault of the task
    return pickle.dumps(finished[0])


def _is_closing(host: Any) -> bool:
    return host.status.name in ("closing", "closed", "failed", "stopped")


@contextmanager
def _borrowed(host: Any, key: str, payload: bytes) -> Iterator[Worker]:
    with _lock:
        if (host.address, key) not in _states:
            _states[host.address, key] = _StudyState(pickle.loads(payload))
            threading.Thread(target=_close_when_released, args=(host, key), name="smbench", daemon=True).start()
        state = _states[host.address, key]
        process = state.lend()
    try:
        yield process
    finally:
        with _lock:
            state.busy.remove(process)
            state.idle.append(process)


def _close_when_released(host: Any, key: str) -> None:
    while True:
        time.sleep(TICK)
        with _lock:
            if not _states[host.address, key].busy and (_is_closing(host) or key not in host.data):
                state = _states.pop((host.address, key))
                break
    state.close()


class _StudyState:
    def __init__(self, payload: Payload) -> None:
        self._folder, self._server = tempfile.TemporaryDirectory(prefix="smbench-"), ForkServer()
        payload.unpack(Path(self._folder.name))
        self._launcher = Launcher(payload.store, payload.bounds, payload.kernels, self._server)
        self.idle: list[Worker] = []
        self.busy: set[Worker] = set()

    def lend(self) -> Worker:
        process = reuse_or_start(self.idle, self._launcher)
        self.busy.add(process)
        return process

    def close(self) -> None:
        for process in self.idle:
            process.stop(idle=True)
        self._server.close()
        self._folder.cleanup()
