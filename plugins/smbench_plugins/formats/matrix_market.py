"""Matrix Market files, as scipy writes them.

The first line, the *banner*, says how the matrix is stored, and the next gives its size. A
``coordinate`` file then has an *entry* on each line: a row, a column and a value, or no value if it
is a ``pattern``. An ``array`` file has every value, column by column. A ``symmetric`` file of
either kind has only one triangle.
"""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

import smbench
from smbench_plugins.formats.records import NumberedEdges, numbered_lines, real_number, whole_number

_Lines = Iterator[tuple[int, list[str]]]  # each line's number and its fields

_BANNER_START = r"\s*%%?MatrixMarket"  # %%MatrixMarket
# %%MatrixMarket matrix coordinate real general
_BANNER = re.compile(
    r"%%?MatrixMarket\s+matrix\s+(coordinate|array)"
    r"\s+(real|double|(?:unsigned-)?integer|pattern)\s+(general|symmetric)",
    re.IGNORECASE,
)


class _Header(NamedTuple):
    """What the banner and the line of sizes say."""

    is_array: bool
    is_pattern: bool
    is_symmetric: bool
    rows: int
    columns: int
    entries: int
    """How many the file must have. In an array, the zeros count too."""
    line: int
    """Where the sizes stand."""


class _Entries(NamedTuple):
    """Arrays with the two vertices, the value and the line of each entry."""

    u: np.ndarray
    v: np.ndarray
    weights: np.ndarray
    lines: np.ndarray


def detect(head: str) -> bool:
    """Return whether a file starts with a banner."""
    return bool(re.match(_BANNER_START, head, re.IGNORECASE))


def read_matrix_market(
    file: smbench.InputFile,
    *,
    directed: bool = False,
    bipartite: bool = False,
    zeros: Literal["drop", "keep"] = "drop",
    repeats: Literal["add", "merge"] = "add",
) -> smbench.Graph:
    """A Matrix Market matrix. If it is not square, or `bipartite`, rows and columns are different vertices.

    As in scipy, a stored zero is no edge, and the values stored for one cell add up.
    """  # noqa: E501
    header, body = _read_header(file)
    # With two sides, the columns' vertices are numbered after those of the rows.
    shift = header.rows if bipartite or header.rows != header.columns else 0
    records = NumberedEdges(file, shift + header.columns, header.entries, header.line, lowest=1)
    if header.is_array:
        _read_array(records, body, header, shift)
    else:
        _read_coordinates(records, body, header, shift)
    records.check_count("entries")

    entries = _Entries(*map(np.asarray, (records.u, records.v, records.weight, records.lines)))
    if repeats == "add" and not header.is_pattern:
        entries = _with_repeats_added(entries, records)
    if zeros == "drop":
        entries = _without_zeros(entries)
    # scipy stores half of any matrix that happens to be symmetric, even if it means arcs or sides.
    if header.is_symmetric and (shift or directed):
        entries = _with_other_triangle(entries, shift)

    if shift:
        labels = [f"row {number + 1}" for number in range(header.rows)]
        labels += [f"column {number + 1}" for number in range(header.columns)]
    else:
        labels = [str(number + 1) for number in range(header.rows)]
    return smbench.assemble(
        labels,
        entries.u,
        entries.v,
        records.checked(entries.weights),
        directed=directed,
        place=lambda entry: f"line {entries.lines[entry]}",
    )


