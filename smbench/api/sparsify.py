"""Choosing the tests of one round."""

from __future__ import annotations

from pathlib import Path

from smbench.api.arguments import (
    AlgorithmLike,
    Chance,
    GraphLike,
    PathLike,
    Plugins,
    RulesLike,
    Several,
    costs_of,
    load,
    one,
    paths_of,
    registry_of,
)
from smbench.base.progress_reports import listening
from smbench.files.outputs import guarding
from smbench.model.limits import Limits
from smbench.programme import plans
from smbench.programme.next_round import Planner
from smbench.programme.results.outcomes import TableReader
from smbench.programme.review.doubts import announce_unread
from smbench.programme.rounds import Round
from smbench.study.runner import Progress
from smbench.study.study import check_setting
from smbench.workers.store import Method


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
    time_limit: float | None = None,
    timeout: float | None = None,
    progress: Progress | None = None,
) -> plans.Plan:
    """Choose the tests for one graph, as the first repeat of `run` would. ``output`` takes the plan.

    ``after`` are earlier plans with their outcomes; the limits count the new tests only. ``must`` and ``never`` are
    tables of pairs. The plan is made and forecast under the ``rules``; under ``commit``, its order is that of testing.
    ``progress(share, 1)`` hears how far the sparsifier says it is.

    The plan costs at most ``budget``. Each cost is a number or a column's name. With a ``vertex_cost``, the plan's
    ``people`` are also written, to ``NAME.people.csv`` beside ``NAME.csv``.

    >>> len(sparsify("kidney-64", "iterated", queries=30).edges)
    30
    """
    costs = costs_of(edge_cost, vertex_cost)
    counts = one("degree", [degree]), one("queries", [queries])
    limits = Limits(
        *counts, budget=one("budget", [budget]), edge_cost=costs[0], vertex_cost=costs[1]
    )
    timeout = None if timeout is None else check_setting("timeout", timeout)
    time_limit = None if time_limit is None else check_setting("time_limit", time_limit)
    method = Method(seed=check_setting("seed", seed), time_limit=time_limit)
    with guarding("sparsify", force) as outputs:
        registry = registry_of(plugins)
        loaded = load(graph, registry, pv, pe, seed, caps=(cycles, chains), costs=costs)
        reader = TableReader(loaded, encoding=encoding, trust_labels=trust_labels)
        ledger, lists = (
            reader.results(paths_of(after)),
            (reader.tests(paths_of(p), quiet=True) for p in (must, never)),
        )
        announce_unread(ledger, reader.people)
        planner = Planner(
            sparsifier, rules, Round.of(ledger, limits, *lists), limits, registry, method
        )
    files = None if output is None else plans.PlanFiles.of(Path(output), limits)
    if files:
        files.check(outputs)
    with listening(lambda share: progress(share, 1) if progress else None):
        plan = planner.plan(
            continuing=any(map(paths_of, (after, must, never))), ceiling=ceiling, timeout=timeout
        )
    if files:
        files.check(outputs)  # again, as the work may have been long
        files.write(plan, donors=bool(reader.offers.roster))
    return plan
