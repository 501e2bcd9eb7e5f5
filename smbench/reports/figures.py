"""Turning a chart into a matplotlib figure, and a figure into SVG, PDF and PNG.

The panels of a chart stand in a grid of equal tiles, over one legend. They are placed by hand,
which is several times as fast as matplotlib's layout, and lets `page_images.py` cut the tiles
apart. `bundle.py` and `Results.plot` call this module. The figures of `explain` and `worst` use its
style.
"""

import io
import math
import warnings
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from smbench.base.errors import InputError, some_of
from smbench.reports import FIGURE_FORMATS, figure_files
from smbench.reports.chart_types import Chart
from smbench.reports.formatting import shortened
from smbench.reports.panel_titles import title_lines
from smbench.reports.scales import share_scales

FONT_POINTS = 9
STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is a $
    "text.usetex": False,
    "font.size": FONT_POINTS,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "lines.markersize": 4.5,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,  # TrueType, as publishers refuse Type 3
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "smbench",  # or the ids in an SVG would be random
}
"""The settings of matplotlib under which all of smbench's figures are made and saved."""

# The size of a panel's tile, in inches. Its margins hold the ticks, the labels and the title.
TILE_WIDTH = 3.7
_PLOT_HEIGHT = 1.95
_LEFT_MARGIN = 0.8
_BOTTOM_MARGIN = 0.5
_RIGHT_MARGIN = 0.2
_TOP_MARGIN = 0.15  # above the title
_TITLE_LINE_INCHES = 0.15
POINTS_PER_INCH = 72
# A title starts above the left edge of its plot, and may go on to the edge of the tile.
_TITLE_POINTS = POINTS_PER_INCH * (TILE_WIDTH - _LEFT_MARGIN)
# Where the labels of the axes stand, as shares of the plot's width and height. The y label leaves
# room for a long tick label, such as -0.025.
_X_LABEL_PLACE = 0.5, -0.13
_Y_LABEL_PLACE = -0.235, 0.5

_LEGEND_ROW_INCHES = 0.2
_LEGEND_PADDING_INCHES = 0.1
# The legend's width is estimated in characters.
_CHARACTERS_PER_TILE = 52
_CHARACTERS_PER_HANDLE = 9  # the sample of a line before its label, and the gaps around it

_LONGEST_LEGEND_LABEL = 44  # in characters; a longer one loses its middle

_PANELS_NAMED_IN_ERROR = 3
_DOTS_PER_INCH = 150
# Without a date, the same figure gives the same bytes.
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class NotebookFigure(Figure):
    """A figure that a notebook shows, even if pyplot was never imported."""

    def _repr_svg_(self) -> str:
        image = io.StringIO()
        self.savefig(image, format="svg")
        return image.getvalue()


def render(name: str, figure: Figure) -> dict[str, bytes]:
    """Return a figure in each format, by the name of its file. ``name`` is the files' stem."""
    images = {}
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # Users' names may have letters that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for format, file in zip(FIGURE_FORMATS, figure_files(name), strict=True):
            image = io.BytesIO()
            figure.savefig(image, format=format, dpi=_DOTS_PER_INCH, metadata=_METADATA.get(format))
            images[file] = image.getvalue()
    return images


def grid_columns(panel_count: int) -> int:
    """Return how many panels stand in each row of a figure.

    Four panels make a square. Eight, or more than nine, stand in rows of four, and other numbers in
    rows of up to three.
    """
    if panel_count == 4:
        return 2
    if panel_count % 4 == 0 or panel_count > 9:
        return min(panel_count, 4)
    return min(panel_count, 3)


def panel_id(index: int) -> str:
    """Return the id of the group that holds a panel in the figure's SVG."""
    return f"panel-{index}"


def tile_height(chart: Chart) -> float:
    """Return the height of a chart's tiles in inches, which has room for its longest title."""
    most_lines = max(len(title.split("\n")) for title in _titles(chart))
    return _BOTTOM_MARGIN + _PLOT_HEIGHT + most_lines * _TITLE_LINE_INCHES + _TOP_MARGIN


