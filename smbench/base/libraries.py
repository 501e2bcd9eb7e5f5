"""Telling a user's own code from libraries.

A *library* is Python itself, smbench, or a package that was installed as a copy, in
``site-packages``. It is known by its version. All other code, which includes an editable install,
is the user's own: it may change at any time, so it is known by its contents. The registry and the
workers ask this module which is which.
"""

import functools
import importlib.util
import os
import sys
import sysconfig
from pathlib import Path
from types import ModuleType

HARNESS_FOLDER = Path(__file__).parents[1]
"""The folder of the package ``smbench``."""

_OUR_OTHER_PACKAGES = "smbench_plugins", "smbench_datasets", "smbench_file"
_INSTALL_FOLDER_NAMES = {"site-packages", "dist-packages"}


def _library_folders() -> tuple[str, ...]:
    """Return the folders of Python and of smbench.

    Each ends in a slash, so that a folder with a longer name does not match it.
    """
    folders = [
        sysconfig.get_path("stdlib"),
        sysconfig.get_path("platstdlib"),
        Path(sys.base_prefix, "DLLs"),
        HARNESS_FOLDER,
    ]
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
    parts = path.split(os.sep)  # noqa: PTH206 - a Path is ten times as slow
    return not _INSTALL_FOLDER_NAMES.isdisjoint(parts)


def _file_of(module: object) -> str | None:
    """Return the absolute path of a module's file, or ``None`` if it has none or is no module."""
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
    """Return the file of an entry of ``sys.modules`` if it is the user's own, or else ``None``."""
    file = _file_of(module)
    if file is None or is_in_library(file):
        return None
    return file


def users_modules() -> dict[str, ModuleType]:
    """Return the user's own modules that this process has imported, by name.

    The main script and plugin files are left out. A module that ``sys.modules`` has under several
    names is listed only under its own.
    """
    modules = {}
    for name, module in list(sys.modules.items()):
        if name.startswith(("__", "smbench_file.")):
            continue
        if users_file_of(module) and module.__name__ == name:
            modules[name] = module
    return modules


def imported_libraries() -> frozenset[str]:
    """Return the top-level names of the imported libraries, other than Python's and smbench's."""
    return _imported_libraries(len(sys.modules))


@functools.lru_cache(1)
def _imported_libraries(count_of_modules: int) -> frozenset[str]:
    """The argument is only the cache's key, so that the answer is kept until a module is added.

    Looking at all modules takes long in a new fork.
    """
    top_level = {name for name in list(sys.modules) if "." not in name}
    libraries = []
    for name in top_level - sys.stdlib_module_names:
        if not name.startswith(("_", "smbench")) and is_library(sys.modules.get(name)):
            libraries.append(name)
    return frozenset(libraries)
