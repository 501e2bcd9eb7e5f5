"""The marks by which people change the meaning of a row in a workbook, and the words for them.

A row that is struck through or hidden may be meant as deleted, but it is read like any other. So
the readers of tables warn of each such *mark*, and `match` shows it beside a proposed transplant.
"""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from smbench.base.errors import some_of

MarkKind = Literal["struck", "conditional strike", "hidden", "hidden column", "merged", "comment"]

_WORDING: dict[MarkKind, str] = {
    "struck": "struck through, but read all the same; delete the row, or clear the strike",
    "conditional strike": (
        "may be struck through by a conditional format, which smbench cannot work out; delete the "
        "rows that are struck, and then that rule"
    ),
    "hidden": "hidden, but read all the same; delete the row, or show it",
    "merged": "merged with the cell above, and read as the same; give each row a cell of its own",
    "comment": "a comment, which was not read; act on it, and delete it",
}


class Mark(NamedTuple):
    """One mark on a row or a cell."""

    row: int
    """The number of the row, from 0."""
    column: int | None
    """The number of the column, from 0, or ``None`` for a whole row."""
    kind: MarkKind
    text: str = ""
    """The text of the cell or of the comment, or the name of the hidden column."""


def describe_marks(
    marks: Iterable[Mark], place: Callable[[int], str], most_rows: int | None = None
) -> list[str]:
    """Return a line for each kind of mark, with its rows and the remedy.

    ``place`` gives the words for a row, such as ``row 2``. A line names at most ``most_rows`` rows,
    except that the line on comments names all.
    """
    by_kind: dict[MarkKind, list[Mark]] = {}
    for mark in marks:
        by_kind.setdefault(mark.kind, []).append(mark)

    lines = []
    hidden_columns = dict.fromkeys(mark.text for mark in by_kind.pop("hidden column", []))
    for name in hidden_columns:
        lines.append(f"the column {name!r} is hidden; show it, and check what it says")
    for kind, marks_of_kind in by_kind.items():
        places = _places(marks_of_kind, place)
        shown = len(places) if most_rows is None or kind == "comment" else most_rows
        lines.append(f"{some_of(places, shown)}: {_WORDING[kind]}")
    return lines


def _places(marks: list[Mark], place: Callable[[int], str]) -> list[str]:
    """Return the place of each marked row once, with the texts of its marks."""
    texts_by_row: dict[int, list[str]] = {}
    for mark in marks:
        texts = texts_by_row.setdefault(mark.row, [])
        if mark.text and repr(mark.text) not in texts:
            texts.append(repr(mark.text))
    return [
        f"{place(row)} ({', '.join(texts)})" if texts else place(row)
        for row, texts in texts_by_row.items()
    ]
