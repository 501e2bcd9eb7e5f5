"""The small graphs and pools on which `plugins check` tries a plugin.

Each has something that an author may overlook, such as no edges, tied weights or a chance of 0. Its
name becomes the title of the check. The random numbers are seeded, so the graphs never change.
"""

import itertools

import numpy as np

from smbench.model.graph import Graph, Pool
from smbench.model.terms import pool_arguments


def awkward_graphs() -> dict[str, Graph]:
    """Return the two-way graphs, by name."""
    # The ends of the edges of a complete graph.
    u, v = np.array(list(itertools.combinations(range(7), 2))).T
    m = len(u)

    rng = np.random.default_rng(0)
    far_apart_weights = np.geomspace(1e-9, 1e12, m)[rng.permutation(m)]
    tied_weights = rng.integers(3, size=m)
    random_weights = rng.random(m)
    extreme_chances = rng.choice([0, 0.3, 1], m)

    return {
        "no vertices": Graph(0, [], []),
        "no edges": Graph(3, [], []),
        "one edge among isolated vertices": Graph(5, [3], [1]),
        "a star": Graph(7, [0] * 6, range(1, 7)),
        "a complete graph": Graph(7, u, v),
        "a weighted cycle": Graph(
            6,
            u=range(6),
            v=[1, 2, 3, 4, 5, 0],
            weight=[3, 1, 4, 1, 5, 0],
            p_edge=[1, 0.5, 0, 0.9, 0.1, 0.5],
        ),
        "weights from 1e-9 to 1e12": Graph(7, u, v, far_apart_weights),
        "zero and tied weights": Graph(7, u, v, tied_weights),
        "individual probabilities, with 0 and 1": Graph(
            7,
            u,
            v,
            weight=random_weights,
            p_edge=extreme_chances,
            p_vertex=[0, 1, 1, 0.5, 0.9, 1, 0.2],
            labels="abcdefg",
        ),
    }


def awkward_pools() -> dict[str, Graph]:
    """Return the pools, by name."""
    # Every arc among six vertices, except those into the two altruists.
    altruists = [4, 5]
    arcs = [arc for arc in itertools.permutations(range(6), 2) if arc[1] not in altruists]
    u, v = np.array(arcs).T

    rng = np.random.default_rng(0)
    tied_weights = rng.integers(3, size=len(u))
    extreme_chances = rng.choice([0, 0.3, 1], len(u))

    return {
        "a pool with no arcs": Pool(3, [], [], altruists=[0], chains=2),
        "a pool with no cycle": Pool(3, [0, 1], [1, 2]),
        "a complete pool with altruists": Pool(6, u, v, altruists=altruists, chains=3),
        "a pool with zero weights and chances": Pool(
            6, u, v, tied_weights, extreme_chances, altruists=altruists, cycles=4, chains=1
        ),
    }


def python_for(graph: Graph) -> str:
    """Return a Python expression that builds a graph, for the author of a plugin that fails on it.

    >>> python_for(Graph(2, [0], [1], weight=3))
    'smbench.Graph(2, u=[0], v=[1], weight=[3.0])'
    """
    arguments = [str(graph.n), f"u={graph.u.tolist()}", f"v={graph.v.tolist()}"]
    if (graph.weight != 1).any():
        arguments.append(f"weight={graph.weight.tolist()}")
    if graph.has_p_edge:
        arguments.append(f"p_edge={graph.p_edge.tolist()}")
    if graph.has_p_vertex:
        arguments.append(f"p_vertex={graph.p_vertex.tolist()}")
    if not isinstance(graph.labels, range):
        arguments.append(f"labels={list(graph.labels)}")
    arguments += [f"{name}={value}" for name, value in pool_arguments(graph).items()]
    return f"smbench.{type(graph).__name__}({', '.join(arguments)})"
