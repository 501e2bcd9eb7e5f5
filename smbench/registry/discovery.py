"""Finding plugins. One that is broken is named in a warning, and the others still load."""

import copy
import importlib.metadata
import logging
import math
import time
import traceback
from collections.abc import Callable, Container, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import pluggy

from smbench.base.errors import InputError, describe, unknown
from smbench.base.libraries import HARNESS_FOLDER
from smbench.files.inputs import record_input
from smbench.registry import built_in, hooks
from smbench.registry.kinds import Algorithm, Component, Rules, Truth
from smbench.registry.listening import watching_loaded_modules
from smbench.registry.plugin_files import FileScope
from smbench.registry.scopes import Scope, installed_scope

log = logging.getLogger("smbench")
Kind = TypeVar("Kind", bound=Component)

BUILT_IN_PREFIX = "smbench."
"""Before a name, it means the built-in one, even if a plugin of the user's has that name."""
_first_loaded: dict[Path | None, float] = {}
_offered_by_ours: dict[ModuleType, list[Component]] = {}
users_plugins_imported: set[str] = set()
"""The names of those that this process has imported. Each import may have changed anything in it."""


@dataclass(frozen=True)
class Origin:
    """Where a component came from."""

    name: str
    version: str = ""
    module_file: Path | None = None
    is_file: bool = False
    builtin: bool = False
    first_loaded: float = math.inf
    """When this process first imported it."""
    package: str = ""
    """The name by which an installed plugin's package, or its only module, is imported."""
    scope: Scope = field(default_factory=Scope, compare=False)
    """What to enter before calling it."""


class Registry:
    """The components of the installed plugins, and of the given plugin files.

    Given ``packages``, no other installed plugin is even imported, but for those that come with smbench.
    """

    def __init__(
        self,
        files: Iterable[str | Path] = (),
        *,
        quiet: bool = False,
        packages: Container[str] | None = None,
    ) -> None:
        self.origins = dict.fromkeys(built_in.COMPONENTS, Origin("smbench", builtin=True))
        self._ours = dict(self.origins)
        self.warnings: list[str] = []
        self.outranking: dict[Component, str] = {}
        """The user's components that have a built-in one's name, each with a note that says so."""
        for point, origin in _installed():
            if origin.builtin or packages is None or origin.name in packages:
                self._load(point.load, origin)
        for path in dict.fromkeys(Path(file).resolve() for file in files):
            if not path.is_file():
                raise InputError(f"{path}: no such plugin file")
            record_input(path)
            try:
                scope = FileScope(path, path.read_bytes())
            except OSError as error:
                raise InputError(f"{path}: cannot read the plugin file: {error.strerror}") from None
            self._load(scope.module, Origin(path.name, is_file=True, scope=scope))
        if not quiet:
            for warning in (*self.warnings, *self.outranking.values()):
                log.warning("%s", warning)

    @cached_property
    def built_in(self) -> "Registry":
        """Only smbench's own components, each under its own name."""
        view = copy.copy(self)
        view.origins = dict(self._ours)
        return view

    def all(self, kind: type[Kind]) -> dict[str, Kind]:
        return {
            component.name: component for component in self.origins if isinstance(component, kind)
        }

    def find(self, kind: type[Kind], name: str) -> Kind:
        known = self.all(kind)
        if name in known:
            return known[name]
        if (plain := name.removeprefix(BUILT_IN_PREFIX)) != name and plain in (
            ours := self.built_in.all(kind)
        ):
            return self._add_with_prefix(ours[plain])
        if name.partition(":")[0] in known:
            raise InputError(f"{name}: parameters are written {name.partition(':')[0]}:key=value")
        raise InputError(unknown("sparsifier" if kind is Algorithm else kind.kind, name, known))

    def _load(self, importer: Callable[[], Any], origin: Origin) -> None:
        watching: AbstractContextManager[None] = nullcontext()
        if origin.scope.is_users:
            users_plugins_imported.add(origin.name)
            watching = watching_loaded_modules()
        try:
            with watching, origin.scope.loading():
                module = importer()
                offered = self._offered_by(module, origin)
        except (Exception, SystemExit) as error:
            self.warnings.append(
                f"plugin {origin.name} is broken and was skipped: {describe_with_place(error)}"
            )
            return
        file = Path(module.__file__) if getattr(module, "__file__", None) else None
        origin = replace(
            origin, module_file=file, first_loaded=_first_loaded.setdefault(file, time.time())
        )
        for component in offered:
            self._add(component, origin)

    def _add(self, component: Component, origin: Origin) -> None:
        """A name that a later release gives to a built-in must not take over a user's study, so theirs wins."""
        name = component.name
        rival = self.all(Algorithm if isinstance(component, Algorithm) else type(component)).get(
            name
        )
        # Rows say what problem they answer by the names of the harness's own truth and rules, so those stay.
        is_reserved = rival in built_in.COMPONENTS and isinstance(rival, Truth | Rules)
        if rival and (is_reserved or not self.origins[rival].builtin):
            owner = self.origins[rival].name
            self.warnings.append(
                f"name clash: {origin.name} and {owner} both offer {name!r}; keeping that of {owner}"
            )
            return
        if rival:
            del self.origins[rival]
            self.outranking[component] = (
                f"name clash: {name!r} is that of {origin.name}, except in bundled studies; "
                f"the built-in {component.kind} is {self._add_with_prefix(rival).name}"
            )
        self.origins[component] = origin
        if origin.builtin:
            self._ours[component] = origin

    def _add_with_prefix(self, component: Kind) -> Kind:
        renamed = replace(component, name=BUILT_IN_PREFIX + component.name)
        self.origins[renamed] = self._ours[component]
        return renamed

    def _offered_by(self, module: Any, origin: Origin) -> list[Component]:
        """Every call of the API makes a registry, and only a user's hooks may answer differently next time."""
        if not origin.builtin:
            return offered_by(module, origin.name, self.warnings)
        if module not in _offered_by_ours:
            _offered_by_ours[module] = offered_by(module, origin.name, self.warnings)
        return _offered_by_ours[module]


