"""Running tasks on Dask distributed.

A worker plugin carries the study's graphs and plugin files once to every worker, also to those that join
later. There, each task runs in an isolated process, just as it would locally.
"""

import logging
import multiprocessing
import pickle
import queue
import threading
import time
import uuid
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from distributed import Client, KilledWorker, Reschedule, WorkerPlugin, get_worker

from smbench.errors import InputError, describe
from smbench.execution.executors import TICK
from smbench.execution.store import Store
from smbench.execution.tasks import Task
from smbench.execution.workers import Bounds, Failure, Worker
from smbench.registry.fingerprint import harness_digest

CONNECT_SECONDS = 10
log = logging.getLogger("smbench")


class _Depot(WorkerPlugin):  # type: ignore[misc]
    def __init__(self, store: Store, bounds: Bounds) -> None:
        self._cargo = pickle.dumps(store)  # so that only workers unpack it
        self._bounds, self._harness = bounds, harness_digest()

    def setup(self, worker: Any) -> None:
        self._store: Store = pickle.loads(self._cargo)
        self._processes: dict[int, Worker] = {}
        self._busy: set[Worker] = set()
        self._closed = False
        multiprocessing.current_process().daemon = False  # else a nanny's worker may have no children

    def teardown(self, worker: Any) -> None:
        self._closed = True  # a thread that is waiting for a process stops it
        for process in set(self._processes.values()) - self._busy:
            process.stop(idle=True)

    def run(self, task: Task) -> Any:
        if harness_digest() != self._harness:
            return Failure("error", "a worker has another version of smbench; install the same one everywhere")
        process = self._processes.get(threading.get_ident())
        if process is None or not process.alive:
            process = self._processes[threading.get_ident()] = Worker(self._store, self._bounds, "spawn")
        self._busy.add(process)
        process.send(task)
        while not (finished := process.poll(TICK)) and not self._closed:
            pass
        if self._closed:
            process.stop(idle=bool(finished))
        self._busy.discard(process)
        if not finished:
            raise Reschedule  # this worker is shutting down, which is no fault of the task
        return finished[0]


def _run_task(depot: str, task: bytes) -> bytes:
    return pickle.dumps(get_worker().plugins[depot].run(pickle.loads(task)))


class ClusterExecutor:
    def __init__(self, store: Store, bounds: Bounds, address: str) -> None:
        self._address, self._depot = address, f"smbench-{uuid.uuid4().hex}"
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._tickets: dict[Any, int] = {}
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address} ({describe(error)})") from None
        try:
            self._client.register_plugin(_Depot(store, bounds), name=self._depot)
        except Exception as error:
            self._client.close()
            raise InputError(
                f"the cluster at {address} cannot load the study; is smbench installed there? ({describe(error)})"
            ) from None
        self._count_slots()
        if not self._threads:
            log.warning("the scheduler at %s has no workers yet; waiting for one", address)

    @property
    def slots(self) -> int:
        return 2 * max(self._threads, 1)  # one in hand for each thread hides the round trip

    def _count_slots(self) -> None:
        self._counted = time.monotonic()
        try:
            self._threads = sum(self._client.nthreads().values())
        except Exception as error:
            raise self._lost(error) from None

    def start(self, ticket: int, task: Task) -> None:
        try:
            future = self._client.submit(_run_task, self._depot, pickle.dumps(task), pure=False)
        except Exception as error:
            raise self._lost(error) from None
        self._tickets[future] = ticket
        future.add_done_callback(self._finished.put)

    def collect(self) -> list[tuple[int, Any]]:
        if time.monotonic() - self._counted > 2:  # workers come and go
            self._count_slots()
        try:
            future = self._finished.get(timeout=TICK)
        except queue.Empty:
            return []
        try:
            result = pickle.loads(future.result())
        except KilledWorker:
            result = Failure("error", "every Dask worker that tried it died")
        except (CancelledError, OSError) as error:
            raise self._lost(error) from None
        except Exception as error:
            result = Failure("error", f"on the cluster: {describe(error)}")
        return [(self._tickets.pop(future), result)]

    def _lost(self, error: BaseException) -> InputError:
        return InputError(f"lost the scheduler at {self._address} ({describe(error)})")

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):
                self._client.cancel(list(self._tickets))
                self._client.unregister_worker_plugin(self._depot)
        self._client.close(timeout=1)
