"""Telling whether a task has left its process as it found it, so that the next task need not have a new one.

A fork with its first call costs 10 to 20 ms, which is more than many algorithms take for a row. Most keep no state. A
snapshot covers all the user's own code and data, the variables of libraries' top-level modules, and the settings of the
process. It cannot see state deeper inside a library, so a study still has some rows repeated in a truly new process.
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
        plugin_files = [
            module for name, module in modules.items() if name.startswith(f"{PACKAGE}.")
        ]
        self._users_code = [algorithm.function, *plugin_files, *users_modules().values()]
        self._digest = small_digest(self._users_code)
        # Python's own modules change their variables by themselves, as `threading` does at a fork.
        pythons = sys.stdlib_module_names - {"builtins"}
        namespaces = [
            vars(module)
            for name, module in modules.items()
            if "." not in name and name not in pythons
        ]
        self._namespaces = [(namespace, dict(namespace)) for namespace in namespaces]
        self._settings = _settings()

    def holds(self) -> bool:
        """Return whether nothing has changed. If that cannot be told quickly, as with a large model, return false."""
        if self._digest is None or _settings() != self._settings:
            return False
        if not all(_is_as_it_was(namespace, earlier) for namespace, earlier in self._namespaces):
            return False
        return small_digest(self._users_code) == self._digest


def _is_as_it_was(namespace: dict[str, object], earlier: dict[str, object]) -> bool:
    """A library that loads lazily gains a name for each function or module at its first use, which is no state."""
    if len(namespace) < len(earlier) or not all(
        map(operator.is_, namespace.values(), earlier.values())
    ):
        return False
    gained = list(namespace.values())[len(earlier) :]  # a dictionary keeps its order
    return all(callable(value) or isinstance(value, ModuleType) for value in gained)


def _settings() -> list[object]:
    working_folder = None
    with suppress(OSError):
        working_folder = os.getcwd()  # noqa: PTH109
    return [
        working_folder,
        dict(os.environ),
        list(sys.path),
        len(sys.modules),
        np.geterr(),
        threading.active_count(),
    ]
