"""Finding the label that a mistyped one is nearest to."""

from collections import Counter
from collections.abc import Iterable
from difflib import SequenceMatcher

import numpy as np

_LEAST_LIKENESS = 0.6  # as in difflib.get_close_matches


class NearestLabel:
    """As `difflib.get_close_matches`, but an index of the labels' characters spares nearly all comparisons."""

    def __init__(self, labels: Iterable[str]) -> None:
        self._labels = list(labels)
        self._lengths = np.array([len(label) for label in self._labels])
        holders: dict[tuple[str, int], list[int]] = {}
        for index, label in enumerate(self._labels):
            for character in _numbered(label):
                holders.setdefault(character, []).append(index)
        self._holders = {character: np.array(indices) for character, indices in holders.items()}

    def to(self, text: str) -> str | None:
        shared = np.zeros(len(self._labels))
        for character in self._holders.keys() & _numbered(text):
            shared[self._holders[character]] += 1
        bounds = (
            2 * shared / (self._lengths + len(text))
        )  # the likeness if all shared characters were in order
        hopeful = np.flatnonzero(bounds >= _LEAST_LIKENESS)
        nearest, best, matcher = None, np.nextafter(_LEAST_LIKENESS, 0), SequenceMatcher(b=text)
        for index in hopeful[np.argsort(-bounds[hopeful], kind="stable")]:
            if bounds[index] <= best:
                break
            matcher.set_seq1(self._labels[index])
            if (likeness := matcher.ratio()) > best:
                nearest, best = self._labels[index], likeness
        return nearest


def _numbered(text: str) -> list[tuple[str, int]]:
    """Its characters, with the second ``a`` told from the first."""
    return [
        (character, number) for character, count in Counter(text).items() for number in range(count)
    ]
