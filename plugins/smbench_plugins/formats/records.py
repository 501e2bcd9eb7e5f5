"""What the formats with numbered vertices share: lines, checked fields and declared counts.

Such a file declares how many vertices and edges it has, and then lists the edges. Its reader goes
through `numbered_lines`, and adds each edge to a `NumberedEdges`. Every error names its line.
"""

import re
from array import array
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import smbench

_TOO_MANY_DIGITS = 100  # for a count or a vertex; int() is slow on long texts, or refuses them

_LINE = r"[^\n]*\n?"  # "1 2\n"
# 2, -.5, 1e-3 or inf, but not 1_000, which float() would accept
_NUMBER = re.compile(
    r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf(inity)?)", re.ASCII | re.IGNORECASE
)


def numbered_lines(file: smbench.InputFile) -> Iterator[tuple[int, str]]:
    """Yield the number, from 1, and the trimmed text of each line that is not blank."""
    for number, match in enumerate(re.finditer(_LINE, file.text), 1):
        text = match[0].strip()
        if text:
            yield number, text


def whole_number(file: smbench.InputFile, text: str, noun: str, line: int) -> int:
    """Return a field as a number of 0 or more. An error calls it ``noun``."""
    if not (text.isascii() and text.isdigit() and len(text) < _TOO_MANY_DIGITS):
        raise file.error(f"the {noun} {text[:40]!r} is not a whole number", line)
    return int(text)


def real_number(file: smbench.InputFile, text: str, line: int, noun: str = "weight") -> float:
    """Return a field as a number, which may be negative or not finite."""
    if _NUMBER.fullmatch(text):
        return float(text)
    if not text:
        raise file.error(f"the {noun} is missing", line)
    raise file.error(f"the {noun} {text[:40]!r} is not a number", line)


def chance_of_failing(file: smbench.InputFile, text: str, line: int) -> float:
    """Return a field as a number between 0 and 1."""
    chance = real_number(file, text, line, "chance of failing")
    if not 0 <= chance <= 1:
        raise file.error(f"the chance of failing {text} is not between 0 and 1", line)
    return chance


class NumberedEdges:
    """The edges or arcs read so far, each with the line that it came from.

    The header at ``line`` declares ``n`` vertices and ``declared`` edges. The file numbers its
    vertices from ``lowest``, but `u` and `v` always count from 0.
    """

    def __init__(
        self, file: smbench.InputFile, n: int, declared: int, line: int, *, lowest: int
    ) -> None:
        file.check_size(n, declared, line)
        self.file = file
        self.n = n
        self.declared = declared
        self.header_line = line
        self.lowest = lowest

        self.u = array("i")
        self.v = array("i")
        self.weight = array("d")
        self.lines = array("q")
        self.fault: smbench.InputError | None = None
        """The first error among the weights. `checked` defers it, as weights may go unused."""
        self._has_weights: bool | None = None  # whether the first edge has a weight

    def add(self, fields: Sequence[str], line: int, *, shift: int = 0) -> None:
        """Add an edge from the fields ``U V`` or ``U V WEIGHT``.

        In a graph with two sides, ``shift`` is the number of vertices on U's side. The file numbers
        V within the other side, which comes after that one.
        """
        if not 2 <= len(fields) <= 3:
            text = " ".join(fields)[:60]
            raise self.file.error(f"expected two vertices and a weight, not {text!r}", line)

        has_weight = len(fields) == 3
        if self._has_weights is None:
            self._has_weights = has_weight
        if has_weight != self._has_weights and not self.fault:
            line_without = self.lines[0] if has_weight else line
            fault = "the weight is missing, though other lines have one"
            self.fault = self.file.error(fault, line_without)

        # Without two sides, the shift is 0, and either end may be any of the n vertices.
        self.u.append(self._vertex(fields[0], shift or self.n, line))
        self.v.append(self._vertex(fields[1], self.n - shift, line) + shift)
        self.weight.append(self._weight(fields[2], line) if has_weight else 1.0)
        self.lines.append(line)

    def _vertex(self, text: str, count: int, line: int) -> int:
        """Return the index, from 0, of one among ``count`` vertices."""
        index = whole_number(self.file, text, "vertex", line) - self.lowest
        if not 0 <= index < count:
            highest = self.lowest + count - 1
            raise self.file.error(f"vertex {text} is not from {self.lowest} to {highest}", line)
        return index

    def _weight(self, text: str, line: int) -> float:
        try:
            return real_number(self.file, text, line)
        except smbench.InputError as error:
            self.fault = self.fault or error
            return 1.0

    def place(self, edge: int) -> str:
        """Return where an edge stands, in words for an error."""
        return f"line {self.lines[edge]}"

    def is_listed_both_ways(self) -> bool:
        """Return whether each edge was added exactly once in each direction."""
        arcs = set(zip(self.u, self.v, strict=True))
        return len(arcs) == len(self.u) and all((v, u) in arcs for u, v in arcs)

    def check_count(self, noun: str) -> None:
        """Refuse more or fewer edges than were declared. The error calls them ``noun``."""
        count = len(self.lines)
        if count != self.declared:
            cause = "; is it cut short?" if count < self.declared else ""
            fault = f"{self.declared:,} {noun} are declared, but the file has {count:,}{cause}"
            raise self.file.error(fault, self.header_line)

    def checked(self, weights: Any) -> Callable[[], Any]:
        """Return a function that raises any `fault`, or else returns ``weights``.

        It is for the argument ``weight`` of `assemble`, which calls it only if weights are wanted.
        """

        def weights_or_fault() -> Any:
            if self.fault:
                raise self.fault
            return weights

        return weights_or_fault

    def graph(
        self, labels: Sequence[Hashable] | None = None, *, directed: bool, **fields: Any
    ) -> smbench.Graph:
        """Return the finished graph. ``fields`` are further arguments of `assemble`.

        Without ``labels``, the vertices go by their numbers in the file.
        """
        if not labels:
            labels = [str(number) for number in range(self.lowest, self.lowest + self.n)]
        weight = self.checked(self.weight)
        return smbench.assemble(
            labels, self.u, self.v, weight, directed=directed, place=self.place, **fields
        )
