"""Laying out styled lines of text by hand: paragraphs, tables and bars.

A run's report in the terminal uses these rather than rich's tables, which take a millisecond a
row. A `Line` is a list of rich's segments, each a text with its style. Widths are in the terminal's
character cells, of which a wide character takes two. A table's cell is one of its texts.
"""

import io
import itertools
import textwrap
from collections.abc import Iterator

from rich.cells import cell_len, chop_cells
from rich.console import Console, RenderableType
from rich.segment import Segment
from rich.style import Style

from smbench.base.errors import printable

Line = list[Segment]

BOLD = Style.parse("bold")
DIM = Style.parse("dim")
BEST = Style.parse("bold green")
FAILED = Style.parse("red")
WARNING = Style.parse("bold yellow")

COLUMN_GAP = 2
"""The spaces before each column of a table but the first."""

_PLAIN_WIDTH = 80
# A table keeps this much room for names, even if some of its columns must then go on below.
_LEAST_ROOM_FOR_NAMES = 15
# The end of a bar, by the eighths of a cell that it fills.
_PARTIAL_BLOCKS = ("", "▏", "▎", "▍", "▌", "▋", "▊", "▉")


def plain_text(view: RenderableType) -> str:
    """Return a view as a terminal of 80 columns without colours would show it."""
    buffer = io.StringIO()
    console = Console(file=buffer, width=_PLAIN_WIDTH, color_system=None, force_jupyter=False)
    console.print(view)
    return buffer.getvalue().rstrip()


def wrapped(
    text: str, width: int, style: Style | None = None, *, indent: int = 0
) -> Iterator[Line]:
    """Yield the lines of a paragraph, or none if the text is empty.

    The first line is indented by ``indent``, and the others by twice that.
    """
    lines = textwrap.wrap(
        printable(text),
        width,
        initial_indent=" " * indent,
        subsequent_indent=" " * 2 * indent,
        break_on_hyphens=False,
    )
    for line in lines:
        # textwrap counts characters, so a line with wide ones may still be too long.
        for part in chop_cells(line, width):
            yield [Segment(part, style)]


def table_lines(table: list[list[str]], width: int) -> Iterator[Line]:
    """Yield the lines of a table whose first row has the titles, and its first column the names.

    The other columns are aligned to the right. Those that do not fit go on below, beside the names
    again. A cell that starts with a star is highlighted.
    """
    table = [[printable(cell) for cell in row] for row in table]
    longest_name, *widths = (max(map(cell_len, column)) for column in zip(*table, strict=True))
    beside_all_columns = width - sum(widths) - COLUMN_GAP * len(widths)
    room_for_names = max(_LEAST_ROOM_FOR_NAMES, beside_all_columns)
    name_width = min(longest_name, room_for_names, width // 2)

    for columns in _fitting_columns(widths, width - name_width):
        for index, (name, *cells) in enumerate(table):
            row_style = DIM if index == 0 else None
            if cell_len(name) > name_width:  # a long name gets a line of its own
                yield from wrapped(name, width)
                name = ""
            line = [Segment(name + " " * (name_width - cell_len(name)), row_style)]
            for cell, column_width in zip(cells[columns], widths[columns], strict=True):
                padding = " " * (column_width + COLUMN_GAP - cell_len(cell))
                style = BEST if cell.startswith("★") else row_style
                line.append(Segment(padding + cell, style))
            yield line


def _fitting_columns(widths: list[int], room: int) -> Iterator[slice]:
    """Yield slices of columns that fit side by side. A column that is too wide stands alone."""
    start = 0
    while start < len(widths):
        right_edges = itertools.accumulate(width + COLUMN_GAP for width in widths[start:])
        fitting = sum(edge <= room for edge in right_edges)
        stop = start + max(1, fitting)
        yield slice(start, stop)
        start = stop


def bar(share: float, width: int) -> str:
    """Return a bar that fills a share of ``width`` cells, to the nearest eighth of a cell."""
    share = min(1, max(0, share))  # a run from someone else may hold any number
    whole_cells, eighths = divmod(round(share * max(0, width) * 8), 8)
    return "█" * whole_cells + _PARTIAL_BLOCKS[eighths]
