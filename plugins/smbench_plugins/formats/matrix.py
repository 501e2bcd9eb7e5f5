"""A compatibility matrix in a table, with or without the names of its rows and columns."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.listing import MARKS, Floats, Listing
from smbench_plugins.formats.matrix_frame import bare, first_rows, frame_of, is_blank, is_serial, read_cells
from smbench_plugins.formats.vertex_table import with_vertices


def read_matrix(
    file: smbench.InputFile,
    *,
    delimiter: str | None = None,
    decimal: Literal["comma", "point"] | None = None,
    sheet: str | None = None,
    directed: bool | None = None,
    bipartite: bool | None = None,
    vertices: Path | None = None,
) -> smbench.Graph:
    """A matrix of weights, or of yes and no, as CSV, TSV, spaced text or xlsx. Zero and blank are no edge.

    If it is neither symmetric nor triangular, each row gives to its columns. Rows and columns with different names,
    or of different numbers, are two sides.
    """
    table = read_cells(file, delimiter, sheet)
    first = first_rows(table)
    frame = frame_of(first)
    body = table.select(np.arange(len(table)) >= frame.top)
    if not len(body) or table.width <= frame.side:
        raise file.error("expected a matrix, with a row for each vertex")
    columns = range(frame.side, table.width)
    top = [table.plain(cell) for cell in first[0][frame.side - frame.shifted :][: len(columns)]] if frame.top else []
    side = [table.plain(cell) for cell in body.cells(0)] if frame.side else []
    for labels, noun in (top, "column"), (side, "row"):
        _check_names(labels, noun, table.place if noun == "column" else body.place)
    values = np.column_stack([_values(body, column, decimal) for column in columns])
    listing = _listing(values, side, top, bipartite, body)
    if directed is None:
        directed = len(listing.labels) < sum(values.shape) and _has_directions(
            listing, first[0][0] if frame.top else ""
        )
    kind = "arcs from each row to its columns; for plain edges, add :directed=false" if directed else "edges"
    smbench.note(f"read a matrix of {len(values):,} by {len(columns):,} as {kind}")
    if values.shape == (3, 3) and not top and not side and len(np.unique(values)) > 2:
        smbench.warn("took the three rows for a matrix; add :header=false if they are edges, or :format=matrix if not")
    listing = replace(listing, directed=directed)
    graph = (with_vertices(listing, file, vertices, decimal) if vertices else listing).graph(file)
    if directed:
        return graph
    return graph.replace(notes=[note for note in graph.notes if "duplicate" not in note])  # each edge is there twice


def _check_names(labels: list[str], noun: str, place: Callable[[int], str]) -> None:
    seen: set[str] = set()
    for index, label in enumerate(labels):
        if not label or label in seen or smbench.Table.is_error(label):
            fault = (
                "has no name" if not label else f"repeats the name {label!r}" if label in seen else f"is named {label}"
            )
            raise smbench.InputError(
                f"{place(index if noun == 'row' else 0)}: {noun} {index + 1} of the matrix {fault}"
            )
        seen.add(label)


def _values(body: smbench.Table, column: int, decimal: str | None) -> Floats:
    words, rows = body.distinct(column)
    plain = np.array([0.0 if is_blank(word) else 1.0 if names.truth(word) else np.nan for word in words])[rows]
    if (numeric := np.isnan(plain)).any():
        plain[numeric] = body.select(numeric, column).numbers(0, "weight", decimal=MARKS[decimal], percent=True)
    return plain


def _listing(values: Floats, side: list[str], top: list[str], bipartite: bool | None, body: smbench.Table) -> Listing:
    rows, columns = values.shape
    if list(map(str.casefold, side)) == list(map(str.casefold, top)):
        top = side
    if side and top and (set(side) == set(bare(top)) or (rows == columns and is_serial(side) and bare(top) != top)):
        top = bare(top)
    elif rows == columns and bool(side) != bool(top):
        side = top = side or top
    side, top = side or [str(i + 1) for i in range(rows)], top or [str(i + 1) for i in range(columns)]
    if bipartite is None:
        bipartite = _has_two_sides(side, top)
    if not bipartite and set(side).isdisjoint(top):
        if rows != columns:
            raise smbench.InputError("the rows and the columns differ in names and in number, so they are two sides")
        top = side
    if bipartite and not set(side).isdisjoint(top):
        side, top = [f"row {name}" for name in side], [f"column {name}" for name in top]
    number = {label: index for index, label in enumerate(dict.fromkeys([*side, *top]))}
    i, j = np.nonzero(values)
    u, v = np.array([number[name] for name in side])[i], np.array([number[name] for name in top])[j]
    listing = Listing(list(number), u, v, values[i, j], None, lambda k: f"{body.place(i[k])}, under {top[j[k]]!r}")
    return listing.only(u != v)


def _has_two_sides(side: list[str], top: list[str]) -> bool:
    if set(side) == set(top):
        return False
    numbers = [[re.sub(r"\D", "", label) for label in labels] for labels in (side, top)]
    apart, serial = set(side).isdisjoint(top), is_serial(side) and is_serial(top)
    if apart and numbers[0] == numbers[1] and all(numbers[0]):
        smbench.warn(
            f"took the row {side[0]!r} and the column {top[0]!r} for two vertices; "
            "add :bipartite=false if they are one pair's donor and patient, or :bipartite=true if not"
        )
    elif not apart and not serial:
        smbench.warn(
            f"{min(set(side) ^ set(top))!r} names only a row or only a column, though other names are both; "
            "add :bipartite=true if rows and columns are two sides, or :bipartite=false if not"
        )
    return apart or serial


def _has_directions(listing: Listing, corner: str) -> bool:
    """Unless it is symmetric, or only one triangle is filled in."""
    if "donor" in corner.casefold():
        return True
    if (listing.u < listing.v).all() or (listing.u > listing.v).all():
        return False
    forth, back = np.lexsort((listing.v, listing.u)), np.lexsort((listing.u, listing.v))
    weights = np.asarray(listing.weight)
    sides = (listing.u[forth], listing.v[back]), (listing.v[forth], listing.u[back]), (weights[forth], weights[back])
    return not all(np.array_equal(*pair) for pair in sides)
