"""What each figure shows: a chart is a list of panels, and a panel draws itself on one pair of axes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from smbench.experiment.comparison import grouped, panel_of
from smbench.experiment.rows import Row, Run
from smbench.reports import words
from smbench.reports.styles import line_styles

Styles = dict[str, dict[str, Any]]
MOST_PANELS = 48


@dataclass(frozen=True)
class Panel:
    title: str
    subtitle: str
    draw: Callable[[Axes], None]


@dataclass(frozen=True)
class Chart:
    name: str
    heading: str
    caption: str
    panels: list[Panel]


def charts_of(run: Run) -> list[Chart]:
    rows = [row for row in run.rows if row.ratio is not None]
    styles, groups = line_styles(rows), list(grouped(rows, panel_of).values())

    def panels(draw: Callable[[list[Row], Styles, Axes], None]) -> list[Panel]:
        return [Panel(rows[0].graph, words.setting(rows[0]), partial(draw, rows, styles)) for rows in groups]

    bands = "Bands and bars are 95% intervals." + " Dotted lines are adaptive." * any(row.adaptive for row in rows)
    charts = [
        Chart(
            "ratio-queries", "Ratio against queries", f"Higher and further left is better. {bands}", panels(_by_queries)
        ),
        Chart("ratio-degree", "Ratio against degree", f"The most tests at any one vertex. {bands}", panels(_by_degree)),
        Chart(
            "heat-map", "Ratio by p_v and p_e", "Each sparsifier at the middle budget, on one scale.", _heat_maps(rows)
        ),
        Chart("build-time", "Build time", "One call of the plugin; if adaptive, one trial.", panels(_build_times)),
        Chart("degrees", "Degree distribution", "How the tests are spread, at the middle budget.", panels(_degrees)),
    ]
    return [_abridged(chart) for chart in charts if chart.panels]


def _abridged(chart: Chart) -> Chart:
    if len(chart.panels) <= MOST_PANELS:
        return chart
    caption = f"{chart.caption} The first {MOST_PANELS} of {len(chart.panels):,} panels; the tables have all rows."
    return Chart(chart.name, chart.heading, caption, chart.panels[:MOST_PANELS])


def _curves(rows: list[Row], x: Callable[[Row], float | None]) -> list[tuple[str, list[Row], list[float]]]:
    """A line joins the rows of one sparsifier that differ in one limit only."""
    both = any(row.degree_limit for row in rows) and len({row.query_limit for row in rows}) > 1
    lines = grouped(
        rows,
        lambda row: (
            row.label,
            row.degree_limit if both and row.query_limit and not row.target else 0,
            both and not row.query_limit,
        ),
    )
    ordered = [sorted(line, key=lambda row: (x(row), row.ratio)) for line in lines.values()]
    return [(line[0].label, line, [x(row) or 0 for row in line]) for line in ordered]


def _ratios(rows: list[Row], styles: Styles, axes: Axes, x: Callable[[Row], float | None]) -> None:
    for label, line, xs in _curves(rows, x):
        low, ratio, high = np.array([(row.ratio_low, row.ratio, row.ratio_high) for row in line]).T
        axes.fill_between(xs, low, high, color=styles[label]["color"], alpha=0.2, linewidth=0)
        axes.vlines(xs, low, high, color=styles[label]["color"], linewidth=1)
        axes.plot(xs, ratio, label=label, **styles[label])
    axes.set_ylabel("ratio")
    axes.set_ylim(top=min(axes.get_ylim()[1], 1 + 0.04 * (1 - axes.get_ylim()[0])))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def _by_queries(rows: list[Row], styles: Styles, axes: Axes) -> None:
    _ratios(rows, styles, axes, lambda row: row.queries)
    axes.set_xlabel("queries")


def _by_degree(rows: list[Row], styles: Styles, axes: Axes) -> None:
    _ratios(rows, styles, axes, lambda row: row.max_degree)
    axes.set_xlabel("maximum degree")


def _build_times(rows: list[Row], styles: Styles, axes: Axes) -> None:
    for label, line, xs in _curves(rows, lambda row: row.queries):
        axes.plot(xs, [max(row.seconds or 0, 1e-6) for row in line], label=label, **styles[label])
    axes.set(xlabel="queries", yscale="log")
    low, high = np.log10(axes.get_ylim())
    ticks = 10.0 ** np.arange(np.floor(low), np.ceil(high) + 1)
    axes.set_yticks(ticks, [words.duration(tick).replace(".0 ", " ") if tick < 60 else f"{tick:g} s" for tick in ticks])
    axes.minorticks_off()
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def _middle_budget(rows: list[Row]) -> list[Row]:
    budgets = list(grouped(rows, words.budget).values())
    return budgets[(len(budgets) - 1) // 2]


def _degrees(rows: list[Row], styles: Styles, axes: Axes) -> None:
    rivals = _middle_budget(rows)
    for row in rivals:
        counts = np.array(row.degree_counts)
        axes.plot(100 * counts / counts.sum(), label=row.label, **styles[row.label])
    axes.set(xlabel=f"tests at a vertex, under {words.budget(rivals[0])}", ylabel="vertices (%)")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))


def _heat_maps(rows: list[Row]) -> list[Panel]:
    maps = [
        cells
        for of_graph in grouped(rows, lambda row: row.graph).values()
        for cells in grouped(_middle_budget(of_graph), lambda row: row.label).values()
    ]
    if all(len(cells) == 1 for cells in maps):  # one setting makes no map
        return []
    lowest = min(0.99, *(row.ratio or 0 for cells in maps for row in cells))
    return [
        Panel(cells[0].graph, f"{cells[0].label}, {words.budget(cells[0])}", partial(_heat_map, cells, lowest))
        for cells in maps
    ]


def _heat_map(rows: list[Row], lowest: float, axes: Axes) -> None:
    pvs, pes = (sorted({getattr(row, key) for row in rows}, key=lambda p: p or 0) for key in ("pv", "pe"))
    ratios = np.full((len(pvs), len(pes)), np.nan)
    for row in rows:
        ratios[pvs.index(row.pv), pes.index(row.pe)] = row.ratio
    mesh = axes.pcolormesh(ratios, cmap="viridis", vmin=lowest, vmax=1, edgecolors="white", linewidth=0.5)
    if len(pes) > 7 or len(pvs) > 12:
        axes.figure.colorbar(mesh, ax=axes, label="ratio")
    else:
        for y, x in np.argwhere(~np.isnan(ratios)):
            colour = "black" if ratios[y, x] > lowest + 0.6 * (1 - lowest) else "white"
            axes.text(x + 0.5, y + 0.5, f"{ratios[y, x]:.3f}", ha="center", va="center", color=colour)
    for axis, values, name in (axes.xaxis, pes, "p_e"), (axes.yaxis, pvs, "p_v"):
        every = slice(None, None, 1 + len(values) // 8)
        axis.set_ticks((np.arange(len(values)) + 0.5)[every], ["own" if p is None else f"{p:g}" for p in values][every])
        axis.set_label_text(name)
    axes.grid(visible=False)
