"""Running tasks on Dask distributed.

Nothing is registered on the cluster. The study's payload is the result of an ordinary task, so Dask brings it to every
worker that needs it, also to late ones, and forgets it when the client goes, however it goes.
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
from smbench.workers.executors import TICK
from smbench.workers.messages import Failure
from smbench.workers.payload import Payload
from smbench.workers.tasks import Task

CONNECT_SECONDS = 10
_EXPECTED_SLOTS = 64  # on a cluster that starts empty, whose size cannot be known
log = logging.getLogger("smbench")


class _Sent(NamedTuple):
    ticket: int
    task: bytes
    worker: str | None


def _remote_attempt() -> Callable[..., tuple[str, bytes | str | OSError]]:
    """A local function is pickled by value, so it runs, and can say so, where smbench is missing."""

    def attempt(
        payload: bytes, name: str, harness: str, task: bytes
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
            return host.address, dask_state.run(host, f"smbench-{name}", payload, task)
        except OSError as error:  # such as a full disk: plugins run in another process, so it is this worker's own
            return host.address, error

    return attempt


class ClusterExecutor:
    """``scheduler`` is an address, a scheduler file, a cluster, or a client, which is then left open."""

    def __init__(self, payload: Payload, scheduler: Any) -> None:
        self._borrowed = isinstance(scheduler, Client)
        self._client = scheduler if self._borrowed else _connect(scheduler)
        self._address = getattr(self._client.scheduler, "address", "its address")
        self._name, self._attempt = uuid.uuid4().hex, _remote_attempt()
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._sent: dict[Any, _Sent] = {}
        self._unfit: dict[str, str | OSError] = {}
        self._payload = None
        try:
            if self._client.status != "running" or self._client.asynchronous:
                raise InputError("the Dask client must be open, and not asynchronous")
            self._count_workers()
            with warnings.catch_warnings(
                action="ignore", category=UserWarning
            ):  # that the payload is large
                self._payload = self._submit(
                    bytes, pickle.dumps(payload), key=f"smbench-{self._name}"
                )
        except BaseException:
            self.close()
            raise
        self._least_breadth = 0 if self._threads else _EXPECTED_SLOTS
        if not self._threads:
            log.warning("the scheduler at %s has no workers yet; waiting for one", self._address)

    @property
    def slots(self) -> int:
        return 2 * max(
            sum(self._threads.values()), 1
        )  # one in hand for each thread hides the round trip

    @property
    def breadth(self) -> int:
        return max(self.slots, self._least_breadth)

    def _count_workers(self) -> None:
        self._counted = time.monotonic()
        try:
            present = self._client.nthreads()
        except Exception as error:
            raise self._lost(error) from None
        self._threads: dict[str, int] = {
            key: count for key, count in present.items() if key not in self._unfit
        }
        if present and not self._threads:
            worker = next(iter(present))
            hint = (
                ""
                if isinstance(self._unfit[worker], OSError)
                else "; is the same smbench installed there?"
            )
            raise InputError(
                f"no worker of the cluster at {self._address} can run the study: {self._fault(worker)}{hint}"
            )

    def _fault(self, worker: str) -> str:
        fault = self._unfit[worker]
        return (
            f"{worker} failed ({describe(fault)})"
            if isinstance(fault, OSError)
            else f"{worker} {fault}"
        )

    def _submit(self, *call: Any, **options: Any) -> Any:
        try:
            return self._client.submit(*call, pure=False, **options)
        except Exception as error:
            raise self._lost(error) from None

    def start(self, ticket: int, task: Task) -> None:
        self._send(ticket, pickle.dumps(task))

    def _send(self, ticket: int, task: bytes) -> None:
        """Suggest the worker with most room, as Dask would pile tasks on those that hold the payload already."""
        load = Counter(sent.worker for sent in self._sent.values())
        worker = min(
            self._threads, key=lambda worker: load[worker] / self._threads[worker], default=None
        )
        where = {"workers": [worker], "allow_other_workers": True} if worker else {}
        future = self._submit(
            self._attempt, self._payload, self._name, harness_digest(), task, **where
        )
        self._sent[future] = _Sent(ticket, task, worker)
        future.add_done_callback(self._finished.put)

    def collect(self) -> list[tuple[int, Any]]:
        if time.monotonic() - self._counted > 1:  # workers come and go
            self._count_workers()
        try:
            future = self._finished.get(timeout=TICK)
        except queue.Empty:
            return []
        sent = self._sent.pop(future)
        try:
            worker, answer = future.result()
        except KilledWorker:
            return [(sent.ticket, Failure("error", "every Dask worker that tried it died"))]
        except Exception as error:
            # Dask raises a task's own error here too, so its type alone does not tell that the scheduler is gone.
            if isinstance(error, CancelledError | OSError) and future.status != "error":
                raise self._lost(error) from None
            return [(sent.ticket, Failure("error", f"on the cluster: {describe(error)}"))]
        finally:
            future.release()
        if isinstance(answer, bytes):
            return [(sent.ticket, pickle.loads(answer))]
        if isinstance(answer, OSError) and set(self._threads) == {
            worker
        }:  # the last one is kept, as it may recover
            return [
                (sent.ticket, Failure("error", f"on the Dask worker {worker}: {describe(answer)}"))
            ]
        self._rule_out(worker, answer)
        self._send(sent.ticket, sent.task)
        return []

    def _rule_out(self, worker: str, fault: str | OSError) -> None:
        if worker not in self._unfit:
            self._unfit[worker] = fault
            self._count_workers()
            log.warning("the Dask worker %s, and gets no work", self._fault(worker))

    def _lost(self, error: BaseException) -> InputError:
        return InputError(f"lost the scheduler at {self._address} ({describe(error)})")

    def close(self) -> None:
        if self._client.status == "running" and self._payload is not None:
            with suppress(Exception):
                self._client.cancel([*self._sent, self._payload])
        if not self._borrowed:
            self._client.close(timeout=1)


def _connect(scheduler: Any) -> Any:
    is_file = isinstance(scheduler, Path)
    address = _address_in(scheduler) if is_file else scheduler
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask has no error type for a malformed address
        where = f"{address}, which {scheduler} names" if is_file else address
        hint = (
            "; for TLS, set Dask's security options, or pass a Client"
            if str(address).startswith("tls")
            else ""
        )
        message = f"no Dask scheduler answers at {where} ({describe(error)}){hint}"
    # The half-made client takes a lock of Dask's when it is collected. While a later client starts, that is a deadlock.
    gc.collect()
    raise InputError(message)


def _address_in(file: Path) -> str:
    """Read here, as Dask would wait for ever for a file that is not there."""
    try:
        return str(json.loads(file.read_bytes())["address"])
    except OSError as error:
        raise InputError(f"{file}: cannot read the scheduler file: {error.strerror}") from None
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"{file}: not a Dask scheduler file, which is JSON with an 'address'"
        ) from None
