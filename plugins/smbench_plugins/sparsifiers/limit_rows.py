"""For `sampled-lp` and `commit-lp`: the three limits, as rows of a linear program.

Each edge that may still be tested has a variable, which is 1 if it is tested. Under a budget, each
vertex that still costs something has one too, which is 1 if it is paid for.
"""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, Ints
from smbench_plugins.sparsifiers.linear_program import LinearProgram

FREE = -1
"""In place of a variable: the vertex costs nothing, or nothing more."""


def add_limits(
    program: LinearProgram,
    graph: smbench.Graph,
    limits: smbench.Limits,
    chosen: Edges,
    edges: Edges,
    tested: Ints,
) -> Ints:
    """Add rows that keep some ``edges`` within what the limits leave after the plan ``chosen``.

    ``tested`` has the variable of each of those edges. The result has for each vertex the variable
    that says whether it is paid for, or `FREE`.
    """
    counted = np.append(chosen, np.array(limits.spent, int))
    if limits.queries:
        queries_row = program.add_rows(limits.queries - len(counted))
        program.add_entries(queries_row, tested)

    if limits.degree:
        # In a pool, a vertex's tests as a patient count apart, and so get rows of their own.
        offset = graph.n if graph.directed else 0
        places = np.array([graph.u, graph.v + offset])
        used = np.bincount(places[:, counted].ravel(), minlength=graph.n + offset)
        degree_rows = program.add_rows(np.maximum(limits.degree - used, 0))
        for place in places:
            program.add_entries(degree_rows[place[edges]], tested)

    if not limits.budget:
        return np.full(graph.n, FREE)
    return _add_budget(program, graph, limits, chosen, edges, tested)


def _add_budget(
    program: LinearProgram,
    graph: smbench.Graph,
    limits: smbench.Limits,
    chosen: Edges,
    edges: Edges,
    tested: Ints,
) -> Ints:
    """Do as `add_limits` does, for the budget."""
    assert limits.budget
    edge_costs, vertex_costs = limits.costs(graph, chosen)
    is_unpaid = (vertex_costs > 0) & (graph.degrees(edges) > 0)
    paid = np.full(graph.n, FREE)
    paid[is_unpaid] = program.add_variables(np.zeros(np.count_nonzero(is_unpaid)))

    # Costs are written as shares of the budget, so that their unit does not reach the solver.
    budget_row = program.add_rows(limits.left(graph, chosen) / limits.budget)
    program.add_entries(budget_row, tested, edge_costs[edges] / limits.budget)
    program.add_entries(budget_row, paid[is_unpaid], vertex_costs[is_unpaid] / limits.budget)

    # An edge is tested only as far as each of its ends is paid for.
    for ends in graph.u[edges], graph.v[edges]:
        needs_payment = is_unpaid[ends]
        rows = program.add_rows(np.zeros(np.count_nonzero(needs_payment)))
        program.add_entries(rows, tested[needs_payment])
        program.add_entries(rows, paid[ends[needs_payment]], -1)
    return paid


def add_vertex_rows(program: LinearProgram, paid: Ints) -> Ints:
    """Add a row for each of some vertices, and return the rows' numbers.

    ``paid`` has their variables from `add_limits`. The sum in a row may be at most 1 if its vertex
    is `FREE`, and else at most that variable.
    """
    is_free = paid == FREE
    rows = program.add_rows(is_free)
    program.add_entries(rows[~is_free], paid[~is_free], -1)
    return rows
