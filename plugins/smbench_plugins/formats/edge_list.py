"""Edge lists, out of spreadsheets and scripts."""

from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.columns import choose_columns, is_header

Indices = NDArray[np.integer[Any]]
_BLOOD_TYPES = {"O", "A", "B", "AB"}
_MARKS = {"comma": ",", "point": ".", None: None}


def read_edge_list(
    file: smbench.InputFile,
    *,
    source: str | None = None,
    target: str | None = None,
    weight: str | None = None,
    p: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: Literal["comma", "point"] | None = None,
    sheet: str | None = None,
    directed: bool | None = None,
    bipartite: bool | None = None,
    vertices: Path | None = None,
) -> smbench.Graph:
    """An edge list as CSV, TSV, spaced text or xlsx, with a header or none.

    `source`, `target`, `weight` and `p` take a column's name or its number from 1; `weight=unit` uses none.
    `vertices` names a table of all vertices, with their probabilities if it has a column for them.
    """
    recognize = partial(is_header, named=[name for name in (source, target) if name])
    table = smbench.read_table(file, recognize, header=header, delimiter=delimiter, sheet=sheet)
    columns = choose_columns(table, source, target, weight, p, sure=header is not None)
    if not len(table):
        smbench.note("there is a header but no edge")
    labels, (u, v) = table.labels(columns.source, columns.target)
    _refuse_line_breaks(table, labels, u, v)
    if source is None and columns.kind is names.DONOR_ENDS and "O" in labels and set(labels) <= _BLOOD_TYPES:
        raise smbench.InputError(
            f"{table.place(0)}: the donors and patients are blood types, so this lists pairs rather than arcs; "
            "for a PrefLib pool, read the .wmd file"
        )
    if bipartite or (bipartite is None and columns.kind is names.SIDE_ENDS):
        labels, u, v = _separate_sides(labels, u, v)
    if directed is None and (directed := columns.kind is names.DONOR_ENDS):
        smbench.note("donor and recipient columns mean arcs; for plain edges, add :directed=false")
    weights = None if columns.weight is None else table.numbers(columns.weight, "weight", decimal=_MARKS[decimal])
    chances = None if columns.p is None else _probabilities(table, columns.p, _MARKS[decimal])
    p_vertex = None
    if vertices is not None:
        listed, p_vertex = _read_vertices(file, vertices, _MARKS[decimal])
        number = {table.plain(label): index for index, label in enumerate(listed)}
        renumber = np.array([number.get(table.plain(label), -1) for label in labels], np.int32)
        for row in np.flatnonzero((renumber[u] < 0) | (renumber[v] < 0))[:1]:
            stray = labels[u[row] if renumber[u[row]] < 0 else v[row]]
            raise smbench.InputError(f"{table.place(row)}: the vertex {stray!r} is not in {vertices}")
        labels, u, v = listed, renumber[u], renumber[v]
    file.check_size(len(labels), len(table))
    return smbench.assemble(labels, u, v, weights, chances, p_vertex, directed=bool(directed), place=table.place)


def _refuse_line_breaks(table: smbench.Table, labels: list[str], u: Indices, v: Indices) -> None:
    """Two stray quotation marks swallow every row between them."""
    for index in (index for index, label in enumerate(labels) if "\n" in label):
        place = table.place(int(np.argmax((u == index) | (v == index))))
        raise smbench.InputError(f"{place}: a vertex's name runs over several lines; is a quotation mark astray?")


def _separate_sides(labels: list[str], u: Indices, v: Indices) -> tuple[list[str], Indices, Indices]:
    """Worker 1 and job 1 are two vertices."""
    if not len(np.intersect1d(u, v)):
        return labels, u, v
    smbench.note("the two columns share names, so they are told apart as 'left NAME' and 'right NAME'")
    (left, u), (right, v) = np.unique(u, return_inverse=True), np.unique(v, return_inverse=True)
    return [f"left {labels[i]}" for i in left] + [f"right {labels[i]}" for i in right], u, v + len(left)


