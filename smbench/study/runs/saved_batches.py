"""The batches behind an adaptive algorithm's row, as a run folder keeps them. docs/studies.md describes the format."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smbench.model.limits import Limits
from smbench.problem.batches import NUMBER, Batches, sorted_within_batches
from smbench.problem.problem import Problem
from smbench.study.runs.saved_plans import limits_as_saved, packed, unpacked

MOST_SAVED = 5 * 10**7
"""The most tests and checks in a row whose batches are saved. With more, its file could be too large for a bundle."""


@dataclass(frozen=True)
class SavedBatches:
    """A *play* is one call of the algorithm. The fields are those of the JSON record."""

    limits: list[float | None]
    belief: str
    """This and ``limits`` are as in `SavedPlans`."""
    courses: list[int] | None
    """Under exact enumeration, the number of plays in each repeat. Otherwise each trial has one."""
    counts: list[int]
    """How many numbers are packed in ``rounds``, in ``sizes`` and in ``ids``."""
    rounds: str
    """For each play, the number of its batches."""
    sizes: str
    """This and ``ids`` are as in `Batches`, for all plays in a row."""
    ids: str

    @classmethod
    def of(
        cls, batches: Sequence[list[Batches]], limits: Limits, problem: Problem, *, is_exact: bool
    ) -> "SavedBatches | None":
        """Return the record of `Measured.batches`, or ``None`` if they are too many to save."""
        plays = [play for own in batches for play in own]
        if sum(len(play.ids) for play in plays) > MOST_SAVED * NUMBER.itemsize:
            return None
        sizes, ids = b"".join(play.sizes for play in plays), b"".join(play.ids for play in plays)
        numbers = (
            np.array([len(play.sizes) // NUMBER.itemsize for play in plays], NUMBER),
            np.frombuffer(sizes, NUMBER),
            # Sorted ids pack into less space.
            np.frombuffer(ids, NUMBER)
            if problem.rules.is_ordered
            else sorted_within_batches(sizes, ids),
        )
        courses = [len(own) for own in batches] if is_exact else None
        counts = [len(part) for part in numbers]
        return cls(
            limits_as_saved(limits), problem.prior.digest, courses, counts, *map(packed, numbers)
        )

    def unpacked(self) -> list[list[Batches]]:
        """Return the batches as in `Measured.batches`. It raises `ValueError` if the record is damaged."""
        texts = self.rounds, self.sizes, self.ids
        rounds, sizes, ids = (
            unpacked(text, count) for text, count in zip(texts, self.counts, strict=True)
        )
        lengths = np.abs(sizes.astype(np.int64))
        courses = [1] * len(rounds) if self.courses is None else self.courses
        adds_up = (sum(courses), rounds.sum(), lengths.sum()) == (len(rounds), len(sizes), len(ids))
        if (
            not adds_up
            or min(courses, default=0) < 1
            or rounds.min() < 0
            or lengths.min(initial=1) < 1
        ):
            raise ValueError("their numbers do not add up")
        first_batch = np.append(0, np.cumsum(rounds))
        first_id = np.append(0, np.cumsum(lengths))[first_batch]
        plays = (
            Batches.of(
                sizes[first_batch[play] : first_batch[play + 1]],
                ids[first_id[play] : first_id[play + 1]],
            )
            for play in range(len(rounds))
        )
        return [[next(plays) for _ in range(count)] for count in courses]
