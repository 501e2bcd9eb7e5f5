"""A colour and a marker for each sparsifier, the same in every figure of every report."""

import colorsys
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from smbench.study.runs.rows import Row, grouped

# Safe for the colour-blind: Okabe and Ito's colours, with one blue only, and Paul Tol's muted ones. Markers repeat
# the distinction, also for print.
_BUILT_IN = {
    "algorithm1": ("#0072B2", "o"),
    "edcs": ("#E69F00", "s"),
    "greedy": ("#009E73", "^"),
    "random": ("#8C8C8C", "x"),
    "iterated": ("#D55E00", "v"),
    "bmatching": ("#CC79A7", "D"),
    "marginal": ("#000000", "*"),
    "blum": ("#999933", "h"),
    "best": ("#117733", "d"),
    "staged": ("#332288", "X"),
    "adaptive": ("#882255", "P"),
    "frequent": ("#56B4E9", ">"),
    "stepwise": ("#661100", "p"),
    "recourse": ("#6699CC", "8"),
    # Under other rules, each has the colour of the algorithm that it is most like.
    "commit-greedy": ("#009E73", "<"),
    "commit-fewest": ("#D55E00", ">"),
    "commit-ranking": ("#0072B2", "p"),
    "commit-prices": ("#000000", "o"),
    "commit-best": ("#117733", "D"),
}
_OTHERS = ("#AA4499", "#DDAA33", "#CC6677", "#44AA99")
_OTHER_MARKERS = "<>phXd+18"
CEILING = {"color": "#444444", "marker": "_", "linestyle": "--", "markerfacecolor": "#444444", "linewidth": 1}
PUBLISHED: dict[str, Any] = {"color": "#444444", "marker": "o", "linestyle": "none", "markerfacecolor": "none"}
_VARIANT_MARKERS = "os^Dv<>ph"
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))


def line_styles(rows: Mapping[str, Row]) -> dict[str, dict[str, Any]]:
    """For each label, by a row of its own. Variants differ in shade, marker and dashes; adaptive ones are dotted."""
    styles, taken = {}, set[int]()
    for name, labels in sorted(grouped(rows, lambda label: rows[label].sparsifier).items()):
        number = zlib.crc32(name.encode())
        while name not in _BUILT_IN and number % len(_OTHERS) in taken and len(taken) < len(_OTHERS):
            number += 1  # a plugin's colour follows its name, unless another has it
        taken |= set() if name in _BUILT_IN else {number % len(_OTHERS)}
        colour, marker = _BUILT_IN.get(name, (_OTHERS[number % len(_OTHERS)], _OTHER_MARKERS[number % 9]))
        markers = [marker, *_VARIANT_MARKERS.replace(marker, "")]
        for variant, (label, shade) in enumerate(zip(labels, _shades(colour, len(labels)), strict=True)):
            styles[label] = {
                "color": shade,
                "marker": markers[variant % len(markers)],
                "linestyle": (0, (1, 1 + variant)) if rows[label].adaptive else _DASHES[variant % len(_DASHES)],
                "markerfacecolor": "white" if variant % 2 else shade,
            }
    return {label: styles[label] for label in rows}


def _shades(colour: str, count: int) -> list[str]:
    """From dark to light, in one hue."""
    if count == 1:
        return [colour]
    hue, _, saturation = colorsys.rgb_to_hls(*to_rgb(colour))
    return [to_hex(colorsys.hls_to_rgb(hue, light, saturation)) for light in np.linspace(0.18, 0.62, count)]
