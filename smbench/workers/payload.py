"""A study as it travels to other machines, which have the installed plugins but none of the user's files."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

from smbench.base.errors import InputError, PluginError
from smbench.registry.discovery import BUILT_IN_PREFIX, Registry
from smbench.registry.fingerprint import plugin_digest, source_files
from smbench.registry.kinds import Component
from smbench.workers.pickled_function import Unpicklable
from smbench.workers.serving import Bounds
from smbench.workers.store import PluginHandle, Store


@dataclass
class _Named:
    """A plugin's algorithm or metric: by name if it is installed, and else with its file and those beside it."""

    name: str
    kind: type[Component]
    digest: str
    file: Path | None
    files: dict[str, bytes]

    def unpack(self, folder: Path) -> None:
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        self.file = self.file and folder / self.file.name

    def open(self) -> Component:
        if self.file:
            sys.path.insert(0, str(self.file.parent))
        registry = Registry([self.file] if self.file else [], quiet=True)
        if not self.name.startswith(BUILT_IN_PREFIX) and self.name not in registry.all(self.kind) and registry.warnings:
            raise PluginError(registry.warnings[-1])
        algorithm = registry.find(self.kind, self.name)
        if not self.file and plugin_digest(algorithm, registry.origins[algorithm]) != self.digest:
            raise PluginError("its code there differs from that here")
        return algorithm


@dataclass(frozen=True)
class Payload:
    store: Store
    bounds: Bounds
    kernels: frozenset[str]

    @classmethod
    def of(cls, store: Store, bounds: Bounds, kernels: frozenset[str]) -> "Payload":
        plugins = {name: _for_shipping(handle) for name, handle in store.plugins.items()}
        try:
            return cls(replace(store, plugins=plugins).packed(), bounds, kernels)
        except Unpicklable as error:
            raise InputError(f"{error}, so it cannot be sent to a cluster") from None

    def unpack(self, folder: Path) -> None:
        """Write the plugin files out."""
        for handle in self.store.plugins.values():
            if isinstance(handle.held, _Named):
                handle.held.unpack(folder / handle.digest)


def _for_shipping(handle: PluginHandle) -> PluginHandle:
    if handle.origin is None:
        return handle
    files = {}
    if home := handle.origin.module_file if handle.origin.is_file else None:
        inside = (file for file in source_files(home) if file.is_relative_to(home.parent))
        files = {file.relative_to(home.parent).as_posix(): file.read_bytes() for file in inside}
    name = BUILT_IN_PREFIX + handle.name.removeprefix(BUILT_IN_PREFIX) if handle.is_built_in else handle.name
    return replace(handle, held=_Named(name, type(handle.component()), handle.digest, home, files))
