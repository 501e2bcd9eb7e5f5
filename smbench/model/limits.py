"""`Limits`: what an algorithm may spend on tests, and which edges still fit.

A *plan* is the set of edges to test. There are three limits: on the tests at one vertex, on the
tests in all, and on their cost. Algorithms build a plan with `Limits.take` and `Limits.fitting`,
and the harness then judges it with `breach`.

The limit on the degree holds at each *place*. A vertex of a graph is one place. A vertex of a pool
is two, since its tests as a donor and as a patient are counted apart.
"""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.compiler import kernel
from smbench.base.errors import InputError
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.costs import Cost, checked_cost, edge_costs, vertex_costs
from smbench.model.graph import MAX_SIZE, Graph
from smbench.model.id_lists import edge_ids

KINDS = ("degree", "queries", "budget")
"""The three limits, by their names as fields and as settings."""
_ROUNDING_SLACK = 1e-12
"""The share of the budget by which a sum of costs may round up, and still fit."""
JUDGING_SLACK = 1000 * _ROUNDING_SLACK
"""The same for judging a finished plan. It is larger, as that sum is taken in another order."""


@dataclass(frozen=True)
class Limits:
    """What an algorithm may spend: tests at each vertex, tests in all, and money.

    A limit of ``None`` is no limit. A plan costs `edge_cost` for each edge, and `vertex_cost` once
    for each vertex that its edges touch.

    In a later round of tests, `given` and `spent` hold the edges that are in the plan already, and
    `take` and `fitting` do not offer those again. For vertices, `paid` is like `given`, and
    `checked` is like `spent`.

    Raises:
        InputError: If a limit is not above 0, `degree` or `queries` is not a whole number, or a
            cost is negative.

    Example:
        >>> import smbench
        >>> star = smbench.Graph(4, [0, 0, 0], [1, 2, 3])
        >>> limits = smbench.Limits(degree=2, budget=100, edge_cost=30)
        >>> print(limits)
        degree 2, budget 100
        >>> limits.take(star, [2, 1, 0]).tolist()
        [2, 1]
    """

    degree: int | None = None
    """The most tests at one vertex. In a `Pool`, those as donor and as patient count apart."""
    queries: int | None = None
    """The most tests in all."""
    _: KW_ONLY
    budget: float | None = None
    """The most that the plan may cost."""
    edge_cost: Cost = 1.0
    """What a test costs: a number, or the name of a column of `Graph.edge_data`, or ``weight``."""
    vertex_cost: Cost = 0.0
    """What a vertex with any test costs: a number, or a column of `Graph.vertex_data`."""
    given: tuple[int, ...] = ()
    """The ids of edges that are in the plan already, and do not count against the limits."""
    spent: tuple[int, ...] = ()
    """The ids of edges that are in the plan already, and do count against the limits."""
    paid: tuple[int, ...] = ()
    """The vertices that cost nothing, as they have been paid for."""
    checked: tuple[int, ...] = ()
    """The vertices that count against the budget even if no edge of the plan touches them."""
    _rules: object = field(default=None, compare=False)
    """The problem's rules, if `with_rules` has put them here."""

    def __post_init__(self) -> None:
        # The class is frozen, so the checked values have to be set through `object`.
        for name in "degree", "queries":
            limit = getattr(self, name)
            if limit is not None:
                object.__setattr__(self, name, _checked_count(name, limit))
        if self.budget is not None:
            object.__setattr__(self, "budget", _checked_budget(self.budget))
        for name in "edge_cost", "vertex_cost":
            object.__setattr__(self, name, checked_cost(name, getattr(self, name)))

    @property
    def is_limited(self) -> bool:
        """Whether any of `degree`, `queries` and `budget` is set."""
        return any(getattr(self, kind) for kind in KINDS)

    @property
    def has_costs(self) -> bool:
        """Whether a plan's cost can matter, or can differ from its number of tests."""
        return self.budget is not None or self.edge_cost != 1 or self.vertex_cost != 0

    @property
    def settled(self) -> Ints:
        """The ids of the edges that are in the plan already: those in `given` and `spent`."""
        return np.array(self.given + self.spent, np.int64)

    def costs(self, graph: Graph, chosen: ArrayLike = ()) -> tuple[Floats, Floats]:
        """Return what each edge costs, and what each vertex still costs.

        Args:
            graph: The graph whose columns may hold the costs.
            chosen: The ids of the edges in the plan so far. Their ends cost nothing more.

        Returns:
            An array with a cost for each edge, and an array with a cost for each vertex.

        Raises:
            InputError: If an id is not in the graph, or a column of costs is missing or faulty.

        Example:
            >>> import smbench
            >>> path = smbench.Graph(3, [0, 1], [1, 2])
            >>> of_edges, of_vertices = smbench.Limits(edge_cost=2, vertex_cost=10).costs(path, [0])
            >>> of_edges.tolist(), of_vertices.tolist()
            ([2.0, 2.0], [0.0, 0.0, 10.0])
        """
        return self._costs_after(graph, self._with_spent(edge_ids(graph, chosen)))

    def cost(self, graph: Graph, edges: ArrayLike) -> float:
        """Return what a plan counts against the budget.

        Args:
            graph: The graph whose columns may hold the costs.
            edges: The ids of the plan's edges, without those in `given` and `spent`.

        Returns:
            The cost of the edges and their ends, and of all that is `spent` or `checked`.

        Raises:
            InputError: If an id is not in the graph, or a column of costs is missing or faulty.

        Example:
            >>> import smbench
            >>> path = smbench.Graph(4, [0, 1, 2], [1, 2, 3])
            >>> smbench.Limits(edge_cost=2, vertex_cost=10).cost(path, [0, 1])
            34.0
        """
        return self._cost_of(graph, self._with_spent(edge_ids(graph, edges)))

    def left(self, graph: Graph, chosen: ArrayLike = ()) -> float:
        """Return what remains of the budget.

        Args:
            graph: The graph whose columns may hold the costs.
            chosen: The ids of the edges in the plan so far.

        Returns:
            The remainder, which is never negative, and is infinite without a budget. It is larger
            by 1e-12 of the budget, so that rounding loses no edge that just fits.

        Raises:
            InputError: If an id is not in the graph, or a column of costs is missing or faulty.

        Example:
            >>> import smbench
            >>> path = smbench.Graph(3, [0, 1], [1, 2])
            >>> round(smbench.Limits(budget=10, edge_cost=4).left(path, [0]), 6)
            6.0
        """
        if self.budget is None:
            return np.inf
        return self._left_after(graph, self._with_spent(edge_ids(graph, chosen)))

    def take(self, graph: Graph, order: ArrayLike, *, after: ArrayLike = ()) -> Ints:
        """Go through some edges in order, and keep each that still fits. It takes O(n + m) time.

        Args:
            graph: The graph that has the edges.
            order: Edge ids, with the most wanted first. No edge is kept twice.
            after: The ids of the edges in the plan so far. They count against the limits.

        Returns:
            The ids in ``after``, followed by those that were kept.

        Raises:
            InputError: If an id is not in the graph, or a column of costs is missing or faulty.

        Example:
            >>> import smbench
            >>> path = smbench.Graph(4, [0, 1, 2], [1, 2, 3])
            >>> smbench.Limits(degree=1).take(path, [0, 1, 2]).tolist()
            [0, 2]
        """
        before = edge_ids(graph, after)
        candidates = edge_ids(graph, order).copy()  # the kernels write to it
        counted = self._with_spent(before)
        taken = self._in_plan(graph, counted)

        u, v, room = self._places_and_room(graph, counted)
        most_tests = min(self.queries or graph.m, graph.m)
        tests_left = most_tests - len(counted)
        if self.budget is None:
            kept_count = _take_edges(u, v, candidates, taken, room, tests_left)
        else:
            of_edges, of_vertices = self._costs_after(graph, counted)
            of_candidates = of_edges[candidates]
            budget_left = self._left_after(graph, counted)
            kept_count = _take_affordable(
                u, v, candidates, taken, room, tests_left, of_candidates, of_vertices, budget_left
            )
        return np.concatenate([before, candidates[:kept_count]])

    def fitting(self, graph: Graph, chosen: ArrayLike) -> Ints:
        """Return the further edges, any one of which could join a plan within the limits.

        Args:
            graph: The graph that has the edges.
            chosen: The ids of the edges in the plan so far.

        Returns:
            Edge ids in rising order. Each fits by itself, but they need not fit together.

        Raises:
            InputError: If an id is not in the graph, or a column of costs is missing or faulty.

        Example:
            >>> import smbench
            >>> path = smbench.Graph(5, [0, 1, 2, 3], [1, 2, 3, 4])
            >>> smbench.Limits(degree=1).fitting(path, [0]).tolist()
            [2, 3]
        """
        counted = self._with_spent(edge_ids(graph, chosen))
        fits = ~self._in_plan(graph, counted)
        if self.queries is not None and len(counted) >= self.queries:
            fits[:] = False

        if self.degree is not None:
            u, v, room = self._places_and_room(graph, counted)
            has_room = room > 0
            fits &= has_room[u] & has_room[v]
        if self.budget is not None:
            of_edges, of_vertices = self._costs_after(graph, counted)
            budget_left = self._left_after(graph, counted)
            fits &= of_edges + of_vertices[graph.u] + of_vertices[graph.v] <= budget_left
        return fits.nonzero()[0]

    # The methods below take the edges that are *counted* against the limits, as an array that is
    # checked already. So a public method checks and joins its ids only once.

    def _with_spent(self, chosen: Ints) -> Ints:
        """Return the counted edges of a plan: those ``chosen``, and then those `spent`."""
        if not len(self.spent):
            return chosen
        return np.concatenate([chosen, np.array(self.spent, np.int64)])

    def _costs_after(self, graph: Graph, counted: Ints) -> tuple[Floats, Floats]:
        of_vertices = np.array(vertex_costs(graph, self.vertex_cost))
        of_vertices[self._charged_vertices(graph, counted)] = 0
        if len(self.paid):
            of_vertices[list(self.paid)] = 0
        return edge_costs(graph, self.edge_cost), of_vertices

    def _cost_of(self, graph: Graph, counted: Ints) -> float:
        total = float(len(counted))
        if self.edge_cost != 1:
            total = edge_costs(graph, self.edge_cost)[counted].sum()
        if self.vertex_cost:
            of_vertices = vertex_costs(graph, self.vertex_cost)
            total += of_vertices[self._charged_vertices(graph, counted)].sum()
        return float(total)

    def _left_after(self, graph: Graph, counted: Ints) -> float:
        assert self.budget is not None
        allowed = self.budget * (1 + _ROUNDING_SLACK)
        return max(0.0, allowed - self._cost_of(graph, counted))

    def _charged_vertices(self, graph: Graph, counted: Ints) -> Bools:
        """Return a mask of the vertices that a plan has to pay for."""
        is_charged = np.zeros(graph.n, bool)
        is_charged[graph.u[counted]] = True
        is_charged[graph.v[counted]] = True
        if len(self.checked):
            is_charged[list(self.checked)] = True
        if len(self.paid):
            is_charged[list(self.paid)] = False
        return is_charged

    def _in_plan(self, graph: Graph, counted: Ints) -> Bools:
        """Return a mask of the edges that are counted or `given`."""
        in_plan = np.zeros(graph.m, bool)
        in_plan[counted] = True
        if len(self.given):
            in_plan[np.array(self.given, np.int64)] = True
        return in_plan

    def _places_and_room(self, graph: Graph, counted: Ints) -> tuple[Ints, Ints, Ints]:
        """Return each edge's two places, and how many tests each place can still take."""
        u, v, place_count = places_of(graph)
        used = np.bincount(np.concatenate([u[counted], v[counted]]), minlength=place_count)
        degree = min(self.degree or graph.n, graph.n)  # no place has n edges, so n is no limit
        return u, v, degree - used

    def __str__(self) -> str:
        parts = []
        if self.degree:
            parts.append(f"degree {self.degree}")
        if self.queries:
            noun = "query" if self.queries == 1 else "queries"
            parts.append(f"{self.queries:,} {noun}")
        if self.budget:
            parts.append(f"budget {self.budget:,.12g}")
        return ", ".join(parts) or "no limit"

    def __repr__(self) -> str:
        costs = ""
        if self.has_costs:
            costs = (
                f", budget={self.budget!r}, edge_cost={self.edge_cost!r}"
                f", vertex_cost={self.vertex_cost!r}"
            )
        return f"Limits(degree={self.degree!r}, queries={self.queries!r}{costs})"


