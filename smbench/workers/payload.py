"""A study as it travels to a cluster, whose machines need not have any of the user's files.

They must have the installed plugins, so those are only named. A plugin file may import the Python
files around it, so all of those are taken along. A program is taken along with the files below its
folder that it names. `cluster.py` sends the `Payload`, and `dask_state.py` unpacks it.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from smbench.base.errors import InputError
from smbench.registry.plugin_files import FileScope
from smbench.registry.programs.finding import ProgramScope, program_of
from smbench.registry.programs.program_file import ProgramFile
from smbench.workers.pickled_function import Unpicklable
from smbench.workers.serving import Bounds
from smbench.workers.store import Store

# How much to take along from a plugin file's folder and the folders inside it. The file may lie in
# a home folder, beside much that is not its own.
_MOST_FOLDERS = 200
_MOST_BYTES = 20 * 10**6

_OWNER_MAY_RUN = 0o700


@dataclass(frozen=True)
class Payload:
    """All that a machine needs to start workers for a study."""

    store: Store
    """The graphs and the packed plugins."""
    bounds: Bounds
    """Each worker's limits on time and memory."""
    kernels: frozenset[str]
    """The names of the kernels to load before workers are forked."""
    modules: dict[Path, dict[str, bytes]]
    """For the folder of each plugin file, the contents of its Python files, by relative path."""
    programs: dict[str, dict[str, bytes]]
    """By each program's key in the store, the contents of its files, by relative path."""

    @classmethod
    def of(cls, store: Store, bounds: Bounds, kernels: frozenset[str]) -> "Payload":
        """Return a study's payload. A function that cannot be pickled raises `InputError`."""
        plugins = {key: handle.by_name() for key, handle in store.plugins.items()}
        scopes = [handle.scope for handle in plugins.values()]
        folders = {scope.path.parent for scope in scopes if isinstance(scope, FileScope)}
        modules = {folder: _modules_in(folder) for folder in folders}
        programs = {
            key: _files_of_program(handle.scope.file)
            for key, handle in plugins.items()
            if isinstance(handle.scope, ProgramScope)
        }
        try:
            packed_store = replace(store, plugins=plugins).packed()
        except Unpicklable as error:
            raise InputError(f"{error}, so it cannot be sent to a cluster") from None
        return cls(packed_store, bounds, kernels, modules, programs)

    def unpack(self, scratch: Path) -> None:
        """Write the modules and programs below the folder ``scratch``, and point the store there.

        A folder that this machine shares with the user is used in place instead.
        """
        for number, (folder, modules) in enumerate(self.modules.items()):
            if modules and _has_same_files(folder, modules):
                continue
            copy = scratch / str(number)
            _write_files(copy, modules)
            self._move_plugins(folder, copy)

        for number, (key, files) in enumerate(self.programs.items()):
            self._unpack_program(key, files, copy=scratch / f"program-{number}")

    def _unpack_program(self, key: str, files: dict[str, bytes], copy: Path) -> None:
        handle = self.store.plugins[key]
        assert isinstance(handle.scope, ProgramScope)
        path = handle.scope.file.path
        if _has_same_files(path.parent, files):
            return

        _write_files(copy, files)
        for name in files:
            (copy / name).chmod(_OWNER_MAY_RUN)  # a script may start any of them
        file = ProgramFile.at(copy / path.name)
        program = program_of(handle.name, file)
        self.store.plugins[key] = replace(handle, held=program, scope=ProgramScope(file))

    def _move_plugins(self, folder: Path, copy: Path) -> None:
        """Have the plugin files of ``folder`` imported from ``copy`` instead."""
        # The components of one file must go on sharing one scope.
        new_scopes: dict[FileScope, FileScope] = {}
        for key, handle in self.store.plugins.items():
            scope = handle.scope
            if isinstance(scope, FileScope) and scope.path.parent == folder:
                new_scopes.setdefault(scope, FileScope(copy / scope.path.name, scope.source))
                self.store.plugins[key] = handle.in_file(new_scopes[scope])


def _write_files(folder: Path, contents: dict[str, bytes]) -> None:
    folder.mkdir()
    for name, content in contents.items():
        file = folder / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)


def _files_of_program(program: ProgramFile) -> dict[str, bytes]:
    """Return the contents of a program, and of its companions in and below its folder."""
    folder = program.path.parent
    contents = {}
    for file in (program.path, *program.companions):
        if file.is_relative_to(folder):
            with suppress(OSError):  # then the program cannot read it here either
                contents[file.relative_to(folder).as_posix()] = file.read_bytes()
    return contents


def _modules_in(folder: Path) -> dict[str, bytes]:
    """Return the contents of the Python files in and below a folder, by their relative paths.

    Nobody knows yet which of them the plugin will import, so all are taken until `_MOST_BYTES` is
    reached, starting with the least deeply nested.
    """
    modules = {}
    total_bytes = 0
    for file in _python_files(folder):
        try:
            content = file.read_bytes()
        except OSError:  # then the plugin cannot import it here either
            continue
        total_bytes += len(content)
        if total_bytes > _MOST_BYTES:
            break
        modules[file.relative_to(folder).as_posix()] = content
    return modules


def _python_files(top: Path) -> Iterator[Path]:
    """Yield the files that could be imported from the folder ``top``, level by level."""
    folders = [top]
    for number, folder in enumerate(folders):  # the list grows meanwhile
        if number == _MOST_FOLDERS:
            return
        # The first step of a walk lists the folder itself. There is none if it cannot be read.
        _, inner_folders, files = next(os.walk(folder), ("", [], []))
        is_environment = "pyvenv.cfg" in files or "conda-meta" in inner_folders
        if is_environment:
            continue

        for name in sorted(files):
            if name.endswith(".py"):
                yield folder / name
        for name in sorted(inner_folders):
            if name.isidentifier() and name != "__pycache__":
                folders.append(folder / name)


def _has_same_files(folder: Path, modules: dict[str, bytes]) -> bool:
    try:
        return all((folder / name).read_bytes() == content for name, content in modules.items())
    except OSError:
        return False
