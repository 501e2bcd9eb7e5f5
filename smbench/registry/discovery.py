"""Finding plugins, and keeping what they offer in a `Registry`.

A *plugin* is a module with hooks: that of an installed package, or a file that the user names. What
its hooks offer are *components*, such as a sparsifier or a format. A broken plugin is named in a
warning, and the others still load. Each command, and each call of the API, makes its own registry.
"""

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
from smbench.registry.programs.finding import Program, ProgramScope, program_file_of, program_of
from smbench.registry.scopes import Scope, installed_scope

log = logging.getLogger("smbench")
Kind = TypeVar("Kind", bound=Component)

BUILT_IN_PREFIX = "smbench."
"""Before a name, it means the built-in one, even if a plugin of the user's has that name."""

users_plugins_imported: set[str] = set()
"""The names of the user's plugins that this process has imported.

An import may change anything in a process, so this bears on how workers are started.
"""
_first_loaded: dict[Path | None, float] = {}
"""By the file of a plugin's module, the time at which this process first imported it."""
_built_in_components: dict[ModuleType, list[Component]] = {}
"""What each built-in plugin's hooks have returned."""


@dataclass(frozen=True)
class Origin:
    """The plugin that a component came from."""

    name: str
    """The name of its distribution, or of its file."""
    version: str = ""
    module_file: Path | None = None
    """The file of the module that has the hooks."""
    is_file: bool = False
    """Whether it is a plugin file or a program, and not an installed package."""
    builtin: bool = False
    """Whether it comes with smbench."""
    first_loaded: float = math.inf
    """When this process first imported it."""
    package: str = ""
    """The name by which an installed plugin's package, or its only module, is imported."""
    scope: Scope = field(default_factory=Scope, compare=False)
    """What to enter before calling it."""


