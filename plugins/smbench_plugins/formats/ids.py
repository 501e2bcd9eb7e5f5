"""Warning of ids that are probably not what their author meant.

Ids are always kept as written, unless the user adds ``ids=tidy``. These are the doubts about them:

- *twins*, such as ``2`` and ``2.0``, which may be one vertex;
- missing values, such as ``NA``, which may be no vertex;
- long numbers that a spreadsheet has rounded, which may be several vertices;
- signs that the file was split wrongly, or that its first row is no edge.

`Listing.with_ids`, in `listing.py`, looks for the first three in every format whose labels are the
file's own. `columns.py` and `edge_list.py` look for the last.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

import smbench
from smbench_plugins.formats import names

# If there are more labels than this, we take it that a program wrote them. It makes no typing
# mistakes, but may still spell a number in two ways, or write a missing value.
_MOST_TYPED_LABELS = 50_000
_SPREADSHEET_DIGITS = 15  # that a spreadsheet keeps of a number
_ROWS_SAMPLED = 200  # for stray syntax and separators
_LABELS_SAMPLED = 1000  # to see what the labels are like in general
_EDGES_SAMPLED = 5000  # to see whether the first row is like the others

# These stand for missing values even among names, where "Na" or "None" could be somebody.
_SURELY_MISSING = ("nan", "NaN", "NULL", "<NA>", "N/A", "n/a")

_DIGIT = r"\d"  # the 7 of "pair 7"
_NUMERAL = re.compile(r"[+-]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,2})?")  # 2.0, 1e+05
_NUMERAL_LIKE_A_CODE = r"0\d+|\d+[eE]\d+"  # 007, 12E3
_GROUPED_NUMERAL = re.compile(r"[1-9]\d{0,2}([, ]\d{3})+")  # 1,000 or 12 345
# 1.23E+15, as spreadsheets write 12 digits or more
_ROUNDED_NUMERAL = re.compile(r"[1-9]([.,]\d{1,14})?[eE]\+(1[1-9]|[2-9]\d)")
_FRACTION = re.compile(r"-?\d+[.,]\d*[1-9]\d*")  # 2.5, but not 2.0
_NOT_IN_ONE_WORD = r"[^\w.]"  # the - of a-b
# "(1", "2)", "a:", "->", "*Edges", "a|b|c"
_SYNTAX = re.compile(r"[(\[{<][^)\]}>]*|[^(\[{<]*[)\]}]|.+[:;,]|[<=-]+>|--|\*[A-Za-z]+|.+\|.+\|.+")
# "a;b", "a, 2", "a,b", "1 2", "a 2.5". Names hold commas and spaces too, so "Lee, Ann" and "Pair 1"
# do not match.
_TWO_CELLS_IN_ONE = re.compile(
    r"[^;|\t]+[;|\t].+|[^,]+, ?-?[\d.]+|[^, ]+,[^, ]+|-?[\d.]+( +-?[\d.]+)+|.+ -?\d+\.\d+"
)
# Among labels on lines of their own: one such as -1, 007, 2.0 or NA
_ODD_NUMBER_OR_MISSING = re.compile(
    r"\n(?=[-+.\dnN<?])(?:[-+.]|0\d|\d++[.,eE ]|(?i:n/?a|nan|none|null|<na>|\?)\n)"
)

_HOW_TO_SETTLE = "add :ids=tidy to {}, or :ids=text to keep them as they are"


def tidied(labels: Sequence[str]) -> dict[str, str | None]:
    """Return what ``ids=tidy`` changes: a twin becomes its first spelling, a missing value None."""
    labels = _labels_to_check(labels)
    return {**_twins(labels), **dict.fromkeys(_missing_values(labels))}


def doubt_ids(labels: Sequence[str]) -> None:
    """Warn of twins, of missing values, and of ids that look rounded."""
    labels = _labels_to_check(labels)
    twins = _twins(labels)
    if twins:
        later, first = next(iter(twins.items()))
        more = f" ({len(twins):,} such cases)" if len(twins) > 1 else ""
        advice = _HOW_TO_SETTLE.format("merge them")
        smbench.warn(f"{first!r} and {later!r} are two vertices{more}; {advice}")

    missing = _missing_values(labels)
    if missing:
        advice = _HOW_TO_SETTLE.format("take such labels for missing values")
        smbench.warn(f"{missing[0]!r} is a vertex; {advice}")

    rounded = _rounded_ids(labels)
    if rounded:
        smbench.warn(
            f"the id {rounded[0]!r} looks rounded by a spreadsheet, so several vertices may have "
            "become one; save the ids as text, or if they are right, add :ids=text",
            lasting=True,
        )


def _labels_to_check(labels: Sequence[str]) -> Sequence[str]:
    """Return all labels, or only the first few if there are very many and none of them is odd."""
    if len(labels) <= _MOST_TYPED_LABELS:
        return labels
    if _ODD_NUMBER_OR_MISSING.search("\n".join(["", *labels, ""])):
        return labels
    return labels[:_ROWS_SAMPLED]


def _twins(labels: Sequence[str]) -> dict[str, str]:
    """Return each label that means the same as an earlier one, with that one.

    Examples are ``2`` and ``2.0``, ``1e+05`` and ``100000``, and ``Ann`` and ``ann``. Case counts
    in labels of one or two characters. Among words, ``007`` is a name, and no twin of ``7``.
    """
    all_are_numbers = all(map(_NUMERAL.fullmatch, labels[:_LABELS_SAMPLED]))
    first_by_meaning: dict[object, str] = {}
    twins = {}
    for written in labels:
        label = written if written.isascii() else unicodedata.normalize("NFKC", written)
        meaning: object = label.casefold() if len(label) > 2 else label
        if label and label[0] in "0123456789+-.":
            if _GROUPED_NUMERAL.fullmatch(label):
                meaning = Decimal(label.replace(",", "").replace(" ", ""))
            elif _NUMERAL.fullmatch(label):
                is_code = not all_are_numbers and re.fullmatch(_NUMERAL_LIKE_A_CODE, label)
                if not is_code:
                    meaning = Decimal(label)

        first = first_by_meaning.setdefault(meaning, written)
        if first != written:
            twins[written] = first
    return twins


def _missing_values(labels: Sequence[str]) -> list[str]:
    """Return the labels that stand for no vertex, such as ``NA`` among ids that all have digits."""
    # Every word for a missing value has under five characters, so longer labels need no lookup.
    suspects = [label for label in labels if len(label) < 5 and label.casefold() in names.MISSING]
    if not suspects:
        return []
    others = [label for label in labels[:_LABELS_SAMPLED] if label not in suspects]
    if all(re.search(_DIGIT, label) for label in others):
        return suspects
    return [label for label in suspects if label in _SURELY_MISSING]


def _rounded_ids(labels: Sequence[str]) -> list[str]:
    """Return the ids in scientific notation, and the long ones if they all end in zeros.

    A spreadsheet keeps 15 digits of a long number, and shows even fewer.
    """
    rounded = list(filter(_ROUNDED_NUMERAL.fullmatch, labels))
    long_ids = [label for label in labels if len(label) > _SPREADSHEET_DIGITS and label.isdecimal()]
    if len(long_ids) > 1 and not any(id[_SPREADSHEET_DIGITS:].strip("0") for id in long_ids):
        rounded += long_ids
    return rounded


def doubt_syntax(labels: Sequence[str]) -> None:
    """Warn if a label holds the brackets or signs of another format."""
    odd_label = next(filter(_SYNTAX.fullmatch, labels[:_ROWS_SAMPLED]), None)
    if odd_label:
        smbench.warn(
            f"the label {odd_label[:40]!r} looks like part of another :format=; "
            "if it is right, add :ids=text"
        )


def doubt_separators(table: smbench.Table, source: int, target: int) -> None:
    """Warn if most rows of a text seem to have two kinds of separator, as in ``a;b,4``.

    One of the two then stays inside a vertex's name, or a weight becomes a vertex. ``source`` and
    ``target`` are the columns of the ends.
    """
    if not table.delimiter:
        return
    for column in source, target:
        cells = table.cells(column, _ROWS_SAMPLED)
        odd_rows = [row for row, cell in enumerate(cells) if _is_two_cells(cell)]
        if not odd_rows and table.width == 2 and column == target:
            odd_rows = _rows_with_weight_as_target(table.cells(source, _ROWS_SAMPLED), cells)
        if len(odd_rows) <= len(cells) / 2:
            continue

        row = odd_rows[0]
        whole_row = [table.cells(each, row + 1)[-1] for each in range(table.width)]
        line = table.delimiter.join(whole_row)
        smbench.warn(
            f"{table.place(row)}: took {cells[row][:40]!r} in {line[:80]!r} for one vertex; "
            "if the row has two kinds of separator, make them the same, and if not, add :ids=text"
        )
        return


def _is_two_cells(cell: str) -> bool:
    return bool(_TWO_CELLS_IN_ONE.fullmatch(cell)) and not _GROUPED_NUMERAL.fullmatch(cell)


def _rows_with_weight_as_target(sources: list[str], targets: list[str]) -> list[int]:
    """Return the rows such as ``a-b,2.5``, whose source may hold both ends."""
    return [
        row
        for row, source in enumerate(sources)
        if re.search(_NOT_IN_ONE_WORD, source) and _FRACTION.fullmatch(targets[row])
    ]


def doubt_first_row(table: smbench.Table, source: int, target: int) -> None:
    """Warn if the first row of a table without a header may not be the edge that it was taken for.

    ``source`` and ``target`` are the columns of the ends.
    """
    sources = table.cells(source, _EDGES_SAMPLED)
    targets = table.cells(target, _EDGES_SAMPLED)
    if len(sources) < 3:
        return

    if _first_row_may_be_header(sources, targets):
        smbench.warn(
            f"took {table.place(0)} for an edge between {sources[0][:30]!r} and "
            f"{targets[0][:30]!r}; add :header=true if it names the columns, "
            "or :header=false if not"
        )

    # In rows such as "a likes b", every target is the same word, and the vertices come third.
    thirds = set(table.cells(2, _EDGES_SAMPLED) if table.width == 3 else ())
    target_is_one_word = len(set(targets)) == 1 and targets[0].isalpha()
    if target_is_one_word and len(thirds.intersection(sources)) > len(thirds) / 2:
        smbench.warn(
            f"took {targets[0]!r} for a vertex; "
            "add :format=sif if it is a relation, or :header=false if not"
        )


def _first_row_may_be_header(sources: list[str], targets: list[str]) -> bool:
    """Return whether the first row is two words that occur nowhere else, unlike most other rows.

    Where vertices are words, that is all that tells a header of unknown names from an edge.
    """
    degree = Counter([*sources, *targets])
    is_isolated = [degree[u] == degree[v] == 1 for u, v in zip(sources, targets, strict=True)]
    few_are_isolated = sum(is_isolated) <= max(1, len(sources) / 10)
    first_ends = sources[0], targets[0]
    are_words = all(len(label) > 1 and not re.search(_DIGIT, label) for label in first_ends)
    return is_isolated[0] and few_are_isolated and are_words
