"""The figure with which the page opens, drawn by matplotlib so that a paper can include it.

`answer.py` explains its *marks* and their groups, and `answer_layout.py` chooses those to draw.
Each heading, ceiling and mark has a row of the figure, and the rows are numbered from the top.
"""

import textwrap

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smbench.reports.answer import Answer, Mark
from smbench.reports.answer_layout import ShownGroup, layout_of
from smbench.reports.figures import STYLE
from smbench.reports.formatting import shortened

_WIDTH_INCHES = 5.5  # without the names on the left
_LETTER_INCHES = 0.07  # of those names
_ROW_INCHES = 0.22
_AXIS_INCHES = 0.6  # for the ticks and the label under the rows
# In characters. A longer name or heading loses its middle, and a heading goes on in further rows.
_LONGEST_NAME = 60
_LONGEST_HEADING = 200
_LONGEST_ROW = 54
# As in templates/answer.css.
_MARK_COLOUR = "#0072b2"
_CEILING_COLOUR = "#d55e00"

_RowTexts = tuple[str, str]
"""The texts to the left and to the right of a row."""


@matplotlib.rc_context(STYLE)
def answer_figure(answer: Answer) -> Figure:
    """Return a new figure of an answer that has groups."""
    layout = layout_of(answer.groups)
    figure = Figure(layout="constrained")
    axes = figure.add_subplot()
    texts: list[_RowTexts] = []
    for group in layout.groups:
        texts += _draw_group(group, len(texts), axes)
    if layout.rest:
        texts += _write_across(layout.rest, len(texts), axes)

    scale = layout.scale
    axes.set_xticks(list(scale.ticks), list(scale.ticks.values()))
    # The y axis points down, so that the first row is at the top.
    axes.set(xlim=(scale.low, scale.high), ylim=(len(texts) - 0.5, -0.5), xlabel=answer.quantity)
    rows = range(len(texts))
    names = [shortened(left, _LONGEST_NAME) for left, _ in texts]
    axes.set_yticks(rows, names)
    values = axes.secondary_yaxis("right")
    values.set_yticks(rows, [right for _, right in texts])
    for side, spine in (axes, "left"), (values, "right"):
        side.tick_params(axis="y", length=0)
        side.spines[spine].set_visible(False)
    axes.grid(visible=False, axis="y")

    width = _WIDTH_INCHES + _LETTER_INCHES * max(map(len, names))
    figure.set_size_inches(width, _ROW_INCHES * len(texts) + _AXIS_INCHES)
    return figure


def _draw_group(group: ShownGroup, first_row: int, axes: Axes) -> list[_RowTexts]:
    """Draw a group from ``first_row`` downwards, and return the texts of the rows that it took."""
    texts = _write_across(group.title, first_row, axes, weight="bold")
    if group.ceiling is not None:
        top = first_row + len(texts) - 0.5
        texts.append(("ceiling", group.ceiling_text))
        bottom = top + 1 + len(group.marks)
        axes.vlines(group.ceiling, top, bottom, color=_CEILING_COLOUR, linestyle="--")
    for mark in group.marks:
        _draw_mark(mark, first_row + len(texts), axes)
        texts.append((mark.label, mark.text))
    if group.rest:
        texts += _write_across(group.rest, first_row + len(texts), axes)
    return texts


def _draw_mark(mark: Mark, row: int, axes: Axes) -> None:
    if mark.value is None:
        return
    if mark.ceiling is not None:
        axes.vlines(mark.ceiling, row - 0.5, row + 0.5, color=_CEILING_COLOUR, linestyle="--")
    axes.plot([mark.low, mark.high], [row, row], color=_MARK_COLOUR, marker="|", markersize=7)
    filling = "white" if mark.is_behind else _MARK_COLOUR
    axes.plot(mark.value, row, color=_MARK_COLOUR, marker="o", markerfacecolor=filling)


def _write_across(text: str, first_row: int, axes: Axes, weight: str = "normal") -> list[_RowTexts]:
    """Write a text across as many rows as it needs. Those have no texts to their left and right."""
    # This takes x as a share of the width, and y in rows.
    place = axes.get_yaxis_transform()
    lines = textwrap.wrap(shortened(text, _LONGEST_HEADING), _LONGEST_ROW)
    for row, line in enumerate(lines, first_row):
        axes.text(0, row, line, transform=place, va="center", weight=weight)
    return [("", "")] * len(lines)
