"""Carrying functions to a process that shares no memory with this one."""

import pickle
import sys
import sysconfig
import threading
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import Any

from smbench.base.errors import describe
from smbench.registry.discovery import import_file, imported_files

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib"))
_packing = threading.Lock()  # cloudpickle has one list of the modules that go by value


class Unpicklable(Exception):
    pass


class PickledFunction:
    """A value, pickled in up to two ways, of which the first that opens counts.

    The first takes the user's own modules along as they are now, for a notebook may have changed their variables.
    The second only names them. Plugins and libraries are always named, and imported anew.
    """

    def __init__(self, value: Any) -> None:
        self._files = imported_files()
        self._pickles: list[bytes] = []
        for by_value in _own_modules(), []:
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
                return self._load(pickled)
            except Exception:
                continue
        return self._load(last)

    def _load(self, pickled: bytes) -> Any:
        while True:
            try:
                return pickle.loads(pickled)
            except ModuleNotFoundError as error:
                if error.name not in self._files or error.name in sys.modules:
                    raise
                import_file(self._files[error.name])


def _own_modules() -> list[ModuleType]:
    def is_own(name: str, module: Any) -> bool:
        file = vars(module).get("__file__") if type(module) is ModuleType else None
        if not isinstance(file, str) or name.startswith(("smbench", "__")) or module.__name__ != name:
            return False
        return file.endswith(".py") and not file.startswith(_LIBRARY_FOLDERS) and not _is_installed(Path(file))

    return [module for name, module in list(sys.modules.items()) if is_own(name, module)]


def _is_installed(file: Path) -> bool:
    return "site-packages" in file.parts or "dist-packages" in file.parts


def _pickled(value: Any, by_value: list[ModuleType]) -> bytes:
    import cloudpickle

    with _packing, ExitStack() as stack:
        already = cloudpickle.list_registry_pickle_by_value()
        for module in (module for module in by_value if module.__name__ not in already):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return bytes(cloudpickle.dumps(value))
