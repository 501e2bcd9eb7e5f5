"""Adding the table of all vertices, which the option ``vertices=`` names, to a listing of edges.

The manual calls it the table of people. It gives the vertices their order, and adds those that have
no edge. It may have a column of chances and one that marks the altruists, and all its columns are
kept with the graph. `edge_list.py`, `matrix.py` and `kep.py` call `with_vertices`.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.chances import probabilities
from smbench_plugins.formats.flags import truths
from smbench_plugins.formats.history import by_header
from smbench_plugins.formats.listing import Floats, Listing
from smbench_plugins.formats.options import DECIMAL_MARKS, refuse_unused
from smbench_plugins.formats.side_table import SideTables

_EXPECTED = "expected a column named id, with the vertices"
_LIKE_A_CHANCE = r"[01]|\d*[.,]\d+|.*\d ?%"  # 1, 0.9 or 75%


class _VertexTable(NamedTuple):
    """A table with a row for each vertex, and what was understood of it."""

    table: smbench.Table
    labels: list[str]
    p_vertex: Floats | None
    altruists: list[int]
    """The rows that are marked as altruists."""
    may_hold_costs: bool
    """Whether it has any further column, even an ignored one."""


def with_vertices(
    listing: Listing,
    side_tables: SideTables,
    path: Path | None,
    fail: str | None,
    altruists: str | None,
    *,
    fail_is_needed: bool,
) -> Listing:
    """Return the listing among the vertices of the table at ``path``, or as it is without one.

    ``fail`` and ``altruists`` are the user's options. ``fail`` may name a column of chances of
    dropping out, and ``fail_is_needed`` says that it must, as the edges had none of that name.
    ``altruists`` is ``COLUMN=VALUE``, or a column of yes and no.
    """
    if path is None:
        refuse_unused("it names a column of vertices=", altruists=altruists)
        return listing

    with side_tables.table(path, _is_header, listing.labels, _EXPECTED) as table:
        fail_columns = _fail_columns(table, fail, fail_is_needed)
        marked_altruists = _marked_altruists(table, altruists)
        label_column, p_column = _label_and_chance_columns(table, fail_columns, listing.labels)
        may_hold_costs = bool(table.left_out)
        side_tables.ignore_in(table)
        if table.header and not fail_columns:
            _doubt_chances(table, table.header, p_column, fail)

        labels = _distinct_labels(table, label_column)
        p_vertex = None
        if p_column is not None:
            chances = probabilities(table, p_column, side_tables.decimal)
            p_vertex = 1 - chances if fail_columns else chances

    vertices = _VertexTable(table, labels, p_vertex, marked_altruists, may_hold_costs)
    return _joined(listing, vertices, path, side_tables.decimal)


# Reading the table


def _is_header(cells: list[str]) -> bool:
    keys = set(map(names.key, cells))
    if keys.isdisjoint([*names.VERTEX, *names.P_VERTEX]):
        return False
    # A row such as "p,0.9" is a vertex and its chance, and one with two ends heads the edges.
    has_a_chance = any(re.fullmatch(_LIKE_A_CHANCE, cell) for cell in cells)
    return not has_a_chance and not names.end_names(cells)


def _fail_columns(table: smbench.Table, fail: str | None, is_needed: bool) -> list[int]:
    """Return the columns that ``fail=`` names here. A number always means a column of the edges."""
    wanted = [name for name in (fail or "").split("|") if name and not name.isdecimal()]
    columns = table.find(wanted)
    if not columns and is_needed and wanted:
        return [table.column(wanted[-1])]  # or the error that lists the table's columns
    return columns


def _marked_altruists(table: smbench.Table, option: str | None) -> list[int]:
    """Return the rows that the option picks, or else that say yes under a name for altruists."""
    if option:
        column, is_altruist = table.choice(option)
        if is_altruist is not None and not is_altruist.any():
            raise smbench.InputError(f"no row has the value in :altruists={option}")
    else:
        columns = table.find(names.ALTRUIST)
        if not columns:
            return []
        column = columns[0]
        is_altruist = None

    table.use(column)
    if is_altruist is None:
        is_altruist = truths(table, column)
    return [int(row) for row in np.flatnonzero(is_altruist)]


def _label_and_chance_columns(
    table: smbench.Table, fail_columns: list[int], needed: list[str]
) -> tuple[int, int | None]:
    """Return the columns of the labels and of any chances. ``needed`` are the edges' labels."""
    if table.header is None:
        p_column = 1 if table.width == 2 else None
        return 0, p_column

    chance_names = [table.header[column] for column in fail_columns] or names.P_VERTEX
    p_column = table.take("probability", chance_names, remedy="keep one, named p_vertex")
    for column in table.find(names.ALTRUIST):
        table.ignore(column)

    candidates = [column for name in names.VERTEX for column in table.find([name])]
    if not candidates:
        candidates = table.left_out
        if len(candidates) != 1:
            raise smbench.InputError("cannot tell which column names the vertices; call it id")
    label_column = candidates[0]
    if len(candidates) > 1:
        # If there are both a name and a patient's id, say, take the one that the edges use.
        label_column = max(candidates, key=lambda column: _count_held(table, column, needed))
    return table.use(label_column), p_column


