"""Reading a plan back, with its outcomes."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from smbench.errors import InputError, plural
from smbench.failures.evidence import Known
from smbench.files.input_file import InputFile
from smbench.files.reading import read_table
from smbench.files.results import DROPPED, ENDS, FAILED, OUTCOME, PASSED, UNTESTED, names_ends, word_of
from smbench.files.table import Table
from smbench.model.graph import Graph, has_pool
from smbench.planning.labels import Labels
from smbench.planning.plans import COLUMNS
from smbench.planning.relabelling import PlanRow, check_labels

log = logging.getLogger("smbench")


@dataclass
class Outcomes:
    """Edge ids by what is known of them, and the vertices that dropped out."""

    planned: list[int] = field(default_factory=list)
    results: dict[int, bool] = field(default_factory=dict)
    dropped: set[int] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)
    places: dict[int, str] = field(default_factory=dict)
    """The file and the first line of each planned edge."""
    halves: dict[tuple[int, int], tuple[bool, str]] = field(default_factory=dict)
    """By edge and donor, the outcome of one direction of a two-way exchange, and its place."""

    @property
    def passed(self) -> list[int]:
        return sorted(edge for edge, exists in self.results.items() if exists)

    @property
    def failed(self) -> list[int]:
        return sorted(edge for edge, exists in self.results.items() if not exists)

    @property
    def known(self) -> Known:
        return Known(tuple(self.passed), tuple(self.failed), tuple(sorted(self.dropped)), tuple(self.pending))

    @property
    def pending(self) -> list[int]:
        return [edge for edge in self.planned if edge not in self.results]


def read_plans(graph: Graph, paths: Iterable[str | Path], *, encoding: str | None, trust_labels: bool) -> Outcomes:
    """The outcomes of several rounds together. An exchange tested by directions passes once both have."""
    known, said = Outcomes(), dict[int, str]()
    for path in paths:
        plan = read_plan(graph, path, outcomes=True, encoding=encoding, trust_labels=trust_labels)
        for edge, exists in plan.results.items():
            if known.results.setdefault(edge, exists) != exists:
                raise InputError(f"{plan.places[edge]}: the outcome conflicts with that at {said[edge]}")
            said.setdefault(edge, plan.places[edge])
        for half, (exists, place) in plan.halves.items():
            if (first := known.halves.setdefault(half, (exists, place)))[0] != exists:
                raise InputError(f"{place}: the outcome conflicts with that at {first[1]}")
        known.places = plan.places | known.places
        known.dropped |= plan.dropped
        known.warnings += plan.warnings
    for (edge, donor), (exists, place) in known.halves.items():
        if not exists and known.results.get(edge):
            raise InputError(f"{place}: the outcome conflicts with that at {said[edge]}")
        other = known.halves.get((edge, int(graph.u[edge] + graph.v[edge]) - donor))
        if not exists or (other and other[0]):
            known.results.setdefault(edge, exists)
    known.planned = sorted(known.places)
    return known


def read_plan(
    graph: Graph,
    path: str | Path,
    *,
    outcomes: bool,
    encoding: str | None = None,
    trust_labels: bool = False,
    quiet: bool = False,
) -> Outcomes:
    file = InputFile(path, encoding=encoding)
    try:
        table = read_table(file, names_ends, comments=False)  # a spreadsheet drops the quotes from a label like #1
        columns, labels = _columns(table, outcomes), Labels(graph)
        plan, entries = _parse(graph, labels, table, columns, outcomes, file.name)
        plan.warnings += [] if trust_labels else check_labels(graph, labels, entries)
    except InputError as error:
        raise error.within(file.name) from None
    unread = [] if quiet else _unread(table, columns, plan, outcomes)
    plan.warnings = [f"{file.name}: {text}" for text in plan.warnings + unread]
    for note in file.notes:
        log.info("%s: %s", file.name, note.replace(":encoding=", "--encoding"))
    for warning in plan.warnings:
        log.warning("%s", warning)
    return plan


def _columns(table: Table, outcomes: bool) -> list[int | None]:
    if table.header is None:
        if not (4 if outcomes else 2) <= table.width <= 4:
            raise InputError(f"expected a header with the columns {', '.join(COLUMNS)}")
        return [column if column < table.width else None for column in range(4)]
    columns: list[int | None] = []
    for names in *zip(*ENDS, strict=True), ("weight",), OUTCOME:
        found = table.find(names[:1]) or table.find(names)
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are named {names[0]}")
        columns.append(found[0] if found else None)
    if outcomes and columns[3] is None:
        elsewhere = [f"; if {table.header[c]!r} holds the outcomes, rename it" for c in _like_outcomes(table, columns)]
        raise InputError("there is no column named outcome" + "".join(elsewhere[:1]))
    return columns


def _like_outcomes(table: Table, columns: list[int | None]) -> list[int]:
    """The other columns that have words of outcomes, but for numbers, which a row's index has too."""
    others = {c: set(map(word_of, table.cells(c))) - UNTESTED for c in range(table.width) if c not in columns}
    known = PASSED | FAILED | DROPPED
    return [
        column
        for column, words in others.items()
        if table.header and table.header[column] and words and (words <= known or any(map(str.isalpha, words & known)))
    ]


