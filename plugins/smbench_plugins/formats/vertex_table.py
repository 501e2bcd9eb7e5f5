"""A table of all vertices, beside one of edges."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.chances import MARKS, probabilities
from smbench_plugins.formats.flags import truths
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.options import refuse_unused
from smbench_plugins.formats.side_table import SideTables

_EXPECTED = "expected a column named id, with the vertices"


def with_vertices(
    listing: Listing,
    beside: SideTables,
    path: Path | None,
    fail: str | None,
    altruists: str | None,
    *,
    fail_is_needed: bool,
) -> Listing:
    """``fail`` may name a column of chances of dropping out. It is needed if the edges had no column of that name.

    ``altruists`` is ``COLUMN=VALUE``, or a column of yes and no.
    """
    if path is None:
        refuse_unused("it names a column of vertices=", altruists=altruists)
        return listing
    with beside.table(path, _is_vertex_header, listing.labels, _EXPECTED) as table:
        wanted = [name for name in (fail or "").split("|") if name and not name.isdecimal()]
        failing = table.find(wanted) or (
            [table.column(wanted[-1])] if fail_is_needed and wanted else []
        )
        marked = _altruists(table, altruists)
        label_column, p_column = _vertex_columns(table, failing, listing.labels)
        may_hold_costs = bool(table.left_out)  # an ignored column may too
        beside.ignore_in(table)
        if table.header and not failing:
            _doubt_chances(table, table.header, p_column, fail)
        listed, (rows,) = table.labels(label_column)
        if len(repeats := np.flatnonzero(rows != np.arange(len(rows)))):
            row = int(repeats[0])
            raise smbench.InputError(
                f"{table.place(row)}: the vertex {listed[rows[row]]!r} is listed twice"
            )
        p_vertex = None if p_column is None else probabilities(table, p_column, beside.decimal)
        p_vertex = 1 - p_vertex if failing and p_vertex is not None else p_vertex
        header = table.header or []
        # Research has uses for these columns, so only `match` doubts them.
        unread = {
            header[column]: path.name for column in table.left_out if header and header[column]
        }
    # A table of patients has no row for an altruist. They need none, unless it gives the chances.
    added = _unlisted_altruists(listing, listed) if p_vertex is None else []
    blanks = [""] * len(added)
    data = {
        name: table.texts(column) + blanks for column, name in enumerate(table.header or ()) if name
    }
    listed = [*listed, *added]
    number = {table.plain(label): index for index, label in enumerate(listed)}
    renumber = np.array([number.get(table.plain(label), -1) for label in listing.labels], np.int32)
    moved = listing.renumbered(listed, renumber)
    if len(unlisted := np.flatnonzero((moved.u < 0) | (moved.v < 0))):
        row = int(unlisted[0])
        stray = listing.labels[listing.u[row] if moved.u[row] < 0 else listing.v[row]]
        raise smbench.InputError(f"{listing.place(row)}: the vertex {stray!r} is not in {path}")
    if marked and not listing.directed:
        smbench.warn(
            f"{path.name} has altruists, but the graph has no arcs; add :directed=true, or :directed=false"
        )
        marked = []
    givers = sorted({*moved.altruists, *marked})
    places = (
        [f"{path.name}, {table.place(row)}" for row in range(len(table))] if may_hold_costs else []
    )
    places += [path.name] * len(added) if places else []
    marks = MARKS[beside.decimal], "," if table.delimiter == ";" else "."
    moved = replace(
        moved, p_vertex=p_vertex, altruists=givers, vertex_marks=marks if may_hold_costs else None
    )
    tables = *moved.tables, table.as_source(listed, rows)
    return replace(
        moved, vertex_data=data, unread_columns=unread, vertex_places=places, tables=tables
    )


def _unlisted_altruists(listing: Listing, listed: list[str]) -> list[str]:
    known = set(map(smbench.Table.plain, listed))
    altruists = [listing.labels[vertex] for vertex in listing.altruists]
    return [label for label in altruists if smbench.Table.plain(label) not in known]


def _altruists(table: smbench.Table, option: str | None) -> list[int]:
    found = (
        [table.choice(option)]
        if option
        else [(column, None) for column in table.find(names.ALTRUIST)]
    )
    if not found:
        return []
    column, rows = found[0]
    if rows is not None and not rows.any():
        raise smbench.InputError(f"no row has the value in :altruists={option}")
    table.use(column)
    return [int(row) for row in np.flatnonzero(truths(table, column) if rows is None else rows)]


def _is_vertex_header(cells: list[str]) -> bool:
    keys = set(map(names.key, cells))
    return (
        bool(keys & {*names.VERTEX, *names.P_VERTEX})
        and not any(
            re.fullmatch(r"[01]|\d*[.,]\d+|.*\d ?%", cell) for cell in cells
        )  # a vertex and its chance
        and not names.end_names(cells)
    )


def _vertex_columns(
    table: smbench.Table, failing: list[int], needed: list[str]
) -> tuple[int, int | None]:
    """Return the columns of the labels and of the chances. ``needed`` are the labels in the graph's file."""
    if table.header is None:
        return 0, 1 if table.width == 2 else None
    known = [table.header[column] for column in failing] or names.P_VERTEX
    chance = table.take("probability", known, remedy="keep one, named p_vertex")
    for column in table.find(names.ALTRUIST):
        table.ignore(column)
    labels = [column for name in names.VERTEX for column in table.find([name])]
    if not labels and len(table.left_out) != 1:
        raise smbench.InputError("cannot tell which column names the vertices; call it id")
    # Of several, such as a name and a patient's id, it is the one by which the graph's file knows the vertices.
    candidates = labels or table.left_out
    if len(candidates) > 1:
        candidates = [max(candidates, key=lambda column: _count_held(table, column, needed))]
    return table.use(candidates[0]), chance


def _count_held(table: smbench.Table, column: int, labels: list[str]) -> int:
    return len(set(map(table.plain, table.texts(column))).intersection(map(table.plain, labels)))


def _doubt_chances(
    table: smbench.Table, header: list[str], used: int | None, fail: str | None
) -> None:
    """``used`` is the column that was taken for the chances of staying, if any was."""
    for column in table.left_out if used is None else [used]:
        name, option = header[column], table.option(column)
        remedy = f"write fail={fail}|{option}" if fail else f"add :fail={option}"
        remedy += " if it is the chance of dropping out"
        if used is not None:
            if names.is_of_failing(name):
                smbench.warn(f"took {name!r} for the chance of staying; {remedy}")
        elif names.is_chance(name):
            remedy = (
                remedy
                if names.is_of_failing(name)
                else "name it p_vertex if it is the chance of staying"
            )
            table.warn(f"left out the vertex column {name!r}; {remedy}", column)
