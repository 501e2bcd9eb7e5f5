"""Panels on a page, as SVG, PDF or PNG."""

import io
import math
import warnings
from collections.abc import Iterator
from typing import Any, cast
from xml.etree import ElementTree

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D

from smbench.base.errors import InputError, some_of
from smbench.reports import FIGURE_FORMATS, figure_files
from smbench.reports.charts import Chart, Panel
from smbench.reports.scales import share_scales
from smbench.reports.words import shortened

_PANEL_INCHES = 3.7, 2.9
_MARGIN_INCHES = 0.8, 0.5, 0.2, 0.45  # left, bottom, right and top
_SVG = "http://www.w3.org/2000/svg"
_LEGEND_ROW_INCHES = 0.2
STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is a $
    "text.usetex": False,
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "lines.markersize": 4.5,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "smbench",
}
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def render(name: str, figure: Figure) -> dict[str, bytes]:
    """The contents of its `figure_files`."""
    images = {}
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for format, file in zip(FIGURE_FORMATS, figure_files(name), strict=True):
            figure.savefig(
                image := io.BytesIO(), format=format, dpi=150, metadata=_METADATA.get(format)
            )
            images[file] = image.getvalue()
    return images


def _columns(count: int) -> int:
    return 2 if count == 4 else min(count, 4 if count % 4 == 0 or count > 9 else 3)


class NotebookFigure(Figure):
    def _repr_svg_(self) -> str:
        """A notebook shows it, though pyplot was never imported."""
        self.savefig(image := io.StringIO(), format="svg")
        return image.getvalue()


@matplotlib.rc_context(STYLE)
def figure_of(chart: Chart) -> Figure:
    """All panels on one scale, over one legend. They are placed by hand, which is several times as fast."""
    (width, height), columns = _PANEL_INCHES, _columns(len(chart.panels))
    rows, (handles, labels) = math.ceil(len(chart.panels) / columns), _legend(chart)
    per_row = max(1, int(columns * 52 / (max(map(len, labels), default=0) + 9)))
    size = (
        columns * width,
        rows * height + _LEGEND_ROW_INCHES * math.ceil(len(labels) / per_row) + 0.1,
    )
    figure, (left, bottom, right, top) = NotebookFigure(size), _MARGIN_INCHES
    for number, panel in enumerate(chart.panels):
        x, y = number % columns * width + left, size[1] - (number // columns + 1) * height + bottom
        box = (
            x / size[0],
            y / size[1],
            (width - left - right) / size[0],
            (height - bottom - top) / size[1],
        )
        axes = figure.add_axes(box, gid=f"panel-{number}")
        panel.draw(axes)
        axes.set_title(_title(panel), loc="left", fontsize=9, y=1)
        axes.xaxis.set_label_coords(0.5, -0.13)
        axes.yaxis.set_label_coords(-0.235, 0.5)
    if labels:
        share_scales(figure.axes, [panel.title for panel in chart.panels])
        figure.legend(
            handles, labels, loc="lower center", ncols=per_row, frameon=False, columnspacing=1.2
        )
    return figure


def draw_on(chart: Chart, given: Any) -> Figure:
    """On the caller's axes, in the caller's style."""
    panels = list(np.ravel(given))
    if len(panels) < len(chart.panels):
        titles = some_of([f"{panel.title}, {panel.subtitle}" for panel in chart.panels], 3)
        raise InputError(
            f"there are {len(chart.panels)} panels ({titles}); give as many axes, or choose as in pe=0.5"
        )
    for panel, axes in zip(chart.panels, panels, strict=False):
        panel.draw(axes)
        axes.set_title(_title(panel), parse_math=False)
    for text in panels[0].legend(*_legend(chart)).get_texts():
        text.set_parse_math(False)
    return cast(Figure, panels[0].figure)


def _title(panel: Panel) -> str:
    return f"{shortened(panel.title, 42)}\n{shortened(panel.subtitle, 46)}"


def _legend(chart: Chart) -> tuple[list[Line2D], list[str]]:
    handles = [Line2D([], [], **style) for style in chart.styles.values()]
    return handles, [shortened(label, 44) for label in chart.styles]


def cut_panels(svg: bytes, count: int) -> Iterator[bytes]:
    """Each panel of a figure as an image of its own, so that a page can reflow them to its width."""
    ElementTree.register_namespace("", _SVG)
    ElementTree.register_namespace("xlink", "http://www.w3.org/1999/xlink")
    root, (width, height) = ElementTree.fromstring(svg), (72 * inches for inches in _PANEL_INCHES)
    groups = {group.get("id"): group for group in root.iter(f"{{{_SVG}}}g")}
    for number in range(count):
        row, column = divmod(number, _columns(count))
        box = {
            "viewBox": f"{column * width} {row * height} {width} {height}",
            "width": f"{width}",
            "height": f"{height}",
        }
        image = ElementTree.Element(root.tag, box)
        image.extend([*root.iter(f"{{{_SVG}}}defs"), groups[f"panel-{number}"]])
        yield ElementTree.tostring(image)


def legend_mark(style: dict[str, Any]) -> dict[str, str]:
    """What a page needs to draw a legend's entry."""
    marker = MarkerStyle(style["marker"])
    shape = marker.get_path().transformed(marker.get_transform() + Affine2D().scale(9, -9))
    outlines = map(np.asarray, shape.to_polygons(closed_only=False))
    path = "".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in outline) for outline in outlines)
    line = style["linestyle"]
    dashes = (
        {"-": (), "--": (4, 2), "-.": (6, 2, 1, 2), "none": (0, 99)}[line]
        if isinstance(line, str)
        else line[1]
    )
    return {"path": path, "dashes": " ".join(str(1.5 * dash) for dash in dashes), **style}
