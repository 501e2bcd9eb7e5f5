"""A cache for what an adaptive algorithm prepares before its first test.

smbench calls an adaptive algorithm anew in every trial, with the same limits and a copy of the same
graph. Work that depends only on those two need be done only once.
"""

from collections.abc import Callable, Hashable
from typing import TypeVar

import numpy as np

from smbench import Graph, Limits

Result = TypeVar("Result")


def cached_between_trials(
    prepare: Callable[[Graph, Limits], Result],
) -> Callable[[Graph, Limits], Result]:
    """Wrap a function so that it remembers its last result.

    The result is kept in this process until a call has another graph, other costs or other limits.
    All trials get the same object, so a caller that wants to change it must copy it first.
    """
    cache: dict[Hashable, Result] = {}

    def prepare_once(graph: Graph, limits: Limits) -> Result:
        key = graph.digest, limits, _costs_from_columns(graph, limits)
        result = cache.get(key)
        if result is None:
            cache.clear()
            result = prepare(graph, limits)
            cache[key] = result
        return result

    return prepare_once


def _costs_from_columns(graph: Graph, limits: Limits) -> bytes:
    """Return all costs as bytes if any come from a column of the graph, and else no bytes.

    The key needs them, because a graph's digest leaves out its columns, and the limits hold only
    the columns' names.
    """
    names_a_column = isinstance(limits.edge_cost, str) or isinstance(limits.vertex_cost, str)
    if not names_a_column:
        return b""
    return np.concatenate(limits.costs(graph)).tobytes()
