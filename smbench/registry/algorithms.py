"""Turning what a user names in a study into components with their parameters.

A user may name an algorithm by a SPEC such as ``iterated:rounds=2,4`` or ``./mine:alpha=1``, by a
function, or by the result of `smbench.variants`. Each may stand for a *grid*: every combination of
some values of the parameters. One combination is a `Variant`, and `variants_of` lists them. A
variant may also have a *display name*, which reports show in place of its SPEC. `parts_of` lists
truths and rules in the same way.
"""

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
from smbench.registry.programs.finding import (
    may_be_program,
    params_of,
    program_specs,
    with_kind_for,
)
from smbench.registry.specs import Spec, expand, options_of, single

_DISPLAY_NAME = re.compile(r":\s*as\s*=")  # no parameter can be named `as`, a Python keyword


@dataclass(frozen=True)
class Variants:
    """An algorithm with a grid of values for its parameters. Its length is that of the grid.

    Example:
        >>> import smbench
        >>> def first(graph, limits, rng, *, skip: int = 0):
        ...     return limits.take(graph, range(skip, graph.m))
        >>> grid = smbench.variants(first, skip=[0, 5, 10])
        >>> grid.name, len(grid)
        ('first', 3)
    """

    algorithm: Algorithm
    """The sparsifier or the adaptive algorithm."""
    grid: Mapping[str, Sequence[Any]]
    """The values to try, by parameter. A study runs every combination of them."""

    @property
    def name(self) -> str:
        """The name of the algorithm."""
        return self.algorithm.name

    def __len__(self) -> int:
        return math.prod(map(len, self.grid.values()))


class Variant(NamedTuple):
    """An algorithm with one value for each of the parameters that the user set."""

    algorithm: Algorithm
    params: dict[str, Any]
    name: str | None = None
    """Its display name, if the user gave one."""
    key: str | None = None
    """The key under which the user's dictionary of algorithms had it, if there was one."""


def name_of(function: Any) -> str:
    """Return a name for the component of a bare function. A lambda is called ``lambda``."""
    return str(getattr(function, "__name__", "function")).strip("<>")


def as_algorithm(item: Any) -> Algorithm:
    """Return an algorithm as it is, and a bare function as a `Sparsifier`."""
    if isinstance(item, Algorithm):
        return item
    if not callable(item):
        raise InputError(f"a sparsifier must be a SPEC, a Sparsifier or a function, not {item!r}")
    try:
        return Sparsifier(name_of(item), item)
    except InputError as error:
        advice = "wrap an adaptive algorithm in smbench.Adaptive, and a policy in smbench.policy"
        raise InputError(f"{error}; {advice}") from None


def variants_with(algorithm: Algorithm, grid: Mapping[str, Any]) -> Variants:
    """Return an algorithm with a checked ``grid``, which has each parameter's value or values."""
    for key in grid:
        if key not in algorithm.parameters:
            raise InputError(f"{algorithm.name}: {unknown('parameter', key, algorithm.parameters)}")

    lists = {key: _as_list(values) for key, values in grid.items()}
    for key, values in lists.items():
        if not values:
            raise InputError(f"{algorithm.name}: {key} is an empty list")
    return Variants(algorithm, lists)


def _as_list(values: Any) -> list[Any]:
    """Return the values in a list, a tuple, a range or an array. Anything else is one value."""
    if hasattr(values, "tolist"):
        values = values.tolist()
    return list(values) if isinstance(values, list | tuple | range) else [values]


def split_name(text: str) -> tuple[str, str | None]:
    """Return a SPEC without its display name, and that name or ``None``.

    The name follows ``:as=`` and runs to the end, so it may hold commas and colons.
    """
    parts = _DISPLAY_NAME.split(text, maxsplit=1)
    if len(parts) == 1:
        return text, None
    spec, name = parts
    if not name.strip():
        raise InputError(f"{text}: the name after as= is missing")
    return spec, name.strip()


def variants_of(item: Any, registry: Registry) -> Iterator[Variant]:
    """Yield the variants that one entry in a study's list of algorithms stands for.

    ``item`` is a SPEC, a `Variants`, an algorithm or a function. It may also be a dictionary of
    those, whose keys are display names.
    """
    if isinstance(item, Mapping):
        for key, member in item.items():
            variants = list(variants_of(member, registry))
            for variant in _with_display_names(variants, str(key)):
                yield variant._replace(key=str(key))
    elif isinstance(item, str):
        yield from _variants_of_spec(item, registry)
    elif isinstance(item, Variants):
        for combination in itertools.product(*item.grid.values()):
            params = dict(zip(item.grid, combination, strict=True))
            yield Variant(item.algorithm, _checked_params(item.algorithm, params))
    else:
        algorithm = as_algorithm(item)
        yield Variant(algorithm, algorithm.parse({}))


