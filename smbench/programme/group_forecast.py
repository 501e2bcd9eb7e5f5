"""Estimating whom a plan serves: how much of its chance of a match each group of patients keeps.

A plan that keeps most of the best matching may still fail those who are hard to match. So a plan
reports on the groups of a column, by default those of cPRA. `problem/chances.py` does the counting.
"""

import logging
from dataclasses import replace

import numpy as np

from smbench.base.progress_reports import status
from smbench.kernels.packing.clock import limiting
from smbench.model.arrays import Ints
from smbench.model.graph import Graph
from smbench.model.groups import NO_GROUP, default_group
from smbench.model.terms import pool_facts
from smbench.problem.chances import Chances, chances_of
from smbench.problem.problem import Problem
from smbench.programme.forecast import GAP

log = logging.getLogger("smbench")

# A group is a small part of the pool, so it gets this many times the trials of a forecast.
_TIMES_THE_FORECAST = 3
_LEAST_TRIALS = 100  # with fewer, a small group's margin would hide most differences
_MOST_TRIALS = 1000
# With cycles or chains longer than these, a pool with more arcs takes many seconds to forecast.
_SHORT_CAPS = {"cycles": 3, "chains": 2}
_MOST_ARCS_WITH_LONG_CAPS = 1000


def column_to_group_by(graph: Graph, group: str | None) -> str | None:
    """Return the column that the user named, which must exist, or else the default one."""
    if group is None:
        return default_group(graph)
    if group == NO_GROUP:
        return None
    graph.column(group)  # called only to raise an error if there is no such column
    return group


def group_chances(
    problem: Problem, plan: Ints, group: str | None, seed: int, time_limit: float | None
) -> Chances | None:
    """Return what `Plan.chances` does. ``group`` is the user's option."""
    column = column_to_group_by(problem.graph, group)
    # The work counts edges times trials. The 1 is for a graph without edges.
    quick_work = _TIMES_THE_FORECAST * problem.solver.effort.forecast_work
    quick_trials = quick_work / (problem.graph.m + 1)
    is_slow = quick_trials < _LEAST_TRIALS or _is_hard_to_pack(problem.graph)
    if column is None or (group is None and is_slow):
        return None

    trials = int(np.clip(quick_trials, _LEAST_TRIALS, _MOST_TRIALS))
    status(f"forecasting what each group keeps, in {trials:,} trials")
    with limiting(time_limit) as limit:
        chances = chances_of(replace(problem, gap=GAP), plan, seed, trials, column, _ignore_tick)
    if limit.missing:  # the weight by which unfinished solves may fall short
        log.warning(
            "time ran out in some solves for the groups, so their chances may be off by more than "
            "their margins"
        )
    return chances


def _is_hard_to_pack(graph: Graph) -> bool:
    """Return whether a graph is a pool whose trials take far longer than its size suggests."""
    facts = pool_facts(graph)
    has_long_caps = any(facts.get(name, 0) > short for name, short in _SHORT_CAPS.items())
    return has_long_caps and graph.m > _MOST_ARCS_WITH_LONG_CAPS


def _ignore_tick(done: float, total: int) -> None:
    """Show no progress, as the bar belongs to the sparsifier."""
