"""Scoring a plan: a fixed set of tests.

The plan is scored as a study with one sparsifier, which `fixed_plan.py` makes. The *ledger* holds
all the results that have come back so far: those of tests, and those of *checks*, which say whether
a person is still there. An edge's *options* are the choices of donors with which it could be
tested.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

from __future__ import annotations  # so that `help` shows the names of the aliases

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from smbench.api.argument_types import GraphLike, PathLike, Several
from smbench.api.arguments import ignore_progress, load, paths_of
from smbench.api.fixed_plan import (
    check_no_grid,
    check_same_edges,
    check_settings,
    study_of_plan,
    warn_of_an_unlimited_ceiling,
)
from smbench.api.signatures import taking_settings_of
from smbench.api.studies import run
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.files.outputs import guarding
from smbench.kernels.packing.clock import limiting
from smbench.model.graph import Graph
from smbench.model.offers import Offers, Option
from smbench.problem.chances import chances_of, is_table_of_chances
from smbench.programme import plans
from smbench.programme.results.outcomes import TableReader
from smbench.registry.discovery import Registry
from smbench.reports.results import Results
from smbench.study.grid import Grid
from smbench.study.runner import Progress, run_grid
from smbench.study.study import Study, make_study


@with_option_docs(command_options.RUN | command_options.EVALUATE)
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
    """Measure how much of the best matching a fixed set of tests is expected to keep.

    It takes all the settings of `run`, so that one dictionary of them serves both. ``also`` and
    ``baseline`` put algorithms beside the plan, under the same limits, and ``repeats`` is for
    those. They cannot go with ``after``. ``ceiling`` says how much any plan within the limits, such
    as ``queries``, could keep.

    Args:
        plan: The tests: the path of a plan file, the result of `sparsify`, or edge ids. Every row
            of a file counts, whatever its outcome.
        chances: True to put each vertex's chance of a match into the result's ``chances``, or a
            path to write them there as well. They come from ``trials`` samples, even under
            ``exact`` or ``precision``.
        graphs: It has no effect.
        sparsifiers: It has no effect.
        fresh: It is refused, as a plan's graph cannot be drawn anew. ``seed`` gives other trials.
        hard: It is refused, as a plan holds tests of its own graph only.
        target: It is refused, as a plan has no limit to search for.
        tune: It is refused, as a plan has no parameters.

    Returns:
        Results as from `run`, in which the plan is the algorithm called ``plan``.

    Raises:
        InputError: If a file cannot be read, the plan does not fit the graph, or a setting is
            wrong or refused.

    Example:
        Of two edges that each work half the time, the plan tests one.

        >>> import smbench
        >>> graph = smbench.Graph(4, [0, 2], [1, 3], p_edge=0.5, p_vertex=1)
        >>> row = smbench.evaluate(graph, [0], exact=True).rows[0]
        >>> row.value, row.optimum, row.ratio
        (0.5, 1.0, 0.5)
    """
    study = make_study(file=None, overrides=settings)
    check_settings(study, is_later_round=bool(paths_of(after)))
    # The block records which files are read. `outputs` keeps that record after the block, and
    # refuses to write over an input or over a file that is not this command's own.
    with guarding("evaluate", study.force) as outputs:
        registry = Registry(study.plugins)
        loaded = _load_graph(graph, study, registry)
        reader = TableReader(loaded, encoding=encoding, trust_labels=trust_labels)
        ledger = reader.results(paths_of(after))
        options_by_edge = _read_tests(plan, loaded, reader)

    if ledger.checks.passed and study.pe:
        # If no test can fail, checks on two people confirm the edge between them. The graph was
        # loaded without the study's pe, so the ledger must be told of it.
        ledger = replace(ledger, offers=Offers(loaded.replace(p_edge=study.pe[0])))
    edges = np.array(list(options_by_edge), np.int64)
    earlier_outcomes = ledger.outcomes(options_by_edge)

    # Refuse now what would otherwise be refused after the work.
    chances_file = Path(chances) if isinstance(chances, str | os.PathLike) else None
    if group:
        loaded.column(group)  # called only to raise an error if there is no such column
    if chances_file:
        outputs.check(chances_file, is_table_of_chances)
    if chances or group or after:
        check_no_grid(study)
    if not after:  # a later round has no ceiling
        warn_of_an_unlimited_ceiling(study, edges)

    grid = Grid(study_of_plan(study, edges, earlier_outcomes), registry)
    results = Results.of(run_grid(grid, outputs, progress))
    if not (chances or group):
        return results

    # All cells have the same problem, as `check_no_grid` has passed.
    problem = grid.cells[0].problem
    with limiting(study.time_limit):
        vertex_chances = chances_of(
            problem, edges, study.seed, study.trials, group, progress or ignore_progress
        )
    if chances_file:
        vertex_chances.write(chances_file)
    return replace(results, chances=vertex_chances)


def _load_graph(graph: GraphLike, study: Study, registry: Registry) -> Graph:
    """Return the graph with its own chances. The study applies each of its pv and pe later."""
    # A pool has the same arcs whatever the longest cycle and chain, so the first values will do.
    cycles = next(iter(study.cycles), None)
    chains = next(iter(study.chains), None)
    costs = study.edge_cost, study.vertex_cost
    return load(graph, registry, seed=study.seed, cycles=cycles, chains=chains, costs=costs)


def _read_tests(
    plan: PathLike | plans.Plan | Iterable[int], graph: Graph, reader: TableReader
) -> dict[int, list[Option]]:
    """Return the plan's edges, each with the donors whom its test could mean."""
    if isinstance(plan, str | os.PathLike):
        return reader.tests([os.fspath(plan)]).options
    if isinstance(plan, plans.Plan):
        check_same_edges(plan, graph)
        return reader.of_plan(plan.edges, plan.donors)
    return reader.of_plan(plan)