class Registry:
    """The components of the installed plugins, and of some plugin files.

    Args:
        files: The plugin files to load.
        quiet: Whether to keep the warnings without logging them.
        packages: If given, the only installed plugins to import, besides the built-in ones.
    """

    def __init__(
        self,
        files: Iterable[str | Path] = (),
        *,
        quiet: bool = False,
        packages: Container[str] | None = None,
    ) -> None:
        self.origins = dict.fromkeys(built_in.COMPONENTS, Origin("smbench", builtin=True))
        """Every component, in the order of loading, with the plugin that it came from."""
        self._built_in_origins = dict(self.origins)
        """The same for the built-in components alone, even those whose name a user's has taken."""
        self.warnings: list[str] = []
        """What is wrong with any of the plugins."""
        self.outranking: dict[Component, str] = {}
        """The user's components that have a built-in one's name, each with a note that says so."""
        self.folder = Path()
        """What the paths of programs are relative to."""
        self._programs: dict[str, tuple[Program, Origin]] = {}
        """By its path as the user wrote it, each program that has been asked for."""

        for entry_point, origin in _installed_plugins():
            if origin.builtin or packages is None or origin.name in packages:
                self._load(entry_point.load, origin)
        for path in dict.fromkeys(Path(file).resolve() for file in files):
            scope = _scope_of_file(path)
            self._load(scope.module, Origin(path.name, is_file=True, scope=scope))

        if not quiet:
            for warning in (*self.warnings, *self.outranking.values()):
                log.warning("%s", warning)

    @cached_property
    def built_in(self) -> "Registry":
        """A registry of only smbench's own components, each under its own name."""
        view = copy.copy(self)
        view.origins = dict(self._built_in_origins)
        return view

    def within(self, folder: Path) -> "Registry":
        """Return a registry of the same components, which looks for programs in another folder."""
        view = copy.copy(self)
        view.folder = folder
        return view

    def program(self, name: str) -> Algorithm:
        """Return the algorithm of the program with this path, or raise `InputError`."""
        file = program_file_of(name, self.folder)
        program, _ = self._programs.get(name, (None, None))
        # An `objective` keeps its registry, while the program may be rebuilt.
        if program is None or program.function.file != file:
            program = program_of(name, file)
            origin = Origin(file.path.name, is_file=True, scope=ProgramScope(file))
            self._programs[name] = program, origin
        return program

    def origin_of(self, algorithm: Algorithm) -> Origin | None:
        """Return where an algorithm came from, or ``None`` if it was handed over in Python."""
        if algorithm.name in self._programs and isinstance(algorithm, Program):
            _, origin = self._programs[algorithm.name]
            return origin
        return self.origins.get(algorithm)

    def all(self, kind: type[Kind]) -> dict[str, Kind]:
        """Return the components of one kind, by name."""
        return {
            component.name: component for component in self.origins if isinstance(component, kind)
        }

    def find(self, kind: type[Kind], name: str) -> Kind:
        """Return the component of this kind and name, or raise `InputError` with advice."""
        by_name = self.all(kind)
        if name in by_name:
            return by_name[name]

        if name.startswith(BUILT_IN_PREFIX):
            component = self.built_in.all(kind).get(name.removeprefix(BUILT_IN_PREFIX))
            if component is not None:
                return self._add_with_prefix(component)

        before_colon = name.partition(":")[0]
        if before_colon in by_name:
            raise InputError(f"{name}: parameters are written {before_colon}:key=value")
        noun = "sparsifier" if kind is Algorithm else kind.kind
        raise InputError(unknown(noun, name, by_name))

    def _load(self, import_module: Callable[[], Any], origin: Origin) -> None:
        """Import one plugin and add its components, or else warn that it is broken."""
        watching: AbstractContextManager[None] = nullcontext()
        if origin.scope.is_users:
            users_plugins_imported.add(origin.name)
            watching = watching_loaded_modules()
        try:
            with watching, origin.scope.loading():
                module = import_module()
                components = self._components_of(module, origin)
        except (Exception, SystemExit) as error:
            self.warnings.append(
                f"plugin {origin.name} is broken and was skipped: {describe_with_place(error)}"
            )
            return

        file = Path(module.__file__) if getattr(module, "__file__", None) else None
        first_loaded = _first_loaded.setdefault(file, time.time())
        origin = replace(origin, module_file=file, first_loaded=first_loaded)
        for component in components:
            self._add(component, origin)

    def _components_of(self, module: Any, origin: Origin) -> list[Component]:
        """Return what a plugin's hooks offer.

        Every call of the API makes a registry, so the answers of the built-in hooks are kept. Only
        a user's hooks may answer differently next time.
        """
        if not origin.builtin:
            return offered_by(module, origin.name, self.warnings)
        if module not in _built_in_components:
            _built_in_components[module] = offered_by(module, origin.name, self.warnings)
        return _built_in_components[module]

    def _add(self, component: Component, origin: Origin) -> None:
        """Add a component, unless its name is taken.

        A user's component takes the name from a built-in one, so that the user's study stays the
        same if a later release adds a component of that name. The built-in one then gets
        `BUILT_IN_PREFIX`. In any other clash, the earlier of the two components stays.
        """
        name = component.name
        # Sparsifiers and adaptive algorithms are named by the same flag, so their names can clash.
        kind = Algorithm if isinstance(component, Algorithm) else type(component)
        rival = self.all(kind).get(name)

        if rival is not None:
            owner = self.origins[rival]
            if _has_reserved_name(rival) or not owner.builtin:
                self.warnings.append(
                    f"name clash: {origin.name} and {owner.name} both offer {name!r}; "
                    f"keeping that of {owner.name}"
                )
                return
            del self.origins[rival]
            renamed = self._add_with_prefix(rival)
            self.outranking[component] = (
                f"name clash: {name!r} is that of {origin.name}, except in bundled studies; "
                f"the built-in {component.kind} is {renamed.name}"
            )

        self.origins[component] = origin
        if origin.builtin:
            self._built_in_origins[component] = origin

    def _add_with_prefix(self, component: Kind) -> Kind:
        """Add a built-in component under its longer name, and return it so renamed."""
        renamed = replace(component, name=BUILT_IN_PREFIX + component.name)
        self.origins[renamed] = self._built_in_origins[component]
        return renamed


def _has_reserved_name(component: Component) -> bool:
    """Return whether a component is a truth or rules of `built_in.py`, whose name none may take.

    Rows use those names to say which problem they answer.
    """
    return component in built_in.COMPONENTS and isinstance(component, Truth | Rules)


