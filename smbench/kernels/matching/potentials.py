"""Duals from which the weighted kernel starts, if the weights come from the vertices.

Suppose that each vertex has a number x, its *potential*, and that an edge weighs nearly
x[u] + x[v]. That is so for priorities, for pay, and for weights that hardly differ. The kernel
gives each vertex a *dual*, and these are *feasible* if no edge weighs more than its ends' duals:
see `weighted.py`. With such weights, nearly every edge weighs just as much as the best duals of its
ends, and a search that starts far from those is slow to get there. The same goes for weights that
are max(x[u], x[v]).

So we fit potentials to the weights, once for all trials. The *misfit* is the sum of the squared
errors. If it is small, the potentials are raised just enough to be feasible duals. They affect only
the speed and the choice among equally good matchings. `weighted_state.py` calls `fitted_duals`.
"""

from typing import Any

import numpy as np

from smbench.base.compiler import inline, kernel
from smbench.kernels.matching.network import Array, Network
from smbench.model.arrays import Floats

# A fit ends after this many passes, or after one that leaves at least the share `_STALLED` of the
# misfit.
_MOST_PASSES = 20
_STALLED = 0.8

# The most misfit of a useful fit, as a share of the sum of the squared weights. From a rough fit,
# the search makes deep blossoms only to undo them. A bipartite graph has no blossoms, and so allows
# more.
_CLOSE = 0.002
_CLOSE_IF_BIPARTITE = 0.02
# If each weight is the larger of its ends' potentials, a fit by sums has a misfit below this share.
_MAYBE_LARGER_END = 0.15

# A number is *round* if it needs only this many bits, counted from the top of the largest
# potential. A potential is taken to be round if it misses by less than this share of the last of
# those bits.
_ROUND_BITS = 24
_NEARLY_ROUND = 1e-4


def fitted_duals(net: Network) -> Floats:
    """Return duals that are feasible in every trial, or an empty array if no potentials fit."""
    n = len(net.vertex_coin)
    x = np.empty(n)
    squared_weights = _guess_potentials(net, x)
    misfit = _fit(net, x)

    if _CLOSE * squared_weights <= misfit < _MAYBE_LARGER_END * squared_weights:
        duals = _duals_for_larger_ends(net, squared_weights)
        if len(duals):
            return duals
    if not misfit < _CLOSE_IF_BIPARTITE * squared_weights:  # also if the squares overflowed
        return x[:0]

    # On a sparse graph the fit converges slowly, and the errors that it leaves are again sums: the
    # slow case, only smaller. Solving along a spanning forest gives exact sums at once.
    from_forest = x.copy()
    side = np.zeros(n, np.int8)
    is_bipartite = _solve_on_forest(net, from_forest, side, np.empty(n, np.uint32))
    if not is_bipartite and misfit >= _CLOSE * squared_weights:
        return x[:0]
    if _fit(net, from_forest) < misfit:
        x = from_forest

    if is_bipartite:
        _balance_sides(x, side)
    duals = np.zeros(n)
    _raise_to_feasible(net, _rounded_if_close(x), duals)
    return duals


def _balance_sides(x: Floats, side: Array) -> None:
    """Shift the potentials of a bipartite graph so that both sides have as many positive ones.

    Raising one side and lowering the other changes no sum. But a vertex whose dual is positive must
    be matched, and a matching takes as many vertices from each side.
    """
    # `side` is 1 or -1. The shift leaves `left_size` of the numbers side * x below 0.
    left_size = np.count_nonzero(side > 0)
    in_order = np.partition(side * x, (left_size - 1, left_size))
    shift = in_order[left_size - 1 : left_size + 1].mean()
    x -= side * shift


