"""A thread that answers Ctrl-C, and shows signs of life, while the main one is in native code.

Python runs a signal's handler only between two steps of Python code, so a long call of a solver
would ignore Ctrl-C. But Python also writes each signal's number at once to a socket of our choice.
The watchdog reads that socket. After Ctrl-C it gives the main thread a moment to stop by itself,
and then ends the process.
"""

import _thread
import math
import os
import select
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from smbench.base.threads import starting_fork_proof_threads
from smbench.cli.console import STANDARD_ERROR

INTERRUPTED = 130
"""The exit status after Ctrl-C, as shells give it."""

_SECONDS_BETWEEN_CHECKS = 0.1
# Ctrl-C must end a command within two seconds. Ending it by force loses nothing that was saved, as
# files are only ever replaced whole.
_SECONDS_TO_TIDY_UP = 1.4
_SECONDS_FOR_WATCHDOG_TO_STOP = 1
_STOP = b"\0"  # sent on the socket to end the watchdog; no signal has this number
_MOST_SIGNALS_AT_ONCE = 64


@contextmanager
def watching(show_status: Callable[[], None], last_words: Callable[[], str]) -> Iterator[None]:
    """Make Ctrl-C end the block, even if native code ignores it or a library catches it.

    The watchdog holds no lock that others need, so the process may fork beside it.

    Args:
        show_status: Is called often, in the watchdog's thread. It must take no lock.
        last_words: Returns what to write before the process is ended by force.
    """
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    running = _thread.allocate_lock()  # held until the watchdog has stopped
    earlier_threads = set(threading.enumerate())
    was_interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal was_interrupted
        was_interrupted = True
        raise KeyboardInterrupt

    def watch() -> None:
        with suppress(OSError):
            _watch(receiver, show_status, last_words)
        running.release()

    earlier_handler = signal.signal(signal.SIGINT, interrupt)
    earlier_socket = signal.set_wakeup_fd(sender.fileno(), warn_on_full_buffer=False)
    running.acquire()
    # A thread from `_thread` is unknown to `threading`. The block tells `base/threads.py` not to
    # count it among the threads that make a fork unsafe.
    with starting_fork_proof_threads():
        _thread.start_new_thread(watch, ())
    try:
        yield
    except Exception:
        if not was_interrupted:  # else it gives way to the `KeyboardInterrupt` below
            raise
    finally:
        if was_interrupted:
            _wait_for(set(threading.enumerate()) - earlier_threads)
        signal.signal(signal.SIGINT, earlier_handler)
        signal.set_wakeup_fd(earlier_socket)
        with receiver, sender:
            sender.send(_STOP)
            running.acquire(timeout=_SECONDS_FOR_WATCHDOG_TO_STOP)
    if was_interrupted:  # a library swallowed it, or made another error of it
        raise KeyboardInterrupt


def _watch(
    receiver: socket.socket, show_status: Callable[[], None], last_words: Callable[[], str]
) -> None:
    """Return when `_STOP` arrives, or end the process if it does not arrive soon after Ctrl-C."""
    deadline = math.inf
    while time.monotonic() < deadline:
        readable, _, _ = select.select([receiver], [], [], _SECONDS_BETWEEN_CHECKS)
        signals = receiver.recv(_MOST_SIGNALS_AT_ONCE) if readable else b""
        if _STOP in signals:
            return
        if signal.SIGINT in signals:
            # A second Ctrl-C does not put the deadline off.
            deadline = min(deadline, time.monotonic() + _SECONDS_TO_TIDY_UP)
        show_status()
    os.write(STANDARD_ERROR, f"{last_words()}\n".encode(errors="replace"))
    os._exit(INTERRUPTED)


def _wait_for(threads: set[threading.Thread]) -> None:
    """Wait for threads now. Python would do so at exit, when no watchdog can end the wait."""
    with suppress(KeyboardInterrupt):
        for thread in threads:
            if not thread.daemon and thread.is_alive():
                thread.join()
