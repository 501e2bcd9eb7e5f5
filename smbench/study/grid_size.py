"""Counting the cells of a study."""

import math
import os
from collections.abc import Mapping
from typing import Any

from smbench.base.errors import InputError
from smbench.registry.algorithms import Variants, split_name
from smbench.registry.specs import count
from smbench.study.study import DEFAULT_DEGREES, Study

_LINE_UPS = ("commit-greedy", "commit-fewest", "commit-prices"), ("algorithm1", "edcs", "greedy")
MAX_CELLS = 1_000_000  # listing them takes about a gigabyte


def grid_size(items: tuple[Any, ...]) -> int:
    """How many things some SPECs and objects stand for."""

    def size(item: Any) -> int:
        if isinstance(item, str | os.PathLike):
            return count(split_name(os.fspath(item))[0])
        if isinstance(item, Mapping):
            return grid_size(tuple(item.values()))
        return len(item) if isinstance(item, Variants) else 1

    return sum(map(size, items))


def _check_size(study: Study) -> None:
    limits = list(map(len, study.given_limits.values())) or [1]
    budgets = (sum(limits) if study.separately else math.prod(limits)) * (len(study.target) or 1)
    sizes = {
        "graphs": grid_size(study.graphs),
        "sparsifiers": grid_size(study.algorithms) or len(_LINE_UPS[0]),
        "probabilities": (len(study.pv) or 1) * (len(study.pe) or 1),
        "truths and rules": grid_size(study.all_truths) * grid_size(study.all_rules),
        "caps": (len(study.cycles) or 1) * (len(study.chains) or 1),
        "budgets": budgets if study.given_limits or study.target else len(DEFAULT_DEGREES),
    }
    if (cells := math.prod(sizes.values())) > MAX_CELLS:
        factors = " × ".join(f"{size:,} {name}" for name, size in sizes.items() if size > 1)
        raise InputError(
            f"the grid has {cells:,} rows ({factors}), over the limit of {MAX_CELLS:,}; split the study"
        )
