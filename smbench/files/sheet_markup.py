"""What a sheet holds besides its values: formulas, and the marks by which people change a row's meaning.

openpyxl's streaming reader drops most of this, and its full reader fails on some formulas and fills memory on a large
merged range. So this goes through the sheet's XML once more.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

MarkKind = Literal["struck", "hidden", "merged", "comment"]
_SIGNS = re.compile(rb"<(\w+:)?(f|strike|mergeCell)[ />]|hidden=.(1|true)|\bht=.0\W")


class Mark(NamedTuple):
    row: int
    column: int | None
    """From 0; ``None`` for a whole row."""
    kind: MarkKind
    text: str = ""
    """The cell's own, or that of the comment."""


class Formula(str):
    """The text of a formula, in place of a value that it does not have."""

    cell: str
    computed: bool
    """Whether a spreadsheet computed it, and the result was empty."""


@dataclass
class Markup:
    """Rows are numbered as in the sheet."""

    marks: list[Mark] = field(default_factory=list)
    formulas: dict[tuple[int, int], Formula] = field(default_factory=dict)
    """By row and column, those without a value."""
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """The column, first row and last row of each cell that is merged downwards."""


def markup_of(archive: zipfile.ZipFile, path: str, *, zero_is_no_value: bool) -> Markup:
    """``zero_is_no_value`` is for workbooks from libraries that cannot compute, and store 0 for every formula."""
    from defusedxml.ElementTree import iterparse
    from openpyxl.utils.cell import range_boundaries

    found, number = Markup(list(_comments(archive, path))), 0
    if not _SIGNS.search(archive.read(path)):
        return found
    for _, element in iterparse(archive.open(path)):
        if _tag(element) == "row":
            number = int(float(element.get("r", number + 1)))
            _read_row(element, number, found, zero_is_no_value=zero_is_no_value)
            element.clear()
        elif _tag(element) == "mergeCell":
            column, first, _, last = range_boundaries(element.get("ref"))
            if column and first and last > first:
                found.merged.append((column - 1, first, last))
    return found


def _read_row(row: Any, number: int, found: Markup, *, zero_is_no_value: bool) -> None:
    from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter

    if row.get("hidden") in ("1", "true") or float(row.get("ht") or 1) == 0:
        found.marks.append(Mark(number, None, "hidden"))
    column = -1
    for cell in row:
        column = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else column + 1
        parts = {_tag(part): part for part in cell.iter()}
        if "strike" in parts and parts["strike"].get("val") not in ("0", "false"):
            found.marks.append(Mark(number, column, "struck"))
        value, kind = parts["v"].text if "v" in parts else None, cell.get("t", "n")
        is_placeholder = zero_is_no_value and kind == "n" and value in ("0", "0.0")
        if "f" in parts and "is" not in parts and (not value or is_placeholder):
            found.formulas[number, column] = formula = Formula(f"={parts['f'].text or ''}")
            formula.cell = f"{get_column_letter(column + 1)}{number}"
            formula.computed = kind == "str" and "v" in parts  # R's openxlsx gives that type, and no value


def _comments(archive: zipfile.ZipFile, path: str) -> Iterator[Mark]:
    from defusedxml.ElementTree import fromstring
    from openpyxl.packaging.relationship import get_dependents, get_rels_path
    from openpyxl.utils.cell import coordinate_to_tuple

    links = get_dependents(archive, get_rels_path(path)) if get_rels_path(path) in archive.namelist() else ()
    texts: dict[str, str] = {}
    # A threaded comment has a twin of the old kind, which buries its text in a notice.
    for ending in "/comments", "/threadedComment":
        for link in (link for link in links if link.Type.endswith(ending) and link.target in archive.namelist()):
            own: dict[str, list[str]] = {}
            for comment in (one for one in fromstring(archive.read(link.target)).iter() if one.get("ref")):
                own.setdefault(comment.get("ref"), []).append("".join(comment.itertext()))
            texts |= {cell: " ".join(" ".join(parts).split()) for cell, parts in own.items()}
    for cell, text in texts.items():
        row, column = coordinate_to_tuple(cell)
        yield Mark(row, column - 1, "comment", text)


def _tag(element: Any) -> str:
    return str(element.tag.rpartition("}")[2])
