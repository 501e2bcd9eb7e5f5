"""Drawing one panel of a chart on one of matplotlib's `Axes`.

`curves.py` and `special_charts.py` fill in all the arguments of these functions but the last, and
`figures.py` calls them with the axes. Titles, the legend and the scales that panels share are left
to `figures.py`. ``x`` and ``y`` are names such as ``queries``, which `axes.py` explains, and
``styles`` has the colour, marker and dashes for each label. A variable called ``line`` is a row of
the run's summary.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator

from smbench.model.arrays import Floats
from smbench.reports import words
from smbench.reports.axes import Point, axis_title
from smbench.reports.formatting import shortened
from smbench.reports.published import PairedCurve
from smbench.reports.scales import make_logarithmic, make_time_axis, show_exponents
from smbench.reports.styles import PUBLISHED, Styles
from smbench.study.runs.published import Published
from smbench.study.runs.rows import Row, Run, per_run, spans_years
from smbench.study.runs.standings import Standing
from smbench.study.runs.summary import FamilyRow, sought

BAND_OPACITY = 0.15

# Ticks cut an axis into at most this many intervals, at multiples of these round numbers.
_MOST_X_INTERVALS = 6
_MOST_Y_INTERVALS = 7
_ROUND_STEPS = (1, 2, 5, 10)
# Times are drawn on a logarithmic axis, which has no place for 0.
_LEAST_SECONDS = 1e-6
_RANKING_MARKER_POINTS = 7

# In a target's panel each bar has a text above it. The unit is the distance from bar to bar.
_BAR_THICKNESS = 0.3
_TEXT_RISE = 0.19  # above the middle of its bar
_TEXT_INDENT = 0.015  # as a share of the panel's width
_ROOM_ABOVE_BARS = 0.7  # from the middle of the first bar
_ROOM_BELOW_BARS = 0.4  # from the middle of the last
_LARGEST_TEXT_POINTS = 7.5
_POINTS_FOR_ALL_TEXTS = 45  # the font shrinks so that the texts are no higher than this together
_LONGEST_BAR_LABEL = 20

# A heat map of up to this size has the ratios written in its cells. A larger one has a colour bar.
_MOST_WRITTEN_COLUMNS = 7
_MOST_WRITTEN_ROWS = 12
# Above this share of the colour scale, a cell is light enough for black text.
_LIGHT_SHARE_OF_SCALE = 0.6
_MOST_CHANCE_TICKS = 8


class Curve(NamedTuple):
    """The points that one line of a figure joins, from left to right."""

    label: str
    """Its entry in the legend, and its key in the styles."""
    points: list[Point]


def has_intervals(points: Sequence[Point], axis: str) -> bool:
    """Return whether the points' lines have the fields ``<axis>_low`` and ``<axis>_high``."""
    if axis in ("transplants", "transplants_difference"):
        # In another study, a metric may have such a name.
        return all(spans_years(point.line) for point in points)
    return axis in ("ratio", "difference")


def draw_curves(curves: Sequence[Curve], x: str, y: str, styles: Styles, axes: Axes) -> None:
    """Draw each curve as a line with markers, and with its intervals if ``y`` has any."""
    for label, points in curves:
        style = styles[label]
        xs = [_number_or_text(point.at(x)) for point in points]
        if has_intervals(points, y):
            lows = np.array([getattr(point.line, f"{y}_low") for point in points], float)
            highs = np.array([getattr(point.line, f"{y}_high") for point in points], float)
            axes.fill_between(
                xs, lows, highs, color=style["color"], alpha=BAND_OPACITY, linewidth=0
            )
            axes.vlines(xs, lows, highs, color=style["color"], linewidth=1)
        ys = [point.at(y) for point in points]
        if y == "seconds":
            ys = [max(seconds, _LEAST_SECONDS) for seconds in ys]
        axes.plot(xs, ys, label=label, **style)

    lines = [point.line for curve in curves for point in curve.points]
    axes.set(xlabel=axis_title(x, lines), ylabel=axis_title(y, lines))
    _set_x_ticks(curves, x, axes)
    if y == "seconds":
        make_time_axis(axes, "y")
    else:
        axes.yaxis.set_major_locator(MaxNLocator(_MOST_Y_INTERVALS, steps=_ROUND_STEPS))


