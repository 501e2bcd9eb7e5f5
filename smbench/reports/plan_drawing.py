"""The two figures of `explain`, which `Explanation.plot` returns.

`plans_figure` draws two plans on their graph. An edge's colour says which plans test it. A vertex's
*gap* is its share of the expected weight under the first plan less its share under the second. Its
dot has the colour of the plan that serves it better, and grows with the gap.

`reasons_figure` has a panel for each way to group the vertices or the edges, such as by degree.
Each group's share of the whole difference is a *part*, and is drawn as a bar.
"""

import math

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph
from smbench.reports.figures import FONT_POINTS, STYLE, NotebookFigure
from smbench.reports.formatting import shortened
from smbench.reports.layout import layout_of
from smbench.study.explain.comparison import GroupDifference, PlanDifference
from smbench.study.explain.groupings import TESTED_BY

_FIRST_COLOUR = "#D55E00"
_SECOND_COLOUR = "#0072B2"
_BOTH_COLOUR = "#555555"
_UNTESTED_COLOUR = "#e0e0e0"

# In characters. Longer texts lose their middle.
_LONGEST_GRAPH_NAME = 60
_LONGEST_PLAN_NAME = 30
_LONGEST_VERTEX_LABEL = 20
_LONGEST_GROUPING_NAME = 40
_LONGEST_GROUP_NAME = 22

# The figure of the plans. A graph with more vertices than this is too large to label.
_MOST_LABELLED_VERTICES = 40
_SMALL_GRAPH_INCHES = 7, 7
_LARGE_GRAPH_INCHES = 13, 7
# The close-up of a large graph has this many vertices, each with up to this many edges of
# each colour.
_CLOSE_UP_VERTICES = 6
_CLOSE_UP_EDGES = 5

# Up to this many edges, lines and dots have their full size. Beyond it they shrink and fade.
_EDGES_AT_FULL_SIZE = 150
_EDGE_POINTS = 1.5
_FULL_OPACITY = 0.9
_LEAST_OPACITY = 0.35
# More edges than this are saved as pixels, even in an SVG or a PDF.
_MOST_VECTOR_EDGES = 2000
# Of more edges than this, a random sample is drawn.
_MOST_DRAWN_EDGES = 20_000

# In square points. Every dot has `_DOT_AREA`, and the largest gap adds `_LARGEST_GAP_AREA` to that.
# The exponent makes a smaller gap add less than in proportion to its size.
_DOT_AREA = 14
_LARGEST_GAP_AREA = 200
_GAP_EXPONENT = 1.5
# A gap below this share of the largest counts for neither plan.
_NEGLIGIBLE_GAP = 0.02
_LABEL_OFFSET_POINTS = 0, 9
_LABEL_FONT_POINTS = 8
_DRAWING_MARGIN = 0.06  # as a share of its width and height

# The figure of the reasons, whose sizes are in inches.
_MOST_PANELS = 12
_PANEL_WIDTH = 4.2
_PANEL_HEIGHT = 2.5
_FOOTER_HEIGHT = 0.4
_BAR_THICKNESS = 0.65  # the bars are one unit apart
_MOST_TICK_INTERVALS = 5


@matplotlib.rc_context(STYLE)
def plans_figure(graph: Graph, names: tuple[str, str], comparison: PlanDifference) -> Figure:
    """Return the drawing of two plans on their graph. ``names`` are those of their algorithms.

    A small graph is drawn whole, with labels. Of a large one only the tests are drawn, beside a
    close-up of the vertices at which the plans differ most in value.
    """
    first, second = comparison.plans
    tests_by_colour = {
        _BOTH_COLOUR: np.intersect1d(first, second),
        _FIRST_COLOUR: np.setdiff1d(first, second),
        _SECOND_COLOUR: np.setdiff1d(second, first),
    }
    all_tests = np.append(first, second)
    gaps = comparison.values[0] - comparison.values[1]
    graph_name = shortened(graph.name, _LONGEST_GRAPH_NAME)

    is_small = graph.n <= _MOST_LABELLED_VERTICES
    if is_small:
        figure = NotebookFigure(_SMALL_GRAPH_INCHES, layout="constrained")
        whole = figure.add_subplot(1, 1, 1)
        vertices = np.arange(graph.n)
        untested = np.setdiff1d(np.arange(graph.m), all_tests)
        edges_by_colour = {_UNTESTED_COLOUR: untested} | tests_by_colour
        _draw_subgraph(whole, graph, vertices, edges_by_colour, gaps, labelled=vertices)
        whole.set_title(graph_name)
    else:
        figure = NotebookFigure(_LARGE_GRAPH_INCHES, layout="constrained")
        whole = figure.add_subplot(1, 2, 1)
        vertices = np.flatnonzero(graph.degrees(all_tests))
        no_vertices = vertices[:0]
        _draw_subgraph(whole, graph, vertices, tests_by_colour, gaps, labelled=no_vertices)
        whole.set_title(f"{graph_name}\nThe {len(vertices):,} vertices with a test")
        _draw_close_up(figure.add_subplot(1, 2, 2), graph, tests_by_colour, gaps)

    handles = _legend_handles(names, tests_by_colour)
    columns = 3 if is_small else len(handles)
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _legend_handles(names: tuple[str, str], tests_by_colour: dict[str, Ints]) -> list[Line2D]:
    """Return an entry for each colour of the tests, and then for each colour of the dots."""
    first, second = (shortened(name, _LONGEST_PLAN_NAME) for name in names)
    edge_labels = {
        _BOTH_COLOUR: "both plans",
        _FIRST_COLOUR: f"only {first}",
        _SECOND_COLOUR: f"only {second}",
    }
    handles = []
    for colour, label in edge_labels.items():
        count = len(tests_by_colour[colour])
        handles.append(Line2D([], [], color=colour, label=f"{label} ({count:,})"))
    for colour, name in (_FIRST_COLOUR, first), (_SECOND_COLOUR, second):
        label = f"does better with {name}"
        handles.append(Line2D([], [], color=colour, marker="o", linestyle="none", label=label))
    return handles


