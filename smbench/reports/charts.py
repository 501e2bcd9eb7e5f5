"""What each figure shows: a chart is a list of panels, and a panel draws itself on one pair of axes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from smbench.reports import words
from smbench.reports.styles import line_styles
from smbench.runs.rows import Row, Run, grouped, panel_of

Styles = dict[str, dict[str, Any]]
MOST_PANELS = 48
_BANDS = "Bands and bars are 95% intervals."
CHARTS = {
    "ratio-queries": ("Ratio against queries", f"Higher and further left is better. {_BANDS}"),
    "ratio-degree": ("Ratio against degree", f"The most tests at any one vertex. {_BANDS}"),
    "heat-map": ("Ratio by p_v and p_e", "Each sparsifier at the middle budget, on one scale."),
    "build-time": ("Build time", "One call of the plugin; if adaptive, one trial."),
    "degrees": ("Degree distribution", "How the tests are spread, at the middle budget."),
}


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
    on_lines = _without_sizes(rows)

    def panels(draw: Callable[[list[Row], Styles, Axes], None], shown: list[Row] = on_lines) -> list[Panel]:
        styles, groups = line_styles(shown), grouped(shown, panel_of).values()
        return [Panel(rows[0].graph, words.setting(rows[0]), partial(draw, rows, styles)) for rows in groups]

    dotted = " Dotted lines are adaptive." * any(row.adaptive for row in rows)
    drawn = panels(_by_queries), panels(_by_degree), _heat_maps(rows), panels(_build_times), panels(_degrees, rows)
    charts = [
        Chart(name, heading, caption + dotted * caption.endswith(_BANDS), shown)
        for (name, (heading, caption)), shown in zip(CHARTS.items(), drawn, strict=True)
    ]
    return [_abridged(chart) for chart in charts if chart.panels]


def _without_sizes(rows: list[Row]) -> list[Row]:
    """Without limits, a parameter such as ``rounds=2,5,10`` is the budget, and its rows make one line."""
    unlimited = [row for row in rows if not (row.degree_limit or row.query_limit)]
    swept = {}
    for name, kin in grouped(unlimited, lambda row: row.sparsifier).items():
        numeric = {key for row in kin for key, value in row.params.items() if type(value) in (int, float)}
        varied = [key for key in numeric if len({row.params.get(key) for row in kin}) > 1]
        swept[name] = varied[0] if len(varied) == 1 else None
    return [
        row
        if row.degree_limit or row.query_limit
        else replace(row, params={key: value for key, value in row.params.items() if key != swept[row.sparsifier]})
        for row in rows
    ]


def _abridged(chart: Chart) -> Chart:
    if len(chart.panels) <= MOST_PANELS:
        return chart
    caption = f"{chart.caption} The first {MOST_PANELS} of {len(chart.panels):,} panels; the tables have all rows."
    return Chart(chart.name, chart.heading, caption, chart.panels[:MOST_PANELS])


def _curves(rows: list[Row], by: str) -> list[tuple[str, list[Row], list[float]]]:
    """Lines over ``queries`` or ``max_degree``. If that limit was swept, each joins rows that differ in it alone."""
    own, other = ("query_limit", "degree_limit") if by == "queries" else ("degree_limit", "query_limit")
    swept = [row for row in rows if getattr(row, own) and not row.target]
    if len({getattr(row, own) for row in swept}) > 1:
        unswept = [row for row in rows if not (getattr(row, own) or getattr(row, other))]
        lines = grouped(swept + unswept, lambda row: (row.label, getattr(row, other)))
    else:
        lines = grouped(rows, lambda row: (row.label, not row.target and getattr(row, own)))
    ordered = [sorted(line, key=lambda row: (getattr(row, by), row.ratio)) for line in lines.values()]
    return [(line[0].label, line, [getattr(row, by) for row in line]) for line in ordered]


def _ratios(rows: list[Row], styles: Styles, axes: Axes, by: str) -> None:
    for label, line, xs in _curves(rows, by):
        low, ratio, high = np.array([(row.ratio_low, row.ratio, row.ratio_high) for row in line]).T
        axes.fill_between(xs, low, high, color=styles[label]["color"], alpha=0.2, linewidth=0)
        axes.vlines(xs, low, high, color=styles[label]["color"], linewidth=1)
        axes.plot(xs, ratio, label=label, **styles[label])
    axes.set_ylabel("ratio")
    axes.set_ylim(top=min(axes.get_ylim()[1], 1 + 0.04 * (1 - axes.get_ylim()[0])))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def _by_queries(rows: list[Row], styles: Styles, axes: Axes) -> None:
    _ratios(rows, styles, axes, "queries")
    axes.set_xlabel("queries")


def _by_degree(rows: list[Row], styles: Styles, axes: Axes) -> None:
    _ratios(rows, styles, axes, "max_degree")
    axes.set_xlabel("maximum degree")


def _build_times(rows: list[Row], styles: Styles, axes: Axes) -> None:
    for label, line, xs in _curves(rows, "queries"):
        axes.plot(xs, [max(row.seconds or 0, 1e-6) for row in line], label=label, **styles[label])
    axes.set(xlabel="queries", yscale="log")
    low, high = np.log10(axes.get_ylim())
    ticks = 10.0 ** np.arange(np.floor(low), np.ceil(high) + 1)
    axes.set_yticks(ticks, [words.duration(tick).replace(".0 ", " ") if tick < 60 else f"{tick:g} s" for tick in ticks])
    axes.minorticks_off()
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def _middle_budget(rows: list[Row]) -> list[Row]:
    by_degree = [row for row in rows if row.degree_limit and not row.query_limit]
    budgets = list(grouped(by_degree or rows, words.budget).values())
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
