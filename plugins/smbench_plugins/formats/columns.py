"""Deciding what the columns of an edge list mean, and refusing when that would be a guess."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import smbench
from smbench_plugins.formats import flags, names
from smbench_plugins.formats.chances import advice_on_chances, doubt_sense
from smbench_plugins.formats.ids import doubt_first_row, doubt_separators
from smbench_plugins.formats.options import refuse_unused

_NO_COLUMN = (None, "unit", "none")
_COLUMN_WORDS = {"source", "target", *names.WEIGHT, *names.P_EDGE}
_NAME_THEM = (
    "name the columns, as in :source=1:target=2:weight=3, and add :header=true if a row names them"
)
_OTHER_FORMATS = "; or add :format=matrix or :format=adjlist"


class Named(NamedTuple):
    """The options that name columns."""

    source: str | None
    target: str | None
    weight: str | None
    p: str | None
    fail: str | None
    donor: str | None


class Columns(NamedTuple):
    source: int
    target: int
    weight: int | None
    p: int | None
    fail: int | None
    donor: int | None
    """In a registry's table, whose ends are pairs."""
    kind: names.Ends | None
    """The family of names by which the ends were recognized."""


def is_header(cells: list[str], named: Sequence[str]) -> bool:
    """Whether a row holds the names that the user gave, or known names, or pandas' default ones."""
    keys = set(map(names.key, cells))
    if words := [names.key(name) for name in named if not name.isdecimal()]:
        return any(word in keys for word in words)
    return bool(names.end_names(cells) or names.registry_columns(cells)) or cells in (
        ["", "0", "1"],
        ["", "0", "1", "2"],
    )


def choose_columns(table: smbench.Table, named: Named, *, sure: bool) -> Columns:
    """Options come first, then known names, then position. ``sure`` says that `header=` was given."""
    if named.fail and named.p != "none":
        refuse_unused("fail= gives the edges' chances", p=named.p)
    if table.width < 2:
        raise table.error(
            f"{_first_place(table)}: expected at least two columns, the ends of an edge"
        )
    header, kind = table.header or [], names.end_names(table.header or ())
    if named.source is None:
        _refuse_blood_groups(table, kind)
    if not header and not sure:
        _refuse_unknown_header(table)
    if registry := named.source is None and named.target is None and names.registry_columns(header):
        named = named._replace(source=str(registry[0] + 1), target=str(registry[1] + 1))
    given = [table.column(name) for name in named if name not in _NO_COLUMN]
    for column in given:
        table.use(column)
    for column in _fillers(table):
        table.ignore(column)
    source = _pick(table, "source", named.source, kind[0] if kind else ())
    target = _pick(table, "target", named.target, kind[1] if kind else ())
    # The plain name outranks its synonyms.
    weight = _pick(
        table,
        "weight",
        named.weight,
        ["weight"],
        names.REGISTRY_WEIGHT if registry else names.WEIGHT,
    )
    p = _pick(
        table, "p", "none" if named.fail and named.p is None else named.p, ["p_edge"], names.P_EDGE
    )
    source, target, third = _by_position(table, [source, target], named)
    kind = names.end_names([header[source], header[target]]) if header else None
    fail = table.column(named.fail) if named.fail else None
    weight = weight if third is None else third
    doubt_separators(table, source, target)
    if not header and not sure:
        doubt_first_row(table, source, target)
    return Columns(source, target, weight, p, fail, None, names.DONOR_ENDS if registry else kind)


def with_donor(table: smbench.Table, columns: Columns, option: str | None) -> Columns:
    """For rows that are arcs between pairs. Anywhere else, a column of donors is one that is left out."""
    header = table.header or []
    of_pairs = bool(header) and "pair" in names.key(header[columns.source])
    donors = [name for name in header if of_pairs and names.OWN_DONOR.fullmatch(names.key(name))]
    return columns._replace(donor=_pick(table, "donor", option, donors))


def _pick(table: smbench.Table, role: str, option: str | None, *ranks: Iterable[str]) -> int | None:
    if option is None:
        return table.take(role, *ranks, remedy=f"choose with :{role}=")
    return None if option in _NO_COLUMN else table.column(option)


def _by_position(
    table: smbench.Table, ends: list[int | None], named: Named
) -> tuple[int, int, int | None]:
    """The two ends, of which those without a name take the first free columns; and a last, unnamed one of weights."""
    header, free, wanted = table.header, table.left_out, ends.count(None)
    unnamed = header is None or ["0", "1"] in (header[:2], header[1:3])
    spare = (
        unnamed
        and named.weight is None
        and len(free) == wanted + 1
        and (wanted == 2 or named.p is None)
    )
    if len(free) < wanted or (
        wanted and len(free) > wanted and not spare and not (unnamed and named.weight)
    ):
        raise table.error(
            f"{_first_place(table)}: cannot tell which columns are which; {_NAME_THEM}{_OTHER_FORMATS}"
        )
    first, second = (table.use(free.pop(0)) if end is None else end for end in ends)
    if first == second:
        raise smbench.InputError("the source and the target must be different columns")
    if (
        header is None
        and wanted
        and first > 0
        and not spare
        and any("." in cell for cell in table.cells(second, 200))
    ):
        raise smbench.InputError(
            f"{table.place(0)}: the first column is empty, so a vertex may be missing; {_NAME_THEM}"
        )
    return first, second, table.use(free[0]) if spare else None