def _number_or_text(value: Any) -> Any:
    """Return a value in a form that matplotlib can place: it gives each text a tick of its own."""
    return value if isinstance(value, int | float) else str(value)


def _set_x_ticks(curves: Sequence[Curve], x: str, axes: Axes) -> None:
    """Put the ticks of a numeric x axis at round numbers, and at whole ones if it counts things.

    Time gets a logarithmic axis, as algorithms differ in it by powers of ten.
    """
    if x == "seconds":
        make_time_axis(axes, "x")
        return
    values = [point.at(x) for curve in curves for point in curve.points]
    if not all(isinstance(value, int | float) for value in values):
        return
    is_count = x in ("queries", "degree") or all(isinstance(value, int) for value in values)
    ticks = MaxNLocator(_MOST_X_INTERVALS, integer=is_count, min_n_ticks=1, steps=_ROUND_STEPS)
    axes.xaxis.set_major_locator(ticks)


def draw_scaling(curves: Sequence[Curve], x: str, y: str, styles: Styles, axes: Axes) -> None:
    """Draw curves on logarithmic axes, where a power law is a straight line, with its exponent."""
    draw_curves(curves, x, y, styles, axes)
    make_logarithmic(axes, "x")
    if y != "seconds":  # an axis of time is logarithmic already
        make_logarithmic(axes, "y")
    show_exponents(axes)


def draw_target(run: Run, lines: Sequence[FamilyRow], styles: Styles, axes: Axes) -> None:
    """Draw a bar for each line, whose length is the limit at which it reached the target.

    The bar is solid up to what the plans really used, and hatched beyond that.
    """
    kind = sought(run)  # the kind of limit that was searched for
    font_size = min(_LARGEST_TEXT_POINTS, _POINTS_FOR_ALL_TEXTS / len(lines))
    for place, line in enumerate(lines):
        colour = styles[line.label]["color"]
        limit = line.limit_found or 0
        used_by_kind = {
            "degree": line.degree_used,
            "queries": per_run(line, "queries"),
            "budget": per_run(line, "cost"),
        }
        used = used_by_kind[kind] or 0
        axes.barh(place, limit, _BAR_THICKNESS, facecolor="white", edgecolor=colour, hatch="////")
        axes.barh(place, used, _BAR_THICKNESS, color=colour, label=line.label)

        name = shortened(line.label, _LONGEST_BAR_LABEL)
        axes.text(
            _TEXT_INDENT,
            place - _TEXT_RISE,
            f"{name}: limit {words.found_limit(run, line)}, degree used {words.degree(line)}",
            # This takes x as a share of the panel's width, and y in the units of the data.
            transform=axes.get_yaxis_transform(),
            fontsize=font_size,
            va="bottom",
            parse_math=False,
        )

    # The y axis points down, so that the first line is at the top.
    bottom = len(lines) - (1 - _ROOM_BELOW_BARS)
    top = -_ROOM_ABOVE_BARS
    axes.set(xlabel=f"{kind}: the limit, and what was used", yticks=[], ylim=(bottom, top))
    ticks = MaxNLocator(_MOST_X_INTERVALS, integer=kind != "budget", steps=_ROUND_STEPS)
    axes.xaxis.set_major_locator(ticks)


def draw_published(
    curves: Sequence[PairedCurve], published: Published, styles: Styles, axes: Axes
) -> None:
    """Draw our values as lines, and the paper's as circles of the same colours."""
    for curve in curves:
        our_style = styles[curve.line.label]
        their_style = PUBLISHED | {"color": our_style["color"]}
        axes.plot(curve.xs, curve.ours, label=curve.line.label, **our_style)
        axes.plot(curve.xs, curve.theirs, **their_style)
    axes.set(xlabel=axis_title(published.x), ylabel=published.quantity)


