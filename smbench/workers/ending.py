"""Ending a process that has run plugins, after clearing up as Python does at its exit.

Libraries count on that: joblib and `tempfile`, for two, delete their folders only then. But
Python's own exit will not do for a worker or its forks. It would also run the exit handlers that
they inherited, and so delete their parent's files. And it would wait for ever for a thread that a
plugin has left running.

So `serving.py` and `forks.py` call `disown_parents_resources` when a process starts, and
`clear_up_and_exit` when it is done. Python has no public way to clear up without its own exit, so
this file uses the private functions that Python would call.
"""

import atexit
import multiprocessing
import multiprocessing.process
import multiprocessing.util
import os
import threading
import time
import weakref
from typing import NoReturn

ENDING_SECONDS = 5.0
"""How long a process may take to clear up before its parent kills it. Most need milliseconds."""

_BACKGROUND_SECONDS = 1.0
"""How much of that time goes to waiting for threads and processes that a plugin left running."""


def disown_parents_resources() -> None:
    """Keep `clear_up_and_exit` away from all that this process has inherited.

    Call this first in a new process: whatever is registered before it counts as the parent's.
    """
    multiprocessing.process._children.clear()  # type: ignore[attr-defined]
    for finalizer in list(weakref.finalize._registry):  # type: ignore[attr-defined]
        finalizer.atexit = False

    # Exit handlers run from the newest to the oldest, so this one ends the process just before the
    # inherited ones would run. Unregistering those instead would free the objects that only they
    # hold, and a temporary file deletes itself when it is freed.
    atexit.register(os._exit, 0)

    # Each of these modules registers its handler only once, and may have done so in the parent.
    # They are registered after `os._exit`, so that they run before it.
    atexit.register(multiprocessing.util._run_finalizers)  # type: ignore[attr-defined]
    atexit.register(weakref.finalize._exitfunc)  # type: ignore[attr-defined]


def clear_up_and_exit() -> NoReturn:
    """Close this process's pools, run its own exit handlers, and end it with the status 0."""
    try:
        _close_pools()
        _wait_for_background_work()
        atexit._run_exitfuncs()
    finally:
        os._exit(0)


def _close_pools() -> None:
    """End the pools of `concurrent.futures` and joblib, which register that with `threading`."""
    for close_pool in reversed(threading._threading_atexits):  # type: ignore[attr-defined]
        close_pool()


def _wait_for_background_work() -> None:
    """Give threads and processes a moment to finish. Like Python, do not wait for daemons."""
    deadline = time.monotonic() + _BACKGROUND_SECONDS
    this_thread = threading.current_thread()
    other_threads = [thread for thread in threading.enumerate() if thread is not this_thread]
    for thread_or_process in other_threads + multiprocessing.active_children():
        if not thread_or_process.daemon:
            seconds_left = max(deadline - time.monotonic(), 0)
            thread_or_process.join(seconds_left)