def _checked_count(name: str, limit: Any) -> int:
    is_whole = isinstance(limit, int | np.integer) and not isinstance(limit, bool)
    if not is_whole or limit < 1:
        raise InputError(f"the limit on {name} must be a whole number of at least 1, not {limit!r}")
    return int(limit)


def _checked_budget(budget: Any) -> float:
    is_number = isinstance(budget, int | float | np.number) and not isinstance(budget, bool)
    if not is_number or not 0 < budget < np.inf:
        raise InputError(f"the budget must be a number above 0, not {budget!r}")
    return float(budget)


def places_of(graph: Graph) -> tuple[Ints, Ints, int]:
    """Return the places of each edge's first and second end, and the number of places.

    In a pool, vertex ``x`` has the place ``x`` as a donor, and ``n + x`` as a patient.
    """
    if not graph.directed:
        return graph.u, graph.v, graph.n
    v = graph.v + np.int32(graph.n)
    v.flags.writeable = False  # like u, or numba would compile each kernel a second time
    return graph.u, v, 2 * graph.n


def copy_of(limits: Limits) -> Limits:
    """Return what `copy.copy` would, in a third of its time. Each call of a plugin gets a copy."""
    other = object.__new__(type(limits))
    vars(other).update(vars(limits))
    return other


def with_implied_queries(limits: Limits) -> Limits:
    """Return the limits with the number of tests that the budget buys, if that is a fixed number.

    The number is fixed if all tests cost the same, and vertices cost nothing. An algorithm that
    knows nothing of costs then keeps to the budget by keeping to the limit on queries.
    """
    if not limits.budget or limits.vertex_cost:
        return limits
    if isinstance(limits.edge_cost, str) or not limits.edge_cost:
        return limits
    affordable = limits.budget * (1 + _ROUNDING_SLACK) / limits.edge_cost
    count = int(min(affordable, limits.queries or MAX_SIZE))
    # A budget may buy no test at all, but 0 is no valid limit on queries.
    return replace(limits, queries=count or limits.queries)


