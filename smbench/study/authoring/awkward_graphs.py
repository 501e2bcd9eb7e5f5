"""The graphs on which plugins are tried."""

import itertools

import numpy as np

from smbench.model.graph import Graph, Pool
from smbench.model.terms import pool_arguments


def _awkward_graphs() -> dict[str, Graph]:
    rng = np.random.default_rng(0)
    u, v = np.array(list(itertools.combinations(range(7), 2))).T
    return {
        "no vertices": Graph(0, [], []),
        "no edges": Graph(3, [], []),
        "one edge among isolated vertices": Graph(5, [3], [1]),
        "a star": Graph(7, [0] * 6, range(1, 7)),
        "a complete graph": Graph(7, u, v),
        "a weighted cycle": Graph(
            6, range(6), [1, 2, 3, 4, 5, 0], [3, 1, 4, 1, 5, 0], [1, 0.5, 0, 0.9, 0.1, 0.5]
        ),
        "weights from 1e-9 to 1e12": Graph(
            7, u, v, np.geomspace(1e-9, 1e12, len(u))[rng.permutation(len(u))]
        ),
        "zero and tied weights": Graph(7, u, v, rng.integers(3, size=len(u))),
        "individual probabilities, with 0 and 1": Graph(
            7,
            u,
            v,
            rng.random(len(u)),
            rng.choice([0, 0.3, 1], len(u)),
            [0, 1, 1, 0.5, 0.9, 1, 0.2],
            "abcdefg",
        ),
    }


def _awkward_pools() -> dict[str, Graph]:
    rng = np.random.default_rng(0)
    u, v = np.array([arc for arc in itertools.permutations(range(6), 2) if arc[1] < 4]).T
    numbers = rng.integers(3, size=len(u)), rng.choice([0, 0.3, 1], len(u))
    return {
        "a pool with no arcs": Pool(3, [], [], altruists=[0], chains=2),
        "a pool with no cycle": Pool(3, [0, 1], [1, 2]),
        "a complete pool with altruists": Pool(6, u, v, altruists=[4, 5], chains=3),
        "a pool with zero weights and chances": Pool(
            6, u, v, *numbers, altruists=[4, 5], cycles=4, chains=1
        ),
    }


def _source_of(graph: Graph) -> str:
    arguments = [str(graph.n), f"u={graph.u.tolist()}", f"v={graph.v.tolist()}"]
    optional = {
        "weight": (graph.weight != 1).any(),
        "p_edge": graph.has_p_edge,
        "p_vertex": graph.has_p_vertex,
    }
    arguments += [
        f"{name}={getattr(graph, name).tolist()}" for name, needed in optional.items() if needed
    ]
    arguments += [] if isinstance(graph.labels, range) else [f"labels={list(graph.labels)}"]
    arguments += [f"{name}={value}" for name, value in pool_arguments(graph).items()]
    return f"smbench.{type(graph).__name__}({', '.join(arguments)})"
