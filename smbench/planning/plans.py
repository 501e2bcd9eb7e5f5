"""The last line of Algorithm 1: the list of tests, and the matching once their results are in."""

import logging
import math
import re
from collections.abc import Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from smbench.errors import InputError, unknown
from smbench.files.input_file import InputFile
from smbench.files.reading import read_table
from smbench.files.table import Table
from smbench.files.writing import unguard, write_table
from smbench.matching.solve import maximum_matching
from smbench.model.graph import Graph, Ints

log = logging.getLogger("smbench")

COLUMNS = ("source", "target", "weight", "outcome")
_OUTCOME = ("outcome", "result")
_PASSED = {"pass", "passed", "yes", "y", "1", "1.0", "1,0", "true"}
_FAILED = {"fail", "failed", "no", "n", "0", "0.0", "0,0", "false"}
_DROPPED = {"dropped", "dropped out", "dropout"}
# Spreadsheets turn these into numbers or dates on opening a CSV file.
_FRAGILE = re.compile(r"0\d+|\d+[eE][+-]?\d+|\d+\.\d*0|\d{16,}|\+\d+|\d{1,2}[-/]\d{1,2}")


@dataclass(frozen=True, eq=False)
class Plan:
    """The tests that a sparsifier chose."""

    graph: Graph
    edges: Ints
    notes: list[str]

    @property
    def pairs(self) -> list[tuple[Hashable, Hashable]]:
        return _pairs(self.graph, self.edges)


def _pairs(graph: Graph, edges: Ints) -> list[tuple[Hashable, Hashable]]:
    return [(graph.labels[graph.u[edge]], graph.labels[graph.v[edge]]) for edge in edges]


def write_plan(graph: Graph, edges: Ints, path: Path) -> None:
    refuse_if_outcomes(path)
    _Labels(graph)  # refuses labels that could not be told apart when the plan comes back
    ends = [(str(u), str(v)) for u, v in _pairs(graph, edges)]
    write_table(path, COLUMNS, ((*pair, w, None) for pair, w in zip(ends, graph.weight[edges].tolist(), strict=True)))
    fragile = next((label for pair in ends for label in pair if _FRAGILE.fullmatch(label)), None)
    if fragile and path.suffix.lower() != ".xlsx":
        log.warning(
            "a spreadsheet may turn the label %r into a number; a plan ending in .xlsx keeps it as text", fragile
        )


def refuse_if_outcomes(path: Path) -> None:
    """Test results are costly, and the plan may be their only record."""
    if not path.is_file():
        return
    try:
        table = _read(InputFile(path))
        holds = _has_outcomes(table)
    except InputError:
        holds = path.suffix.lower() == ".xlsx" or b"outcome" in path.read_bytes()[:9999].replace(b"\0", b"").lower()
        holds = holds and path.stat().st_size > 0
    if holds:
        raise InputError(f"{path} holds outcomes, and is never overwritten; choose another name")


def _has_outcomes(table: Table) -> bool:
    """In a plan, anything beyond the columns that were written counts, for results may be in a new one."""
    if table.header is None:
        return table.width == 4 and any(cell.casefold() in _PASSED | _FAILED for cell in table.cells(3))
    added = {column for column, name in enumerate(table.header) if name} - set(table.find(COLUMNS[:3]))
    return bool(table.find(_OUTCOME)) and any(any(table.cells(column)) for column in added)


@dataclass
class Outcomes:
    """Edge ids by what is known of them, and the vertices that dropped out."""

    planned: list[int] = field(default_factory=list)
    results: dict[int, bool] = field(default_factory=dict)
    dropped: set[int] = field(default_factory=set)


def read_plan(graph: Graph, path: str | Path, *, outcomes: bool, encoding: str | None = None) -> Outcomes:
    file = InputFile(path, encoding=encoding)
    try:
        plan = _parse(graph, _read(file), outcomes)
    except InputError as error:
        raise error.within(file.name) from None
    for note in file.notes:
        log.info("%s: %s", file.name, note.replace(":encoding=", "--encoding"))
    return plan


def _read(file: InputFile) -> Table:
    def is_header(cells: list[str]) -> bool:
        keys = set(map(Table.key, cells))
        return keys >= {"source", "target"} or keys >= {"from", "to"}

    return read_table(file, is_header, comments=False)  # a spreadsheet drops the quotes from a label like #1


def _columns(table: Table, outcomes: bool) -> list[int | None]:
    if table.header is None:
        if not 2 + 2 * outcomes <= table.width <= 4:
            raise InputError(f"expected a header with the columns {', '.join(COLUMNS)}")
        return [column if column < table.width else None for column in range(4)]
    columns: list[int | None] = []
    for names in ("source", "from"), ("target", "to"), ("weight",), _OUTCOME:
        found = table.find(names[:1]) or table.find(names)
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are named {names[0]}")
        columns.append(found[0] if found else None)
    if outcomes and columns[3] is None:
        raise InputError("there is no column named outcome")
    return columns


