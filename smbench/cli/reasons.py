"""smbench worst and smbench explain."""

from pathlib import Path
from typing import Annotated, Any

from rich.text import Text
from typer import Option

import smbench
from smbench.base.settings import EXPLAIN_SETTINGS, SEARCH_SETTINGS
from smbench.cli import options
from smbench.cli.console import finish, say, show, show_json, working


@options.with_settings(*SEARCH_SETTINGS, one=True)
def worst(
    sparsifier: Annotated[str, Option("--sparsifier", "-s", metavar="SPEC", help="The algorithm to put to the test.")],
    against: Annotated[
        str | None, Option(metavar="SPEC", help="Seek the largest loss to this rival, not the lowest ratio.")
    ] = None,
    weighted: Annotated[bool, Option("--weighted", help="Try graphs whose edges differ in weight.")] = False,
    vertices: Annotated[int, Option(metavar="N", help="The most vertices that a graph may have.")] = 200,
    candidates: Annotated[int, Option(metavar="N", help="How many graphs to try.")] = 4000,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Where the graph and its drawing go.")] = Path(
        "worst"
    ),
    json: options.Json = False,
    **settings: Any,
) -> None:
    """Search for the graph on which an algorithm keeps least.

    Without a limit, the degree is 10. A call of the algorithm may take 60 seconds, unless --timeout says otherwise.
    """
    goal: dict[str, Any] = {"against": against, "weighted": weighted, "vertices": vertices, "candidates": candidates}
    with working("searching", debug=bool(settings["debug"])) as work:
        work.how_to_resume = f"The worst graph so far, if any was tried, is in {output}."
        case = smbench.worst(sparsifier, **goal, **settings, output=output, progress=work.progress)
    if json:
        show_json(case.to_dict())
    else:
        show(Text(repr(case)))
    say(f"Wrote {case.graph}, and a drawing beside it." if case.graph else f"Wrote the findings into {output}.")
    finish(case.ok)


@options.with_settings(*EXPLAIN_SETTINGS, one=True)
def explain(
    graph: options.GraphSpec,
    sparsifier: Annotated[
        list[str], Option("--sparsifier", "-s", metavar="SPEC", help="Give it twice: the two to compare.")
    ],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="DIR", help="Write the figures and tables here.")
    ] = None,
    json: options.Json = False,
    **settings: Any,
) -> None:
    """Show how the tests of two sparsifiers differ on one graph, and where the difference in value comes from."""
    from smbench.reports.explanation import view_of

    with working("explaining") as work:
        explanation = smbench.explain(graph, sparsifier, **settings, output=output, progress=work.progress)
    if json:
        show_json(explanation.to_dict())
    else:
        show(view_of(explanation))
    say(f"Wrote the figures and tables into {output}." if output else "With -o DIR, it also draws the two plans.")
