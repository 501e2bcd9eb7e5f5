"""How many threads a computation may start, and whether this process may fork.

A fork inherits the locks of all threads, but only the thread that forked. A lock that another
thread held would never be released, so `workers/launching.py` forks only if there is no other
thread. Threads are excepted if they are *fork-proof*: their library repairs its own locks after a
fork.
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

# How often `may_fork_soon` looks whether the other threads have ended, and how long it waits.
_TRIES = 10
_SECONDS_BETWEEN_TRIES = 0.005

_fork_proof_threads: set[str] = set()
_most_threads: ContextVar[int | None] = ContextVar("most threads", default=None)


def usable_cores() -> int:
    """Return the number of cores on which this process may run."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def usable_threads() -> int:
    """Return how many threads the calling algorithm may keep busy.

    Returns:
        In a study 1, as each of the ``jobs`` processes has one core, and all algorithms are timed
        alike. Elsewhere, as in `sparsify`, the number of cores that this process may use.

    Example:
        >>> from concurrent.futures import ThreadPoolExecutor
        >>> import smbench
        >>> with ThreadPoolExecutor(smbench.usable_threads()) as threads:
        ...     list(threads.map(abs, [-1, -2]))
        [1, 2]
    """
    return _most_threads.get() or usable_cores()


def limiting_threads(most: int | None) -> AbstractContextManager[object]:
    """Return a context in which `usable_threads` is ``most``. ``None`` allows one for each core."""
    return holding(_most_threads, most)


@contextmanager
def starting_fork_proof_threads() -> Iterator[None]:
    """Count the native threads that start in this block as fork-proof.

    A *native* thread is any that the system knows, also one that C code has started. If Python has
    a second thread, none is counted, as that thread may have started some of them.
    """
    before = _native_threads()
    try:
        yield
    finally:
        if threading.active_count() == 1:
            _fork_proof_threads.update(_native_threads() - before)


def may_fork() -> bool:
    """Return whether it is safe to fork: on Linux, with no other thread but fork-proof ones."""
    if sys.platform != "linux" or threading.active_count() > 1 or _numba_went_parallel():
        return False
    if len(_native_threads() - _fork_proof_threads) > 1:
        # They may be those of OpenBLAS, which numpy always starts. It ends them before any fork,
        # so make one, and count again.
        _fork_and_exit()
    return len(_native_threads() - _fork_proof_threads) == 1


def may_fork_soon() -> bool:
    """Return `may_fork`, after a moment's wait for threads that have just been told to end."""
    for _ in range(_TRIES):
        if may_fork():
            return True
        time.sleep(_SECONDS_BETWEEN_TRIES)
    return False


def forking_quietly() -> "warnings.catch_warnings[None]":
    """Return a context without warnings, for a fork that the caller knows to be safe.

    Python and some libraries warn of any fork among threads.
    """
    return warnings.catch_warnings(action="ignore")


def _native_threads() -> set[str]:
    """Return the ids of all threads, even those unknown to Python, if the system tells them."""
    try:
        return set(os.listdir("/proc/self/task"))  # noqa: PTH208
    except OSError:
        return set()


def _numba_went_parallel() -> bool:
    """Return whether numba has run parallel code in this process.

    With GNU OpenMP, numba then kills any fork that goes parallel, even on one core and even if no
    thread is left.
    """
    # If numba is not imported, or has not gone parallel, asking for its threading layer raises.
    with suppress(KeyError, ValueError, AttributeError):
        return bool(sys.modules["numba"].threading_layer())
    return False


def _fork_and_exit() -> None:
    """Make a fork that ends at once, so that libraries do what they do before a fork."""
    if sys.platform == "linux":
        with suppress(OSError), forking_quietly():
            child = os.fork()
            if child == 0:
                os._exit(0)
            os.waitpid(child, 0)
