"""Choosing the tests of one round.

The *ledger* holds all the results that have come back so far: those of tests, and those of
*checks*, which say whether a person is still there.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

from __future__ import annotations  # so that `help` shows the names of the aliases

from dataclasses import replace
from functools import partial
from pathlib import Path

from smbench.api.argument_types import (
    AlgorithmLike,
    Chance,
    GraphLike,
    PathLike,
    Plugins,
    RulesLike,
    Several,
)
from smbench.api.arguments import checked_or_none, limits_of, load, paths_of, registry_of
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.base.progress_reports import listening
from smbench.files.outputs import guarding
from smbench.problem.ceiling.effort import effort_asked_for
from smbench.programme import plans
from smbench.programme.group_forecast import column_to_group_by, group_chances
from smbench.programme.next_round import Planner
from smbench.programme.results.outcomes import TableReader
from smbench.programme.review.before_a_plan import warn_of_unread_results
from smbench.programme.rounds import Round
from smbench.study.runner import Progress
from smbench.study.setting_values import check_setting
from smbench.workers.store import Method


@with_option_docs(command_options.SPARSIFY)
def sparsify(
    graph: GraphLike,
    sparsifier: AlgorithmLike = "marginal",
    *,
    degree: int | None = None,
    queries: int | None = None,
    budget: float | None = None,
    edge_cost: float | str = 1,
    vertex_cost: float | str = 0,
    output: PathLike | None = None,
    pv: Chance = None,
    pe: Chance = None,
    seed: int = 0,
    plugins: Plugins = (),
    force: bool = False,
    cycles: int | None = None,
    chains: int | None = None,
    rules: RulesLike = "confirmed",
    after: Several[PathLike] = (),
    must: Several[PathLike] = (),
    never: Several[PathLike] = (),
    encoding: str | None = None,
    trust_labels: bool = False,
    ceiling: bool = False,
    ceiling_effort: float | None = None,
    group: str | None = None,
    time_limit: float | None = None,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> plans.Plan:
    """Choose which tests to make on one graph, as `run` would in its first repeat.

    The limits count only the new tests, and not those of the plans in ``after``. The plan is made
    and forecast under the ``rules``. Under ``commit``, its order is the order of testing.

    With a ``vertex_cost``, the people who must be paid for are also written, to
    ``NAME.people.csv`` beside the ``output`` ``NAME.csv``.

    Args:
        progress: A function that is called as ``progress(share, 1)``, if the sparsifier says how
            far it is.

    Returns:
        The plan, which has the tests and can forecast what they are worth, and to whom.

    Raises:
        InputError: If a file cannot be read, a limit is wrong, the algorithm does not apply, or
            another file is in the way.
        PluginError: If the algorithm fails, or breaks the limits.

    Example:
        >>> import smbench
        >>> plan = smbench.sparsify("kidney-64", "iterated", queries=30, output="plan.csv")
        >>> len(plan.edges)
        30
    """
    limits = limits_of(degree, queries, budget, edge_cost, vertex_cost)
    timeout = checked_or_none("timeout", timeout)
    time_limit = checked_or_none("time_limit", time_limit)
    ceiling_effort = checked_or_none("ceiling_effort", ceiling_effort)
    effort = effort_asked_for(ceiling_effort, ceiling=ceiling)
    method = Method(seed=check_setting("seed", seed), time_limit=time_limit)

    # The block records which files are read. `outputs` keeps that record after the block, and
    # refuses to write over an input or over a file that is not this command's own.
    with guarding("sparsify", force) as outputs:
        registry = registry_of(plugins)
        costs = limits.edge_cost, limits.vertex_cost
        loaded = load(
            graph, registry, seed=seed, pv=pv, pe=pe, cycles=cycles, chains=chains, costs=costs
        )
        column_to_group_by(loaded, group)  # which refuses an unknown column before any work
        reader = TableReader(loaded, encoding=encoding, trust_labels=trust_labels)
        ledger = reader.results(paths_of(after))
        warn_of_unread_results(ledger, reader.people)
        required = reader.tests(paths_of(must), quiet=True)
        forbidden = reader.tests(paths_of(never), quiet=True)
        this_round = Round.of(ledger, limits, required, forbidden)
        planner = Planner(sparsifier, rules, this_round, limits, registry, method)
    files = None if output is None else plans.PlanFiles.of(Path(output), limits)
    if files:
        files.check(outputs)

    def report_share(share: float) -> None:
        if progress:
            progress(share, 1)

    # Without any of these files, the planner simply calls the sparsifier on the whole graph.
    is_continuing = bool(paths_of(after) or paths_of(must) or paths_of(never))
    with listening(report_share):
        plan = planner.plan(continuing=is_continuing, ceiling_effort=effort, timeout=timeout)
    if files:
        files.check(outputs)  # again, as the work may have been long
        files.write(plan, donors=bool(reader.offers.roster))
    chances = partial(group_chances, planner.problem, plan.edges, group, method.seed, time_limit)
    return replace(plan, chances=chances)
