"""The cells and captions that describe a row or a graph, worded alike in every kind of report.

The terminal, the HTML templates, the tables and the figures all call these functions.

A *row* is the result of one algorithm on one graph. A *line* is a row of the summary: the means
over a family of graphs. A *setting* is what makes problems on one graph differ, such as the
chances and the rules. *Rivals* are the rows that share a graph, a setting and limits. The *facts*
of a graph are its entry in `Run.graphs`. ``places`` is always a number of decimal places. A
*ceiling* is an upper bound on the ratio of any plan.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from smbench.base.errors import plural
from smbench.reports.formatting import amount, count, fraction, half_width
from smbench.reports.titles import Titles
from smbench.study.runs.rows import Row, Run, departures_of, per_run, spans_years
from smbench.study.runs.standings import Standing
from smbench.study.runs.summary import FamilyRow, instance_names, limit_found, sought

# A study that asks for margins below this gets a fourth decimal place.
_FINE_PRECISION = 0.002
# A share above this is written as 100%, without a decimal.
_NEARLY_ALL = 0.995
# Taken off before rounding up, so that an error in the last bits does not add a thousandth.
_ROUNDING_TOLERANCE = 1e-6


# A row's ratio


def decimal_places(run: Run) -> int:
    """Return the number of decimal places with which a run's ratios are shown."""
    precision = run.settings.get("precision") or 1  # if none was asked for, a coarse one
    return 4 if precision < _FINE_PRECISION else 3


def ratio(row: Row, places: int = 3) -> str:
    """Return a row's ratio, or a dash if it has none."""
    return fraction(row.ratio, places)


def interval(row: Row, places: int = 3) -> str:
    """Return the two ends of a ratio's 95% interval."""
    if row.ratio is None:
        return "undefined" if row.status == "ok" else "-"
    return f"{row.ratio_low:.{places}f}–{row.ratio_high:.{places}f}"


def margin(row: Row | Standing, places: int = 3) -> str:
    """Return half the width of a ratio's interval, or an empty text if it has none."""
    if row.ratio_low is None or row.ratio_high is None:
        return ""
    return half_width(row.ratio_low, row.ratio_high, places)


def difference(line: FamilyRow, places: int = 3) -> str:
    """Return a line's ratio less the baseline's, with its sign and its margin."""
    if line.difference is None or line.difference_low is None or line.difference_high is None:
        return "-"
    plus_minus = half_width(line.difference_low, line.difference_high, places)
    return f"{line.difference:+.{places}f}{plus_minus}"


def ceiling(rivals: Iterable[Row]) -> str:
    """Return the ceiling that some rivals share, or an empty text if they have none or several."""
    ceilings = {row.ceiling for row in rivals if row.ceiling is not None}
    if len(ceilings) != 1:
        return ""
    return upper_bound(ceilings.pop())


def upper_bound(bound: float) -> str:
    """Return an upper bound on a ratio with three decimal places."""
    return f"{thousandths_rounded_up(bound) / 1000:.3f}"


def thousandths_rounded_up(bound: float) -> int:
    """Return an upper bound in thousandths, rounded up so that it stays an upper bound."""
    return math.ceil(bound * 1000 - _ROUNDING_TOLERANCE)


# What a row spent


def spending_fields(items: Iterable[Row | Standing]) -> list[str]:
    """Return the fields in which a table of these items shows what was spent.

    The cost is left out if the study has no costs, as it then only repeats the queries.
    """
    if any(map(_has_costs, items)):
        return ["queries", "cost"]
    return ["queries"]


def _has_costs(item: Row | Standing) -> bool:
    if isinstance(item, Row):
        return item.limits.has_costs
    return item.cost is not None


def spent(item: Row | Standing, field: str) -> str:
    """Return what an item spent, in one of the `spending_fields`, and in one match run."""
    value = per_run(item, field) if isinstance(item, Row) else getattr(item, field)
    return count(value) if field == "queries" else amount(value)


def spending_title(items: Iterable[Row | Standing], field: str) -> str:
    """Return the title of a column of what some items `spent`."""
    if not any_over_years(items):
        return field
    return "tests a run" if field == "queries" else "cost a run"


def any_over_years(items: Iterable[Row | Standing]) -> bool:
    """Return whether any item is about several match runs."""
    return any(spans_years(item) if isinstance(item, Row) else item.spans_years for item in items)


def tested_share(run: Run, row: Row) -> str:
    """Return the percentage of its graph's edges that a row tests."""
    edges = run.graphs[row.graph].get("edges")
    if row.queries is None or not edges:
        return "-"
    share = row.queries / edges
    return f"{share:.0%}" if share > _NEARLY_ALL else f"{share:.1%}"


