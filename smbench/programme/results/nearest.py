"""Finding the label that a mistyped one is nearest to, for hints in messages.

The *likeness* of two texts is difflib's ratio: twice the characters that match in order, divided by
the sum of their lengths. It is slow to compute for every label of a large pool. Counting the shared
characters in any order is quick, and bounds the likeness from above. So the labels are compared by
falling bound, until no other can beat the best. `labels.py` and `people.py` use this.
"""

from collections import Counter
from collections.abc import Iterable
from difflib import SequenceMatcher

import numpy as np

_LEAST_LIKENESS = 0.6  # as in difflib.get_close_matches

_Occurrence = tuple[str, int]
"""A character, and how many of it came before in its text: the second a is ``("a", 1)``."""


class NearestLabel:
    """Finds as near a label as `difflib.get_close_matches` would, with far fewer comparisons."""

    def __init__(self, labels: Iterable[str]) -> None:
        self._labels = list(labels)
        self._lengths = np.array([len(label) for label in self._labels])

        indices: dict[_Occurrence, list[int]] = {}
        for index, label in enumerate(self._labels):
            for occurrence in _occurrences(label):
                indices.setdefault(occurrence, []).append(index)
        self._labels_with = {occurrence: np.array(some) for occurrence, some in indices.items()}

    def to(self, text: str) -> str | None:
        """Return the label that is most like a text, or None if none is like enough."""
        shared = np.zeros(len(self._labels))  # for each label, its characters that the text has too
        for occurrence in self._labels_with.keys() & _occurrences(text):
            shared[self._labels_with[occurrence]] += 1
        bounds = 2 * shared / (self._lengths + len(text))
        candidates = np.flatnonzero(bounds >= _LEAST_LIKENESS)
        by_falling_bound = candidates[np.argsort(-bounds[candidates], kind="stable")]

        nearest = None
        likeness_to_beat = np.nextafter(_LEAST_LIKENESS, 0)  # so that the least itself is enough
        matcher = SequenceMatcher(b=text)
        for index in by_falling_bound:
            if bounds[index] <= likeness_to_beat:
                break
            matcher.set_seq1(self._labels[index])
            likeness = matcher.ratio()
            if likeness > likeness_to_beat:
                nearest = self._labels[index]
                likeness_to_beat = likeness
        return nearest


def _occurrences(text: str) -> list[_Occurrence]:
    counts = Counter(text).items()
    return [(character, earlier) for character, count in counts for earlier in range(count)]