@matplotlib.rc_context(STYLE)
def figure_of(chart: Chart) -> Figure:
    """Return a new figure of a chart, with all its panels on one scale."""
    columns = grid_columns(len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    handles, labels = _legend_entries(chart)
    legend_columns = _legend_columns(labels, columns)
    legend_rows = math.ceil(len(labels) / legend_columns)

    width = columns * TILE_WIDTH
    row_height = tile_height(chart)
    height = rows * row_height + _LEGEND_ROW_INCHES * legend_rows + _LEGEND_PADDING_INCHES
    figure = NotebookFigure((width, height))
    for index, (panel, title) in enumerate(zip(chart.panels, _titles(chart), strict=True)):
        row, column = divmod(index, columns)
        box = _plot_box(column * TILE_WIDTH, height - (row + 1) * row_height, width, height)
        axes = figure.add_axes(box, gid=panel_id(index))
        panel.draw(axes)
        axes.set_title(title, loc="left", fontsize=FONT_POINTS, y=1)
        axes.xaxis.set_label_coords(*_X_LABEL_PLACE)
        axes.yaxis.set_label_coords(*_Y_LABEL_PLACE)

    if labels:  # heat maps have no legend, and no scales to share
        families = [panel.title for panel in chart.panels]
        share_scales(figure.axes, families, "xy" if chart.shares_x else "y")
        figure.legend(
            handles,
            labels,
            loc="lower center",
            ncols=legend_columns,
            frameon=False,
            columnspacing=1.2,
        )
    return figure


def _plot_box(
    tile_left: float, tile_bottom: float, figure_width: float, figure_height: float
) -> tuple[float, float, float, float]:
    """Return the left, bottom, width and height of a tile's plot, as shares of the figure."""
    left = tile_left + _LEFT_MARGIN
    bottom = tile_bottom + _BOTTOM_MARGIN
    width = TILE_WIDTH - _LEFT_MARGIN - _RIGHT_MARGIN
    height = _PLOT_HEIGHT
    return left / figure_width, bottom / figure_height, width / figure_width, height / figure_height


def draw_on(chart: Chart, given_axes: Any) -> Figure:
    """Draw a chart on the caller's axes, in the caller's style, and return their figure.

    ``given_axes`` is one of matplotlib's `Axes`, or an array with one for each panel. The first
    gets the legend.

    Raises:
        InputError: If there are fewer axes than panels.
    """
    all_axes = list(np.ravel(given_axes))
    if len(all_axes) < len(chart.panels):
        titles = [f"{panel.title}, {panel.subtitle}" for panel in chart.panels]
        raise InputError(
            f"there are {len(chart.panels)} panels ({some_of(titles, _PANELS_NAMED_IN_ERROR)}); "
            "give as many axes, or choose as in pe=0.5"
        )

    # The caller's style may read a $ in a name as the start of a formula.
    for panel, title, axes in zip(chart.panels, _titles(chart), all_axes, strict=False):
        panel.draw(axes)
        axes.set_title(title, parse_math=False)
    legend = all_axes[0].legend(*_legend_entries(chart))
    for label in legend.get_texts():
        label.set_parse_math(False)
    return cast(Figure, all_axes[0].figure)


def _titles(chart: Chart) -> list[str]:
    return ["\n".join(title_lines(panel, _TITLE_POINTS, FONT_POINTS)) for panel in chart.panels]


def _legend_entries(chart: Chart) -> tuple[list[Line2D], list[str]]:
    """Return the handles and the labels of a chart's legend."""
    handles = [Line2D([], [], **style) for style in chart.styles.values()]
    labels = [shortened(label, _LONGEST_LEGEND_LABEL) for label in chart.styles]
    return handles, labels


def _legend_columns(labels: list[str], tiles_across: int) -> int:
    """Return how many entries of the legend fit side by side under the panels."""
    entry_width = max(map(len, labels), default=0) + _CHARACTERS_PER_HANDLE
    return max(1, int(tiles_across * _CHARACTERS_PER_TILE / entry_width))
