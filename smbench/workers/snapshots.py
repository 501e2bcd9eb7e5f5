"""Telling whether a task has left its process unchanged, so that the next needs no new process.

A fork with its first call costs 10 to 20 ms, which is more than many algorithms take for a row, and
most algorithms keep no state. So `algorithm_process.py` takes a `Snapshot` after the algorithm's
setup, and reuses a process for as long as the snapshot *holds*, which means that nothing in it has
changed. A snapshot covers three things:

- all the user's own code and data, by a digest;
- the variables of libraries' top-level modules, by the identity of their values;
- the settings of the process, such as its working folder and its environment.

It cannot see state deeper inside a library. So a study still has some calls made again in a new
process: see `study/isolated_calls.py`.
"""

import operator
import os
import sys
import threading
from contextlib import suppress
from types import ModuleType

import numpy as np

from smbench.base.libraries import users_modules
from smbench.base.loaded_code import small_digest
from smbench.registry.kinds import Component
from smbench.registry.plugin_files import PACKAGE


class Snapshot:
    """The state of this process, in which ``algorithm`` has just been set up."""

    def __init__(self, algorithm: Component) -> None:
        modules = {
            name: module
            for name, module in list(sys.modules.items())
            if issubclass(type(module), ModuleType)
        }
        # Plugin files are imported as modules inside `PACKAGE`.
        plugin_files = [
            module for name, module in modules.items() if name.startswith(f"{PACKAGE}.")
        ]
        self._users_code = [algorithm.function, *plugin_files, *users_modules().values()]
        self._users_digest = small_digest(self._users_code)
        """It is ``None`` if the user's data cannot be hashed, or not quickly."""

        # Python's own modules change their variables by themselves, as `threading` does at a fork.
        # So they are ignored, but for `builtins`, whose variables all code sees.
        ignored = sys.stdlib_module_names - {"builtins"}
        self._namespaces = []
        """The variables of each top-level module, with a copy of them as they were."""
        for name, module in modules.items():
            is_top_level = "." not in name
            if is_top_level and name not in ignored:
                namespace = vars(module)
                self._namespaces.append((namespace, dict(namespace)))

        self._process_settings = _process_settings()

    def holds(self) -> bool:
        """Return whether nothing has changed.

        If that cannot be told quickly, as with a large model, return false.
        """
        if self._users_digest is None:
            return False
        if _process_settings() != self._process_settings:
            return False
        if not all(_is_unchanged(namespace, earlier) for namespace, earlier in self._namespaces):
            return False
        return small_digest(self._users_code) == self._users_digest


def _is_unchanged(namespace: dict[str, object], earlier: dict[str, object]) -> bool:
    """Return whether a module's variables hold the same objects as in the ``earlier`` copy."""
    if len(namespace) < len(earlier):
        return False
    # A dictionary keeps its order, so the values can be compared by position, and new ones follow.
    has_same_objects = all(map(operator.is_, namespace.values(), earlier.values()))
    if not has_same_objects:
        return False

    # A library that loads lazily gains a function or a module at its first use. That is no state.
    gained = list(namespace.values())[len(earlier) :]
    return all(callable(value) or isinstance(value, ModuleType) for value in gained)


def _process_settings() -> list[object]:
    """Return the state of this process that no module's variables show."""
    working_folder = None
    with suppress(OSError):  # it may have been deleted
        working_folder = os.getcwd()  # noqa: PTH109
    return [
        working_folder,
        dict(os.environ),
        list(sys.path),
        len(sys.modules),
        np.geterr(),
        threading.active_count(),
    ]
