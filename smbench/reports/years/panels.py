"""Drawing the panels of a study over years, each on one of matplotlib's `Axes`.

`years/charts.py` fills in all the arguments but the last. A *line* is a row of the run's summary,
and ``styles`` has the colour, marker and dashes for each algorithm's label.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from smbench.reports.axes import Point
from smbench.reports.formatting import shortened
from smbench.reports.panels import BAND_OPACITY, Curve, draw_curves
from smbench.reports.scales import make_logarithmic
from smbench.reports.styles import HINDSIGHT, NO_LIMIT, Styles
from smbench.reports.sweeps import is_unlimited
from smbench.reports.years.groups import Breakdown
from smbench.study.runs.summary import FamilyRow

_MOST_MARKERS = 12  # on a curve over time
_MOST_RUN_TICKS = 7
# The algorithms of one group stand side by side, in this share of the distance between groups.
_GROUP_WIDTH = 0.6
_GROUP_FONT_POINTS = 7
# The names of the groups are slanted if together they have more characters than fit under a panel.
_CHARACTERS_UNDER_PANEL = 46
_SLANT_DEGREES = 28
_LONGEST_GROUP_NAME = 14


def draw_over_time(
    lines: Sequence[FamilyRow], series: str, title: str, styles: Styles, axes: Axes
) -> None:
    """Draw each line's ``series`` over the match runs, in a band of its 95% interval."""
    for line in lines:
        over_time = line.over_time or {}
        style = styles[line.label]
        values = np.array(over_time[series])
        margins = np.array(over_time[f"{series}_margin"], float)  # an unknown one becomes NaN
        numbers = np.arange(len(values))
        lows = np.maximum(0, values - margins)
        highs = values + margins
        axes.fill_between(
            numbers, lows, highs, color=style["color"], alpha=BAND_OPACITY, linewidth=0
        )
        stride = 1 + (len(values) - 1) // _MOST_MARKERS
        axes.plot(numbers, values, label=line.label, markevery=stride, **style)
    axes.set(xlabel="match run", ylabel=title)
    axes.xaxis.set_major_locator(MaxNLocator(_MOST_RUN_TICKS, integer=True))
    _include_zero(axes)


def draw_transplants(
    curves: Sequence[Curve], x: str, y: str, styles: Styles, axes: Axes, *, logarithmic: bool
) -> None:
    """Draw curves of transplants under those of hindsight, and ring the points without a limit.

    ``logarithmic`` is for the x axis.
    """
    draw_curves(curves, x, y, styles, axes)
    points = [point for curve in curves for point in curve.points]
    for point in points:
        if is_unlimited(point.line):
            axes.plot([_place_of(point, x)], [point.at(y)], **NO_LIMIT)
    _draw_hindsight(points, x, axes)
    _include_zero(axes)
    if logarithmic:
        make_logarithmic(axes, "x")


def _place_of(point: Point, x: str) -> Any:
    value = point.at(x)
    return value if isinstance(value, int | float) else str(value)


def _draw_hindsight(points: Sequence[Point], x: str, axes: Axes) -> None:
    """Draw hindsight's transplants, as a line across the panel unless they change along x."""
    by_place = {}
    for point in points:
        if point.line.optimum_transplants is not None:
            by_place[_place_of(point, x)] = point.line.optimum_transplants
    heights = set(by_place.values())
    if len(heights) == 1:
        axes.axhline(heights.pop(), **HINDSIGHT)
    elif heights:
        places = sorted(by_place)
        axes.plot(places, [by_place[place] for place in places], **HINDSIGHT)


def draw_groups(
    breakdown: Breakdown, key: str, scale: float, title: str, styles: Styles, axes: Axes
) -> None:
    """Draw the figure ``key`` of each group, times ``scale``, as a marker with its interval."""
    lines = breakdown.lines
    for number, line in enumerate(lines):
        style = styles[line.label]
        entries = [by_label.get(line.label, {}) for by_label in breakdown.entries.values()]
        # What is missing becomes NaN, and is not drawn.
        values = scale * np.array([entry.get(key) for entry in entries], float)
        margins = scale * np.array([entry.get(f"{key}_margin") for entry in entries], float)
        lows = np.maximum(0, values - margins)
        highs = values + margins
        if key == "matched":
            highs = np.minimum(scale, highs)  # as no share is above 1

        offset = _GROUP_WIDTH * ((number + 0.5) / len(lines) - 0.5)
        places = np.arange(len(entries)) + offset
        axes.vlines(places, lows, highs, color=style["color"], linewidth=1)
        axes.plot(places, values, label=line.label, **style)

    _label_groups(list(breakdown.entries), axes)
    axes.set_ylabel(title)
    _include_zero(axes)


def _label_groups(names: list[str], axes: Axes) -> None:
    labels = [shortened(name, _LONGEST_GROUP_NAME) for name in names]
    text: dict[str, Any] = {"fontsize": _GROUP_FONT_POINTS, "parse_math": False}
    if len(labels) * max(map(len, labels)) > _CHARACTERS_UNDER_PANEL:
        text |= {"rotation": _SLANT_DEGREES, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(labels)), labels, **text)
    axes.set_xlim(-0.5, len(labels) - 0.5)
    axes.grid(visible=False, axis="x")


def _include_zero(axes: Axes) -> None:
    """Make the y axis reach down to 0, so that the heights of counts can be compared."""
    axes.update_datalim([(1, 0)], updatex=False)
    axes.autoscale_view()
