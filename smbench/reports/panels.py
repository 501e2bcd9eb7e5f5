"""Drawing one panel on one pair of axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from smbench.reports import words
from smbench.reports.axes import Point
from smbench.reports.published import PairedCurve
from smbench.reports.styles import PUBLISHED
from smbench.study.runs.published import Published
from smbench.study.runs.rows import Row
from smbench.study.runs.standings import Standing

Styles = dict[str, dict[str, Any]]
Curve = tuple[str, list[Point]]
TITLES = {
    "pv": "p_v",
    "pe": "p_e",
    "degree": "maximum degree",
    "seconds": "build time",
    "difference": "ratio less the baseline's",
}


def draw_curves(curves: Sequence[Curve], x: str, y: str, styles: Styles, axes: Axes) -> None:
    for label, points in curves:
        xs = [point.at(x) if isinstance(point.at(x), int | float) else str(point.at(x)) for point in points]
        if y in ("ratio", "difference"):
            low, high = np.array([[getattr(point.line, f"{y}_{end}") for end in ("low", "high")] for point in points]).T
            axes.fill_between(xs, low, high, color=styles[label]["color"], alpha=0.15, linewidth=0)
            axes.vlines(xs, low, high, color=styles[label]["color"], linewidth=1)
        ys = [max(point.at(y), 1e-6) if y == "seconds" else point.at(y) for point in points]
        axes.plot(xs, ys, label=label, **styles[label])
    axes.set(xlabel=TITLES.get(x, x), ylabel=TITLES.get(y, y))
    values = [point.at(x) for _, points in curves for point in points]
    if all(isinstance(value, int | float) for value in values):
        whole = x == "queries" or all(isinstance(value, int) for value in values)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=whole, min_n_ticks=1, steps=[1, 2, 5, 10]))
    if y == "seconds":
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda tick, _: words.duration(tick).replace(".0 ", " ")))
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))


def draw_published(curves: Sequence[PairedCurve], published: Published, styles: Styles, axes: Axes) -> None:
    for curve in curves:
        style = styles[curve.line.label]
        axes.plot(curve.at, curve.ours, label=curve.line.label, **style)
        axes.plot(curve.at, curve.theirs, **PUBLISHED | {"color": style["color"]})
    axes.set(xlabel=TITLES.get(published.x, published.x), ylabel=published.quantity)


def draw_ranking(entries: Sequence[Standing], styles: Styles, axes: Axes) -> None:
    for entry in entries:
        style: dict[str, Any] = styles[entry.label] | {"linestyle": "none", "markersize": 7}
        axes.vlines(max(entry.seconds, 1e-6), entry.ratio_low, entry.ratio_high, color=style["color"], linewidth=1)
        axes.plot(max(entry.seconds, 1e-6), entry.ratio, label=entry.label, **style)
    axes.set(xlabel="mean build time", ylabel="mean ratio", xscale="log")
    times = np.log10([max(entry.seconds, 1e-6) for entry in entries])
    axes.set_xlim(10 ** np.floor(times.min() - 0.1), 10 ** np.ceil(times.max() + 0.1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda tick, _: words.duration(tick).replace(".0 ", " ")))
    axes.xaxis.set_minor_locator(NullLocator())


def draw_degrees(rivals: Sequence[Row], styles: Styles, axes: Axes) -> None:
    for row in rivals:
        counts = np.array(row.degree_counts)
        axes.plot(100 * counts / counts.sum(), label=row.label, **styles[row.label])
    axes.set(xlabel=f"tests at a vertex, under {words.budget(rivals[0])}", ylabel="vertices (%)")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def draw_heat_map(rows: Sequence[Row], lowest: float, axes: Axes) -> None:
    pvs, pes = (sorted({getattr(row, key) for row in rows}, key=lambda p: p or 0) for key in ("pv", "pe"))
    ratios = np.full((len(pvs), len(pes)), np.nan)
    for row in rows:
        ratios[pvs.index(row.pv), pes.index(row.pe)] = row.ratio
    mesh = axes.pcolormesh(ratios, cmap="viridis", vmin=lowest, vmax=1, edgecolors="white", linewidth=0.5)
    if len(pes) > 7 or len(pvs) > 12:
        axes.figure.colorbar(mesh, ax=axes)
    else:
        for y, x in np.argwhere(~np.isnan(ratios)):
            colour = "black" if ratios[y, x] > lowest + 0.6 * (1 - lowest) else "white"
            axes.text(x + 0.5, y + 0.5, f"{ratios[y, x]:.3f}", ha="center", va="center", color=colour)
    for axis, values, name in (axes.xaxis, pes, "p_e"), (axes.yaxis, pvs, "p_v"):
        every = slice(None, None, 1 + len(values) // 8)
        axis.set_ticks((np.arange(len(values)) + 0.5)[every], ["own" if p is None else f"{p:g}" for p in values][every])
        axis.set_label_text(name)
    axes.grid(visible=False)
