"""The kinds of plugin, and the hooks by which a plugin offers them. Each hook takes nothing and returns a list."""

import functools
import inspect
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import pluggy

from smbench.registry.kinds import (
    Adaptive,
    Component,
    Format,
    Metric,
    Rules,
    Source,
    Sparsifier,
    Truth,
)

hookimpl = pluggy.HookimplMarker("smbench")


class PluginKind(NamedTuple):
    component: type[Component]
    title: str
    key: str
    """In JSON, and in the name of its hook."""


KINDS = {
    "sparsifier": PluginKind(Sparsifier, "Sparsifiers", "sparsifiers"),
    "adaptive": PluginKind(Adaptive, "Adaptive algorithms", "adaptive"),
    "source": PluginKind(Source, "Sources", "sources"),
    "format": PluginKind(Format, "Formats", "formats"),
    "metric": PluginKind(Metric, "Metrics", "metrics"),
    "truth": PluginKind(Truth, "Truths", "truths"),
    "rules": PluginKind(Rules, "Rules", "rules"),
}
HOOKS = {f"smbench_{kind.key}": kind.component for kind in KINDS.values()}
# pluggy looks for the hooks' specifications among this module's attributes.
globals().update({hook: pluggy.HookspecMarker("smbench")(lambda: None) for hook in HOOKS})


def skipped_by(manager: pluggy.PluginManager, plugin: object) -> SimpleNamespace:
    """The marked callables that pluggy 1.7 passes over, such as one under `functools.cache`, as plain functions."""

    def plain(name: str) -> Callable[[], Any]:
        marked = getattr(plugin, name)
        return functools.wraps(marked)(lambda: marked())

    members = inspect.getmembers_static(plugin)  # which runs no property
    names = [
        name for name, member in members if inspect.getattr_static(member, "smbench_impl", None)
    ]
    return SimpleNamespace(
        **{name: plain(name) for name in names if manager.parse_hookimpl_opts(plugin, name) is None}
    )
