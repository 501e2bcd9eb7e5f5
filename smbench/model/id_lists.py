"""Checking that a value from a user or a plugin is a list of edge ids.

Many other things also give integers when they are iterated over: a graph, a data frame, or a
dictionary from each matched vertex to its partner. They would be misread in silence, so each is
refused with advice on what to pass.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from smbench.base.errors import InputError
from smbench.model.arrays import extremes

_FROM_PAIRS = "graph.edge_ids(pairs) finds the ids of pairs of vertices"
_ID = np.dtype(np.int64)


class _HasEdges(Protocol):
    """A `Graph`. That class cannot be named here, as its module imports this one."""

    @property
    def m(self) -> int: ...


def edge_ids(graph: _HasEdges, edges: Any) -> NDArray[np.int64]:
    """Return ``edges`` as an array, which may be the caller's own. Ids may be repeated.

    Raise `InputError` unless it is a flat collection of the graph's edge ids.
    """
    if type(edges) is tuple and not edges:  # the default of many arguments
        return np.empty(0, _ID)
    # Algorithms pass such arrays many times in each trial, and only their range needs a check.
    is_array_of_ids = type(edges) is np.ndarray and edges.dtype is _ID and edges.ndim == 1
    ids = edges if is_array_of_ids else _as_integers(edges)
    if not len(ids):
        return np.empty(0, _ID)

    least, greatest = extremes(ids)
    if least < 0 or greatest >= graph.m:
        stray = ids[(ids < 0) | (ids >= graph.m)][0]
        raise InputError(
            f"edge id {stray} is not in the graph, which has {graph.m:,} edges numbered from 0"
        )
    return ids if is_array_of_ids else ids.astype(_ID, copy=False)


def _as_integers(edges: Any) -> NDArray[Any]:
    """Return a flat collection of integers as an array, and raise `InputError` for all else."""
    # A subclass of tuple may be a record that has edges, so only a plain one is sure to be a list.
    if type(edges) is not tuple and not isinstance(edges, np.ndarray | list | range):
        mistake = _why_not_ids(edges)
        if mistake:
            raise InputError(f"expected edge ids, not {mistake}")

    items = edges if isinstance(edges, np.ndarray) else list(edges)
    try:
        ids = np.asarray(items)
    except ValueError:
        raise InputError(
            f"expected a flat list of edge ids, not nested lists; {_FROM_PAIRS}"
        ) from None

    if ids.size == 0:
        return np.empty(0, _ID)
    if ids.dtype == bool:
        raise InputError("expected edge ids, not a mask; convert it with numpy.flatnonzero")
    if ids.ndim != 1:
        raise InputError(
            f"expected a flat list of edge ids, not an array of shape {ids.shape}; {_FROM_PAIRS}"
        )
    if ids.dtype.kind not in "iu":
        raise InputError(f"edge ids must be integers, not {ids.dtype.name}")
    return ids


def _why_not_ids(value: Any) -> str | None:
    """Return what a value is, with advice, if it is not a collection of edge ids."""
    kind = type(value).__name__
    # Graphs are known by the modules of their classes, so that none has to be imported.
    modules = {base.__module__ for base in type(value).__mro__}
    libraries = {module.partition(".")[0] for module in modules}
    if libraries & {"networkx", "igraph"} or "smbench.model.graph" in modules:
        return (
            f"a graph or a view of one ({kind}); {_FROM_PAIRS}, "
            "and converted graphs have an 'id' on each edge"
        )
    if hasattr(value, "edges"):
        return f"a {kind}; take the ids of its edges"
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | bytearray):
        return kind
    if getattr(value, "ndim", 1) != 1:
        return f"a table or a matrix ({kind}); {_FROM_PAIRS}"

    if isinstance(value, Mapping) and not isinstance(value, Counter):
        # If the values are flags or scores, the keys may well be edge ids. Any other value, such as
        # an integer, may be the partner of a vertex in a matching.
        has_flags_or_scores = all(isinstance(item, bool | float | None) for item in value.values())
        if not has_flags_or_scores:
            return (
                f"a {kind}, whose keys may be vertices; {_FROM_PAIRS}, "
                "or if the keys are edge ids, make a list of them"
            )
    return None
