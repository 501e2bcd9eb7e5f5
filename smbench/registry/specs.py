"""Reading and writing SPECs, the texts by which users name a graph or a plugin with its options.

A SPEC is ``name`` or ``name:key=value:key=value``. A value may be a list, as in ``pairs=64,128``.
The SPEC is then a *grid*, and stands for every combination of its values. Here the values stay
text; `Component.parse` gives them their types.
"""

import itertools
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from smbench.base.errors import InputError
from smbench.registry.lists import split_list, warn_of_doubtful_commas
from smbench.registry.parameters import spell

# Only a colon before "key=" starts an option, so paths may hold colons.
_OPTION = re.compile(r":\s*([A-Za-z_][\w-]*)\s*=")
_DELIMITERS = (",", " ", "\t")
"""Values that are taken as they stand, so that an option can name a table's delimiter."""


@dataclass(frozen=True)
class Spec:
    """A SPEC that is no grid."""

    name: str
    """The name of a plugin, or the path of a file."""
    options: Mapping[str, str] = field(default_factory=dict)
    """The text of each option's one value."""

    def __str__(self) -> str:
        return spec_text(self.name, self.options)


def spec_text(name: str, options: Mapping[str, object]) -> str:
    """Return the SPEC with this name and these options."""
    return name + "".join(f":{key}={spell(value)}" for key, value in options.items())


def expand(text: str) -> list[Spec]:
    """Return every combination that a SPEC stands for.

    >>> [str(spec) for spec in expand("kidney:pairs=64,128:seed=1")]
    ['kidney:pairs=64:seed=1', 'kidney:pairs=128:seed=1']
    """
    name, grid = _parse(text)
    for key, values in grid.items():
        # Only a list of two is doubtful, and three values are enough to show that it is longer.
        warn_of_doubtful_commas(key, ",".join(values[:3]))

    combinations = itertools.product(*grid.values())
    return [Spec(name, dict(zip(grid, values, strict=True))) for values in combinations]


def count(text: str) -> int:
    """Return how many combinations a SPEC stands for, without listing them."""
    _, grid = _parse(text)
    return math.prod(map(len, grid.values()))


def single(text: str) -> Spec:
    """Return the one combination that a SPEC stands for. Raise `InputError` if it is a grid."""
    size = count(text)
    if size > 1:
        raise InputError(
            f"{text} is a grid of {size:,}, as a comma separates values, "
            "but only `run` takes a grid"
        )
    return expand(text)[0]


def without_seed(text: str) -> str:
    """Return a SPEC without its option ``seed``."""
    return re.sub(r":seed=\d+", "", text)


def options_of(text: str) -> tuple[str, dict[str, str]]:
    """Return the name and the options of a SPEC that is no grid, without looking for a file."""
    name, options = _split(text)
    return name, dict(options)


def _split(text: str) -> tuple[str, list[tuple[str, str]]]:
    """Return a SPEC's name, and the key and the text of each option, all as they were typed."""
    name, *keys_and_values = _OPTION.split(text)
    return name, list(zip(keys_and_values[0::2], keys_and_values[1::2], strict=True))


def _parse(text: str) -> tuple[str, dict[str, list[str]]]:
    """Return a SPEC's name, and the values of each option.

    If the whole text is the path of a file, it has no options, even if it looks as if it had.
    """
    # Unlike Path.is_file, this does not raise on an overlong name.
    if os.path.isfile(text):  # noqa: PTH113
        return text, {}
    name, options = _split(text)
    if not name.strip():
        raise InputError(f"the SPEC {text!r} has no name")

    grid: dict[str, list[str]] = {}
    for typed_key, values in options:
        key = typed_key.replace("-", "_")
        if key in grid:
            raise InputError(f"{text}: {key} is given twice; for several values write {key}=a,b")
        grid[key] = [values] if values in _DELIMITERS else split_list(key, values.strip())
        if "" in grid[key]:
            raise InputError(f"{text}: a value of {key} is missing")
    return name.strip(), grid
