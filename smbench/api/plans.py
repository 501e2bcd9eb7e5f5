"""From a pool to its tests, and from their results to the matching."""

import logging
import os
from collections.abc import Hashable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from smbench.api.arguments import (
    AlgorithmLike,
    Chance,
    GraphLike,
    MetricLike,
    Numbers,
    PathLike,
    Plugins,
    SchedulerLike,
    Several,
    load,
    naming_unknown_settings,
    one,
    registry_of,
)
from smbench.api.graphs import load_graph
from smbench.errors import plural
from smbench.experiment.grid import Grid
from smbench.experiment.runner import Progress, build_once, run_study
from smbench.experiment.study import make_study
from smbench.files.outputs import guarding
from smbench.model.graph import Ints, edge_ids
from smbench.planning import plans
from smbench.planning.confirmed import Match, best_confirmed
from smbench.planning.outcomes import read_plan
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Sparsifier
from smbench.reports.results import Results

log = logging.getLogger("smbench")
_NOT_SETTINGS = ("graph", "plan", "encoding", "trust_labels", "progress")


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
) -> plans.Plan:
    """Choose the tests for one graph, as the first repeat of `run` would. ``output`` takes the plan.

    >>> len(sparsify("kidney-64", "iterated", queries=30).edges)
    30
    """
    with guarding("sparsify", force) as outputs:
        registry = registry_of(plugins)
        loaded = load(graph, registry, pv, pe, seed, caps=(cycles, chains))
        limits = {"degree": [one("degree", [degree])], "queries": [one("queries", [queries])]}
        grid = Grid(make_study(None, {"graphs": loaded, "sparsifiers": sparsifier, "seed": seed, **limits}), registry)
    if output is not None:
        outputs.check(Path(output), plans.is_blank_plan)
    built, warnings = build_once(grid, registry), []
    if not len(built.edges):
        warnings.append("the plan is empty" + ("" if loaded.m else ", as the graph has no edge; see `smbench inspect`"))
    elif degree is None and queries is None and not grid.cells[0].entrant.is_sized:
        warnings.append(f"with no limit, the plan has {plural(len(built.edges), 'test')}; give --queries or --degree")
    for warning in warnings:
        log.warning("%s", warning)
    if output is not None:
        outputs.check(Path(output), plans.is_blank_plan)  # again, as the work may have been long
        plans.write_plan(loaded, built.edges, Path(output))
    return plans.Plan(loaded, built.edges, built.notes, [*loaded.warnings, *warnings])


@naming_unknown_settings
def evaluate(
    graph: GraphLike,
    plan: PathLike | plans.Plan | Iterable[int],
    *,
    encoding: str | None = None,
    trust_labels: bool = False,
    pv: Numbers = None,
    pe: Numbers = None,
    degree: Numbers = None,
    queries: Numbers = None,
    cycles: Numbers = None,
    chains: Numbers = None,
    untested: bool | None = None,
    gap: float | None = None,
    separately: bool | None = None,
    target: Numbers = None,
    target_by: str | None = None,
    trials: int | None = None,
    repeats: int | None = None,
    precision: float | None = None,
    exact: bool | None = None,
    engine: str | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    memory: float | None = None,
    scheduler: SchedulerLike | None = None,
    debug: bool | None = None,
    json: bool | None = None,
    rows: bool | None = None,
    also: Several[AlgorithmLike] | None = None,
    metrics: Several[MetricLike] | None = None,
    plugins: Several[PathLike] | None = None,
    output: PathLike | None = None,
    force: bool | None = None,
    progress: Progress | None = None,
    graphs: object = None,
    sparsifiers: object = None,
) -> Results:
    """Score a fixed set of tests: a plan file, the result of `sparsify`, or edge ids.

    The settings are those of `run`, so that one dictionary of them serves both; ``graphs``, ``sparsifiers`` and
    ``repeats`` have no effect. Every row of a plan file counts, whatever its outcome.
    """
    settings = {key: value for key, value in locals().items() if key not in _NOT_SETTINGS}
    study = make_study(None, settings)
    registry = Registry(study.plugins)
    caps = (study.cycles or [None])[0], (study.chains or [None])[0]  # the arcs are the same under all
    loaded = load(graph, registry, None, None, study.seed, caps=caps)
    if isinstance(plan, str | os.PathLike):
        plan = read_plan(loaded, os.fspath(plan), outcomes=False, encoding=encoding, trust_labels=trust_labels).planned
    edges: Ints = np.unique(edge_ids(loaded, plan.edges if isinstance(plan, plans.Plan) else plan))
    fixed = Sparsifier("plan", lambda graph, limits, rng: edges, pools=True)
    study = replace(study, graphs=(loaded,), sparsifiers=(fixed,), degree=study.degree or (None,), repeats=1)
    return Results.of(run_study(study, registry, progress))


def match(
    graph: GraphLike,
    outcomes: PathLike,
    *,
    dropped: Iterable[Hashable] = (),
    encoding: str | None = None,
    seed: int = 0,
    plugins: Plugins = (),
    trust_labels: bool = False,
    cycles: int | None = None,
    chains: int | None = None,
) -> Match:
    """The best matching among the edges that a filled-in plan confirms, without the ``dropped`` vertices."""
    loaded = load_graph(graph, seed=seed, plugins=plugins, cycles=cycles, chains=chains)
    plan = read_plan(loaded, os.fspath(outcomes), outcomes=True, encoding=encoding, trust_labels=trust_labels)
    return best_confirmed(loaded, plan, [dropped] if isinstance(dropped, str) else dropped)
