"""Loading kernels ahead of time, in a process whose forks will then inherit them."""

import functools
from collections.abc import Callable

import numpy as np

from smbench.evaluation.optimum import maximum_matching
from smbench.evaluation.scoring import Rule
from smbench.matching.solve import best_matching
from smbench.matching.trials import Realizations, kernel_scorer
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.model.pool import Pool


def _path(*weights: float) -> Graph:
    return Graph(3, [0, 1], [1, 2], weights)


def _use_helpers() -> None:
    for graph in _path(1, 1), _path(1, 2):
        best_matching(graph, Limits().take(graph, [0, 1]))
        Realizations(graph).edges(0, 0)


_REHEARSALS: dict[str, Callable[[], object]] = {
    "unweighted": lambda: kernel_scorer(_path(1, 1), np.arange(2))(0, range(1)),
    "weighted": lambda: kernel_scorer(_path(1, 2), np.arange(2))(0, range(1)),
    "pools": lambda: Rule().confirmed(Pool(2, [0, 1], [1, 0]), np.arange(2))(0, range(1)),
    "pool helpers": lambda: maximum_matching(Pool(2, [0, 1], [1, 0])),
    "helpers": _use_helpers,
}
HELPERS = frozenset({"helpers"})
"""The kernels behind the functions that most plugins call."""
POOL_HELPERS = HELPERS | {"pool helpers"}


@functools.cache
def warm_up(kernels: frozenset[str]) -> None:
    for name in sorted(kernels):
        _REHEARSALS[name]()
