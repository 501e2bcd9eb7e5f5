"""For `marginal` and `staged` on pools: a pool in the form that their compiled steps take.

An *exchange* is a cycle or a chain. A *table* has one in each *row*: its arcs in the order of
giving, filled up with `END`.
"""

from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Floats, Ints

END = -1
"""Stands for no arc, no vertex and no row."""


class ArcArrays(NamedTuple):
    """The arrays of a pool, under their names in `smbench.Pool`."""

    u: Ints
    v: Ints
    weight: Floats
    p_edge: Floats
    p_vertex: Floats
    altruists: Bools

    @classmethod
    def of(cls, graph: smbench.Graph) -> "ArcArrays":
        """Return plain copies, as numba would compile anew for each kind of view that pools use.

        A two-way graph has no altruists.
        """
        altruists = graph.altruists if isinstance(graph, smbench.Pool) else np.zeros(graph.n, bool)
        arrays = graph.u, graph.v, graph.weight, graph.p_edge, graph.p_vertex, altruists
        return cls._make(np.array(array) for array in arrays)
