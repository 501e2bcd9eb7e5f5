"""Checking a list of edge ids."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smbench.base.errors import InputError

_FROM_PAIRS = "graph.edge_ids(pairs) finds the ids of pairs of vertices"


def edge_ids(graph: Any, edges: Any) -> NDArray[np.int64]:
    """Check that something is a flat collection of the graph's edge ids, and return it as an array."""
    if not isinstance(edges, np.ndarray | list | range) and (fault := _why_not_ids(edges)):
        raise InputError(f"expected edge ids, not {fault}")
    items = edges if isinstance(edges, np.ndarray) else list(edges)
    try:
        ids = np.asarray(items)
    except ValueError:
        raise InputError(
            f"expected a flat list of edge ids, not nested lists; {_FROM_PAIRS}"
        ) from None
    if ids.size == 0:
        return np.empty(0, np.int64)
    if ids.dtype == bool:
        raise InputError("expected edge ids, not a mask; convert it with numpy.flatnonzero")
    if ids.ndim != 1:
        raise InputError(
            f"expected a flat list of edge ids, not an array of shape {ids.shape}; {_FROM_PAIRS}"
        )
    if ids.dtype.kind not in "iu":
        raise InputError(f"edge ids must be integers, not {ids.dtype.name}")
    if ids.min() < 0 or ids.max() >= graph.m:
        stray = ids[(ids < 0) | (ids >= graph.m)][0]
        raise InputError(
            f"edge id {stray} is not in the graph, which has {graph.m:,} edges numbered from 0"
        )
    return ids.astype(np.int64, copy=False)


def _why_not_ids(value: Any) -> str | None:
    """Iterating over a graph, a dictionary of mates or a data frame gives numbers too, but not those of edges."""
    kind = type(value).__name__
    libraries = {base.__module__.partition(".")[0] for base in type(value).__mro__}
    if libraries & {"networkx", "igraph"} or "smbench.model.graph" in {
        base.__module__ for base in type(value).__mro__
    }:
        return f"a graph or a view of one ({kind}); {_FROM_PAIRS}, and converted graphs have an 'id' on each edge"
    if hasattr(value, "edges"):
        return f"a {kind}; take the ids of its edges"
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | bytearray):
        return kind
    if getattr(value, "ndim", 1) != 1:
        return f"a table or a matrix ({kind}); {_FROM_PAIRS}"
    values = value.values() if isinstance(value, Mapping) and not isinstance(value, Counter) else ()
    if not all(isinstance(item, bool | float | None) for item in values):
        return f"a {kind}, whose keys may be vertices; {_FROM_PAIRS}, or if the keys are edge ids, make a list of them"
    return None
