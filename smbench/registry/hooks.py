"""The hooks by which a plugin offers its functions to smbench.

A plugin is a module that implements some of the hooks below, and marks each with `hookimpl`. A hook
takes no arguments and returns a list of *components*, such as sparsifiers, whose classes are in
`kinds.py`. `discovery.py` calls the hooks, through the library pluggy, whenever a `Registry` is
made.

Each component wraps a function. In the signatures below, ``*, ...`` stands for any keyword-only
parameters of the author's choice, which users set in a SPEC.

To add a hook, follow "A new kind of plugin" in ``CONTRIBUTING.md``.
"""

# mypy: disable-error-code="empty-body"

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

hookspec = pluggy.HookspecMarker("smbench")
"""The decorator that declares a hook to pluggy. The function needs no body, as it is not called."""

hookimpl = pluggy.HookimplMarker("smbench")
"""The decorator that marks a function of a plugin as one of smbench's hooks.

The function's name says which hook it is: ``smbench_sparsifiers``, ``smbench_adaptive``,
``smbench_sources``, ``smbench_formats``, ``smbench_metrics``, ``smbench_truths`` or
``smbench_rules``. It takes no arguments, and returns a list of components of that kind::

    @smbench.hookimpl
    def smbench_sparsifiers():
        return [smbench.Sparsifier("heaviest", heaviest)]

A marked function with any other name gets a warning. To implement a hook that only some releases of
smbench have, write ``@smbench.hookimpl(optionalhook=True)``.
"""


@hookspec
def smbench_sparsifiers() -> list[Sparsifier]:
    """Return the plugin's sparsifiers, which choose all their tests at once.

    Each wraps ``function(graph, limits, rng, *, ...)``. That returns the ids of the edges to test,
    keeps to the limits, and draws random numbers only from ``rng``. Users name it with ``-s``.
    """


@hookspec
def smbench_adaptive() -> list[Adaptive]:
    """Return the plugin's adaptive algorithms, which see outcomes before they choose more tests.

    Each wraps ``function(graph, limits, rng, oracle, *, ...)``. That tests edges through the
    `Oracle`, and returns nothing. Users name it with ``-s``, so no sparsifier may share its name.
    """


@hookspec
def smbench_sources() -> list[Source]:
    """Return the plugin's sources of graphs.

    Each wraps ``function(rng, *, ...)``. That returns a graph of smbench, networkx or igraph, and
    the same one for the same ``rng``. Users name it with ``-g``.
    """


@hookspec
def smbench_formats() -> list[Format]:
    """Return the plugin's file formats.

    Each wraps ``function(file, *, ...)``. That returns the graph in an `InputFile`, or raises
    `InputError`. It is chosen by the file's ending or contents, or by the option ``:format=``.
    """


@hookspec
def smbench_metrics() -> list[Metric]:
    """Return the plugin's metrics, which add a number to each row.

    Each wraps ``function(graph, edges)``, which returns a finite number for the tested edges. A
    study that loads a plugin file reports all of that file's metrics without being asked. A metric
    of an installed package is reported only if the user names it with ``--metric``.
    """


@hookspec
def smbench_truths() -> list[Truth]:
    """Return the plugin's truths, which say how vertices and edges really fail.

    Each wraps ``function(graph, rng, *, ...)``. That returns the graph with its true chances, or a
    function that draws such a graph for one trial. Users name it with ``--truth``.
    """


@hookspec
def smbench_rules() -> list[Rules]:
    """Return the plugin's rules, which say what is matched after the tests.

    Each wraps ``function(graph, tests, passed, *, ...)``. ``tests`` has the ids of the tested
    edges, and ``passed`` has a boolean for each of those. The function returns the ids of the
    matched edges, and may not be random. Users name it with ``--rules``.
    """


class PluginKind(NamedTuple):
    """One kind of component, with the names by which it is shown."""

    component: type[Component]
    """The class of what its hook returns."""
    title: str
    """Its heading in the output of ``smbench plugins``."""
    key: str
    """Its key in JSON, and the end of its hook's name: ``truths`` for ``smbench_truths``."""


KINDS = {
    "sparsifier": PluginKind(Sparsifier, "Sparsifiers", "sparsifiers"),
    "adaptive": PluginKind(Adaptive, "Adaptive algorithms", "adaptive"),
    "source": PluginKind(Source, "Sources", "sources"),
    "format": PluginKind(Format, "Formats", "formats"),
    "metric": PluginKind(Metric, "Metrics", "metrics"),
    "truth": PluginKind(Truth, "Truths", "truths"),
    "rules": PluginKind(Rules, "Rules", "rules"),
}
"""Every kind of component, in the order in which ``smbench plugins`` lists them.

Each needs a hook above. The keys are the values of `Plugin.kind` in `catalogue.py`, by which
`reports/plugin_views.py` sorts components under their headings.
"""
HOOKS = {f"smbench_{kind.key}": kind.component for kind in KINDS.values()}
"""By the name of each hook, the class of what it returns."""


def overlooked_hooks(manager: pluggy.PluginManager, plugin: object) -> SimpleNamespace:
    """Return the marked hooks of a plugin that pluggy passes over, in a form that it accepts.

    pluggy 1.7 ignores a callable that is no plain function, such as one under `functools.cache`.
    So `offered_by`, in `discovery.py`, registers this result beside the plugin's module.
    """
    overlooked = {}
    # The static look-ups run no property of the plugin or of its members.
    for name, member in inspect.getmembers_static(plugin):
        # `hookimpl` marks a function by giving it this attribute, which holds the hook's options.
        mark = inspect.getattr_static(member, "smbench_impl", None)
        # pluggy's method returns None for a member that it does not take for a hook.
        if mark and manager.parse_hookimpl_opts(plugin, name) is None:
            overlooked[name] = _as_plain_function(getattr(plugin, name))
    return SimpleNamespace(**overlooked)


def _as_plain_function(marked: Callable[[], Any]) -> Callable[[], Any]:
    """Return a function that calls ``marked``, and carries its mark."""

    @functools.wraps(marked)  # copies the attributes, among which is the mark
    def call_marked() -> Any:
        return marked()

    return call_marked
