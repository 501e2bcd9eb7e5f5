"""The exchanges among some edges, in one form for pools and for two-way graphs.

An *exchange* is a cycle or a chain of a pool, or an edge of a two-way graph. Its *members* are its
vertices, and a chain's altruist is one of them. Its *patients* are the members who receive. Tables
have a row for each exchange, which is filled up with `END`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

import smbench

Ids = NDArray[np.int64]
Mask = NDArray[np.bool_]

END = -1
_NO_ALTRUIST = END


@dataclass(frozen=True)
class Exchanges:
    """Some exchanges of a graph, with what the criteria need to know of them."""

    graph: smbench.Graph
    edges: Ids
    """The table of their edges. A pool's arcs are in the order of giving."""
    has_not_failed: Mask
    """By edge of the graph, whether it has passed or still could."""

    @cached_property
    def altruist(self) -> Ids:
        """By exchange, the altruist who starts it, or `END` if it is no chain."""
        if not isinstance(self.graph, smbench.Pool):
            return np.full(len(self.edges), _NO_ALTRUIST)
        first_giver = self.graph.u[self.edges[:, 0]]
        return np.where(self.graph.altruists[first_giver], first_giver, _NO_ALTRUIST)

    @property
    def is_chain(self) -> Mask:
        """By exchange, whether it is a chain."""
        return np.asarray(self.altruist != _NO_ALTRUIST)

    @cached_property
    def patients(self) -> Ids:
        """The table of their patients, in the order of receiving."""
        graph = self.graph
        if not isinstance(graph, smbench.Pool):
            return np.column_stack([graph.u[self.edges], graph.v[self.edges]])
        return np.where(self.edges == END, END, graph.v[self.edges])

    @property
    def members(self) -> Ids:
        """The table of their members."""
        return np.column_stack([self.altruist, self.patients])

    @cached_property
    def transplants(self) -> Ids:
        """By exchange, the number of its patients."""
        return np.asarray(np.count_nonzero(self.patients != END, axis=1))

    @cached_property
    def size(self) -> Ids:
        """By exchange, the number of its members."""
        return self.transplants + self.is_chain

    @cached_property
    def back_arcs(self) -> Ids:
        """By exchange, the number of its back-arcs, which is 0 unless it has three members.

        A back-arc leads from a member to the one before it. A chain is taken as a cycle that closes
        at its altruist, who stands for the waiting list and so can receive from anybody.
        """
        counts = np.zeros(len(self.edges), np.int64)
        rows = np.flatnonzero(self.size == 3)
        if not len(rows):
            return counts

        graph = self.graph
        is_chain = self.is_chain[rows]
        first = graph.u[self.edges[rows, 0]]
        second = self.patients[rows, 0]
        third = self.patients[rows, 1]
        counts[rows] += is_chain | self._can_give(second, first)
        counts[rows] += self._can_give(third, second)
        counts[rows] += self._can_give(first, third)
        return counts

    def _can_give(self, givers: Ids, patients: Ids) -> Mask:
        """Return for each giver whether it has an arc to its patient that has not failed."""
        wanted = givers.astype(np.int64) * self.graph.n + patients
        places = np.searchsorted(self._arc_codes, wanted)
        return np.asarray(self._arc_codes[places] == wanted)

    @cached_property
    def _arc_codes(self) -> Ids:
        """One number for each arc that has not failed, in rising order, and a last above all."""
        graph = self.graph
        codes = graph.u.astype(np.int64) * graph.n + graph.v
        return np.append(np.sort(codes[self.has_not_failed]), graph.n**2)

    def edges_of(self, rows: NDArray[np.integer]) -> Ids:
        """Return the ids of the edges in some of the exchanges, in rising order."""
        table = self.edges[rows]
        return np.sort(table[table != END])

    def without_shortened_chains(self) -> "Exchanges":
        """Return the exchanges of a matching. A list of them also has each start of its chains."""
        longest_by_altruist = np.zeros(self.graph.n, np.int64)
        chains = self.is_chain
        np.maximum.at(longest_by_altruist, self.altruist[chains], self.size[chains])
        is_whole = ~chains | (self.size == longest_by_altruist[self.altruist])
        return replace(self, edges=self.edges[is_whole])


def exchanges_among(graph: smbench.Graph, edges: Ids, tests: Ids, passed: Mask) -> Exchanges:
    """Return all exchanges among some ``edges``. ``passed`` has the outcomes of ``tests``."""
    # An edge that failed in an earlier round, or whose donors have left, has the chance 0.
    has_not_failed = graph.p_edge > 0
    has_not_failed[tests] = passed

    if isinstance(graph, smbench.Pool):
        # `exchanges` leaves out those of no expected weight, but they count by other criteria.
        certain_pool = graph.replace(weight=1, p_edge=1, p_vertex=1)
        table, _ = smbench.exchanges(certain_pool, edges)
    else:
        table = np.unique(edges)[:, np.newaxis]
    return Exchanges(graph, table.astype(np.int64), has_not_failed)
