"""Rows that say that they are no edges: by a column of yes and no, or by a weight of 0."""

import re

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.options import refuse_unused

Mask = NDArray[np.bool_]
_MANY_ZEROS = 0.1  # of the rows; a few edges of weight 0 change no matching's value
_FEW_WORDS = 8
_LONG = 100_000  # rows
_DIGITS = re.compile(r"\d[\d.,]*")
_SIGNS = dict.fromkeys(["positive", "pos", "+", "+ve"], True) | dict.fromkeys(
    ["negative", "neg", "-", "-ve"], False
)
_BAD_RESULT = re.compile(
    r"\b(pos|positive|positiv|positif|incompatible|fail|failed|rejected|declined|refused)\b|^\+(ve)?$|^reactive"
)


def flagged_rows(table: smbench.Table, keep: str | None, drop: str | None) -> Mask:
    """The rows that are edges."""
    choices = [
        (*table.choice(text), sense)
        for text, sense in ((keep, True), (drop, False))
        if text and text != "all"
    ]
    if keep is None and drop is None:
        choices = [
            (column, None, sense)
            for column in table.left_out
            if (sense := _sense(table, column)) is not None
        ]
    kept = np.ones(len(table), bool)
    for column, rows, sense in choices:
        if rows is not None and not rows.any() and len(table):
            words = ", ".join(repr(word[:20]) for word in table.distinct(column)[0][:5])
            smbench.warn(
                f"no row has the value to {'keep' if sense else 'drop'}; {table.title(column)} holds {words}"
            )
        kept &= (says := (truths(table, column, choosing=True) if rows is None else rows) == sense)
        smbench.note(
            f"left out {_rows(int((~says).sum()))} by {table.title(column)}; :keep=all keeps them"
        )
        table.use(column)
    return kept


def truths(table: smbench.Table, column: int, *, choosing: bool = False) -> Mask:
    """A column of yes and no, or of positive and negative. ``choosing`` says that it tells which rows are edges."""
    words, rows = table.distinct(column)
    answers = [_SIGNS.get(word.casefold(), names.truth(word)) for word in words]
    if None in answers:
        index = answers.index(None)
        place, advice = (
            table.place(int(np.argmax(rows == index))),
            f"; {_advice(table, column)}, or :keep=all" if choosing else "",
        )
        raise smbench.InputError(
            f"{place}: {words[index][:40]!r} under {table.title(column)} is neither yes nor no{advice}"
        )
    present = [words[index] for index in np.unique(rows)]
    if rival := names.rival_of_cross(present):
        option = "keep" if choosing else "altruists"
        raise smbench.InputError(
            f"under {table.title(column)}, 'x' could be a yes or a no, as there is also {rival!r}; name what counts, "
            f"as in :{option}={table.option(column)}={rival}, with | between several words"
        )
    return np.array(answers, bool)[rows]


def _advice(table: smbench.Table, column: int) -> str:
    """It names words that the column holds, so that it can be followed as it stands."""
    option = table.option(column)
    words = sorted(
        {word.casefold() for word in table.distinct(column)[0] if re.fullmatch(r"[\w +-]+", word)}
    )
    if bad := [word.replace(" ", "_") for word in words if _BAD_RESULT.search(word)]:
        return f"add :drop={option}={'|'.join(bad)} if that means incompatible"
    usual = (
        [
            word.casefold()
            for word in table.few_values(column)
            if word.casefold() in words or not word
        ]
        or words
        or ["WORD"]
    )
    good = next((word for word in words if names.truth(word) or word.startswith("neg")), usual[-1])
    good = good.replace(" ", "_")
    return f"add :keep={option}={good} if only that makes an edge, with | between several words"


def _sense(table: smbench.Table, column: int) -> bool | None:
    """What a yes in an unused column means, if that is certain."""
    sense = names.flag_sense(table.header[column] if table.header else "")
    if sense is None and len(set(table.cells(column, 1000))) > _FEW_WORDS:
        return None
    words = {word.casefold() for word in table.distinct(column)[0]}
    if (
        None not in map(names.truth, words)
        and (sense is not None or "incompatible" in words)
        and words - {""}
    ):
        return True if "incompatible" in words else sense
    if sense is not None and len(words) > 1 and not all(map(names.NUMBER.fullmatch, words)):
        truths(table, column, choosing=True)
    return None


def doubt_column(table: smbench.Table, column: int) -> None:
    """Any unused column that sorts the rows into a few kinds may say that some are no edges."""
    values, option, first = kinds_in(table, column), table.option(column), table.cells(column, 1000)
    is_flag = names.flag_sense(table.header[column] if table.header else "") is not None
    has_kinds = bool(values)
    if not values and is_flag and "0" in first:
        values = {"0": first.index("0")}
    elif not values and len(set(first)) == 1 and _BAD_RESULT.search(first[0].casefold()):
        values = {first[0]: 0}
    if not values:
        return
    if (
        set(map(names.truth, values)) == {True, False}
        or is_flag
        or set(values) - {""} == {"+", "-"}
    ):
        advice = f"add :keep={option} if only a yes makes one, :drop={option} if a yes makes none"
    else:
        advice = _advice(table, column)
    found = f"every row was taken for an edge, whatever {table.title(column)} says: {with_places(table, values)}"
    remedy = f"{advice}; if the column is harmless, {table.how_to_ignore(column)}"
    table.warn(f"{found}; {remedy}", column, only_lists_cells=has_kinds, lasting=True)


def kinds_in(table: smbench.Table, column: int) -> dict[str, int]:
    """The values of a column that may sort the rows into kinds, each with its first row.

    Blood groups do not count. Nor do serial numbers and dates, though a short table has few. Those it ignores.
    """
    first = table.cells(column, 1000)
    if (
        len(table) > _LONG and len(set(first)) > len(first) / 2
    ):  # not worth a pass over millions of rows
        return {}
    values = table.few_values(column)
    may_be_codes = "0" in first and len(first) < 4
    differ_in_digits_alone = len({_DIGITS.sub("9", cell) for cell in first}) == 1
    is_serial = len(set(first)) == len(first) and differ_in_digits_alone and not may_be_codes
    if values and (is_serial or {value.rstrip("+-") for value in values} <= names.BLOOD_GROUPS):
        table.ignore(column)
        return {}
    return values


def with_places(table: smbench.Table, values: dict[str, int]) -> str:
    shown = [
        f"{text[:80]!r} ({table.place(row)})" for text, row in list(values.items())[:_FEW_WORDS]
    ]
    return ", ".join(shown) + (
        f" and {len(values) - len(shown):,} more" if len(values) > len(shown) else ""
    )


def without_zeros(listing: Listing, zeros: str | None) -> Listing:
    """A melted matrix lists every arc that could be, with 0 for those that are not."""
    if listing.weight is None:
        refuse_unused("no column holds weights", zeros=zeros)
        return listing
    zero, directed, vertices = listing.weight == 0, listing.directed, len(listing.labels)
    if (
        zeros is None
        and (count := int(zero.sum()))
        and (directed or count >= _MANY_ZEROS * len(zero))
    ):
        zeros = (
            "drop"
            if directed and vertices > 2 and len(zero) >= vertices * (vertices - 1)
            else "keep"
        )
        smbench.warn(
            f"{'left out' if zeros == 'drop' else 'kept'} {_rows(count)} of weight 0; "
            "add :zeros=drop if 0 means incompatible, or :zeros=keep if not"
        )
    return listing.only(~zero) if zeros == "drop" else listing


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"
