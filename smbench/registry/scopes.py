"""Knowing which user's plugin is running.

Every plugin has a *scope*, which the harness enters whenever it imports or calls the plugin. Inside
the scope of a user's plugin, all that it reads is recorded. The work there is also *nested*: if the
plugin asks smbench for trials, it gets some that no study uses. So it cannot foresee the trials
that score it: see `base/seeds.py`.

`Scope` is for the built-in plugins, and `PluginScope` for a user's. `plugin_files.py` has the scope
of a plugin file, which also has modules of its own.
"""

import functools
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

from smbench.base.seeds import NESTING_VARIABLE, nested, nesting
from smbench.registry.listening import current_recorder, recording, recording_all_threads
from smbench.registry.recorder import Recorder


class Scope:
    """The scope of smbench's own plugins. It changes nothing, and its recorder stays empty."""

    is_users = False

    def __init__(self) -> None:
        self.recorder = Recorder()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle no state, so that another process starts with an unused scope."""
        return type(self), ()

    @property
    def search_path(self) -> Sequence[str]:
        """Where the plugin's imports look for modules."""
        return sys.path

    def entered(self) -> AbstractContextManager[object]:
        """Return a context in which to call the plugin."""
        return nullcontext()

    def loading(self) -> AbstractContextManager[object]:
        """Return a context in which to import the plugin, or to unpickle its functions."""
        return self.entered()

    def occupy_process(self) -> ExitStack:
        """Enter the scope for all threads of this process, and for all its children.

        Closing the returned stack leaves the scope.
        """
        stack = ExitStack()
        # Children learn from the environment how deeply they are nested. `nesting()` is taken here
        # before the scope is entered, to be restored on leaving, and below again inside the scope.
        stack.callback(os.environ.update, {NESTING_VARIABLE: str(nesting())})
        stack.enter_context(self.entered())
        stack.enter_context(recording_all_threads(self.recorder))
        os.environ[NESTING_VARIABLE] = str(nesting())
        return stack


class PluginScope(Scope):
    """The scope of a user's installed plugin, or of a function that was handed over in Python.

    ``entry_point`` is the value of an installed plugin's entry point, such as ``package.module``.
    """

    is_users = True

    def __init__(self, entry_point: str | None = None) -> None:
        super().__init__()
        self._entry_point = entry_point

    def __reduce__(self) -> tuple[Any, ...]:
        if self._entry_point:
            return installed_scope, (self._entry_point,)
        return super().__reduce__()

    def entered(self) -> AbstractContextManager[object]:
        is_entered_already = current_recorder() is self.recorder
        if is_entered_already:
            return nullcontext()
        return self._entering()

    @contextmanager
    def _entering(self) -> Iterator[None]:
        with recording(self.recorder), nested():
            yield


@functools.cache
def installed_scope(entry_point: str) -> PluginScope:
    """Return the scope of an installed plugin. Python imports that once, so it has one scope."""
    module = entry_point.partition(":")[0]
    scope = PluginScope(entry_point)
    scope.recorder.package = module.partition(".")[0]
    return scope
