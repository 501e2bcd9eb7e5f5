"""Texts and tables for rich, from which the commands other than `run` build their output.

rich reads square brackets in a plain string as markup, and a terminal obeys control characters.
Names and labels come from users' files, so everything passes through `text`, which prevents both.
"""

from collections.abc import Iterable, Sequence

from rich.console import JustifyMethod, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from smbench.base.errors import printable

BLANK = Text()
"""An empty line."""


def text(content: object, style: str = "") -> Text:
    """Return something as literal text in one of rich's styles. No long word is cut short."""
    return Text(printable(content), style, overflow="fold")


def table(
    titles: Sequence[str], rows: Iterable[Sequence[object]], *, left: Sequence[int] = (0,)
) -> Table:
    """Return a table without borders. It has no header if all its titles are empty.

    ``left`` has the indices of the columns that are aligned to the left. The others are aligned to
    the right.
    """
    grid = Table(box=None, pad_edge=False, show_header=any(titles), header_style="dim")
    for index, title in enumerate(titles):
        alignment: JustifyMethod = "left" if index in left else "right"
        grid.add_column(text(title), justify=alignment, overflow="fold")
    for row in rows:
        cells = [cell if isinstance(cell, Text) else text(cell) for cell in row]
        grid.add_row(*cells)
    return grid


def indented(content: RenderableType, spaces: int) -> RenderableType:
    """Return something with each of its lines indented, also those that come from wrapping."""
    return Padding(content, (0, 0, 0, spaces), expand=False)  # top, right, bottom, left
