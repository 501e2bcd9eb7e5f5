"""Counting the cells of a study from its settings alone, so that a huge one is refused at once.

A few short ranges can multiply to more cells than fit in memory. So `Grid` calls `check_size`
before it loads or lists anything. The count is rough: a pattern of files counts as one graph.
"""

import math
import os
from collections.abc import Mapping
from typing import Any

from smbench.base.errors import InputError
from smbench.registry.algorithms import Variants, split_name
from smbench.registry.specs import count
from smbench.study.study import DEFAULT_ALGORITHMS, DEFAULT_DEGREES, Study

MAX_CELLS = 1_000_000
"""Listing this many cells takes about a gigabyte."""


def grid_size(items: tuple[Any, ...]) -> int:
    """Return how many graphs, algorithms or other things some SPECs and objects stand for."""
    return sum(_size_of(item) for item in items)


def _size_of(item: Any) -> int:
    if isinstance(item, str | os.PathLike):
        spec, _ = split_name(os.fspath(item))
        return count(spec)
    if isinstance(item, Mapping):
        return grid_size(tuple(item.values()))
    if isinstance(item, Variants):
        return len(item)
    return 1


def check_size(study: Study) -> None:
    """Raise `InputError` if a study has more than `MAX_CELLS` cells."""
    factors = {
        "graphs": grid_size(study.graphs),
        "sparsifiers": grid_size(study.algorithms) or len(DEFAULT_ALGORITHMS[0]),
        "probabilities": _choices(study.pv) * _choices(study.pe),
        "truths and rules": grid_size(study.all_truths) * grid_size(study.all_rules),
        "caps": _choices(study.cycles) * _choices(study.chains),
        "runs and expiries": _choices(study.runs) * _choices(study.expiry),
        "budgets": _count_limits_and_targets(study),
    }
    cells = math.prod(factors.values())
    if cells > MAX_CELLS:
        product = " × ".join(f"{size:,} {name}" for name, size in factors.items() if size > 1)
        raise InputError(
            f"the grid has {cells:,} rows ({product}), over the limit of {MAX_CELLS:,}; "
            "split the study"
        )


def _choices(values: tuple[Any, ...]) -> int:
    """Return how many choices a setting gives. With no value, its default is the one choice."""
    return len(values) or 1


def _count_limits_and_targets(study: Study) -> int:
    """Return how many combinations of limits and targets each algorithm is measured under."""
    if not study.given_limits and not study.target:
        return len(DEFAULT_DEGREES)
    counts = [len(values) for values in study.given_limits.values()] or [1]
    limits = sum(counts) if study.separately else math.prod(counts)
    return limits * _choices(study.target)
