"""The figure of `worst`: a block graph as a diagram, once for each algorithm, with its tests.

A block graph has a few *kinds* of vertices, and a *join* is the set of edges between two kinds, or
within one: see `model/blocks.py`. A kind is drawn as a disc, and a join as a line or a loop, which
is thicker the more tests the algorithm makes in it. In a pool, a line has an arrowhead.

The kinds stand on a circle around the origin, and lengths are in units of its radius.
`WorstCase.plot` calls `block_diagram`.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from smbench.model.arrays import Floats
from smbench.model.blocks import NAMES, Blocks, Join
from smbench.model.terms import POOL, TWO_WAY
from smbench.reports import words
from smbench.reports.figures import STYLE, NotebookFigure
from smbench.reports.formatting import shortened
from smbench.study.runs.rows import Row

_ALGORITHM_COLOURS = "#D55E00", "#0072B2"
_UNTESTED_COLOUR = "#bbbbbb"

_PANEL_WIDTH_INCHES = 4.8
_PANEL_HEIGHT_INCHES = 5
_X_RANGE = -1.55, 1.55
_Y_RANGE = -1.5, 1.5
_SMALL_FONT_POINTS = 8
_LONGEST_NAME = 40
_LONGEST_SETTING = 50

_DISC_RADIUS = 0.16
_LOOP_RADIUS = 0.15
_ALTRUIST_RIM_POINTS = 3.5

# A line is one point wide, and this much wider in the join with the most tests.
_EXTRA_LINE_POINTS = 7
# If every kind is one vertex, a join has one test at most, so each tested join would get the widest
# line. The lines are then scaled as if the widest stood for this many tests.
_MOST_TESTS_IF_SINGLE_VERTICES = 3
# Each of two opposite arrows is moved this far to its right.
_ARROW_OFFSET = 0.045
_ARROWHEAD_POINTS = {TWO_WAY: 0, POOL: 10}  # so a two-way graph's are invisible
_ARROWHEAD_PLACE = 0.7  # as a share of the way along its line
# An arrowhead grows by its own size each time that its line gets this many points wider.
_ARROWHEAD_GROWTH_POINTS = 6

# A line at least this long is a diagonal. Diagonals cross near their middles, so their labels stand
# at this share of the way along them, and not half way.
_SHORTEST_DIAGONAL = 1.5
_DIAGONAL_LABEL_PLACE = 0.33
_LABEL_OFFSET = 0.11  # from its line


class _LabelPlace(NamedTuple):
    """Where the label of a join goes. Each field is a vector of x and y."""

    anchor: Floats
    """The point of the line or the loop beside which it stands."""
    direction: Floats
    """The direction of the line there, along which it is written."""
    outwards: Floats
    """A direction that points to the side of the line on which it stands."""


@matplotlib.rc_context(STYLE)
def block_diagram(blocks: Blocks, rows: Sequence[Row], tests: Sequence[Sequence[int]]) -> Figure:
    """Return a figure with a diagram of the graph for each of one or two algorithms.

    ``rows`` has each algorithm's result, and ``tests`` its number of tests in each join.
    """
    panel_count = len(tests)
    size = _PANEL_WIDTH_INCHES * panel_count, _PANEL_HEIGHT_INCHES
    figure = NotebookFigure(size, layout="constrained")
    places = _places_of_kinds(blocks)
    most_tests = max(1, *map(max, tests))  # at least 1, as it is divided by

    for index, (row, tests_by_join) in enumerate(zip(rows, tests, strict=False)):
        axes = figure.add_subplot(1, panel_count, index + 1, aspect=1, xlim=_X_RANGE, ylim=_Y_RANGE)
        axes.set_axis_off()
        axes.set_title(_title(row))
        _draw_joins(axes, blocks, places, tests_by_join, most_tests, _ALGORITHM_COLOURS[index])
        _draw_kinds(axes, blocks, places)
    figure.supxlabel(_footer(blocks), fontsize=_SMALL_FONT_POINTS)
    return figure


def _has_single_vertices(blocks: Blocks) -> bool:
    """Return whether every kind is one vertex. The diagram is then the graph, without counts."""
    return max(blocks.sizes) == 1


def _title(row: Row) -> str:
    name = shortened(row.label, _LONGEST_NAME)
    setting = shortened(words.setting(row), _LONGEST_SETTING)
    return f"{name} keeps {words.ratio(row)}\n{row.limits}, {setting}"


def _footer(blocks: Blocks) -> str:
    """Return the text that says how to read the diagram."""
    edges = f"{blocks.terms.edge}s"
    if _has_single_vertices(blocks):
        footer = f"Grey {edges} are not tested; w is a weight."
    else:
        footer = (
            "Solid lines join all to all, and dotted ones are matchings. "
            f"5/20 is 5 tests of 20 {edges}; w is a weight."
        )
    if blocks.altruists:
        footer += "\nThe kinds with a thick rim are altruists."
    return footer


def _places_of_kinds(blocks: Blocks) -> Floats:
    """Return each kind's place on the circle, in the order that makes the joins shortest."""
    count = len(blocks.sizes)
    angles = np.pi * (1 - 2 * np.arange(count) / count)  # clockwise, from the left
    slots = np.column_stack([np.cos(angles), np.sin(angles)])

    # An arrangement gives each kind a slot. Turning the circle changes no length, so the first kind
    # keeps the first slot.
    arrangements = np.array([(0, *others) for others in itertools.permutations(range(1, count))])
    first_kinds = [join.first for join in blocks.joins]
    second_kinds = [join.second for join in blocks.joins]
    lines = slots[arrangements[:, first_kinds]] - slots[arrangements[:, second_kinds]]
    total_lengths = np.linalg.norm(lines, axis=2).sum(axis=1)

    # The lengths are rounded, so that their last bits do not decide a tie.
    best = total_lengths.round(9).argmin()
    return np.asarray(slots[arrangements[best]])


