"""How many threads a computation may start, and whether this process may fork.

A fork has the locks of all threads but only one thread, so there must be no other.
"""

import os
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar

from smbench.base.notes import holding

_TRIES, _PAUSE = 10, 0.005  # the pause is in seconds
_fork_proof: set[str] = set()
_most_threads: ContextVar[int | None] = ContextVar("most threads", default=None)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_threads() -> int:
    """Return how many threads the calling algorithm may keep busy.

    In a study that is 1, as each of the ``jobs`` processes has one core, and all algorithms are timed alike. Elsewhere,
    as in `sparsify`, it is the number of cores that this process may use.
    """
    return _most_threads.get() or usable_cores()


def limiting_threads(most: int | None) -> AbstractContextManager[object]:
    """Make `usable_threads` return ``most`` during a block. ``None`` allows one thread for each core."""
    return holding(_most_threads, most)


def _native_threads() -> set[str]:
    """All threads, also those that Python knows nothing of. Empty where the system does not tell."""
    try:
        return set(os.listdir("/proc/self/task"))  # noqa: PTH208
    except OSError:
        return set()


@contextmanager
def starting_fork_proof_threads() -> Iterator[None]:
    """Vouch for the threads that start in this block, as their library mends its own locks after a fork."""
    before = _native_threads()
    try:
        yield
    finally:
        if threading.active_count() == 1:
            _fork_proof.update(_native_threads() - before)


def may_fork() -> bool:
    if sys.platform != "linux" or threading.active_count() > 1 or _numba_went_parallel():
        return False
    if len(_native_threads() - _fork_proof) > 1:
        _empty_fork()  # before which OpenBLAS, which numpy always starts, ends its threads
    return len(_native_threads() - _fork_proof) == 1


def may_fork_soon() -> bool:
    """Like `may_fork`, but wait a moment for threads that have just been told to end."""
    for _ in range(_TRIES):
        if may_fork():
            return True
        time.sleep(_PAUSE)
    return False


def _numba_went_parallel() -> bool:
    """With GNU OpenMP, numba then kills any fork that goes parallel, even on one core and with no thread."""
    with suppress(KeyError, ValueError, AttributeError):
        return bool(sys.modules["numba"].threading_layer())
    return False


def _empty_fork() -> None:
    if sys.platform == "linux":
        with suppress(OSError), forking_quietly():
            if (child := os.fork()) == 0:
                os._exit(0)
            os.waitpid(child, 0)


def forking_quietly() -> "warnings.catch_warnings[None]":
    """Python and some libraries warn of a fork among threads, which the caller has considered."""
    return warnings.catch_warnings(action="ignore")
