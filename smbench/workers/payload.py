"""A study as it travels to other machines, which have the installed plugins but none of the user's files."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from smbench.base.errors import InputError
from smbench.registry.plugin_files import FileScope
from smbench.workers.pickled_function import Unpicklable
from smbench.workers.serving import Bounds
from smbench.workers.store import Store

_MOST_FOLDERS = (
    200  # below a plugin file, as it may lie in a home folder, beside much that is not its own
)
_MOST_BYTES = 20 * 10**6


@dataclass(frozen=True)
class Payload:
    store: Store
    bounds: Bounds
    kernels: frozenset[str]
    modules: dict[Path, dict[str, bytes]]
    """For the folder of each plugin file, the contents of the Python files in it, by their relative paths."""

    @classmethod
    def of(cls, store: Store, bounds: Bounds, kernels: frozenset[str]) -> "Payload":
        plugins = {key: handle.by_name() for key, handle in store.plugins.items()}
        scopes = [handle.scope for handle in plugins.values()]
        folders = {scope.path.parent for scope in scopes if isinstance(scope, FileScope)}
        modules = {folder: _modules_in(folder) for folder in folders}
        try:
            return cls(replace(store, plugins=plugins).packed(), bounds, kernels, modules)
        except Unpicklable as error:
            raise InputError(f"{error}, so it cannot be sent to a cluster") from None

    def unpack(self, scratch: Path) -> None:
        """Write the plugins' modules out below ``scratch``, unless this machine shares the user's files."""
        for number, (folder, modules) in enumerate(self.modules.items()):
            if modules and _is_at_hand(folder, modules):
                continue
            copy = scratch / str(number)
            copy.mkdir()
            for name, content in modules.items():
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                (copy / name).write_bytes(content)
            self._move_plugins(folder, copy)

    def _move_plugins(self, folder: Path, copy: Path) -> None:
        moved: dict[FileScope, FileScope] = {}
        for key, handle in self.store.plugins.items():
            scope = handle.scope
            if isinstance(scope, FileScope) and scope.path.parent == folder:
                moved.setdefault(scope, FileScope(copy / scope.path.name, scope.source))
                self.store.plugins[key] = handle.in_file(moved[scope])


def _modules_in(folder: Path) -> dict[str, bytes]:
    """Nobody knows yet which of them the plugin will import, so all go, the nearest first."""
    modules, size = {}, 0
    for file in _python_files(folder):
        try:
            content = file.read_bytes()
        except OSError:  # then the plugin cannot import it here either
            continue
        size += len(content)
        if size > _MOST_BYTES:
            break
        modules[file.relative_to(folder).as_posix()] = content
    return modules


def _python_files(top: Path) -> Iterator[Path]:
    """Those that could be imported from ``top``, level by level. An environment of libraries is left out."""
    folders = [top]
    for number, folder in enumerate(folders):  # the list grows meanwhile
        if number == _MOST_FOLDERS:
            return
        _, inner_folders, files = next(os.walk(folder), ("", [], []))
        if "pyvenv.cfg" in files or "conda-meta" in inner_folders:
            continue
        yield from (folder / name for name in sorted(files) if name.endswith(".py"))
        folders += [
            folder / name
            for name in sorted(inner_folders)
            if name.isidentifier() and name != "__pycache__"
        ]


def _is_at_hand(folder: Path, modules: dict[str, bytes]) -> bool:
    try:
        return all((folder / name).read_bytes() == content for name, content in modules.items())
    except OSError:
        return False
