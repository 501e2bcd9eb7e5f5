"""Counter-based randomness: whether an item exists in a trial is a hash of (stream, trial, its id).

Nothing is drawn in sequence, so a search can toss only the coins that it looks at, and a subgraph meets
the same realization as the whole graph.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smbench.base.compiler import inline, kernel
from smbench.model.arrays import Bools, Floats, Ints

COIN = np.dtype([("id", np.uint32), ("threshold", np.uint32)], align=True)
Coins = NDArray[Any]

TOSS: Bools = np.empty((0, 0), bool)
"""In place of a table of who is present in each trial: toss the vertices' coins."""

_CERTAIN = 2**31  # a toss has 31 bits, so that probabilities 0 and 1 both fit the threshold
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Trial(NamedTuple):
    vertex_key: np.uint64
    edge_key: np.uint64


def make_coins(ids: Ints, probability: Floats | float) -> Coins:
    coins = np.empty(len(ids), COIN)
    coins["id"] = ids
    coins["threshold"] = np.rint(probability * _CERTAIN)
    return coins


def expected_count(coins: Coins) -> float:
    return float(coins["threshold"].sum(dtype=np.float64)) / _CERTAIN


@inline
def _splitmix(key: np.uint64, counter: Any) -> Any:
    """Output number ``counter`` of SplitMix64 (Steele, Lea and Flood 2014), before its last shift."""
    x = key + np.uint64(counter) * _GOLDEN
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)


@inline
def trial_of(stream: np.uint64, number: int) -> Trial:
    return Trial(_splitmix(stream, 2 * number + 1), _splitmix(stream, 2 * number + 2))


@inline
def comes_up(key: np.uint64, coin: Any) -> Any:
    return (_splitmix(key, coin.id) >> np.uint64(33)) < coin.threshold


@kernel
def toss_vertices(stream: np.uint64, first: int, coins: Coins, present: Bools) -> None:
    """Fill a row of ``present`` for each trial from ``first`` on."""
    for row in range(len(present)):
        key = trial_of(stream, first + row).vertex_key
        for i in range(len(coins)):
            present[row, i] = comes_up(key, coins[i])


@kernel
def toss_edges(
    stream: np.uint64, first: int, coins: Coins, u: Ints, v: Ints, present: Bools, exists: Bools
) -> None:
    """Fill a row of ``exists`` for each row of ``present``, counting the edges' ends."""
    for row in range(len(exists)):
        key = trial_of(stream, first + row).edge_key
        for i in range(len(coins)):
            exists[row, i] = comes_up(key, coins[i])
        for i in range(len(coins)):
            exists[row, i] &= present[row, np.uint32(u[i])] & present[row, np.uint32(v[i])]
