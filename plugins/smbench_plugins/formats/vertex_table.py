"""A table of all vertices, beside one of edges."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.chances import probabilities
from smbench_plugins.formats.flags import truths
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.side_table import Beside


def with_vertices(listing: Listing, beside: Beside, path: Path, fail: str | None, *, fail_is_needed: bool) -> Listing:
    """``fail`` may name a column of chances of dropping out. It is needed if the edges had no column of that name."""
    with beside.table(path, _is_vertex_header, listing.labels) as table:
        wanted = [name for name in (fail or "").split("|") if name and not name.isdecimal()]
        failing = table.find(wanted) or ([table.column(wanted[-1])] if fail_is_needed and wanted else [])
        label_column, p_column = _vertex_columns(table, failing, fail)
        listed, (rows,) = table.labels(label_column)
        if len(repeats := np.flatnonzero(rows != np.arange(len(rows)))):
            row = int(repeats[0])
            raise smbench.InputError(f"{table.place(row)}: the vertex {listed[rows[row]]!r} is listed twice")
        p_vertex = None if p_column is None else probabilities(table, p_column, beside.decimal)
        p_vertex = 1 - p_vertex if failing and p_vertex is not None else p_vertex
        givers = [np.flatnonzero(truths(table, column)) for column in table.find(names.ALTRUIST)]
    data = {name: table.cells(column) for column, name in enumerate(table.header or ()) if name}
    number = {table.plain(label): index for index, label in enumerate(listed)}
    renumber = np.array([number.get(table.plain(label), -1) for label in listing.labels], np.int32)
    u, v = renumber[listing.u], renumber[listing.v]
    if len(unlisted := np.flatnonzero((u < 0) | (v < 0))):
        row = int(unlisted[0])
        stray = listing.labels[listing.u[row] if u[row] < 0 else listing.v[row]]
        raise smbench.InputError(f"{listing.place(row)}: the vertex {stray!r} is not in {path}")
    altruists = {*(int(renumber[vertex]) for vertex in listing.altruists if renumber[vertex] >= 0)}
    altruists |= set(givers[0].tolist() if givers and listing.directed else ())
    if givers and len(givers[0]) and not listing.directed:
        smbench.warn(f"{path.name} has altruists, but the graph has no arcs; add :directed=true, or :directed=false")
    donors = {name: int(renumber[own]) for name, own in (listing.donor_vertices or {}).items() if renumber[own] >= 0}
    listing = replace(listing, donor_vertices=donors)
    return replace(listing, labels=listed, u=u, v=v, p_vertex=p_vertex, altruists=sorted(altruists), vertex_data=data)


def _is_vertex_header(cells: list[str]) -> bool:
    keys = set(map(names.key, cells))
    return (
        bool(keys & {*names.VERTEX, *names.P_VERTEX})
        and not any(key.isdecimal() for key in keys)
        and not names.end_names(cells)
    )


def _vertex_columns(table: smbench.Table, failing: list[int], fail: str | None) -> tuple[int, int | None]:
    if table.header is None:
        if table.width > 2:
            raise smbench.InputError("expected the columns id and p_vertex")
        return 0, 1 if table.width == 2 else None
    chances = failing or table.find(names.P_VERTEX)
    if len(chances) > 1:
        raise smbench.InputError("more than one column could be the probability; keep one, named p_vertex")
    others = [column for column in range(table.width) if column not in chances + table.find(names.ALTRUIST)]
    labels = [column for name in names.VERTEX for column in table.find([name])] or others
    if not labels or (labels is others and len(others) > 1):
        raise smbench.InputError("cannot tell which column names the vertices; call it id")
    if unused := [repr(table.header[column]) for column in others if column != labels[0] and table.header[column]]:
        smbench.note(f"the vertex columns {', '.join(unused)} count only with :priority= or --group")
    if not failing:
        _doubt_chances(table.header, chances, [column for column in others if column != labels[0]], fail)
    return labels[0], chances[0] if chances else None


def _doubt_chances(header: list[str], used: list[int], unused: list[int], fail: str | None) -> None:
    for name in (header[column] for column in used or unused):
        option = re.sub(r"\W+", "_", re.sub(r"\s*[(\[].*", "", name))
        if names.is_of_failing(name) and (used or names.is_chance(name)):
            taken = f"took {name!r} for the chance of staying" if used else f"left out the vertex column {name!r}"
            remedy = f"write fail={fail}|{option}" if fail else f"add :fail={option}"
            smbench.warn(f"{taken}; {remedy} if it is the chance of dropping out")
        elif not used and names.is_chance(name):
            smbench.warn(f"left out the vertex column {name!r}; name it p_vertex if it is the chance of staying")
