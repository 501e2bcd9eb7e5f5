"""Rows that say that they are no edges: by a column of yes and no, or by a weight of 0."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.columns import Columns, title

Mask = NDArray[np.bool_]
_MANY_ZEROS = 0.1  # of the rows; a few edges of weight 0 change no matching's value
_FEW_WORDS = 8
_SIGNS = dict.fromkeys(["positive", "pos", "+", "+ve"], True) | dict.fromkeys(["negative", "neg", "-", "-ve"], False)
_BAD_RESULT = re.compile(
    r"\b(pos|positive|positiv|positif|incompatible|fail|failed|rejected|declined|refused)\b|^\+(ve)?$|^reactive"
)
_DESCRIBES = re.compile(r"hospital|cent(er|re)|site|blood|abo|sex|gender|country|name|date|relation|type|pra|run")
_OF_RESULTS = re.compile(r"result|outcome|crossmatch|xm|status|decision|test|accept|verdict")


def flagged_rows(table: smbench.Table, columns: Columns, keep: str | None, drop: str | None) -> tuple[Mask, Columns]:
    """The rows that are edges, and the columns that are still unused."""
    choices = [(*table.choice(text), sense) for text, sense in ((keep, True), (drop, False)) if text and text != "all"]
    if keep is None and drop is None:
        choices = [
            (column, None, sense) for column in columns.unused if (sense := _sense(table, column, columns)) is not None
        ]
    kept = np.ones(len(table), bool)
    for column, rows, sense in choices:
        if rows is not None and not rows.any() and len(table):
            words = ", ".join(repr(word[:20]) for word in table.distinct(column)[0][:5])
            smbench.warn(f"no row has the value to {'keep' if sense else 'drop'}; {title(table, column)} holds {words}")
        kept &= (says := (truths(table, column, choosing=True) if rows is None else rows) == sense)
        smbench.note(f"left out {_rows(int((~says).sum()))} by {title(table, column)}; :keep=all keeps them")
    used = {column for column, _, _ in choices}
    return kept, replace(columns, unused=tuple(column for column in columns.unused if column not in used))


def truths(table: smbench.Table, column: int, *, choosing: bool = False) -> Mask:
    """A column of yes and no, or of positive and negative. ``choosing`` says that it tells which rows are edges."""
    words, rows = table.distinct(column)
    answers = [_SIGNS.get(word.casefold(), names.truth(word)) for word in words]
    if None in answers:
        index = answers.index(None)
        place, advice = table.place(int(np.argmax(rows == index))), f"; {_advice(table, column)}" if choosing else ""
        raise smbench.InputError(
            f"{place}: {words[index][:40]!r} under {title(table, column)} is neither yes nor no{advice}"
        )
    return np.array(answers, bool)[rows]


def _advice(table: smbench.Table, column: int) -> str:
    """It names words that the column holds, so that it can be followed as it stands."""
    option = table.option(column)
    words = sorted({word.casefold() for word in table.distinct(column)[0] if re.fullmatch(r"[\w +-]+", word)})
    if bad := [word.replace(" ", "_") for word in words if _BAD_RESULT.search(word)]:
        return f"add :drop={option}={'|'.join(bad)} if that means incompatible, or :keep=all"
    good = next((word for word in words if names.truth(word) or word.startswith("neg")), words[0] if words else "WORD")
    good = good.replace(" ", "_")
    return f"add :keep={option}={good} if only that makes an edge, with | between several words, or :keep=all"


def _sense(table: smbench.Table, column: int, columns: Columns) -> bool | None:
    """What a yes in an unused column means, if that is certain. Any other column of a few answers is a doubt."""
    header = table.header[column] if table.header else ""
    sense = names.flag_sense(header)
    if sense is None and len(set(table.cells(column, 1000))) > _FEW_WORDS:
        return None
    words = {word.casefold() for word in table.distinct(column)[0]}
    answers, option = set(map(names.truth, words)), table.option(column)
    if None not in answers and (sense is not None or "incompatible" in words) and words - {""}:
        return True if "incompatible" in words else sense
    if sense is not None and len(words) > 1 and not all(map(names.NUMBER.fullmatch, words)):
        truths(table, column, choosing=True)
    taken, filled = f"every row was taken for an edge, whatever {title(table, column)} says", words - {""}
    if answers == {True, False} or filled == {"+", "-"} or (sense is not None and False in answers and filled):
        smbench.warn(
            f"{taken}; add :keep={option} if only a yes makes one, :drop={option} if a yes makes none, or :keep=all"
        )
    elif any(map(_BAD_RESULT.search, filled)) or _could_be_results(header, words, len(table), columns):
        smbench.warn(f"{taken}; {_advice(table, column)}")
    return None


def _could_be_results(header: str, words: set[str], rows: int, columns: Columns) -> bool:
    """A few words: under a name for results, or coming again and again in a pool."""
    if (
        len(words) < 2
        or all(map(names.NUMBER.fullmatch, words - {""}))
        or words <= set(map(str.lower, names.BLOOD_GROUPS))
    ):
        return False
    recur = columns.kind is names.DONOR_ENDS and len(words - {""}) > 1 and len(words) <= min(4, rows / 2)
    return bool(_OF_RESULTS.search(names.key(header)) or (recur and not _DESCRIBES.search(names.key(header))))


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
