"""Rows that say that they are no edges: by a column of yes and no, or by a weight of 0."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.columns import Columns, option_value, title

Mask = NDArray[np.bool_]
_MANY_ZEROS = 0.1  # of the rows; a few edges of weight 0 change no matching's value


def flagged_rows(table: smbench.Table, columns: Columns, keep: str | None, drop: str | None) -> tuple[Mask, Columns]:
    """The rows that are edges, and the columns that are still unused."""
    senses = {table.column(name): sense for name, sense in ((keep, True), (drop, False)) if name and name != "all"}
    if keep is None and drop is None:
        senses = {column: sense for column in columns.unused if (sense := _sense(table, column)) is not None}
    kept = np.ones(len(table), bool)
    for column, sense in senses.items():
        kept &= (says := truths(table, column) == sense)
        count = int((~says).sum())
        smbench.note(f"left out {_rows(count)} by {title(table, column)}; :keep=all keeps them")
    return kept, replace(columns, unused=tuple(column for column in columns.unused if column not in senses))


def truths(table: smbench.Table, column: int) -> Mask:
    words, rows = table.distinct(column)
    for index, word in enumerate(words):
        if names.truth(word) is None:
            place = table.place(int(np.argmax(rows == index)))
            raise smbench.InputError(f"{place}: {word[:40]!r} under {title(table, column)} is neither yes nor no")
    return np.array([names.truth(word) for word in words], bool)[rows]


def _sense(table: smbench.Table, column: int) -> bool | None:
    """What a yes in an unused column means, if that is certain. Any other column of two answers is a doubt."""
    sense = names.flag_sense(table.header[column]) if table.header else None
    if sense is None and len(set(table.cells(column, 1000))) > 6:
        return None
    words = {word.casefold() for word in table.distinct(column)[0]}
    answers, option = set(map(names.truth, words)), option_value(table, column)
    if None not in answers and (sense is not None or "incompatible" in words) and words - {""}:
        return True if "incompatible" in words else sense
    if sense is not None and len(words) > 1 and not all(map(names.NUMBER.fullmatch, words)):
        truths(table, column)
    signs = words - {""} in ({"positive", "negative"}, {"pos", "neg"}, {"+", "-"})
    if answers == {True, False} or signs or (sense is not None and False in answers and words - {""}):
        smbench.warn(
            f"every row was taken for an edge, whatever {title(table, column)} says; add :keep={option} if only a yes "
            f"makes one, :drop={option} if a yes makes none, or :keep=all"
        )
    return None


def zero_rows(weights: NDArray[np.float64], vertices: int, *, directed: bool, zeros: str | None) -> Mask:
    """The rows to leave out. A melted matrix lists every arc that could be, with 0 for those that are not."""
    zero: Mask = weights == 0
    if zeros is None and (count := int(zero.sum())) and (directed or count >= _MANY_ZEROS * len(zero)):
        zeros = "drop" if directed and vertices > 2 and len(zero) >= vertices * (vertices - 1) else "keep"
        smbench.warn(
            f"{'left out' if zeros == 'drop' else 'kept'} {_rows(count)} of weight 0; "
            "add :zeros=drop if 0 means incompatible, or :zeros=keep if not"
        )
    return zero & (zeros == "drop")


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"
