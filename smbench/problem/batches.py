"""What an adaptive algorithm asked for in one trial, in a compact form.

A *batch* is what it asks for at one time: tests of edges, or *checks* of whether vertices are still
there. Like a sparsifier's plan, the batches are enough to score the trial. So an algorithm's worker
hands them in, run folders save them, and a `Referee` of `oracle.py` plays them again elsewhere.

Over years, one record holds all the match runs of a trial: see `years/referee.py`.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Bools, Ints

NUMBER = np.dtype("<i4")
"""How each size and each id is stored."""

Renumbering = Callable[[Ints], Ints]


class Batches(NamedTuple):
    """The batches of one trial, in their order. Each holds only what was not asked for before.

    The fields are the bytes of 32-bit numbers, since millions of small arrays would be slow to send
    and to keep.
    """

    sizes: bytes
    """Each batch's size, negated for checks. So 3, -2 means three tests and then two checks."""
    ids: bytes
    """The edge ids or vertex numbers of all batches in a row."""

    @classmethod
    def of(cls, sizes: list[int] | Ints, ids: list[int] | Ints) -> "Batches":
        """Return the batches that have these numbers in their two fields."""
        return cls(np.asarray(sizes, NUMBER).tobytes(), np.asarray(ids, NUMBER).tobytes())

    def each(self) -> Iterator[tuple[bool, Ints]]:
        """Yield for each batch whether it is one of checks, and its vertices or else its edges."""
        ids = np.frombuffer(self.ids, NUMBER)
        start = 0
        for size in np.frombuffer(self.sizes, NUMBER).tolist():
            yield size < 0, ids[start : start + abs(size)]
            start += abs(size)

    def edges(self) -> Ints:
        """Return the edges of all batches of tests, in their order."""
        return self._all_ids()[~self._is_check()]

    def vertices(self) -> Ints:
        """Return the vertices of all batches of checks, in their order."""
        return self._all_ids()[self._is_check()]

    def renumbered(self, edges: Renumbering, vertices: Renumbering = np.asarray) -> "Batches":
        """Return the same batches on another graph, given how ids and numbers change."""
        ids = self._all_ids()
        is_check = self._is_check()
        ids[~is_check] = edges(ids[~is_check])
        ids[is_check] = vertices(ids[is_check])
        return Batches(self.sizes, ids.astype(NUMBER).tobytes())

    def _all_ids(self) -> Ints:
        return np.frombuffer(self.ids, NUMBER).astype(np.int64)

    def _is_check(self) -> Bools:
        """Return for each of `ids` whether it is a vertex."""
        sizes = np.frombuffer(self.sizes, NUMBER)
        return np.repeat(sizes < 0, np.abs(sizes))


def sorted_within_batches(sizes: bytes, ids: bytes) -> Ints:
    """Return the ``ids`` of batches of the given ``sizes``, with each batch's in rising order."""
    lengths = np.abs(np.frombuffer(sizes, NUMBER))
    batch_of_id = np.repeat(np.arange(len(lengths), dtype=np.int64), lengths)
    # Each key has the batch in its high half and the id in its low half. One sort of those is
    # several times as quick as a sort by two keys.
    keys = np.sort((batch_of_id << 32) | np.frombuffer(ids, NUMBER))
    return np.asarray(keys & 0xFFFFFFFF, NUMBER)
