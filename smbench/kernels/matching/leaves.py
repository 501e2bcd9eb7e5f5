"""Peeling the leaves off a weighted realization, which solves its trees without a search.

A vertex can always earn its edge to a leaf, less what that leaf could earn below. With that noted as a floor under
the vertex's dual, the leaf can go. What is left is the core. No branch depends on a coin.
"""

from typing import Any

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.coins import Trial, comes_up
from smbench.kernels.matching.network import NONE, Network
from smbench.kernels.matching.weighted_state import WeightedState

_HALF, _ONE = np.uint64(32), np.uint64(1)


@step
def peel(net: Network, s: WeightedState, trial: Trial) -> bool:
    """Set the floors, take all trees out of ``in_core``, and say whether anything is left."""
    _count_arcs(net, s, trial)
    queue, found, done, peeled = s.roots, 0, 0, 0
    for v in range(len(s.arcs)):
        queue[found] = v
        found += _degree(s, v) == 1
    while done < found:
        v = queue[done]
        done += 1
        is_leaf = np.uint64(
            _degree(s, v)
        )  # or else its neighbour went first, and it is the top of a tree
        arc = s.arcs[v] >> _HALF  # the sum of a leaf's arcs is its one arc
        u = net.tail[arc ^ _ONE]
        s.floor[u] = max(s.floor[u], (net.edge_weight[arc >> _ONE] - s.floor[v]) * is_leaf)
        s.arcs[v] = 0
        s.arcs[u] -= is_leaf * _counted(arc ^ _ONE)
        s.peeled[peeled], queue[found] = arc, u
        peeled += int(is_leaf)
        found += int(is_leaf) & (_degree(s, u) == 1)
    s.search[0].peeled = peeled
    left = 0
    for v in range(len(s.arcs)):
        s.in_core[v] = s.arcs[v] != 0
        left += s.arcs[v] != 0
    return left > 0


@step
def match_leaves(net: Network, s: WeightedState) -> None:
    """From the core outwards, match each free vertex to a leaf that set its floor."""
    for i in range(s.search[0].peeled - 1, -1, -1):
        arc = np.int64(s.peeled[i])
        v, u = net.tail[arc], net.tail[arc ^ 1]
        earning = net.edge_weight[arc >> 1] - s.floor[v]
        taken = np.int32((s.mate[u] == NONE) & (earning >= s.floor[u]))
        s.mate[v] += taken * (arc - NONE)
        s.mate[u] += taken * ((arc ^ 1) - NONE)


@inline
def _degree(s: WeightedState, v: Any) -> Any:
    return np.uint32(s.arcs[v])


@inline
def _counted(arc: Any) -> Any:
    return np.uint64(arc) << _HALF | _ONE


@inline
def _count_arcs(net: Network, s: WeightedState, trial: Trial) -> None:
    edges = len(net.edge_coin)
    for edge in range(edges):
        s.drawn[edge] = comes_up(trial.edge_key, net.edge_coin[edge])
    for v in range(len(s.arcs)):
        s.arcs[v], s.floor[v] = 0, 0.0
    for edge in range(edges):
        v, u = net.tail[2 * edge], net.tail[2 * edge + 1]
        exists = np.uint64(s.drawn[edge] & s.in_core[v] & s.in_core[u])
        s.arcs[v] += exists * _counted(2 * edge)
        s.arcs[u] += exists * _counted(2 * edge + 1)
