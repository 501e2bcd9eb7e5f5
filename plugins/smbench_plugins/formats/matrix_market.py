"""Matrix Market files, as adjacency or biadjacency matrices."""

import re
from collections.abc import Iterator

import smbench
from smbench_plugins.formats.records import Records, numbered_lines, real_number, whole_number

_BANNER = re.compile(
    r"%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern)\s+(general|symmetric)",
    re.IGNORECASE,
)


def detect(head: str) -> bool:
    return bool(re.match(r"\s*%%?MatrixMarket", head, re.IGNORECASE))


def read_matrix_market(file: smbench.InputFile, *, directed: bool = False, bipartite: bool = False) -> smbench.Graph:
    """A Matrix Market matrix. If it is not square, or `bipartite`, rows and columns are different vertices."""
    lines = numbered_lines(file)
    line, text = next(lines, (1, ""))
    if not (banner := _BANNER.match(text)):
        expected = "%%MatrixMarket matrix coordinate|array real|integer|pattern general|symmetric"
        raise file.error(f"expected {expected!r}, not {text[:80]!r}", line)
    dense, pattern, symmetric = (word in banner[0].lower() for word in ("array", "pattern", "symmetric"))
    body = ((line, text.split()) for line, text in lines if not text.startswith("%"))
    line, sizes = next(body, (line, []))
    if len(sizes) != 3 - dense:
        raise file.error("expected the numbers of rows, columns" + " and entries" * (not dense), line)
    rows, columns, *entries = (whole_number(file, size, "size", line) for size in sizes)
    shift = rows if bipartite or rows != columns else 0
    if symmetric and (shift or directed):
        raise file.error("a symmetric matrix must be square, and is neither directed nor bipartite", line)
    declared = entries[0] if entries else rows * (rows + 1) // 2 if symmetric else rows * columns
    records = Records(file, shift + columns, declared, line, lowest=1)
    if dense:
        _read_array(records, body, rows, columns, symmetric, shift)
    for line, fields in body:
        if len(fields) != 3 - pattern:
            raise file.error(f"expected a row, a column and {'no' if pattern else 'a'} weight", line)
        records.add(fields, line, shift=shift)
    records.check_count("entries")
    labels = [f"row {i + 1}" for i in range(rows)] + [f"column {i + 1}" for i in range(columns)] if shift else None
    return records.graph(labels, directed=directed)


def _read_array(
    records: Records, body: Iterator[tuple[int, list[str]]], rows: int, columns: int, symmetric: bool, shift: int
) -> None:
    """Values come column by column, and a zero is no edge."""
    cells = ((row, column) for column in range(columns) for row in range(column * symmetric, rows))
    for line, fields in body:
        cell = next(cells, None)
        if cell is None or len(fields) != 1:
            raise records.file.error(f"expected one value a line, for {rows} by {columns} cells", line)
        if real_number(records.file, fields[0], line) == 0:
            records.declared -= 1
        else:
            records.add([str(cell[0] + 1), str(cell[1] + 1), fields[0]], line, shift=shift)