def with_rules(limits: Limits, rules: object) -> Limits:
    """Return a copy for an algorithm, from which `problem/plan_scorer.py` learns the rules."""
    return replace(limits, _rules=rules)


def rules_in_force(limits: Limits) -> object:
    """Return the rules that `with_rules` put into the limits, or ``None``."""
    return limits._rules


def to_check(graph: Graph, limits: Limits, plan: Ints) -> Ints:
    """Return the ends of a plan's edges that are not yet paid for, and so are to be checked.

    A check asks whether a vertex is still in the programme. If vertices cost nothing, none is made.
    """
    ends = np.append(graph.u[plan], graph.v[plan]) if limits.vertex_cost else plan[:0]
    return np.setdiff1d(ends, np.array(limits.paid, np.int64))


def breach(limits: Limits, graph: Graph, edges: ArrayLike) -> str | None:
    """Return in words the first limit that a plan breaks, or ``None``. Spent edges count too."""
    counted = np.append(edge_ids(graph, edges), np.array(limits.spent, np.int64))

    if limits.budget is not None:
        cost = limits.cost(graph, edges)
        if cost > limits.budget * (1 + JUDGING_SLACK):
            return f"the cost {cost:,.12g} breaks the budget of {limits.budget:,.12g}"

    if limits.queries is not None and len(counted) > limits.queries:
        return f"{len(counted):,} queries break the limit of {limits.queries:,}"

    if limits.degree is not None:
        degrees = graph.degrees(counted)
        if degrees.max(initial=0) > limits.degree:
            label = graph.labels[int(degrees.argmax())]
            return f"degree {degrees.max()} at vertex {label!r} breaks the limit of {limits.degree}"
    return None


