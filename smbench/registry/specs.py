"""SPECs: ``name`` or ``name:key=value:key=value``, where commas in a value make a grid."""

import itertools
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from smbench.base.errors import InputError
from smbench.registry.lists import doubt_commas, split_list
from smbench.registry.parameters import spell

# Only a colon before "key=" starts an option, so paths may hold colons.
_OPTION = re.compile(r":\s*([A-Za-z_][\w-]*)\s*=")


@dataclass(frozen=True)
class Spec:
    name: str
    options: Mapping[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return spec_text(self.name, self.options)


def spec_text(name: str, options: Mapping[str, object]) -> str:
    return "".join([name, *(f":{key}={spell(value)}" for key, value in options.items())])


def expand(text: str) -> list[Spec]:
    """Every combination that a SPEC stands for.

    >>> [str(spec) for spec in expand("kidney:pairs=64,128:seed=1")]
    ['kidney:pairs=64:seed=1', 'kidney:pairs=128:seed=1']
    """
    name, grid = _parse(text)
    for key, values in grid.items():
        doubt_commas(key, ",".join(values[:3]))
    return [
        Spec(name, dict(zip(grid, choice, strict=True)))
        for choice in itertools.product(*grid.values())
    ]


def count(text: str) -> int:
    """How many combinations a SPEC stands for, without listing them."""
    return math.prod(map(len, _parse(text)[1].values()))


def _parse(text: str) -> tuple[str, dict[str, list[str]]]:
    if os.path.isfile(text):  # noqa: PTH113 - unlike Path.is_file, it does not raise on an overlong name
        return text, {}
    name, *rest = _OPTION.split(text)
    if not name.strip():
        raise InputError(f"the SPEC {text!r} has no name")
    grid: dict[str, list[str]] = {}
    for key, values in zip(rest[0::2], rest[1::2], strict=True):
        key = key.replace("-", "_")
        if key in grid:
            raise InputError(f"{text}: {key} is given twice; for several values write {key}=a,b")
        grid[key] = [values] if values in (",", " ", "\t") else split_list(key, values.strip())
        if "" in grid[key]:
            raise InputError(f"{text}: a value of {key} is missing")
    return name.strip(), grid


def single(text: str) -> Spec:
    if (size := count(text)) > 1:
        raise InputError(
            f"{text} is a grid of {size:,}, as a comma separates values, but only `run` takes a grid"
        )
    return expand(text)[0]


def without_seed(text: str) -> str:
    return re.sub(r":seed=\d+", "", text)


def options_of(text: str) -> tuple[str, dict[str, str]]:
    """The name and the options of a SPEC that is no grid, without looking for a file."""
    name, *rest = _OPTION.split(text)
    return name, dict(zip(rest[0::2], rest[1::2], strict=True))
