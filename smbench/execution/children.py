"""A child process that can be ended together with all that it started."""

import multiprocessing
import os
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

from smbench.threads import forking_quietly


class Child(Protocol):
    @property
    def exitcode(self) -> int | None:
        """``None`` while it runs, and minus the signal if one ended it."""

    def join(self, seconds: float) -> None: ...

    def end(self) -> None:
        """Kill it and its process group."""


class OwnChild:
    def __init__(self, method: str, target: Callable[..., None], *arguments: Any) -> None:
        context: Any = multiprocessing.get_context(method)
        self._process = context.Process(target=target, args=arguments, daemon=False)
        # A pool's workers may have no children, lest those be orphaned. Ours never outlive their parent.
        caller = multiprocessing.current_process()
        was_daemon, caller.daemon = caller.daemon, False
        try:
            with forking_quietly():
                self._process.start()
        finally:
            caller.daemon = was_daemon

    @property
    def exitcode(self) -> int | None:
        code: int | None = self._process.exitcode
        return code

    @property
    def sentinel(self) -> int:
        return int(self._process.sentinel)

    def join(self, seconds: float) -> None:
        self._process.join(seconds)

    def end(self) -> None:
        if hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.join()
