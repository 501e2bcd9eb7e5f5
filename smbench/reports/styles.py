"""A colour and a marker for each sparsifier, the same in every figure of every report."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Any

from smbench.registry.discovery import Registry
from smbench.registry.kinds import Algorithm
from smbench.runs.rows import Row, grouped

# Safe for the colour-blind: Okabe and Ito's colours for the built-ins, with grey for their pale yellow, and
# Paul Tol's muted ones for the rest. Markers repeat the distinction, also for print.
_BUILT_IN: Sequence[str] = ("#0072B2", "#E69F00", "#009E73", "#8C8C8C", "#56B4E9", "#CC79A7", "#D55E00", "#000000")
_OTHERS = ("#332288", "#882255", "#117733", "#999933", "#AA4499", "#44AA99", "#CC6677")
_BUILT_IN_MARKERS, _OTHER_MARKERS = "os^xvD*P", "<>phXd+18"
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))


def line_styles(rows: Iterable[Row]) -> dict[str, dict[str, Any]]:
    """By label. Parameters change the dashes, and adaptive algorithms are dotted."""
    registry = Registry(quiet=True)
    built_in = [name for name, algorithm in registry.all(Algorithm).items() if registry.origins[algorithm].builtin]
    styles = {}
    for name, kin in grouped(rows, lambda row: row.sparsifier).items():
        if name in built_in:
            colours, markers, number = _BUILT_IN, _BUILT_IN_MARKERS, built_in.index(name)
        else:
            colours, markers, number = _OTHERS, _OTHER_MARKERS, zlib.crc32(name.encode())
        for variant, label in enumerate(grouped(kin, lambda row: row.label)):
            styles[label] = {
                "color": colours[number % len(colours)],
                "marker": markers[number % len(markers)],
                "linestyle": (0, (1, 1 + variant)) if kin[0].adaptive else _DASHES[variant % len(_DASHES)],
                "markerfacecolor": "white" if variant % 2 else colours[number % len(colours)],
            }
    return styles