def draw_ranking(entries: Sequence[Standing], x: str, styles: Styles, axes: Axes) -> None:
    """Draw each algorithm's mean ratio with its interval. ``x`` names a field of the entries."""
    marker_only: dict[str, Any] = {"linestyle": "none", "markersize": _RANKING_MARKER_POINTS}
    for entry in entries:
        style = styles[entry.label] | marker_only
        # The floor is for times. On an axis of queries or of cost, it is too small to see.
        spent = max(getattr(entry, x) or 0, _LEAST_SECONDS)
        axes.vlines(spent, entry.ratio_low, entry.ratio_high, color=style["color"], linewidth=1)
        axes.plot(spent, entry.ratio, label=entry.label, **style)
    lines = [entry.worst_at for entry in entries]
    is_bound = any(entry.optimum_is_bound for entry in entries)
    y_title = "mean ratio, at least" if is_bound else "mean ratio"
    axes.set(xlabel=f"mean {axis_title(x, lines)}", ylabel=y_title)
    if x == "seconds":
        make_time_axis(axes, "x")


def draw_degrees(rivals: Sequence[Row], styles: Styles, axes: Axes) -> None:
    """Draw, for each algorithm's row, the share of vertices with 0, 1, 2... tests."""
    for row in rivals:
        counts = np.array(row.degree_counts)
        percentages = 100 * counts / counts.sum()
        axes.plot(percentages, label=row.label, **styles[row.label])
    limits = words.limits_or_target(rivals[0])
    counted = "peak tests at a vertex" if spans_years(rivals[0]) else "tests at a vertex"
    axes.set(xlabel=f"{counted}, under {limits}", ylabel="vertices (%)")
    axes.xaxis.set_major_locator(MaxNLocator(_MOST_X_INTERVALS, integer=True, min_n_ticks=1))


def draw_heat_map(rows: Sequence[Row], lowest: float, axes: Axes) -> None:
    """Draw the rows' ratios in a grid of p_e across and p_v up, coloured from ``lowest`` to 1."""
    # A chance of None means that the graph has its own, individual ones. It comes first.
    pvs = sorted({row.pv for row in rows}, key=lambda chance: chance or 0)
    pes = sorted({row.pe for row in rows}, key=lambda chance: chance or 0)
    ratios = np.full((len(pvs), len(pes)), np.nan)
    for row in rows:
        ratios[pvs.index(row.pv), pes.index(row.pe)] = row.ratio

    mesh = axes.pcolormesh(
        ratios, cmap="viridis", vmin=lowest, vmax=1, edgecolors="white", linewidth=0.5
    )
    if len(pes) > _MOST_WRITTEN_COLUMNS or len(pvs) > _MOST_WRITTEN_ROWS:
        axes.figure.colorbar(mesh, ax=axes)
    else:
        _write_ratios(ratios, lowest, axes)
    _label_chances(axes.xaxis, pes, "p_e")
    _label_chances(axes.yaxis, pvs, "p_v")
    axes.grid(visible=False)


def _write_ratios(ratios: Floats, lowest: float, axes: Axes) -> None:
    """Write each ratio of a heat map in the middle of its cell."""
    light_above = lowest + _LIGHT_SHARE_OF_SCALE * (1 - lowest)
    for row, column in np.argwhere(~np.isnan(ratios)):
        ratio = ratios[row, column]
        colour = "black" if ratio > light_above else "white"
        axes.text(column + 0.5, row + 0.5, f"{ratio:.3f}", ha="center", va="center", color=colour)


def _label_chances(axis: Axis, chances: list[float | None], title: str) -> None:
    """Put a tick at the middle of each cell of a heat map, or at every few if they are many."""
    stride = 1 + len(chances) // _MOST_CHANCE_TICKS
    middles = np.arange(len(chances)) + 0.5
    labels = ["own" if chance is None else f"{chance:g}" for chance in chances]
    axis.set_ticks(middles[::stride], labels[::stride])
    axis.set_label_text(title)
