"""The series and the groups of a summary as flat records, for CSV files and data frames.

A *line* of the summary holds them as lists, which do not fit into the cells of a table. Users'
programs may read the columns by position, so a new one goes last.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from smbench.study.runs.rows import LIMIT_FIELDS, PROBLEM_FIELDS, SERIES_OVER_TIME
from smbench.study.runs.summary import FamilyRow

_FIELDS_OF_A_PLACE = (*LIMIT_FIELDS.values(), "target", *PROBLEM_FIELDS)
_PLACE = ("family", "algorithm", *_FIELDS_OF_A_PLACE)


def _with_errors(*names: str) -> list[str]:
    return [name + ending for name in names for ending in ("", "_se", "_margin")]


_SERIES = _with_errors(*SERIES_OVER_TIME)
_OF_A_GROUP = ("column", "group", "graph", "instances", "patients")

OVER_TIME_COLUMNS = (*_PLACE, "run", *_SERIES)
GROUP_COLUMNS = (*_PLACE, *_OF_A_GROUP, *_with_errors("matched", "wait"))


def over_time_records(lines: Iterable[FamilyRow]) -> Iterator[dict[str, Any]]:
    """Yield a record for each line and match run. The runs are numbered from 0."""
    for line in lines:
        if not line.over_time:
            continue
        for number in range(line.runs or 0):
            figures = {name: line.over_time[name][number] for name in _SERIES}
            yield _place_of(line) | {"run": number} | figures


def group_records(lines: Iterable[FamilyRow]) -> Iterator[dict[str, Any]]:
    """Yield a record for each line and group of patients."""
    for line in lines:
        for entry in line.groups or ():
            yield _place_of(line) | entry


def _place_of(line: FamilyRow) -> dict[str, Any]:
    fields = {key: getattr(line, key) for key in _FIELDS_OF_A_PLACE}
    return {"family": line.graph, "algorithm": line.label, **fields}
