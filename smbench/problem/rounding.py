"""A hash of a problem that is the same on every processor.

Functions such as ``exp`` differ in their last bit between processors, so one seed can give weights
with two different `Graph.digest`s. Rounded to eight digits, those weights are equal. The rows of
two runs are paired by this hash, through `Problem.rounded_digest`.
"""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smbench.base.seeds import digest_of
from smbench.model.arrays import compact
from smbench.model.graph import Graph
from smbench.model.terms import pool_arguments

# Of the 52 bits of a fraction, 28 stay. A number that is off by one bit then rounds differently
# once in 16 million times.
_DROPPED_BITS = 24


def rounded_digest_of(graph: Graph, more: Iterable[NDArray[Any]] = ()) -> str:
    """Return a hash of a graph's edges and rounded numbers, and ``more`` arrays, but no labels."""
    digest = hashlib.sha256(digest_of(graph.n, graph.m, pool_arguments(graph)).encode())
    arrays: list[NDArray[Any]] = [
        graph.u,
        graph.v,
        graph.weight,
        graph.p_edge,
        graph.p_vertex,
        *more,
    ]
    for array in arrays:
        # `compact` gives a single entry for an array that stores one number for all.
        integers = _as_integers(compact(array))
        digest.update(f"{integers.size};".encode())
        digest.update(integers.tobytes())
    return digest.hexdigest()[:32]


def _as_integers(array: NDArray[Any]) -> NDArray[Any]:
    """Return an array of integers as it is, and one of floats as each float's leading bits.

    If all entries are then equal, only one is kept.
    """
    if array.dtype.kind == "f":
        bits = np.ascontiguousarray(array, "<f8").view("<i8")
        # Round to the nearest, so that a number just below 1 goes with 1.
        half_step = 1 << (_DROPPED_BITS - 1)
        array = (bits + half_step) >> _DROPPED_BITS
    is_uniform = array.size > 0 and array.min() == array.max()
    return np.asarray(array[:1] if is_uniform else array, "<i8")
