"""The quickest stars of a pool, which know only that each vertex gives once and receives once.

Each vertex has two *sides*: its arcs as a donor, and those as a patient. With each side as a vertex
of its own, the pool is a two-way graph, and every packing is a matching of it. So `PlainStars`
bound it, whatever the lengths of its cycles and chains. Their clashes do not apply, as the two
sides of a vertex drop out together.
"""

import numpy as np

from smbench.model.arrays import Floats
from smbench.model.graph import Graph
from smbench.model.limits import places_of
from smbench.problem.ceiling.plain_stars import PlainStars


def graph_of_sides(pool: Graph) -> Graph:
    """Return the graph in which x is a pool's vertex x as a donor, and n + x as a patient."""
    donors, patients, side_count = places_of(pool)
    p_side = np.tile(pool.p_vertex, 2)
    return Graph(side_count, donors, patients, p_edge=pool.p_edge, p_vertex=p_side)


class SideStars(PlainStars):
    """Each side chooses its tests as if it were alone, and pays half its vertex's price."""

    has_clashes = False

    def __init__(self, pool: Graph, degree: int | None, expected_weight: Floats) -> None:
        super().__init__(graph_of_sides(pool), degree, expected_weight)

    def choose(self, weight: Floats, edge_price: Floats, vertex_price: Floats) -> float:
        return super().choose(weight, edge_price, np.tile(vertex_price / 2, 2))

    def opened(self) -> Floats:
        as_donor, as_patient = np.split(super().opened(), 2)
        return np.asarray((as_donor + as_patient) / 2)
