"""The budget of a sparsifier."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.compiler import kernel
from smbench.base.errors import InputError
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph, edge_ids


@dataclass(frozen=True)
class Limits:
    """At most ``degree`` tests a vertex and ``queries`` tests in all. ``None`` is no limit.

    In a later round of tests, the edges in ``given`` and ``spent`` are in the plan already. The first cost nothing, and
    the second count against the limits. `take` and `fitting` offer neither.
    """

    degree: int | None = None
    queries: int | None = None
    given: tuple[int, ...] = field(default=(), repr=False, kw_only=True)
    spent: tuple[int, ...] = field(default=(), repr=False, kw_only=True)
    _rules: Any = field(default=None, repr=False, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        for name in "degree", "queries":
            if (limit := getattr(self, name)) is None:
                continue
            if isinstance(limit, bool) or not isinstance(limit, int | np.integer) or limit < 1:
                raise InputError(f"the limit on {name} must be a whole number of at least 1, not {limit!r}")
            object.__setattr__(self, name, int(limit))

    @property
    def settled(self) -> Ints:
        """The edges in ``given`` and ``spent``."""
        return np.array(self.given + self.spent, np.int64)

    def take(self, graph: Graph, order: ArrayLike, *, after: ArrayLike = ()) -> Ints:
        """Go through edge ids in order and keep each that fits, on top of the edges in ``after``.

        Returns ``after`` followed by the edges kept. No edge is kept twice. O(n + m).

        >>> path = Graph(4, [0, 1, 2], [1, 2, 3])
        >>> Limits(degree=1).take(path, [0, 1, 2]).tolist()
        [0, 2]
        """
        before, candidates = edge_ids(graph, after), edge_ids(graph, order).copy()
        taken = np.zeros(graph.m, bool)
        taken[before] = taken[self.settled] = True
        u, v, room = self._room(graph, before)
        budget = min(self.queries or graph.m, graph.m) - len(before) - len(self.spent)
        kept = _take_edges(u, v, candidates, taken, room, budget)
        return np.concatenate([before, candidates[:kept]])

    def fitting(self, graph: Graph, chosen: ArrayLike) -> Ints:
        """The ids of the other edges, any one of which could join ``chosen`` within the limits."""
        ids = edge_ids(graph, chosen)
        fits = np.full(graph.m, self.queries is None or len(ids) + len(self.spent) < self.queries)
        fits[ids] = fits[self.settled] = False
        if self.degree is not None:
            u, v, room = self._room(graph, ids)
            fits &= (room > 0)[u] & (room > 0)[v]
        return np.flatnonzero(fits)

    def _room(self, graph: Graph, chosen: Ints) -> tuple[Ints, Ints, Ints]:
        """Each edge's two places, and the room left at each."""
        chosen = np.concatenate([chosen, np.array(self.spent, np.int64)])
        u, v, count = places_of(graph)
        used = np.bincount(np.concatenate([u[chosen], v[chosen]]), minlength=count)
        return u, v, min(self.degree or graph.n, graph.n) - used

    def __str__(self) -> str:
        parts = [f"degree {self.degree}"] if self.degree else []
        parts += [f"{self.queries:,} {'query' if self.queries == 1 else 'queries'}"] if self.queries else []
        return ", ".join(parts) or "no limit"


def places_of(graph: Graph) -> tuple[Ints, Ints, int]:
    """Where each edge's ends count against the degree, and how many places there are. A pool's vertex has two."""
    v = graph.v + np.int32(graph.n) if graph.directed else graph.v.view()
    v.flags.writeable = False  # like u, so that one kernel serves
    return graph.u, v, 2 * graph.n if graph.directed else graph.n


def with_rules(limits: Limits, rules: Any) -> Limits:
    """A copy for an algorithm, from which `plan_scorer` learns the rules in force."""
    return replace(limits, _rules=rules)


def rules_in_force(limits: Limits) -> Any:
    return limits._rules


def breach(limits: Limits, graph: Graph, queries: int, degrees: Ints) -> str | None:
    """Say which limit the given counts break, if any."""
    if limits.queries is not None and queries > limits.queries:
        return f"{queries:,} queries break the limit of {limits.queries:,}"
    if limits.degree is not None and degrees.max(initial=0) > limits.degree:
        label = graph.labels[int(degrees.argmax())]
        return f"degree {degrees.max()} at vertex {label!r} breaks the limit of {limits.degree}"
    return None


@kernel
def _take_edges(u: Ints, v: Ints, candidates: Ints, taken: Bools, room: Ints, budget: int) -> int:
    """Move the edges that fit to the front of ``candidates`` and count them."""
    kept = 0
    for i in range(len(candidates)):
        edge = candidates[i]
        if kept >= budget:
            break
        if not taken[edge] and room[u[edge]] > 0 and room[v[edge]] > 0:
            taken[edge] = True
            room[u[edge]] -= 1
            room[v[edge]] -= 1
            candidates[kept] = edge
            kept += 1
    return kept
