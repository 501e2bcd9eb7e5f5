"""Choosing the tests of one round."""

import logging
from functools import partial
from pathlib import Path

import numpy as np

from smbench.analysis.ceiling import ceiling_of, why_no_ceiling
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
from smbench.errors import plural
from smbench.execution.tasks import Built
from smbench.experiment.grid import Grid
from smbench.experiment.runner import Progress, build_once
from smbench.experiment.study import make_study
from smbench.files.outputs import guarding
from smbench.model.evidence import with_evidence
from smbench.model.graph import Graph, Ints
from smbench.model.limits import Limits
from smbench.planning import forecast, plans
from smbench.planning.outcomes import Outcomes, read_plans
from smbench.planning.rounds import Round
from smbench.progress_reports import listening
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Sparsifier
from smbench.seeds import generator_of

log = logging.getLogger("smbench")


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
        known = read_plans(loaded, paths_of(after), encoding=encoding, trust_labels=trust_labels)
        next_round = Round.of(loaded, limits, known, paths_of(must), paths_of(never), encoding)
        grid = _grid(loaded, sparsifier, limits, registry, seed)
    if output is not None:
        outputs.check(Path(output), plans.is_blank_plan)
    with listening(lambda share: progress(share, 1) if progress else None):
        if paths_of(after) or paths_of(must) or paths_of(never):
            edges, notes = _continue(next_round, sparsifier, grid, registry, seed)
        else:
            edges, notes = (built := build_once(grid, registry)).edges, built.notes
    warnings = []
    if not len(edges):
        warnings.append("the plan is empty" + ("" if loaded.m else ", as the graph has no edge; see `smbench inspect`"))
    elif limits == Limits() and not grid.cells[0].configured.is_sized:
        warnings.append(f"with no limit, the plan has {plural(len(edges), 'test')}; give --queries or --degree")
    for warning in warnings:
        log.warning("%s", warning)
    if output is not None:
        outputs.check(Path(output), plans.is_blank_plan)  # again, as the work may have been long
        plans.write_plan(loaded, edges, Path(output))
    outlook = partial(_forecasts, loaded, known, next_round, edges, seed)
    reason = why_no_ceiling(_knowing(loaded, known), adaptive=False, untested=False) if ceiling else None
    top = ceiling_of(loaded, limits, seed) if ceiling and not reason else None
    notes = [*notes, *filter(None, [reason])]
    return plans.Plan(loaded, edges, notes, [*loaded.warnings, *known.warnings, *warnings], outlook, top)


def _knowing(graph: Graph, known: Outcomes) -> Graph:
    if not (known.planned or known.dropped):
        return graph
    return with_evidence(graph, known.passed, known.failed, sorted(known.dropped), known.pending)


def _grid(graph: Graph, sparsifier: AlgorithmLike, limits: Limits, registry: Registry, seed: int) -> Grid:
    settings = {"graphs": graph, "sparsifiers": sparsifier, "degree": [limits.degree], "queries": [limits.queries]}
    return Grid(make_study(None, settings | {"seed": seed}), registry)


def _continue(
    next_round: Round, sparsifier: AlgorithmLike, first: Grid, registry: Registry, seed: int
) -> tuple[Ints, list[str]]:
    graph, limits, algorithm = next_round.graph, next_round.limits, first.cells[0].configured.algorithm
    must, notes = np.array(limits.spent, np.int64), list[str]()
    if not len(limits.fitting(graph, [])):
        return np.sort(must), notes
    if getattr(algorithm, "continues", False):
        built: Built = build_once(_grid(graph, sparsifier, limits, registry, seed), registry, limits)
        new = built.edges
    else:
        remainder, ids = next_round.remainder(seed)
        left = Limits(limits.degree, limits.queries and limits.queries - len(must))
        built = build_once(_grid(remainder, sparsifier, left, registry, seed), registry)
        new = ids[built.edges]
        notes.append("it knows nothing of earlier tests, so it chose among the rest; marginal makes more of them")
    new = limits.take(graph, new[graph.p_realized[new] > 0])
    return np.union1d(must, new), [*built.notes, *notes * bool(len(limits.settled))]


def _forecasts(graph: Graph, known: Outcomes, next_round: Round, plan: Ints, seed: int) -> list[forecast.Forecast]:
    def extend(count: int) -> Ints:
        limits = Limits(queries=count, given=(*next_round.limits.given, *plan.tolist()))
        choose = Registry(quiet=True).find(Sparsifier, "marginal").function
        return np.asarray(choose(next_round.graph, limits, generator_of(seed, "more"), effort=0.05))

    if graph.m > forecast.MOST_EDGES:
        return []
    return forecast.forecasts(_knowing(graph, known), plan, np.array(next_round.limits.spent, np.int64), extend, seed)
