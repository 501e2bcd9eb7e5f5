"""Panels on a page, as SVG, PDF or PNG."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from smbench.errors import printable
from smbench.reports.charts import Panel

_PANEL_INCHES = 4.2, 3.1
_LEGEND_ROW_INCHES = 0.2
_MOST_LEGEND_ENTRIES = 30
_STYLE: Any = {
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
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


def render(panels: Sequence[Panel], formats: Sequence[str]) -> Iterator[bytes]:
    """One figure of all the panels, with one legend, in each format."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, images = _figure(panels), []
        for format in formats:
            image = io.BytesIO()
            figure.savefig(image, format=format, dpi=150, metadata=_METADATA[format])
            figure.set_layout_engine("none")  # laid out once is enough
            images.append(image.getvalue())
    return iter(images)


def _figure(panels: Sequence[Panel]) -> Figure:
    columns = next(count for count in (len(panels), 4, 3) if count <= 4 and (count == 3 or len(panels) % count == 0))
    columns = 2 if len(panels) == 4 else columns
    rows = math.ceil(len(panels) / columns)
    figure, entries = Figure(layout="constrained"), dict[str, Any]()
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        panel.draw(axes)
        axes.set_title(f"{_short(panel.title, 48)}\n{_short(panel.subtitle, 48)}", loc="left", fontsize=9.5)
        entries |= {str(line.get_label()): line for line in axes.get_lines()}
    labels = [_short(label, 44) for label in entries][:_MOST_LEGEND_ENTRIES]
    per_row = max(1, int(columns * 62 / (max(map(len, labels), default=0) + 9)))
    if labels:
        handles = list(entries.values())[: len(labels)]
        figure.legend(handles, labels, loc="outside lower center", ncols=per_row, frameon=False, columnspacing=1.2)
    legend_inches = _LEGEND_ROW_INCHES * math.ceil(len(labels) / per_row)
    figure.set_size_inches(columns * _PANEL_INCHES[0], rows * _PANEL_INCHES[1] + legend_inches)
    return figure


def _short(text: str, length: int) -> str:
    text = printable(text)
    return text if len(text) <= length else f"{text[: length // 2 - 1]}…{text[-length // 2 :]}"
