"""The batches behind an adaptive algorithm's row, packed as a run folder keeps them.

- A *batch* is the edges that the algorithm tests, or the vertices that it checks, at one time.
- A *play* is one call of the algorithm, with all its batches.
- With sampled trials, each trial has one play. Under exact enumeration, a repeat has a play for
  each *course*, which is one way in which its outcomes can go.

A study packs the batches, and `verify` unpacks them. docs/studies.md describes the format.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from smbench.model.arrays import Ints
from smbench.model.limits import Limits
from smbench.problem.batches import NUMBER, Batches, sorted_within_batches
from smbench.problem.problem import Problem
from smbench.study.runs.saved_plans import limits_as_saved, packed, unpacked

MOST_SAVED = 5 * 10**7
"""The most tests and checks that a row may have for its batches to be saved.

With more, its file could be too large for a bundle.
"""


@dataclass(frozen=True)
class SavedBatches:
    """The entry ``batches`` of a cell's record. The fields are the keys of that JSON."""

    limits: list[float | None]
    """As in `SavedPlans`."""
    belief: str
    """As in `SavedPlans`."""
    courses: list[int] | None
    """Under exact enumeration, the number of plays in each repeat. Otherwise it is ``None``."""
    counts: list[int]
    """How many numbers are packed in ``rounds``, in ``sizes`` and in ``ids``."""
    rounds: str
    """Packed: for each play, the number of its batches."""
    sizes: str
    """Packed: for each batch of all plays, its number of edges, or minus its number of vertices."""
    ids: str
    """Packed: the edges and vertices of all those batches, one after another."""

    @classmethod
    def of(
        cls,
        batches: Sequence[Sequence[tuple[bytes, bytes]]],
        limits: Limits,
        problem: Problem,
        *,
        is_exact: bool,
    ) -> "SavedBatches | None":
        """Return the record of a row's ``batches``, or ``None`` if they are too many to save.

        ``batches`` has a list of plays for each trial, or if ``is_exact`` for each repeat.
        """
        plays = list(map(Batches._make, itertools.chain.from_iterable(batches)))
        # A play holds its sizes and ids as bytes.
        if sum(len(play.ids) for play in plays) > MOST_SAVED * NUMBER.itemsize:
            return None
        size_bytes = b"".join(play.sizes for play in plays)
        id_bytes = b"".join(play.ids for play in plays)

        rounds = np.array([len(play.sizes) // NUMBER.itemsize for play in plays], NUMBER)
        sizes = np.frombuffer(size_bytes, NUMBER)
        ids: Ints
        if problem.rules.is_ordered:  # the order of the tests within a batch matters
            ids = np.frombuffer(id_bytes, NUMBER)
        else:
            ids = sorted_within_batches(size_bytes, id_bytes)  # which packs into less space

        return cls(
            limits=limits_as_saved(limits),
            belief=problem.prior.digest,
            courses=[len(plays_of_repeat) for plays_of_repeat in batches] if is_exact else None,
            counts=[len(rounds), len(sizes), len(ids)],
            rounds=packed(rounds),
            sizes=packed(sizes),
            ids=packed(ids),
        )

    def unpacked(self) -> list[list[Batches]]:
        """Return the batches as `of` was given them. A damaged record raises `ValueError`."""
        texts = self.rounds, self.sizes, self.ids
        rounds, sizes, ids = (
            unpacked(text, count) for text, count in zip(texts, self.counts, strict=True)
        )
        lengths = np.abs(sizes.astype(np.int64))
        courses = [1] * len(rounds) if self.courses is None else self.courses

        totals = sum(courses), rounds.sum(), lengths.sum()
        if (
            totals != (len(rounds), len(sizes), len(ids))
            or min(courses, default=0) < 1
            or rounds.min() < 0
        ):
            raise ValueError("their numbers do not add up")

        plays = _split_into_plays(rounds, sizes, lengths, ids)
        return [list(itertools.islice(plays, count)) for count in courses]


def _split_into_plays(rounds: Ints, sizes: Ints, lengths: Ints, ids: Ints) -> Iterator[Batches]:
    """Yield the batches of each play. ``lengths`` are the ``sizes`` without their signs."""
    # These say where each play starts in `sizes` and in `ids`, and where the last one ends.
    first_batch = np.append(0, np.cumsum(rounds))
    first_id = np.append(0, np.cumsum(lengths))[first_batch]
    for play in range(len(rounds)):
        yield Batches.of(
            sizes[first_batch[play] : first_batch[play + 1]],
            ids[first_id[play] : first_id[play + 1]],
        )
