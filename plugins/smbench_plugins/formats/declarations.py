"""What an edge list declares about itself: its counts, its direction, and whether it has two sides.

`edge_list.py` looks in three places: the comments at the top, where the KONECT collection has a
header such as ``% bip``; a first line of counts, such as ``34 78``; and a column such as Gephi's
``Type``.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

import smbench
from smbench_plugins.formats import names

_KONECT_HEADER = re.compile(
    r"\s*% *(sym|asym|bip)\b.*\n"  # % bip unweighted
    r"(?:% *(\d{1,18})\s+(\d{1,18})(?:[ \t]+(\d{1,18}))?[ \t]*\n)?"  # % 78 34 20, the edges first
)
_COMMENTS_AND_BLANKS = re.compile(r"(?:[ \t]*(?:[#%].*)?\n)*")  # "# a remark\n\n% another\n"
# "34", "34 78" or "34,20,78" on one line, or "34" and "78" on two
_COUNTS = re.compile(r"[ \t]*(\d{1,12}(?:[ \t]*\n\d{1,12}|(?:[ \t,;]+\d{1,12}){0,2}))[ \t,;]*\n")
# `format` puts a word in the braces.
# "directed graph", but not "undirected graph" or "not directed graph"
_CALLS_THE_GRAPH = r"(?<![\w-])(?<!not ){} (graph|network|edge)"
_WHOLE_NUMBER = r"\d+"  # 34
_ANY_DELIMITER = r"\s*[,;]\s*|\s+"  # ", " or a tab

_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}

_SERIAL_DIGITS = 15  # an id with this many digits or more is no serial number
_ROWS_SAMPLED = 200  # to see whether the weights are whole numbers
_SHORT_TABLE_ROWS = 20  # up to this, a weight may well equal the number of rows by chance


@dataclass(frozen=True)
class Declarations:
    """What a file says about its graph. ``None`` means that it does not say."""

    directed: bool | None = None
    bipartite: bool | None = None
    edges: int | None = None
    """The number of rows."""
    sizes: tuple[int, ...] = ()
    """The number of vertices, or of those on each side."""
    line: int = 1
    """Where the counts stand."""
    konect: bool = False
    """Whether the file has KONECT's header."""


# Comments


def in_comments(file: smbench.InputFile) -> Declarations:
    """Return what KONECT's header declares. Any other comment can only raise a warning."""
    head = file.head()
    konect = _KONECT_HEADER.match(head)
    if konect:
        return _konect_declarations(konect)

    comments = head[: _end_of_comments(head)]
    for word in "directed", "bipartite":
        if re.search(_CALLS_THE_GRAPH.format(word), comments, re.IGNORECASE):
            smbench.warn(
                f"a comment calls the graph {word}; "
                f"add :{word}=true to read it so, or :{word}=false"
            )
    return Declarations()


def _konect_declarations(header: re.Match[str]) -> Declarations:
    kind, edges, *written_sizes = header.groups()
    smbench.note(f"read as KONECT's {kind!r}")
    sizes = tuple(int(size) for size in written_sizes if size)
    return Declarations(
        directed=kind == "asym",
        bipartite=kind == "bip",
        edges=int(edges) if edges else None,
        sizes=sizes if kind == "bip" else sizes[:1],
        line=header[0].count("\n"),
        konect=True,
    )


def _end_of_comments(head: str) -> int:
    match = _COMMENTS_AND_BLANKS.match(head)
    return match.end() if match else 0


# A first line of counts


@dataclass(frozen=True)
class _FirstLine:
    """One to three whole numbers at the top of a file, which may be counts, or an edge."""

    numbers: list[int]
    line: int
    """The last line that they take up."""
    unlike_rows: bool
    """Whether they are too few or too many to be a row like those below."""


def table_below_counts(
    file: smbench.InputFile,
    read: Callable[..., smbench.Table],
    declared: Declarations,
    counts: bool | None,
) -> tuple[smbench.Table, Declarations]:
    """Return the table without any first line of counts, and all that the file declares.

    ``read`` is `read_table` with all its arguments but ``start``. ``declared`` is from
    `in_comments`. ``counts`` is the user's option, which says whether the first line is counts.
    """
    first = None if counts is False else _first_line(file)
    if counts and first is None:
        raise file.error("with :counts=true, expected a first line of whole numbers")

    if first and (counts or first.unlike_rows):
        try:
            table = read(start=first.line + 1)
        except smbench.InputError:
            if counts:
                raise
            # The first line may be an edge that lacks a cell, so the whole file is read below.
        else:
            return table, _checked_counts(file, first, len(table))

    table = read()
    guessed = _guess_counts(first, table) if first else None
    if guessed:
        return _without_first_row(table), guessed
    _check_edge_count(declared, len(table))
    return table, declared


def _first_line(file: smbench.InputFile) -> _FirstLine | None:
    head = file.head()
    match = _COUNTS.match(head, _end_of_comments(head))
    if not match:
        return None
    numbers = list(map(int, re.findall(_WHOLE_NUMBER, match[1])))

    next_lines = head[match.end() :].split("\n", 3)[:3]
    rows = [line.strip(" \t,;") for line in next_lines if line.strip()]
    widths = {len(re.split(_ANY_DELIMITER, row)) for row in rows}
    spans_two_lines = "\n" in match[1]
    has_other_width = bool(widths) and len(numbers) not in widths
    last_line = head.count("\n", 0, match.end())
    return _FirstLine(numbers, last_line, unlike_rows=spans_two_lines or has_other_width)


