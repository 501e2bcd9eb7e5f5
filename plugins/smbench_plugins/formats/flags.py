"""Leaving out those rows of an edge list that say that they are no edges.

A row can say so by a weight of 0, or in a *flag*: a column of yes and no, with a name such as
``compatible``. The options ``keep=`` and ``drop=`` let the user choose rows by any column instead.
`edge_list.py` calls `rows_that_count` and `without_zeros`.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.options import refuse_unused

Mask = NDArray[np.bool_]

# Among plain edges, zeros get a warning only if at least this share of the rows have one, as they
# change no matching's value. Among arcs they always get one.
_MANY_ZEROS = 0.1
# A column with an unknown name is no flag if its first rows have more different words than this.
_FEW_WORDS = 8
_ROWS_SAMPLED = 1000

# A laboratory's results, as yes and no.
_POSITIVE = dict.fromkeys(["positive", "pos", "+", "+ve"], True)
_NEGATIVE = dict.fromkeys(["negative", "neg", "-", "-ve"], False)
_TEST_RESULTS = _POSITIVE | _NEGATIVE

# "weak positive", "failed", "+ve". A positive crossmatch rules a transplant out.
BAD_RESULT = re.compile(
    r"\b(pos|positive|positiv|positif|incompatible|fail|failed|rejected|declined|refused)\b"
    r"|^\+(ve)?$|^reactive"
)
_FITS_IN_AN_OPTION = r"[\w +-]+"  # "on hold", but not "a:b"


class _Filter(NamedTuple):
    """What one column says about which rows are edges."""

    column: int
    rows: Mask | None
    """The rows that it picks, or ``None`` for those that say yes."""
    keeps: bool
    """Whether the picked rows are the edges. If not, the others are."""


def rows_that_count(table: smbench.Table, keep: str | None, drop: str | None) -> Mask:
    """Return a mask of the rows that are edges, and mark the columns that decided it as used.

    ``keep`` and ``drop`` are the user's options. If neither is given, the table's flags decide.
    """
    has_options = keep is not None or drop is not None
    filters = _filters_of_options(table, keep, drop) if has_options else _filters_of_flags(table)

    is_edge = np.ones(len(table), bool)
    for column, rows, keeps in filters:
        title = table.title(column)
        if rows is None:
            rows = truths(table, column, choosing=True)
        elif len(table) and not rows.any():
            words, _ = table.distinct(column)
            shown = ", ".join(repr(word[:20]) for word in words[:5])
            action = "keep" if keeps else "drop"
            smbench.warn(f"no row has the value to {action}; {title} holds {shown}")

        passes = rows == keeps  # the picked rows if they are kept, or else the others
        is_edge &= passes
        left_out = _count_of_rows(int((~passes).sum()))
        smbench.note(f"left out {left_out} by {title}; :keep=all keeps them")
        table.use(column)
    return is_edge


def _filters_of_options(table: smbench.Table, keep: str | None, drop: str | None) -> list[_Filter]:
    filters = []
    for text, keeps in (keep, True), (drop, False):
        if text and text != "all":
            column, rows = table.choice(text)
            filters.append(_Filter(column, rows, keeps))
    return filters


def _filters_of_flags(table: smbench.Table) -> list[_Filter]:
    filters = []
    for column in table.left_out:
        keeps = _yes_means_edge(table, column)
        if keeps is not None:
            filters.append(_Filter(column, None, keeps))
    return filters


def _yes_means_edge(table: smbench.Table, column: int) -> bool | None:
    """Return whether a yes in a column makes a row an edge, or ``None`` if it is no sure flag."""
    by_name = names.flag_sense(table.header[column] if table.header else "")
    if by_name is None and len(set(table.cells(column, _ROWS_SAMPLED))) > _FEW_WORDS:
        return None

    cells, _ = table.distinct(column)
    words = {cell.casefold() for cell in cells}
    are_yes_or_no = None not in map(names.truth, words)
    if are_yes_or_no and words - {""}:
        if "incompatible" in words:  # that is a no, and means no edge under any name
            return True
        return by_name

    if by_name is not None and len(words) > 1 and not all(map(names.NUMBER.fullmatch, words)):
        # It is named like a flag, so refuse it if one of its words is neither yes nor no.
        truths(table, column, choosing=True)
    return None


def truths(table: smbench.Table, column: int, *, choosing: bool = False) -> Mask:
    """Return a mask of the rows that say yes, or positive. Refuse a word that is unclear.

    ``choosing`` says that the column tells which rows are edges, and not who is an altruist. That
    changes only the advice in an error.
    """
    words, indices = table.distinct(column)
    answers = [_TEST_RESULTS.get(word.casefold(), names.truth(word)) for word in words]
    if None in answers:
        unclear = answers.index(None)
        place = table.place(int(np.argmax(indices == unclear)))
        advice = f"; {advice_on_words(table, column)}, or :keep=all" if choosing else ""
        raise smbench.InputError(
            f"{place}: {words[unclear][:40]!r} under {table.title(column)} "
            f"is neither yes nor no{advice}"
        )

    rival = names.rival_of_cross([words[index] for index in np.unique(indices)])
    if rival:
        option = "keep" if choosing else "altruists"
        raise smbench.InputError(
            f"under {table.title(column)}, 'x' could be a yes or a no, as there is also {rival!r}; "
            f"name what counts, as in :{option}={table.option(column)}={rival}, "
            "with | between several words"
        )
    return np.array(answers, bool)[indices]


def advice_on_words(table: smbench.Table, column: int) -> str:
    """Return how to choose rows by a column. It names the column's own words, ready to be typed."""
    option = table.option(column)
    cells, _ = table.distinct(column)
    words = sorted({cell.casefold() for cell in cells if re.fullmatch(_FITS_IN_AN_OPTION, cell)})

    bad_words = [word.replace(" ", "_") for word in words if BAD_RESULT.search(word)]
    if bad_words:
        return f"add :drop={option}={'|'.join(bad_words)} if that means incompatible"

    good_word = _likeliest_good_word(table, column, words).replace(" ", "_")
    return (
        f"add :keep={option}={good_word} if only that makes an edge, with | between several words"
    )


def _likeliest_good_word(table: smbench.Table, column: int, words: list[str]) -> str:
    """Return a yes or a negative result among ``words``, or else the commonest value."""
    for word in words:
        if names.truth(word) or word.startswith("neg"):
            return word
    for value in reversed(table.few_values(column)):  # the commonest first
        if not value or value.casefold() in words:
            return value.casefold()
    return words[-1] if words else "WORD"


def without_zeros(listing: Listing, zeros: str | None) -> Listing:
    """Return the listing without its edges of weight 0, if those mean that there is no edge.

    ``zeros`` is the user's option. Without it they are dropped only if the table lists every arc
    that could be, as one does that was made from a matrix.
    """
    if listing.weight is None:
        refuse_unused("no column holds weights", zeros=zeros)
        return listing

    is_zero = listing.weight == 0
    count = int(is_zero.sum())
    could_matter = listing.directed or count >= _MANY_ZEROS * len(is_zero)
    if zeros is None and count and could_matter:
        n = len(listing.labels)
        lists_every_arc = listing.directed and n > 2 and len(is_zero) >= n * (n - 1)
        zeros = "drop" if lists_every_arc else "keep"
        action = "left out" if lists_every_arc else "kept"
        smbench.warn(
            f"{action} {_count_of_rows(count)} of weight 0; "
            "add :zeros=drop if 0 means incompatible, or :zeros=keep if not"
        )
    return listing.only(~is_zero) if zeros == "drop" else listing


def _count_of_rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"
