"""What an adaptive algorithm asked for in one trial. Like a sparsifier's plan, it is enough to score that trial."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smbench.model.arrays import Ints

NUMBER = np.dtype("<i4")


class Batches(NamedTuple):
    """The batches of one trial, in their order. Each holds only what was not asked for before.

    The fields are the bytes of 32-bit numbers, since millions of small arrays would be slow to send and to keep.
    """

    sizes: bytes
    """The number of edges in each batch of tests, or minus the number of vertices in a batch of checks."""
    ids: bytes
    """The edge ids or vertex numbers of all batches in a row."""

    @classmethod
    def of(cls, sizes: list[int] | Ints, ids: list[int] | Ints) -> "Batches":
        return cls(np.asarray(sizes, NUMBER).tobytes(), np.asarray(ids, NUMBER).tobytes())

    def each(self) -> Iterator[tuple[bool, list[int]]]:
        """Yield for each batch whether it is one of checks, and its vertex numbers or else its edge ids."""
        ids = np.frombuffer(self.ids, NUMBER).tolist()
        start = 0
        for size in np.frombuffer(self.sizes, NUMBER).tolist():
            yield size < 0, ids[start : start + abs(size)]
            start += abs(size)


def sorted_within_batches(sizes: bytes, ids: bytes) -> Ints:
    """Return the ``ids`` of some batches of the given ``sizes``, with those of each batch in rising order."""
    lengths = np.abs(np.frombuffer(sizes, NUMBER))
    batch_of_id = np.repeat(np.arange(len(lengths), dtype=np.int64), lengths)
    # One sort of numbers that have the batch above the id is several times as quick as a sort by two keys.
    keys = np.sort(batch_of_id << 32 | np.frombuffer(ids, NUMBER))
    return np.asarray(keys & 0xFFFFFFFF, NUMBER)
