"""Reading what a sheet holds besides its values: its formulas and its marks.

A *mark* is anything by which people change a row's meaning without changing its text, such as a
strike, a hidden row or a comment. openpyxl's streaming reader drops most of these. Its full reader
fails on some formulas, and fills memory on a large merged range. So `workbook.py` calls
`markup_of`, which goes through the sheet's XML once more.

In that XML, a ``<row>`` holds cells. A cell holds its formula in ``<f>``, and its value in ``<v>``
or, as inline text, in ``<is>``. The attribute ``r`` is an address, and ``t`` is a value's type.
"""

import re
import zipfile
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from smbench.model.marks import Mark

LAST_ROW = 2**20  # the most rows that a sheet can hold

# <f>, <strike/>, <mergeCell ...>, <cfRule ...>, hidden="1", or a size of 0, such as ht="0".
# A sheet that has none of these need not be parsed.
_ANY_MARKUP = re.compile(
    rb"<(\w+:)?(f|strike|mergeCell|cfRule)[ />]|hidden=.(1|true)|\b(ht|width)=.0(\.0*)?[\"']"
)


class Formula(str):
    """The text of a formula, in place of a value that it does not have."""

    cell: str
    """Its address, such as ``C2``."""
    computed: bool
    """Whether a spreadsheet computed it, and the result was empty."""


class Block(NamedTuple):
    """A rectangle of cells. Its rightmost column is not kept, as no caller needs it."""

    column: int
    """The leftmost, from 0."""
    first_row: int
    """As the sheet numbers it, from 1."""
    last_row: int
    """The last that is included."""


@dataclass
class Markup:
    """All that was found in one sheet. Rows are numbered as in the sheet, and columns from 0."""

    marks: list[Mark] = field(default_factory=list)
    """The comments, the hidden rows, and the strikes within inline text."""
    formulas: dict[tuple[int, int], Formula] = field(default_factory=dict)
    """The formulas that have no value, by their row and column."""
    merged: list[Block] = field(default_factory=list)
    """The cells that are merged downwards."""
    under_striking_rules: list[Block] = field(default_factory=list)
    """The cells that a conditional format may strike through. No file says whether it does."""
    hidden_columns: list[range] = field(default_factory=list)
    """Each is a run of columns that are hidden, or have no width."""


def markup_of(
    archive: zipfile.ZipFile, path: str, striking_styles: Container[int], *, zero_is_no_value: bool
) -> Markup:
    """Return the markup of the sheet at ``path`` in the archive.

    ``striking_styles`` are the numbers of those styles for conditional formats that strike text
    through. ``zero_is_no_value`` is for workbooks from libraries that cannot compute, and store 0
    for every formula.
    """
    from defusedxml.ElementTree import iterparse

    markup = Markup(marks=list(_comments(archive, path)))
    if not _ANY_MARKUP.search(archive.read(path)):
        return markup

    row_number = 0
    for _, element in iterparse(archive.open(path)):
        tag = _tag(element)
        if tag == "row":
            row_number = int(float(element.get("r", row_number + 1)))
            _read_row(element, row_number, markup, zero_is_no_value=zero_is_no_value)
            element.clear()  # or the parser would keep every row in memory
        elif tag == "col" and _is_hidden(element, size="width"):
            first = int(element.get("min"))
            last = int(element.get("max"))
            markup.hidden_columns.append(range(first - 1, last))
        elif tag == "mergeCell":
            blocks = _blocks(element.get("ref"))
            markup.merged += [block for block in blocks if block.last_row > block.first_row]
        elif tag == "conditionalFormatting" and _may_strike(element, striking_styles):
            markup.under_striking_rules += _blocks(_ranges_of_format(element))
    return markup


def _is_hidden(row_or_column: Any, size: str) -> bool:
    """Return whether it is hidden, or its extent in the attribute ``size`` is 0."""
    if row_or_column.get("hidden") in ("1", "true"):
        return True
    return float(row_or_column.get(size) or 1) == 0


def _has_strike(element: Any) -> bool:
    """Return whether any font within an element strikes text through, if only a part of it."""
    return any(
        _tag(part) == "strike" and part.get("val") not in ("0", "false") for part in element.iter()
    )


