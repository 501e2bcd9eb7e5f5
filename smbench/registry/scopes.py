"""Knowing which user's plugin is running.

Every plugin has a *scope*, which the harness enters whenever it imports or calls the plugin. Inside the scope of a
user's plugin, smbench's own functions draw trials that no study uses. `plugin_files.py` has the scope of a plugin file,
which also has modules of its own.
"""

import functools
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any

from smbench.base.notes import holding
from smbench.base.seeds import NESTING_VARIABLE, nested, nesting


class Scope:
    """The scope of smbench's own plugins, which changes nothing."""

    is_users = False

    def entered(self) -> AbstractContextManager[object]:
        """Return a context in which to call the plugin."""
        return nullcontext()

    def loading(self) -> AbstractContextManager[object]:
        """Return a context in which to import the plugin, or to unpickle its functions."""
        return self.entered()

    def occupy_process(self) -> ExitStack:
        """Enter the scope for all threads of this process, and for all its children. Closing the result leaves it."""
        return ExitStack()


class PluginScope(Scope):
    """The scope of a user's installed plugin, or of a function that was handed over in Python."""

    is_users = True

    def __init__(self, entry_point: str | None = None) -> None:
        self._entry_point = entry_point

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process starts with an unused scope."""
        if self._entry_point:
            return installed_scope, (self._entry_point,)
        return PluginScope, ()

    def entered(self) -> AbstractContextManager[object]:
        if running_scope() is self:
            return nullcontext()
        return self._entering()

    @contextmanager
    def _entering(self) -> Iterator[None]:
        with holding(_running, self), nested():
            yield

    def occupy_process(self) -> ExitStack:
        stack = ExitStack()
        stack.callback(_become_resident, None, nesting())
        stack.enter_context(self.entered())
        _become_resident(self, nesting())
        return stack


@functools.cache
def installed_scope(entry_point: str) -> PluginScope:
    """Return the scope of an installed plugin. Python imports that only once, so the scope is made once too."""
    return PluginScope(entry_point)


_running: ContextVar[PluginScope | None] = ContextVar("running plugin", default=None)
_resident: PluginScope | None = None
"""The plugin that has this process to itself. A thread that it starts does not inherit the context variable."""


def _become_resident(scope: PluginScope | None, depth: int) -> None:
    global _resident
    _resident = scope
    os.environ[NESTING_VARIABLE] = str(depth)


def running_scope() -> PluginScope | None:
    """Return the scope of the user's plugin on whose behalf this thread is running, if there is one."""
    return _running.get() or _resident
