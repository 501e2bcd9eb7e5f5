"""The classic families of random graphs, which igraph generates.

Each source checks its parameters and the graph's size, and hands `_generate` the call of igraph
that makes it. That seeds igraph from the source's own generator, and draws the weights.
"""

import math
import random
import threading
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge

import smbench
from smbench_plugins.sources.common import Share, Size, Weights, check_edges, draw_weights

EdgeCount = Annotated[int, Ge(0)]

# The defaults, which the help texts state too.
_EDGES_PER_VERTEX = 10
_GEOMETRIC_DEGREE = 20

_LARGEST_RADIUS = 2  # it joins all points of a unit square, as any larger one would

_generator_in_use = threading.Lock()


def erdos_renyi(
    rng: np.random.Generator,
    *,
    n: Size = 200,
    m: EdgeCount | None = None,
    p: Share | None = None,
    weights: Weights = "none",
) -> smbench.Graph:
    """A uniform random graph with `m` edges (10 n by default), or with each edge at chance `p`."""
    edges = _edge_count(rng, m, p, possible=n * (n - 1) // 2, default=_EDGES_PER_VERTEX * n)
    return _generate(rng, weights, lambda graph_class: graph_class.Erdos_Renyi(n, m=edges))


def bipartite(
    rng: np.random.Generator,
    *,
    left: Size = 100,
    right: Size = 100,
    m: EdgeCount | None = None,
    p: Share | None = None,
    weights: Weights = "none",
) -> smbench.Graph:
    """A uniform random bipartite graph with `m` edges (10 a vertex by default), or each at chance `p`."""  # noqa: E501
    default = _EDGES_PER_VERTEX * (left + right)
    edges = _edge_count(rng, m, p, possible=left * right, default=default)
    return _generate(
        rng, weights, lambda graph_class: graph_class.Random_Bipartite(left, right, m=edges)
    )


def regular(
    rng: np.random.Generator, *, n: Size = 200, degree: Size = 20, weights: Weights = "none"
) -> smbench.Graph:
    """A random graph in which every vertex has the same degree."""
    if degree >= n or n * degree % 2:
        raise smbench.InputError(
            f"no graph has {n} vertices of degree {degree}: n must be larger, and one even"
        )
    check_edges(n * degree / 2)

    def make(graph_class: Any) -> Any:
        if 2 * degree <= n:
            return graph_class.K_Regular(n, degree)
        # The generator restarts at every dead end, which dense graphs are full of. So make the
        # sparse complement instead.
        complement = graph_class.K_Regular(n, n - 1 - degree)
        return complement.complementer(loops=False)

    return _generate(rng, weights, make)


def preferential(
    rng: np.random.Generator, *, n: Size = 200, attach: Size = 5, weights: Weights = "none"
) -> smbench.Graph:
    """Preferential attachment (Barabasi and Albert): each new vertex brings `attach` edges."""
    check_edges(n * min(attach, n))
    return _generate(rng, weights, lambda graph_class: graph_class.Barabasi(n, attach))


def geometric(
    rng: np.random.Generator,
    *,
    n: Size = 200,
    radius: Annotated[float, Ge(0)] | None = None,
    weights: Weights = "none",
) -> smbench.Graph:
    """Random points in a unit square, joined within `radius` (by default, for a degree of about 20)."""  # noqa: E501
    if radius is None:
        # A circle of this radius holds `_GEOMETRIC_DEGREE` of the n points, on average.
        radius = math.sqrt(_GEOMETRIC_DEGREE / (math.pi * n))
    else:
        radius = min(radius, _LARGEST_RADIUS)
    chance_of_edge = min(1, math.pi * radius**2)  # roughly, as a circle may reach past the square
    check_edges(n * n / 2 * chance_of_edge)
    return _generate(rng, weights, lambda graph_class: graph_class.GRG(n, radius))


def _edge_count(
    rng: np.random.Generator, m: int | None, p: float | None, *, possible: int, default: int
) -> int:
    """Return the number of edges to make, which is ``default`` unless ``m`` or ``p`` is given.

    With ``p`` it is drawn, as if each of the ``possible`` edges existed with that chance.
    """
    if m is not None and p is not None:
        raise smbench.InputError("give m or p, not both")
    if p is not None:
        m = int(rng.binomial(possible, p))
    elif m is None:
        m = min(default, possible)
    if m > possible:
        raise smbench.InputError(f"m={m} is impossible: these vertices allow {possible:,} edges")
    check_edges(m)
    return m


def _generate(
    rng: np.random.Generator, weights: Weights, make: Callable[[Any], Any]
) -> smbench.Graph:
    """Return the graph that ``make`` gives when it is called with igraph's class `Graph`."""
    import igraph

    with _generator_in_use:  # igraph has one generator, and it must be set in the thread that draws
        seed = int(rng.integers(2**63))
        igraph.set_random_number_generator(random.Random(seed))
        try:
            graph = make(igraph.Graph)
        finally:
            igraph.set_random_number_generator(random)  # which is igraph's default

    ends = np.fromiter(graph.get_edgelist(), np.dtype((np.int32, 2)), graph.ecount())
    columns = {}
    if "type" in graph.vs.attributes():  # as in a bipartite graph
        columns["side"] = ["right" if is_right else "left" for is_right in graph.vs["type"]]
    weight = draw_weights(weights, len(ends), rng)
    return smbench.Graph(graph.vcount(), ends[:, 0], ends[:, 1], weight, vertex_data=columns)