def _as_counts(first: _FirstLine, rows: int) -> Declarations | None:
    """Return what the numbers declare, or ``None`` if no reading fits the number of rows.

    With N vertices and M edges, they may be ``N``, ``M``, ``N M``, ``M N``, ``N N M``,
    ``LEFT RIGHT M`` or ``N M X``. LEFT and RIGHT count the vertices of two sides, and X is not
    used.
    """
    numbers = first.numbers
    if len(numbers) == 1:
        is_edge_count = numbers[0] == rows
        return Declarations(sizes=() if is_edge_count else (numbers[0],), line=first.line)

    if numbers[-1] == rows:
        sizes = numbers[:-1]
    elif len(numbers) == 2 and numbers[0] == rows:
        sizes = numbers[1:]
    elif len(numbers) == 3 and numbers[1] == rows:
        sizes = numbers[:1]
    else:
        return None

    if len(set(sizes)) == 2:
        return Declarations(bipartite=True, edges=rows, sizes=tuple(sizes), line=first.line)
    return Declarations(edges=rows, sizes=(sizes[0],), line=first.line)


def _checked_counts(file: smbench.InputFile, first: _FirstLine, rows: int) -> Declarations:
    """Return what a first line declares that cannot be an edge, or refuse it if it does not fit."""
    declared = _as_counts(first, rows)
    if not declared:
        raise file.error(
            f"as counts, these numbers do not fit the {rows:,} rows below; is the file cut short? "
            "As an edge, it has a cell too many or one missing",
            first.line,
        )
    smbench.note(f"line {first.line} holds counts")
    return declared


def _guess_counts(first: _FirstLine, table: smbench.Table) -> Declarations | None:
    """Return what the table's first row declares, if it is more likely counts than an edge.

    There is a warning if it is taken for counts, or if it is taken for an edge but could be counts.
    """
    if table.header or len(table) < 3:
        return None
    declared = _as_counts(first, len(table) - 1)
    if not declared:
        return None
    ids = _ids_within(declared, _without_first_row(table))
    if ids is None:
        return None

    numbers = first.numbers
    # Read as an edge, the first row would have an end that is in no other row.
    has_unknown_end = not ids.issuperset(numbers[:2])
    ends_with_row_count = numbers[-1] == declared.edges
    if len(numbers) == 3:
        # Small weights often agree with the number of rows by chance, so this needs more evidence.
        could_be_counts = ends_with_row_count or has_unknown_end
        is_unlike_a_weight = len(table) > _SHORT_TABLE_ROWS or _has_no_whole_weights(table)
        is_counts = numbers[0] == numbers[1] or (has_unknown_end and is_unlike_a_weight)
    else:
        could_be_counts = ends_with_row_count
        is_counts = has_unknown_end

    if is_counts or could_be_counts:
        reading = "the counts of vertices and edges" if is_counts else "an edge"
        smbench.warn(
            f"took {table.place(0)} for {reading}; "
            "add :counts=true if it is counts, or :counts=false if it is an edge"
        )
    return declared if is_counts else None


def _ids_within(declared: Declarations, table: smbench.Table) -> set[int] | None:
    """Return the ids of the ends, if they are serial numbers that fit the declared sizes."""
    labels, (u, v) = table.labels(0, 1)
    if not _could_be_serial(labels):
        return None
    ids = np.array(list(map(int, labels)))
    if ids[u].max() > declared.sizes[0] or ids[v].max() > declared.sizes[-1]:
        return None
    if len(labels) > sum(declared.sizes):
        return None
    return set(ids.tolist())


def _has_no_whole_weights(table: smbench.Table) -> bool:
    """Return whether there is a third column, with no whole number below its first row."""
    return table.width > 2 and not any(map(str.isdecimal, table.cells(2, _ROWS_SAMPLED)[1:]))


def _could_be_serial(labels: Sequence[str]) -> bool:
    return all(label.isdecimal() and len(label) < _SERIAL_DIGITS for label in labels)


def _without_first_row(table: smbench.Table) -> smbench.Table:
    return table.select(np.arange(len(table)) > 0)


def _check_edge_count(declared: Declarations, rows: int) -> None:
    if declared.edges is None or declared.edges == rows:
        return
    cause = "; is it cut short?" if rows < declared.edges else ""
    raise smbench.InputError(
        f"line {declared.line}: {declared.edges:,} edges are declared, "
        f"but there are {rows:,}{cause}"
    )


def unlisted_vertices(file: smbench.InputFile, labels: Sequence[str], count: int) -> list[str]:
    """Return the labels of those among ``count`` declared vertices that have no edge.

    They can be known only if ``labels`` are serial numbers, from 0 or 1. Otherwise there are none.
    """
    if count <= len(labels) or not _could_be_serial(labels):
        return []
    file.check_size(count, 0)

    listed = set(map(int, labels))
    all_ids = range(count) if 0 in listed else range(1, count + 1)
    if max(listed, default=1) not in all_ids:
        return []
    return [str(id) for id in all_ids if id not in listed]


# A column of directions


def direction_in_a_column(table: smbench.Table, *, settled: bool) -> bool | None:
    """Return whether the rows are arcs, if a column such as ``Type`` or ``directed`` says so.

    That column is marked as used. Its rows must agree, unless the user has ``settled`` the matter.
    """
    for column in set(table.find(names.DIRECTION)) & set(table.left_out):
        words, _ = table.distinct(column)
        directions = {_DIRECTIONS.get(word.casefold()) for word in words}
        if None in directions and column in table.find(["directed"]):
            directions = set(map(names.truth, words))
        if not directions or None in directions:
            continue

        if len(directions) > 1 and not settled:
            raise smbench.InputError(
                f"by {table.title(column)}, only some rows are directed; "
                "choose with :directed=true or false"
            )
        table.use(column)
        return directions.pop()  # if the rows differ, the user's option overrides this
    return None