def degree(row: Row) -> str:
    """Return the largest degree of a row's plans.

    For a line that reached a target, it is the mean of that degree over the family's graphs, to go
    with the mean limit that is shown beside it.
    """
    mean_degree = getattr(row, "degree_used", None)  # only a line has this field
    return count(mean_degree or row.max_degree)


def is_timed(items: Iterable[Row | Standing]) -> bool:
    """Return whether any item has a time. Runs merged from several machines have none."""
    return any(item.seconds is not None for item in items)


# Limits, targets and metrics


def limits_or_target(row: Row) -> str:
    """Return a row's target if it has one, and else its limits. Rivals have the same text.

    Reports print it under the title "budget", whichever kinds of limit it names.
    """
    return f"target {row.target:g}" if row.target else str(row.limits)


def found_limit(run: Run, row: Row) -> str:
    """Return the limit at which a row reached its target, or a dash if it did not."""
    limit = limit_found(run, row)
    return amount(limit) if sought(run) == "budget" else count(limit)


def found_limit_title(run: Run) -> str:
    """Return the title for `found_limit`, which names the kind of limit that was searched."""
    kind = sought(run)
    return "budget found" if kind == "budget" else f"limit on {kind}"


def metric_names(items: Iterable[Row | Standing]) -> list[str]:
    """Return the names of the items' metrics, each once, in the order in which they come."""
    return list(dict.fromkeys(name for item in items for name in item.metrics))


def details(run: Run, line: FamilyRow) -> dict[str, str]:
    """Return the cells that a table of means shows under a line's ratio, by their titles."""
    cells = {}
    if line.target:
        cells[found_limit_title(run)] = found_limit(run, line)
        cells["degree used"] = count(line.degree_used)
    for name, value in line.metrics.items():
        cells[name] = amount(value)
    return cells


# Settings


def contest(line: Row, titles: Titles) -> str:
    """Return the name of a line's contest: its family, its setting and its limits."""
    return f"{titles[line.graph]}, {setting(line)}, {limits_or_target(line)}"


def setting(row: Row, facts: dict[str, Any] | None = None) -> str:
    """Return a row's chances and its `departures`, as in ``p_v 1, p_e 0.5, cycles 3``.

    If the graph's ``facts`` are given, the chances that are only defaults are marked.
    """
    return ", ".join([probabilities(row.pv, row.pe, facts), *departures(row)])


def departures(row: Row) -> list[str]:
    """Return a phrase for each way in which a row's problem differs from the plain one."""
    phrases = []
    for field, value in departures_of(row).items():
        name = field.replace("_", " ")
        value_format = ",.12g" if isinstance(value, float) else ""
        phrases.append(f"{name} {value:{value_format}}")
    return phrases


def probabilities(pv: float | None, pe: float | None, facts: dict[str, Any] | None) -> str:
    """Return the two chances. One that is ``None`` differs between the vertices or the edges.

    A chance is marked as a default if ``facts`` says so, under ``default_pv`` or ``default_pe``.
    """
    phrases = []
    for key, name, chance in ("pv", "p_v", pv), ("pe", "p_e", pe):
        value = "individual" if chance is None else f"{chance:g}"
        mark = " (default)" if facts and facts.get(f"default_{key}") else ""
        phrases.append(f"{name} {value}{mark}")
    return ", ".join(phrases)


# Graphs


def graph_facts(facts: dict[str, Any]) -> str:
    """Return the size of a graph, and whether it has weights."""
    if "vertices" not in facts:
        return "could not be made"
    vertices = plural(facts["vertices"], "vertex", "vertices")
    edges = plural(facts["edges"], facts.get("noun", "edge"))
    kind = "weighted" if facts["weighted"] else "unweighted"
    return f"{vertices}, {edges}, {kind}"


def family_facts(run: Run, graphs: Sequence[str]) -> str:
    """Return the number and the mean size of a family's graphs, which are given by name."""
    # A graph that could not be made has no size.
    sized_graphs = [name for name in graphs if "vertices" in run.graphs[name]]
    if len(graphs) == 1 or not sized_graphs:
        return graph_facts(run.graphs[graphs[0]])

    instances = f"{len(graphs):,} instances"
    distinct = len(set(instance_names(run, sized_graphs).values()))
    if distinct < len(sized_graphs):
        instances += f" ({distinct:,} different)"

    all_facts = [run.graphs[name] for name in sized_graphs]
    vertices = _mean_count([facts["vertices"] for facts in all_facts])
    edges = _mean_count([facts["edges"] for facts in all_facts])
    noun = all_facts[0].get("noun", "edge")
    kind = "weighted" if any(facts["weighted"] for facts in all_facts) else "unweighted"
    return f"{instances}, on average {vertices} vertices and {edges} {noun}s, {kind}"


def _mean_count(counts: list[int]) -> str:
    return count(float(np.mean(counts)))
