"""Loading kernels ahead of time, in a process whose forks will then inherit them.

A kernel is compiled, or read from the cache, at its first call. So this module calls each on a tiny
graph. The kernels come in named groups, and a solver's `effort` says which groups it needs.
"""

import functools
from collections.abc import Callable

import numpy as np

from smbench.kernels.counting import count_new_tests
from smbench.kernels.matching.trials import Realizations
from smbench.model.graph import Graph, Pool
from smbench.model.limits import Limits
from smbench.problem.batches import NUMBER
from smbench.problem.solvers.packing import exchanges
from smbench.problem.solvers.selection import maximum_matching, solver_of
from smbench.problem.truths.independent import Independent


def _path(*weights: float) -> Graph:
    """Return a path of two edges with these weights."""
    return Graph(3, [0, 1], [1, 2], weights)


def _score(graph: Graph) -> None:
    """Score one trial of all the graph's edges."""
    score = solver_of(graph).scorer(np.arange(graph.m), Independent(graph))
    score(0, range(1))  # the first trial of the stream 0


def _score_a_pool() -> None:
    pool = Pool(2, [0, 1], [1, 0])
    # Listing starts another process that compiles the search for packings. So scoring, which needs
    # that search, comes last.
    exchanges(pool)
    Limits().take(pool, [0])
    _score(pool)


def _use_helpers() -> None:
    """Call the public functions that most plugins use, without weights and with them."""
    for graph in _path(1, 1), _path(1, 2):
        maximum_matching(graph, Limits().take(graph, [0, 1]))
        Realizations(graph).edges(0, 0)


def _play_a_trial() -> None:
    """Call the kernels with which the harness draws a trial, and counts a batch of tests."""
    graph = _path(1, 1)
    Realizations(graph).edges(0, 0)
    is_tested = np.zeros(graph.m, bool)
    tests_at = np.zeros(graph.n, np.int64)
    order = np.empty(graph.m, NUMBER)
    count_new_tests(np.arange(graph.m), graph.u, graph.v, is_tested, tests_at, order, 0)


_FIRST_USES: dict[str, Callable[[], object]] = {
    "unweighted": lambda: _score(_path(1, 1)),
    "weighted": lambda: _score(_path(1, 2)),
    "pools": _score_a_pool,
    "helpers": _use_helpers,
    "playing": _play_a_trial,
    "side by side": lambda: maximum_matching(_path(1, 1)),
}


@functools.cache
def warm_up(kernels: frozenset[str]) -> None:
    """Load the groups of kernels that have these names, and compile them if need be."""
    for name in sorted(kernels):
        _FIRST_USES[name]()
