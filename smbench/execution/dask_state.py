"""A study's foothold on a Dask worker: its processes and plugin files, kept just as long as Dask keeps its cargo."""

import pickle
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distributed import Reschedule

from smbench.execution.executors import TICK
from smbench.execution.fork_server import Nursery
from smbench.execution.launching import Launcher
from smbench.execution.payload import Cargo
from smbench.execution.workers import Worker, reuse_or_start

_depots: dict[tuple[str, str], "_Depot"] = {}
_lock = threading.Lock()


def run(host: Any, key: str, cargo: bytes, task: bytes) -> bytes:
    """Run a task in an isolated process, just as it would run locally. ``host`` is the Dask worker."""
    own_key = host.get_current_task()
    with _borrowed(host, key, cargo) as process:
        process.send(pickle.loads(task))
        while not (finished := process.poll(TICK)):
            if _is_closing(host) or getattr(host.state.tasks.get(own_key), "state", "cancelled") == "cancelled":
                process.stop()
                raise Reschedule  # which is no fault of the task
    return pickle.dumps(finished[0])


def _is_closing(host: Any) -> bool:
    return host.status.name in ("closing", "closed", "failed", "stopped")


@contextmanager
def _borrowed(host: Any, key: str, cargo: bytes) -> Iterator[Worker]:
    with _lock:
        if (host.address, key) not in _depots:
            _depots[host.address, key] = _Depot(pickle.loads(cargo))
            threading.Thread(target=_close_when_released, args=(host, key), name="smbench", daemon=True).start()
        depot = _depots[host.address, key]
        process = depot.lend()
    try:
        yield process
    finally:
        with _lock:
            depot.busy.remove(process)
            depot.idle.append(process)


def _close_when_released(host: Any, key: str) -> None:
    while True:
        time.sleep(TICK)
        with _lock:
            if not _depots[host.address, key].busy and (_is_closing(host) or key not in host.data):
                depot = _depots.pop((host.address, key))
                break
    depot.close()


class _Depot:
    def __init__(self, cargo: Cargo) -> None:
        self._folder, self._nursery = tempfile.TemporaryDirectory(prefix="smbench-"), Nursery()
        cargo.land(Path(self._folder.name))
        self._launcher = Launcher(cargo.store, cargo.bounds, cargo.kernels, self._nursery)
        self.idle: list[Worker] = []
        self.busy: set[Worker] = set()

    def lend(self) -> Worker:
        process = reuse_or_start(self.idle, self._launcher)
        self.busy.add(process)
        return process

    def close(self) -> None:
        for process in self.idle:
            process.stop(idle=True)
        self._nursery.close()
        self._folder.cleanup()
