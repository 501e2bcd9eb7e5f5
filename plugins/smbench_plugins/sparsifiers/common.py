"""The types and small helpers that most of the built-in algorithms use."""

import itertools
from collections.abc import Iterable
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Gt, Le, Lt
from numpy.typing import NDArray

from smbench import Graph, Limits

Edges = NDArray[np.integer[Any]]
"""Edge ids. In a pool, the edges are called arcs."""
Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Bools = NDArray[np.bool_]

# The types of parameters. smbench checks a user's value against the bounds in the annotation.
Count = Annotated[int, Ge(1)]
Effort = Annotated[float, Gt(0), Le(1000)]
Epsilon = Annotated[float, Gt(0), Lt(1)]
Ties = Literal["random", "fixed"]


def no_edges() -> Edges:
    """Return an empty plan."""
    return np.empty(0, np.int64)


def each_round(rounds: int | None) -> Iterable[int]:
    """Return the numbers 0, 1, 2... below ``rounds``, or without end if that is None."""
    return itertools.count() if rounds is None else range(rounds)


def can_add_weight(graph: Graph) -> Bools:
    """Return a mask of the edges that weigh something and have a chance of existing."""
    return graph.weight * graph.p_realized > 0


def all_fit(graph: Graph, limits: Limits, edges: Edges) -> bool:
    """Return whether the limits allow all these edges together."""
    return len(limits.take(graph, edges)) == len(edges)
