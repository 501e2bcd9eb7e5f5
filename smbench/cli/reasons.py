"""smbench worst and smbench explain."""

from pathlib import Path
from typing import Any

from rich.text import Text

import smbench
from smbench.base.settings import EXPLAIN_SETTINGS, SEARCH_SETTINGS, SETTINGS, Declaration
from smbench.cli.console import finish, say, show, working
from smbench.cli.options import GraphSpec, output_flag, sparsifier_flag, switch, with_flags


@with_flags(
    "json",
    settings=SEARCH_SETTINGS,
    sparsifier=sparsifier_flag("The algorithm to put to the test."),
    against=Declaration(str, "SPEC", "Seek the largest loss to this rival, not the lowest ratio."),
    weighted=switch("Try graphs whose edges differ in weight."),
    vertices=Declaration(int, "N", "The most vertices that a graph may have.", 200),
    pool_vertices=Declaration(
        int, "N", "A further limit for pools, which are slower to measure.", 30
    ),
    candidates=Declaration(int, "N", "How many graphs to try.", 4000),
    output=output_flag("DIR", "Where the graph and its drawing go.", Path("worst")),
)
def worst(output: Path, json: bool, **arguments: Any) -> None:
    """Search for the graph on which an algorithm keeps least.

    Without a limit, the degree is 10. A call of the algorithm may take 60 seconds, unless --timeout says otherwise.
    """
    with working("searching", debug=arguments.get("debug", False)) as work:
        work.how_to_resume = f"The worst graph so far, if any was tried, is in {output}."
        case = smbench.worst(**arguments, output=output, progress=work.progress)
    show(case.to_dict() if json else Text(repr(case)))
    say(
        f"Wrote {case.graph}, and a drawing beside it."
        if case.graph
        else f"Wrote the findings into {output}."
    )
    finish(case.ok)


@with_flags(
    "json",
    settings=[name for name in EXPLAIN_SETTINGS if name != "exact"],
    exact=SETTINGS["exact"]._replace(
        default=None,
        help="Sum over all outcomes instead of sampling them. It takes up to 16 edges.",
    ),
    sparsifiers=sparsifier_flag("One of the two algorithms to compare.", several=True),
    output=output_flag("DIR", "Write the figures and tables here."),
)
def explain(graph: GraphSpec, output: Path | None, json: bool, **arguments: Any) -> None:
    """Show how the tests of two sparsifiers differ on one graph, and where the difference in value comes from."""
    from smbench.reports.explanation import view_of

    with working("explaining") as work:
        explanation = smbench.explain(graph, **arguments, output=output, progress=work.progress)
    show(explanation.to_dict() if json else view_of(explanation))
    say(
        f"Wrote the figures and tables into {output}."
        if output
        else "With -o DIR, it also draws the two plans."
    )
