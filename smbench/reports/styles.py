"""A colour and a marker for each sparsifier, the same in every figure of every report."""

import colorsys
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from smbench.registry.discovery import BUILT_IN_PREFIX
from smbench.study.runs.entrants import RUN_MARK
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
    "vetting": ("#CC6677", "H"),
    # Under other rules, each has the colour of the algorithm that it is most like.
    "commit-greedy": ("#009E73", "<"),
    "commit-fewest": ("#D55E00", ">"),
    "commit-ranking": ("#0072B2", "p"),
    "commit-prices": ("#000000", "o"),
    "commit-best": ("#117733", "D"),
}
# Plugins' colours are vivid, which keeps them far from all of those, and from their shades.
_OTHERS = ("#E000E0", "#6BD600", "#00E8D8", "#5500FF")
_LIGHTNESS, _OTHER_LIGHTNESS = (0.18, 0.62), (0.44, 0.7)  # of the darkest and the lightest variant
_OTHER_MARKERS = "<>phXdP*o"
CEILING = {
    "color": "#444444",
    "marker": "_",
    "linestyle": "--",
    "markerfacecolor": "#444444",
    "linewidth": 1,
}
PUBLISHED: dict[str, Any] = {
    "color": "#444444",
    "marker": "o",
    "linestyle": "none",
    "markerfacecolor": "none",
}
_VARIANT_MARKERS = "os^Dv<>ph"
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))


def line_styles(rows: Mapping[str, Row]) -> dict[str, dict[str, Any]]:
    """For each label, by a row of its own. Variants differ in shade, marker and dashes; adaptive ones are dotted."""
    styles, taken = {}, list[tuple[str, str]]()
    for (is_ours, name), labels in sorted(
        grouped(rows, lambda label: _algorithm_of(rows[label])).items()
    ):
        colour, marker = look = _BUILT_IN[name] if is_ours else _free_look(name, taken)
        taken.append(look)
        markers = [marker, *_VARIANT_MARKERS.replace(marker, "")]
        for variant, (label, shade) in enumerate(
            zip(labels, _shades(colour, len(labels)), strict=True)
        ):
            styles[label] = {
                "color": shade,
                "marker": markers[variant % len(markers)],
                "linestyle": (0, (1, 1 + variant))
                if rows[label].adaptive
                else _DASHES[variant % len(_DASHES)],
                "markerfacecolor": "white" if variant % 2 else shade,
            }
    return {label: styles[label] for label in rows}


def _algorithm_of(row: Row) -> tuple[bool, str]:
    """Whether it is built in, and its name. A plugin may have a built-in one's name, except in early releases."""
    name = row.sparsifier.removeprefix(BUILT_IN_PREFIX).partition(RUN_MARK)[0]
    is_ours = name in _BUILT_IN and (row.package == "smbench" or row.code_digest is None)
    return is_ours, name if is_ours else row.sparsifier


def _free_look(name: str, taken: list[tuple[str, str]]) -> tuple[str, str]:
    """A plugin's colour and marker follow its name, unless others have them."""
    start, colours = zlib.crc32(name.encode()), [colour for colour, _ in taken]
    numbers = range(start, start + len(_OTHERS) * len(_OTHER_MARKERS))
    looks = ((_OTHERS[n % len(_OTHERS)], _OTHER_MARKERS[n % len(_OTHER_MARKERS)]) for n in numbers)
    return min(looks, key=lambda look: (taken.count(look), colours.count(look[0])))


def _shades(colour: str, count: int) -> list[str]:
    """From dark to light, in one hue."""
    if count == 1:
        return [colour]
    lightness = _OTHER_LIGHTNESS if colour in _OTHERS else _LIGHTNESS
    hue, _, saturation = colorsys.rgb_to_hls(*to_rgb(colour))
    return [
        to_hex(colorsys.hls_to_rgb(hue, light, saturation))
        for light in np.linspace(*lightness, count)
    ]
