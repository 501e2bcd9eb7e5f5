"""What a sheet holds besides its values: formulas, and the marks by which people change a row's meaning.

openpyxl's streaming reader drops most of this, and its full reader fails on some formulas and fills memory on a large
merged range. So this goes through the sheet's XML once more.
"""

import re
import zipfile
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from smbench.model.marks import Mark

_SIGNS = re.compile(
    rb"<(\w+:)?(f|strike|mergeCell|cfRule)[ />]|hidden=.(1|true)|\b(ht|width)=.0(\.0*)?[\"']"
)
LAST_ROW = 2**20


class Formula(str):
    """The text of a formula, in place of a value that it does not have."""

    cell: str
    computed: bool
    """Whether a spreadsheet computed it, and the result was empty."""


class Block(NamedTuple):
    """Some cells of a sheet, from one column on. Rows are numbered as in the sheet, and columns from 0."""

    column: int
    first_row: int
    last_row: int


@dataclass
class Markup:
    """Rows are numbered as in the sheet."""

    marks: list[Mark] = field(default_factory=list)
    formulas: dict[tuple[int, int], Formula] = field(default_factory=dict)
    """By row and column, those without a value."""
    merged: list[Block] = field(default_factory=list)
    """The cells that are merged downwards."""
    under_striking_rules: list[Block] = field(default_factory=list)
    """The cells that a conditional format strikes through if its condition holds. No file says whether it does."""
    hidden_columns: list[range] = field(default_factory=list)


def markup_of(
    archive: zipfile.ZipFile, path: str, striking_styles: Container[int], *, zero_is_no_value: bool
) -> Markup:
    """Return the markup of the sheet at ``path`` in the archive.

    ``striking_styles`` are the numbers of those styles for conditional formats that strike text through.
    ``zero_is_no_value`` is for workbooks from libraries that cannot compute, and store 0 for every formula.
    """
    from defusedxml.ElementTree import iterparse

    found, number = Markup(list(_comments(archive, path))), 0
    if not _SIGNS.search(archive.read(path)):
        return found
    for _, element in iterparse(archive.open(path)):
        tag = _tag(element)
        if tag == "row":
            number = int(float(element.get("r", number + 1)))
            _read_row(element, number, found, zero_is_no_value=zero_is_no_value)
            element.clear()
        elif tag == "col" and _is_hidden(element, size="width"):
            found.hidden_columns.append(range(int(element.get("min")) - 1, int(element.get("max"))))
        elif tag == "mergeCell":
            found.merged += [
                block for block in _blocks(element.get("ref")) if block.last_row > block.first_row
            ]
        elif tag == "conditionalFormatting" and _may_strike(element, striking_styles):
            found.under_striking_rules += _blocks(_ranges_of_format(element))
    return found


def _is_hidden(line: Any, size: str) -> bool:
    """Whether a row or a column is hidden, or has no extent. ``size`` is the attribute that holds its extent."""
    return line.get("hidden") in ("1", "true") or float(line.get(size) or 1) == 0


def _has_strike(element: Any) -> bool:
    """Whether any font within an element strikes text through, such as that of one part of a cell's text."""
    return any(
        _tag(part) == "strike" and part.get("val") not in ("0", "false") for part in element.iter()
    )


def _may_strike(conditional_format: Any, striking_styles: Container[int]) -> bool:
    """A rule names one of the workbook's styles, or if it is of the newer kind, holds its own."""
    styles = [int(rule.get("dxfId")) for rule in conditional_format if rule.get("dxfId")]
    return any(style in striking_styles for style in styles) or _has_strike(conditional_format)


def _ranges_of_format(conditional_format: Any) -> str:
    """The older kind of format has them in an attribute, and the newer in an element."""
    in_elements = [part.text for part in conditional_format if _tag(part) == "sqref"]
    return " ".join([conditional_format.get("sqref", ""), *in_elements])


def _blocks(ranges: str) -> Iterator[Block]:
    """Yield a block for each range in a text such as ``A2:C9 E:E``."""
    from openpyxl.utils.cell import range_boundaries

    for text in ranges.split():
        column, first_row, _, last_row = range_boundaries(text)
        yield Block((column or 1) - 1, first_row or 1, last_row or LAST_ROW)


def _read_row(row: Any, number: int, found: Markup, *, zero_is_no_value: bool) -> None:
    from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter

    if _is_hidden(row, size="ht"):
        found.marks.append(Mark(number, None, "hidden"))
    column = -1
    for cell in row:
        column = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else column + 1
        parts = {_tag(part): part for part in cell.iter()}
        if "strike" in parts and _has_strike(cell):
            found.marks.append(Mark(number, column, "struck"))
        value, kind = parts["v"].text if "v" in parts else None, cell.get("t", "n")
        is_placeholder = zero_is_no_value and kind == "n" and value in ("0", "0.0")
        if "f" in parts and "is" not in parts and (not value or is_placeholder):
            found.formulas[number, column] = formula = Formula(f"={parts['f'].text or ''}")
            formula.cell = f"{get_column_letter(column + 1)}{number}"
            formula.computed = (
                kind == "str" and "v" in parts
            )  # R's openxlsx gives that type, and no value


def _comments(archive: zipfile.ZipFile, path: str) -> Iterator[Mark]:
    from defusedxml.ElementTree import fromstring
    from openpyxl.packaging.relationship import get_dependents, get_rels_path
    from openpyxl.utils.cell import coordinate_to_tuple
    from openpyxl.utils.escape import unescape

    links = (
        get_dependents(archive, get_rels_path(path))
        if get_rels_path(path) in archive.namelist()
        else ()
    )
    texts: dict[str, str] = {}
    # A threaded comment has a twin of the old kind, which buries its text in a notice.
    for ending in "/comments", "/threadedComment":
        for link in (
            link
            for link in links
            if link.Type.endswith(ending) and link.target in archive.namelist()
        ):
            own: dict[str, list[str]] = {}
            for comment in (
                one for one in fromstring(archive.read(link.target)).iter() if one.get("ref")
            ):
                own.setdefault(comment.get("ref"), []).append("".join(comment.itertext()))
            texts |= {
                cell: " ".join(unescape(" ".join(parts)).split()) for cell, parts in own.items()
            }
    for cell, text in texts.items():
        row, column = coordinate_to_tuple(cell)
        yield Mark(row, column - 1, "comment", text)


def _tag(element: Any) -> str:
    return str(element.tag.rpartition("}")[2])
