"""Layered graphs, built to tell algorithms apart."""

import numpy as np

import smbench
from smbench_plugins.sources.common import Indices, Size, check_edges

Block = tuple[Indices, Indices]


def four_layer(rng: np.random.Generator, *, outer: Size = 50, inner: Size = 100) -> smbench.Graph:
    """Layers A, B, C, D: A-B and C-D are complete, and B-C is a perfect matching.

    A and D have `outer` vertices each, B and C `inner`. The optimum uses the B-C edges that exist and sends
    the rest of B and C outwards, so a sparsifier needs both kinds of edge.
    """
    check_edges(2 * outer * inner)
    labels, (a, b, c, d) = _layers(A=outer, B=inner, C=inner, D=outer)
    return _join(labels, [_complete(a, b), (b, c), _complete(c, d)])


def six_layer(rng: np.random.Generator, *, size: Size = 100, d: Size = 5) -> smbench.Graph:
    """Layers A to F: A-B, C-D and E-F are perfect matchings, and B-C and D-E are d-regular.

    All edges but C-D form an EDCS with beta = 2 d + 1, whose largest matching is 2/3 of the graph's.
    """
    if d > size:
        raise smbench.InputError(f"d={d} is impossible in layers of size {size}")
    check_edges(2 * size * d)
    labels, (a, b, c, dd, e, f) = _layers(**dict.fromkeys("ABCDEF", size))

    def regular(left: Indices, right: Indices) -> Block:
        shifts = rng.choice(size, d, replace=False)
        return np.repeat(left, d), rng.permutation(right)[
            (np.arange(size)[:, None] + shifts).ravel() % size
        ]

    return _join(labels, [(a, b), regular(b, c), (c, dd), regular(dd, e), (e, f)])


def _layers(**sizes: int) -> tuple[list[str], list[Indices]]:
    labels = [f"{name}{number}" for name, size in sizes.items() for number in range(1, size + 1)]
    return labels, np.split(np.arange(len(labels)), np.cumsum(list(sizes.values()))[:-1])


def _complete(left: Indices, right: Indices) -> Block:
    return np.repeat(left, len(right)), np.tile(right, len(left))


def _join(labels: list[str], blocks: list[Block]) -> smbench.Graph:
    u, v = (np.concatenate(ends) for ends in zip(*blocks, strict=True))
    return smbench.Graph(
        len(labels), u, v, labels=labels, vertex_data={"layer": [label[0] for label in labels]}
    )
