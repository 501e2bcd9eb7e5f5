"""The chart of one axis against another, such as the ratio against the queries.

A *point* is a *line* of the run's summary, with the means over a family of graphs: see `axes.py`.
The work here is to group the points. Those that agree in their family and setting, apart from x,
share a *panel*. Within it, those of one algorithm are joined into a *curve*.

There are two kinds of x. On a *spending axis*, which is the queries, the degree or the cost, a
curve runs over the values of a limit, and ``limit_field`` names the field of a line that limits x.
On any other axis ``limit_field`` is ``None``, and points under other limits get another panel.

`charts.py` calls `curve_chart`, and `panels.py` draws the curves. A *ceiling* is an upper bound on
the ratio of any plan under some limits, and gets a curve of its own.
"""

import re
from collections.abc import Callable, Container, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

from smbench.registry.algorithms import name_without
from smbench.registry.specs import spec_text
from smbench.reports import words
from smbench.reports.axes import SIZE_AXES, Point, axis_title, spending_axes
from smbench.reports.chart_types import Chart, Panel
from smbench.reports.panels import Curve, draw_curves, draw_scaling, has_intervals
from smbench.reports.styles import CEILING, line_styles
from smbench.reports.sweeps import (
    is_number,
    is_size_axis,
    is_unlimited,
    parameters_acting_as_limits,
    without_parameter,
)
from smbench.reports.year_phrases import BOUND_REMARK
from smbench.study.runs.rows import CHANCES, LIMIT_FIELDS, grouped, spans_years
from smbench.study.runs.summary import FamilyRow

# The axes that measure how much an algorithm needs, which may grow as a power of something.
_EFFORT_AXES = ("seconds", "queries", "cost", "degree", "limit")
_CEILING_LABEL = "ceiling"
_LONGEST_FILE_STEM = 100


def curve_chart(
    points: list[Point],
    x: str,
    y: str,
    remark: str = "",
    *,
    draw: Callable[..., None] | None = None,
) -> Chart:
    """Return the chart of ``y`` against ``x``. It has no panels if no point has both.

    ``remark`` is a sentence to add to its caption. ``draw`` takes the place of `draw_curves`.
    """
    shown = [point for point in points if point.at(x) is not None and point.at(y) is not None]
    limit_field = spending_axes(points).get(x)
    # For a sparsifier without limits, the parameter along which its curve runs, such as `rounds`.
    acting_as_limit = parameters_acting_as_limits(shown) if limit_field else {}

    def label_of(point: Point) -> str:
        line = point.line
        parameter = acting_as_limit.get(line.sparsifier) if is_unlimited(line) else None
        return _curve_label(line, varied=(x, parameter))

    styles = line_styles({label_of(point): point.line for point in shown})
    points_by_panel = grouped(shown, lambda point: _panel_titles(point.line, x, limit_field))
    curves_by_panel = {}
    for titles, panel_points in points_by_panel.items():
        curves = _joined_curves(panel_points, x, limit_field, label_of)
        if y == "ratio" and (ceilings := _ceiling_curves(curves, x, limit_field)):
            curves += ceilings
            styles[_CEILING_LABEL] = CEILING
        curves_by_panel[titles] = curves

    is_scaling = _shows_scaling(shown, x, y)
    if draw is None:
        draw = draw_scaling if is_scaling else draw_curves
    panels = [
        Panel(title, subtitle, partial(draw, curves, x, y, styles))
        for (title, subtitle), curves in curves_by_panel.items()
    ]

    drawn_count = sum(map(_count_points, curves_by_panel.values()))
    caption = _caption(points, shown, y, remark, is_scaling=is_scaling, drawn_count=drawn_count)
    heading = _heading(x, y, [point.line for point in shown])
    return Chart(_file_stem(x, y), heading, caption, panels, styles)


# Sorting points into panels and curves


