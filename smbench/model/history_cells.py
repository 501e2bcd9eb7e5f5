"""Parsing and checking the cells of the columns that `history.py` describes.

Each error names the vertex or the edge, after its place in the file if that is known.
"""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph, file_details_of
from smbench.model.history_columns import ARRIVAL, AWAY, DEPARTURE, WILL_FAIL, columns_called
from smbench.model.known_failures import fault_of_value, is_yes_or_no
from smbench.model.numbers import parse_numbers
from smbench.model.places import place_of_edge, place_of_vertex

_IN_BRACKETS = re.compile(r"\[(.*)\]|\((.*)\)|\{(.*)\}", re.DOTALL)  # [3, 4]
_ITEM = re.compile(r"[^\s,;|]+")  # each of 3 and 4 in "3; 4"
_RUN = re.compile(r"(-?\d{1,15})(\.0*)?", re.ASCII)  # 3 or 3.0
_RUN_WITH_DECIMAL_COMMA = re.compile(r"-?\d+,0+")  # 3,0
_LONGEST_QUOTE = 60  # characters of a cell in an error


def read_stays(graph: Graph) -> tuple[Floats, Floats]:
    """Return each vertex's arrival and departure, not yet rounded. One that stays has infinity."""
    arrival_cells = _cells(graph, ARRIVAL)
    departure_cells = _cells(graph, DEPARTURE)
    arrival = _times(graph, ARRIVAL, arrival_cells, blank=0)
    departure = _times(graph, DEPARTURE, departure_cells, blank=math.inf)

    leaves_too_early = departure < arrival
    if leaves_too_early.any():
        vertex = int(leaves_too_early.argmax())
        raise InputError(
            f"{place_of_vertex(graph, vertex)}: the departure {departure_cells[vertex]} "
            f"is before the arrival {arrival_cells[vertex] or 0}"
        )
    return arrival, departure


def _times(graph: Graph, noun: str, cells: list[str], blank: float) -> Floats:
    """Return the number in each cell, or ``blank`` if it is empty."""
    filled = [vertex for vertex, cell in enumerate(cells) if cell]
    named_mark, usual_mark = file_details_of(graph).decimal_marks
    times = np.full(graph.n, blank, float)
    try:
        times[filled] = parse_numbers(
            [cells[vertex] for vertex in filled],
            noun,
            lambda index: place_of_vertex(graph, filled[index]),
            decimal=named_mark,
            usual_mark=usual_mark,
            percent=False,
        )
    except InputError as error:
        advice = "a time counts match runs from 0, and may be left blank"
        raise InputError(f"{error}; {advice}") from None
    return times


def read_away(graph: Graph) -> dict[int, Ints]:
    """Return by run the vertices that are away in it."""
    named_mark, usual_mark = file_details_of(graph).decimal_marks
    has_decimal_commas = (named_mark or usual_mark) == ","

    vertices_by_run: dict[int, list[int]] = {}
    for vertex, cell in enumerate(_cells(graph, AWAY)):
        if not cell:
            continue
        runs = _runs_in(cell, has_decimal_commas)
        if runs is None:
            raise InputError(
                f"{place_of_vertex(graph, vertex)}: {cell[:_LONGEST_QUOTE]!r} under {AWAY!r} "
                "is not a list of whole runs, such as 3 4"
            )
        for run in runs:
            vertices_by_run.setdefault(run, []).append(vertex)
    return {run: np.array(vertices_by_run[run]) for run in sorted(vertices_by_run) if run >= 0}


def _runs_in(cell: str, has_decimal_commas: bool) -> set[int] | None:
    """Return the runs that a cell lists, or ``None`` if it is no such list.

    A fraction is not rounded, because a spreadsheet may have made 3.4 of the list ``3,4``.
    """
    if _RUN_WITH_DECIMAL_COMMA.fullmatch(cell):
        if not has_decimal_commas:  # it could be one run or two
            return None
        cell = cell.replace(",", ".")
    if _IN_BRACKETS.fullmatch(cell):
        cell = cell[1:-1]

    runs = set()
    for item in _ITEM.findall(cell):
        number = _RUN.fullmatch(item)
        if number is None:
            return None
        runs.add(int(number[1]))
    return runs


def read_will_fail(graph: Graph) -> Bools | None:
    """Return by edge whether its test fails, or ``None`` if the graph does not say."""
    column = _only_column(graph.edge_data, WILL_FAIL)
    if column is None:
        return None
    # A fault that the reader found can name its row in the file, so it comes first.
    fault = file_details_of(graph).failure_faults.get(column)
    if fault is not None:
        raise InputError(fault)

    values = graph.edge_data[column]
    is_clean = is_yes_or_no(values)
    if not is_clean.all():
        edge = int(is_clean.argmin())
        raise InputError(f"{place_of_edge(graph, edge)}: {fault_of_value(values[edge], column)}")
    return np.asarray(values == 1)


def _cells(graph: Graph, name: str) -> list[str]:
    """Return the texts of a column of the vertices. They are all blank if there is none."""
    column = _only_column(graph.vertex_data, name)
    if column is None:
        return [""] * graph.n
    cells: Sequence[object] = graph.vertex_data[column]
    if len(cells) != graph.n:
        raise InputError(f"the column {column!r} must have {graph.n:,} cells, one for each vertex")
    return list(map(text_of, cells))


def text_of(cell: object) -> str:
    """Return a cell as text. From Python it may be a number or a list, or None or NaN for blank."""
    is_nan = isinstance(cell, float | np.floating) and math.isnan(cell)
    return "" if cell is None or is_nan else str(cell).strip()


def _only_column(columns: Iterable[str], name: str) -> str | None:
    """Return the one column that has a name, or ``None``. Raise `InputError` if several have."""
    found = columns_called(columns, name)
    if len(found) > 1:
        raise InputError(
            f"the columns {found[0]!r} and {found[1]!r} both mean {name!r}; rename or delete one"
        )
    return found[0] if found else None
