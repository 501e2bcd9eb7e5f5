"""Carrying a function to a process that shares no memory with this one.

cloudpickle can send a module's functions *by value*, with their code and the variables that they
use, or *by name*, for the other process to import. Plugins and libraries always go by name. The
user's own modules go by value if they can, since a notebook may have changed their variables.

`handles.py` and `store.py` use this when they pack a store for a worker that is not their fork.
"""

import pickle
import threading
from contextlib import ExitStack, suppress
from types import ModuleType
from typing import Any

from smbench.base.errors import describe
from smbench.base.libraries import users_modules

_by_value_lock = threading.Lock()
"""cloudpickle has one list of the modules that go by value, which all threads share."""


class Unpicklable(Exception):
    """A function cannot be pickled in any way. The message says why."""


class PickledFunction:
    """A function, or an object that holds some, pickled in up to two ways.

    The preferred way sends the user's own modules by value, and the other sends them by name.
    Making it raises `Unpicklable` if neither works.
    """

    def __init__(self, value: Any) -> None:
        pickles = []
        own_modules = list(users_modules().values())
        for by_value in (own_modules, []):
            try:
                pickles.append(_pickled(value, by_value))
            except Exception as error:
                is_last_way = not by_value
                if is_last_way and not pickles:
                    raise Unpicklable(describe(error)) from None
        # The two are equal if the value uses none of the user's modules.
        self._pickles = list(dict.fromkeys(pickles))

    def open(self) -> Any:
        """Return the value from the first pickle that opens, or raise the error of the last."""
        *preferred, last = self._pickles
        for pickled in preferred:
            with suppress(Exception):
                return pickle.loads(pickled)
        return pickle.loads(last)


def _pickled(value: Any, by_value: list[ModuleType]) -> bytes:
    """Pickle with the given modules by value, and leave cloudpickle's list as it was."""
    import cloudpickle

    with _by_value_lock, ExitStack() as stack:
        already_registered = cloudpickle.list_registry_pickle_by_value()
        for module in by_value:
            if module.__name__ not in already_registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(value))
