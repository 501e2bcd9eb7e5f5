"""Reading a plan back, with its outcomes."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

from smbench.errors import InputError, plural
from smbench.files.input_file import InputFile
from smbench.files.reading import read_table
from smbench.files.results import DROPPED, ENDS, FAILED, OUTCOME, PASSED, UNTESTED, names_ends, word_of
from smbench.files.table import Table
from smbench.model.graph import Graph
from smbench.planning.labels import Labels
from smbench.planning.plans import COLUMNS
from smbench.planning.relabelling import Entry, check_labels

log = logging.getLogger("smbench")


@dataclass
class Outcomes:
    """Edge ids by what is known of them, and the vertices that dropped out."""

    planned: list[int] = field(default_factory=list)
    results: dict[int, bool] = field(default_factory=dict)
    dropped: set[int] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)


def read_plan(
    graph: Graph, path: str | Path, *, outcomes: bool, encoding: str | None = None, trust_labels: bool = False
) -> Outcomes:
    file = InputFile(path, encoding=encoding)
    try:
        table = read_table(file, names_ends, comments=False)  # a spreadsheet drops the quotes from a label like #1
        if (
            table.find(["donor"])
            and table.find(["patient"])
            and not table.find(["source", "from"])
            and not graph.directed
        ):
            raise InputError("this plan lists crossmatches of a pool; add --cycles, and --chains if it had them")
        columns, labels = _columns(table, outcomes), Labels(graph)
        plan, entries = _parse(graph, labels, table, columns, outcomes)
        plan.warnings += [] if trust_labels else check_labels(graph, labels, entries)
    except InputError as error:
        raise error.within(file.name) from None
    plan.warnings = [f"{file.name}: {text}" for text in plan.warnings + _unread(table, columns, plan, outcomes)]
    for note in file.notes:
        log.info("%s: %s", file.name, note.replace(":encoding=", "--encoding"))
    for warning in plan.warnings:
        log.warning("%s", warning)
    return plan


def _columns(table: Table, outcomes: bool) -> list[int | None]:
    if table.header is None:
        if not 2 + 2 * outcomes <= table.width <= 4:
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
        return [f"{ignored}; `smbench match` uses them"] * bool(count)
    if plan.results or not table.header:
        return []
    elsewhere = _like_outcomes(table, columns)
    where = f", but {table.header[elsewhere[0]]!r} seems to; move them" if elsewhere else ", so nothing is matched"
    return [f"the column outcome holds no outcome{where}"]


def _parse(
    graph: Graph, labels: Labels, table: Table, columns: list[int | None], outcomes: bool
) -> tuple[Outcomes, list[Entry]]:
    plan, entries, first_row = Outcomes(), [], dict[int, int]()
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
            (edge,) = graph.edge_ids([ends], by="number").tolist()
            entries.append(Entry(edge, ends, weight, outcomes and bool(word), table.place(row)))
            first_row.setdefault(edge, row)
            if outcomes and word and plan.results.setdefault(edge, _passed(word)) != _passed(word):
                raise InputError(f"the outcome conflicts with that of the same pair at {table.place(first_row[edge])}")
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from None
    plan.planned = sorted(first_row)
    return plan, entries


def _passed(word: str) -> bool:
    if word not in PASSED and word not in FAILED:
        raise InputError(f"the outcome {word[:40]!r} is none of pass/fail, yes/no, 1/0, or empty for untested")
    return word in PASSED
