"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

GraphSpec = Annotated[
    str, Argument(metavar="GRAPH", help="A file, - for standard input, or a source; options follow as :key=value.")
]
Pv = Annotated[str | None, Option(metavar="P", help="Chance that a vertex exists. Default: the graph's own, or 0.9.")]
Pe = Annotated[str | None, Option(metavar="P", help="Chance that an edge exists. Default: the graph's own, or 0.5.")]
Pvs = Annotated[
    list[str] | None, Option(metavar="P,..", help="Chances that a vertex exists. Default: the graph's own, or 0.9.")
]
Pes = Annotated[
    list[str] | None, Option(metavar="P,..", help="Chances that an edge exists. Default: the graph's own, or 0.5.")
]
Seed = Annotated[int, Option(metavar="N", help="Decides everything that is random.")]
Jobs = Annotated[int | None, Option("--jobs", "-j", metavar="N", help="Cores to use. Default: all.")]
Plugins = Annotated[list[Path] | None, Option("--plugin", metavar="FILE", help="Load a plugin file; may be repeated.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a report.")]
Trials = Annotated[int | None, Option(metavar="N", help="Realizations to score on. Default: 1000.")]
Precision = Annotated[
    float | None, Option(metavar="X", help="Add trials and repeats until each interval is within ±X.")
]
Exact = Annotated[bool | None, Option("--exact/--no-exact", help="Enumerate all realizations; up to 22 edges.")]
Engine = Annotated[
    str | None, Option(metavar="NAME", help="Score with numba, or cross-check with networkx, igraph or highs.")
]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The plan's text encoding, if it is guessed wrongly.")]
Force = Annotated[
    bool, Option("--force", help="Replace files that this command did not write; never inputs or outcomes.")
]
TrustLabels = Annotated[bool, Option("--trust-labels", help="Do not check the plan for labels that were changed.")]
_CYCLES, _CHAINS = (
    "Test arcs, and match in cycles of up to 2, 3 or 4 pairs.",
    "The most transplants in an altruist's chain.",
)
Cycles = Annotated[int | None, Option(metavar="K", help=_CYCLES)]
Chains = Annotated[int | None, Option(metavar="L", help=_CHAINS)]
CycleGrid = Annotated[list[str] | None, Option(metavar="K,..", help=_CYCLES)]
ChainGrid = Annotated[list[str] | None, Option(metavar="L,..", help=_CHAINS)]
Untested = Annotated[bool | None, Option("--untested/--no-untested", help="Let the matching use untested edges too.")]
Gap = Annotated[float | None, Option(metavar="X", help="The share by which a packing may fall short of its bound.")]
After = Annotated[list[str] | None, Option(metavar="PLAN", help="An earlier plan, with outcomes; may be repeated.")]
