"""From SPECs, functions and their grids to algorithms, truths and rules with their parameters."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from smbench.base.errors import InputError, unknown
from smbench.registry.built_in import COMPONENTS
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Algorithm, Component, Rules, Sparsifier, Truth
from smbench.registry.parameters import spell
from smbench.registry.specs import expand

_DISPLAY_NAME = re.compile(r":\s*as\s*=")  # a keyword of Python, so no parameter has that name


@dataclass(frozen=True)
class Variants:
    algorithm: Algorithm
    grid: Mapping[str, Sequence[Any]]

    @property
    def name(self) -> str:
        return self.algorithm.name

    def __len__(self) -> int:
        return math.prod(map(len, self.grid.values()))


class Variant(NamedTuple):
    algorithm: Algorithm
    params: dict[str, Any]
    name: str | None = None
    key: str | None = None
    """That under which a dictionary had it."""


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", "function")).strip("<>")


def as_algorithm(item: Any) -> Algorithm:
    if not isinstance(item, Algorithm) and not callable(item):
        raise InputError(f"a sparsifier must be a SPEC, a Sparsifier or a function, not {item!r}")
    return item if isinstance(item, Algorithm) else Sparsifier(name_of(item), item)


def variants_with(algorithm: Algorithm, grid: Mapping[str, Any]) -> Variants:
    if strays := [key for key in grid if key not in algorithm.parameters]:
        raise InputError(
            f"{algorithm.name}: {unknown('parameter', strays[0], algorithm.parameters)}"
        )
    plain = {
        key: values.tolist() if hasattr(values, "tolist") else values
        for key, values in grid.items()
    }
    listed = {
        key: list(own) if isinstance(own, list | tuple | range) else [own]
        for key, own in plain.items()
    }
    if empty := [key for key, values in listed.items() if not values]:
        raise InputError(f"{algorithm.name}: {empty[0]} is an empty list")
    return Variants(algorithm, listed)


def split_name(text: str) -> tuple[str, str | None]:
    """A SPEC, and the display name that ends it. That name may hold commas and colons."""
    spec, *name = _DISPLAY_NAME.split(text, maxsplit=1)
    if name and not name[0].strip():
        raise InputError(f"{text}: the name after as= is missing")
    return spec, name[0].strip() if name else None


def variants_of(item: Any, registry: Registry) -> Iterator[Variant]:
    """A dictionary gives display names."""
    if isinstance(item, Mapping):
        for name, member in item.items():
            for variant in _named(list(variants_of(member, registry)), str(name)):
                yield variant._replace(key=str(name))
    elif isinstance(item, str):
        text, name = split_name(item)
        found = [(registry.find(Algorithm, spec.name), spec.options) for spec in expand(text)]
        yield from _named(
            [Variant(algorithm, algorithm.parse(options)) for algorithm, options in found], name
        )
    elif isinstance(item, Variants):
        for values in itertools.product(*item.grid.values()):
            yield Variant(
                item.algorithm, _checked(item.algorithm, dict(zip(item.grid, values, strict=True)))
            )
    else:
        yield Variant(algorithm := as_algorithm(item), algorithm.parse({}))


def _checked(algorithm: Algorithm, values: dict[str, Any]) -> dict[str, Any]:
    """Numbers and words meet the checks of a SPEC. Other objects pass as they are."""
    known = algorithm.parameters
    plain = {
        key: spell(value) for key, value in values.items() if isinstance(value, int | float | str)
    }
    return values | {
        key: known[key].parse(text)
        for key, text in plain.items()
        if known[key].annotation is not Any
    }


def _named(variants: list[Variant], name: str | None) -> list[Variant]:
    """In a grid, each name gains the parameters that vary."""
    varied = [
        key
        for key in variants[0].params
        if len({spell(variant.params.get(key)) for variant in variants}) > 1
    ]
    endings = (
        ", ".join(f"{key}={spell(variant.params.get(key))}" for key in varied)
        for variant in variants
    )
    return [
        variant._replace(name=f"{name} ({ending})" if ending else name) if name else variant
        for variant, ending in zip(variants, endings, strict=True)
    ]


def name_without(name: str, params: Mapping[str, Any]) -> str | None:
    """Take some parameters out of the ending that a display name gained in a grid, as in ``Ours (rounds=2)``.

    Return ``None`` if the name lacks one of them, as it then belongs to that one variant.
    """
    if not params:
        return name
    stem, _, ending = name.rpartition(" (")
    parts = ending.removesuffix(")").split(", ")
    dropped = {f"{key}={spell(value)}" for key, value in params.items()}
    if not stem or not dropped.issubset(parts):
        return None
    kept = [part for part in parts if part not in dropped]
    return f"{stem} ({', '.join(kept)})" if kept else stem


def parts_of(
    kind: type[Truth | Rules], items: Iterable[Any], registry: Registry
) -> list[tuple[Component, dict[str, Any]]]:
    """The truths, or the rules, that some SPECs and functions stand for."""
    found = [pair for item in items for pair in _parts_named(kind, item, registry)]
    if len({part.name for part, _ in found}) < len(
        {(part.name, part.function) for part, _ in found}
    ):
        raise InputError(
            f"two of the {kind.kind} have the same name; wrap one in {kind.__name__}(name, ...)"
        )
    return [(part, part.parse(options)) for part, options in found]


def _parts_named(
    kind: type[Truth | Rules], item: Any, registry: Registry
) -> list[tuple[Component, Mapping[str, str]]]:
    if isinstance(item, str):
        return [(registry.find(kind, spec.name), spec.options) for spec in expand(item)]
    if not isinstance(item, kind) and not callable(item):
        raise InputError(
            f"the {kind.kind} must be a SPEC, a {kind.__name__} or a function, not {item!r}"
        )
    part = item if isinstance(item, kind) else kind(name_of(item), item)
    if any(own.name == part.name for own in COMPONENTS if isinstance(own, kind)):
        raise InputError(
            f"the name {part.name!r} is taken; wrap the function in {kind.__name__}(name, ...)"
        )
    return [(part, {})]
