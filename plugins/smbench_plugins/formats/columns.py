"""Deciding what the columns of an edge list mean, and refusing when that would be a guess.

Each *role*, such as the source or the weight, gets its column from the user's option, or else by a
name that `names.py` knows, or else by its position. `edge_list.py` calls `choose_columns`, and
`unused_columns.py` then looks at the columns that got no role.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.ids import doubt_first_row, doubt_separators
from smbench_plugins.formats.options import refuse_unused

_NO_COLUMN = (None, "unit", "none")  # the values of an option that name no column
_ROLE_WORDS = {"source", "target", *names.WEIGHT, *names.P_EDGE}
_PANDAS_HEADERS = (["", "0", "1"], ["", "0", "1", "2"])  # an index, and columns without names
_NAME_THEM = (
    "name the columns, as in :source=1:target=2:weight=3, and add :header=true if a row names them"
)

_ROWS_SAMPLED = 200  # for guesses about what a column holds
_ROWS_SEARCHED_FOR_REMARKS = 1000
_COLUMNS_SEARCHED_FOR_BLOOD_GROUPS = 12

_DIGIT = r"\d"  # the 7 of "pair 7"


class ColumnOptions(NamedTuple):
    """The user's options that name columns, as written. ``None`` means that one was not given."""

    source: str | None
    target: str | None
    weight: str | None
    p: str | None
    fail: str | None
    donor: str | None


class Columns(NamedTuple):
    """The index of the column that has each role, or ``None`` if none has it."""

    source: int
    target: int
    weight: int | None
    p: int | None
    """The chances that the edges exist."""
    fail: int | None
    """The chances that the edges fail."""
    donor: int | None
    """The donors' own ids, in a registry's table, whose ends are pairs."""
    end_names: names.Ends | None
    """The family of names to which the ends' headers belong, such as `names.DONOR_ENDS`."""


def is_header(cells: list[str], named: Sequence[str]) -> bool:
    """Return whether a row is the header of an edge list.

    ``named`` are the options for the two ends. If any is a name, the row must hold one of those.
    Otherwise it must hold known names, or pandas' default ones.
    """
    wanted = {names.key(name) for name in named if not name.isdecimal()}
    if wanted:
        return not wanted.isdisjoint(map(names.key, cells))
    return bool(names.end_names(cells) or names.registry_columns(cells)) or cells in _PANDAS_HEADERS


def choose_columns(table: smbench.Table, options: ColumnOptions, *, sure: bool) -> Columns:
    """Return the column of each role but the donor's, and mark them as used.

    ``sure`` says that it is settled whether the first row is a header, as by ``header=``.
    """
    header = table.header or []
    may_hide_header = not header and not sure
    _refuse_unsuitable(table, options)
    if may_hide_header:
        _refuse_unknown_header(table)

    # A registry's table names the donor's pair and the candidate's: see `registry_table.py`.
    registry = None
    if options.source is None and options.target is None:
        registry = names.registry_columns(header)
    if registry:  # options number the columns from 1
        options = options._replace(source=str(registry[0] + 1), target=str(registry[1] + 1))

    # The user's columns and the empty ones are set aside first, so that no guess can take them.
    for name in options:
        if name not in _NO_COLUMN:
            table.use(table.column(name))
    for column in _filler_columns(table):
        table.ignore(column)

    source_names, target_names = names.end_names(header) or ((), ())
    weight_names = names.REGISTRY_WEIGHT if registry else names.WEIGHT
    source = _pick(table, "source", options.source, source_names)
    target = _pick(table, "target", options.target, target_names)
    # A column called "weight" comes before one with a synonym, such as "score". So does "p_edge".
    weight = _pick(table, "weight", options.weight, ["weight"], weight_names)
    p = None if options.fail else _pick(table, "p", options.p, ["p_edge"], names.P_EDGE)
    source, target, unnamed_weight = _by_position(table, [source, target], options)
    if unnamed_weight is not None:
        weight = unnamed_weight
    fail = table.column(options.fail) if options.fail else None

    doubt_separators(table, source, target)
    if may_hide_header:
        doubt_first_row(table, source, target)
    end_names = names.DONOR_ENDS if registry else _family_of_ends(header, source, target)
    return Columns(source, target, weight, p, fail, donor=None, end_names=end_names)


def with_donor(table: smbench.Table, columns: Columns, option: str | None) -> Columns:
    """Return the columns with that of the donors' own ids, if there is one.

    Call it only if the rows are arcs between pairs. Anywhere else, such a column is left out.
    ``option`` is the user's ``donor=``. Without it, the source's header must speak of a pair.
    """
    donor_names = []
    if table.header and "pair" in names.key(table.header[columns.source]):
        donor_names = [name for name in table.header if names.DONOR_ID.fullmatch(names.key(name))]
    return columns._replace(donor=_pick(table, "donor", option, donor_names))


def _family_of_ends(header: list[str], source: int, target: int) -> names.Ends | None:
    return names.end_names([header[source], header[target]]) if header else None


def _pick(table: smbench.Table, role: str, option: str | None, *ranks: Iterable[str]) -> int | None:
    """Return the column that the option names, or without one, the one that `Table.take` finds."""
    if option is None:
        return table.take(role, *ranks, remedy=f"choose with :{role}=")
    return None if option in _NO_COLUMN else table.column(option)


