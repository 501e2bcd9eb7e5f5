"""Which figures a report gets: those that suit the study, or those that the user asks for.

`smbench report` calls `charts_of`, or `chosen_charts` if it was given ``--x``, ``--y`` or
``--where``. `Results.plot` calls `chosen_chart`. The charts themselves are made in `curves.py`, for
one axis against another, in `special_charts.py`, and in `years/charts.py`. `axes.py` explains
points and axes.

A figure that has no limit on an axis would need a panel for each set of limits. So for each family
of graphs it shows only the *middle limits*, such as degree 3 out of 2, 3, 5 and 10. Captions call
those the middle budget. A number is *swept* if the study tried several values of it. A *line* is a
row of the run's summary, with the means over a family of graphs.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from smbench.base.errors import InputError
from smbench.registry.specs import options_of
from smbench.reports import special_charts, words
from smbench.reports.axes import Point, full_axis_name, points_of, spending_axes
from smbench.reports.chart_types import Chart
from smbench.reports.curves import curve_chart
from smbench.reports.sweeps import is_size_axis, swept_axes
from smbench.reports.titles import titles_of
from smbench.reports.years import charts as year_charts
from smbench.study.runs.rows import Run, grouped, spans_years
from smbench.study.runs.standings import Standings
from smbench.study.runs.summary import FamilyRow

_MOST_PANELS = 16  # in one figure
# Other names that a user may give for x and y.
_AXIS_ALIASES = {"p_v": "pv", "p_e": "pe", "time": "seconds", "build": "seconds"}


def charts_of(run: Run, standings: Standings) -> list[Chart]:
    """Return the charts that suit a study, in the order of the page.

    The graphs that the setting ``hard`` added to the study are left out.
    """
    lines = standings.summary.lines
    ordinary_lines = [line for line in lines if not run.is_hard(line)]
    points = points_of(run, ordinary_lines, where={})

    # Charts of one name would write the same files, so only the last of them is kept.
    by_name = {chart.name: chart for chart in _candidate_charts(run, standings, points)}
    charts = [_cut_to_one_figure(chart) for chart in by_name.values() if chart.panels]
    charts = [_with_short_titles(chart, run) for chart in charts]

    missed = ", ".join(sorted({line.label for line in lines if line.missed_target}))
    if missed:
        return [_with_remark(chart, f"Missed targets are left out: {missed}.") for chart in charts]
    return charts


def _with_short_titles(chart: Chart, run: Run) -> Chart:
    """Return a chart in which each panel that is headed by a recipe has its short title instead.

    Such a recipe may lack an option of its family's, if that option is on the x axis.
    """
    sources = {options_of(name)[0] for name in [*run.families, *run.graphs]}
    recipes = [panel.title for panel in chart.panels if options_of(panel.title)[0] in sources]
    titles = titles_of(run, recipes)
    panels = [replace(panel, title=titles[panel.title]) for panel in chart.panels]
    return replace(chart, panels=panels)


def _titled_points(points: list[Point], run: Run) -> list[Point]:
    """Return points that name their families by title, for a chart that adds to those names."""
    titles = titles_of(run)
    lines = [replace(point.line, graph=titles[point.line.graph]) for point in points]
    return [replace(point, line=line) for point, line in zip(points, lines, strict=True)]


def _candidate_charts(run: Run, standings: Standings, points: list[Point]) -> Iterator[Chart]:
    """Yield every chart that a study might get. One that does not apply has no panels."""
    middle_points = []
    for family_points in grouped(points, lambda point: point.line.graph).values():
        middle_points += _at_middle_limits(family_points)
    spending = list(spending_axes(points))
    main_axis = spending[0]

    yield from year_charts.leading_charts(points, middle_points)
    if published := special_charts.published_chart(run, points):
        yield published
    if ranking := special_charts.ranking_chart(run, standings, points):
        yield ranking
    yield special_charts.target_chart(run, points)

    for x in spending:
        yield curve_chart(points, x, "ratio")
    baseline_remark = f"The baseline is {run.settings.get('baseline')}."
    for x in spending:
        yield curve_chart(points, x, "difference", baseline_remark)
    if any(point.line.transplants_difference is not None for point in points):
        yield curve_chart(points, main_axis, "transplants_difference", baseline_remark)
    for x in swept_axes(points):
        yield from _charts_along_sweep(points, middle_points, x)
    for metric in words.metric_names(point.line for point in points):
        yield curve_chart(points, main_axis, metric)

    yield special_charts.heat_map_chart(_titled_points(middle_points, run))
    yield replace(curve_chart(points, main_axis, "seconds"), name="build-time")
    yield special_charts.degree_chart(middle_points)


def _at_middle_limits(points: list[Point]) -> list[Point]:
    """Return those of one family's points that have its middle limits.

    The middle goes by the order in which the study lists the limits. If some points are limited by
    their degree alone, it is taken among those.
    """
    by_degree_alone = [point for point in points if _is_limited_by_degree_alone(point.line)]
    by_limits = grouped(by_degree_alone or points, lambda point: words.limits_or_target(point.line))
    groups = list(by_limits.values())
    return groups[(len(groups) - 1) // 2]


def _is_limited_by_degree_alone(line: FamilyRow) -> bool:
    return bool(line.degree_limit) and not (line.query_limit or line.budget or line.target)


def _charts_along_sweep(points: list[Point], middle_points: list[Point], x: str) -> Iterator[Chart]:
    """Yield the charts along a swept ``x``. They keep to the middle limits if it varies there."""
    varies_in_middle = len({point.at(x) for point in middle_points}) > 1
    shown = middle_points if varies_in_middle else points
    remark = "At the middle budget." if len(shown) < len(points) else ""

    yield curve_chart(shown, x, "ratio", remark)
    if is_size_axis(points, x):
        yield curve_chart(shown, x, "seconds", remark)
    if any(point.line.target for point in shown):
        yield curve_chart(shown, x, "limit", remark)
        yield curve_chart(shown, x, "degree", remark)


def _cut_to_one_figure(chart: Chart) -> Chart:
    """Return a chart without the panels that do not fit, and with a remark on how to see them."""
    if len(chart.panels) <= _MOST_PANELS:
        return chart
    remark = (
        f"The first {_MOST_PANELS} of {len(chart.panels):,} panels; "
        "`report --x` draws all, and --where chooses."
    )
    return replace(_with_remark(chart, remark), panels=chart.panels[:_MOST_PANELS])


def _with_remark(chart: Chart, remark: str) -> Chart:
    return replace(chart, caption=f"{chart.caption} {remark}")


def chosen_chart(
    run: Run, lines: Sequence[FamilyRow], x: str | None, y: str | None, where: Mapping[str, object]
) -> Chart:
    """Return the chart of ``y`` against ``x``, with all its panels.

    Args:
        run: The run that the lines sum up.
        lines: The lines of its summary.
        x: The name of an axis, or ``None`` for the main one of what the plans spend.
        y: The name of a numeric axis, or ``None`` for the main one, which is mostly the ratio.
        where: For some axes, the values of the lines to keep.

    Raises:
        InputError: If an axis or a value is unknown, ``y`` is no number, or no line has both axes.
    """
    points = points_of(run, lines, where)
    chart = year_charts.chosen_chart(points, x, y)
    if chart is None:
        main_axis = next(iter(spending_axes(points)))
        chart = _chosen_curves(points, main_axis if x is None else x, "ratio" if y is None else y)
    return _with_short_titles(chart, run)


def _chosen_curves(points: list[Point], x: str, y: str) -> Chart:
    """Return the chart of two axes that a user has named, of which each point has one value."""
    x = full_axis_name(points, _AXIS_ALIASES.get(x, x))
    y = full_axis_name(points, _AXIS_ALIASES.get(y, y))
    if not all(isinstance(point.at(y), int | float | None) for point in points):
        raise InputError(f"{y} is no number, so it can only be the x axis")

    if y == "transplants" and any(spans_years(point.line) for point in points):
        chart = year_charts.transplants_chart(points, x)
    else:
        chart = curve_chart(points, x, y)
    if not chart.panels:
        raise InputError(f"no row has both {x} and {y}")
    return chart


def chosen_charts(
    run: Run,
    lines: Sequence[FamilyRow],
    xs: Sequence[str],
    ys: Sequence[str],
    where: Mapping[str, object],
) -> list[Chart]:
    """Return the `chosen_chart` of each y against each x, split into as many figures as it needs.

    Without ``xs`` or without ``ys``, the main axis is taken.
    """
    x_axes: Sequence[str | None] = xs or [None]
    y_axes: Sequence[str | None] = ys or [None]
    distinct_pairs = dict.fromkeys(itertools.product(x_axes, y_axes))
    charts: list[Chart] = []
    for x, y in distinct_pairs:
        charts += _split_into_figures(chosen_chart(run, lines, x, y, where))
    return charts


def _split_into_figures(chart: Chart) -> Iterator[Chart]:
    """Yield charts that share out the panels. From the second on, a name ends in its number."""
    starts = range(0, len(chart.panels), _MOST_PANELS)
    for number, start in enumerate(starts, 1):
        name = chart.name if number == 1 else f"{chart.name}-{number}"
        yield replace(chart, name=name, panels=chart.panels[start : start + _MOST_PANELS])
