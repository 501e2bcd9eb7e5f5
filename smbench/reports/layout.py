"""Places for the vertices of a drawing, which `plan_drawing` asks for.

A plan falls into many small *components*, or connected pieces. igraph lays out each one alone, and
they are then set in rows like words on a page, the largest first. The unit is about the length of
an edge.
"""

import math
from typing import Any

import numpy as np

from smbench.model.arrays import Floats, Ints

# Kamada and Kawai's layout takes time and memory quadratic in the vertices, so a larger component
# gets Fruchterman and Reingold's.
_MOST_VERTICES_FOR_KAMADA_KAWAI = 3000
# More steps give a tidier drawing, and take longer.
_LEAST_KAMADA_KAWAI_STEPS = 5000
_KAMADA_KAWAI_STEPS_PER_VERTEX = 20
_FRUCHTERMAN_REINGOLD_STEPS = 100

_GAP_BETWEEN_COMPONENTS = 1.5
# A row may be this many times as wide as a square that holds all the components.
_ROW_STRETCH = 1.2


def layout_of(n: int, u: Ints, v: Ints) -> Floats:
    """Return a row of x and y for each of ``n`` vertices, whose edges join ``u`` to ``v``."""
    import igraph

    graph = igraph.Graph(n, np.column_stack([u, v]).tolist()).simplify()
    components = sorted(graph.components(), key=len, reverse=True)
    shapes = [_component_layout(graph.induced_subgraph(component)) for component in components]
    boxes = [shape.max(axis=0) + _GAP_BETWEEN_COMPONENTS for shape in shapes]

    side_of_square = math.sqrt(sum(width * height for width, height in boxes))
    row_width = _ROW_STRETCH * max([side_of_square, *(width for width, _ in boxes)])

    places = np.zeros((n, 2))
    left = top = row_height = 0.0
    for component, shape, (width, height) in zip(components, shapes, boxes, strict=True):
        if left and left + width > row_width:  # start a new row
            top += row_height
            left = row_height = 0.0
        places[component] = (shape + np.array([left, top])) * [1, -1]  # the rows go downwards
        left += width
        row_height = max(row_height, height)
    return places


def _component_layout(component: Any) -> Floats:
    """Return the places of a connected igraph graph, from 0 up, in a square of area 1 a vertex."""
    count = component.vcount()
    side = math.sqrt(count)
    # The search starts from fixed places, so that a drawing repeats.
    start = np.random.default_rng(0).random((count, 2)) * side

    is_star = component.maxdegree() == component.ecount()
    if is_star:
        centre = int(np.argmax(component.degree()))
        layout = component.layout_star(centre)
    elif count <= _MOST_VERTICES_FOR_KAMADA_KAWAI:
        steps = max(_LEAST_KAMADA_KAWAI_STEPS, _KAMADA_KAWAI_STEPS_PER_VERTEX * count)
        layout = component.layout_kamada_kawai(seed=start.tolist(), maxiter=steps)
    else:
        steps = _FRUCHTERMAN_REINGOLD_STEPS
        layout = component.layout_fruchterman_reingold(seed=start.tolist(), niter=steps)

    places = np.array(layout.coords)
    places -= places.min(axis=0)
    extent = places.max() or 1
    return np.asarray(places / extent * side)