def _draw_close_up(
    axes: Axes, graph: Graph, tests_by_colour: dict[str, Ints], gaps: Floats
) -> None:
    """Draw the vertices with the largest gaps, each with its label and a few of its tests."""
    centres = np.argsort(-abs(gaps), kind="stable")[:_CLOSE_UP_VERTICES]
    edges_by_colour = {
        colour: _few_edges_at(graph, tests, centres) for colour, tests in tests_by_colour.items()
    }
    edges = np.concatenate(list(edges_by_colour.values()))
    vertices = np.unique(np.concatenate([centres, graph.u[edges], graph.v[edges]]))
    _draw_subgraph(axes, graph, vertices, edges_by_colour, gaps, labelled=centres)
    axes.set_title(f"The {_CLOSE_UP_VERTICES} vertices that differ most, with their tests")


def _few_edges_at(graph: Graph, edges: Ints, centres: Ints) -> Ints:
    """Return, of the ``edges``, the first few that touch each of the ``centres``."""
    chosen = []
    for centre in centres:
        touches_centre = (graph.u[edges] == centre) | (graph.v[edges] == centre)
        chosen.append(edges[touches_centre][:_CLOSE_UP_EDGES])
    return np.unique(np.concatenate(chosen))


def _draw_subgraph(
    axes: Axes,
    graph: Graph,
    vertices: Ints,
    edges_by_colour: dict[str, Ints],
    gaps: Floats,
    labelled: Ints,
) -> None:
    """Draw some vertices and edges, and write the labels of the ``labelled`` vertices.

    The vertices must be in rising order, and include both ends of every edge.
    """
    edges = np.concatenate(list(edges_by_colour.values()))
    counts = [len(same_colour) for same_colour in edges_by_colour.values()]
    colours = np.repeat(list(edges_by_colour), counts)

    # The layout numbers the drawn vertices from 0, while `places` is indexed as the graph is.
    u = np.searchsorted(vertices, graph.u[edges])
    v = np.searchsorted(vertices, graph.v[edges])
    places = np.zeros((graph.n, 2))
    places[vertices] = layout_of(len(vertices), u, v)

    # The factor by which lines and dots shrink in a crowded drawing.
    scale = min(1, math.sqrt(_EDGES_AT_FULL_SIZE / max(1, len(edges))))
    _draw_edges(axes, graph, places, edges, colours, scale)
    _draw_dots(axes, places, vertices, gaps, scale)
    for vertex in labelled:
        axes.annotate(
            shortened(str(graph.labels[vertex]), _LONGEST_VERTEX_LABEL),
            places[vertex],
            _LABEL_OFFSET_POINTS,
            textcoords="offset points",
            ha="center",
            fontsize=_LABEL_FONT_POINTS,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5},
        )
    axes.margins(_DRAWING_MARGIN)
    axes.set_axis_off()


