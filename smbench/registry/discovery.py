"""Finding plugins. One that is broken is named in a warning, and the others still load."""

import hashlib
import importlib.metadata
import logging
import math
import sys
import time
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import pluggy

from smbench.base.errors import InputError, describe, unknown
from smbench.files.inputs import record_input
from smbench.registry import built_in, hooks
from smbench.registry.kinds import Adaptive, Algorithm, Component, Format, Metric, Rules, Source, Sparsifier, Truth

log = logging.getLogger("smbench")
Kind = TypeVar("Kind", bound=Component)

_FILE_PREFIX = "smbench_file_"
_HARNESS = Path(__file__).parents[1]
_first_loaded: dict[Path | None, float] = {}
_HOOKS: dict[str, type[Component]] = {
    "smbench_sparsifiers": Sparsifier,
    "smbench_adaptive": Adaptive,
    "smbench_sources": Source,
    "smbench_formats": Format,
    "smbench_metrics": Metric,
    "smbench_truths": Truth,
    "smbench_rules": Rules,
}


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


class Registry:
    """The components of the installed plugins, and of the given plugin files."""

    def __init__(self, files: Iterable[str | Path] = (), *, quiet: bool = False) -> None:
        self.origins = dict.fromkeys(built_in.COMPONENTS, Origin("smbench", builtin=True))
        self.warnings: list[str] = []
        entry_points = importlib.metadata.entry_points(group="smbench")
        for point in sorted(entry_points, key=lambda point: (_package(point) != "smbench", point.name)):
            version = point.dist.version if point.dist else ""
            self._load(point.load, Origin(_package(point), version, builtin=_package(point) == "smbench"))
        for path in dict.fromkeys(Path(file).resolve() for file in files):
            if not path.is_file():
                raise InputError(f"{path}: no such plugin file")
            record_input(path)
            self._load(partial(import_file, path), Origin(path.name, is_file=True))
        if not quiet:
            for warning in self.warnings:
                log.warning("%s", warning)

    def all(self, kind: type[Kind]) -> dict[str, Kind]:
        return {component.name: component for component in self.origins if isinstance(component, kind)}

    def find(self, kind: type[Kind], name: str) -> Kind:
        known = self.all(kind)
        if name in known:
            return known[name]
        if name.partition(":")[0] in known:
            raise InputError(f"{name}: parameters are written {name.partition(':')[0]}:key=value")
        raise InputError(unknown("sparsifier" if kind is Algorithm else kind.kind, name, known))

    def _load(self, importer: Callable[[], Any], origin: Origin) -> None:
        try:
            module = importer()
            offered = self._call_hooks(module, origin.name)
        except (Exception, SystemExit) as error:
            self.warnings.append(f"plugin {origin.name} is broken and was skipped: {describe_with_place(error)}")
            return
        file = Path(module.__file__) if getattr(module, "__file__", None) else None
        origin = replace(origin, module_file=file, first_loaded=_first_loaded.setdefault(file, time.time()))
        for component in offered:
            family = Algorithm if isinstance(component, Algorithm) else type(component)
            if rival := self.all(family).get(component.name):
                self.warnings.append(
                    f"name clash: {origin.name} and {self.origins[rival].name} both offer "
                    f"{component.name!r}; keeping that of {self.origins[rival].name}"
                )
            else:
                self.origins[component] = origin

    def _call_hooks(self, module: Any, name: str) -> list[Component]:
        manager = pluggy.PluginManager("smbench")  # one each, so that a failure has one owner
        manager.add_hookspecs(hooks)
        manager.register(module, name)
        implemented = {caller.name for caller in manager.get_hookcallers(module) or ()}
        complaints = [unknown("hook", hook, _HOOKS) for hook in sorted(implemented - set(_HOOKS))]
        unmarked = [hook for hook in _HOOKS if hasattr(module, hook) and hook not in implemented]
        complaints += [f"{hook} is not marked with @smbench.hookimpl" for hook in unmarked]
        if not implemented and not complaints:
            complaints.append(f"it implements none of the hooks {', '.join(_HOOKS)}")
        self.warnings += [f"plugin {name}: {complaint}" for complaint in complaints]
        offered = []
        for hook, kind in _HOOKS.items():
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
        if not frame.filename.startswith("<") and not Path(frame.filename).is_relative_to(_HARNESS)
    ]
    own = [frame for frame in frames if "site-packages" not in frame.filename] or frames[:1]
    if not own or isinstance(error, SyntaxError):  # which names its own place
        return describe(error)
    return f"{describe(error)} ({Path(own[-1].filename).name}, line {own[-1].lineno})"


def _package(point: importlib.metadata.EntryPoint) -> str:
    return point.dist.name if point.dist else point.name


def imported_files() -> dict[str, Path]:
    """The plugin files that this process has imported, by the names of their modules."""
    modules = list(sys.modules.items())
    return {name: Path(str(module.__file__)) for name, module in modules if name.startswith(_FILE_PREFIX)}


def import_file(path: Path) -> ModuleType:
    name = f"{_FILE_PREFIX}{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module  # dataclasses and pickle look for it there
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for helper modules beside it
    # Compiled from source: cached bytecode is trusted by size and whole seconds, and misses a quick edit.
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module
