"""Scoring a plan, and matching by its outcomes."""

import os
from collections.abc import Hashable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from smbench.api.arguments import (
    AlgorithmLike,
    GraphLike,
    MetricLike,
    Numbers,
    PathLike,
    Plugins,
    SchedulerLike,
    Several,
    load,
    naming_unknown_settings,
    paths_of,
)
from smbench.api.graphs import load_graph
from smbench.errors import InputError
from smbench.experiment.runner import Progress, run_study
from smbench.experiment.study import make_study
from smbench.files.outputs import guarding
from smbench.model.evidence import with_evidence
from smbench.model.graph import Ints, edge_ids
from smbench.planning import plans
from smbench.planning.chances import chances_of, is_table_of_chances
from smbench.planning.final_matching import Match, best_confirmed, is_saved_match, write_match
from smbench.planning.outcomes import read_plan, read_plans
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Sparsifier
from smbench.registry.priority import column_of
from smbench.reports.results import Results

_NOT_SETTINGS = ("graph", "plan", "encoding", "trust_labels", "progress", "after", "chances", "group")


@naming_unknown_settings
def evaluate(
    graph: GraphLike,
    plan: PathLike | plans.Plan | Iterable[int],
    *,
    encoding: str | None = None,
    trust_labels: bool = False,
    after: Several[PathLike] | None = None,
    chances: PathLike | bool | None = None,
    group: str | None = None,
    pv: Numbers = None,
    pe: Numbers = None,
    degree: Numbers = None,
    queries: Numbers = None,
    cycles: Numbers = None,
    chains: Numbers = None,
    untested: bool | None = None,
    gap: float | None = None,
    ceiling: bool | None = None,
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

    ``after`` are earlier plans, whose outcomes are taken as known. With ``chances``, a path or true, or with ``group``,
    a column of the vertex table, the result's ``chances`` has each vertex's chance of a match.
    """
    settings = {key: value for key, value in locals().items() if key not in _NOT_SETTINGS}
    study = make_study(None, settings)
    with guarding("evaluate", study.force) as outputs:
        registry = Registry(study.plugins)
        caps = (study.cycles or [None])[0], (study.chains or [None])[0]  # the arcs are the same under all
        loaded = load(graph, registry, None, None, study.seed, caps=caps)
        known = read_plans(loaded, paths_of(after), encoding=encoding, trust_labels=trust_labels)
        if isinstance(plan, str | os.PathLike):
            plan = read_plan(
                loaded, os.fspath(plan), outcomes=False, encoding=encoding, trust_labels=trust_labels
            ).planned
    edges: Ints = np.setdiff1d(edge_ids(loaded, plan.edges if isinstance(plan, plans.Plan) else plan), known.planned)
    edges, table = edges.astype(np.int64), Path(chances) if isinstance(chances, str | os.PathLike) else None
    if group:
        column_of(loaded, group)
    if table:
        outputs.check(table, is_table_of_chances)
    if (chances or group or after) and max(map(len, (study.pv, study.pe, study.cycles, study.chains))) > 1:
        raise InputError("--after, --chances and --group take one value of each probability and cap, not a grid")
    single = loaded.replace(p_vertex=(study.pv or [None])[0], p_edge=(study.pe or [None])[0])
    if after:
        loaded = single = with_evidence(single, known.passed, known.failed, sorted(known.dropped), known.pending)
        study = replace(study, pv=(), pe=())
    fixed = Sparsifier("plan", lambda graph, limits, rng: edges, pools=True)
    study = replace(study, graphs=(loaded,), sparsifiers=(fixed,), degree=study.degree or (None,), repeats=1)
    results = Results.of(run_study(study, registry, progress))
    if chances or group:
        found = chances_of(single, edges, study.rule, study.seed, study.trials, group, progress or (lambda *_: None))
        vars(results)["chances"] = found
        if table:
            found.write(table)
    return results


def match(
    graph: GraphLike,
    outcomes: Several[PathLike],
    *,
    output: PathLike | None = None,
    force: bool = False,
    dropped: Iterable[Hashable] = (),
    encoding: str | None = None,
    seed: int = 0,
    plugins: Plugins = (),
    trust_labels: bool = False,
    cycles: int | None = None,
    chains: int | None = None,
) -> Match:
    """The best matching among the edges that filled-in plans confirm, without the ``dropped`` vertices.

    ``output`` takes it as a table, with those who are unmatched.
    """
    with guarding("match", force) as outputs:
        loaded = load_graph(graph, seed=seed, plugins=plugins, cycles=cycles, chains=chains)
        known = read_plans(loaded, paths_of(outcomes), encoding=encoding, trust_labels=trust_labels)
    if output is not None:
        outputs.check(Path(output), is_saved_match)
    found = best_confirmed(loaded, known, [dropped] if isinstance(dropped, str) else dropped)
    if output is not None:
        write_match(found, Path(output), arcs=loaded.directed)
    return found
