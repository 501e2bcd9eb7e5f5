"""smbench inspect and smbench export."""

from pathlib import Path
from typing import Annotated

from typer import Option

import smbench
from smbench.cli import options
from smbench.cli.console import say, show, show_json, working


def inspect(
    graph: options.GraphSpec,
    pv: options.Pv = None,
    pe: options.Pe = None,
    cycles: options.Cycles = None,
    chains: options.Chains = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    plugin: options.Plugins = None,
    json: options.Json = False,
) -> None:
    """Show what smbench understood of a graph, and what it left out."""
    from smbench.reports import summaries

    with working("inspecting"):
        facts = smbench.inspect(
            graph, pv=pv, pe=pe, seed=seed, plugins=plugin or (), cycles=cycles, chains=chains, time_limit=time_limit
        )
    if json:
        show_json(vars(facts))
    else:
        show(summaries.inspection(facts))


def export(
    graph: options.GraphSpec,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="Ending in .csv, .tsv, .xlsx or .graphml.")],
    format: Annotated[str | None, Option(metavar="NAME", help="The format, if the ending does not say.")] = None,
    pv: options.Pv = None,
    pe: options.Pe = None,
    seed: options.Seed = 0,
    plugin: options.Plugins = None,
    force: options.Force = False,
) -> None:
    """Write any graph as CSV or GraphML."""
    with working():
        notes = smbench.export(graph, output, format=format, pv=pv, pe=pe, seed=seed, plugins=plugin or (), force=force)
    say(f"Wrote {output}")
    for note in notes:
        say(note, "note")