def _panel_titles(line: FamilyRow, x: str, limit_field: str | None) -> tuple[str, str]:
    """Return the title and the subtitle of a line's panel: its family and setting, apart from x."""
    if x == "family":
        title = "all families"
    elif x in SIZE_AXES:
        title = line.graph.partition(":")[0]  # the source, as any parameter may set the size
    else:
        title = without_parameter(line.graph, x)

    # The setting is a list of phrases such as "p_e 0.5" and "truth noisy:sigma=1". The first would
    # go if x is pe, and the second would lose its parameter if x is truth.sigma.
    spec_field, _, parameter = x.partition(".")
    phrases = []
    for phrase in words.setting(line).split(", "):
        if phrase.startswith(f"{axis_title(x)} "):
            continue
        if phrase.startswith(f"{spec_field} "):
            phrase = without_parameter(phrase, parameter)
        phrases.append(phrase)

    limits_vary_along_x = limit_field is not None or x in LIMIT_FIELDS.values()
    if not limits_vary_along_x:
        phrases.append(words.limits_or_target(line))
    return title, ", ".join(phrases)


def _curve_label(line: FamilyRow, varied: Container[str | None]) -> str:
    """Return a line's label without the parameters that vary along its curve.

    So all the lines of a curve have the same label.
    """
    kept = {key: value for key, value in line.params.items() if key not in varied}
    dropped = {key: value for key, value in line.params.items() if key in varied}
    # `line.name` is the name that the user gave the algorithm, if any, such as "Ours (rounds=2)".
    shared_name = line.name and name_without(line.name, dropped)
    return shared_name or spec_text(line.sparsifier, kept)


def _joined_curves(
    points: list[Point], x: str, limit_field: str | None, label_of: Callable[[Point], str]
) -> list[Curve]:
    """Return the curves of one panel, each with its points in the order of x."""
    if limit_field is None:
        groups = list(grouped(points, label_of).values())
    else:
        groups = _groups_along_one_limit(points, limit_field, label_of)

    def position(point: Point) -> tuple[float, float]:
        # If x is a text, all points tie, and keep the study's order. Of points that spent the same,
        # the one with the lower ratio comes first.
        value = point.at(x)
        along_x = value if isinstance(value, int | float) else 0
        ratio = point.line.ratio or 0
        return along_x, ratio if limit_field else 0

    return [Curve(label_of(group[0]), sorted(group, key=position)) for group in groups]


def _groups_along_one_limit(
    points: list[Point], limit_field: str, label_of: Callable[[Point], str]
) -> list[list[Point]]:
    """Return the points of each curve on a spending axis. They differ in one limit alone.

    That is the limit on x if the study swept it, and else the limit with the most values.
    """

    def count_values(field: str) -> int:
        values = {getattr(point.line, field) for point in points if not point.line.target}
        return len(values - {None})

    is_swept_on_x = count_values(limit_field) > 1
    if is_swept_on_x:
        varied_field = limit_field
        # A point that has only other kinds of limit lies on none of these curves.
        joined = [
            point
            for point in points
            if getattr(point.line, limit_field) or not point.line.limits.is_limited
        ]
    else:
        other_fields = [field for field in LIMIT_FIELDS.values() if field != limit_field]
        varied_field = max(other_fields, key=count_values)
        joined = points

    def curve_of(point: Point) -> Hashable:
        # A search for a target found its own limits, so they do not split the algorithm's curve.
        if point.line.target is not None and not is_swept_on_x:
            return label_of(point), None
        return label_of(point), _other_limits(point.line, varied_field)

    return list(grouped(joined, curve_of).values())


def _other_limits(line: FamilyRow, limit_field: str) -> Hashable:
    return tuple(getattr(line, field) for field in LIMIT_FIELDS.values() if field != limit_field)


