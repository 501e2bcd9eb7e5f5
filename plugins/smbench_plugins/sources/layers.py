"""Layered graphs, which are built to tell algorithms apart.

The vertices stand in *layers*, named A, B and so on, and edges join only neighbouring layers. The
edges between two layers are a *block*: complete, regular, or a perfect matching. A block is held as
two arrays of ends. So the vertices of two layers of one size, side by side, are already a perfect
matching.
"""

import numpy as np

import smbench
from smbench_plugins.sources.common import Indices, Size, check_edges

Block = tuple[Indices, Indices]
"""The two ends of each of some edges."""


def four_layer(rng: np.random.Generator, *, outer: Size = 50, inner: Size = 100) -> smbench.Graph:
    """Layers A, B, C, D: A-B and C-D are complete, and B-C is a perfect matching.

    A and D have `outer` vertices each, B and C `inner`. The optimum uses the B-C edges that exist and sends
    the rest of B and C outwards, so a sparsifier needs both kinds of edge.
    """  # noqa: E501
    check_edges(2 * outer * inner)
    labels, layer = _layers(A=outer, B=inner, C=inner, D=outer)
    blocks = [
        _complete(layer["A"], layer["B"]),
        (layer["B"], layer["C"]),
        _complete(layer["C"], layer["D"]),
    ]
    return _graph_of(labels, blocks)


def six_layer(rng: np.random.Generator, *, size: Size = 100, d: Size = 5) -> smbench.Graph:
    """Layers A to F: A-B, C-D and E-F are perfect matchings, and B-C and D-E are d-regular.

    All edges but C-D form an EDCS with beta = 2 d + 1, whose largest matching is 2/3 of the graph's.
    """  # noqa: E501
    if d > size:
        raise smbench.InputError(f"d={d} is impossible in layers of size {size}")
    check_edges(2 * size * d)
    labels, layer = _layers(**dict.fromkeys("ABCDEF", size))
    blocks = [
        (layer["A"], layer["B"]),
        _regular(rng, layer["B"], layer["C"], d),
        (layer["C"], layer["D"]),
        _regular(rng, layer["D"], layer["E"], d),
        (layer["E"], layer["F"]),
    ]
    return _graph_of(labels, blocks)


def _layers(**sizes: int) -> tuple[list[str], dict[str, Indices]]:
    """Return the labels of all vertices, such as A1, and by each layer's name its vertices."""
    labels: list[str] = []
    layers: dict[str, Indices] = {}
    for name, size in sizes.items():
        layers[name] = np.arange(len(labels), len(labels) + size)
        labels += [f"{name}{number}" for number in range(1, size + 1)]
    return labels, layers


def _complete(left: Indices, right: Indices) -> Block:
    return np.repeat(left, len(right)), np.tile(right, len(left))


def _regular(rng: np.random.Generator, left: Indices, right: Indices, degree: int) -> Block:
    """Return a random block between two layers of one size, in which all have the same degree.

    The right layer is shuffled into a ring. Left vertex i is joined to the places i + s on it, for
    each of ``degree`` different shifts s.
    """
    size = len(left)
    shifts = rng.choice(size, degree, replace=False)
    ring = rng.permutation(right)
    neighbours = ring[(np.arange(size)[:, None] + shifts).ravel() % size]
    return np.repeat(left, degree), neighbours


def _graph_of(labels: list[str], blocks: list[Block]) -> smbench.Graph:
    u = np.concatenate([left for left, _ in blocks])
    v = np.concatenate([right for _, right in blocks])
    columns = {"layer": [label[0] for label in labels]}
    return smbench.Graph(len(labels), u, v, labels=labels, vertex_data=columns)
