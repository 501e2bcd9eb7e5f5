"""The registry as users see it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from smbench.registry.discovery import Registry
from smbench.registry.parameters import spell


@dataclass(frozen=True)
class Plugin:
    name: str
    kind: str
    """``sparsifier``, ``adaptive``, ``source``, ``format``, ``metric``, ``truth`` or ``rules``."""
    summary: str
    help: str
    parameters: dict[str, dict[str, str | None]]
    """By name: what it ``takes``, and its ``default`` as written in a SPEC, or ``None`` if it is required."""
    origin: str
    builtin: bool
    function: Callable[..., Any] = field(repr=False)


def catalogue(registry: Registry) -> list[Plugin]:
    return [
        Plugin(
            name=component.name,
            kind=component.kind.split()[0],
            summary=component.summary,
            help=component.help,
            parameters={
                name: {
                    "takes": known.expected,
                    "default": None if known.required else spell(known.default),
                }
                for name, known in component.parameters.items()
            },
            origin=origin.name,
            builtin=origin.builtin,
            function=component.function,
        )
        for component, origin in registry.origins.items()
    ]
