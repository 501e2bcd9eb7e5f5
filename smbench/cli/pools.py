"""The commands for one's own pool. Each docstring is the command's help."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Exit

import smbench
from smbench.base import command_options
from smbench.cli.console import say, show
from smbench.cli.options import GraphSpec, with_flags
from smbench.cli.refusals import show_refusal
from smbench.cli.running import BAD_INPUT, finish, working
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


@with_flags(command_options.INSPECT)
def inspect(graph: GraphSpec, json: bool, **arguments: Any) -> None:
    """Show what smbench understood of a graph, and what it left out."""
    from smbench.reports import inspection_view

    with working("inspecting"):
        inspection = smbench.inspect(graph, **arguments)
    show(vars(inspection) if json else inspection_view.inspection(inspection))


@with_flags(command_options.EXPORT)
def export(graph: GraphSpec, output: Path, **arguments: Any) -> None:
    """Write any graph as CSV or GraphML.

    A grid such as kidney:seed=101..105, a pattern or a folder stands for several graphs. They go
    into a folder, which run -g reads back as one family.

    With --cycles or --chains, it writes the whole pool: every arc, with its donors, and the
    altruists.

    With --format protocol, it writes the text that a program reads, with any limits and costs.
    Several graphs then go into one file.
    """
    with working():
        notes = smbench.export(graph, output, **arguments)

    say(f"Wrote {output}")
    for note in notes:
        say(note, "note")


@with_flags(command_options.SPARSIFY)
def sparsify(graph: GraphSpec, sparsifier: str, output: Path, json: bool, **arguments: Any) -> None:
    """Choose which tests to make, and write them as a plan: a table to fill in."""
    from smbench.model.groups import NO_GROUP
    from smbench.reports.plans import PlanReport

    with working("choosing tests") as display:
        display.begin()
        plan = smbench.sparsify(
            graph, sparsifier, output=output, **arguments, progress=display.progress
        )
        forecasts = plan.forecast()
        wants_groups = arguments.get("group") != NO_GROUP
        report = PlanReport(plan, forecasts, sparsifier, output, plan.chances(), wants_groups)

    for note in report.notes:
        say(note, "note")
    if json:
        show(report.to_dict())
    else:
        show(report)
        say(report.next_step)


@with_flags(command_options.EVALUATE)
def evaluate(graph: GraphSpec, plan: PlanFile, json: bool, **arguments: Any) -> None:
    """Measure how much of the best matching a plan's tests are expected to keep."""
    from smbench.reports.chance_view import chances_view

    with working("measuring") as display:
        results = smbench.evaluate(graph, plan, **arguments, progress=display.progress)

    show_results(results, json=json)
    if results.chances and not json:
        show(chances_view(results.chances))
    finish(results.ok)


@with_flags(command_options.MATCH)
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
    from smbench.reports.matching import match_record, match_view, where_unused_cells_are

    with working("matching"):
        try:
            result = smbench.match(graph, outcomes, output=output, **arguments)
        except StrictRefusal as refusal:
            show_refusal(refusal.lines, refusal.waived_specs, context)
            raise Exit(BAD_INPUT) from None

    show(match_record(result) if json else match_view(result))
    if output:
        say(f"Wrote {output}")
    if not json:
        hint = where_unused_cells_are(result, output)
        if hint:
            say(hint)
