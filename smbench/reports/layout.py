"""Places for the vertices of a drawing."""

import math
from typing import Any

import numpy as np

from smbench.model.arrays import Floats, Ints

_MOST_FOR_STRESS = 3000  # vertices; its time and memory are quadratic
_GAP = 1.5  # between connected parts, in the lengths of an edge


def layout_of(n: int, u: Ints, v: Ints) -> Floats:
    """Each connected part is laid out alone, and they stand in rows, the largest first."""
    import igraph

    graph = igraph.Graph(n, np.column_stack([u, v]).tolist()).simplify()
    parts = sorted(graph.components(), key=len, reverse=True)
    shapes = [_shape(graph.induced_subgraph(part)) for part in parts]
    sizes = [shape.max(axis=0) + _GAP for shape in shapes]
    width = max([math.sqrt(sum(size.prod() for size in sizes)), *(size[0] for size in sizes)])
    places, x, y, height = np.zeros((n, 2)), 0.0, 0.0, 0.0
    for part, shape, size in zip(parts, shapes, sizes, strict=True):
        if x and x + size[0] > 1.2 * width:
            x, y, height = 0.0, y + height, 0.0
        places[part] = (shape + np.array([x, y])) * [1, -1]
        x, height = x + size[0], max(height, size[1])
    return places


def _shape(part: Any) -> Floats:
    """From a fixed start, so that a drawing repeats. Its area is in proportion to its vertices."""
    count = part.vcount()
    start = np.random.default_rng(0).random((count, 2)) * math.sqrt(count)
    if part.maxdegree() == part.ecount():
        layout = part.layout_star(int(np.argmax(part.degree())))
    elif count <= _MOST_FOR_STRESS:
        layout = part.layout_kamada_kawai(seed=start.tolist(), maxiter=max(5000, 20 * count))
    else:
        layout = part.layout_fruchterman_reingold(seed=start.tolist(), niter=100)
    places = np.array(layout.coords)
    places -= places.min(axis=0)
    return np.asarray(places / (places.max() or 1) * math.sqrt(count))