@kernel
def _take_edges(u: Ints, v: Ints, candidates: Ints, taken: Bools, room: Ints, most: int) -> int:
    """Move up to ``most`` edges that fit to the front of ``candidates``, and return how many.

    ``u`` and ``v`` are each edge's places. ``taken`` says for each edge whether it is in the plan,
    and ``room`` for each place how many more tests it can take. Both are kept up to date.
    """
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
    candidate_cost: Floats,
    vertex_cost: Floats,
    left: float,
) -> int:
    """Do as `_take_edges` does, and also spend no more than is ``left`` of the budget.

    ``candidate_cost[i]`` is the cost of ``candidates[i]``. ``vertex_cost`` is what each vertex
    still costs, and is set to 0 once that is paid.
    """
    kept = 0
    for i in range(len(candidates)):
        edge = candidates[i]
        if kept >= most:
            break
        first = u[edge]
        second = v[edge] % len(vertex_cost)  # from a patient's place in a pool to their vertex
        cost = candidate_cost[i] + vertex_cost[first] + vertex_cost[second]
        if not taken[edge] and room[u[edge]] > 0 and room[v[edge]] > 0 and cost <= left:
            taken[edge] = True
            vertex_cost[first] = 0.0
            vertex_cost[second] = 0.0
            room[u[edge]] -= 1
            room[v[edge]] -= 1
            left -= cost
            candidates[kept] = edge
            kept += 1
    return kept
