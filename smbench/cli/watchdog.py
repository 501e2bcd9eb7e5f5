"""A thread that answers Ctrl-C, and shows signs of life, while the main one is inside native code."""

import _thread
import os
import select
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from smbench.base.threads import starting_fork_proof_threads

INTERRUPTED = 130
_BEAT = 0.1  # seconds
_LAST_RESORT = (
    1.4  # seconds for the main thread to tidy up after Ctrl-C; files are only ever replaced whole
)


@contextmanager
def watching(beat: Callable[[], None], farewell: Callable[[], str]) -> Iterator[None]:
    """Make Ctrl-C final, whatever native code makes of it. ``beat`` is called often, and must take no lock.

    The thread holds no lock either, so the process may fork beside it.
    """
    ours, theirs = socket.socketpair()
    theirs.setblocking(False)
    heard, running, earlier_threads = [], _thread.allocate_lock(), set(threading.enumerate())

    def interrupt(*_: object) -> None:
        heard.append(True)
        raise KeyboardInterrupt

    def watch() -> None:
        deadline = float("inf")
        with suppress(OSError):
            while time.monotonic() < deadline:
                signals = ours.recv(64) if select.select([ours], [], [], _BEAT)[0] else b""
                if 0 in signals:
                    break
                if signal.SIGINT in signals:
                    deadline = min(deadline, time.monotonic() + _LAST_RESORT)
                beat()
            else:
                os.write(2, f"{farewell()}\n".encode(errors="replace"))
                os._exit(INTERRUPTED)
        running.release()

    previous = (
        signal.signal(signal.SIGINT, interrupt),
        signal.set_wakeup_fd(theirs.fileno(), warn_on_full_buffer=False),
    )
    running.acquire()
    with starting_fork_proof_threads():
        _thread.start_new_thread(watch, ())
    try:
        yield
    except Exception:
        if not heard:
            raise
    finally:
        if heard:
            _wait_for(set(threading.enumerate()) - earlier_threads)
        signal.signal(signal.SIGINT, previous[0])
        signal.set_wakeup_fd(previous[1])
        with ours, theirs:
            theirs.send(b"\0")
            running.acquire(timeout=1)
    if heard:  # a library swallowed it, or made another error of it
        raise KeyboardInterrupt


def _wait_for(threads: set[threading.Thread]) -> None:
    """Python would wait for them at exit, when there is no watchdog to end the wait."""
    with suppress(KeyboardInterrupt):
        for thread in threads:
            if not thread.daemon and thread.is_alive():
                thread.join()