def _may_strike(conditional_format: Any, striking_styles: Container[int]) -> bool:
    """Return whether any rule of a conditional format strikes text through."""
    # A rule names one of the workbook's styles, or if it is of the newer kind, holds its own.
    styles = [int(rule.get("dxfId")) for rule in conditional_format if rule.get("dxfId")]
    return any(style in striking_styles for style in styles) or _has_strike(conditional_format)


def _ranges_of_format(conditional_format: Any) -> str:
    """Return the ranges to which a conditional format applies, separated by spaces."""
    # The older kind of format has them in an attribute, and the newer in an element.
    in_elements = [part.text for part in conditional_format if _tag(part) == "sqref"]
    return " ".join([conditional_format.get("sqref", ""), *in_elements])


def _blocks(ranges: str) -> Iterator[Block]:
    """Yield a block for each range in a text such as ``A2:C9 E:E``."""
    from openpyxl.utils.cell import range_boundaries

    for text in ranges.split():
        column, first_row, _, last_row = range_boundaries(text)
        # A range of whole columns has no rows, and one of whole rows has no columns.
        yield Block((column or 1) - 1, first_row or 1, last_row or LAST_ROW)


def _read_row(row: Any, number: int, markup: Markup, *, zero_is_no_value: bool) -> None:
    """Add a row's marks, and its formulas that have no value, to ``markup``."""
    from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter

    if _is_hidden(row, size="ht"):
        markup.marks.append(Mark(number, None, "hidden"))

    column = -1
    for cell in row:
        address = cell.get("r")
        if address:
            column = coordinate_to_tuple(address)[1] - 1
        else:
            column += 1

        parts = {_tag(part): part for part in cell.iter()}
        if "strike" in parts and _has_strike(cell):
            markup.marks.append(Mark(number, column, "struck"))
        if "f" not in parts or "is" in parts:
            continue

        value = parts["v"].text if "v" in parts else None
        value_type = cell.get("t", "n")
        is_placeholder = zero_is_no_value and value_type == "n" and value in ("0", "0.0")
        if not value or is_placeholder:
            formula = Formula(f"={parts['f'].text or ''}")
            formula.cell = f"{get_column_letter(column + 1)}{number}"
            # A result of empty text has the type "str" and an empty <v>. The type alone is no
            # proof: R's openxlsx writes it too, but no <v>.
            formula.computed = value_type == "str" and "v" in parts
            markup.formulas[number, column] = formula


def _comments(archive: zipfile.ZipFile, path: str) -> Iterator[Mark]:
    """Yield a mark for each cell that has a comment, in the sheet at ``path``."""
    from openpyxl.packaging.relationship import get_dependents, get_rels_path
    from openpyxl.utils.cell import coordinate_to_tuple

    links_path = get_rels_path(path)
    if links_path not in archive.namelist():
        return
    links = get_dependents(archive, links_path)

    # Excel saves a threaded comment twice: also as a plain one, with a notice before its text.
    # So the threaded ones are read last, and replace those copies.
    texts: dict[str, str] = {}
    for kind in "/comments", "/threadedComment":
        for link in links:
            if link.Type.endswith(kind) and link.target in archive.namelist():
                texts |= _texts_by_cell(archive.read(link.target))

    for address, text in texts.items():
        row, column = coordinate_to_tuple(address)
        yield Mark(row, column - 1, "comment", text)


def _texts_by_cell(comments_xml: bytes) -> dict[str, str]:
    """Return each cell's comment, with any replies, as one line."""
    from defusedxml.ElementTree import fromstring
    from openpyxl.utils.escape import unescape

    threads: dict[str, list[str]] = {}
    for element in fromstring(comments_xml).iter():
        address = element.get("ref")
        if address:
            threads.setdefault(address, []).append("".join(element.itertext()))

    texts = {}
    for address, thread in threads.items():
        words = unescape(" ".join(thread)).split()
        texts[address] = " ".join(words)
    return texts


def _tag(element: Any) -> str:
    """Return an element's tag without its namespace."""
    return str(element.tag.rpartition("}")[2])
