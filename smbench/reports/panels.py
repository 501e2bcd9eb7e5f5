"""Drawing one panel on one pair of axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from smbench.reports import words
from smbench.reports.axes import Point
from smbench.reports.published import PairedCurve
from smbench.reports.scales import make_logarithmic, make_times, show_exponents
from smbench.reports.styles import PUBLISHED
from smbench.study.runs.published import Published
from smbench.study.runs.rows import Row, Run
from smbench.study.runs.standings import Standing
from smbench.study.runs.summary import FamilyRow, sought

Styles = dict[str, dict[str, Any]]
Curve = tuple[str, list[Point]]
TITLES = {
    "pv": "p_v",
    "pe": "p_e",
    "degree": "maximum degree",
    "seconds": "build time",
    "limit": "limit found",
    "edge_cost": "edge cost",
    "vertex_cost": "vertex cost",
    "difference": "ratio less the baseline's",
}


def draw_curves(curves: Sequence[Curve], x: str, y: str, styles: Styles, axes: Axes) -> None:
    for label, points in curves:
        xs = [
            point.at(x) if isinstance(point.at(x), int | float) else str(point.at(x))
            for point in points
        ]
        if y in ("ratio", "difference"):
            low, high = np.array(
                [[getattr(point.line, f"{y}_{end}") for end in ("low", "high")] for point in points]
            ).T
            axes.fill_between(xs, low, high, color=styles[label]["color"], alpha=0.15, linewidth=0)
            axes.vlines(xs, low, high, color=styles[label]["color"], linewidth=1)
        ys = [max(point.at(y), 1e-6) if y == "seconds" else point.at(y) for point in points]
        axes.plot(xs, ys, label=label, **styles[label])
    axes.set(xlabel=TITLES.get(x, x), ylabel=TITLES.get(y, y))
    values = [point.at(x) for _, points in curves for point in points]
    if all(isinstance(value, int | float) for value in values):
        whole = x in ("queries", "degree") or all(isinstance(value, int) for value in values)
        axes.xaxis.set_major_locator(
            MaxNLocator(6, integer=whole, min_n_ticks=1, steps=[1, 2, 5, 10])
        )
    if y == "seconds":
        make_times(axes, "y")
    else:
        axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))


def draw_scaling(curves: Sequence[Curve], x: str, y: str, styles: Styles, axes: Axes) -> None:
    """How an effort grows: a power law is a straight line here."""
    draw_curves(curves, x, y, styles, axes)
    make_logarithmic(axes, "x")
    if y != "seconds":
        make_logarithmic(axes, "y")
    show_exponents(axes)


def draw_target(run: Run, lines: Sequence[FamilyRow], styles: Styles, axes: Axes) -> None:
    """For each algorithm an outline as long as the limit found, filled as far as its plans use that."""
    kind = sought(run)
    for place, line in enumerate(lines):
        colour, found = styles[line.label]["color"], line.limit_found or 0
        used = {"degree": line.degree_used, "queries": line.queries, "budget": line.cost}[kind]
        axes.barh(place, found, 0.3, facecolor="white", edgecolor=colour, hatch="////")
        axes.barh(place, used or 0, 0.3, color=colour, label=line.label)
        text = f"{words.shortened(line.label, 20)}: limit {words.limit(run, line)}, degree used {words.degree(line)}"
        style: Any = {"fontsize": min(7.5, 45 / len(lines)), "va": "bottom", "parse_math": False}
        axes.text(0.015, place - 0.19, text, transform=axes.get_yaxis_transform(), **style)
    axes.set(
        xlabel=f"{kind}: the limit, and what was used", yticks=[], ylim=(len(lines) - 0.6, -0.7)
    )
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=kind != "budget", steps=[1, 2, 5, 10]))


def draw_published(
    curves: Sequence[PairedCurve], published: Published, styles: Styles, axes: Axes
) -> None:
    for curve in curves:
        style = styles[curve.line.label]
        axes.plot(curve.at, curve.ours, label=curve.line.label, **style)
        axes.plot(curve.at, curve.theirs, **PUBLISHED | {"color": style["color"]})
    axes.set(xlabel=TITLES.get(published.x, published.x), ylabel=published.quantity)


def draw_ranking(entries: Sequence[Standing], x: str, styles: Styles, axes: Axes) -> None:
    for entry in entries:
        style: dict[str, Any] = styles[entry.label] | {"linestyle": "none", "markersize": 7}
        spent = max(getattr(entry, x) or 0, 1e-6)
        axes.vlines(spent, entry.ratio_low, entry.ratio_high, color=style["color"], linewidth=1)
        axes.plot(spent, entry.ratio, label=entry.label, **style)
    axes.set(xlabel=f"mean {TITLES.get(x, x)}", ylabel="mean ratio")
    if x == "seconds":
        make_times(axes, "x")


def draw_degrees(rivals: Sequence[Row], styles: Styles, axes: Axes) -> None:
    for row in rivals:
        counts = np.array(row.degree_counts)
        axes.plot(100 * counts / counts.sum(), label=row.label, **styles[row.label])
    axes.set(xlabel=f"tests at a vertex, under {words.budget(rivals[0])}", ylabel="vertices (%)")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def draw_heat_map(rows: Sequence[Row], lowest: float, axes: Axes) -> None:
    pvs, pes = (
        sorted({getattr(row, key) for row in rows}, key=lambda p: p or 0) for key in ("pv", "pe")
    )
    ratios = np.full((len(pvs), len(pes)), np.nan)
    for row in rows:
        ratios[pvs.index(row.pv), pes.index(row.pe)] = row.ratio
    mesh = axes.pcolormesh(
        ratios, cmap="viridis", vmin=lowest, vmax=1, edgecolors="white", linewidth=0.5
    )
    if len(pes) > 7 or len(pvs) > 12:
        axes.figure.colorbar(mesh, ax=axes)
    else:
        for y, x in np.argwhere(~np.isnan(ratios)):
            colour = "black" if ratios[y, x] > lowest + 0.6 * (1 - lowest) else "white"
            axes.text(
                x + 0.5, y + 0.5, f"{ratios[y, x]:.3f}", ha="center", va="center", color=colour
            )
    for axis, values, name in (axes.xaxis, pes, "p_e"), (axes.yaxis, pvs, "p_v"):
        every = slice(None, None, 1 + len(values) // 8)
        axis.set_ticks(
            (np.arange(len(values)) + 0.5)[every],
            ["own" if p is None else f"{p:g}" for p in values][every],
        )
        axis.set_label_text(name)
    axes.grid(visible=False)