def _draw_joins(
    axes: Axes, blocks: Blocks, places: Floats, tests: Sequence[int], most_tests: int, colour: str
) -> None:
    """Draw each join with its label. One with ``most_tests`` gets the widest line."""
    if _has_single_vertices(blocks):
        most_tests = _MOST_TESTS_IF_SINGLE_VERTICES
    for join, count in zip(blocks.joins, tests, strict=True):
        style = {
            "color": colour if count else _UNTESTED_COLOUR,
            "linestyle": "-" if join.complete else ":",
            "linewidth": 1 + _EXTRA_LINE_POINTS * count / most_tests,
        }
        if join.first == join.second:
            label_place = _draw_loop(axes, places[join.first], style)
        else:
            label_place = _draw_line(axes, blocks, join, places, style)
        _write_label(axes, _join_label(blocks, join, count), label_place)


def _draw_loop(axes: Axes, place: Floats, style: dict[str, Any]) -> _LabelPlace:
    """Draw a join within the kind at ``place``, as a loop on the outer side of its disc."""
    # A place has the length 1, so a multiple of it lies that far out from the origin.
    centre = place * (1 + _DISC_RADIUS + _LOOP_RADIUS / 2)
    outermost = place * (1 + _DISC_RADIUS + 1.5 * _LOOP_RADIUS)  # one radius beyond the centre
    axes.add_patch(Circle(tuple(centre), _LOOP_RADIUS, fill=False, **style))
    return _LabelPlace(outermost, direction=_right_of(place), outwards=place)


def _draw_line(
    axes: Axes, blocks: Blocks, join: Join, places: Floats, style: dict[str, Any]
) -> _LabelPlace:
    """Draw a join between two kinds, as a line with an arrowhead."""
    start = places[join.first]
    end = places[join.second]
    direction = end - start
    is_diagonal = np.linalg.norm(direction) >= _SHORTEST_DIAGONAL
    anchor = start + direction * (_DIAGONAL_LABEL_PLACE if is_diagonal else 0.5)
    outwards = anchor  # away from the origin

    has_opposite = any(
        other.first == join.second and other.second == join.first for other in blocks.joins
    )
    if has_opposite:
        offset = _ARROW_OFFSET * _right_of(direction)
        start = start + offset
        end = end + offset
        anchor = anchor + offset
        outwards = offset  # away from the opposite arrow

    xs, ys = np.array([start, end]).T
    axes.plot(xs, ys, **style, zorder=1)

    # The marker is a polygon of 3 sides. Unturned it points up, which is at 90 degrees.
    triangle = 3, 0, _degrees(direction) - 90
    size = _ARROWHEAD_POINTS[blocks.terms] * (1 + style["linewidth"] / _ARROWHEAD_GROWTH_POINTS)
    x, y = start + _ARROWHEAD_PLACE * direction
    axes.plot(x, y, marker=triangle, markersize=size, color=style["color"], zorder=1)
    return _LabelPlace(anchor, direction, outwards)


def _join_label(blocks: Blocks, join: Join, tests: int) -> str:
    """Return a text such as ``5/20, w 2``. It has the weight only if the joins' weights differ."""
    phrases = []
    if not _has_single_vertices(blocks):
        phrases.append(f"{tests:,}/{blocks.edges_in(join):,}")
    if any(other.weight != join.weight for other in blocks.joins):
        phrases.append(f"w {join.weight:g}")
    return ", ".join(phrases)


def _write_label(axes: Axes, label: str, place: _LabelPlace) -> None:
    right = _right_of(place.direction)
    side = 1 if right @ place.outwards >= 0 else -1
    x, y = place.anchor + _LABEL_OFFSET * right * side
    # The angle is brought between -89 and 91 degrees, so that no text is upside down.
    angle = (_degrees(place.direction) + 89) % 180 - 89
    axes.text(
        x,
        y,
        label,
        ha="center",
        va="center",
        rotation=angle,
        fontsize=_SMALL_FONT_POINTS,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5},
        zorder=4,
    )


def _draw_kinds(axes: Axes, blocks: Blocks, places: Floats) -> None:
    """Draw a disc for each kind, over the lines, with its letter and its number of vertices."""
    for kind, (x, y) in enumerate(places):
        rim = _ALTRUIST_RIM_POINTS if kind in blocks.altruists else 1
        disc = Circle(
            (x, y), _DISC_RADIUS, facecolor="#f2f2f2", edgecolor="#333333", linewidth=rim, zorder=2
        )
        axes.add_patch(disc)

        label = NAMES[kind]
        if not _has_single_vertices(blocks):
            label += f"\n{blocks.sizes[kind]:,}"
        axes.text(x, y, label, ha="center", va="center", zorder=3)


def _right_of(direction: Floats) -> Floats:
    """Return the vector of length 1 that points to the right of a direction."""
    x, y = direction
    return np.asarray(np.array([y, -x]) / np.linalg.norm(direction))


def _degrees(direction: Floats) -> float:
    """Return a direction's angle, anticlockwise from the x axis."""
    x, y = direction
    return float(np.degrees(np.arctan2(y, x)))