def _count_held(table: smbench.Table, column: int, labels: list[str]) -> int:
    """Return how many of the labels a column holds."""
    held = set(map(table.plain, table.texts(column)))
    return len(held.intersection(map(table.plain, labels)))


def _distinct_labels(table: smbench.Table, column: int) -> list[str]:
    """Return each row's label. No two may be the same."""
    labels, (label_of_row,) = table.labels(column)
    # Labels are numbered as they first appear, so up to the first repeat, row k has label k.
    misplaced = np.flatnonzero(label_of_row != np.arange(len(label_of_row)))
    if len(misplaced):
        row = int(misplaced[0])
        label = labels[label_of_row[row]]
        raise smbench.InputError(f"{table.place(row)}: the vertex {label!r} is listed twice")
    return labels


def _doubt_chances(
    table: smbench.Table, header: list[str], p_column: int | None, fail: str | None
) -> None:
    """Warn if the chances of staying are named for failing, or if chances seem to be left out."""
    if p_column is not None:
        name = header[p_column]
        if names.is_of_failing(name):
            advice = _advice_on_failing(table, p_column, fail)
            smbench.warn(f"took {name!r} for the chance of staying; {advice}")
        return

    for column in table.left_out:
        name = header[column]
        if not names.is_chance(name):
            continue
        if names.is_of_failing(name):
            advice = _advice_on_failing(table, column, fail)
        else:
            advice = "name it p_vertex if it is the chance of staying"
        table.warn(f"left out the vertex column {name!r}; {advice}", column)


def _advice_on_failing(table: smbench.Table, column: int, fail: str | None) -> str:
    option = table.option(column)
    change = f"write fail={fail}|{option}" if fail else f"add :fail={option}"
    return f"{change} if it is the chance of dropping out"


# Joining it to the edges


def _joined(listing: Listing, vertices: _VertexTable, path: Path, decimal: str | None) -> Listing:
    """Return the listing with the table's vertices, and all their columns."""
    table = vertices.table
    # A table of patients has no row for an altruist. They need none, unless it gives the chances.
    added = _unlisted_altruists(listing, vertices.labels) if vertices.p_vertex is None else []
    labels = [*vertices.labels, *added]
    listing = _among(listing, labels, path)

    altruists = set(listing.altruists)
    if listing.directed:
        altruists.update(vertices.altruists)
    elif vertices.altruists:
        smbench.warn(
            f"{path.name} has altruists, but the graph has no arcs; "
            "add :directed=true, or :directed=false"
        )

    named = {column: name for column, name in enumerate(table.header or ()) if name}
    blanks = [""] * len(added)
    vertex_data = by_header((name, table.texts(column) + blanks) for column, name in named.items())
    # A study may have uses for these columns, so only ``smbench match`` warns of them.
    unread = {named[column]: path.name for column in table.left_out if column in named}

    # If a column is later read as costs, that needs its decimal mark, and places for its errors.
    places = []
    decimal_marks = None
    if vertices.may_hold_costs:
        usual_mark = "," if table.delimiter == ";" else "."
        decimal_marks = DECIMAL_MARKS[decimal], usual_mark
        places = [f"{path.name}, {table.place(row)}" for row in range(len(table))]
    if places:
        places += [path.name] * len(added)

    vertex_of_row = np.arange(len(table), dtype=np.int32)
    return replace(
        listing,
        p_vertex=vertices.p_vertex,
        altruists=sorted(altruists),
        vertex_data=vertex_data,
        unread_columns=unread,
        vertex_places=places,
        vertex_marks=decimal_marks,
        tables=(*listing.tables, table.as_source(labels, vertex_of_row)),
    )


def _unlisted_altruists(listing: Listing, listed: list[str]) -> list[str]:
    known = set(map(smbench.Table.plain, listed))
    altruists = [listing.labels[vertex] for vertex in listing.altruists]
    return [label for label in altruists if smbench.Table.plain(label) not in known]


def _among(listing: Listing, labels: list[str], path: Path) -> Listing:
    """Return the listing renumbered to these labels, which must include every end of an edge."""
    plain = smbench.Table.plain
    vertex_of = {plain(label): vertex for vertex, label in enumerate(labels)}
    new_index = np.array([vertex_of.get(plain(label), -1) for label in listing.labels], np.int32)
    renumbered = listing.renumbered(labels, new_index)

    with_unknown_end = np.flatnonzero((renumbered.u < 0) | (renumbered.v < 0))
    if len(with_unknown_end):
        record = int(with_unknown_end[0])
        end = listing.u[record] if renumbered.u[record] < 0 else listing.v[record]
        raise smbench.InputError(
            f"{listing.place(record)}: the vertex {listing.labels[end]!r} is not in {path}"
        )
    return renumbered
