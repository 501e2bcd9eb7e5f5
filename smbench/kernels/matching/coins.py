"""Counter-based randomness: whether an item exists in a trial is a hash of (stream, trial, its id).

A *stream* is a 64-bit key for a series of trials. Each vertex and edge has a *coin*: its id in the
whole graph, and its chance as a threshold. The coin *comes up*, and the item exists, if the hash is
below the threshold. An edge also needs both of its ends to exist.

Nothing is drawn in sequence. So a search can toss only the coins that it looks at, and a subgraph
meets the same realization as the whole graph. Both matching kernels and `trials.py` use these
coins.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smbench.base.compiler import inline, kernel
from smbench.model.arrays import Bools, Floats, Ints

COIN = np.dtype([("id", np.uint32), ("threshold", np.uint32)], align=True)
Coins = NDArray[Any]
"""An array of `COIN` records."""

TOSS: Bools = np.empty((0, 0), bool)
"""In place of a table of who is present in each trial, this says: toss the vertices' coins."""

_CERTAIN = 2**31  # a toss has 31 bits, so that probabilities 0 and 1 both fit the threshold
_SPLITMIX_INCREMENT = np.uint64(0x9E3779B97F4A7C15)


class Trial(NamedTuple):
    """The keys with which one trial tosses the coins of vertices, and those of edges."""

    vertex_key: np.uint64
    edge_key: np.uint64


def make_coins(ids: Ints, probability: Floats | float) -> Coins:
    """Return the coins of some vertices or edges, from their ids in the graph and their chances."""
    coins = np.empty(len(ids), COIN)
    coins["id"] = ids
    coins["threshold"] = np.rint(probability * _CERTAIN)
    return coins


def expected_count(coins: Coins) -> float:
    """Return how many of the coins come up on average."""
    return float(coins["threshold"].sum(dtype=np.float64)) / _CERTAIN


@inline
def _splitmix(key: np.uint64, counter: Any) -> Any:
    """Return output number ``counter`` of SplitMix64 (Steele, Lea and Flood 2014).

    Its last shift is left out, as that does not change the top 31 bits, which make a toss.
    """
    x = key + np.uint64(counter) * _SPLITMIX_INCREMENT
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)


@inline
def trial_of(stream: np.uint64, number: int) -> Trial:
    """Return the keys of a stream's trial, by its number."""
    return Trial(_splitmix(stream, 2 * number + 1), _splitmix(stream, 2 * number + 2))


@inline
def comes_up(key: np.uint64, coin: Any) -> Any:
    """Return whether a coin comes up under one of the keys of a `Trial`."""
    toss = _splitmix(key, coin.id) >> np.uint64(33)  # the top 31 of its 64 bits
    return toss < coin.threshold


@kernel
def toss_vertices(stream: np.uint64, first: int, coins: Coins, present: Bools) -> None:
    """Fill each row of ``present`` with the vertices of one trial, from trial ``first`` on."""
    for row in range(len(present)):
        key = trial_of(stream, first + row).vertex_key
        for i in range(len(coins)):
            present[row, i] = comes_up(key, coins[i])


@kernel
def toss_edges(
    stream: np.uint64, first: int, coins: Coins, u: Ints, v: Ints, present: Bools, exists: Bools
) -> None:
    """Fill each row of ``exists`` with the edges of one trial, from trial ``first`` on.

    An edge exists if its coin comes up and its ends, ``u`` and ``v``, are ``present`` in that row.
    """
    for row in range(len(exists)):
        key = trial_of(stream, first + row).edge_key
        # The tosses have a loop of their own, which can use vector instructions.
        for i in range(len(coins)):
            exists[row, i] = comes_up(key, coins[i])
        for i in range(len(coins)):
            exists[row, i] &= present[row, np.uint32(u[i])] & present[row, np.uint32(v[i])]