def _unread(table: Table, columns: list[int | None], plan: Outcomes, outcomes: bool) -> list[str]:
    if not outcomes:
        cells = [] if columns[3] is None else table.cells(columns[3])
        count = sum(word_of(cell) not in UNTESTED for cell in cells)
        ignored = f"ignored {plural(count, 'outcome')}: this scores the plan as if no test were done yet"
        return [f"{ignored}; `smbench match` uses them"] if count else []
    if plan.results or plan.halves or not table.header:
        return []
    elsewhere = _like_outcomes(table, columns)
    where = f", but {table.header[elsewhere[0]]!r} seems to; move them" if elsewhere else ", so nothing is matched"
    return [f"the column outcome holds no outcome{where}"]


def _parse(
    graph: Graph, labels: Labels, table: Table, columns: list[int | None], outcomes: bool, name: str
) -> tuple[Outcomes, list[PlanRow]]:
    plan, entries, first_row = Outcomes(), [], dict[int, int]()
    two_way = not graph.directed
    by_donor = two_way and bool(table.header) and columns[0] in table.find(["donor"])
    cells = [[""] * len(table) if column is None else table.cells(column) for column in columns]
    for row, (source, target, weight, outcome) in enumerate(zip(*cells, strict=True)):
        if source.startswith("#") and not labels.has(source) and not labels.has(target):
            continue
        try:
            word = "" if word_of(outcome) in UNTESTED else word_of(outcome)
            if word in DROPPED:
                named = [end for end in (source, target) if labels.has(end) or word_of(end) not in UNTESTED]
                if len(named) > 1:
                    raise InputError("to say who dropped out, add a row with that one vertex as its source")
                plan.dropped.add(labels.find("".join(named)))
                continue
            ends = labels.find(source), labels.find(target)
            edge = _edge(graph, ends, by_donor)
            entries.append(PlanRow(edge, ends, "" if by_donor else weight, outcomes and bool(word), table.place(row)))
            plan.places.setdefault(edge, place := f"{name}, {table.place(row)}")
            earlier = first_row.setdefault(edge, row)
            if not (outcomes and word):
                continue
            exists = _passed(word)
            # In a graph that was made of arcs, a pair's reverse is the exchange's other direction.
            reverses = has_pool(graph) and labels.find(cells[0][earlier]) != ends[0]
            if by_donor:
                said = plan.halves.setdefault((edge, ends[0]), (exists, place))[0]
            elif reverses:
                plan.results[edge], said = exists and plan.results.get(edge, True), exists
            else:
                said = plan.results.setdefault(edge, exists)
            if said != exists:
                advice = "; for the outcomes of single directions, name the columns donor and patient"
                hint = advice if two_way and not by_donor and cells[0][earlier] != source else ""
                raise InputError(f"the outcome conflicts with that of the same pair at {table.place(earlier)}{hint}")
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from None
    plan.planned = sorted(first_row)
    return plan, entries


def _edge(graph: Graph, ends: tuple[int, int], by_donor: bool) -> int:
    try:
        return int(graph.edge_ids([ends], by="number")[0])
    except InputError as error:
        raise InputError(f"{error}; if this plan is for a pool, add --cycles" if by_donor else str(error)) from None


def _passed(word: str) -> bool:
    if word not in PASSED and word not in FAILED:
        raise InputError(f"the outcome {word[:40]!r} is none of pass/fail, yes/no, 1/0, or empty for untested")
    return word in PASSED
