"""How small R and beta may be, on a given graph, for the ratios that the paper proves.

The paper's Algorithm 1 tests the union of R matchings. An EDCS, or edge-degree constrained
subgraph, is a plan in which the degrees of each edge's two ends sum to at most beta. The proofs
need R and beta, here called *sizes*, to be very large. The command ``analyze`` shows what is enough
in practice: it tries ever larger sizes, until the measured ratio reaches the proved one.
"""

from typing import Any

import numpy as np

from smbench.base.seeds import generator_of
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.expectation import expected_value
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Sparsifier

# The ratios that the paper proves.
_ALGORITHM1_RATIO = 0.6568
_WEIGHTED_ALGORITHM1_RATIO = 0.501
_EDCS_RATIO = 2 / 3

_SIZES = (*range(1, 16), 16, 24, 32, 48, 64, 128, 256)
"""The values of R and beta that are tried, in this order."""
_REPEATS = 5
"""How many plans are built for each size. They share the trials out among them."""


def measured_sizes(graph: Graph, registry: Registry, seed: int, trials: int) -> dict[str, Any]:
    """Return the smallest size tried that reaches the proved ratio, under "R" and under "beta".

    Each is a dictionary with the proved ratio as "goal", the "size", and its measured "ratio". The
    last two are ``None`` if no size is enough, or if the optimum is 0.
    """
    trials_per_repeat = max(1, trials // _REPEATS)

    def value_of(plan: Any, repeat: int) -> float:
        """Return the expected value of a plan; or for ``None``, that of the whole graph."""
        rng = generator_of(seed, "guarantee trials", repeat)
        return expected_value(graph, plan, rng=rng, trials=trials_per_repeat)

    optimum = np.mean([value_of(None, repeat) for repeat in range(_REPEATS)])

    def smallest_size(algorithm: str, parameter: str, goal: float) -> dict[str, Any]:
        build = registry.built_in.find(Sparsifier, algorithm).function
        unreached = {"goal": goal, "size": None, "ratio": None}
        if optimum == 0:
            return unreached

        for size in _SIZES:
            values = []
            for repeat in range(_REPEATS):
                rng = generator_of(seed, algorithm, repeat)
                plan = build(graph, Limits(), rng, **{parameter: size})
                values.append(value_of(plan, repeat))
            ratio = float(np.mean(values) / optimum)
            if ratio >= goal:
                return {"goal": goal, "size": size, "ratio": ratio}
        return unreached

    algorithm1_goal = _WEIGHTED_ALGORITHM1_RATIO if graph.weighted else _ALGORITHM1_RATIO
    return {
        "R": smallest_size("algorithm1", "rounds", algorithm1_goal),
        "beta": smallest_size("edcs", "beta", _EDCS_RATIO),
    }