def _ceiling_curves(curves: list[Curve], x: str, limit_field: str | None) -> list[Curve]:
    """Return the curves of the ceilings of a panel's points, if those have any.

    A ceiling belongs to a limit. So on a spending axis it is drawn at that limit, and not at what
    the plan spent. A point without such a limit gets none.
    """
    # Algorithms under the same limits have the same ceiling, so one point is kept for each place on
    # the x axis. Each set of the other limits gets a curve.
    by_curve_and_place: dict[Hashable, dict[float, Point]] = {}
    for curve in curves:
        for point in curve.points:
            if point.line.ceiling is None:
                continue
            place = point.at(limit_field or x)
            if place is None:
                continue
            other_limits = _other_limits(point.line, limit_field) if limit_field else None
            by_place = by_curve_and_place.setdefault(other_limits, {})
            by_place[place] = _ceiling_point(point, x, limit_field)

    return [
        Curve(_CEILING_LABEL, [by_place[place] for place in sorted(by_place)])
        for by_place in by_curve_and_place.values()
    ]


def _ceiling_point(point: Point, x: str, limit_field: str | None) -> Point:
    """Return a copy of a point that has the ceiling as its ratio, and has spent its whole limit."""
    ceiling = point.line.ceiling
    changes: dict[str, Any] = {"ratio": ceiling, "ratio_low": ceiling, "ratio_high": ceiling}
    if limit_field:
        spent_field = "max_degree" if x == "degree" else x
        changes[spent_field] = point.at(limit_field)
    return replace(point, line=replace(point.line, **changes))


def _count_points(curves: list[Curve]) -> int:
    """Return how many of the study's points lie on some curves."""
    return sum(len(curve.points) for curve in curves if curve.label != _CEILING_LABEL)


# The scales and the texts


def _shows_scaling(points: list[Point], x: str, y: str) -> bool:
    """Return whether the chart shows how an effort grows, and can have logarithmic axes.

    An effort grows with the graphs' size, or with the chances at which a target is to be reached.
    """
    if y not in _EFFORT_AXES:
        return False
    is_chance_under_target = x in CHANCES and all(point.line.target for point in points)
    if not (is_size_axis(points, x) or is_chance_under_target):
        return False

    # Times need no check, as they are raised to a microsecond for drawing.
    axes = [x] if y == "seconds" else [x, y]
    values = (point.at(axis) for point in points for axis in axes)
    return all(is_number(value) and value > 0 for value in values)


def _caption(
    points: list[Point],
    shown: list[Point],
    y: str,
    remark: str,
    *,
    is_scaling: bool,
    drawn_count: int,
) -> str:
    """Return the caption.

    ``shown`` are the points that have both axes, and ``drawn_count`` of those lie on a curve.
    """
    sentences = []
    if has_intervals(shown, y):
        sentences.append("Bands and bars are 95% intervals.")
    if is_scaling:
        sentences.append(
            "Both axes are logarithmic. An exponent k means that y grows like x^k, "
            "by least squares on the logarithms."
        )
    if any(point.line.adaptive for point in shown):
        sentences.append("Dotted lines are adaptive.")
    if drawn_count != len(shown):
        sentences.append("Rows under the other kind of limit alone are not shown.")
    if y == "seconds" and any(spans_years(point.line) for point in shown):
        sentences.append("One call of the plugin, in one match run.")
    elif y == "seconds":
        sentences.append("One call of the plugin; if adaptive, one trial.")
    if y in ("ratio", "difference") and any(point.line.optimum_is_bound for point in shown):
        sentences.append(BOUND_REMARK)
    if remark:
        sentences.append(remark)

    all_labels = {point.line.label for point in points}
    shown_labels = {point.line.label for point in shown}
    if absent := sorted(all_labels - shown_labels):
        sentences.append(f"Not shown, for want of a value: {', '.join(absent)}.")
    return " ".join(sentences)


def _heading(x: str, y: str, lines: list[FamilyRow]) -> str:
    heading = f"{axis_title(y, lines)} against {axis_title(x, lines)}"
    return heading[0].upper() + heading[1:]


def _file_stem(x: str, y: str) -> str:
    """Return a name such as ``ratio-queries``, which is safe for a file whatever the axes."""
    name = f"{y.replace('seconds', 'build-time')}-{x}"
    return re.sub(r"[^\w-]+", "_", name)[:_LONGEST_FILE_STEM]
