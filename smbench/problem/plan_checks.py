"""Checking the plan that a sparsifier returns, as `oracle.py` checks an adaptive algorithm."""

from typing import Any

import numpy as np

from smbench.base.errors import InputError, PluginError
from smbench.model.arrays import Ints
from smbench.model.id_lists import edge_ids
from smbench.model.limits import Limits, breach
from smbench.problem.problem import Problem


def checked_plan(problem: Problem, limits: Limits, result: Any) -> Ints:
    """Return a sparsifier's ``result`` as edge ids, in the order that the rules give them.

    Nothing is trimmed or mended: a wrong plan raises a `PluginError` with the status "invalid".
    """
    graph = problem.graph
    try:
        returned_ids = edge_ids(graph, result)
    except InputError as error:
        raise PluginError(str(error), "invalid") from None
    plan = np.sort(returned_ids)

    duplicates = plan[1:][plan[1:] == plan[:-1]]
    if len(duplicates):
        raise PluginError(f"edge id {duplicates[0]} is returned more than once", "invalid")

    # In a later round of a programme, `settled` has the edges of the earlier rounds' plans.
    already_planned = np.intersect1d(plan, limits.settled)
    if len(already_planned):
        raise PluginError(f"edge id {already_planned[0]} is in the plan already", "invalid")

    if fault := breach(limits, graph, plan):
        raise PluginError(fault, "invalid")
    return problem.rules.arrange(returned_ids).astype(np.int32)