def _by_position(
    table: smbench.Table, ends: list[int | None], options: ColumnOptions
) -> tuple[int, int, int | None]:
    """Return the columns of the source, of the target, and of any weights that have no name.

    Those of ``ends`` that are still ``None`` take the first free columns. In a table without names,
    a single column that is free after that holds the weights.
    """
    header = table.header
    free = table.left_out
    missing_ends = ends.count(None)
    surplus = len(free) - missing_ends
    # pandas numbers columns that have no names, and may put its index before them.
    has_no_names = header is None or ["0", "1"] in (header[:2], header[1:3])

    may_have_weights = options.weight is None and (missing_ends == 2 or options.p is None)
    last_is_weight = has_no_names and surplus == 1 and may_have_weights
    surplus_is_explained = last_is_weight or (has_no_names and options.weight)
    if surplus < 0 or (missing_ends and surplus > 0 and not surplus_is_explained):
        raise table.error(
            f"{_first_place(table)}: cannot tell which columns are which; {_NAME_THEM}"
            "; or add :format=matrix or :format=adjlist"
        )

    source, target = (table.use(free.pop(0)) if end is None else end for end in ends)
    if source == target:
        raise smbench.InputError("the source and the target must be different columns")
    if header is None and missing_ends and source > 0 and not last_is_weight:
        _refuse_weights_as_targets(table, target)
    return source, target, table.use(free[0]) if last_is_weight else None


def _refuse_weights_as_targets(table: smbench.Table, target: int) -> None:
    """Refuse targets with decimals after an empty first column, as in the row ``,a,2.5``.

    They are rather the weights, in rows that lack their source.
    """
    if any("." in cell for cell in table.cells(target, _ROWS_SAMPLED)):
        raise smbench.InputError(
            f"{table.place(0)}: the first column is empty, so a vertex may be missing; {_NAME_THEM}"
        )


def _first_place(table: smbench.Table) -> str:
    return table.place(0) if len(table) else "line 1"


def _filler_columns(table: smbench.Table) -> list[int]:
    """Return the empty columns, and those that only number or name the rows."""
    if table.header is None:
        if not len(table):
            return []
        columns = range(table.width)
        return [column for column in columns if not any(table.cells(column, _ROWS_SAMPLED))]

    fillers = []
    for column, name in enumerate(table.header):
        # The names of rows come first. Words in a later column without a header may be remarks.
        if names.INDEX.fullmatch(names.key(name)) and (column == 0 or not _has_text(table, column)):
            fillers.append(column)
    return fillers


def _has_text(table: smbench.Table, column: int) -> bool:
    characters = "".join(table.cells(column, _ROWS_SEARCHED_FOR_REMARKS))
    return any(map(str.isalpha, characters))


def _refuse_unsuitable(table: smbench.Table, options: ColumnOptions) -> None:
    """Refuse options that contradict each other, and a table that cannot be an edge list."""
    if options.fail and options.p != "none":
        refuse_unused("fail= gives the edges' chances", p=options.p)
    if table.width < 2:
        raise table.error(
            f"{_first_place(table)}: expected at least two columns, the ends of an edge"
        )
    if options.source is None:
        _refuse_blood_groups(table)


def _refuse_blood_groups(table: smbench.Table) -> None:
    """Refuse a list of pairs with the blood groups of their donors and patients. It has no arcs."""
    end_names = names.end_names(table.header or ())
    possible_ends: Sequence[int]
    if end_names:  # blood groups beside named ends are only further columns
        possible_ends = table.find(end_names[0] | end_names[1])
    else:
        possible_ends = range(min(table.width, _COLUMNS_SEARCHED_FOR_BLOOD_GROUPS))

    first_row = 1 if table.header is None else 0  # the first may be a header with unknown names
    columns_of_groups = []
    for column in possible_ends:
        words = {cell.rstrip("+-") for cell in table.cells(column, _ROWS_SAMPLED)[first_row:]}
        if words and words <= names.BLOOD_GROUPS:
            columns_of_groups.append(words)

    # A and B alone could be the names of vertices.
    if len(columns_of_groups) > 1 and {"O", "AB"} & set.union(*columns_of_groups):
        raise smbench.InputError(
            f"{table.place(0)}: the donors and patients are blood types, so this lists pairs "
            "rather than arcs; name a file of who can give to whom, such as PrefLib's .wmd, "
            "or if these are vertices, add :source=1:target=2"
        )


def _refuse_unknown_header(table: smbench.Table) -> None:
    """Refuse a first row that is unlike the rest, as it is probably a header with unknown names."""
    if not len(table):
        return
    columns = [table.cells(column, _ROWS_SAMPLED) for column in range(table.width)]
    stands_out = [_first_cell_stands_out(cells, columns) for cells in columns]
    names_a_role = any(
        is_odd and names.key(cells[0]) in _ROLE_WORDS
        for is_odd, cells in zip(stands_out, columns, strict=True)
    )

    # One end alone may stand out by chance, as the name of an unusual vertex.
    if all(stands_out[:2]) or any(stands_out[2:]) or names_a_role:
        row = ", ".join(cells[0][:20] for cells in columns[:6])
        raise smbench.InputError(
            f"{table.place(0)}: {row!r} is unlike the rows below, but is no known header; "
            "add :header=false if it is an edge, :format=matrix if it heads a matrix, "
            f"or {_NAME_THEM}"
        )


def _first_cell_stands_out(cells: list[str], all_columns: list[list[str]]) -> bool:
    """Return whether a column starts with a word, above numbers or above ids with digits."""
    first, *rest = cells
    if not first or not rest or names.NUMBER.fullmatch(first):
        return False
    if any(first in column[1:] for column in all_columns):  # then it is a vertex
        return False
    if all(map(names.NUMBER.fullmatch, rest)):
        return True
    if len(rest) <= 2 or re.search(_DIGIT, first):
        return False
    return all(re.search(_DIGIT, cell) for cell in rest)
