"""A plugin's function as a study holds it, and as it reaches another process.

A *component* is one thing that a plugin offers, such as an algorithm, a truth or a metric. The
`Store` holds a `PluginHandle` for each. A forked worker inherits the components themselves. Any
other worker gets each one *packed*, which here means in a form that can be pickled, and opens it at
its first use. There are three such forms:

- `InFile`: import the plugin file, and pick the component by its name.
- `InPackage`: find the component among the installed plugins.
- `PickledFunction`: unpickle it. This also serves functions that were handed over in Python.
"""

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
    """A component in a form that plain pickle can carry."""

    def open(self) -> Any:
        """Return the component."""


@dataclass(frozen=True)
class InFile:
    """A component of a plugin file. It is found by importing the file, so it need not pickle."""

    scope: FileScope
    """The scope of the file, which has its path and its text."""
    kind: str
    name: str

    def open(self) -> Component:
        """Import the file, and return the component."""
        file_name = self.scope.path.name
        for component in offered_by(self.scope.module(), file_name, []):
            if component.kind == self.kind and component.name == self.name:
                return component
        raise PluginError(f"{file_name} does not offer it when it is imported again")


@dataclass(frozen=True)
class InPackage:
    """A component of an installed plugin, which the process that opens it must have too."""

    package: str
    kind: type[Component]
    name: str
    digest: str
    """The digest of its code in the process that started the study."""

    def open(self) -> Component:
        """Import the package, and return the component. Its code must be the expected one."""
        registry = Registry(quiet=True, packages=[self.package])
        is_built_in = self.name.startswith(BUILT_IN_PREFIX)
        is_missing = not is_built_in and self.name not in registry.all(self.kind)
        if is_missing and registry.warnings:
            raise PluginError(registry.warnings[-1])  # which says why the package did not load

        component = registry.find(self.kind, self.name)
        if plugin_digest(component, registry.origins[component]) != self.digest:
            raise PluginError("its code there differs from that with which the study began")
        return component


@dataclass
class PluginHandle:
    """One component of a plugin, which may still be packed.

    It is opened only at its first use, so that a failure to load it fails only its own rows.
    """

    name: str
    digest: str
    """The digest of its code."""
    origin: Origin | None
    """Its plugin file or package. A function that was handed over in Python has none."""
    held: Component | Packed
    """The component itself, or its packed form."""
    scope: Scope
    """The scope in which it is loaded and called."""
    code_by_module: Mapping[str, str] = field(default_factory=dict)
    """For a function from Python, a digest of its code in each module, to say which has changed."""
    _opened: Component | None = field(default=None, init=False)
    """What a packed form has given. `dataclasses.replace` leaves this out of a copy."""

    @classmethod
    def of(cls, component: Component, origin: Origin | None) -> "PluginHandle":
        """Return a handle that holds the component itself."""
        if origin:
            digest = plugin_digest(component, origin)
            return cls(component.name, digest, origin, component, origin.scope)

        digest, code_by_module = object_digests(component)
        # A fixed plan runs none of the user's code, so it counts as built in.
        scope = Scope() if isinstance(component, FixedPlan) else PluginScope()
        return cls(component.name, digest, None, component, scope, code_by_module)

    @property
    def is_built_in(self) -> bool:
        """Whether the code is smbench's own, and so needs no isolation."""
        return not self.scope.is_users

    def component(self) -> Component:
        """Return the component, opening it if need be. A failure to open raises `PluginError`."""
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
        """Return a handle to the component of the same kind and name in the file of ``scope``."""
        held = self.held
        kind = held.kind if isinstance(held, Component | InFile) else self.component().kind
        origin = replace(self.origin, scope=scope) if self.origin else None
        return replace(self, held=InFile(scope, kind, self.name), scope=scope, origin=origin)

    def by_name(self) -> "PluginHandle":
        """Return a handle that imports an installed plugin anew. For any other, return this handle.

        Pickling the component instead might take along parts of the plugin as they are here.
        """
        if self.origin is None or self.origin.is_file:
            return self
        name = self.name
        if self.is_built_in:
            # The prefix finds ours even if another plugin has the same name.
            name = BUILT_IN_PREFIX + name.removeprefix(BUILT_IN_PREFIX)
        kind = type(self.component())
        return replace(self, held=InPackage(self.origin.name, kind, name, self.digest))

    @property
    def can_be_renewed(self) -> bool:
        """Whether this process can load the plugin again.

        It cannot if it has only inherited the component, and has no file or packed form of it.
        """
        return isinstance(self.scope, FileScope) or not isinstance(self.held, Component)

    def renewed(self) -> "PluginHandle":
        """Return a handle that loads the plugin anew, without its state, if it `can_be_renewed`."""
        if isinstance(self.scope, FileScope):
            return self.in_file(self.scope.renewed())
        if self.origin and self._opened:
            _forget_package_of(self.origin)
        return replace(self)  # a copy has no `_opened`, and so opens the packed form again

    def packed(self) -> "PluginHandle":
        """Return a handle that plain pickle can carry to a new process, or raise `Unpicklable`."""
        if not isinstance(self.held, Component):
            return replace(self)  # it is packed already, and a copy has no `_opened`
        if isinstance(self.scope, FileScope):
            return self.in_file(self.scope)
        try:
            return replace(self, held=PickledFunction(self.held))
        except Unpicklable as error:
            raise Unpicklable(f"{self.name} cannot be pickled ({error})") from None


def _forget_package_of(origin: Origin) -> None:
    """Have the Python files of an installed plugin imported again at their next use."""
    for name in list(sys.modules):
        top_package = name.partition(".")[0]
        if top_package != origin.package:
            continue
        file = str(getattr(sys.modules[name], "__file__", ""))
        if file.endswith(".py"):
            del sys.modules[name]
