"""A start for weights that are nearly sums of their ends' weights: priorities, pay, or weights that hardly differ.

Nearly every edge is then tight at the best duals, and a search that starts far from those is slow to get there.
"""

from typing import Any

import numpy as np

from smbench.compiler import inline, kernel
from smbench.matching.network import Array, Network
from smbench.model.graph import Floats

_MOST_PASSES = 60
_STALLED = 0.8  # a pass that leaves this share of the squared misfit is the last
_CLOSE = 0.02  # the squared misfit of a useful fit, over the sum of the squared weights


def fitted_duals(net: Network) -> Floats:
    """Duals near the x that best fits w = x[u] + x[v], and feasible in every trial. Empty if no x fits closely."""
    n = len(net.vertex_coin)
    x, side = np.empty(n), np.zeros(n, np.int8)
    if not _fit(net, x):
        return x[:0]
    if _find_sides(net, side, np.empty(n, np.uint32)):
        # One side's x may fall as the other's rises. A vertex whose dual is positive must be matched, so balance those.
        left = np.count_nonzero(side > 0)
        x -= side * np.partition(side * x, (left - 1, left))[left - 1 : left + 1].mean()
    duals = np.zeros(n)
    _cover(net, x, duals)
    return duals


@kernel
def _fit(net: Network, x: Floats) -> bool:
    """Least squares, by Gauss and Seidel."""
    squares = 0.0
    for v in range(len(x)):
        total = 0.0
        for slot in range(net.first[v], net.first[v + 1]):
            total += net.weight[slot]
            squares += net.weight[slot] ** 2
        x[v] = total / (2 * max(1, net.first[v + 1] - net.first[v]))
    misfit = squares
    for _ in range(_MOST_PASSES):
        before, misfit = misfit, 0.0
        for v in range(len(x)):
            misfit += _refit(net, x, v)
        if not misfit < _STALLED * before:
            break
    return misfit < _CLOSE * squares


@inline
def _refit(net: Network, x: Floats, v: Any) -> float:
    total = squares = 0.0
    for slot in range(net.first[v], net.first[v + 1]):
        error = net.weight[slot] - x[v] - x[net.head[slot]]
        total += error
        squares += error**2
    x[v] += total / max(1, net.first[v + 1] - net.first[v])
    return squares


@kernel
def _find_sides(net: Network, side: Array, stack: Array) -> bool:
    """Give the ends of every edge the sides 1 and -1, if that can be done."""
    for root in range(len(side)):
        waiting = 0
        if side[root] == 0:
            side[root], stack[0], waiting = 1, root, 1
        while waiting:
            waiting -= 1
            v = stack[waiting]
            for slot in range(net.first[v], net.first[v + 1]):
                u = net.head[slot]
                if side[u] == side[v]:
                    return False
                if side[u] == 0:
                    side[u], stack[waiting] = -side[v], u
                    waiting += 1
    return True


@kernel
def _cover(net: Network, x: Floats, duals: Floats) -> None:
    """Each end takes half of what the fit leaves of an edge."""
    for v in range(len(x)):
        for slot in range(net.first[v], net.first[v + 1]):
            duals[v] = max(duals[v], (net.weight[slot] + x[v] - x[net.head[slot]]) / 2)
