"""How small R and beta may be, on a given graph, for the ratios that the paper proves."""

from typing import Any

import numpy as np

from smbench.base.seeds import generator_of
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.expectation import expected_value
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Sparsifier

_SIZES = (*range(1, 16), 16, 24, 32, 48, 64, 128, 256)
_REPEATS = 5


def measured_sizes(graph: Graph, registry: Registry, seed: int, trials: int) -> dict[str, Any]:
    """For each of the two, the smallest size tried whose measured ratio reaches the proved one."""
    trials = max(1, trials // _REPEATS)

    def value(edges: Any, repeat: int) -> float:
        return expected_value(
            graph, edges, rng=generator_of(seed, "guarantee trials", repeat), trials=trials
        )

    optimum = np.mean([value(None, repeat) for repeat in range(_REPEATS)])

    def smallest(name: str, parameter: str, goal: float) -> dict[str, Any]:
        build = registry.built_in.find(Sparsifier, name).function
        unreached = {"goal": goal, "size": None, "ratio": None}
        if optimum == 0:
            return unreached
        for size in _SIZES:
            plans = (
                build(graph, Limits(), generator_of(seed, name, repeat), **{parameter: size})
                for repeat in range(_REPEATS)
            )
            ratio = float(
                np.mean([value(plan, repeat) for repeat, plan in enumerate(plans)]) / optimum
            )
            if ratio >= goal:
                return {"goal": goal, "size": size, "ratio": ratio}
        return unreached

    return {
        "R": smallest("algorithm1", "rounds", 0.501 if graph.weighted else 0.6568),
        "beta": smallest("edcs", "beta", 2 / 3),
    }
