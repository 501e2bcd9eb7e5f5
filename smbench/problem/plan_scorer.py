"""What a plan is worth under the rules in force, for an algorithm to ask."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.base.seeds import stream_from
from smbench.model.arrays import Ints
from smbench.model.graph import Graph, edge_ids
from smbench.model.limits import Limits, rules_in_force
from smbench.problem.problem import Problem
from smbench.problem.rules.rules import Ruleset

_MOST_SUMMED = 9  # tests
_MOST_KEPT = 2**14  # values


def plan_scorer(
    graph: Graph, limits: Limits, rng: np.random.Generator | None = None, *, trials: int = 1000
) -> Callable[[ArrayLike], float]:
    """A function from edge ids to the expected weight that testing them would match, under the rules in force.

    The rules are those of the run that handed an algorithm its ``limits``, or else ``confirmed``. The chances are
    those of ``graph``, and never the truth's. The edges in ``limits.settled`` count with every plan. With under ten
    tests a value is exact. With more it is a mean over ``trials`` realizations, which all calls share.

    >>> value = plan_scorer(Graph(3, [0, 1], [1, 2], p_edge=0.5, p_vertex=1), Limits())
    >>> value([0]), value([0, 1])
    (0.5, 0.75)
    """
    if trials < 1:
        raise InputError(f"trials must be at least 1, not {trials}")
    rules = rules_in_force(limits)
    problem = Problem(graph, rules=rules) if isinstance(rules, Ruleset) else Problem(graph)
    part_of, stream = _parts(problem), 0 if rng is None else stream_from(rng)

    @functools.lru_cache(_MOST_KEPT)
    def exact(tests: bytes) -> float:
        return float(problem.scorer(np.frombuffer(tests, np.int64), exact=True)(0, range(1))[0])

    @functools.lru_cache(16)
    def sampled(tests: bytes) -> float:
        return float(problem.scorer(np.frombuffer(tests, np.int64))(stream, range(trials)).mean())

    def value(edges: ArrayLike) -> float:
        asked = np.array(
            list(dict.fromkeys([*limits.settled.tolist(), *edge_ids(graph, edges).tolist()])),
            np.int64,
        )
        tests = problem.rules.arrange(asked[part_of[asked] >= 0])
        parts = [tests[part_of[tests] == part].tobytes() for part in np.unique(part_of[tests])]
        if np.bincount(part_of[tests]).max(initial=0) > _MOST_SUMMED:
            return sampled(tests.tobytes())
        return exact(b"") + sum(exact(part) - exact(b"") for part in parts)

    return value


def _parts(problem: Problem) -> Ints:
    """By edge, the number of a part of the graph whose tests bear on no other part, or -1 if its test is no use."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = problem.graph
    if not problem.rules.separable:
        return np.zeros(graph.m, np.int64)
    tells_of_an_end = graph.p_vertex[graph.u] * graph.p_vertex[graph.v] < 1
    useful = problem.solver.in_some_exchange() | tells_of_an_end
    links = coo_array(
        (np.ones(useful.sum(), bool), (graph.u[useful], graph.v[useful])), (graph.n, graph.n)
    )
    return np.where(useful, connected_components(links, directed=False)[1][graph.u], -1)