def _read_header(file: smbench.InputFile) -> tuple[_Header, _Lines]:
    """Return the header, and the lines that follow it, without comments."""
    lines = numbered_lines(file)
    line, text = next(lines, (1, ""))
    banner = _BANNER.match(text)
    if not banner:
        expected = "%%MatrixMarket matrix coordinate|array real|integer|pattern general|symmetric"
        raise file.error(f"expected {expected!r}, not {text[:80]!r}", line)
    words = banner[0].lower()
    is_array = "array" in words
    is_pattern = "pattern" in words
    is_symmetric = "symmetric" in words

    body = ((line, text.split()) for line, text in lines if not text.startswith("%"))
    line, fields = next(body, (line, []))
    if len(fields) != (2 if is_array else 3):
        expected = "rows and columns" if is_array else "rows, columns and entries"
        raise file.error(f"expected the numbers of {expected}", line)
    sizes = [whole_number(file, field, "size", line) for field in fields]
    rows, columns = sizes[:2]
    if is_symmetric and rows != columns:
        raise file.error("a symmetric matrix must be square", line)

    if not is_array:
        entries = sizes[2]
    elif is_symmetric:
        entries = rows * (rows + 1) // 2
    else:
        entries = rows * columns
    return _Header(is_array, is_pattern, is_symmetric, rows, columns, entries, line), body


def _read_coordinates(records: NumberedEdges, body: _Lines, header: _Header, shift: int) -> None:
    width = 2 if header.is_pattern else 3
    for line, fields in body:
        if len(fields) != width:
            article = "no" if header.is_pattern else "a"
            raise records.file.error(f"expected a row, a column and {article} weight", line)
        records.add(fields, line, shift=shift)


def _read_array(records: NumberedEdges, body: _Lines, header: _Header, shift: int) -> None:
    """Add a record for each value but 0. A 0 lowers the declared count, so that both agree."""
    cells = _cells_of_array(header)
    for line, fields in body:
        cell = next(cells, None)
        if cell is None or len(fields) != 1:
            fault = f"expected one value a line, for {header.rows} by {header.columns} cells"
            raise records.file.error(fault, line)
        if real_number(records.file, fields[0], line) == 0:
            records.declared -= 1
        else:
            row, column = cell
            records.add([str(row + 1), str(column + 1), fields[0]], line, shift=shift)


def _cells_of_array(header: _Header) -> Iterator[tuple[int, int]]:
    """Yield each value's row and column, in the file's order."""
    for column in range(header.columns):
        first_row = column if header.is_symmetric else 0
        for row in range(first_row, header.rows):
            yield row, column


def _with_repeats_added(entries: _Entries, records: NumberedEdges) -> _Entries:
    """Return the first entry of each cell, with the sum of all that cell's values."""
    # One number for each cell of the matrix, so that equal cells can be found by np.unique.
    codes = np.asarray(entries.u, np.int64) * records.n + entries.v
    _, first_of_cell, cell_of_entry = np.unique(codes, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first_of_cell[cell_of_entry] != np.arange(len(codes)))
    if len(repeats):
        smbench.warn(
            f"added up the entries for the same cell, first at {records.place(repeats[0])}; "
            "add :repeats=merge if they are copies, or :repeats=add if not"
        )

    file_order = np.argsort(first_of_cell)
    sums = np.bincount(cell_of_entry, entries.weights, len(first_of_cell))[file_order]
    del codes, cell_of_entry  # to free their memory before the copies are made
    kept = first_of_cell[file_order]
    return _Entries(entries.u[kept], entries.v[kept], sums, entries.lines[kept])


def _without_zeros(entries: _Entries) -> _Entries:
    """Leave out the entries of 0. Those on the diagonal stay, to go later as self-loops."""
    stays = (entries.weights != 0) | (entries.u == entries.v)
    if stays.all():
        return entries
    smbench.warn(
        f"left out the stored zeros, first at line {entries.lines[~stays][0]}; "
        "add :zeros=keep if they are edges of weight 0, or :zeros=drop if not"
    )
    return _Entries(*(values[stays] for values in entries))


def _with_other_triangle(entries: _Entries, shift: int) -> _Entries:
    """Add the mirror image of each entry that is off the diagonal.

    ``shift`` is what was added to a column's index to give its vertex.
    """
    u, v, weights, lines = entries
    mirrored = np.flatnonzero(u != v - shift)
    return _Entries(
        u=np.append(u, v[mirrored] - shift),
        v=np.append(v, u[mirrored] + shift),
        weights=np.append(weights, weights[mirrored]),
        lines=np.append(lines, lines[mirrored]),
    )
