"""smbench analyze."""

from pathlib import Path
from typing import Annotated

from typer import Option

import smbench
from smbench.cli import options
from smbench.cli.console import show, show_json, working


def analyze(
    graph: options.GraphSpec,
    epsilon: Annotated[float, Option(metavar="X", help="The paper's epsilon.")] = 0.1,
    tau: Annotated[
        float | None,
        Option(
            metavar="X",
            help="An edge is crucial if the best matching holds it with this chance. Default: the theory's.",
        ),
    ] = None,
    rounds: Annotated[int, Option(metavar="R", help="The rounds of Algorithm 1.")] = 20,
    constant: Annotated[float, Option(metavar="C", help="The open constant in the theory's beta.")] = 1.0,
    ties: Annotated[
        str, Option(metavar="RULE", help="How to choose among equally good matchings: random or fixed.")
    ] = "random",
    trials: Annotated[int, Option(metavar="N", help="How many random outcomes to sample.")] = 1000,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write a CSV row for every edge.")
    ] = None,
    pv: options.Pv = None,
    pe: options.Pe = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    plugin: options.Plugins = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Carry out the proofs of Farhadi, Gilbert and Hajiaghayi (2022) on a graph, in that paper's terms."""
    settings = {key: value for key, value in locals().items() if key not in ("plugin", "json")}
    from smbench.reports import summaries

    with working("analyzing") as work:
        analysis = smbench.analyze(**settings, plugins=plugin or (), progress=work.progress)
    if json:
        show_json(analysis.summary)
    else:
        show(summaries.analysis(analysis.summary))
