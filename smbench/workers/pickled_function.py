"""Carrying functions to a process that shares no memory with this one."""

import pickle
import threading
from contextlib import ExitStack
from types import ModuleType
from typing import Any

from smbench.base.errors import describe
from smbench.base.libraries import users_modules

_packing = threading.Lock()  # cloudpickle has one list of the modules that go by value


class Unpicklable(Exception):
    pass


class PickledFunction:
    """A value, pickled in up to two ways, of which the first that opens counts.

    The first takes the user's own modules along as they are now, for a notebook may have changed their variables.
    The second only names them. Plugins and libraries are always named, and imported anew.
    """

    def __init__(self, value: Any) -> None:
        self._pickles: list[bytes] = []
        for by_value in list(users_modules().values()), []:
            try:
                self._pickles.append(_pickled(value, by_value))
            except Exception as error:
                if not by_value and not self._pickles:
                    raise Unpicklable(describe(error)) from None
        self._pickles = list(dict.fromkeys(self._pickles))

    def open(self) -> Any:
        *preferred, last = self._pickles
        for pickled in preferred:
            try:
                return pickle.loads(pickled)
            except Exception:
                continue
        return pickle.loads(last)


def _pickled(value: Any, by_value: list[ModuleType]) -> bytes:
    import cloudpickle

    with _packing, ExitStack() as stack:
        already = cloudpickle.list_registry_pickle_by_value()
        for module in (module for module in by_value if module.__name__ not in already):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(value))
