"""The tables of `explain`, for the terminal and as CSV.

`explanation.py` calls these functions with the records of `Explanation.plans`, `Explanation.parts`
and `Explanation.vertices`, whose docstrings list the keys.
"""

from collections.abc import Iterable
from typing import Any

from rich.table import Table

from smbench.files.writing import delimited
from smbench.reports.formatting import amount, fraction
from smbench.reports.widgets import table

_Record = dict[str, Any]

_SHOWN_VERTICES = 6  # in the terminal
_DIFFERENCE_KEYS = "difference", "difference_low", "difference_high"


def plans_table(plans: list[_Record], *, has_costs: bool) -> Table:
    """Return the terminal's table of the two plans. It shows their cost only if there are costs."""
    amount_keys = ["cost", "value"] if has_costs else ["value"]
    rows = []
    for plan in plans:
        amounts = [amount(plan[key]) for key in amount_keys]
        rows.append([plan["sparsifier"], f"{plan['queries']:,}", *amounts, fraction(plan["ratio"])])
    return table(["sparsifier", "queries", *amount_keys, "ratio"], rows)


def parts_table(grouping: str, parts: list[_Record]) -> Table:
    """Return the terminal's table of the groups of one grouping, such as ``degree``."""
    rows = []
    for part in parts:
        tests = _side_by_side(part["tests"], ",")
        difference = f"{part['difference']:+.3g}"
        margin = part["difference_high"] - part["difference"]
        rows.append([part["group"], f"{part['size']:,}", tests, difference, f"±{margin:.2g}"])
    return table([grouping, "members", "tests", "difference", "95%"], rows)


def vertices_table(vertices: list[_Record]) -> Table:
    """Return the terminal's table of the few vertices at which the plans differ most in value."""
    largest_first = sorted(vertices, key=lambda vertex: -abs(vertex["difference"]))
    rows = []
    for vertex in largest_first[:_SHOWN_VERTICES]:
        tests = _side_by_side(vertex["tests"], ",")
        chances = _side_by_side(vertex["chances"], ".2f")
        difference = f"{vertex['difference']:+.3g}"
        rows.append([vertex["label"], vertex["degree"], tests, chances, difference])
    return table(["vertex", "degree", "tests", "chance of a match", "difference"], rows)


def _side_by_side(numbers: Iterable[float], number_format: str) -> str:
    return " / ".join(format(number, number_format) for number in numbers)


def vertices_csv(vertices: list[_Record], sparsifiers: tuple[str, str]) -> str:
    """Return the table of all vertices as CSV."""
    header = ["vertex", "degree", "tests_first", "tests_second"]
    header += ["chance_first", "chance_second", "chance_if_all_tested", "difference"]
    rows = []
    for vertex in vertices:
        label = str(vertex["label"])
        rows.append(
            [label, vertex["degree"], *vertex["tests"], *vertex["chances"], vertex["difference"]]
        )
    return _csv_with_names(header, rows, sparsifiers)


def parts_csv(parts_by_grouping: dict[str, list[_Record]], sparsifiers: tuple[str, str]) -> str:
    """Return the groups of all groupings as one table in CSV."""
    header = ["by", "group", "size", "tests_first", "tests_second", "value_first", "value_second"]
    header += _DIFFERENCE_KEYS
    rows = []
    for grouping, parts in parts_by_grouping.items():
        for part in parts:
            by_plan = [*part["tests"], *part["values"]]
            difference = [part[key] for key in _DIFFERENCE_KEYS]
            rows.append([grouping, part["group"], part["size"], *by_plan, *difference])
    return _csv_with_names(header, rows, sparsifiers)


def _csv_with_names(header: list[str], rows: list[list[Any]], sparsifiers: tuple[str, str]) -> str:
    """Return a table as CSV, with two more columns that name the two sparsifiers."""
    named_rows = ([*row, *sparsifiers] for row in rows)
    return "".join(delimited([[*header, "first", "second"], *named_rows]))
