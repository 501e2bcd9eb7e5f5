"""Choosing the tests of one round."""

from pathlib import Path

from smbench.api.arguments import (
    AlgorithmLike,
    Chance,
    GraphLike,
    PathLike,
    Plugins,
    Several,
    load,
    one,
    paths_of,
    registry_of,
)
from smbench.base.progress_reports import listening
from smbench.files.outputs import guarding
from smbench.model.limits import Limits
from smbench.programme import plans
from smbench.programme.outcomes import TableReader
from smbench.programme.rounds import Round
from smbench.study.next_round import Planner
from smbench.study.runner import Progress


def sparsify(
    graph: GraphLike,
    sparsifier: AlgorithmLike = "marginal",
    *,
    degree: int | None = None,
    queries: int | None = None,
    output: PathLike | None = None,
    pv: Chance = None,
    pe: Chance = None,
    seed: int = 0,
    plugins: Plugins = (),
    force: bool = False,
    cycles: int | None = None,
    chains: int | None = None,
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
    tables of pairs. ``progress(share, 1)`` hears how far the sparsifier says it is.

    >>> len(sparsify("kidney-64", "iterated", queries=30).edges)
    30
    """
    limits = Limits(one("degree", [degree]), one("queries", [queries]))
    with guarding("sparsify", force) as outputs:
        registry = registry_of(plugins)
        loaded = load(graph, registry, pv, pe, seed, caps=(cycles, chains))
        reader = TableReader(loaded, encoding=encoding, trust_labels=trust_labels)
        ledger, lists = reader.results(paths_of(after)), (reader.tests(paths_of(p), quiet=True) for p in (must, never))
        planner = Planner(sparsifier, Round.of(ledger, limits, *lists), registry, seed, time_limit, timeout)
    if output is not None:
        outputs.check(Path(output), plans.is_blank_plan)
    with listening(lambda share: progress(share, 1) if progress else None):
        plan = planner.plan(continuing=any(map(paths_of, (after, must, never))), ceiling=ceiling)
    if output is not None:
        outputs.check(Path(output), plans.is_blank_plan)  # again, as the work may have been long
        plans.write_plan(plan, Path(output), donors=bool(reader.offers.roster))
    return plan
