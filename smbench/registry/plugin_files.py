"""Importing a plugin file so that it cannot disturb another.

Python has one table of modules, one search path, one environment and one working folder for a whole
process. Two plugin files that each import a ``helpers.py`` from beside them would both get the same
one. Therefore each file has a `FileScope`, which puts the file's own modules and settings *in
place* only while its code runs. On leaving, it takes them away and restores the caller's.

A module is the plugin's *own* if it was imported in the scope, from a folder that holds no library
and that the caller does not search too. `discovery.py` makes a scope for each ``--plugin`` file.
"""

import importlib
import os
import pkgutil
import sys
import threading
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib.machinery import ExtensionFileLoader, ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import quote, unquote

from smbench.base.libraries import is_in_library, users_file_of
from smbench.registry.scopes import PluginScope

PACKAGE = "smbench_file"
"""Each plugin file becomes a module of this package.

The module's name spells the file's path, so any process can import it.
"""


class _LeftOverEntry(str):
    """An entry that a plugin file has left on ``sys.path``.

    It serves those who call the file's functions outside its scope, but no other plugin file.
    """

    __slots__ = ()


def module_name_of(path: Path) -> str:
    """Return the name of the module that the plugin file at ``path`` becomes."""
    # A dot in a module's name would mean a package, and `quote` leaves dots as they are.
    spelt = quote(os.fsencode(path), safe="").replace(".", "%2E")
    return f"{PACKAGE}.{spelt}"


def path_of(module_name: str) -> Path:
    """Return the path of the plugin file whose module has this name."""
    return Path(unquote(module_name.removeprefix(f"{PACKAGE}."), errors="surrogateescape"))


def execute(module: ModuleType, path: Path, source: bytes) -> None:
    """Run the ``source`` of the plugin file at ``path`` in an empty ``module``."""
    module.__file__ = str(path)
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))


class FileScope(PluginScope):
    """The scope of the plugin file at ``path``.

    ``source`` is the file as the study read it. All its processes run that, even after an edit.
    """

    def __init__(self, path: Path, source: bytes) -> None:
        super().__init__()
        self.path = path
        self.source = source
        self.recorder.home = path.parent
        self._module: ModuleType | None = None
        self._search_path: list[str] | None = None
        """``sys.path`` as the plugin last left it. It is ``None`` until then."""
        self._shared_folders: set[str] = set()
        """The entries of the search path that are the caller's, and not this plugin's."""
        self._own_names: set[str] = set()
        """The names of the plugin's own modules."""
        self._own_modules: dict[str, ModuleType] = {}
        """Those modules, as they were when the scope was last left."""
        self._own_variables: dict[str, str] = {}
        """The environment variables that the file set while it was imported."""
        self._own_working_folder: Path | None = None
        """The folder that the file moved to while it was imported, if it did."""
        self._saved = _SavedState()

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled_scope, (self.path, self.source)

    def renewed(self) -> "FileScope":
        """Return a scope in which the file is imported again, and so loses its earlier state."""
        scope = FileScope(self.path, self.source)
        scope.recorder.take_over(self.recorder)
        return scope

    @property
    def search_path(self) -> Sequence[str]:
        return self._search_path or sys.path

    @contextmanager
    def loading(self) -> Iterator[None]:
        self.module()  # imports the file, unless that has been done
        with self.entered():
            yield

    def module(self) -> ModuleType:
        """Return the file's module, importing it at the first call."""
        with _lock:
            if self._module is None:
                self._module = self._import()
            return self._module

    def _import(self) -> ModuleType:
        importlib.invalidate_caches()  # a helper may have been written a moment ago
        module = ModuleType(module_name_of(self.path))
        sys.modules[module.__name__] = module  # dataclasses and pickle look for it there
        self.recorder.note_source(self.path, self.source)

        variables = dict(os.environ)
        working_folder = _working_folder()
        with self.entered():
            try:
                execute(module, self.path, self.source)
            finally:
                self._keep_changes_to(variables, working_folder)
        return module

    def _keep_changes_to(self, variables: Mapping[str, str], working_folder: Path | None) -> None:
        """Confine to this scope what the import did to the environment and the working folder.

        ``variables`` and ``working_folder`` are as they were before the import.
        """
        self._own_variables = {
            name: value for name, value in os.environ.items() if variables.get(name) != value
        }
        self._saved.variables = {name: variables.get(name) for name in self._own_variables}
        if _working_folder() != working_folder:
            self._own_working_folder = _working_folder()
            self._saved.working_folder = working_folder

    @contextmanager
    def _entering(self) -> Iterator[None]:
        _change_entered(add=self)
        try:
            with super()._entering():
                yield
        finally:
            _change_entered(remove=self)

    def claim(self, spec: ModuleSpec) -> None:
        """Count a module that is being imported as this plugin's own, if it is."""
        if self._is_own(spec):
            self._own_names.add(spec.name)

    def _is_own(self, spec: ModuleSpec) -> bool:
        if isinstance(spec.loader, ExtensionFileLoader):
            return False  # compiled code cannot be imported a second time, so it must be shared
        package = spec.name.rpartition(".")[0]
        if package:
            return package in self._own_names

        package_folders = spec.submodule_search_locations
        location = next(iter(package_folders)) if package_folders else str(spec.origin)
        is_shared = os.path.dirname(location) in self._shared_folders  # noqa: PTH120
        return not is_shared and not is_in_library(location)

    def _put_in_place(self) -> None:
        """Give the process the plugin's modules and settings, and save those that they replace."""
        _watch_imports()
        saved = self._saved = _SavedState()

        saved.search_path = list(sys.path)
        sys.path[:] = self._search_path or self._first_search_path()

        saved.modules = {name: sys.modules.pop(name) for name in self._clashing_modules()}
        sys.modules.update(self._own_modules)

        saved.variables = {name: os.environ.get(name) for name in self._own_variables}
        os.environ.update(self._own_variables)

        if self._own_working_folder:
            saved.working_folder = _working_folder()
            os.chdir(self._own_working_folder)

    def _take_away(self) -> None:
        """Undo `_put_in_place`, and keep the plugin's search path and modules for the next time."""
        self._search_path = list(sys.path)
        self._own_modules = {
            name: sys.modules.pop(name) for name in self._own_names if name in sys.modules
        }
        self._saved.restore()
        sys.path += [_LeftOverEntry(entry) for entry in self._search_path if entry not in sys.path]

    @cached_property
    def _names_beside(self) -> list[str]:
        """The names of the modules and packages in the plugin's folder."""
        modules = pkgutil.iter_modules([str(self.path.parent)])
        return [module.name for module in modules if module.name != "__main__"]

    def _first_search_path(self) -> list[str]:
        """Return the caller's search path with the plugin's folder, and set `_shared_folders`.

        The folder comes after the libraries, so that a ``random.py`` there hides nothing. But it
        comes before another folder of the user's that has a module of the same name.
        """
        folder = str(self.path.parent)
        entries = [entry for entry in sys.path if not isinstance(entry, _LeftOverEntry)]
        absolute = [os.path.abspath(entry) for entry in entries]  # noqa: PTH100
        self._shared_folders = set(absolute) - {folder}

        for index, entry in enumerate(absolute):
            if entry == folder:
                return entries
            if is_in_library(entry):
                continue
            if any(_has_module(entry, name) for name in self._names_beside):
                return [*entries[:index], folder, *entries[index:]]
        return [*entries, folder]

    def _clashing_modules(self) -> list[str]:
        """Return the loaded modules whose names this plugin needs, with their submodules."""
        clashing = {name for name in self._own_modules if name in sys.modules}
        for name in self._names_beside:
            file = users_file_of(sys.modules.get(name))
            if file and not self._is_beside(Path(file)):
                clashing.add(name)
        if not clashing:
            return []
        return [
            name for name in sys.modules if name in clashing or name.partition(".")[0] in clashing
        ]

    def _is_beside(self, module_file: Path) -> bool:
        """Return whether a module or a package lies in the plugin's folder."""
        location = module_file.parent if module_file.stem == "__init__" else module_file
        return location.parent.resolve() == self.path.parent