def _draw_edges(
    axes: Axes, graph: Graph, places: Floats, edges: Ints, colours: NDArray[np.str_], scale: float
) -> None:
    """Draw the untested edges, and then the tests over them."""
    # The order is random, so that no colour hides another.
    order = np.random.default_rng(0).permutation(len(edges))[:_MOST_DRAWN_EDGES]
    is_tested = colours[order] != _UNTESTED_COLOUR
    order = order[np.argsort(is_tested, kind="stable")]

    drawn = edges[order]
    segments = np.stack([places[graph.u[drawn]], places[graph.v[drawn]]], axis=1)
    lines = LineCollection(
        list(segments),
        colors=colours[order].tolist(),
        linewidths=_EDGE_POINTS * scale,
        alpha=max(_LEAST_OPACITY, _FULL_OPACITY * scale),
        rasterized=len(order) > _MOST_VECTOR_EDGES,
    )
    axes.add_collection(lines)


def _draw_dots(axes: Axes, places: Floats, vertices: Ints, gaps: Floats, scale: float) -> None:
    """Draw a dot for each vertex. Those with the largest gaps come last, and so lie on top."""
    vertices = vertices[np.argsort(abs(gaps[vertices]))]
    largest_gap = abs(gaps).max(initial=0) or 1  # if all gaps are 0, do not divide by 0
    relative_gaps = abs(gaps[vertices]) / largest_gap
    areas = scale * (_DOT_AREA * scale + _LARGEST_GAP_AREA * relative_gaps**_GAP_EXPONENT)

    winners_colours = np.where(gaps[vertices] > 0, _FIRST_COLOUR, _SECOND_COLOUR)
    colours = np.where(relative_gaps < _NEGLIGIBLE_GAP, _BOTH_COLOUR, winners_colours)
    x, y = places[vertices].T
    axes.scatter(
        x, y, areas, colours.tolist(), edgecolors="white", linewidths=0.5 * scale, zorder=3
    )


@matplotlib.rc_context(STYLE)
def reasons_figure(names: tuple[str, str], comparison: PlanDifference) -> Figure:
    """Return the bars of the parts of a difference. ``names`` are those of the two algorithms."""
    parts_by_grouping = _groupings_to_draw(comparison.parts)
    panel_count = len(parts_by_grouping)
    columns = 2 if panel_count == 4 else min(3, panel_count)
    rows = math.ceil(panel_count / columns)
    # Even a single panel gets the width of two.
    width = _PANEL_WIDTH * max(2, columns)
    height = _PANEL_HEIGHT * rows + _FOOTER_HEIGHT
    figure = NotebookFigure((width, height), layout="constrained")

    # The panels share the scale of the first one. The grouping by which plan tests an edge has a
    # scale of its own, as its bars dwarf all others.
    first_on_shared_scale = None
    for number, (grouping, parts) in enumerate(parts_by_grouping.items(), 1):
        if grouping == TESTED_BY:
            axes = figure.add_subplot(rows, columns, number)
        else:
            axes = figure.add_subplot(rows, columns, number, sharex=first_on_shared_scale)
            first_on_shared_scale = first_on_shared_scale or axes
        _draw_parts(axes, shortened(grouping, _LONGEST_GROUPING_NAME), parts)

    first, second = (shortened(name, _LONGEST_PLAN_NAME) for name in names)
    footer = f"value of {first} less that of {second}; the bars of each panel add up to the whole"
    figure.supxlabel(footer, fontsize=FONT_POINTS)
    return figure


def _groupings_to_draw(
    parts_by_grouping: dict[str, list[GroupDifference]],
) -> dict[str, list[GroupDifference]]:
    """Return the groupings that have several groups, or all if none has.

    A graph may have very many columns to group by. Then those whose groups differ most are kept.
    """
    with_several = {name: parts for name, parts in parts_by_grouping.items() if len(parts) > 1}
    candidates = with_several or parts_by_grouping

    def spread(name: str) -> float:
        differences = [part.difference.value for part in candidates[name]]
        return float(np.ptp(differences or [0]))

    kept = sorted(candidates, key=lambda name: -spread(name))[:_MOST_PANELS]
    return {name: parts for name, parts in candidates.items() if name in kept}


def _draw_parts(axes: Axes, title: str, parts: list[GroupDifference]) -> None:
    """Draw a bar with its margin for each group, in the colour of the plan that is ahead there."""
    differences = np.array([part.difference.value for part in parts])
    margins = np.array([part.difference.high for part in parts]) - differences
    colours = [_FIRST_COLOUR if difference > 0 else _SECOND_COLOUR for difference in differences]
    labels = [f"{shortened(part.group, _LONGEST_GROUP_NAME)} ({part.size:,})" for part in parts]

    axes.barh(range(len(parts)), differences, _BAR_THICKNESS, xerr=margins, color=colours)
    axes.set_yticks(range(len(parts)), labels)
    axes.axvline(0, color="#333333", linewidth=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(_MOST_TICK_INTERVALS))
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    axes.set_title(title, loc="left")
