"""The description of a figure, which says what to draw without drawing it yet.

`charts.py` makes these records. `figures.py` turns one into a matplotlib figure, and the HTML page
shows its texts.
"""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.axes import Axes

from smbench.reports.styles import Styles


@dataclass(frozen=True)
class Panel:
    """One plot of a figure."""

    title: str
    """Mostly the family of graphs. Only panels with one title share a scale of queries."""
    subtitle: str
    """What tells it from the other panels with its title, such as the chances."""
    draw: Callable[[Axes], None]
    """Draws it: a function from `panels.py`, with all its arguments but the axes filled in."""


@dataclass(frozen=True)
class Chart:
    """A figure: some panels over one legend."""

    name: str
    """The stem of its files' names, such as ``ratio-queries``."""
    heading: str
    """What stands above it on the page."""
    caption: str
    """What a reader of the page must know to read it rightly."""
    panels: list[Panel]
    """Empty if the study has nothing to show in such a figure."""
    styles: Styles
    """The entries of its legend."""
    leads: bool = False
    """Whether it stands before the tables on the page."""
    shares_x: bool = True
    """Whether its panels may share an x axis. They cannot if each has its own names along it."""
