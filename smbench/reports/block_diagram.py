"""A block graph as a diagram of its kinds, once for each algorithm, with the tests that it makes in each join."""

import itertools
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from smbench.model.arrays import Floats
from smbench.model.blocks import NAMES, Blocks
from smbench.model.terms import POOL, TWO_WAY
from smbench.reports import words
from smbench.reports.figures import STYLE, NotebookFigure
from smbench.reports.words import shortened
from smbench.study.runs.rows import Row

_COLOURS = "#D55E00", "#0072B2"
_RADIUS, _LOOP = 0.16, 0.15
_WIDEST = 7  # points
_TIP_SIZE = {TWO_WAY: 0, POOL: 10}  # points
_APART = 0.045  # from the middle, each of two opposite arrows


@matplotlib.rc_context(STYLE)
def block_diagram(blocks: Blocks, rows: Sequence[Row], tests: Sequence[Sequence[int]]) -> Figure:
    figure, places = NotebookFigure((4.8 * len(tests), 5), layout="constrained"), _places(blocks)
    most = max(1, *map(max, tests))
    for number, (row, own) in enumerate(zip(rows, tests, strict=False)):
        axes = figure.add_subplot(
            1, len(tests), number + 1, aspect=1, xlim=(-1.55, 1.55), ylim=(-1.5, 1.5)
        )
        axes.set_axis_off()
        axes.set_title(
            f"{shortened(row.label, 40)} keeps {words.ratio(row)}\n{row.limits}, {shortened(words.setting(row), 50)}"
        )
        _draw(axes, blocks, places, own, most, _COLOURS[number])
    complete = "Solid lines join all to all, and dotted ones are matchings. 5/20 is 5 tests of 20 edges; w is a weight."
    key = complete if max(blocks.sizes) > 1 else "Grey edges are not tested; w is a weight."
    key += "\nThe kinds with a thick rim are altruists." if blocks.altruists else ""
    figure.supxlabel(key.replace("edges", f"{blocks.terms.edge}s"), fontsize=8)
    return figure


def _places(blocks: Blocks) -> Floats:
    """On a circle, in the order that keeps joined kinds closest."""
    count = len(blocks.sizes)
    angles = np.pi * (1 - 2 * np.arange(count) / count)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    orders = np.array([(0, *rest) for rest in itertools.permutations(range(1, count))])
    first, second = np.array([join[:2] for join in blocks.joins]).T
    lengths = np.linalg.norm(circle[orders[:, first]] - circle[orders[:, second]], axis=2).sum(
        axis=1
    )
    return np.asarray(circle[orders[lengths.round(9).argmin()]])


def _draw(
    axes: Axes, blocks: Blocks, places: Floats, tests: Sequence[int], most: int, colour: str
) -> None:
    weighted, tiny = len({join.weight for join in blocks.joins}) > 1, max(blocks.sizes) == 1
    for join, count in zip(blocks.joins, tests, strict=True):
        start, end = places[join.first], places[join.second]
        style: dict[str, Any] = {
            "color": colour if count else "#bbbbbb",
            "linestyle": "-" if join.complete else ":",
        }
        style["linewidth"] = 1 + _WIDEST * count / (3 if tiny else most)
        if join.first == join.second:
            middle, along, side = start * (1 + _RADIUS + 1.5 * _LOOP), _right_of(start), start
            axes.add_patch(
                Circle(tuple(start * (1 + _RADIUS + _LOOP / 2)), _LOOP, fill=False, **style)
            )
        else:
            along = end - start
            middle = side = start + along * (
                0.5 if np.linalg.norm(along) < 1.5 else 0.33
            )  # diagonals cross
            if any(other[:2] == (join.second, join.first) for other in blocks.joins):
                side = _APART * _right_of(along)
                start, middle, end = start + side, middle + side, end + side
            axes.plot(*np.array([start, end]).T, **style, zorder=1)
            tip = 3, 0, np.degrees(np.arctan2(along[1], along[0])) - 90
            size = _TIP_SIZE[blocks.terms] * (1 + style["linewidth"] / 6)
            axes.plot(
                *(start + 0.7 * along), marker=tip, markersize=size, color=style["color"], zorder=1
            )
        labels = [] if tiny else [f"{count:,}/{blocks.edges_in(join):,}"]
        _label(
            axes,
            ", ".join([*labels, f"w {join.weight:g}"] if weighted else labels),
            middle,
            along,
            side,
        )
    for kind, (size, (x, y)) in enumerate(zip(blocks.sizes, places, strict=True)):
        name, rim = NAMES[kind], 3.5 if kind in blocks.altruists else 1
        axes.add_patch(
            Circle(
                (x, y), _RADIUS, facecolor="#f2f2f2", edgecolor="#333333", linewidth=rim, zorder=2
            )
        )
        axes.text(x, y, name if tiny else f"{name}\n{size:,}", ha="center", va="center", zorder=3)


def _right_of(direction: Floats) -> Floats:
    return np.asarray(direction[::-1] * [1, -1] / np.linalg.norm(direction))


def _label(axes: Axes, text: str, place: Floats, along: Floats, side: Floats) -> None:
    """Beside its line."""
    normal = _right_of(along)
    x, y = place + 0.11 * normal * (1 if normal @ side >= 0 else -1)
    angle = (np.degrees(np.arctan2(along[1], along[0])) + 89) % 180 - 89
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}
    axes.text(x, y, text, ha="center", va="center", rotation=angle, fontsize=8, bbox=box, zorder=4)
