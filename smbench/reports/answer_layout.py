"""What of an answer's figure fits on one screen, and the scale on which it is drawn.

`answer.py` explains the figure's *marks* and their groups. `templates/answer.html` draws it as
HTML, whose text stays legible at any width, and `answer_drawing.py` draws it for a paper.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from smbench.base.errors import plural
from smbench.reports import words
from smbench.reports.answer import Mark, MarkGroup

# With their headings, these fill the first screen of a laptop.
_MOST_MARKS = 16
_MOST_GROUPS = 6
_LEAST_MARKS_OF_A_GROUP = 2  # a leader, and its nearest rival

_MOST_TICK_INTERVALS = 6
_ROUND_STEPS = (1, 2, 5, 10)
_NARROWEST_SPAN = 0.01  # so that equal values have a scale, and tiny gaps look tiny
_LARGEST_VALUE = 1e15  # a run from someone else may hold any number
_MARGIN = 0.04  # the share of the span that stays free at each end, so that no dot is cut


class ShownGroup(NamedTuple):
    """The part of a `MarkGroup` that is drawn."""

    title: str
    marks: list[Mark]
    ceiling: float | None
    rest: str
    """What is left out of the group, in words. It is empty if nothing is."""

    @property
    def ceiling_text(self) -> str:
        """Its ceiling, rounded up."""
        return words.upper_bound(self.ceiling or 0)


class Scale(NamedTuple):
    """The ends of the figure's axis, and the round numbers on it."""

    low: float
    high: float
    ticks: dict[float, str]

    def percent(self, value: float) -> str:
        """Return how far along the axis a value lies, as CSS takes it."""
        share = (_bounded(value) - self.low) / (self.high - self.low)
        return f"{100 * share:.2f}%"


class AnswerLayout(NamedTuple):
    """The figure as it is drawn."""

    groups: list[ShownGroup]
    scale: Scale
    rest: str
    """A sentence on the groups that are left out. It is empty if none is."""


def layout_of(groups: Sequence[MarkGroup]) -> AnswerLayout:
    """Return the first marks of the first groups, on a scale that holds them."""
    first_groups = groups[:_MOST_GROUPS]
    most = _MOST_MARKS
    while most > _LEAST_MARKS_OF_A_GROUP and _count_marks(first_groups, most) > _MOST_MARKS:
        most -= 1
    shown = [_first_marks(group, most) for group in first_groups]

    hidden = len(groups) - len(first_groups)
    rest = f"Not drawn: {plural(hidden, 'more group')}." if hidden else ""
    return AnswerLayout(shown, _scale_of(shown), rest)


def _count_marks(groups: Sequence[MarkGroup], most_of_each: int) -> int:
    return sum(min(most_of_each, len(group.marks)) for group in groups)


def _first_marks(group: MarkGroup, most: int) -> ShownGroup:
    hidden = group.marks[most:]
    rest = ""
    if hidden:
        last = hidden[-1]
        rest = f"and {len(hidden):,} more; the last is {last.label}: {last.text}"
    return ShownGroup(group.title, group.marks[:most], group.ceiling, rest)


def _scale_of(groups: Sequence[ShownGroup]) -> Scale:
    values = [group.ceiling for group in groups if group.ceiling is not None]
    for group in groups:
        for mark in group.marks:
            if mark.value is not None:
                values += [mark.low, mark.value, mark.high, mark.ceiling or mark.value]
    highest = _bounded(max(values, default=1))
    lowest = _bounded(min(values, default=0))

    span = max(highest - lowest, _NARROWEST_SPAN * max(1, highest))
    step = _round_step(span)
    low = max(0, highest - span) - _MARGIN * span
    high = low + (1 + 2 * _MARGIN) * span

    decimals = max(0, -math.floor(math.log10(step)))
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    ticks = {multiple * step: f"{multiple * step:,.{decimals}f}" for multiple in multiples}
    return Scale(low, high, ticks)


def _round_step(span: float) -> float:
    """Return the least round distance between ticks that leaves few enough of them."""
    least = span / _MOST_TICK_INTERVALS
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in _ROUND_STEPS if step * power >= least)


def _bounded(value: float) -> float:
    return min(max(0, value), _LARGEST_VALUE)
