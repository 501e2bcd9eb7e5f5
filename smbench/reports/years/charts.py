"""The charts of a study over years: along the match runs, by group, and of the transplants.

`reports/charts.py` asks here first, both for a report's usual figures and for those that a user
chooses. Points are explained in `axes.py`, and a point's *line* is a row of the run's summary.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from smbench.base.errors import InputError
from smbench.reports import words, year_phrases
from smbench.reports.axes import Point, spending_axes
from smbench.reports.chart_types import Chart, Panel
from smbench.reports.curves import curve_chart
from smbench.reports.styles import HINDSIGHT, NO_LIMIT, line_styles
from smbench.reports.sweeps import is_unlimited
from smbench.reports.years import groups
from smbench.reports.years.panels import draw_groups, draw_over_time, draw_transplants
from smbench.study.runs.rows import graph_and_setting_of, grouped, spans_years
from smbench.study.runs.summary import FamilyRow


class _Quantity(NamedTuple):
    """Something that a figure can have on its y axis."""

    key: str
    """Its name in a line's ``over_time``, or in an entry of its ``groups``."""
    title: str
    """The label of the axis, with places for the fields of `year_phrases.Nouns`."""
    scale: float = 1


# For the two x axes that only a study over years has, the y axes that go with them, the default
# first.
_QUANTITIES = {
    "run": {
        "transplants": _Quantity("transplants_so_far", "{matches} so far"),
        "tests": _Quantity("tests_so_far", "tests so far"),
        "waiting": _Quantity("waiting", "{people} waiting"),
    },
    "group": {
        "matched": _Quantity("matched", "share matched (%)", scale=100),
        "wait": _Quantity("wait", "wait in runs"),
    },
}
# The axes that are no coordinates of a point, so that only `chosen_chart` knows them.
_OWN_AXES = ("run", "group", "tests", "waiting", "matched", "wait")

# If one point spent this many times as much as another, as one without a limit may, a linear axis
# would crowd the others together.
_MOST_LINEAR_SPAN = 15


def leading_charts(points: list[Point], middle_points: list[Point]) -> Iterator[Chart]:
    """Yield the charts with which the page of a study over years opens. Other studies get none.

    Those that need a panel for each set of limits show only the ``middle_points``.
    """
    points = _over_years(points)
    if not points:
        return
    middle_lines = [point.line for point in _over_years(middle_points)]
    remark = " At the middle budget." if len(middle_lines) < len(points) else ""

    main_axis = next(iter(spending_axes(points)))
    yield replace(transplants_chart(points, main_axis), leads=True)
    for x, quantities in _QUANTITIES.items():
        for y in quantities:
            chart = _chart_along(middle_lines, x, y)
            yield replace(chart, caption=chart.caption + remark, leads=True)


def chosen_chart(points: list[Point], x: str | None, y: str | None) -> Chart | None:
    """Return the chart along the runs or by group that a user asks for, or ``None`` if it is none.

    An axis that was not given is ``None``, and follows from the other.

    Raises:
        InputError: If ``y`` does not go with ``x``, or if the study has no groups to show.
    """
    lines = [point.line for point in _over_years(points)]
    # A parameter or a metric may have the name of one of our axes, and then keeps it.
    own_axes = set(_OWN_AXES).difference(*(point.axes for point in points))
    if not lines or not {x, y} & own_axes:
        return None
    if x is None:
        x = next((name for name, quantities in _QUANTITIES.items() if y in quantities), None)
    if x not in _QUANTITIES:
        pairs = [f"{', '.join(ys)} along {name}" for name, ys in _QUANTITIES.items()]
        raise InputError(
            f"these can be drawn: {'; '.join(pairs)}. The axis of the tests a run is queries"
        )

    quantities = _QUANTITIES[x]
    y = "tests" if y == "queries" else y or next(iter(quantities))
    if y not in quantities:
        raise InputError(f"along {x}, y must be one of {', '.join(quantities)}, not {y}")
    chart = _chart_along(lines, x, y)
    if not chart.panels:
        raise InputError("these results have no groups; run the study with --groups COLUMN")
    return chart


