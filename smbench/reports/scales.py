"""The scales of a figure's axes: logarithmic ones with their fitted exponents, and those that panels share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from smbench.reports import words
from smbench.study.runs.rows import grouped

_MARGIN = 0.05  # of an axis, which leaves room for a marker
_TICKS = {10: (1, 1.5, 2, 3, 4, 6), 300: (1, 2, 5), np.inf: (1,)}  # by the ratio of an axis's ends
_GROWING_WITH_SIZE = ("queries", "cost", "budget", "limit found")


class _LogTicks(LogLocator):
    """Powers of ten, and the shorter the range, the more round numbers between them."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        subs = next(subs for widest, subs in _TICKS.items() if vmax <= widest * vmin)
        return LogLocator(subs=subs, numticks=8).tick_values(vmin, vmax)


def make_logarithmic(axes: Axes, name: str) -> None:
    """``name`` is "x" or "y"."""
    axes.set(**{f"{name}scale": "log"})
    axis = getattr(axes, f"{name}axis")
    axis.set(major_locator=_LogTicks(), minor_locator=NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda tick, _: words.amount(tick)))


def make_times(axes: Axes, name: str) -> None:
    """A logarithmic axis of seconds, over whole powers of ten."""
    axes.set(**{f"{name}scale": "log"})
    axis = getattr(axes, f"{name}axis")
    axis.set_major_formatter(
        FuncFormatter(lambda tick, _: words.duration(tick).replace(".0 ", " "))
    )
    axis.set_minor_locator(NullLocator())
    _widen_to_decades(axis)


def _widen_to_decades(axis: Any) -> None:
    low, high = np.log10(axis.get_data_interval())
    start, end = np.floor(low), np.floor(high) + 1
    margin = _MARGIN * (end - start)
    axis.axes.set(
        **{
            f"{axis.axis_name}lim": 10
            ** np.array([min(start, low - margin), max(end, high + margin)])
        }
    )


def show_exponents(axes: Axes) -> None:
    """For each line, the k of the power law y = c x^k that fits its logarithms best, by least squares."""
    lines = [line for line in axes.get_lines() if len(np.unique(line.get_xdata())) > 1]
    slopes = [
        np.polyfit(np.log(line.get_xdata()), np.log(line.get_ydata()), 1)[0] for line in lines
    ]
    if lines:
        texts = [f"{round(slope, 2) + 0:.2f}" for slope in slopes]  # adding 0 turns -0 into 0
        style: Any = {
            "fontsize": 7,
            "title_fontsize": 7,
            "ncols": 1 + len(lines) // 4,
            "edgecolor": "none",
        }
        axes.add_artist(
            Legend(axes, lines, texts, title="fitted exponent", labelspacing=0.2, **style)
        )


def share_scales(panels: Sequence[Axes], families: Sequence[str]) -> None:
    """Put panels on one scale. Only those of one family share an axis of queries, lest a small graph be a dot."""
    for name in "x", "y":
        axes = [getattr(panel, f"{name}axis") for panel in panels]
        is_apart = axes[0].get_label_text().startswith(_GROWING_WITH_SIZE)
        for own in grouped(
            zip(axes, families, strict=True),
            lambda pair: is_apart and pair[1],  # noqa: B023
        ).values():
            _share([axis for axis, _ in own])


def _share(axes: Sequence[Any]) -> None:
    """The data are shared, and not the limits, so that the margins are in proportion to the whole."""
    views, data = (
        np.array([a.get_view_interval() for a in axes]),
        np.array([a.get_data_interval() for a in axes]),
    )
    is_linear_x = axes[0].axis_name == "x" and axes[0].get_scale() == "linear"
    if is_linear_x and np.ptp(views) >= 8 * np.ptp(views, axis=1).min():
        return  # the ranges are of different orders of size
    for axis in axes:
        axis.set_data_interval(data.min(), data.max())
        axis.axes.autoscale_view()
        if axis.get_label_text().endswith("build time") and axis.get_scale() == "log":
            _widen_to_decades(axis)
        if axis.axis_name == "y" and axis.get_label_text() == "ratio":
            low, high = axis.get_view_interval()
            axis.axes.set_ylim(low, min(high, 1 + _MARGIN * (1 - low)))
