"""What the line-based formats share: numbered lines, checked fields and declared counts."""

import re
from array import array
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import smbench

_NUMBER = re.compile(
    r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf(inity)?)", re.ASCII | re.IGNORECASE
)


def numbered_lines(file: smbench.InputFile) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, trimmed."""
    for number, match in enumerate(re.finditer(r"[^\n]*\n?", file.text), 1):
        if line := match[0].strip():
            yield number, line


def whole_number(file: smbench.InputFile, text: str, noun: str, line: int) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 100):
        raise file.error(f"the {noun} {text[:40]!r} is not a whole number", line)
    return int(text)


def real_number(file: smbench.InputFile, text: str, line: int, noun: str = "weight") -> float:
    if not _NUMBER.fullmatch(text):
        raise file.error(
            f"the {noun} {text[:40]!r} is not a number" if text else f"the {noun} is missing", line
        )
    return float(text)


def chance_of_failing(file: smbench.InputFile, text: str, line: int) -> float:
    if not 0 <= (chance := real_number(file, text, line, "chance of failing")) <= 1:
        raise file.error(f"the chance of failing {text} is not between 0 and 1", line)
    return chance


class NumberedEdges:
    """Edges or arcs between ``n`` vertices numbered from ``lowest``, each with the line that it came from."""

    def __init__(
        self, file: smbench.InputFile, n: int, declared: int, line: int, *, lowest: int
    ) -> None:
        file.check_size(n, declared, line)
        self.file, self.n, self.declared, self.header_line, self.lowest = (
            file,
            n,
            declared,
            line,
            lowest,
        )
        self.u, self.v, self.lines, self.weight = array("i"), array("i"), array("q"), array("d")
        self._has_weights: bool | None = None
        self.fault: smbench.InputError | None = None
        """The first one among the weights. It is raised only if they are wanted."""

    def add(self, fields: Sequence[str], line: int, *, shift: int = 0) -> None:
        """Add ``u v`` or ``u v weight``; ``shift`` moves ``v`` to the second side of a bipartite graph."""
        if not 2 <= len(fields) <= 3:
            raise self.file.error(
                f"expected two vertices and a weight, not {' '.join(fields)[:60]!r}", line
            )
        if self._has_weights is None:
            self._has_weights = len(fields) == 3
        if self._has_weights != (len(fields) == 3) and not self.fault:
            lacking = line if self._has_weights else self.lines[0]
            self.fault = self.file.error(
                "the weight is missing, though other lines have one", lacking
            )
        self.u.append(self._vertex(fields[0], shift or self.n, line))
        self.v.append(self._vertex(fields[1], self.n - shift, line) + shift)
        self.weight.append(self._weight(fields[2], line) if len(fields) == 3 else 1.0)
        self.lines.append(line)

    def _weight(self, text: str, line: int) -> float:
        try:
            return real_number(self.file, text, line)
        except smbench.InputError as error:
            self.fault = self.fault or error
            return 1.0

    def checked(self, weights: Any) -> Callable[[], Any]:
        """The argument ``weight`` of `assemble`."""

        def read() -> Any:
            if self.fault:
                raise self.fault
            return weights

        return read

    def _vertex(self, text: str, count: int, line: int) -> int:
        index = whole_number(self.file, text, "vertex", line) - self.lowest
        if not 0 <= index < count:
            raise self.file.error(
                f"vertex {text} is not from {self.lowest} to {self.lowest + count - 1}", line
            )
        return index

    def is_listed_both_ways(self) -> bool:
        arcs = set(zip(self.u, self.v, strict=True))
        return len(arcs) == len(self.u) and all((v, u) in arcs for u, v in arcs)

    def check_count(self, noun: str) -> None:
        if len(self.lines) != self.declared:
            cause = "; is it cut short?" if len(self.lines) < self.declared else ""
            message = f"{self.declared:,} {noun} are declared, but the file has {len(self.lines):,}{cause}"
            raise self.file.error(message, self.header_line)

    def graph(
        self, labels: Sequence[Hashable] | None = None, *, directed: bool, **fields: Any
    ) -> smbench.Graph:
        """``fields`` are further arguments of `assemble`."""
        names = labels or [str(number) for number in range(self.lowest, self.lowest + self.n)]
        weight = self.checked(self.weight)
        return smbench.assemble(
            names, self.u, self.v, weight, directed=directed, place=self.place, **fields
        )

    def place(self, index: int) -> str:
        return f"line {self.lines[index]}"
