"""A colour and a marker for each algorithm, the same in every figure of every report.

A built-in algorithm has a fixed *look*, which is a colour with a marker. A plugin's look follows
from its name. The *variants* of one algorithm, which differ in their parameters, get shades of its
colour. There are fewer colours than algorithms, so the lines of a figure that share a colour or its
shades get different markers and different dashes. The charts call `line_styles`.
"""

import colorsys
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from smbench.registry.discovery import BUILT_IN_PREFIX
from smbench.study.runs.entrants import RUN_MARK
from smbench.study.runs.rows import Row, grouped

Styles = dict[str, dict[str, Any]]
"""For each label, the keyword arguments with which matplotlib draws its line."""

CEILING = {
    "color": "#444444",
    "marker": "_",
    "linestyle": "--",
    "markerfacecolor": "#444444",
    "linewidth": 1,
}
"""The style of the line that no plan can pass."""

PUBLISHED: dict[str, Any] = {
    "color": "#444444",
    "marker": "o",
    "linestyle": "none",
    "markerfacecolor": "none",
}
"""The style of a paper's values."""


HINDSIGHT: dict[str, Any] = CEILING | {"marker": ""}
"""The style of the transplants of hindsight, in a study over years."""

NO_LIMIT: dict[str, Any] = PUBLISHED | {"markersize": 10, "markeredgewidth": 0.7}
"""The style of the ring around a point whose algorithm had no limit."""


class _Look(NamedTuple):
    colour: str
    marker: str


# Any two of these colours and the plugins' are far apart, also for the colour-blind.
# `test_figures.py` measures that, and has the thresholds. There is little room for more colours.
_BLACK = "#000000"
_BLUE = "#0072B2"
_GREEN = "#559977"
_GREY = "#777777"
_MAUVE = "#BB99AA"
_NAVY = "#002255"
_OLIVE = "#99AA66"
_ORANGE = "#E69F00"
_RUST = "#CC6611"
_SKY = "#56B4E9"
_WINE = "#552233"

_BUILT_IN_LOOKS = {
    "algorithm1": _Look(_BLUE, "o"),
    "edcs": _Look(_ORANGE, "s"),
    "greedy": _Look(_GREEN, "^"),
    "random": _Look(_GREY, "x"),
    "iterated": _Look(_RUST, "v"),
    "bmatching": _Look(_MAUVE, "D"),
    "marginal": _Look(_BLACK, "*"),
    "blum": _Look(_OLIVE, "h"),
    "frequent": _Look(_SKY, ">"),
    "adaptive": _Look(_WINE, "P"),
    "staged": _Look(_NAVY, "X"),
    # The others share a colour, with algorithms that they meet in no bundled study.
    "sampled-lp": _Look(_NAVY, "d"),
    "best": _Look(_BLUE, "d"),
    "stepwise": _Look(_WINE, "p"),
    "recourse": _Look(_SKY, "8"),
    "vetting": _Look(_RUST, "H"),
    "lookahead": _Look(_MAUVE, "<"),
    "offer": _Look(_BLUE, "P"),
    "everything": _Look(_ORANGE, "D"),
    "commit-greedy": _Look(_GREEN, "<"),
    "commit-fewest": _Look(_RUST, ">"),
    "commit-ranking": _Look(_BLUE, "p"),
    "commit-prices": _Look(_BLACK, "o"),
    "commit-best": _Look(_OLIVE, "D"),
    "commit-lp": _Look(_ORANGE, "d"),
}
# The numbers of colours and of markers must have no common factor: see `_plugin_look`.
_PLUGIN_COLOURS = ("#BB44FF", "#CC1155", "#4400DD", "#882200")
_PLUGIN_MARKERS = "<>phXdP*o"

# The share of black or white in the shade of an algorithm's last variant. A plugin gets less, or
# its shades would come near the built-in colours.
_BUILT_IN_SHADING = 0.5
_PLUGIN_SHADING = 0.35
# A colour that is brighter than this is shaded with black, as white would make it hard to see.
_BRIGHT = 0.3
_SPARE_MARKERS = "os^Dv<>ph"
# Plain dashes come third, as the ceiling has them.
_DASHES = ("-", "-.", "--", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))


