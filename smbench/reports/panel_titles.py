"""The lines of text above a panel: its title and its subtitle, broken to fit the panel's width.

Nothing is left out of a text of ordinary length, as any phrase may be what tells two panels apart.
`figures.py` makes the panels of a chart as much higher as their longest title needs.
"""

import functools
import re
import warnings

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from smbench.reports.chart_types import Panel
from smbench.reports.formatting import shortened

_LONGEST_TEXT = 240  # in characters; a longer text loses its middle, which is marked
# Drawn in pixels, letters come out a little wider than the font says.
_USABLE_SHARE_OF_WIDTH = 0.96
# A line is broken after a comma if possible, else within a phrase, and else anywhere.
_BREAKS = (r"(?<=, )", r"(?<=[ :/])", r"(?<=.)")


def title_lines(panel: Panel, width: float, font_size: float) -> list[str]:
    """Return the lines above a panel. ``width`` and ``font_size`` are in points."""
    usable_width = _USABLE_SHARE_OF_WIDTH * width / font_size
    lines = []
    for text in panel.title, panel.subtitle:
        lines += _broken(shortened(text, _LONGEST_TEXT), usable_width)
    return lines


def _broken(text: str, width: float) -> list[str]:
    """Return a text as lines. Here and below, a ``width`` is in multiples of the font's size."""
    lines = [""]
    for piece in _pieces(text, width, _BREAKS):
        if _width_of(lines[-1] + piece) <= width:
            lines[-1] += piece
        else:
            lines.append(piece)
    return [line.rstrip() for line in lines]


def _pieces(text: str, width: float, breaks: tuple[str, ...]) -> list[str]:
    """Return a text in pieces that each fit, cut at the earliest of the ``breaks`` that will do."""
    if not breaks or _width_of(text) <= width:
        return [text]
    parts = re.split(breaks[0], text)
    return [piece for part in parts for piece in _pieces(part, width, breaks[1:])]


def _width_of(text: str) -> float:
    return sum(map(_width_of_character, text.rstrip()))


@functools.cache
def _width_of_character(character: str) -> float:
    font = FontProperties(family="DejaVu Sans", size=1)  # matplotlib's default, and a wide one

    def measured(text: str) -> float:
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])

    with warnings.catch_warnings():
        # Users' names may have letters that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # Between two others, a character also takes the room on its sides.
        return measured(f"|{character}|") - measured("||")