def _parse(graph: Graph, table: Table, outcomes: bool) -> Outcomes:
    labels, plan, first_row = _Labels(graph), Outcomes(), dict[int, int]()
    cells = [[""] * len(table) if column is None else table.cells(column) for column in _columns(table, outcomes)]
    for row, (source, target, weight, outcome) in enumerate(zip(*cells, strict=True)):
        if source.startswith("#") and not labels.has(source) and not labels.has(target):
            continue
        try:
            word = " ".join(outcome.casefold().split())
            if word in _DROPPED:
                if source and target:
                    raise InputError("to say who dropped out, add a row with that one vertex as its source")
                plan.dropped.add(labels.find(source or target))
                continue
            (edge,) = graph.edge_ids([(labels.find(source), labels.find(target))], by="number").tolist()
            if labels.fragile:
                _check_weight(weight, float(graph.weight[edge]))
            first_row.setdefault(edge, row)
            if outcomes and word and plan.results.setdefault(edge, _passed(word)) != _passed(word):
                raise InputError(f"the outcome conflicts with that of the same pair at {table.place(first_row[edge])}")
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from None
    plan.planned = sorted(first_row)
    return plan


def _passed(word: str) -> bool:
    if word not in _PASSED and word not in _FAILED:
        raise InputError(f"the outcome {word[:40]!r} is none of pass/fail, yes/no, 1/0, or empty for untested")
    return word in _PASSED


def _check_weight(text: str, weight: float) -> None:
    """A wrong weight betrays a label that a spreadsheet changed into another. Rounding is allowed for."""
    digits = re.sub(r"[\s'’]", "", text)
    readings = []
    for mark, other in ".,", ",.":
        with suppress(ValueError):
            plain = digits.replace(other, "").replace(mark, ".")
            readings.append((float(plain), 10.0 ** -len(plain.partition(".")[2])))
    if readings and not any(math.isclose(x, weight, rel_tol=6e-3, abs_tol=unit / 2) for x, unit in readings):
        raise InputError(
            f"the weight is {text} here but {weight:g} in the graph; a label may have been changed, or the plan "
            "is for another graph. If the graph is right, empty the weight column"
        )


class _Labels:
    """Finds a vertex by its label, also as spreadsheets hand it back."""

    def __init__(self, graph: Graph) -> None:
        self._exact: dict[str, int] = {}
        for vertex, label in enumerate(graph.labels):
            text = str(label).strip()
            if not text or self._exact.setdefault(text, vertex) != vertex:
                raise InputError(f"the label {label!r} is blank or like another, so a table cannot name it")
        self.fragile = any(map(_FRAGILE.fullmatch, self._exact))
        self._garbled: dict[str, set[int]] = {}
        for text, vertex in self._exact.items():
            if not text.isascii():
                for form in Table.plain(text), text.encode(errors="replace").decode("cp1252", "replace"):
                    self._garbled.setdefault(form, set()).add(vertex)

    def _candidates(self, text: str) -> set[int]:
        for form in unguard(text), text, Table.plain(unguard(text)):
            if form in self._exact:
                return {self._exact[form]}
        return self._garbled.get(unguard(text)) or self._garbled.get(Table.plain(unguard(text)), set())

    def has(self, text: str) -> bool:
        return len(self._candidates(text)) == 1

    def find(self, text: str) -> int:
        if not text:
            raise InputError("a vertex is missing")
        if not self.has(text):
            many = len(self._exact) > 20_000
            message = unknown("vertex", text, [] if many else self._exact)
            raise InputError(message if "did you mean" in message else f"the graph has no vertex {text!r}")
        return next(iter(self._candidates(text)))


@dataclass(frozen=True)
class Match:
    """The best matching among the confirmed edges."""

    value: float
    pairs: list[tuple[Hashable, Hashable]]
    weights: list[float]
    passed: int
    failed: int
    untested: int
    dropped: list[Hashable]


def best_confirmed(graph: Graph, plan: Outcomes, dropped: Iterable[Hashable]) -> Match:
    labels, gone = _Labels(graph), set(plan.dropped)
    for text in map(str, dropped):
        names = [text] if labels.has(text.strip()) else text.split(",")
        gone.update(labels.find(name.strip()) for name in names)
    passed = np.array(sorted(edge for edge, exists in plan.results.items() if exists), np.int64)
    usable = passed[~(np.isin(graph.u[passed], list(gone)) | np.isin(graph.v[passed], list(gone)))]
    best = maximum_matching(graph, usable)
    return Match(
        value=best.value,
        pairs=_pairs(graph, best.edges),
        weights=graph.weight[best.edges].tolist(),
        passed=len(passed),
        failed=len(plan.results) - len(passed),
        untested=len(plan.planned) - len(plan.results),
        dropped=[graph.labels[vertex] for vertex in sorted(gone)],
    )