def line_styles(rows: Mapping[str, Row]) -> Styles:
    """Return a style for each label. ``rows`` has, by label, any one row of that algorithm.

    Adaptive algorithms are dotted.
    """
    styles: Styles = {}
    taken_looks: list[_Look] = []
    labels_by_colour: dict[str, list[str]] = {}
    labels_by_algorithm = grouped(rows, lambda label: _algorithm_of(rows[label]))
    # They are sorted, so that if two names lead to one look, the order of the study does not decide
    # which gets it.
    for (is_built_in, name), labels in sorted(labels_by_algorithm.items()):
        look = _BUILT_IN_LOOKS[name] if is_built_in else _plugin_look(name, taken_looks)
        taken_looks.append(look)
        shades = _shades(look.colour, len(labels))
        of_same_colour = labels_by_colour.setdefault(look.colour, [])
        for variant, label in enumerate(labels):
            is_adaptive = rows[label].adaptive
            taken_markers = [styles[other]["marker"] for other in of_same_colour]
            taken_dashes = sum(rows[other].adaptive == is_adaptive for other in of_same_colour)
            styles[label] = {
                "color": shades[variant],
                "marker": _least_used_marker(look.marker, taken_markers),
                "linestyle": _dashes(taken_dashes, adaptive=is_adaptive),
                "markerfacecolor": "white" if variant % 2 else shades[variant],
            }
            of_same_colour.append(label)
    return {label: styles[label] for label in rows}


def _algorithm_of(row: Row) -> tuple[bool, str]:
    """Return whether a row's algorithm has a built-in look, and the algorithm's name.

    A plugin may have the name of a built-in algorithm, so the package decides. The rows of early
    releases have neither a package nor a digest of the code. In those releases no plugin could take
    a built-in name, so the name alone decides.
    """
    # A built-in algorithm may be written as smbench.greedy, or in merged runs as greedy@theirs.
    name = row.sparsifier.removeprefix(BUILT_IN_PREFIX).partition(RUN_MARK)[0]
    is_from_smbench = row.package == "smbench" or row.code_digest is None
    if name in _BUILT_IN_LOOKS and is_from_smbench:
        return True, name
    return False, row.sparsifier


def _plugin_look(name: str, taken_looks: list[_Look]) -> _Look:
    """Return the look that follows from a plugin's name, or the next one that is least in use."""
    # Stepping through the colours and the markers together reaches every pair of them once.
    start = zlib.crc32(name.encode())
    candidates = []
    for number in range(start, start + len(_PLUGIN_COLOURS) * len(_PLUGIN_MARKERS)):
        colour = _PLUGIN_COLOURS[number % len(_PLUGIN_COLOURS)]
        marker = _PLUGIN_MARKERS[number % len(_PLUGIN_MARKERS)]
        candidates.append(_Look(colour, marker))

    taken_colours = [look.colour for look in taken_looks]

    def uses(look: _Look) -> tuple[int, int]:
        return taken_looks.count(look), taken_colours.count(look.colour)

    return min(candidates, key=uses)  # of those least in use, the first


def _shades(colour: str, count: int) -> list[str]:
    """Return a colour, and then ever darker or ever lighter shades of it, ``count`` in all."""
    rgb = np.array(to_rgb(colour))
    brightness, _, _ = colorsys.rgb_to_yiq(*rgb)
    black_or_white = 0 if brightness > _BRIGHT else 1
    last_share = _PLUGIN_SHADING if colour in _PLUGIN_COLOURS else _BUILT_IN_SHADING

    shades = [colour]
    for share in np.linspace(0, last_share, count)[1:]:
        mixture = (1 - share) * rgb + share * black_or_white
        shades.append(to_hex(tuple(mixture)))
    return shades


def _least_used_marker(own_marker: str, taken_markers: list[str]) -> str:
    """Return an algorithm's own marker, or another if that is taken."""
    return min(own_marker + _SPARE_MARKERS, key=taken_markers.count)


def _dashes(number: int, *, adaptive: bool) -> Any:
    """Return one of matplotlib's line styles, counted from 0.

    That is a name, or an offset with the lengths of dash and gap.
    """
    if adaptive:
        return 0, (1, 1 + number)  # dots, which are further apart for each number
    return _DASHES[number % len(_DASHES)]