def _over_years(points: list[Point]) -> list[Point]:
    return [point for point in points if spans_years(point.line)]


def _chart_along(lines: Sequence[FamilyRow], x: str, y: str) -> Chart:
    quantity = _QUANTITIES[x][y]
    title = quantity.title.format(**year_phrases.nouns_of(lines)._asdict())
    make_chart = _time_chart if x == "run" else _group_chart
    return make_chart(f"{y}-{x}", lines, quantity._replace(title=title))


def _subtitle(line: FamilyRow) -> str:
    return f"{words.setting(line)}, {words.limits_or_target(line)}"


def _time_chart(name: str, lines: Sequence[FamilyRow], quantity: _Quantity) -> Chart:
    styles = line_styles({line.label: line for line in lines})
    contests = grouped(
        lines, lambda line: (graph_and_setting_of(line), words.limits_or_target(line))
    )
    panels = []
    for rivals in contests.values():
        draw = partial(draw_over_time, rivals, quantity.key, quantity.title, styles)
        panels.append(Panel(rivals[0].graph, _subtitle(rivals[0]), draw))

    moment = "start" if quantity.key == "waiting" else "end"
    caption = f"At the {moment} of each match run, from run 0. Bands are 95% intervals."
    return Chart(name, quantity.title.capitalize(), caption, panels, styles)


def _group_chart(name: str, lines: Sequence[FamilyRow], quantity: _Quantity) -> Chart:
    with_groups = [line for line in lines if line.groups]
    usual_styles = line_styles({line.label: line for line in with_groups})
    styles = {label: style | {"linestyle": "none"} for label, style in usual_styles.items()}

    breakdowns = list(groups.breakdowns_of(with_groups))
    panels = []
    for breakdown in breakdowns:
        draw = partial(draw_groups, breakdown, quantity.key, quantity.scale, quantity.title, styles)
        subtitle = f"by {breakdown.column}, {_subtitle(breakdown.lines[0])}"
        panels.append(Panel(breakdown.graph, subtitle, draw))

    sentences = ["Bars are 95% intervals."]
    if quantity.key == "wait":
        sentences.append(
            "A wait runs from arrival to match, and counts only those who were matched."
        )
    sentences += groups.remarks_on_groups(breakdowns)
    heading = quantity.title.removesuffix(" (%)").capitalize() + " by group"
    return Chart(name, heading, " ".join(sentences), panels, styles, shares_x=False)


def transplants_chart(points: list[Point], x: str) -> Chart:
    """Return the chart of the transplants against ``x``, with hindsight's as a reference."""
    lines = [point.line for point in _over_years(points)]
    is_logarithmic = _needs_logarithmic_axis(_over_years(points), x)

    sentences = []
    references = {}
    if any(line.optimum_transplants is not None for line in lines):
        references["hindsight"] = HINDSIGHT
        sentences.append("Hindsight seeks the most weight, which need not be the most matches.")
    if any(line.optimum_is_bound for line in lines):
        sentences.append("Hindsight is not drawn where only an upper bound on its weight is known.")
    if any(map(is_unlimited, lines)):
        references["no limit"] = NO_LIMIT
        sentences.append("A ringed point had no limit, and stands at what it spent.")
    if is_logarithmic:
        sentences.append("The x axis is logarithmic.")

    draw = partial(draw_transplants, logarithmic=is_logarithmic)
    chart = curve_chart(points, x, "transplants", " ".join(sentences), draw=draw)
    return replace(chart, styles=chart.styles | references)


def _needs_logarithmic_axis(points: list[Point], x: str) -> bool:
    if not points or x not in spending_axes(points):
        return False
    spent = [point.at(x) or 0 for point in points]
    return bool(0 < _MOST_LINEAR_SPAN * min(spent) < max(spent))
