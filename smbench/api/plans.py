"""Scoring a plan, and matching by its outcomes."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from smbench.api.arguments import (
    Chance,
    GraphLike,
    PathLike,
    Plugins,
    Several,
    costs_of,
    load,
    one,
    paths_of,
    registry_of,
    taking_settings_of,
)
from smbench.api.fixed_plan import check_same_edges, check_settings, check_single, study_of_plan
from smbench.api.studies import run
from smbench.base.errors import InputError
from smbench.files.outputs import guarding
from smbench.kernels.packing.clock import limiting
from smbench.model.offers import Offers
from smbench.problem.chances import chances_of, is_table_of_chances
from smbench.programme import plans
from smbench.programme.final_matching import Match, best_confirmed
from smbench.programme.results.outcomes import TableReader
from smbench.programme.review.reviewer import Reviewer
from smbench.programme.saved_matching import is_saved_match, write_match
from smbench.registry.discovery import Registry
from smbench.registry.graphs import announce_warnings
from smbench.reports.results import Results
from smbench.study.grid import Grid
from smbench.study.runner import Progress, run_grid
from smbench.study.study import make_study


@taking_settings_of(run)
def evaluate(
    graph: GraphLike,
    plan: PathLike | plans.Plan | Iterable[int],
    *,
    encoding: str | None = None,
    trust_labels: bool = False,
    after: Several[PathLike] | None = None,
    chances: PathLike | bool | None = None,
    group: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Results:
    """Score a fixed set of tests: a plan file, the result of `sparsify`, or edge ids.

    The settings are those of `run`, so that one dictionary of them serves both; ``graphs`` and ``sparsifiers`` have
    no effect. ``also`` and ``baseline`` put algorithms beside the plan, under the same limits, and ``repeats`` is for
    those. ``hard``, ``target`` and ``tune`` are refused. Every row of a plan file counts, whatever its outcome.

    ``after`` are earlier plans, whose outcomes are taken as known. They cannot go with other algorithms.

    With ``chances``, a path or true, or with ``group``, a column of the vertex table, the result's ``chances`` has each
    vertex's chance of a match. Those come from ``trials`` samples, even under ``exact`` or ``precision``.
    """
    study = make_study(None, settings)
    check_settings(study, is_later_round=bool(paths_of(after)))
    with guarding("evaluate", study.force) as outputs:
        registry = Registry(study.plugins)
        caps = (
            (study.cycles or [None])[0],
            (study.chains or [None])[0],
        )  # the arcs are the same under all
        loaded = load(
            graph,
            registry,
            None,
            None,
            study.seed,
            caps=caps,
            costs=(study.edge_cost, study.vertex_cost),
        )
        reader = TableReader(loaded, encoding=encoding, trust_labels=trust_labels)
        ledger = reader.results(paths_of(after))
        if isinstance(plan, str | os.PathLike):
            listed = reader.tests([os.fspath(plan)]).options
        elif isinstance(plan, plans.Plan):
            check_same_edges(plan, loaded)
            listed = reader.of_plan(plan.edges, plan.donors)
        else:
            listed = reader.of_plan(plan)
    if ledger.checks.passed and study.pe:  # it decides which edges the checks confirm
        ledger = replace(ledger, offers=Offers(loaded.replace(p_edge=study.pe[0])))
    edges, known = np.array(list(listed), np.int64), ledger.outcomes(listed)
    table = Path(chances) if isinstance(chances, str | os.PathLike) else None
    if group:
        loaded.column(group)
    if table:
        outputs.check(table, is_table_of_chances)
    if chances or group or after:
        check_single(study)
    grid = Grid(study_of_plan(study, edges, known), registry)
    results = Results.of(run_grid(grid, outputs, progress))
    if not (chances or group):
        return results
    with limiting(study.time_limit):
        found = chances_of(
            grid.cells[0].problem,
            edges,
            study.seed,
            study.trials,
            group,
            progress or (lambda *_: None),
        )
    if table:
        found.write(table)
    return replace(results, chances=found)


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
    time_limit: float | None = None,
    strict: bool = False,
    pe: Chance = None,
    edge_cost: float | str = 1,
    vertex_cost: float | str = 0,
) -> Match:
    """The best matching among the edges that filled-in plans confirm, without the ``dropped`` vertices and donors.

    A plan's path may be followed by options, such as ``:keep=crossmatch=negative``. Each of the result's
    ``transplants`` names the row that confirms it, and ``unused`` has all the cells of its rows that were not used.
    Whatever could bear on a transplant and was not understood is among the ``warnings``, or with ``strict`` an
    `InputError` that lists it all. ``output`` takes the matching as a table, with those cells and with who is
    unmatched. A workbook has the cells on a sheet to sign.

    A table of checks says who is still there. With ``pe=1``, an edge between two who are needs no test.
    ``edge_cost`` and ``vertex_cost`` may name the columns that held the costs for `sparsify`, which then count as used.
    """
    p_edge = None if pe is None else one("pe", pe)
    costs = costs_of(edge_cost, vertex_cost)
    with guarding("match", force) as outputs:
        as_read = load(
            graph,
            registry_of(plugins),
            None,
            None,
            seed,
            caps=(cycles, chains),
            costs=costs,
            quiet=True,
        )
        loaded = as_read if p_edge is None else as_read.replace(p_edge=p_edge)
        reader = TableReader(loaded, encoding=encoding, trust_labels=trust_labels, quiet=True)
        try:
            ledger = reader.results(
                paths_of(outcomes), [dropped] if isinstance(dropped, str) else dropped
            )
        except InputError:
            announce_warnings(loaded)  # a misread pool may be why the results do not fit it
            raise
    if output is not None:
        outputs.check(Path(output), is_saved_match)
    pool_spec = os.fspath(graph) if isinstance(graph, str | os.PathLike) else as_read.name
    reviewer = Reviewer(as_read, pool_spec, strict=strict, tests_cannot_fail=p_edge == 1)
    found = best_confirmed(
        ledger, reader.people, reviewer, time_limit, chains_were_chosen=chains is not None
    )
    if output is not None:
        write_match(found, Path(output), donors=bool(reader.offers.roster))
    return found
