"""A plugin's function as a study holds it, and as it reaches another process."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from smbench.base.errors import PluginError, describe
from smbench.registry.built_in import FixedPlan
from smbench.registry.discovery import BUILT_IN_PREFIX, Origin, Registry, offered_by
from smbench.registry.fingerprint import object_digests, plugin_digest
from smbench.registry.kinds import Component
from smbench.registry.plugin_files import FileScope
from smbench.registry.scopes import PluginScope, Scope
from smbench.workers.pickled_function import PickledFunction, Unpicklable


class Packed(Protocol):
    def open(self) -> Any: ...


@dataclass(frozen=True)
class InFile:
    """A component of a plugin file. It is found by importing the file, so it need not be picklable."""

    scope: FileScope
    kind: str
    name: str

    def open(self) -> Component:
        for component in offered_by(self.scope.module(), self.scope.path.name, []):
            if (component.kind, component.name) == (self.kind, self.name):
                return component
        raise PluginError(f"{self.scope.path.name} does not offer it when it is imported again")


@dataclass(frozen=True)
class InPackage:
    """A component of an installed plugin, which the process that opens it must have too."""

    package: str
    kind: type[Component]
    name: str
    digest: str

    def open(self) -> Component:
        registry = Registry(quiet=True, packages=[self.package])
        if (
            not self.name.startswith(BUILT_IN_PREFIX)
            and self.name not in registry.all(self.kind)
            and registry.warnings
        ):
            raise PluginError(registry.warnings[-1])
        component = registry.find(self.kind, self.name)
        if plugin_digest(component, registry.origins[component]) != self.digest:
            raise PluginError("its code there differs from that with which the study began")
        return component


@dataclass
class PluginHandle:
    """A plugin's function, which another process unpacks at its first use, so that a failure is its own."""

    name: str
    digest: str
    origin: Origin | None
    held: Component | Packed
    scope: Scope
    code_by_module: Mapping[str, str] = field(default_factory=dict)
    """For a function from Python, see `LoadedCode.by_module`. It serves to say which file has changed."""
    _opened: Component | None = field(default=None, init=False)

    @classmethod
    def of(cls, component: Component, origin: Origin | None) -> "PluginHandle":
        """``origin`` is ``None`` for a function that was handed over in Python."""
        if origin:
            return cls(
                component.name, plugin_digest(component, origin), origin, component, origin.scope
            )
        digest, code_by_module = object_digests(component)
        scope = Scope() if isinstance(component, FixedPlan) else PluginScope()
        return cls(component.name, digest, None, component, scope, code_by_module)

    @property
    def is_built_in(self) -> bool:
        return not self.scope.is_users

    def component(self) -> Component:
        if isinstance(self.held, Component):
            return self.held
        if self._opened is None:
            try:
                with self.scope.loading():
                    self._opened = self.held.open()
            except (Exception, SystemExit) as error:
                raise PluginError(
                    f"{self.name} cannot be loaded on the worker: {describe(error)}"
                ) from None
        return self._opened

    def in_file(self, scope: FileScope) -> "PluginHandle":
        """Return a handle that takes the component of the same kind and name from the file of ``scope``."""
        kind = (
            self.held.kind if isinstance(self.held, Component | InFile) else self.component().kind
        )
        origin = self.origin and replace(self.origin, scope=scope)
        return replace(self, held=InFile(scope, kind, self.name), scope=scope, origin=origin)

    def by_name(self) -> "PluginHandle":
        """Return a handle that imports an installed plugin anew, where pickle might take parts of it along."""
        if self.origin is None or self.origin.is_file:
            return self
        name = (
            BUILT_IN_PREFIX + self.name.removeprefix(BUILT_IN_PREFIX)
            if self.is_built_in
            else self.name
        )
        return replace(
            self, held=InPackage(self.origin.name, type(self.component()), name, self.digest)
        )

    @property
    def can_be_renewed(self) -> bool:
        """Whether this process can load the plugin again. Of a function that came with a fork it has no other copy."""
        return isinstance(self.scope, FileScope) or not isinstance(self.held, Component)

    def renewed(self) -> "PluginHandle":
        """Return a handle that loads the plugin again, without its state, if it `can_be_renewed`."""
        if isinstance(self.scope, FileScope):
            return self.in_file(self.scope.renewed())
        if self.origin and self._opened:
            _forget_package_of(self.origin)
        return replace(self)

    def packed(self) -> "PluginHandle":
        """Return a handle that plain pickle can carry to a fresh process. It raises `Unpicklable`."""
        if not isinstance(self.held, Component):
            return replace(self)
        if isinstance(self.scope, FileScope):
            return self.in_file(self.scope)
        try:
            return replace(self, held=PickledFunction(self.held))
        except Unpicklable as error:
            raise Unpicklable(f"{self.name} cannot be pickled ({error})") from None


def _forget_package_of(origin: Origin) -> None:
    """Have the Python files of an installed plugin imported again at their next use."""
    for name in list(sys.modules):
        is_inside = name.partition(".")[0] == origin.package
        if is_inside and str(getattr(sys.modules[name], "__file__", "")).endswith(".py"):
            del sys.modules[name]
