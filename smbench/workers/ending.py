"""Ending a process that has run plugins, after clearing up as Python does at its exit.

Libraries count on that: joblib and `tempfile`, for two, delete their folders only then. But Python's own exit will not
do for a worker or its forks. It would also run the exit handlers that they inherited, and so delete their parent's
files, and it would wait for ever for a thread that a plugin has left running.

Python has no public way to clear up without that exit, so this file uses the private functions that it would call.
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
"""How long a process may take to clear up before its parent kills it. Most need a few milliseconds."""

_BACKGROUND_SECONDS = 1.0
"""How much of that time goes to waiting for threads and processes that a plugin has left running."""


def disown_parents_resources() -> None:
    """Call this first in a new process, so that `clear_up_and_exit` concerns only what happens from now on."""
    multiprocessing.process._children.clear()  # type: ignore[attr-defined]
    for finalizer in list(weakref.finalize._registry):  # type: ignore[attr-defined]
        finalizer.atexit = False

    # Exit handlers run from the newest to the oldest, so the process ends here, just before the inherited ones.
    # Unregistering those would free the objects that only they hold, and a freed temporary file deletes itself.
    atexit.register(os._exit, 0)

    # Each of these modules registers its handler only once, and may have done so in the parent.
    atexit.register(multiprocessing.util._run_finalizers)  # type: ignore[attr-defined]
    atexit.register(weakref.finalize._exitfunc)  # type: ignore[attr-defined]


def clear_up_and_exit() -> NoReturn:
    """Close this process's pools, run the exit handlers that it has registered, and end it with the status 0."""
    try:
        _close_pools()
        _wait_for_background_work()
        atexit._run_exitfuncs()
    finally:
        os._exit(0)


def _close_pools() -> None:
    """`concurrent.futures` and joblib register with `threading` the functions that end their pools."""
    for close_pool in reversed(threading._threading_atexits):  # type: ignore[attr-defined]
        close_pool()


def _wait_for_background_work() -> None:
    """Give threads and processes a moment to finish. Python would not wait for a daemon either."""
    deadline = time.monotonic() + _BACKGROUND_SECONDS
    other_threads = [
        thread for thread in threading.enumerate() if thread is not threading.current_thread()
    ]
    for work in other_threads + multiprocessing.active_children():
        if not work.daemon:
            work.join(max(deadline - time.monotonic(), 0))