def _duals_for_larger_ends(net: Network, squared_weights: float) -> Floats:
    """Return duals for weights that are max(x[u], x[v]), or an empty array if they are not.

    The upper half of the vertices is then best matched with the lower half. With t the median, the
    lower get the dual t / 2 and the upper x - t / 2, so that just those edges are tight.
    """
    n = len(net.vertex_coin)
    degrees = np.diff(net.first).astype(np.int64)
    weight = net.weight[: degrees.sum()]
    head = net.head[: degrees.sum()]

    # No edge is lighter than either end's potential, so the lightest edge is the best guess.
    x = np.zeros(n)
    has_edges = degrees > 0
    row_starts = net.first[:-1][has_edges].astype(np.int64)
    x[has_edges] = np.minimum.reduceat(weight, row_starts)
    misfit = ((weight - np.maximum(np.repeat(x, degrees), x[head])) ** 2).sum()
    if not misfit < _CLOSE * squared_weights:
        return x[:0]

    half_median = float(np.median(x[has_edges])) / 2
    duals = np.zeros(n)
    _raise_to_feasible(net, np.maximum(x - half_median, half_median), duals)
    return duals


def _rounded_if_close(x: Floats) -> Floats:
    """Return the potentials with the fit's rounding errors on round numbers undone.

    Events that should be tied are then tied exactly, and a tree ends at the first of them. With the
    errors, each tree would have to outlive the last.
    """
    _, exponent = np.frexp(abs(x).max())
    last_bit = 2.0 ** (exponent - _ROUND_BITS)
    nearest = np.rint(x / last_bit) * last_bit
    return np.where(abs(x - nearest) < _NEARLY_ROUND * last_bit, nearest, x)


@kernel
def _guess_potentials(net: Network, x: Floats) -> float:
    """Set x to half of each vertex's mean weight, and return the sum of the squared weights."""
    squares = 0.0
    for v in range(len(x)):
        total = 0.0
        for slot in range(net.first[v], net.first[v + 1]):
            total += net.weight[slot]
            squares += net.weight[slot] ** 2
        degree = net.first[v + 1] - net.first[v]
        x[v] = total / (2 * max(1, degree))
    return squares


@kernel
def _fit(net: Network, x: Floats) -> float:
    """Improve x towards least squares, by the method of Gauss and Seidel. Return the misfit."""
    misfit = np.inf
    for _ in range(_MOST_PASSES):
        before = misfit
        misfit = 0.0
        for v in range(len(x)):
            misfit += _refit_vertex(net, x, v)
        if not misfit < _STALLED * before:
            break
    return misfit


@inline
def _refit_vertex(net: Network, x: Floats, v: Any) -> float:
    """Move x[v] by the mean error of its edges, and return their misfit before the move."""
    total = squares = 0.0
    for slot in range(net.first[v], net.first[v + 1]):
        error = net.weight[slot] - x[v] - x[net.head[slot]]
        total += error
        squares += error**2
    degree = net.first[v + 1] - net.first[v]
    x[v] += total / max(1, degree)
    return squares


@kernel
def _solve_on_forest(net: Network, x: Floats, side: Array, queue: Array) -> bool:
    """Make x exact on a spanning forest, and on one odd cycle of each tree that has any.

    ``side`` starts as zeros, and is set to 1 or -1 so that the forest's edges join the two sides.
    Return whether the network is bipartite, which is so if there was no odd cycle.
    """
    is_bipartite = True
    for root in range(len(x)):
        if side[root]:
            continue

        side[root] = 1
        queue[0] = root
        queued = 1
        done = 0
        shift = 0.0
        while done < queued:
            v = queue[done]
            done += 1
            for slot in range(net.first[v], net.first[v + 1]):
                u = net.head[slot]
                if side[u] == 0:
                    side[u] = -side[v]
                    x[u] = net.weight[slot] - x[v]
                    queue[queued] = u
                    queued += 1
                elif side[u] == side[v]:
                    is_bipartite = False
                    error = net.weight[slot] - x[u] - x[v]
                    shift = side[v] * error / 2

        # Opposite shifts of the sides keep the tree exact, and mend the last edge within a side.
        for v in queue[:queued]:
            x[v] += side[v] * shift
    return is_bipartite


@kernel
def _raise_to_feasible(net: Network, x: Floats, duals: Floats) -> None:
    """Raise ``duals`` so that each end of an edge has its potential plus half the edge's error."""
    for v in range(len(x)):
        for slot in range(net.first[v], net.first[v + 1]):
            share = (net.weight[slot] + x[v] - x[net.head[slot]]) / 2
            duals[v] = max(duals[v], share)