def offered_by(module: Any, name: str, warnings: list[str]) -> list[Component]:
    """Call the hooks of the plugin ``module``, and return what they offer. Faults in them are added to ``warnings``."""
    manager = pluggy.PluginManager("smbench")  # one each, so that a failure has one owner
    manager.add_hookspecs(hooks)
    manager.register(module, name)
    manager.register(hooks.skipped_by(manager, module))
    implemented = {
        hook: own for hook, caller in vars(manager.hook).items() if (own := caller.get_hookimpls())
    }
    # An optional hook is one that only some releases of smbench have.
    needed = {hook for hook, own in implemented.items() if not all(one.optionalhook for one in own)}
    complaints = [unknown("hook", hook, hooks.HOOKS) for hook in sorted(needed - set(hooks.HOOKS))]
    unmarked = [hook for hook in hooks.HOOKS if hasattr(module, hook) and hook not in implemented]
    complaints += [f"{hook} is not marked with @smbench.hookimpl" for hook in unmarked]
    if not implemented and not complaints:
        complaints.append(f"it implements none of the hooks {', '.join(hooks.HOOKS)}")
    warnings += [f"plugin {name}: {complaint}" for complaint in complaints]
    offered = []
    for hook, kind in hooks.HOOKS.items():
        for result in getattr(manager.hook, hook)():
            components = list(result) if isinstance(result, Iterable) else [result]
            if not all(isinstance(component, kind) for component in components):
                raise InputError(f"{hook} must return a list of smbench.{kind.__name__}")
            offered += components
    return offered


def describe_with_place(error: BaseException) -> str:
    """An exception, with the last line outside the harness and its libraries that it passed through."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith("<")
        and not Path(frame.filename).is_relative_to(HARNESS_FOLDER)
    ]
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames[:1]
    if not own or isinstance(error, SyntaxError):  # which names its own place
        return describe(error)
    return f"{describe(error)} ({Path(own[-1].filename).name}, line {own[-1].lineno})"


def _installed() -> list[tuple[importlib.metadata.EntryPoint, Origin]]:
    """The entry points of the installed plugins, ours first."""
    points = importlib.metadata.entry_points(group="smbench")
    metadata = {
        package: package.metadata for package in {point.dist for point in points} if package
    }  # slow to parse
    found = []
    for point in points:
        name, version = point.name, ""
        if point.dist:
            name, version = metadata[point.dist]["Name"], metadata[point.dist]["Version"]
        is_ours, package = name == "smbench", point.module.partition(".")[0]
        scope = Scope() if is_ours else installed_scope(point.value)
        found.append((point, Origin(name, version, builtin=is_ours, package=package, scope=scope)))
    return sorted(found, key=lambda pair: (not pair[1].builtin, pair[0].name))
