"""What an edge list says of itself: in comments, in a first line of counts, and in a column of directions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import smbench
from smbench_plugins.formats import names

_KONECT = re.compile(
    r"\s*% *(sym|asym|bip)\b.*\n(?:% *(\d{1,18})\s+(\d{1,18})(?:[ \t]+(\d{1,18}))?[ \t]*\n)?"
)
_COMMENTS = re.compile(r"(?:[ \t]*(?:[#%].*)?\n)*")
_COUNTS = re.compile(r"[ \t]*(\d{1,12}(?:[ \t]*\n\d{1,12}|(?:[ \t,;]+\d{1,12}){0,2}))[ \t,;]*\n")
_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}


@dataclass(frozen=True)
class Stated:
    directed: bool | None = None
    bipartite: bool | None = None
    edges: int | None = None
    sizes: tuple[int, ...] = ()
    """The number of vertices, or of those on each side."""
    line: int = 1
    """Where the counts stand."""
    konect: bool = False


def in_comments(file: smbench.InputFile) -> Stated:
    head = file.head()
    if konect := _KONECT.match(head):
        smbench.note(f"read as KONECT's {konect[1]!r}")
        edges, two_sides = int(konect[2]) if konect[2] else None, konect[1] == "bip"
        counted = tuple(int(size) for size in konect.groups()[2:] if size)[: 2 if two_sides else 1]
        return Stated(
            konect[1] == "asym", two_sides, edges, counted, konect[0].count("\n"), konect=True
        )
    comments = head[: _end_of_comments(head)]
    for word in "directed", "bipartite":
        if re.search(rf"(?<![\w-])(?<!not ){word} (graph|network|edge)", comments, re.IGNORECASE):
            smbench.warn(
                f"a comment calls the graph {word}; add :{word}=true to read it so, or :{word}=false"
            )
    return Stated()


def _end_of_comments(head: str) -> int:
    match = _COMMENTS.match(head)
    return match.end() if match else 0


@dataclass(frozen=True)
class FirstLine:
    """Whole numbers above the rows, which may be their counts."""

    numbers: list[int]
    line: int
    """The last that they take up."""
    unlike_rows: bool
    """They are too few or too many to be an edge."""

    @staticmethod
    def of(file: smbench.InputFile) -> "FirstLine | None":
        head = file.head()
        if not (found := _COUNTS.match(head, _end_of_comments(head))):
            return None
        numbers = list(map(int, re.findall(r"\d+", found[1])))
        rows = [row for row in head[found.end() :].split("\n", 3)[:3] if row.strip()]
        widths = {len(re.split(r"\s*[,;]\s*|\s+", row.strip(" \t,;"))) for row in rows}
        unlike = "\n" in found[1] or (bool(widths) and len(numbers) not in widths)
        return FirstLine(numbers, head.count("\n", 0, found.end()), unlike)

    def as_counts(self, rows: int) -> Stated | None:
        """`N`, `M`, `N M`, `M N`, `N N M`, `LEFT RIGHT M`, or `N M X`, if that agrees with the number of rows."""
        *sizes, edges = self.numbers
        if len(self.numbers) == 1:
            return Stated(sizes=() if edges == rows else (edges,), line=self.line)
        if edges != rows and len(sizes) == 1:
            sizes, edges = [edges], sizes[0]
        if edges != rows and sizes[1:] == [rows]:
            sizes, edges = sizes[:1], rows
        if edges != rows:
            return None
        two_sides = len(set(sizes)) == 2
        return Stated(
            None, two_sides or None, edges, tuple(sizes[: 2 if two_sides else 1]), self.line
        )

    def doubt(self, table: smbench.Table) -> Stated | None:
        """The counts, if the table's first row is more likely to be them than an edge."""
        if table.header or len(table) < 3 or not (stated := self.as_counts(len(table) - 1)):
            return None
        labels, (u, v) = table.select(np.arange(len(table)) > 0).labels(0, 1)
        if not all(label.isdecimal() and len(label) < 15 for label in labels):
            return None
        numbers = np.array(list(map(int, labels)))
        largest = [numbers[u].max(), numbers[v].max()]
        if (
            largest[0] > stated.sizes[0]
            or largest[1] > stated.sizes[-1]
            or len(labels) > sum(stated.sizes)
        ):
            return None
        strangers = not set(self.numbers[:2]) <= set(numbers.tolist())
        may_be_counts = self.numbers[-1] == stated.edges or (strangers and len(self.numbers) == 3)
        if len(self.numbers) == 3:  # small weights often agree with the number of rows by chance
            are_fractions = table.width > 2 and not any(map(str.isdecimal, table.cells(2, 200)[1:]))
            strangers = self.numbers[0] == self.numbers[1] or (
                strangers and (len(table) > 20 or are_fractions)
            )
        if not strangers and not may_be_counts:
            return None
        smbench.warn(
            f"took {table.place(0)} for {'the counts of vertices and edges' if strangers else 'an edge'}; "
            "add :counts=true if it is counts, or :counts=false if it is an edge"
        )
        return stated if strangers else None


def check_count(stated: Stated, rows: int) -> None:
    if stated.edges not in (None, rows):
        cause = "; is it cut short?" if rows < (stated.edges or 0) else ""
        raise smbench.InputError(
            f"line {stated.line}: {stated.edges:,} edges are declared, but there are {rows:,}{cause}"
        )


def unlisted(file: smbench.InputFile, labels: Sequence[str], count: int) -> list[str]:
    """The vertices that are counted but have no edge, where ids are serial numbers."""
    if count <= len(labels) or not all(label.isdecimal() and len(label) < 15 for label in labels):
        return []
    file.check_size(count, 0)
    listed = set(map(int, labels))
    serial = range(count) if 0 in listed else range(1, count + 1)
    return (
        [str(number) for number in serial if number not in listed]
        if max(listed, default=1) in serial
        else []
    )


def in_a_column(table: smbench.Table, *, settled: bool) -> bool | None:
    """Gephi's `Type`, or a column `directed`: whether the rows are arcs, if that says so."""
    for column in set(table.find(names.DIRECTION)) & set(table.left_out):
        words, _ = table.distinct(column)
        senses = {_DIRECTIONS.get(word.casefold()) for word in words}
        if None in senses and column in table.find(["directed"]):
            senses = set(map(names.truth, words))
        if senses and None not in senses:
            if len(senses) > 1 and not settled:
                raise smbench.InputError(
                    f"by {table.title(column)}, only some rows are directed; choose with :directed=true or false"
                )
            table.use(column)
            return senses.pop()
    return None
