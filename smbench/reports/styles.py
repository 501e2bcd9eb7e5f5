"""A colour and a marker for each algorithm, the same in every figure of every report.

A built-in algorithm has a fixed *look*, which is a colour with a marker. A plugin's look follows
from its name. The *variants* of one algorithm, which differ in their parameters, get shades of its
colour, and markers and dashes of their own. The charts call `line_styles`.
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


# These are safe for the colour-blind: Okabe and Ito's colours, with one blue only, and Paul Tol's
# muted ones. The markers repeat the distinction, also for print.
_BUILT_IN_LOOKS = {
    "algorithm1": _Look("#0072B2", "o"),
    "edcs": _Look("#E69F00", "s"),
    "greedy": _Look("#009E73", "^"),
    "random": _Look("#8C8C8C", "x"),
    "iterated": _Look("#D55E00", "v"),
    "bmatching": _Look("#CC79A7", "D"),
    "marginal": _Look("#000000", "*"),
    "blum": _Look("#999933", "h"),
    "best": _Look("#117733", "d"),
    "staged": _Look("#332288", "X"),
    "adaptive": _Look("#882255", "P"),
    "frequent": _Look("#56B4E9", ">"),
    "stepwise": _Look("#661100", "p"),
    "recourse": _Look("#6699CC", "8"),
    "vetting": _Look("#CC6677", "H"),
    "lookahead": _Look("#AA4499", "<"),
    # These two are the baselines of a study over years. Their colours are from Tol's other schemes.
    "offer": _Look("#004488", "s"),
    "everything": _Look("#EE8866", "D"),
    # These are for the rules `commit`. Each has the colour of the one above that it is most like.
    "commit-greedy": _Look("#009E73", "<"),
    "commit-fewest": _Look("#D55E00", ">"),
    "commit-ranking": _Look("#0072B2", "p"),
    "commit-prices": _Look("#000000", "o"),
    "commit-best": _Look("#117733", "D"),
}
# Plugins' colours are vivid, which keeps them far from the built-in ones and their shades.
# The numbers of colours and of markers must have no common factor: see `_plugin_look`.
_PLUGIN_COLOURS = ("#E000E0", "#6BD600", "#00E8D8", "#5500FF")
_PLUGIN_MARKERS = "<>phXdP*o"

# The lightness of an algorithm's darkest variant, and of its lightest.
_BUILT_IN_LIGHTNESS = 0.18, 0.62
_PLUGIN_LIGHTNESS = 0.44, 0.7
_VARIANT_MARKERS = "os^Dv<>ph"
_VARIANT_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))


def line_styles(rows: Mapping[str, Row]) -> Styles:
    """Return a style for each label. ``rows`` has, by label, any one row of that algorithm.

    Adaptive algorithms are dotted.
    """
    styles = {}
    taken_looks: list[_Look] = []
    labels_by_algorithm = grouped(rows, lambda label: _algorithm_of(rows[label]))
    # They are sorted, so that if two names lead to one look, the order of the study does not decide
    # which gets it.
    for (is_built_in, name), labels in sorted(labels_by_algorithm.items()):
        look = _BUILT_IN_LOOKS[name] if is_built_in else _plugin_look(name, taken_looks)
        taken_looks.append(look)
        shades = _shades(look.colour, len(labels))
        for variant, label in enumerate(labels):
            styles[label] = {
                "color": shades[variant],
                "marker": _variant_marker(look.marker, variant),
                "linestyle": _variant_dashes(variant, adaptive=rows[label].adaptive),
                "markerfacecolor": "white" if variant % 2 else shades[variant],
            }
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
    """Return ``count`` shades in a colour's hue, from dark to light. A single one is the colour."""
    if count == 1:
        return [colour]
    darkest, lightest = _PLUGIN_LIGHTNESS if colour in _PLUGIN_COLOURS else _BUILT_IN_LIGHTNESS
    hue, _, saturation = colorsys.rgb_to_hls(*to_rgb(colour))
    return [
        to_hex(colorsys.hls_to_rgb(hue, lightness, saturation))
        for lightness in np.linspace(darkest, lightest, count)
    ]


def _variant_marker(first_marker: str, variant: int) -> str:
    """Return the algorithm's own marker for its first variant, and other ones for the rest."""
    markers = [first_marker, *_VARIANT_MARKERS.replace(first_marker, "")]
    return markers[variant % len(markers)]


def _variant_dashes(variant: int, *, adaptive: bool) -> Any:
    """Return a line style of matplotlib: a name, or an offset with the lengths of dash and gap."""
    if adaptive:
        return 0, (1, 1 + variant)  # dots, which are further apart for each variant
    return _VARIANT_DASHES[variant % len(_VARIANT_DASHES)]
