"""Finding a vertex or a donor by its label, also after a trip through a spreadsheet.

A label can come back changed in two ways. A harmless change leaves no doubt who is meant: an
apostrophe before it, another kind of space, or accents garbled by opening the file in the wrong
encoding. `Labels.find` sees through those. But a spreadsheet may also *rewrite* a label as a value,
such as 7 for 007. That is never undone, only detected, so that the row can be refused. A label's
*meanings* are the values that a spreadsheet could take it for.

`People`, in `people.py`, has one `Labels` for the vertices and one for the donors.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property

from smbench.base.errors import InputError
from smbench.files.table import Table
from smbench.files.writing import unguard
from smbench.programme.results.nearest import NearestLabel
from smbench.programme.results.spreadsheet_values import is_stable, meanings_of


class Labels:
    """Finds the index of a label from the text of a cell.

    Args:
        labels: The labels of all vertices, or of all donors.
        noun: What messages call one of them.

    Raises:
        InputError: If a label is blank, or two are alike as texts.
    """

    def __init__(self, labels: Sequence[Hashable], noun: str = "vertex") -> None:
        self._labels = labels
        self._noun = noun

        self._index_by_text: dict[str, int] = {}
        for index, label in enumerate(labels):
            text = str(label).strip()
            if not text or text in self._index_by_text:
                raise InputError(
                    f"the label {label!r} is blank or like another, so a table cannot name it"
                )
            self._index_by_text[text] = index

        # The other forms in which a label may come back if it is not ASCII. Several may share one.
        self._indices_by_variant: dict[str, set[int]] = {}
        for text, index in self._index_by_text.items():
            if not text.isascii():
                in_wrong_encoding = text.encode(errors="replace").decode("cp1252", "replace")
                for variant in Table.plain(text), in_wrong_encoding:
                    self._indices_by_variant.setdefault(variant, set()).add(index)

    def has(self, text: str) -> bool:
        """Return whether a text stands for exactly one label."""
        return len(self._candidates(text)) == 1

    def find(self, text: str) -> int:
        """Return the index of the label that a text stands for, or raise `InputError`."""
        if not self.has(text):
            raise InputError(self.complaint(text))
        return next(iter(self._candidates(text)))

    def complaint(self, text: str) -> str:
        """Return the message for a text that stands for no label. It names the nearest, if any."""
        if not text:
            return f"a {self._noun} is missing"
        nearest = self._nearest.to(text)
        hint = f" (the nearest is {nearest!r})" if nearest else ""
        return f"the graph has no {self._noun} {text!r}{hint}"

    def rewritten_from(self, text: str) -> Hashable | None:
        """Return a label that could have become this unknown text, or None if there is none.

        The change may be a spreadsheet's, or a slip of case or spacing.
        """
        if candidates := self._candidates(text):  # the text is a variant of several labels
            return self._labels[next(iter(candidates))]
        for meaning in _loose_meanings(text):
            if meaning in self._index_by_loose_meaning:
                return self._labels[self._index_by_loose_meaning[meaning]]
        return None

    def could_have_been(self, index: int) -> set[int]:
        """Return the indices of the other labels that a spreadsheet could turn into this one."""
        meanings = meanings_of(str(self._labels[index]).strip())
        groups = (self._unstable_by_meaning.get(meaning, ()) for meaning in meanings)
        return {other for group in groups for other in group} - {index}

    def _candidates(self, text: str) -> set[int]:
        """Return the indices of all labels that a text could be after a harmless change."""
        unguarded = unguard(text)  # without the apostrophe that keeps it from being a formula
        plain = Table.plain(unguarded)
        for form in unguarded, text, plain:
            if form in self._index_by_text:
                return {self._index_by_text[form]}
        variants = self._indices_by_variant
        return variants.get(unguarded) or variants.get(plain, set())

    @cached_property
    def _nearest(self) -> NearestLabel:
        return NearestLabel(self._index_by_text)

    @cached_property
    def _index_by_loose_meaning(self) -> dict[Hashable, int]:
        index_by_meaning = {}
        for text, index in self._index_by_text.items():
            for meaning in _loose_meanings(text):
                index_by_meaning[meaning] = index
        return index_by_meaning

    @cached_property
    def _unstable_by_meaning(self) -> dict[Hashable, set[int]]:
        """The indices of the labels that a spreadsheet may rewrite, by what it takes them for."""
        indices_by_meaning: dict[Hashable, set[int]] = {}
        for text, index in self._index_by_text.items():
            if is_stable(text):
                continue
            for meaning in meanings_of(text):
                indices_by_meaning.setdefault(meaning, set()).add(index)
        return indices_by_meaning


def _loose_meanings(label: str) -> list[Hashable]:
    """Return what a spreadsheet could take a label for, and the label without case or spaces."""
    squeezed = "".join(Table.plain(label).casefold().split())
    return [*meanings_of(label), squeezed]
