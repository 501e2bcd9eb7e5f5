"""For `sampled-lp`: the linear program over a sample of realizations.

A *realization* is one random outcome of which vertices and edges exist. An *exchange* is an edge of
a two-way graph, or a cycle or chain of a pool. A *table* has the edges of one exchange in each row,
filled up with `END`.

A variable x says how far an edge is tested, within the limits. Each time that an exchange exists in
a realization is an *occurrence*, and a variable y says how far that is matched. In one realization,
the y at a vertex add up to at most 1, and those that use an edge to at most its x. The program
maximizes the matched weight of all realizations together.
"""

from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.rules.listing import Exchanges
from smbench_plugins.sparsifiers.common import Edges, Floats, Ints
from smbench_plugins.sparsifiers.limit_rows import add_limits, add_vertex_rows
from smbench_plugins.sparsifiers.linear_program import LinearProgram
from smbench_plugins.sparsifiers.pool_arcs import END, ArcArrays
from smbench_plugins.sparsifiers.pool_realizations import Realizations

_TOLERANCE = 1e-3  # a share of the optimum; the sample's own error is far larger


class Solution(NamedTuple):
    """What the program's solution says of each exchange of a table."""

    tested: Floats
    """The least x of its edges. An edge that is in the plan already has 1."""
    matched_weight: Floats
    """The weight that it adds to the matchings of all realizations together."""


class _Occurrences(NamedTuple):
    """The arrays have an entry for each occurrence."""

    exchange: Ints
    realization: Ints


def chances_of(graph: smbench.Graph, table: Edges) -> Floats:
    """Return for each exchange the chance that all its edges and members exist."""
    # The appended 1 is for `END`.
    of_edges = np.append(graph.p_edge, 1)[table].prod(axis=1)
    of_members = np.append(graph.p_vertex, 1)[_members(graph, table)].prod(axis=1)
    return np.asarray(of_edges * of_members)


def weights_of(graph: smbench.Graph, table: Edges) -> Floats:
    """Return the weight of each exchange."""
    return np.asarray(np.append(graph.weight, 0)[table].sum(axis=1))


def solve_on_sample(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    table: Edges,
    chosen: Edges,
    samples: int,
) -> Solution:
    """Draw realizations, and solve the program for the tests to add to the plan ``chosen``."""
    edges = np.unique(table[table != END])
    occurrences = _draw(graph, rng, table, edges, samples)
    weights = weights_of(graph, table)[occurrences.exchange]
    untested = np.setdiff1d(edges, np.append(chosen, limits.settled))

    program = LinearProgram()
    y = program.add_variables(weights)
    x = np.full(graph.m + 1, END)  # by edge, its variable if it has one; the last is for `END`
    x[untested] = program.add_variables(np.zeros(len(untested)))
    paid = add_limits(program, graph, limits, chosen, untested, x[untested])

    members = _members(graph, table)[occurrences.exchange]
    vertex_of_row, rows, users = _rows_for(members, occurrences.realization, samples)
    vertex_rows = add_vertex_rows(program, paid[vertex_of_row])
    program.add_entries(vertex_rows[rows], y[users])

    needed_tests = x[table[occurrences.exchange]]
    x_of_row, rows, users = _rows_for(needed_tests, occurrences.realization, samples)
    edge_rows = program.add_rows(np.zeros(len(x_of_row)))
    program.add_entries(edge_rows[rows], y[users])
    program.add_entries(edge_rows, x_of_row, -1)

    values = program.solve(_TOLERANCE)
    tested = np.where(x == END, 1, values[x])
    matched_weight = np.bincount(occurrences.exchange, values[y] * weights, len(table))
    return Solution(tested[table].min(axis=1), matched_weight.astype(float))


def _members(graph: smbench.Graph, table: Edges) -> Ints:
    """Return the vertices of each exchange, in rows that may hold `END` anywhere."""
    return Exchanges(graph, table.astype(np.int64), has_not_failed=graph.p_edge > 0).members


def _draw(
    graph: smbench.Graph, rng: np.random.Generator, table: Edges, edges: Edges, samples: int
) -> _Occurrences:
    """Return the occurrences in new realizations. ``edges`` are those that the table holds."""
    realizations = Realizations(ArcArrays.of(graph), rng, samples)
    realizations.draw(edges)
    exists = np.ones((len(table), samples), bool)
    for column in table.T:
        exists &= realizations.exists[realizations.row_of[column]]
    return _Occurrences(*exists.nonzero())


def _rows_for(used: Ints, realization: Ints, samples: int) -> tuple[Ints, Ints, Ints]:
    """Number a row for each thing, such as a vertex, in each realization in which it is used.

    ``used`` has for each occurrence the things that it uses, and `END`. The result has each row's
    thing, and then the row and the occurrence of each use.
    """
    users, columns = np.nonzero(used != END)
    codes = used[users, columns] * samples + realization[users]
    distinct_codes, rows = np.unique(codes, return_inverse=True)
    return distinct_codes // samples, rows, users
