"""The registry as users see it: a plain record for each component, for `smbench.plugins`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from smbench.registry.discovery import Origin, Registry
from smbench.registry.kinds import Component
from smbench.registry.parameters import spell


@dataclass(frozen=True)
class Plugin:
    """The description of one algorithm, source, format, metric, truth or set of rules.

    Example:
        >>> import smbench
        >>> greedy = next(plugin for plugin in smbench.plugins() if plugin.name == "greedy")
        >>> greedy.kind, greedy.origin, greedy.builtin
        ('sparsifier', 'smbench', True)
    """

    name: str
    """The name by which a SPEC asks for it."""
    kind: str
    """``sparsifier``, ``adaptive``, ``source``, ``format``, ``metric``, ``truth`` or ``rules``."""
    summary: str
    """The first paragraph of `help`, on one line."""
    help: str
    """The docstring of its function."""
    parameters: dict[str, dict[str, str | None]]
    """For each parameter, what it ``takes`` and its ``default``.

    The default is written as in a SPEC. It is ``None`` if the parameter is required.
    """
    origin: str
    """The name of the distribution or of the plugin file that offers it."""
    builtin: bool
    """Whether it comes with smbench."""
    function: Callable[..., Any] = field(repr=False)
    """The function that does its work."""


def catalogue(registry: Registry) -> list[Plugin]:
    """Return a description of each component in the registry, in the order of loading."""
    return [_describe(component, origin) for component, origin in registry.origins.items()]


def _describe(component: Component, origin: Origin) -> Plugin:
    parameters = {}
    for name, parameter in component.parameters.items():
        default = None if parameter.required else spell(parameter.default)
        parameters[name] = {"takes": parameter.expected, "default": default}

    return Plugin(
        name=component.name,
        kind=component.kind.split()[0],  # "adaptive algorithm" becomes "adaptive"
        summary=component.summary,
        help=component.help,
        parameters=parameters,
        origin=origin.name,
        builtin=origin.builtin,
        function=component.function,
    )
