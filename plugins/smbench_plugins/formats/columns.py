"""Deciding what the columns of an edge list mean, and refusing when that would be a guess."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.chances import advice_on_chances, doubt_sense
from smbench_plugins.formats.registry_table import registry_columns

_NO_COLUMN = (None, "unit", "none")
_COLUMN_WORDS = {"source", "target", *names.WEIGHT, *names.P_EDGE}
_DONOR = re.compile(r"(kpd|living)?(donor|giver)(id|no|number|code)?")
_NAME_THEM = "name the columns, as in :source=1:target=2:weight=3, and add :header=true if a row names them"
_OTHER_FORMATS = "; or add :format=matrix or :format=adjlist"


class Named(NamedTuple):
    """The options that name columns."""

    source: str | None
    target: str | None
    weight: str | None
    p: str | None
    fail: str | None
    donor: str | None


@dataclass(frozen=True)
class Columns:
    source: int
    target: int
    weight: int | None
    p: int | None
    kind: tuple[set[str], set[str]] | None = None
    """The family of names by which the ends were recognized."""
    unused: tuple[int, ...] = ()
    fail: int | None = None
    donor: int | None = None
    """In a registry's table, whose ends are pairs."""


def is_header(cells: list[str], named: Sequence[str]) -> bool:
    """Whether a row holds the names that the user gave, or known names, or pandas' default ones."""
    keys = set(map(names.key, cells))
    if words := [names.key(name) for name in named if not name.isdecimal()]:
        return any(word in keys for word in words)
    return bool(names.end_names(cells) or registry_columns(cells)) or cells in (["", "0", "1"], ["", "0", "1", "2"])


def choose_columns(table: smbench.Table, named: Named, *, sure: bool) -> Columns:
    """Options come first, then known names, then position. ``sure`` says that `header=` was given."""
    source, target, weight, p, fail, donor = named
    if table.width < 2:
        raise table.error(f"{_first_place(table)}: expected at least two columns, the ends of an edge")
    header, kind = table.header, names.end_names(table.header or ())
    if source is None:
        _refuse_blood_groups(table, kind)
    if header is None and not sure:
        _refuse_unknown_header(table)
    if registry := source is None and target is None and registry_columns(header or ()):
        source, target = (str(column + 1) for column in registry)
    p = "none" if fail and p is None else p
    given = [table.column(name) for name in (source, target, weight, p, fail, donor) if name not in _NO_COLUMN]
    free = [column for column in range(table.width) if column not in given and not _is_filler(table, column)]

    def pick(option: str | None, known: Sequence[str] | set[str], role: str) -> int | None:
        if option is not None:
            return None if option in _NO_COLUMN else table.column(option)
        found = [column for column in table.find(known) if column in free]
        if len(found) > 1 and role in ("weight", "p"):  # the plain name outranks its synonyms
            found = [column for column in table.find(list(known)[:1]) if column in free] or found
        if len(found) > 1:
            titles = " and ".join(repr((header or [])[column]) for column in found)
            raise smbench.InputError(f"the columns {titles} could each be the {role}; choose with :{role}=")
        return free.pop(free.index(found[0])) if found else None

    ends = [pick(source, kind[0] if kind else (), "source"), pick(target, kind[1] if kind else (), "target")]
    weights, chances = (
        pick(weight, (*names.WEIGHT, *(["totalweight", "points"] if registry else [])), "weight"),
        pick(p, names.P_EDGE, "p"),
    )
    by_position = header is None or ["0", "1"] in (header[:2], header[1:3])
    wanted = ends.count(None)
    spare = by_position and weight is None and len(free) == wanted + 1 and (wanted == 2 or named.p is None)
    if len(free) < wanted or (wanted and len(free) > wanted and not spare and not (by_position and weight)):
        raise table.error(f"{_first_place(table)}: cannot tell which columns are which; {_NAME_THEM}{_OTHER_FORMATS}")
    first, second = (free.pop(0) if end is None else end for end in ends)
    if first == second:
        raise smbench.InputError("the source and the target must be different columns")
    if header is None and wanted and first > 0 and not spare and any("." in cell for cell in table.cells(second, 200)):
        raise smbench.InputError(
            f"{table.place(0)}: the first column is empty, so a vertex may be missing; {_NAME_THEM}"
        )
    weights = free.pop(0) if spare else weights
    kind = names.end_names([header[first], header[second]]) if header else None
    of_pairs = bool(header) and "pair" in names.key(header[first] if header else "")
    giver = pick(donor, [name for name in header or () if of_pairs and _DONOR.fullmatch(names.key(name))], "donor")
    failing = table.column(fail) if fail else None
    return Columns(first, second, weights, chances, names.DONOR_ENDS if registry else kind, tuple(free), failing, giver)


