"""What an algorithm may spend."""

from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.compiler import kernel
from smbench.base.errors import InputError
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.costs import Cost, checked_cost, edge_costs, vertex_costs
from smbench.model.graph import MAX_SIZE, Graph, edge_ids

KINDS = ("degree", "queries", "budget")
"""The limits, by their names as fields and as settings."""
_SLACK = 1e-12  # the share of the budget by which a sum of costs may round up
_ALLOWED = 1000 * _SLACK  # in judging a plan, whose sum is taken in another order


@dataclass(frozen=True)
class Limits:
    """At most ``degree`` tests a vertex, ``queries`` tests in all, and a cost of ``budget``. ``None`` is no limit.

    A plan costs ``edge_cost`` for each edge, and ``vertex_cost`` once for each vertex that its edges touch. Each is a
    number, or the name of a column of the graph.

    In a later round of tests, the edges in ``given`` and ``spent`` are in the plan already. The first cost nothing, and
    the second count against the limits. `take` and `fitting` offer neither. Likewise, the vertices in ``paid`` cost
    nothing, and those in ``checked`` count against the budget even if no edge touches them.
    """

    degree: int | None = None
    queries: int | None = None
    _: KW_ONLY
    budget: float | None = None
    edge_cost: Cost = 1.0
    vertex_cost: Cost = 0.0
    given: tuple[int, ...] = ()
    spent: tuple[int, ...] = ()
    paid: tuple[int, ...] = ()
    checked: tuple[int, ...] = ()
    _rules: object = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for name in "degree", "queries":
            if (limit := getattr(self, name)) is None:
                continue
            if isinstance(limit, bool) or not isinstance(limit, int | np.integer) or limit < 1:
                raise InputError(
                    f"the limit on {name} must be a whole number of at least 1, not {limit!r}"
                )
            object.__setattr__(self, name, int(limit))
        if (budget := self.budget) is not None:
            if (
                isinstance(budget, bool)
                or not isinstance(budget, int | float | np.number)
                or not 0 < budget < np.inf
            ):
                raise InputError(f"the budget must be a number above 0, not {budget!r}")
            object.__setattr__(self, "budget", float(budget))
        for name in "edge_cost", "vertex_cost":
            object.__setattr__(self, name, checked_cost(name, getattr(self, name)))

    @property
    def is_limited(self) -> bool:
        return any(getattr(self, kind) for kind in KINDS)

    @property
    def has_costs(self) -> bool:
        """Whether a plan's cost can matter, or differ from its number of tests."""
        return (self.budget, self.edge_cost, self.vertex_cost) != (None, 1, 0)

    @property
    def settled(self) -> Ints:
        """The edges in ``given`` and ``spent``."""
        return np.array(self.given + self.spent, np.int64)

    def costs(self, graph: Graph, chosen: ArrayLike = ()) -> tuple[Floats, Floats]:
        """What each edge costs, and what each vertex still costs once the edges ``chosen`` are in the plan."""
        of_vertices = np.array(vertex_costs(graph, self.vertex_cost))
        of_vertices[self._owing(graph, chosen)] = of_vertices[list(self.paid)] = 0
        return edge_costs(graph, self.edge_cost), of_vertices

    def cost(self, graph: Graph, edges: ArrayLike) -> float:
        """What a plan counts against the budget, with all that is ``spent`` or ``checked``.

        >>> Limits(edge_cost=2, vertex_cost=10).cost(Graph(4, [0, 1, 2], [1, 2, 3]), [0, 1])
        34.0
        """
        counted = np.concatenate([edge_ids(graph, edges), np.array(self.spent, np.int64)])
        total = edge_costs(graph, self.edge_cost)[counted].sum()
        if self.vertex_cost:
            total += vertex_costs(graph, self.vertex_cost)[self._owing(graph, counted)].sum()
        return float(total)

    def left(self, graph: Graph, chosen: ArrayLike = ()) -> float:
        """What remains of the budget once the edges ``chosen`` are in the plan. Without a budget it is infinite."""
        return (
            np.inf
            if self.budget is None
            else max(0.0, self.budget * (1 + _SLACK) - self.cost(graph, chosen))
        )

    def _owing(self, graph: Graph, chosen: ArrayLike) -> Bools:
        """The vertices that the plan has to pay for."""
        edges, owing = (
            np.append(edge_ids(graph, chosen), np.array(self.spent, np.int64)),
            np.zeros(graph.n, bool),
        )
        owing[graph.u[edges]] = owing[graph.v[edges]] = owing[list(self.checked)] = True
        owing[list(self.paid)] = False
        return owing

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
        most = min(self.queries or graph.m, graph.m) - len(before) - len(self.spent)
        if self.budget is None:
            kept = _take_edges(u, v, candidates, taken, room, most)
        else:
            of_edges, of_vertices = self.costs(graph, before)
            prices = of_edges[candidates], of_vertices, self.left(graph, before)
            kept = _take_affordable(u, v, candidates, taken, room, most, *prices)
        return np.concatenate([before, candidates[:kept]])

    def fitting(self, graph: Graph, chosen: ArrayLike) -> Ints:
        """The ids of the other edges, any one of which could join ``chosen`` within the limits."""
        ids = edge_ids(graph, chosen)
        fits = np.full(graph.m, self.queries is None or len(ids) + len(self.spent) < self.queries)
        fits[ids] = fits[self.settled] = False
        if self.degree is not None:
            u, v, room = self._room(graph, ids)
            fits &= (room > 0)[u] & (room > 0)[v]
        if self.budget is not None:
            of_edges, of_vertices = self.costs(graph, ids)
            fits &= of_edges + of_vertices[graph.u] + of_vertices[graph.v] <= self.left(graph, ids)
        return np.flatnonzero(fits)

    def _room(self, graph: Graph, chosen: Ints) -> tuple[Ints, Ints, Ints]:
        """Each edge's two places, and the room left at each."""
        chosen = np.concatenate([chosen, np.array(self.spent, np.int64)])
        u, v, count = places_of(graph)
        used = np.bincount(np.concatenate([u[chosen], v[chosen]]), minlength=count)
        return u, v, min(self.degree or graph.n, graph.n) - used

    def __str__(self) -> str:
        parts = [f"degree {self.degree}"] if self.degree else []
        parts += (
            [f"{self.queries:,} {'query' if self.queries == 1 else 'queries'}"]
            if self.queries
            else []
        )
        parts += [f"budget {self.budget:,.12g}"] if self.budget else []
        return ", ".join(parts) or "no limit"

    def __repr__(self) -> str:
        costs = f", budget={self.budget!r}, edge_cost={self.edge_cost!r}, vertex_cost={self.vertex_cost!r}"
        return f"Limits(degree={self.degree!r}, queries={self.queries!r}{costs if self.has_costs else ''})"


