"""smbench sparsify, evaluate and match: from a pool to its tests, and from their results to the matching."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import smbench
from smbench.base.errors import plural
from smbench.cli import options
from smbench.cli.console import finish, say, show, show_json, working
from smbench.cli.run import show_results


def sparsify(
    graph: options.GraphSpec,
    output: Annotated[Path, Option("--output", "-o", metavar="PLAN", help="Where to write: .csv or .xlsx.")],
    sparsifier: Annotated[
        str, Option("--sparsifier", "-s", metavar="SPEC", help="The algorithm that chooses.")
    ] = "marginal",
    degree: Annotated[int | None, Option(metavar="D", help="The most tests at one vertex.")] = None,
    queries: Annotated[int | None, Option(metavar="N", help="The most tests in all.")] = None,
    after: options.After = None,
    ceiling: Annotated[bool, Option("--ceiling", help="Say how much any other plan could gain.")] = False,
    must: Annotated[list[str] | None, Option(metavar="FILE", help="A table of tests that must be in the plan.")] = None,
    never: Annotated[list[str] | None, Option(metavar="FILE", help="A table of tests that must not be in it.")] = None,
    encoding: options.Encoding = None,
    trust_labels: options.TrustLabels = False,
    pv: options.Pv = None,
    pe: options.Pe = None,
    cycles: options.Cycles = None,
    chains: options.Chains = None,
    time_limit: options.TimeLimit = None,
    timeout: options.Timeout = None,
    seed: options.Seed = 0,
    plugin: options.Plugins = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Choose which tests to make, and write them as a plan: a table to fill in."""
    from smbench.model.arrays import uniform_value
    from smbench.model.terms import terms_of
    from smbench.reports import summaries, words

    with working("choosing tests") as work:
        work.begin()
        plan = smbench.sparsify(
            graph,
            sparsifier,
            degree=degree,
            queries=queries,
            output=output,
            pv=pv,
            pe=pe,
            seed=seed,
            plugins=plugin or (),
            force=force,
            cycles=cycles,
            chains=chains,
            time_limit=time_limit,
            timeout=timeout,
            after=after or (),
            must=must or (),
            ceiling=ceiling,
            never=never or (),
            encoding=encoding,
            trust_labels=trust_labels,
            progress=work.progress,
        )
        outlook = plan.forecast()
    pool, largest = plan.graph, int(plan.graph.degrees(plan.edges).max(initial=0))
    for note in (*pool.notes, *(f"{sparsifier}: {note}" for note in plan.notes)):
        say(note, "note")
    if json:
        show_json(
            {
                "plan": output,
                "queries": len(plan.edges),
                "max_degree": largest,
                "warnings": plan.warnings,
                "forecast": list(map(vars, outlook)),
                "ceiling": plan.ceiling,
            }
        )
        return
    defaults = {"default_pv": not pool.has_p_vertex, "default_pe": not pool.has_p_edge}
    chances = words.probabilities(uniform_value(pool.p_vertex), uniform_value(pool.p_edge), defaults)
    edges = plural(pool.m, terms_of(pool).edge)
    tests = f"{plural(len(plan.edges), 'test')} of {edges}, at most {largest} a vertex"
    show(summaries.text(f"{output}: {tests}, chosen by {sparsifier} for {chances}."))
    show(summaries.forecasts(outlook, plan.ceiling))
    say("Fill in its outcomes with pass or fail. Then run `smbench match`, or plan another round with --after.")


@options.with_settings(
    *("pv", "pe", "cycles", "chains", "truth", "rules", "untested"),
    *("gap", "time_limit", "trials", "precision", "exact", "engine"),
)
def evaluate(
    graph: options.GraphSpec,
    plan: Annotated[str, Argument(metavar="PLAN", help="A table with the columns source and target.")],
    after: options.After = None,
    chances: Annotated[Path | None, Option(metavar="FILE", help="Write each vertex's chance of a match.")] = None,
    group: Annotated[
        str | None, Option(metavar="COLUMN", help="Average those chances by a column of the vertex table.")
    ] = None,
    force: options.Force = False,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    encoding: options.Encoding = None,
    trust_labels: options.TrustLabels = False,
    plugin: options.Plugins = None,
    json: options.Json = False,
    **settings: Any,
) -> None:
    """Measure how much of the best matching a plan's tests are expected to keep."""
    own = {key: value for key, value in locals().items() if key not in ("plugin", "json", "settings")}
    with working("measuring") as work:
        results = smbench.evaluate(**own, **settings, plugins=plugin, progress=work.progress)
    show_results(results, json=json)
    if results.chances and not json:
        from smbench.reports import summaries

        show(summaries.chances(results.chances))
    finish(results.ok)


def match(
    graph: options.GraphSpec,
    outcomes: Annotated[
        list[str], Argument(metavar="OUTCOMES...", help="The plans with their outcomes; options follow as :key=value.")
    ],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Save the matching, as .csv or .xlsx.")
    ] = None,
    force: options.Force = False,
    dropped: Annotated[
        list[str] | None, Option(metavar="LABEL,..", help="Vertices or donors who dropped out; may be repeated.")
    ] = None,
    encoding: options.Encoding = None,
    trust_labels: options.TrustLabels = False,
    cycles: options.Cycles = None,
    chains: options.Chains = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = 0,
    plugin: options.Plugins = None,
    json: options.Json = False,
) -> None:
    """Find the best matching among the edges whose tests passed."""
    from smbench.reports import summaries

    with working("matching"):
        result = smbench.match(
            graph,
            outcomes,
            output=output,
            force=force,
            dropped=dropped or (),
            encoding=encoding,
            seed=seed,
            plugins=plugin or (),
            trust_labels=trust_labels,
            cycles=cycles,
            chains=chains,
            time_limit=time_limit,
        )
    if json:
        lists = {
            key: [list(map(str, group)) for group in getattr(result, key)] for key in ("pairs", "cycles", "chains")
        }
        show_json(
            vars(result) | lists | {key: list(map(str, getattr(result, key))) for key in ("dropped", "unmatched")}
        )
    else:
        show(summaries.match(result))
    if output:
        say(f"Wrote {output}")
