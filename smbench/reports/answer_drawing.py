"""The figure with which the page opens, drawn by matplotlib so that a paper can include it.

`answer.py` explains its *marks* and their groups, and `answer_layout.py` chooses those to draw.
Each heading, ceiling and mark has a row of the figure, and the rows are numbered from the top.
"""

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smbench.reports.answer import Answer, Mark
from smbench.reports.answer_layout import ShownGroup, layout_of
from smbench.reports.figures import STYLE
from smbench.reports.formatting import shortened

_WIDTH_INCHES = 6.5
_ROW_INCHES = 0.22
_AXIS_INCHES = 0.6  # for the ticks and the label under the rows
_LONGEST_TEXT = 60  # in characters; a longer one loses its middle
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
        texts.append(_write_across(layout.rest, len(texts), axes))

    scale = layout.scale
    axes.set_xticks(list(scale.ticks), list(scale.ticks.values()))
    # The y axis points down, so that the first row is at the top.
    axes.set(xlim=(scale.low, scale.high), ylim=(len(texts) - 0.5, -0.5), xlabel=answer.quantity)
    rows = range(len(texts))
    axes.set_yticks(rows, [shortened(left, _LONGEST_TEXT) for left, _ in texts])
    values = axes.secondary_yaxis("right")
    values.set_yticks(rows, [right for _, right in texts])
    for side, spine in (axes, "left"), (values, "right"):
        side.tick_params(axis="y", length=0)
        side.spines[spine].set_visible(False)
    axes.grid(visible=False, axis="y")

    figure.set_size_inches(_WIDTH_INCHES, _ROW_INCHES * len(texts) + _AXIS_INCHES)
    return figure


def _draw_group(group: ShownGroup, first_row: int, axes: Axes) -> list[_RowTexts]:
    """Draw a group from ``first_row`` downwards, and return the texts of the rows that it took."""
    texts = [_write_across(group.title, first_row, axes, weight="bold")]
    if group.ceiling is not None:
        texts.append(("ceiling", group.ceiling_text))
        top = first_row + 0.5
        bottom = top + 1 + len(group.marks)
        axes.vlines(group.ceiling, top, bottom, color=_CEILING_COLOUR, linestyle="--")
    for mark in group.marks:
        _draw_mark(mark, first_row + len(texts), axes)
        texts.append((mark.label, mark.text))
    if group.rest:
        texts.append(_write_across(group.rest, first_row + len(texts), axes))
    return texts


def _draw_mark(mark: Mark, row: int, axes: Axes) -> None:
    if mark.value is None:
        return
    if mark.ceiling is not None:
        axes.vlines(mark.ceiling, row - 0.5, row + 0.5, color=_CEILING_COLOUR, linestyle="--")
    axes.plot([mark.low, mark.high], [row, row], color=_MARK_COLOUR, marker="|", markersize=7)
    filling = "white" if mark.is_behind else _MARK_COLOUR
    axes.plot(mark.value, row, color=_MARK_COLOUR, marker="o", markerfacecolor=filling)


def _write_across(text: str, row: int, axes: Axes, weight: str = "normal") -> _RowTexts:
    """Write a text across a row, which then has none to its left and right."""
    # This takes x as a share of the width, and y in rows.
    place = axes.get_yaxis_transform()
    short_text = shortened(text, _LONGEST_TEXT)
    axes.text(0, row, short_text, transform=place, va="center", weight=weight)
    return "", ""
