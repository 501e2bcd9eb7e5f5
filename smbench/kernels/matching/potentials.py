"""A start for weights that are nearly sums of their ends' weights: priorities, pay, or weights that hardly differ.

Nearly every edge is then tight at the best duals, and a search that starts far from those is slow to get there. The
same goes for weights that are the larger of their ends'.
"""

from typing import Any

import numpy as np

from smbench.base.compiler import inline, kernel
from smbench.kernels.matching.network import Array, Network
from smbench.model.arrays import Floats

_MOST_PASSES = 20
_STALLED = 0.8  # a pass that leaves this share of the squared misfit is the last
_ROUND_BITS = 24
# The squared misfit of a useful fit, over the sum of the squared weights. From a rough one, the search makes deep
# blossoms only to undo them, unless there is no odd cycle.
_CLOSE, _CLOSE_IF_BIPARTITE = 0.002, 0.02
_MAYBE_LARGER_END = 0.15  # such weights are this close to sums


def fitted_duals(net: Network) -> Floats:
    """Duals near the x that best fits w = x[u] + x[v], and feasible in every trial. Empty if no x fits closely."""
    n = len(net.vertex_coin)
    x, side = np.empty(n), np.zeros(n, np.int8)
    squares = _halve_mean_weights(net, x)
    misfit = _fit(net, x)
    if _CLOSE * squares <= misfit < _MAYBE_LARGER_END * squares and len(
        larger := _fit_of_larger_ends(net, squares)
    ):
        return larger
    if not misfit < _CLOSE_IF_BIPARTITE * squares:
        return x[:0]
    # On a sparse graph the fit is slow, and what it leaves of sums is again made of sums: the slow case, but smaller.
    walked = x.copy()
    is_bipartite = _walk(net, walked, side, np.empty(n, np.uint32))
    if not is_bipartite and misfit >= _CLOSE * squares:
        return x[:0]
    if _fit(net, walked) < misfit:
        x = walked
    if is_bipartite:
        # One side's x may fall as the other's rises. A vertex whose dual is positive must be matched, so balance those.
        left = np.count_nonzero(side > 0)
        x -= side * np.partition(side * x, (left - 1, left))[left - 1 : left + 1].mean()
    duals = np.zeros(n)
    _cover(net, _snapped(x), duals)
    return duals


def _fit_of_larger_ends(net: Network, squares: float) -> Floats:
    """For w = max(x[u], x[v]), where the upper half of the vertices is best matched with the lower half.

    With t the median, the lower get the dual t / 2 and the upper x - t / 2, so that just those edges are tight.
    """
    n, degrees = len(net.vertex_coin), np.diff(net.first).astype(np.int64)
    weight, head = net.weight[: degrees.sum()], net.head[: degrees.sum()]
    x, has_edges = np.zeros(n), degrees > 0
    x[has_edges] = np.minimum.reduceat(weight, net.first[:-1][has_edges].astype(np.int64))
    if not ((weight - np.maximum(np.repeat(x, degrees), x[head])) ** 2).sum() < _CLOSE * squares:
        return x[:0]
    half, duals = float(np.median(x[has_edges])) / 2, np.zeros(n)
    _cover(net, np.maximum(x - half, half), duals)
    return duals


def _snapped(x: Floats) -> Floats:
    """Undo the fit's rounding errors on round numbers. Trees then end in ties, where each would outlive the last."""
    step = 2.0 ** (np.frexp(abs(x).max())[1] - _ROUND_BITS)
    nearest = np.rint(x / step) * step
    return np.where(abs(x - nearest) < 1e-4 * step, nearest, x)


@kernel
def _halve_mean_weights(net: Network, x: Floats) -> float:
    """A first guess at x. Returns the sum of the squared weights."""
    squares = 0.0
    for v in range(len(x)):
        total = 0.0
        for slot in range(net.first[v], net.first[v + 1]):
            total += net.weight[slot]
            squares += net.weight[slot] ** 2
        x[v] = total / (2 * max(1, net.first[v + 1] - net.first[v]))
    return squares


@kernel
def _fit(net: Network, x: Floats) -> float:
    """Improve x towards least squares, after Gauss and Seidel, and return the squared misfit."""
    misfit = np.inf
    for _ in range(_MOST_PASSES):
        before, misfit = misfit, 0.0
        for v in range(len(x)):
            misfit += _refit(net, x, v)
        if not misfit < _STALLED * before:
            break
    return misfit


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
def _walk(net: Network, x: Floats, side: Array, queue: Array) -> bool:
    """Make x exact on a spanning forest and one odd cycle of each tree. If there is no such cycle, return True.

    The forest's edges join the sides 1 and -1.
    """
    is_bipartite = True
    for root in range(len(x)):
        if side[root]:
            continue
        side[root], queue[0], found, done, shift = 1, root, 1, 0, 0.0
        while done < found:
            v = queue[done]
            done += 1
            for slot in range(net.first[v], net.first[v + 1]):
                u = net.head[slot]
                if side[u] == 0:
                    side[u], x[u], queue[found] = -side[v], net.weight[slot] - x[v], u
                    found += 1
                elif side[u] == side[v]:
                    is_bipartite, shift = False, side[v] * (net.weight[slot] - x[u] - x[v]) / 2
        for v in queue[:found]:
            x[v] += side[v] * shift
    return is_bipartite


@kernel
def _cover(net: Network, x: Floats, duals: Floats) -> None:
    """Each end takes half of what the fit leaves of an edge."""
    for v in range(len(x)):
        for slot in range(net.first[v], net.first[v + 1]):
            duals[v] = max(duals[v], (net.weight[slot] + x[v] - x[net.head[slot]]) / 2)
