"""The public functions with which an algorithm consults the rules in force.

`preferred_matching` says what they would match, and `plan_scorer` what a plan is worth under them.

A search asks about many plans that differ in one test. So the graph is cut into *components* whose
tests have no bearing on each other, and each component's exact value is remembered. Only the
component that has changed is then summed anew.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.base.seeds import stream_from
from smbench.kernels.matching.solve import Matching
from smbench.model.arrays import Ints, distinct
from smbench.model.graph import Graph
from smbench.model.id_lists import edge_ids
from smbench.model.limits import Limits, rules_in_force
from smbench.problem.problem import Problem
from smbench.problem.rules.rules import Ruleset

_MOST_TESTS_SUMMED = 9  # in one component; with more, the whole plan's value is sampled
_EXACT_VALUES_KEPT = 2**14
_SAMPLED_VALUES_KEPT = 16
_NO_COMPONENT = -1


def plan_scorer(
    graph: Graph, limits: Limits, rng: np.random.Generator | None = None, *, trials: int = 1000
) -> Callable[[ArrayLike], float]:
    """Return a function that says what weight a plan is expected to match under the rules in force.

    With it, one sparsifier can serve any rules. A value is exact if the plan has under ten tests,
    and under the built-in rules also if each connected part of the graph has. Otherwise it is a
    mean over sampled realizations, which all calls share.

    Args:
        graph: The graph. Its chances are used, and never those of the truth.
        limits: The limits that a run handed to the algorithm, which carry that run's rules. Other
            limits stand for the rules ``confirmed``. The edges in ``limits.settled`` count with
            every plan.
        rng: The generator that picks the realizations. Without one, they are always the same.
        trials: How many realizations to sample, where a value is not exact.

    Returns:
        A function from the ids of the edges to test to their expected matched weight.

    Raises:
        InputError: If ``trials`` is below 1. The function raises it if an id is not in the graph.

    Example:
        >>> import smbench
        >>> path = smbench.Graph(3, [0, 1], [1, 2], p_edge=0.5, p_vertex=1)
        >>> value = smbench.plan_scorer(path, smbench.Limits())
        >>> value([0]), value([0, 1])
        (0.5, 0.75)
    """
    if trials < 1:
        raise InputError(f"trials must be at least 1, not {trials}")
    problem = _problem_under(graph, limits)
    component_of = _components(problem)
    stream = 0 if rng is None else stream_from(rng)

    # The tests come as the bytes of their ids, which a cache can hash.
    @functools.lru_cache(_EXACT_VALUES_KEPT)
    def exact_value(tests: bytes) -> float:
        score = problem.scorer(np.frombuffer(tests, np.int64), exact=True)
        return float(score(0, range(1))[0])  # an exact scorer ignores its stream and trials

    @functools.lru_cache(_SAMPLED_VALUES_KEPT)
    def sampled_value(tests: bytes) -> float:
        score = problem.scorer(np.frombuffer(tests, np.int64))
        return float(score(stream, range(trials)).mean())

    def value(edges: ArrayLike) -> float:
        with_settled = [*limits.settled.tolist(), *edge_ids(graph, edges).tolist()]
        # A dict drops repeats but keeps the order, which matters under some rules.
        ids = np.array(list(dict.fromkeys(with_settled)), np.int64)
        tests = problem.rules.arrange(ids[component_of[ids] != _NO_COMPONENT])

        components = component_of[tests]
        if np.bincount(components).max(initial=0) > _MOST_TESTS_SUMMED:
            return sampled_value(tests.tobytes())

        # Some rules match untested edges too, so each component adds to the value of no tests.
        without_tests = exact_value(b"")
        parts = [tests[components == component].tobytes() for component in np.unique(components)]
        return without_tests + sum(exact_value(part) - without_tests for part in parts)

    return value


def preferred_matching(
    graph: Graph, limits: Limits, edges: ArrayLike, *, rng: np.random.Generator | None = None
) -> Matching:
    """Return the matching that the rules in force would choose if some edges all passed.

    Under the default rules that is the heaviest. Under ``uk`` it is the best by the UK's criteria.

    Args:
        graph: The graph.
        limits: The limits that a run handed to the algorithm, which carry that run's rules. Other
            limits stand for the rules ``confirmed``. The matching need not fit them.
        edges: The ids of the edges that are taken to pass.
        rng: The generator that breaks ties, if the rules leave any to chance.

    Returns:
        The matching, whose ``value`` is its weight.

    Raises:
        InputError: If an id is not in the graph.

    Example:
        >>> import smbench
        >>> path = smbench.Graph(4, [0, 1, 2], [1, 2, 3], weight=[2, 3, 2])
        >>> smbench.preferred_matching(path, smbench.Limits(), [0, 1, 2]).edges.tolist()
        [0, 2]
    """
    problem = _problem_under(graph, limits)
    proposal = problem.rules.if_all_pass(problem, distinct(edge_ids(graph, edges)), rng)
    return problem.solver.matching_of(proposal)


def _problem_under(graph: Graph, limits: Limits) -> Problem:
    """Return the problem on a graph under the rules that some limits carry."""
    rules = rules_in_force(limits)
    return Problem(graph, rules=rules) if isinstance(rules, Ruleset) else Problem(graph)


def _components(problem: Problem) -> Ints:
    """Return the number of each edge's component, or -1 if a test of that edge is of no use."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = problem.graph
    # Unless the rules match unconnected parts separately, all edges are one component.
    if not problem.rules.separable:
        return np.zeros(graph.m, np.int64)

    # Even an edge that can never be matched may show that its ends are there.
    has_doubtful_end = graph.p_vertex[graph.u] * graph.p_vertex[graph.v] < 1
    is_useful = problem.solver.in_some_exchange() | has_doubtful_end

    ends = graph.u[is_useful], graph.v[is_useful]
    adjacency = coo_array((np.ones(is_useful.sum(), bool), ends), (graph.n, graph.n))
    _, component_of_vertex = connected_components(adjacency, directed=False)
    return np.where(is_useful, component_of_vertex[graph.u], _NO_COMPONENT)
