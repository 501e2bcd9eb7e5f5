"""The figures of `explain`: two plans on their graph, and the parts of their difference."""

import math

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph
from smbench.reports.figures import STYLE, NotebookFigure
from smbench.reports.layout import layout_of
from smbench.reports.words import shortened
from smbench.study.explain.comparison import Part, PlanDifference
from smbench.study.explain.groupings import SHARED

_FIRST, _SECOND, _SHARED, _UNTESTED = "#D55E00", "#0072B2", "#555555", "#e0e0e0"
_FEW_VERTICES = 40  # which can all be labelled
_CENTRES, _NEIGHBOURS = 6, 5  # of a close-up; the second is for each centre and plan
_MOST_DRAWN = 20_000  # edges
_MOST_PANELS = 12


@matplotlib.rc_context(STYLE)
def plans_figure(graph: Graph, names: tuple[str, str], found: PlanDifference) -> Figure:
    """A graph too large to label gets a close-up of the vertices at which the plans differ most in value."""
    first, second = found.plans
    sets = {
        _SHARED: np.intersect1d(first, second),
        _FIRST: np.setdiff1d(first, second),
        _SECOND: np.setdiff1d(second, first),
    }
    gaps, is_small = found.values[0] - found.values[1], graph.n <= _FEW_VERTICES
    figure = NotebookFigure((7 if is_small else 13, 7), layout="constrained")
    whole = figure.add_subplot(1, 1 if is_small else 2, 1)
    untested = (
        {_UNTESTED: np.setdiff1d(np.arange(graph.m), np.append(first, second))} if is_small else {}
    )
    tested = np.flatnonzero(graph.degrees(np.append(first, second)))
    _draw(
        whole,
        graph,
        np.arange(graph.n) if is_small else tested,
        untested | sets,
        gaps,
        np.arange(graph.n if is_small else 0),
    )
    whole.set_title(
        shortened(graph.name, 60)
        + ("" if is_small else f"\nThe {len(tested):,} vertices with a test")
    )
    if not is_small:
        centres = np.argsort(-abs(gaps), kind="stable")[:_CENTRES]
        near = {colour: _edges_at(graph, edges, centres) for colour, edges in sets.items()}
        vertices = np.unique(
            np.concatenate(
                [centres, *(end[edges] for edges in near.values() for end in (graph.u, graph.v))]
            )
        )
        _draw(close := figure.add_subplot(1, 2, 2), graph, vertices, near, gaps, centres)
        close.set_title(f"The {_CENTRES} vertices that differ most, with their tests")
    short = [shortened(name, 30) for name in names]
    labels = "both plans", f"only {short[0]}", f"only {short[1]}"
    handles = [
        Line2D([], [], color=c, label=f"{text} ({len(sets[c]):,})")
        for c, text in zip(sets, labels, strict=True)
    ]
    for colour, name in zip((_FIRST, _SECOND), short, strict=True):
        handles.append(
            Line2D(
                [], [], color=colour, marker="o", linestyle="none", label=f"does better with {name}"
            )
        )
    figure.legend(
        handles=handles, loc="outside lower center", ncols=3 if is_small else 5, frameon=False
    )
    return figure


def _edges_at(graph: Graph, edges: Ints, centres: Ints) -> Ints:
    own = (
        edges[(graph.u[edges] == centre) | (graph.v[edges] == centre)][:_NEIGHBOURS]
        for centre in centres
    )
    return np.unique(np.concatenate(list(own)))


def _draw(
    axes: Axes, graph: Graph, vertices: Ints, sets: dict[str, Ints], gaps: Floats, labelled: Ints
) -> None:
    places, edges = np.zeros((graph.n, 2)), np.concatenate(list(sets.values()))
    places[vertices] = layout_of(
        len(vertices), *(np.searchsorted(vertices, end[edges]) for end in (graph.u, graph.v))
    )
    scale = min(1, math.sqrt(150 / max(1, len(edges))))
    # In a random order, so that no colour hides another.
    colours = np.repeat(list(sets), [len(own) for own in sets.values()])
    order = np.random.default_rng(0).permutation(len(edges))[:_MOST_DRAWN]
    order = order[np.argsort(colours[order] != _UNTESTED, kind="stable")]
    segments = np.stack([places[graph.u[edges[order]]], places[graph.v[edges[order]]]], axis=1)
    style = {
        "linewidths": 1.5 * scale,
        "alpha": max(0.35, 0.9 * scale),
        "rasterized": len(order) > 2000,
    }
    axes.add_collection(LineCollection(list(segments), colors=colours[order].tolist(), **style))
    shown = vertices[np.argsort(abs(gaps[vertices]))]
    sizes = abs(gaps[shown]) / (abs(gaps).max(initial=0) or 1)
    fills = np.select([sizes < 0.02, gaps[shown] > 0], [_SHARED, _FIRST], _SECOND).tolist()
    x, y = places[shown].T
    axes.scatter(
        x,
        y,
        scale * (14 * scale + 200 * sizes**1.5),
        fills,
        edgecolors="white",
        linewidths=0.5 * scale,
        zorder=3,
    )
    for vertex in labelled:
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5}
        label = shortened(str(graph.labels[vertex]), 20)
        axes.annotate(
            label,
            places[vertex],
            (0, 9),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            bbox=box,
        )
    axes.margins(0.06)
    axes.set_axis_off()


@matplotlib.rc_context(STYLE)
def reasons_figure(names: tuple[str, str], found: PlanDifference) -> Figure:
    """Of very many columns, those whose groups differ most."""
    panels = {name: parts for name, parts in found.parts.items() if len(parts) > 1} or found.parts
    telling = sorted(
        panels, key=lambda name: -np.ptp([part.difference.value for part in panels[name]] or [0])
    )
    panels = {name: parts for name, parts in panels.items() if name in telling[:_MOST_PANELS]}
    columns = 2 if len(panels) == 4 else min(3, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure, first = (
        NotebookFigure((4.2 * max(2, columns), 2.5 * rows + 0.4), layout="constrained"),
        None,
    )
    for number, (name, parts) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(rows, columns, number, sharex=None if name == SHARED else first)
        _draw_parts(axes, shortened(name, 40), parts)
        first = first or (None if name == SHARED else axes)  # its bars dwarf all others
    ahead, behind = (shortened(name, 30) for name in names)
    figure.supxlabel(
        f"value of {ahead} less that of {behind}; the bars of each panel add up to the whole",
        fontsize=9,
    )
    return figure


def _draw_parts(axes: Axes, title: str, parts: list[Part]) -> None:
    gaps, margins = (
        np.array(
            [
                (part.difference.value, part.difference.high - part.difference.value)
                for part in parts
            ]
        )
        .reshape(-1, 2)
        .T
    )
    axes.barh(
        range(len(parts)),
        gaps,
        0.65,
        xerr=margins,
        color=[_FIRST if gap > 0 else _SECOND for gap in gaps],
    )
    axes.set_yticks(
        range(len(parts)), [f"{shortened(part.group, 22)} ({part.size:,})" for part in parts]
    )
    axes.axvline(0, color="#333333", linewidth=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    axes.set_title(title, loc="left")
