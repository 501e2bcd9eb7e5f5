"""Running tasks on a Dask cluster: the side of the process that started the study.

`study/runner.py` makes a `ClusterExecutor` when a study has a ``scheduler``. Each of our tasks is
sent as one Dask task, which `dask_state.py` runs on the Dask worker. In this module, a *worker* is
always Dask's, and goes by its address. One that cannot run our tasks is *unfit*, and gets no more.
A *slot* is room for one task, and a *ticket* is the number by which a task's result is known.

Nothing is registered on the cluster. The study's `Payload` is the result of an ordinary task. So
Dask brings it to every worker that needs it, also to those that join late, and forgets it when the
client goes, however it goes.
"""

import gc
import json
import logging
import pickle
import queue
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from distributed import Client, KilledWorker

from smbench.base.errors import InputError, describe
from smbench.registry.fingerprint import harness_digest
from smbench.workers.executors import TICK_SECONDS
from smbench.workers.messages import Failure
from smbench.workers.payload import Payload
from smbench.workers.tasks import Task

log = logging.getLogger("smbench")

CONNECT_SECONDS = 10
"""How long to wait for the scheduler to answer."""
_CLOSE_SECONDS = 1
"""How long to wait for our own client to close."""
_RECOUNT_SECONDS = 1
"""How often to ask which workers there are, as they come and go."""
_SLOTS_PER_THREAD = 2
"""Each thread runs one task and has another in hand, which hides the round trip."""
_EXPECTED_SLOTS = 64
"""Work is cut for this many slots if the cluster starts empty, as its size is then unknown."""


class _SentTask(NamedTuple):
    """A task on the cluster, with what it takes to send it again."""

    ticket: int
    pickled_task: bytes
    suggested_worker: str | None


def _make_remote_function() -> Callable[..., tuple[str, bytes | str | OSError]]:
    """Return the function that Dask calls for each task.

    That function returns the worker's address with an answer: the pickled result, or else a text or
    an `OSError` that says why the worker is unfit.

    It is a local function, because those are pickled with their code. So it also runs where smbench
    is missing, and can report that. For the same reason it must use no name from this module.
    """

    def attempt(
        payload: bytes, study_id: str, harness: str, task: bytes
    ) -> tuple[str, bytes | str | OSError]:
        from distributed import get_worker

        host = get_worker()
        try:
            from smbench.registry import fingerprint
            from smbench.workers import dask_state
        except Exception as error:
            return host.address, f"cannot import this smbench ({type(error).__name__}: {error})"
        if fingerprint.harness_digest() != harness:
            return host.address, "has another version of smbench"

        try:
            return host.address, dask_state.run(host, f"smbench-{study_id}", payload, task)
        except OSError as error:
            # Plugins run in another process, so the fault is this worker's, such as a full disk.
            return host.address, error

    return attempt