def _scope_of_file(path: Path) -> FileScope:
    """Read a plugin file, and return the scope in which it will be imported."""
    if not path.is_file():
        raise InputError(f"{path}: no such plugin file")
    record_input(path)
    try:
        return FileScope(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read the plugin file: {error.strerror}") from None


def _installed_plugins() -> list[tuple[importlib.metadata.EntryPoint, Origin]]:
    """Return the entry point and the origin of each installed plugin, the built-in ones first."""
    entry_points = importlib.metadata.entry_points(group="smbench")
    # Metadata is slow to parse, so that is done once for each distribution.
    distributions = {point.dist for point in entry_points}
    metadata = {dist: dist.metadata for dist in distributions if dist}

    plugins = []
    for point in entry_points:
        name = metadata[point.dist]["Name"] if point.dist else point.name
        version = metadata[point.dist]["Version"] if point.dist else ""
        is_built_in = name == "smbench"
        package = point.module.partition(".")[0]
        scope = Scope() if is_built_in else installed_scope(point.value)
        origin = Origin(name, version, builtin=is_built_in, package=package, scope=scope)
        plugins.append((point, origin))

    def rank(plugin: tuple[importlib.metadata.EntryPoint, Origin]) -> tuple[bool, str]:
        point, origin = plugin
        return not origin.builtin, point.name

    return sorted(plugins, key=rank)


def offered_by(module: Any, name: str, warnings: list[str]) -> list[Component]:
    """Call the hooks of a plugin's ``module``, and return the components that they offer.

    Misspelt and unmarked hooks are added to ``warnings``, under the plugin's ``name``. Raise
    `InputError` if a hook returns something of the wrong kind.
    """
    # Each plugin gets a manager of its own, so that a failure is known to be this plugin's.
    manager = pluggy.PluginManager("smbench")
    manager.add_hookspecs(hooks)
    manager.register(module, name)
    manager.register(hooks.overlooked_hooks(manager, module))
    warnings += [f"plugin {name}: {fault}" for fault in _faults_in_hooks(manager, module)]

    offered = []
    for hook, kind in hooks.HOOKS.items():
        call_hook = getattr(manager.hook, hook)
        for result in call_hook():
            components = list(result) if isinstance(result, Iterable) else [result]
            if not all(isinstance(component, kind) for component in components):
                raise InputError(f"{hook} must return a list of smbench.{kind.__name__}")
            offered += components
    return offered


def _faults_in_hooks(manager: pluggy.PluginManager, module: Any) -> list[str]:
    """Return what is wrong with a registered module's hooks: an unknown name, or no `hookimpl`."""
    faults = []
    implemented = set()
    for hook, caller in sorted(vars(manager.hook).items()):
        implementations = caller.get_hookimpls()
        if not implementations:
            continue
        implemented.add(hook)
        # An optional hook is one that only some releases of smbench have.
        is_optional = all(implementation.optionalhook for implementation in implementations)
        if hook not in hooks.HOOKS and not is_optional:
            faults.append(unknown("hook", hook, hooks.HOOKS))

    for hook in hooks.HOOKS:
        if hasattr(module, hook) and hook not in implemented:
            faults.append(f"{hook} is not marked with @smbench.hookimpl")

    if not implemented and not faults:
        faults.append(f"it implements none of the hooks {', '.join(hooks.HOOKS)}")
    return faults


def describe_with_place(error: BaseException) -> str:
    """Return a plugin's exception in words, with the line of the plugin that it came from.

    That is the last line outside the harness and the installed libraries. If the plugin is itself
    installed, it is the first line outside the harness.
    """
    outside_harness = [
        frame for frame in traceback.extract_tb(error.__traceback__) if _is_outside_harness(frame)
    ]
    # A syntax error names its own place.
    if not outside_harness or isinstance(error, SyntaxError):
        return describe(error)

    outside_libraries = [
        frame for frame in outside_harness if "site-packages" not in frame.filename
    ]
    frame = outside_libraries[-1] if outside_libraries else outside_harness[0]
    return f"{describe(error)} ({Path(frame.filename).name}, line {frame.lineno})"


def _is_outside_harness(frame: traceback.FrameSummary) -> bool:
    has_file = not frame.filename.startswith("<")  # unlike <string> or <frozen importlib>
    return has_file and not Path(frame.filename).is_relative_to(HARNESS_FOLDER)
