"""The scales of a figure's axes: logarithmic ones, and those that several panels share.

`panels.py` makes an axis logarithmic, and `figures.py` then puts all panels of a chart on one
scale. As in matplotlib, *axes* are one panel, and an *axis* is its x or its y. ``name`` is "x" or
"y".

What an axis shows is read from its label, so the labels here must match `axis_title` in `axes.py`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from smbench.reports.formatting import amount
from smbench.study.runs.rows import grouped

# The share of an axis that stays free beyond the data, so that its end cuts no marker.
_MARGIN = 0.05
# The multiples of each power of ten that get a tick. A *span* is an axis's upper end divided by its
# lower end, and the first key that is no smaller applies. So 1 to 200 gets 1, 2, 5, 10, 20, ...
_TICKS_BY_SPAN = {10: (1, 1.5, 2, 3, 4, 6), 300: (1, 2, 5), np.inf: (1,)}
_MOST_LOG_TICKS = 8
# The same for an axis of time, which has room for fewer, as each label has a unit.
_TIME_TICKS_BY_SPAN = {20: (1, 2, 5), 200: (1, 3), np.inf: (1,)}
_MOST_TIME_TICKS = 6
_SECONDS_BY_UNIT = {"s": 1, "ms": 1e-3, "µs": 1e-6}
_LEAST_SHARE_OF_UNIT = 0.99  # not 1, as a tick at a whole unit may come out just below it
# An axis whose label ends with one of these shows seconds.
_TIMES = ("build time", "time of a call")
# An axis whose label starts with one of these shows something that grows with a graph's size.
_GROWING_WITH_SIZE = (
    "queries",
    "cost",
    "budget",
    "limit found",
    "tests a run",
    "tests so far",
    "transplants",
    "vertices matched",
    "vertices waiting",
    "patients waiting",
)
# Panels share no linear x axis if that would be this many times as wide as the narrowest one.
_MOST_WIDENING = 8
_EXPONENT_FONT_POINTS = 7
# The legend of exponents gains a column each time that it has this many more lines.
_EXPONENTS_PER_COLUMN = 4


class _LogTicks(LogLocator):
    """Ticks at powers of ten. The shorter the range, the more round numbers lie between them."""

    def __init__(self, by_span: Mapping[float, Sequence[float]], most_ticks: int) -> None:
        super().__init__()
        self._by_span = by_span
        self._most_ticks = most_ticks

    def tick_values(self, vmin: float, vmax: float) -> Any:
        multiples = next(ticks for span, ticks in self._by_span.items() if vmax <= span * vmin)
        return LogLocator(subs=multiples, numticks=self._most_ticks).tick_values(vmin, vmax)


def make_logarithmic(axes: Axes, name: str) -> None:
    """Make a panel's x or y axis logarithmic, with plain numbers at its ticks."""
    axes.set(**{f"{name}scale": "log"})
    axis = getattr(axes, f"{name}axis")
    axis.set(major_locator=_LogTicks(_TICKS_BY_SPAN, _MOST_LOG_TICKS), minor_locator=NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda tick, _: amount(tick)))


def make_time_axis(axes: Axes, name: str) -> None:
    """Make a panel's x or y axis a logarithmic one of seconds, over whole powers of ten."""
    axes.set(**{f"{name}scale": "log"})
    axis = getattr(axes, f"{name}axis")
    axis.set_major_formatter(FuncFormatter(_time_label))
    axis.set_major_locator(_LogTicks(_TIME_TICKS_BY_SPAN, _MOST_TIME_TICKS))
    axis.set_minor_locator(NullLocator())
    _widen_to_powers_of_ten(axis)


def _time_label(seconds: float, _position: int) -> str:
    """Return a tick's label, such as ``20 ms``. Minutes would not be round, so none are used."""
    for unit, unit_seconds in _SECONDS_BY_UNIT.items():
        if seconds >= _LEAST_SHARE_OF_UNIT * unit_seconds:
            return f"{seconds / unit_seconds:,.0f} {unit}"
    return ""


def _shows_time(axis: Any) -> bool:
    return bool(axis.get_label_text().endswith(_TIMES))


def _widen_to_powers_of_ten(axis: Any) -> None:
    """End a logarithmic axis at powers of ten, or just beyond if the data come close to those."""
    low, high = np.log10(axis.get_data_interval())
    power_below = np.floor(low)
    power_above = np.floor(high) + 1
    margin = _MARGIN * (power_above - power_below)
    exponents = np.array([min(power_below, low - margin), max(power_above, high + margin)])
    axis.axes.set(**{f"{axis.axis_name}lim": 10**exponents})


def show_exponents(axes: Axes) -> None:
    """Add a legend to a panel, with the exponent of the power law that fits each line best."""
    lines = [line for line in axes.get_lines() if len(np.unique(line.get_xdata())) > 1]
    if not lines:
        return
    # Adding 0 turns -0.0 into 0.0, so that no label reads -0.00.
    labels = [f"{round(_fitted_exponent(line), 2) + 0:.2f}" for line in lines]
    legend = Legend(
        axes,
        lines,
        labels,
        title="fitted exponent",
        labelspacing=0.2,
        fontsize=_EXPONENT_FONT_POINTS,
        title_fontsize=_EXPONENT_FONT_POINTS,
        ncols=1 + len(lines) // _EXPONENTS_PER_COLUMN,
        edgecolor="none",
    )
    axes.add_artist(legend)


def _fitted_exponent(line: Line2D) -> Any:
    """Return the k of y = c x^k, by least squares on the logarithms of a line's points."""
    slope, _ = np.polyfit(np.log(line.get_xdata()), np.log(line.get_ydata()), 1)
    return slope


def share_scales(panels: Sequence[Axes], families: Sequence[str], names: str = "xy") -> None:
    """Put panels on one scale along the axes ``names``. ``families`` has each panel's family.

    An axis of something that grows with the graph, such as the queries, is shared only within a
    family. Otherwise a small graph's curves would shrink to a dot.
    """
    for name in names:
        each_axis = [getattr(panel, f"{name}axis") for panel in panels]
        grows_with_size = each_axis[0].get_label_text().startswith(_GROWING_WITH_SIZE)
        with_families = list(zip(each_axis, families, strict=True))
        if grows_with_size:
            for same_family in grouped(with_families, lambda pair: pair[1]).values():
                _share_scale([axis for axis, _ in same_family])
        else:
            _share_scale(each_axis)


def _share_scale(each_axis: Sequence[Any]) -> None:
    """Give the same range to some x axes, or to some y axes.

    Each axis is told the range of all their data, and matplotlib works out its ends from that. So
    the margins beyond the data are in proportion to the whole range.
    """
    first = each_axis[0]
    views = np.array([axis.get_view_interval() for axis in each_axis])
    data_ranges = np.array([axis.get_data_interval() for axis in each_axis])
    if first.axis_name == "x" and first.get_scale() == "linear":
        shared_width = np.ptp(views)
        narrowest = np.ptp(views, axis=1).min()
        if shared_width >= _MOST_WIDENING * narrowest:
            return

    for axis in each_axis:
        axis.set_data_interval(data_ranges.min(), data_ranges.max())
        axis.axes.autoscale_view()
        label = axis.get_label_text()
        if _shows_time(axis) and axis.get_scale() == "log":
            _widen_to_powers_of_ten(axis)
        if axis.axis_name == "y" and label in ("ratio", "ratio to hindsight", "ratio, at least"):
            # No ratio is above 1, so only a margin is shown there.
            low, high = axis.get_view_interval()
            axis.axes.set_ylim(low, min(high, 1 + _MARGIN * (1 - low)))
