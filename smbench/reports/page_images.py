"""A figure in pieces, for the HTML page, which arranges them to suit the width of the window.

`html.py` cuts a figure's SVG into one image for each panel. The figure's legend is in none of them,
so the page draws its own from `legend_mark`.
"""

from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D

from smbench.reports.chart_types import Chart
from smbench.reports.figures import POINTS_PER_INCH, TILE_WIDTH, grid_columns, panel_id, tile_height

_SVG_NAMESPACE = "http://www.w3.org/2000/svg"
_MARKER_PIXELS = 9
# The width of a legend's line in page.html. Dashes are measured in such widths.
_LINE_PIXELS = 1.5
# The lengths of dashes and gaps in turn, for matplotlib's named line styles. "none" is all gap.
_DASHES_BY_NAME = {"-": (), "--": (4, 2), "-.": (6, 2, 1, 2), "none": (0, 99)}


def cut_panels(svg: bytes, chart: Chart) -> Iterator[bytes]:
    """Yield an SVG image for each of the panels in the SVG of a chart."""
    # Without these, the images would be written with made-up prefixes, as in <ns0:svg>.
    ElementTree.register_namespace("", _SVG_NAMESPACE)
    ElementTree.register_namespace("xlink", "http://www.w3.org/1999/xlink")
    root = ElementTree.fromstring(svg)
    groups_by_id = {group.get("id"): group for group in root.iter(f"{{{_SVG_NAMESPACE}}}g")}
    # A panel may use markers that were defined in another, so each image gets all definitions.
    definitions = list(root.iter(f"{{{_SVG_NAMESPACE}}}defs"))

    # matplotlib's SVG is measured in points.
    width = POINTS_PER_INCH * TILE_WIDTH
    height = POINTS_PER_INCH * tile_height(chart)
    count = len(chart.panels)
    for index in range(count):
        row, column = divmod(index, grid_columns(count))
        attributes = {
            "viewBox": f"{column * width} {row * height} {width} {height}",
            "width": f"{width}",
            "height": f"{height}",
        }
        image = ElementTree.Element(root.tag, attributes)
        image.extend([*definitions, groups_by_id[panel_id(index)]])
        yield ElementTree.tostring(image)


def legend_mark(style: dict[str, Any]) -> dict[str, str]:
    """Return a line's style, with the ``path`` of its marker and its ``dashes`` in SVG's terms."""
    path = _marker_path(style["marker"])
    dashes = _dash_array(style["linestyle"])
    return {"path": path, "dashes": dashes, **style}


def _marker_path(name: str) -> str:
    marker = MarkerStyle(name)
    to_pixels = Affine2D().scale(_MARKER_PIXELS, -_MARKER_PIXELS)  # SVG's y axis points down
    shape = marker.get_path().transformed(marker.get_transform() + to_pixels)
    path = ""
    for outline in shape.to_polygons(closed_only=False):
        corners = [f"{x:.1f} {y:.1f}" for x, y in np.asarray(outline)]
        # In an SVG path, M moves to the first corner, and each L draws a line to the next.
        path += "M" + "L".join(corners)
    return path


def _dash_array(linestyle: Any) -> str:
    if isinstance(linestyle, str):
        lengths = _DASHES_BY_NAME[linestyle]
    else:
        _offset, lengths = linestyle
    return " ".join(str(_LINE_PIXELS * length) for length in lengths)
