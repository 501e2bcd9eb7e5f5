"""The commands that show why an algorithm loses. Each docstring is the command's help."""

from pathlib import Path
from typing import Any

from rich.text import Text

import smbench
from smbench.base import command_options
from smbench.cli.console import say, show
from smbench.cli.options import GraphSpec, with_flags
from smbench.cli.running import finish, working


@with_flags(command_options.WORST)
def worst(output: Path, json: bool, **arguments: Any) -> None:
    """Search for the graph on which an algorithm keeps least.

    Without a limit, the degree is 10. A call of the algorithm may take 60 seconds, unless --timeout
    says otherwise.
    """
    with working("searching", debug=arguments.get("debug", False)) as display:
        display.how_to_resume = f"The worst graph so far, if any was tried, is in {output}."
        case = smbench.worst(**arguments, output=output, progress=display.progress)

    show(case.to_dict() if json else Text(repr(case)))
    if case.graph:
        say(f"Wrote {case.graph}, and a drawing beside it.")
    else:
        say(f"Wrote the findings into {output}.")
    finish(case.ok)


@with_flags(command_options.EXPLAIN)
def explain(graph: GraphSpec, output: Path | None, json: bool, **arguments: Any) -> None:
    """Show how the tests of two sparsifiers differ on one graph, and where the difference in value
    comes from.
    """
    from smbench.reports.explanation import view_of

    with working("explaining") as display:
        explanation = smbench.explain(graph, **arguments, output=output, progress=display.progress)

    show(explanation.to_dict() if json else view_of(explanation))
    if output:
        say(f"Wrote the figures and tables into {output}.")
    else:
        say("With -o DIR, it also draws the two plans.")