def _refuse_blood_groups(table: smbench.Table, kind: tuple[set[str], set[str]] | None) -> None:
    """A list of pairs has no arcs. Blood groups beside named ends are only further columns."""
    ends = table.find(kind[0] | kind[1]) if kind else range(min(table.width, 12))
    words = [{cell.rstrip("+-") for cell in table.cells(column, 200)[table.header is None :]} for column in ends]
    groups = [found for found in words if found and found <= names.BLOOD_GROUPS]
    if len(groups) > 1 and {"O", "AB"} & set.union(*groups):
        raise smbench.InputError(
            f"{table.place(0)}: the donors and patients are blood types, so this lists pairs rather than arcs; name a "
            "file of who can give to whom, such as PrefLib's .wmd, or if these are vertices, add :source=1:target=2"
        )


def _first_place(table: smbench.Table) -> str:
    return table.place(0) if len(table) else "line 1"


def _is_filler(table: smbench.Table, column: int) -> bool:
    """An empty column, or the index that pandas and R write."""
    if table.header is None:
        return len(table) > 0 and not any(table.cells(column, 200))
    return bool(re.fullmatch(r"|unnamed\d+|index", names.key(table.header[column])))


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
        return len(rest) > 2 and not re.search(r"\d", first) and all(re.search(r"\d", cell) for cell in rest)

    odd = [stands_out(cells) for cells in columns]
    half_known = any(names.key(cells[0]) in _COLUMN_WORDS for out, cells in zip(odd, columns, strict=True) if out)
    if len(table) and (all(odd[:2]) or any(odd[2:]) or half_known):
        row = ", ".join(cells[0][:20] for cells in columns[:6])
        raise smbench.InputError(
            f"{table.place(0)}: {row!r} is unlike the rows below, but is no known header; "
            f"add :header=false if it is an edge, :format=matrix if it heads a matrix, or {_NAME_THEM}"
        )


def title(table: smbench.Table, column: int) -> str:
    return repr(table.header[column]) if table.header else f"column {column + 1}"


def account_for(table: smbench.Table, columns: Columns) -> None:
    """Say what each column was taken for, and doubt the rest."""
    chosen = columns.source, columns.target, columns.weight, columns.p, columns.fail, columns.donor
    roles = zip(("source", "target", "weight", "probability", "chance of failing", "donor"), chosen, strict=True)
    understood = ", ".join(f"{role} {title(table, column)}" for role, column in roles if column is not None)
    smbench.note(f"columns: {understood}" if table.header else f"no header: {understood}")
    if columns.unused:
        advice = "; if one holds weights, name it with :weight=" if columns.weight is None else ""
        smbench.note(f"left out the columns {', '.join(title(table, column) for column in columns.unused)}{advice}")
    for column in columns.unused:
        cells, name = set(table.cells(column, 1000)), table.header[column] if table.header else ""
        option, is_flag = table.option(column), None not in map(names.truth, cells)
        if columns.p is None and columns.fail is None and names.is_chance(name):
            smbench.warn(f"left out the column {name!r}; {advice_on_chances(name, option)}, or :p=none")
        elif len(cells) > 1 and re.fullmatch(r"(kpd)?(match)?run(id)?", names.key(name)):
            smbench.warn(
                f"the rows are of several runs, by {name!r}; add :keep={option}={min(cells)} for one, or :keep=all"
            )
        elif columns.weight is None and not is_flag and names.could_be_weights(name, cells):
            smbench.warn(f"all weights are 1; add :weight={option} if that column holds them, or :weight=unit if not")
    if columns.p is not None and table.header:
        doubt_sense(table.header[columns.p], table.option(columns.p))
    if columns.weight is not None:
        _doubt_weights(table, columns)


def _doubt_weights(table: smbench.Table, columns: Columns) -> None:
    """Without a name, fractions are as often chances as weights."""
    column = columns.weight or 0
    if columns.p is not None or columns.fail is not None or (table.header and not table.header[column].isdecimal()):
        return
    cells = set(table.cells(column, 1000))
    if all(re.fullmatch(r"0?[.,]\d+|[01]([.,]0*)?|\d([.,]\d+)?[eE]-\d+", cell) for cell in cells) and any(
        re.search(r"[.,]\d*[1-9]", cell) for cell in cells
    ):
        option = table.option(column)
        smbench.warn(
            f"took {title(table, column)} for weights, though all are between 0 and 1; add :p={option} if they are "
            f"the chances that the edges exist, :fail={option} if that they fail, or :weight={option}"
        )
