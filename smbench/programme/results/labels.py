"""Labels on their way through a spreadsheet."""

import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property

from smbench.base.errors import InputError
from smbench.files.table import Table
from smbench.files.writing import unguard
from smbench.programme.results.nearest import NearestLabel

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = re.compile(
    rf"({'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
)
_WORDS_OF_VALUES = re.compile(rf"{_MONTH.pattern}|[ap]m\b|(?<=[\d.])[et](?=[-+\d])")


def is_stable(label: str) -> bool:
    """Whether no spreadsheet would take it for a value and write that otherwise: a plain integer, or a word."""
    text = label.casefold()
    if not re.search(r"\d", text):
        return text not in ("true", "false") or label.isupper()
    return bool(
        re.fullmatch(r"0|-?[1-9]\d{0,10}", text)
        or re.search(r"[^\W\d_]", _WORDS_OF_VALUES.sub("", text))
    )


def _meanings(label: str) -> Iterator[Hashable]:
    """Whatever a spreadsheet could take a label for. It errs towards too much."""
    text = label.casefold()
    yield text
    if re.search(r"[^\W\d_]", _WORDS_OF_VALUES.sub("", text)):
        return
    bare = re.sub(r"[^-\d.,e]", "", text.replace("(", "-"))
    for number in bare.replace(",", ""), bare.replace(".", "").replace(",", "."):
        with suppress(ValueError):
            value = float(number)
            yield from (
                value,
                float(f"{value:.2e}") if abs(value) > 1e11 else value,
                value / 100 if "%" in text else value,
            )
    groups = re.findall(r"\d+", _MONTH.sub(lambda month: f" {_MONTHS.index(month[1]) + 1} ", text))
    parts = [int(group[-2:]) for group in groups if int(group[-2:])]
    if len(groups) > 1 and not re.fullmatch(
        r"-?\d*[.,]\d+", text
    ):  # a date, in any order and perhaps with a year added
        yield from (tuple(sorted(some)) for some in (parts, parts[:2], parts[-2:]))


def _loose_meanings(label: str) -> list[Hashable]:
    return [*_meanings(label), "".join(Table.plain(label).casefold().split())]


class Labels:
    """Finds a vertex, or a donor, by its label, also as spreadsheets hand it back."""

    def __init__(self, labels: Sequence[Hashable], noun: str = "vertex") -> None:
        self._labels, self._noun, self._exact = labels, noun, dict[str, int]()
        for vertex, label in enumerate(labels):
            text = str(label).strip()
            if not text or self._exact.setdefault(text, vertex) != vertex:
                raise InputError(
                    f"the label {label!r} is blank or like another, so a table cannot name it"
                )
        self._garbled: dict[str, set[int]] = {}
        for text, vertex in self._exact.items():
            if not text.isascii():
                for form in (
                    Table.plain(text),
                    text.encode(errors="replace").decode("cp1252", "replace"),
                ):
                    self._garbled.setdefault(form, set()).add(vertex)

    def _candidates(self, text: str) -> set[int]:
        for form in unguard(text), text, Table.plain(unguard(text)):
            if form in self._exact:
                return {self._exact[form]}
        return self._garbled.get(unguard(text)) or self._garbled.get(
            Table.plain(unguard(text)), set()
        )

    def has(self, text: str) -> bool:
        return len(self._candidates(text)) == 1

    def find(self, text: str) -> int:
        if not self.has(text):
            raise InputError(self.complaint(text))
        return next(iter(self._candidates(text)))

    def complaint(self, text: str) -> str:
        if not text:
            return f"a {self._noun} is missing"
        near = self._nearest.to(text)
        return f"the graph has no {self._noun} {text!r}" + (
            f" (the nearest is {near!r})" if near else ""
        )

    @cached_property
    def _nearest(self) -> NearestLabel:
        return NearestLabel(self._exact)

    def rewritten_from(self, text: str) -> Hashable | None:
        """A label that a spreadsheet, or a slip of case or spacing, could have turned into this unknown text."""
        found = [
            *self._candidates(text),
            *(self._by_meaning.get(meaning) for meaning in _loose_meanings(text)),
        ]
        return next((self._labels[vertex] for vertex in found if vertex is not None), None)

    @cached_property
    def _by_meaning(self) -> dict[Hashable, int]:
        return {
            meaning: vertex
            for text, vertex in self._exact.items()
            for meaning in _loose_meanings(text)
        }

    def could_have_been(self, vertex: int) -> set[int]:
        """The other vertices whose labels a spreadsheet could have turned into this one's."""
        found = (
            self._unstable.get(meaning, ())
            for meaning in _meanings(str(self._labels[vertex]).strip())
        )
        return {other for others in found for other in others} - {vertex}

    @cached_property
    def _unstable(self) -> dict[Hashable, set[int]]:
        by_meaning: dict[Hashable, set[int]] = {}
        for text, vertex in self._exact.items():
            if is_stable(text):
                continue
            for meaning in _meanings(text):
                by_meaning.setdefault(meaning, set()).add(vertex)
        return by_meaning