def _probabilities(table: smbench.Table, column: int, decimal: str | None) -> NDArray[np.float64]:
    chances = table.numbers(column, "probability", decimal=decimal, percent=True)
    if table.header and "%" in table.header[column] and not any("%" in cell for cell in table.cells(column, 200)):
        chances /= 100
    for row in np.flatnonzero(~((chances >= 0) & (chances <= 1)))[:1]:
        raise smbench.InputError(f"{table.place(row)}: the probability {chances[row]:g} is not between 0 and 1")
    return chances


def _read_vertices(
    edges: smbench.InputFile, path: Path, decimal: str | None
) -> tuple[list[str], NDArray[np.float64] | None]:
    file = smbench.InputFile(path, encoding=edges.encoding, max_edges=edges.max_vertices)
    try:
        table = smbench.read_table(file, _is_vertex_header)
        label_column, p_column = _vertex_columns(table)
        labels, (rows,) = table.labels(label_column)
        for row in np.flatnonzero(rows != np.arange(len(rows)))[:1]:
            raise smbench.InputError(f"{table.place(row)}: the vertex {labels[rows[row]]!r} is listed twice")
        return labels, None if p_column is None else _probabilities(table, p_column, decimal)
    except smbench.InputError as error:
        raise error.within(file.name) from None


def _is_vertex_header(cells: list[str]) -> bool:
    keys = set(map(names.key, cells))
    return bool(keys & {*names.VERTEX, *names.P_VERTEX}) and not any(key.isdecimal() for key in keys)


def _vertex_columns(table: smbench.Table) -> tuple[int, int | None]:
    if table.header is None:
        if table.width > 2:
            raise smbench.InputError("expected the columns id and p_vertex")
        return 0, 1 if table.width == 2 else None
    chances = table.find(names.P_VERTEX)
    if len(chances) > 1:
        raise smbench.InputError("more than one column could be the probability; keep one, named p_vertex")
    others = [column for column in range(table.width) if column not in chances]
    labels = [column for name in names.VERTEX for column in table.find([name])] or others
    if not labels or (labels is others and len(others) > 1):
        raise smbench.InputError("cannot tell which column names the vertices; call it id")
    if unused := [repr(table.header[column]) for column in others if column != labels[0] and table.header[column]]:
        smbench.note(f"left out the vertex columns {', '.join(unused)}")
    return labels[0], chances[0] if chances else None


def write_edge_list(graph: smbench.Graph, path: Path) -> None:
    """Isolated vertices and vertex probabilities need a second table, which is written beside the first."""
    labels = [str(label) for label in graph.labels]
    for label in labels:
        if not label or label != label.strip() or any(sign in label for sign in "\n\r\0\ufeff"):
            raise smbench.InputError(f"a table would not keep the label {label!r} as it is; export GraphML")
    if len(set(map(smbench.Table.plain, labels))) < len(labels):
        raise smbench.InputError("some labels look alike, and a table would merge them; export GraphML")
    columns = {"source": [labels[end] for end in graph.u], "target": [labels[end] for end in graph.v]}
    numbers = {"weight": graph.weight.tolist()} | ({"p_edge": graph.p_edge.tolist()} if graph.has_p_edge else {})
    smbench.write_table(path, [*columns, *numbers], zip(*columns.values(), *numbers.values(), strict=True))
    if graph.has_p_vertex or not graph.degrees().all():
        beside = path.with_name(f"{path.stem}.vertices{path.suffix}")
        chances = {"p_vertex": graph.p_vertex.tolist()} if graph.has_p_vertex else {}
        smbench.write_table(beside, ["id", *chances], zip(labels, *chances.values(), strict=True))
        smbench.note(f"the vertices are in a table of their own; read both as {path}:vertices={beside}")