class _SavedState:
    """The caller's modules and settings that a scope has replaced while it is in place."""

    def __init__(self) -> None:
        self.search_path: list[str] = []
        self.modules: dict[str, ModuleType] = {}
        self.variables: dict[str, str | None] = {}
        """A variable that was not set has ``None``."""
        self.working_folder: Path | None = None

    def restore(self) -> None:
        sys.path[:] = self.search_path
        sys.modules.update(self.modules)
        for name, value in self.variables.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
        if self.working_folder:
            os.chdir(self.working_folder)


def _working_folder() -> Path | None:
    with suppress(OSError):  # it has been deleted
        return Path.cwd()
    return None


def _has_module(folder: str, name: str) -> bool:
    spec = PathFinder.find_spec(name, [folder])
    return spec is not None and spec.has_location


_lock = threading.RLock()
"""Held while a plugin file is imported, and while scopes are swapped."""
_entered: list[FileScope] = []
"""The scopes that some thread is in. Only the last is in place."""
_unpickled: "weakref.WeakValueDictionary[tuple[Path, bytes], FileScope]" = (
    weakref.WeakValueDictionary()
)
"""The scopes that arrived in pickles, by their path and source."""


def _change_entered(*, add: FileScope | None = None, remove: FileScope | None = None) -> None:
    """Add a scope to `_entered` or remove one, and have the last of them in place afterwards."""
    with _lock:
        if _entered:
            _entered[-1]._take_away()
        if add:
            _entered.append(add)
        if remove:
            # Threads may leave in any order, and a scope may be there twice. Its last entry goes.
            index_from_end = _entered[::-1].index(remove)
            del _entered[-1 - index_from_end]
        if _entered:
            _entered[-1]._put_in_place()


def _unpickled_scope(path: Path, source: bytes) -> FileScope:
    """Return the one scope that a file's functions share, even if they come in several pickles."""
    return _unpickled.setdefault((path, source), FileScope(path, source))


def _renew_lock() -> None:
    """Give a fork a lock of its own, as the thread that held the old one does not exist there."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


class _ImportWatcher:
    """A finder that shows each import to the scope in place, and leaves the rest to Python's."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> None:
        if not _entered:
            return
        spec = PathFinder.find_spec(name, path, target)
        if spec:
            _entered[-1].claim(spec)


def _watch_imports() -> None:
    if _ImportWatcher not in sys.meta_path:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _ImportWatcher)