def single_variant(text: str, registry: Registry) -> Variant:
    """Return the algorithm and the parameters of a SPEC. Raise `InputError` if it is a grid."""
    single(text)
    (variant,) = _variants_of_spec(text, registry)
    return variant


def names_a_program(name: str, registry: Registry) -> bool:
    """Return whether the name in a SPEC is a path. A plugin outranks a file of the same name."""
    return name not in registry.all(Algorithm) and may_be_program(name, registry.folder)


def _variants_of_spec(text: str, registry: Registry) -> list[Variant]:
    spec_text, display_name = split_name(text)
    name = options_of(spec_text)[0].strip()
    if names_a_program(name, registry):
        program = registry.program(name)
        all_params = [params_of(name, spec.options) for spec in program_specs(spec_text)]
        variants = [Variant(with_kind_for(program, params), params) for params in all_params]
    else:
        specs = expand(spec_text)
        algorithm = registry.find(Algorithm, specs[0].name)
        variants = [Variant(algorithm, algorithm.parse(spec.options)) for spec in specs]
    return _with_display_names(variants, display_name)


def _checked_params(algorithm: Algorithm, params: dict[str, Any]) -> dict[str, Any]:
    """Return values from Python, with numbers and texts checked and converted as in a SPEC.

    Other objects pass as they are, and so does any value of a parameter whose type is not known.
    """
    checked = dict(params)
    for key, value in params.items():
        if not isinstance(value, int | float | str):
            continue
        parameter = algorithm.parameters[key]
        if parameter.annotation is not Any:
            checked[key] = parameter.parse(spell(value))
    return checked


def _with_display_names(variants: list[Variant], name: str | None) -> list[Variant]:
    """Give the variants of one grid a display ``name``, if there is one.

    To tell them apart, each name ends in the parameters that vary, as in ``Ours (rounds=2)``.
    """
    varying = []
    for key in variants[0].params:
        spellings = {spell(variant.params.get(key)) for variant in variants}
        if len(spellings) > 1:
            varying.append(key)
    if not name:
        return variants

    named = []
    for variant in variants:
        ending = ", ".join(f"{key}={spell(variant.params.get(key))}" for key in varying)
        full_name = f"{name} ({ending})" if ending else name
        named.append(variant._replace(name=full_name))
    return named


def name_without(name: str, params: Mapping[str, Any]) -> str | None:
    """Return a display name such as ``Ours (rounds=2)`` without some parameters of its ending.

    Without ``{"rounds": 2}``, that name is ``Ours``. Return ``None`` if the ending lacks one of the
    ``params``, as the user then gave the name to that one variant, and not to a grid.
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
    """Return the truths, or the rules, that some SPECs and functions stand for, with parameters.

    They are called *parts* because each is a part of a `Problem`.
    """
    with_options = []
    for item in items:
        with_options += _parts_named(kind, item, registry)

    names = {part.name for part, _ in with_options}
    named_functions = {(part.name, part.function) for part, _ in with_options}
    if len(names) < len(named_functions):
        raise InputError(
            f"two of the {kind.kind} have the same name; wrap one in {kind.__name__}(name, ...)"
        )
    return [(part, part.parse(options)) for part, options in with_options]


def _parts_named(
    kind: type[Truth | Rules], item: Any, registry: Registry
) -> list[tuple[Component, Mapping[str, str]]]:
    """Return the parts that one SPEC, component or function stands for, with options as text."""
    if isinstance(item, str):
        specs = expand(item)
        named = registry.find(kind, specs[0].name)
        _refuse_commas_between_criteria(named, specs)
        return [(named, spec.options) for spec in specs]
    if not isinstance(item, kind) and not callable(item):
        raise InputError(
            f"the {kind.kind} must be a SPEC, a {kind.__name__} or a function, not {item!r}"
        )

    part = item if isinstance(item, kind) else kind(name_of(item), item)
    reserved_names = {component.name for component in COMPONENTS if isinstance(component, kind)}
    if part.name in reserved_names:
        raise InputError(
            f"the name {part.name!r} is taken; wrap the function in {kind.__name__}(name, ...)"
        )
    return [(part, {})]


def _refuse_commas_between_criteria(part: Component, grid: list[Spec]) -> None:
    """Refuse a grid over a text that may list criteria, such as ``ranked:by=transplants,weight``.

    It would compare rules of one criterion each, where the user most likely meant both in turn.
    """
    if not isinstance(part, Rules) or part.criteria is None:
        return
    for key in grid[0].options:
        values = list(dict.fromkeys(spec.options[key] for spec in grid))
        takes_text = key in part.parameters and part.parameters[key].annotation is str
        if takes_text and len(values) > 1:
            raise InputError(
                f"{part.name}: a comma would make a grid of separate rules, so join criteria "
                f"with +, as in {part.name}:{key}={'+'.join(values)}; "
                "to compare rules in `run`, repeat --rules"
            )