class ClusterExecutor:
    """The `Executor` that runs tasks on Dask.

    Args:
        payload: What each worker needs of the study.
        scheduler: An address, the path of a scheduler file, a cluster, or a client. A client is
            left open at the end.
    """

    def __init__(self, payload: Payload, scheduler: Any) -> None:
        self._is_users_client = isinstance(scheduler, Client)
        self._client = scheduler if self._is_users_client else _connect(scheduler)
        self._address = getattr(self._client.scheduler, "address", "its address")
        self._study_id = uuid.uuid4().hex
        self._remote_function = _make_remote_function()

        self._payload_future = None
        self._sent: dict[Any, _SentTask] = {}
        """By its future, each task that has not been collected yet."""
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        """The futures that are done. A thread of Dask's puts them here."""
        self._threads: dict[str, int] = {}
        """The number of threads of each fit worker."""
        self._unfit: dict[str, str | OSError] = {}
        """What is wrong with each unfit worker."""

        try:
            if self._client.status != "running" or self._client.asynchronous:
                raise InputError("the Dask client must be open, and not asynchronous")
            self._count_workers()
            self._send_payload(payload)
        except BaseException:
            self.close()
            raise

        self._least_breadth = 0
        if not self._threads:
            self._least_breadth = _EXPECTED_SLOTS
            log.warning("the scheduler at %s has no workers yet; waiting for one", self._address)

    @property
    def slots(self) -> int:
        """How many tasks may be under way at once."""
        threads = sum(self._threads.values())
        # Even an empty cluster is sent tasks, which wait there for its first worker.
        return _SLOTS_PER_THREAD * max(threads, 1)

    @property
    def breadth(self) -> int:
        """For how many slots to cut work into tasks, counting those that are still expected."""
        return max(self.slots, self._least_breadth)

    def start(self, ticket: int, task: Task) -> None:
        """Send a task to the cluster. `collect` returns its result with the same ``ticket``."""
        self._send(ticket, pickle.dumps(task))

    def collect(self) -> list[tuple[int, Any]]:
        """Wait a moment at most. Return one finished ticket with its result, or an empty list."""
        if time.monotonic() - self._last_counted > _RECOUNT_SECONDS:
            self._count_workers()
        try:
            future = self._finished.get(timeout=TICK_SECONDS)
        except queue.Empty:
            return []

        sent = self._sent.pop(future)
        try:
            worker, answer = future.result()
        except KilledWorker:
            return [(sent.ticket, Failure("error", "every Dask worker that tried it died"))]
        except Exception as error:
            # Dask also raises a task's own error here. So the type alone does not show that the
            # scheduler is gone.
            if isinstance(error, CancelledError | OSError) and future.status != "error":
                raise self._lost_scheduler(error) from None
            return [(sent.ticket, Failure("error", f"on the cluster: {describe(error)}"))]
        finally:
            future.release()

        if isinstance(answer, bytes):
            return [(sent.ticket, pickle.loads(answer))]

        # The last fit worker may recover from an error of its system, so only the task fails.
        is_last_fit_worker = set(self._threads) == {worker}
        if isinstance(answer, OSError) and is_last_fit_worker:
            failure = Failure("error", f"on the Dask worker {worker}: {describe(answer)}")
            return [(sent.ticket, failure)]

        # The task is not at fault, so it is sent again, for another worker.
        self._mark_unfit(worker, answer)
        self._send(sent.ticket, sent.pickled_task)
        return []

    def close(self) -> None:
        """Cancel the study's tasks and its payload, and close the client if we opened it."""
        if self._client.status == "running" and self._payload_future is not None:
            with suppress(Exception):
                self._client.cancel([*self._sent, self._payload_future])
        if not self._is_users_client:
            self._client.close(timeout=_CLOSE_SECONDS)

    def _send_payload(self, payload: Payload) -> None:
        """Make the pickled payload the result of a task, which all other tasks then depend on."""
        key = f"smbench-{self._study_id}"  # the remote function makes the same key
        # Dask would warn that the payload is large. The task's function, `bytes`, only returns it.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            self._payload_future = self._submit(bytes, pickle.dumps(payload), key=key)

    def _send(self, ticket: int, pickled_task: bytes) -> None:
        # Left to itself, Dask would pile tasks on the workers that already hold the payload.
        worker = self._least_busy_worker()
        placement = {"workers": [worker], "allow_other_workers": True} if worker else {}

        arguments = (self._payload_future, self._study_id, harness_digest(), pickled_task)
        future = self._submit(self._remote_function, *arguments, **placement)
        self._sent[future] = _SentTask(ticket, pickled_task, worker)
        future.add_done_callback(self._finished.put)

    def _least_busy_worker(self) -> str | None:
        """Return the fit worker with the fewest of our tasks for each thread, if there is one."""
        tasks_of = Counter(sent.suggested_worker for sent in self._sent.values())

        def tasks_per_thread(worker: str) -> float:
            return tasks_of[worker] / self._threads[worker]

        return min(self._threads, key=tasks_per_thread, default=None)

    def _submit(self, *call: Any, **options: Any) -> Any:
        try:
            # With `pure=True`, Dask would take equal calls for one task.
            return self._client.submit(*call, pure=False, **options)
        except Exception as error:
            raise self._lost_scheduler(error) from None

    def _count_workers(self) -> None:
        """Ask which workers there are. Raise `InputError` if there are some, and all are unfit."""
        self._last_counted = time.monotonic()
        try:
            threads_of_all = self._client.nthreads()
        except Exception as error:
            raise self._lost_scheduler(error) from None
        self._threads = {
            worker: count for worker, count in threads_of_all.items() if worker not in self._unfit
        }

        if threads_of_all and not self._threads:
            worker = next(iter(threads_of_all))
            fault = self._describe_fault(worker)
            if not isinstance(self._unfit[worker], OSError):
                fault += "; is the same smbench installed there?"
            raise InputError(
                f"no worker of the cluster at {self._address} can run the study: {fault}"
            )

    def _mark_unfit(self, worker: str, fault: str | OSError) -> None:
        if worker not in self._unfit:
            self._unfit[worker] = fault
            self._count_workers()
            log.warning("the Dask worker %s, and gets no work", self._describe_fault(worker))

    def _describe_fault(self, worker: str) -> str:
        fault = self._unfit[worker]
        if isinstance(fault, OSError):
            return f"{worker} failed ({describe(fault)})"
        return f"{worker} {fault}"

    def _lost_scheduler(self, error: BaseException) -> InputError:
        return InputError(f"lost the scheduler at {self._address} ({describe(error)})")


def _connect(scheduler: Any) -> Any:
    """Return a new Dask client for an address, a scheduler file or a cluster."""
    is_file = isinstance(scheduler, Path)
    address = _address_in(scheduler) if is_file else scheduler
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask has no error type for a malformed address
        where = f"{address}, which {scheduler} names" if is_file else address
        message = f"no Dask scheduler answers at {where} ({describe(error)})"
        if str(address).startswith("tls"):
            message += "; for TLS, set Dask's security options, or pass a Client"

    # The half-made client takes a lock of Dask's when it is collected. If that happened while a
    # later client starts, it would deadlock. So collect it here, outside the `except`, where the
    # traceback no longer holds it.
    gc.collect()
    raise InputError(message)


def _address_in(file: Path) -> str:
    """Return the address in a scheduler file. Dask would wait for ever if the file is missing."""
    try:
        return str(json.loads(file.read_bytes())["address"])
    except OSError as error:
        raise InputError(f"{file}: cannot read the scheduler file: {error.strerror}") from None
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"{file}: not a Dask scheduler file, which is JSON with an 'address'"
        ) from None
