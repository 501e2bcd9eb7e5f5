"""Loading kernels ahead of time, in a process whose forks will then inherit them."""

import functools
from collections.abc import Callable

import numpy as np

from smbench.kernels.matching.trials import Realizations
from smbench.model.graph import Graph, Pool
from smbench.model.limits import Limits
from smbench.problem.solvers.packing import exchanges
from smbench.problem.solvers.selection import maximum_matching, solver_of
from smbench.problem.truths.independent import Independent


def _path(*weights: float) -> Graph:
    return Graph(3, [0, 1], [1, 2], weights)


def _score(graph: Graph) -> None:
    solver_of(graph).scorer(np.arange(graph.m), Independent(graph))(0, range(1))


def _score_a_pool() -> None:
    """The search comes last, as another process is compiling it from the first line on."""
    exchanges(pool := Pool(2, [0, 1], [1, 0]))
    Limits().take(pool, [0])
    _score(pool)


def _use_helpers() -> None:
    for graph in _path(1, 1), _path(1, 2):
        maximum_matching(graph, Limits().take(graph, [0, 1]))
        Realizations(graph).edges(0, 0)


_FIRST_USES: dict[str, Callable[[], object]] = {
    "unweighted": lambda: _score(_path(1, 1)),
    "weighted": lambda: _score(_path(1, 2)),
    "pools": _score_a_pool,
    "helpers": _use_helpers,
}


@functools.cache
def warm_up(kernels: frozenset[str]) -> None:
    for name in sorted(kernels):
        _FIRST_USES[name]()
