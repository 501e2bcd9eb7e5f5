"""The registry as users see it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from smbench.registry.discovery import Registry
from smbench.registry.parameters import spell


class Kind(NamedTuple):
    title: str
    key: str
    """In JSON."""


KINDS = {
    "sparsifier": Kind("Sparsifiers", "sparsifiers"),
    "adaptive": Kind("Adaptive algorithms", "adaptive"),
    "source": Kind("Sources", "sources"),
    "format": Kind("Formats", "formats"),
    "metric": Kind("Metrics", "metrics"),
    "truth": Kind("Truths", "truths"),
    "rules": Kind("Rules", "rules"),
}


@dataclass(frozen=True)
class Plugin:
    name: str
    kind: str
    """``sparsifier``, ``adaptive``, ``source``, ``format``, ``metric``, ``truth`` or ``problem/rules``."""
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
                name: {"takes": known.expected, "default": None if known.required else spell(known.default)}
                for name, known in component.parameters.items()
            },
            origin=origin.name,
            builtin=origin.builtin,
            function=component.function,
        )
        for component, origin in registry.origins.items()
    ]