def places_of(graph: Graph) -> tuple[Ints, Ints, int]:
    """Where each edge's ends count against the degree, and how many places there are. A pool's vertex has two."""
    v = graph.v + np.int32(graph.n) if graph.directed else graph.v.view()
    v.flags.writeable = False  # like u, so that one kernel serves
    return graph.u, v, 2 * graph.n if graph.directed else graph.n


def with_implied_queries(limits: Limits) -> Limits:
    """Where all tests cost the same and people nothing, a budget is a limit on queries, which any algorithm knows."""
    if (
        not limits.budget
        or limits.vertex_cost
        or isinstance(limits.edge_cost, str)
        or not limits.edge_cost
    ):
        return limits
    count = int(min(limits.budget * (1 + _SLACK) / limits.edge_cost, limits.queries or MAX_SIZE))
    return replace(limits, queries=count or limits.queries)


def with_rules(limits: Limits, rules: object) -> Limits:
    """A copy for an algorithm, from which `plan_scorer` learns the rules in force."""
    return replace(limits, _rules=rules)


def rules_in_force(limits: Limits) -> object:
    return limits._rules


def breach(limits: Limits, graph: Graph, edges: ArrayLike) -> str | None:
    """Say which limit a plan breaks, if any, counting what is spent."""
    counted = np.append(edge_ids(graph, edges), np.array(limits.spent, np.int64))
    if limits.budget is not None and (cost := limits.cost(graph, edges)) > limits.budget * (
        1 + _ALLOWED
    ):
        return f"the cost {cost:,.12g} breaks the budget of {limits.budget:,.12g}"
    if limits.queries is not None and len(counted) > limits.queries:
        return f"{len(counted):,} queries break the limit of {limits.queries:,}"
    if (
        limits.degree is not None
        and (degrees := graph.degrees(counted)).max(initial=0) > limits.degree
    ):
        label = graph.labels[int(degrees.argmax())]
        return f"degree {degrees.max()} at vertex {label!r} breaks the limit of {limits.degree}"
    return None


@kernel
def _take_edges(u: Ints, v: Ints, candidates: Ints, taken: Bools, room: Ints, most: int) -> int:
    """Move the edges that fit to the front of ``candidates`` and count them."""
    kept = 0
    for i in range(len(candidates)):
        edge = candidates[i]
        if kept >= most:
            break
        if not taken[edge] and room[u[edge]] > 0 and room[v[edge]] > 0:
            taken[edge] = True
            room[u[edge]] -= 1
            room[v[edge]] -= 1
            candidates[kept] = edge
            kept += 1
    return kept


@kernel
def _take_affordable(
    u: Ints,
    v: Ints,
    candidates: Ints,
    taken: Bools,
    room: Ints,
    most: int,
    fees: Floats,
    owed: Floats,
    left: float,
) -> int:
    """Like `_take_edges`, within a budget. ``fees`` go by candidate, and ``owed`` by vertex."""
    kept = 0
    for i in range(len(candidates)):
        edge = candidates[i]
        if kept >= most:
            break
        first, second = u[edge], v[edge] % len(owed)  # a pool's vertex has two places
        cost = fees[i] + owed[first] + owed[second]
        if not taken[edge] and room[u[edge]] > 0 and room[v[edge]] > 0 and cost <= left:
            taken[edge], owed[first], owed[second] = True, 0.0, 0.0
            room[u[edge]] -= 1
            room[v[edge]] -= 1
            left -= cost
            candidates[kept] = edge
            kept += 1
    return kept
