"""Telling a user's own code from libraries.

A *library* is Python itself, smbench, or a package that was installed as a copy. It is known by its version. All other
code, which includes an editable install, is the user's own: it may change at any time, so it is known by its contents.
"""

import functools
import importlib.util
import os
import sys
import sysconfig
from pathlib import Path
from types import ModuleType

HARNESS_FOLDER = Path(__file__).parents[1]

_OUR_OTHER_PACKAGES = "smbench_plugins", "smbench_datasets", "smbench_file"
_INSTALL_FOLDER_NAMES = {"site-packages", "dist-packages"}


def _library_folders() -> tuple[str, ...]:
    """Those of Python and of smbench. Each ends in a slash, so that a longer name does not match."""
    folders = [
        sysconfig.get_path("stdlib"),
        sysconfig.get_path("platstdlib"),
        Path(sys.base_prefix, "DLLs"),
    ]
    folders.append(HARNESS_FOLDER)
    for spec in map(importlib.util.find_spec, _OUR_OTHER_PACKAGES):
        if spec and spec.origin:
            folders.append(Path(spec.origin).parent)
    return tuple(f"{folder}{os.sep}" for folder in folders)


_LIBRARY_FOLDERS = _library_folders()


@functools.lru_cache(2**14)  # it is asked of every imported module, again and again
def is_in_library(path: str) -> bool:
    """Return whether an absolute path is a library's file or folder."""
    if (path + os.sep).startswith(_LIBRARY_FOLDERS):
        return True
    return not _INSTALL_FOLDER_NAMES.isdisjoint(path.split(os.sep))  # noqa: PTH206 - a Path is ten times as slow


def _file_of(module: object) -> str | None:
    if not issubclass(type(module), ModuleType):
        return None
    # A module that loads lazily would do so if it were asked for an attribute in the usual way.
    file = ModuleType.__getattribute__(module, "__dict__").get("__file__")
    return file if isinstance(file, str) and os.path.isabs(file) else None  # noqa: PTH117


def is_library(module: object) -> bool:
    """Return whether an entry of ``sys.modules`` is a module from a library's file."""
    file = _file_of(module)
    return file is not None and is_in_library(file)


def users_file_of(module: object) -> str | None:
    """Return the file of a module that is the user's own, and ``None`` for any other entry of ``sys.modules``."""
    file = _file_of(module)
    return None if file is None or is_in_library(file) else file


def users_modules() -> dict[str, ModuleType]:
    """Return the user's own modules that this process has imported, by name, without its script and plugin files."""
    return {
        name: module
        for name, module in list(sys.modules.items())
        if not name.startswith(("__", "smbench_file."))
        and users_file_of(module)
        and module.__name__ == name
    }


def imported_libraries() -> frozenset[str]:
    """Return the names of the top-level modules that this process has imported from libraries other than Python's."""
    return _imported_libraries(len(sys.modules))


@functools.lru_cache(1)
def _imported_libraries(count_of_modules: int) -> frozenset[str]:
    """The answer is kept while no module is added, as looking at all of them takes long in a new fork."""
    names = {
        name
        for name in list(sys.modules)
        if "." not in name and not name.startswith(("_", "smbench"))
    }
    return frozenset(
        name for name in names - sys.stdlib_module_names if is_library(sys.modules.get(name))
    )
