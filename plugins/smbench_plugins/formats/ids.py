"""Ids stay labels, as written. These are the doubts about that: twins, missing values, rounding and stray syntax."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

import smbench
from smbench_plugins.formats import names

_NUMERAL = re.compile(r"[+-]?(\d{1,30}(\.\d{0,30})?|\.\d{1,30})([eE][+-]?\d{1,2})?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([, ]\d{3})+")
_SYNTAX = re.compile(r"[(\[{<][^)\]}>]*|[^(\[{<]*[)\]}]|.+[:;,]|[<=-]+>|--|\*[A-Za-z]+|.+\|.+\|.+")
_ROUNDED = re.compile(
    r"[1-9]([.,]\d{1,14})?[eE]\+(1[1-9]|[2-9]\d)"
)  # spreadsheets write 12 digits or more so
_FRACTION = re.compile(r"-?\d+[.,]\d*[1-9]\d*")
# Names hold commas and spaces too, as in "Lee, Ann" and "Pair 1", so those count only beside numbers.
_JOINED = re.compile(
    r"[^;|\t]+[;|\t].+|[^,]+, ?-?[\d.]+|[^, ]+,[^, ]+|-?[\d.]+( +-?[\d.]+)+|.+ -?\d+\.\d+"
)
_TYPED = 50_000  # more labels than that came from a program, whose only slips are numbers and missing values
_ODD = re.compile(r"\n(?=[-+.\dnN<?])(?:[-+.]|0\d|\d++[.,eE ]|(?i:n/?a|nan|none|null|<na>|\?)\n)")
_SETTLE = "add :ids=tidy to {}, or :ids=text to keep them as they are"


def tidied(labels: Sequence[str]) -> dict[str, str | None]:
    """For each label that is probably not a vertex of its own: the one that it stands for, or None if it is none."""
    labels = _worth_a_look(labels)
    return {**_twins(labels), **dict.fromkeys(_missing(labels))}


def doubt_ids(labels: Sequence[str]) -> None:
    labels = _worth_a_look(labels)
    if twins := _twins(labels):
        label, first = next(iter(twins.items()))
        more = f" ({len(twins):,} such cases)" if len(twins) > 1 else ""
        smbench.warn(
            f"{first!r} and {label!r} are two vertices{more}; {_SETTLE.format('merge them')}"
        )
    if missing := _missing(labels):
        smbench.warn(
            f"{missing[0]!r} is a vertex; {_SETTLE.format('take such labels for missing values')}"
        )
    _doubt_rounding(labels)


def _doubt_rounding(labels: Sequence[str]) -> None:
    """A spreadsheet keeps 15 digits of a long id, and shows even fewer, so different people may have become one."""
    long = [label for label in labels if len(label) > 15 and label.isdecimal()]
    cut = long if len(long) > 1 and not any(label[15:].strip("0") for label in long) else []
    if rounded := [*filter(_ROUNDED.fullmatch, labels), *cut]:
        smbench.warn(
            f"the id {rounded[0]!r} looks rounded by a spreadsheet, so several vertices may have become one; "
            "save the ids as text, or if they are right, add :ids=text",
            lasting=True,
        )


def doubt_separators(table: smbench.Table, source: int, target: int) -> None:
    """Where a row has two kinds of separator, one of them stays inside a vertex's name, or a weight becomes one."""
    for column in source, target:
        cells = table.cells(column, 200)
        joined = [
            row
            for row, cell in enumerate(cells)
            if _JOINED.fullmatch(cell) and not _GROUPED.fullmatch(cell)
        ]
        if not joined and table.width == 2 and column == target:
            firsts = enumerate(table.cells(source, 200))
            joined = [
                row
                for row, cell in firsts
                if re.search(r"[^\w.]", cell) and _FRACTION.fullmatch(cells[row])
            ]
        if len(joined) > len(cells) / 2 and table.delimiter:
            row = table.delimiter.join(
                table.cells(own, joined[0] + 1)[-1] for own in range(table.width)
            )
            smbench.warn(
                f"{table.place(joined[0])}: took {cells[joined[0]][:40]!r} in {row[:80]!r} for one vertex; "
                "if the row has two kinds of separator, make them the same, and if not, add :ids=text"
            )
            return


def doubt_syntax(labels: Sequence[str]) -> None:
    if odd := next(filter(_SYNTAX.fullmatch, labels[:200]), None):
        smbench.warn(
            f"the label {odd[:40]!r} looks like part of another :format=; if it is right, add :ids=text"
        )


def _worth_a_look(labels: Sequence[str]) -> Sequence[str]:
    return (
        labels[:200]
        if len(labels) > _TYPED and not _ODD.search("\n".join(["", *labels, ""]))
        else labels
    )


def _twins(labels: Sequence[str]) -> dict[str, str]:
    """``2`` and ``2.0``, ``1e+05`` and ``100000``, ``Ann`` and ``ann``. Among words, ``007`` is a name."""
    all_numbers = all(map(_NUMERAL.fullmatch, labels[:1000]))
    first: dict[object, str] = {}
    twins = {}
    for written in labels:
        label = written if written.isascii() else unicodedata.normalize("NFKC", written)
        key: object = label.casefold() if len(label) > 2 else label
        if label and label[0] in "0123456789+-.":
            if _GROUPED.fullmatch(label):
                key = Decimal(re.sub("[, ]", "", label))
            elif _NUMERAL.fullmatch(label) and (
                all_numbers or not re.fullmatch(r"0\d+|\d+[eE]\d+", label)
            ):
                key = Decimal(label)
        if first.setdefault(key, written) != written:
            twins[written] = first[key]
    return twins


def _missing(labels: Sequence[str]) -> list[str]:
    """``NA`` among ids that all have digits."""
    found = [label for label in labels if len(label) < 5 and label.casefold() in names.MISSING]
    others = [label for label in labels[:1000] if label not in found] if found else []
    if all(re.search(r"\d", label) for label in others):
        return found
    return [label for label in found if label in ("nan", "NaN", "NULL", "<NA>", "N/A", "n/a")]


def doubt_first_row(table: smbench.Table, source: int, target: int) -> None:
    """Above two columns of words, a header of unknown names looks like an edge, but one that touches no other."""
    ends = list(zip(table.cells(source, 5000), table.cells(target, 5000), strict=True))
    if len(ends) < 3:
        return
    seen = Counter(label for pair in ends for label in pair)
    alone = [seen[u] == seen[v] == 1 for u, v in ends]
    words = all(len(label) > 1 and not re.search(r"\d", label) for label in ends[0])
    if alone[0] and words and sum(alone) <= max(1, len(ends) / 10):
        smbench.warn(
            f"took {table.place(0)} for an edge between {ends[0][0][:30]!r} and {ends[0][1][:30]!r}; "
            "add :header=true if it names the columns, or :header=false if not"
        )
    middle, third = {v for _, v in ends}, set(table.cells(2, 5000) if table.width == 3 else ())
    if (
        len(middle) == 1
        and ends[0][1].isalpha()
        and len(third & {u for u, _ in ends}) > len(third) / 2
    ):
        smbench.warn(
            f"took {ends[0][1]!r} for a vertex; add :format=sif if it is a relation, or :header=false if not"
        )
