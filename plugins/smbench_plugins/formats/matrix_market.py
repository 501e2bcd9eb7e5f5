"""Matrix Market files, as adjacency or biadjacency matrices."""

import re
from collections.abc import Iterator
from typing import Literal

import numpy as np

import smbench
from smbench_plugins.formats.records import NumberedEdges, numbered_lines, real_number, whole_number

_BANNER = re.compile(
    r"%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|(?:unsigned-)?integer|pattern)\s+(general|symmetric)",
    re.IGNORECASE,
)


def detect(head: str) -> bool:
    return bool(re.match(r"\s*%%?MatrixMarket", head, re.IGNORECASE))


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
    """
    lines = numbered_lines(file)
    line, text = next(lines, (1, ""))
    if not (banner := _BANNER.match(text)):
        expected = "%%MatrixMarket matrix coordinate|array real|integer|pattern general|symmetric"
        raise file.error(f"expected {expected!r}, not {text[:80]!r}", line)
    dense, pattern, symmetric = (
        word in banner[0].lower() for word in ("array", "pattern", "symmetric")
    )
    body = ((line, text.split()) for line, text in lines if not text.startswith("%"))
    line, sizes = next(body, (line, []))
    if len(sizes) != 3 - dense:
        raise file.error(
            f"expected the numbers of {'rows and columns' if dense else 'rows, columns and entries'}",
            line,
        )
    rows, columns, *entries = (whole_number(file, size, "size", line) for size in sizes)
    shift = rows if bipartite or rows != columns else 0
    if symmetric and rows != columns:
        raise file.error("a symmetric matrix must be square", line)
    declared = entries[0] if entries else rows * (rows + 1) // 2 if symmetric else rows * columns
    records = NumberedEdges(file, shift + columns, declared, line, lowest=1)
    if dense:
        _read_array(records, body, rows, columns, symmetric, shift)
    for line, fields in body:
        if len(fields) != 3 - pattern:
            raise file.error(
                f"expected a row, a column and {'no' if pattern else 'a'} weight", line
            )
        records.add(fields, line, shift=shift)
    records.check_count("entries")
    labels = (
        [f"row {i + 1}" for i in range(rows)] + [f"column {i + 1}" for i in range(columns)]
        if shift
        else None
    )
    u, v, weights, at = (
        np.asarray(values) for values in (records.u, records.v, records.weight, records.lines)
    )
    if repeats == "add" and not pattern:
        first, weights = _add_repeats(records)
        u, v, at = u[first], v[first], at[first]
    if zeros == "drop" and not (stored := (weights != 0) | (u == v)).all():
        smbench.warn(
            f"left out the stored zeros, first at line {at[~stored][0]}; "
            "add :zeros=keep if they are edges of weight 0, or :zeros=drop if not"
        )
        u, v, weights, at = u[stored], v[stored], weights[stored], at[stored]
    if symmetric and (
        shift or directed
    ):  # scipy stores half of any matrix that happens to be symmetric
        mirrored = np.flatnonzero(u != v - shift)
        u, v = np.append(u, v[mirrored] - shift), np.append(v, u[mirrored] + shift)
        weights, at = np.append(weights, weights[mirrored]), np.append(at, at[mirrored])
    labels = labels or [str(number + 1) for number in range(rows)]
    weight = records.checked(weights)
    return smbench.assemble(
        labels, u, v, weight, directed=directed, place=lambda index: f"line {at[index]}"
    )


def _add_repeats(records: NumberedEdges) -> tuple[np.ndarray, np.ndarray]:
    """The first entry of each cell, and the cell's sum."""
    cells = np.asarray(records.u, np.int64) * records.n + np.asarray(records.v)
    _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
    if len(again := np.flatnonzero(first[cell] != np.arange(len(cells)))):
        smbench.warn(
            f"added up the entries for the same cell, first at {records.place(again[0])}; "
            "add :repeats=merge if they are copies, or :repeats=add if not"
        )
    order = np.argsort(first)
    return first[order], np.bincount(cell, records.weight, len(first))[order]


def _read_array(
    records: NumberedEdges,
    body: Iterator[tuple[int, list[str]]],
    rows: int,
    columns: int,
    symmetric: bool,
    shift: int,
) -> None:
    """Values come column by column, and a zero is no edge."""
    cells = ((row, column) for column in range(columns) for row in range(column * symmetric, rows))
    for line, fields in body:
        cell = next(cells, None)
        if cell is None or len(fields) != 1:
            raise records.file.error(
                f"expected one value a line, for {rows} by {columns} cells", line
            )
        if real_number(records.file, fields[0], line) == 0:
            records.declared -= 1
        else:
            records.add([str(cell[0] + 1), str(cell[1] + 1), fields[0]], line, shift=shift)
