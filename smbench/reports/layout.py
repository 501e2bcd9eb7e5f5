"""Places for the vertices of a drawing, which `plan_drawing.py` in this folder asks for.

A plan falls into many small *components*, or connected pieces. igraph lays out each one alone, and
they are then set in rows like words on a page, the largest first. A component of k vertices is
scaled to fit a square of area k, so each vertex has about one unit of area. Edges can be much
longer than 1, as in a large star.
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
# A row may be this many times as wide as a square with the area of all the components. The rows are
# then fewer by the same factor, so the picture is about 1.2 * 1.2 times as wide as it is high.
_ROW_STRETCH = 1.2


def layout_of(n: int, u: Ints, v: Ints) -> Floats:
    """Return a row of x and y for each of ``n`` vertices, whose edges join ``u`` to ``v``."""
    import igraph

    graph = igraph.Graph(n, np.column_stack([u, v]).tolist()).simplify()
    components = sorted(graph.components(), key=len, reverse=True)
    # For each component, the places of its vertices, measured from its own corner.
    layouts = [_component_layout(graph.induced_subgraph(component)) for component in components]
    # For each component, the width and the height that it takes up, with the gap to the next.
    sizes = [layout.max(axis=0) + _GAP_BETWEEN_COMPONENTS for layout in layouts]

    side_of_square = math.sqrt(sum(width * height for width, height in sizes))
    widest = max((width for width, _ in sizes), default=0)  # a row must have room for this one
    row_width = _ROW_STRETCH * max(side_of_square, widest)

    places = np.zeros((n, 2))
    left = top = row_height = 0.0
    for component, layout, (width, height) in zip(components, layouts, sizes, strict=True):
        row_has_components = left > 0
        if row_has_components and left + width > row_width:  # start a new row
            top += row_height
            left = row_height = 0.0
        shifted = layout + np.array([left, top])
        places[component] = shifted * [1, -1]  # y is negated, so that the rows go downwards
        left += width
        row_height = max(row_height, height)
    return places


def _component_layout(component: Any) -> Floats:
    """Return a row of x and y for each vertex of a connected igraph graph.

    The least x and the least y are 0. The places fit a square whose area is the number of vertices.
    """
    count = component.vcount()
    side = math.sqrt(count)
    # igraph improves the places step by step, from those that it is given as `seed`. They are
    # always the same, so that a graph is drawn the same way each time.
    start = np.random.default_rng(0).random((count, 2)) * side

    # In a star, one vertex is an end of every edge. A lone vertex or edge counts too.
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
    extent = places.max() or 1  # a lone vertex has no extent to divide by
    return np.asarray(places / extent * side)