def _refuse_blood_groups(table: smbench.Table, kind: names.Ends | None) -> None:
    """A list of pairs has no arcs. Blood groups beside named ends are only further columns."""
    ends = table.find(kind[0] | kind[1]) if kind else range(min(table.width, 12))
    words = [
        {cell.rstrip("+-") for cell in table.cells(column, 200)[table.header is None :]}
        for column in ends
    ]
    groups = [found for found in words if found and found <= names.BLOOD_GROUPS]
    if len(groups) > 1 and {"O", "AB"} & set.union(*groups):
        raise smbench.InputError(
            f"{table.place(0)}: the donors and patients are blood types, so this lists pairs rather than arcs; name a "
            "file of who can give to whom, such as PrefLib's .wmd, or if these are vertices, add :source=1:target=2"
        )


def _first_place(table: smbench.Table) -> str:
    return table.place(0) if len(table) else "line 1"


def _fillers(table: smbench.Table) -> list[int]:
    """Empty columns, and those that only number the rows."""
    if table.header is None:
        return [
            column
            for column in range(table.width)
            if len(table) and not any(table.cells(column, 200))
        ]
    unnamed = [
        column for column, name in enumerate(table.header) if names.INDEX.fullmatch(names.key(name))
    ]
    # The names of rows come first. Words in a later column without a header may be remarks.
    return [
        column
        for column in unnamed
        if column == 0 or not any(map(str.isalpha, "".join(table.cells(column, 1000))))
    ]


def _refuse_unknown_header(table: smbench.Table) -> None:
    """A first row that is unlike the rest is probably a header, whose names say nothing to us."""
    columns = [table.cells(column, 200) for column in range(table.width)]

    def stands_out(cells: list[str]) -> bool:
        first, *rest = cells or [""]
        if (
            not first
            or not rest
            or names.NUMBER.fullmatch(first)
            or first in (cell for column in columns for cell in column[1:])
        ):
            return False
        if all(map(names.NUMBER.fullmatch, rest)):
            return True
        return (
            len(rest) > 2
            and not re.search(r"\d", first)
            and all(re.search(r"\d", cell) for cell in rest)
        )

    odd = [stands_out(cells) for cells in columns]
    half_known = any(
        names.key(cells[0]) in _COLUMN_WORDS for out, cells in zip(odd, columns, strict=True) if out
    )
    if len(table) and (all(odd[:2]) or any(odd[2:]) or half_known):
        row = ", ".join(cells[0][:20] for cells in columns[:6])
        raise smbench.InputError(
            f"{table.place(0)}: {row!r} is unlike the rows below, but is no known header; "
            f"add :header=false if it is an edge, :format=matrix if it heads a matrix, or {_NAME_THEM}"
        )


def account_for(table: smbench.Table, columns: Columns, *, keep_all: bool) -> None:
    """Say what each column was taken for, and doubt the rest. ``keep_all`` says that every row is an edge."""
    roles = zip(
        ("source", "target", "weight", "probability", "chance of failing", "donor"),
        columns[:6],
        strict=True,
    )
    understood = ", ".join(
        f"{role} {table.title(column)}" for role, column in roles if column is not None
    )
    smbench.note(f"columns: {understood}" if table.header else f"no header: {understood}")
    if table.left_out:
        advice = "; if one holds weights, name it with :weight=" if columns.weight is None else ""
        smbench.note(f"left out the columns {', '.join(map(table.title, table.left_out))}{advice}")
    # A column with a known name is left out only if the user asked for that.
    weights = table.find(names.WEIGHT) if columns.weight is None else []
    for column in [*weights, *table.find(names.P_EDGE)]:
        table.ignore(column)
    for column in table.left_out:
        cells, name = set(table.cells(column, 1000)), table.header[column] if table.header else ""
        option, is_flag = table.option(column), None not in map(names.truth, cells)
        if columns.p is None and columns.fail is None and names.is_chance(name):
            table.warn(
                f"left out the column {name!r}; {advice_on_chances(name, option)}, or :p=none",
                column,
            )
        elif len(cells) > 1 and names.RUN.fullmatch(names.key(name)):
            advice = f"add :keep={option}={min(cells)} for one, or :keep=all"
            table.warn(f"the rows are of several runs, by {name!r}; {advice}", column)
        elif (
            columns.weight is None
            and not weights
            and not is_flag
            and names.could_be_weights(name, cells)
        ):
            advice = f"add :weight={option} if that column holds them, or :weight=unit if not"
            table.warn(f"all weights are 1; {advice}", column)
        elif keep_all:
            table.ignore(column)
        else:
            flags.doubt_column(table, column)
    table.warn_of_marks()
    if columns.p is not None and table.header:
        doubt_sense(table.header[columns.p], table.option(columns.p))
    if columns.weight is not None and columns.p is None and columns.fail is None:
        _doubt_weights(table, columns.weight)


def _doubt_weights(table: smbench.Table, column: int) -> None:
    """Without a name, fractions are as often chances as weights."""
    if table.header and not table.header[column].isdecimal():
        return
    cells = set(table.cells(column, 1000))
    if all(
        re.fullmatch(r"0?[.,]\d+|[01]([.,]0*)?|\d([.,]\d+)?[eE]-\d+", cell) for cell in cells
    ) and any(re.search(r"[.,]\d*[1-9]", cell) for cell in cells):
        option = table.option(column)
        smbench.warn(
            f"took {table.title(column)} for weights, though all are between 0 and 1; add :p={option} if they are "
            f"the chances that the edges exist, :fail={option} if that they fail, or :weight={option}"
        )
