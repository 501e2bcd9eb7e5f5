"""The commands for one's own pool: inspect, sparsify, evaluate, match and export."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Exit

import smbench
from smbench.base.settings import Declaration
from smbench.cli.console import finish, say, show, working
from smbench.cli.options import (
    REQUIRED,
    GraphSpec,
    output_flag,
    sparsifier_flag,
    switch,
    with_flags,
)
from smbench.cli.refusals import show_refusal
from smbench.cli.studies import show_results

PlanFile = Annotated[
    str, Argument(metavar="PLAN", help="A table with the columns source and target.")
]
OutcomeFiles = Annotated[
    list[str],
    Argument(
        metavar="OUTCOMES...",
        help="The plans, and lists of people, with their outcomes; options follow as :key=value.",
    ),
]
_OF_EVALUATE = "budget edge_cost vertex_cost pv pe truth rules untested cycles chains gap time_limit trials precision exact engine"  # noqa: E501


@with_flags("pv pe cycles chains edge_cost vertex_cost time_limit seed plugins json")
def inspect(graph: GraphSpec, json: bool, **arguments: Any) -> None:
    """Show what smbench understood of a graph, and what it left out."""
    from smbench.reports import summaries

    with working("inspecting"):
        facts = smbench.inspect(graph, **arguments)
    show(vars(facts) if json else summaries.inspection(facts))


@with_flags(
    "pv pe cycles chains seed plugins force",
    output=output_flag("FILE", "Ending in .csv, .tsv, .xlsx or .graphml.", REQUIRED),
    format=Declaration(str, "NAME", "The format, if the ending does not say."),
)
def export(graph: GraphSpec, output: Path, **arguments: Any) -> None:
    """Write any graph as CSV or GraphML.

    With --cycles or --chains, it writes the whole pool: every arc, with its donors, and the altruists.
    """
    with working():
        notes = smbench.export(graph, output, **arguments)
    say(f"Wrote {output}")
    for note in notes:
        say(note, "note")


@with_flags(
    "degree queries budget edge_cost vertex_cost pv pe rules cycles chains time_limit after encoding trust_labels seed "
    "timeout plugins force json",
    sparsifier=sparsifier_flag("The algorithm that chooses.", "marginal"),
    must=Declaration(str, "FILE", "A table of tests that must be in the plan.", several=True),
    never=Declaration(str, "FILE", "A table of tests that must not be in it.", several=True),
    ceiling=switch("Say how much any other plan could gain."),
    output=output_flag("PLAN", "Where to write: .csv or .xlsx.", REQUIRED),
)
def sparsify(graph: GraphSpec, sparsifier: str, output: Path, json: bool, **arguments: Any) -> None:
    """Choose which tests to make, and write them as a plan: a table to fill in."""
    from smbench.reports.plans import PlanReport

    with working("choosing tests") as work:
        work.begin()
        plan = smbench.sparsify(
            graph, sparsifier, output=output, **arguments, progress=work.progress
        )
        report = PlanReport(plan, plan.forecast(), sparsifier, output)
    for note in report.notes:
        say(note, "note")
    show(report.to_dict() if json else report)
    if not json:
        say(report.next_step)


@with_flags(
    "after encoding trust_labels seed jobs plugins force json",
    settings=_OF_EVALUATE.split(),
    grids=True,
    chances=Declaration(Path, "FILE", "Write each vertex's chance of a match."),
    group=Declaration(str, "COLUMN", "Average those chances by a column of the vertex table."),
)
def evaluate(graph: GraphSpec, plan: PlanFile, json: bool, **arguments: Any) -> None:
    """Measure how much of the best matching a plan's tests are expected to keep."""
    from smbench.reports.plans import chances_view

    with working("measuring") as work:
        results = smbench.evaluate(graph, plan, **arguments, progress=work.progress)
    show_results(results, json=json)
    if results.chances and not json:
        show(chances_view(results.chances))
    finish(results.ok)


@with_flags(
    "cycles chains edge_cost vertex_cost time_limit encoding trust_labels seed plugins force json",
    pe=Declaration(str, "P", "With 1, no test can fail, so that checks on people confirm an edge."),
    dropped=Declaration(str, "LABEL,..", "Vertices or donors who dropped out.", several=True),
    strict=switch("Refuse if anything that could bear on a transplant was not understood."),
    output=output_flag(
        "FILE", "Save the matching, as .csv, or as .xlsx with a sheet to check and sign."
    ),
)
def match(
    context: Context,
    graph: GraphSpec,
    outcomes: OutcomeFiles,
    output: Path | None,
    json: bool,
    **arguments: Any,
) -> None:
    """Find the best matching among the edges whose tests passed."""
    from smbench.programme.review.doubt_list import StrictRefusal
    from smbench.reports.plans import match_record, match_view, where_unused_cells_are

    with working("matching"):
        try:
            result = smbench.match(graph, outcomes, output=output, **arguments)
        except StrictRefusal as refusal:
            show_refusal(refusal.lines, refusal.waived_specs, context)
            raise Exit(2) from None
    show(match_record(result) if json else match_view(result))
    if output:
        say(f"Wrote {output}")
    if not json and (hint := where_unused_cells_are(result, output)):
        say(hint)
