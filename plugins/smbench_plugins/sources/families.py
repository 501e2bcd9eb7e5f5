"""igraph's families of random graphs."""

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
    edges = _edge_count(rng, n * (n - 1) // 2, 10 * n, m, p)
    return _generate(rng, weights, lambda graphs: graphs.Erdos_Renyi(n, m=edges))


def bipartite(
    rng: np.random.Generator,
    *,
    left: Size = 100,
    right: Size = 100,
    m: EdgeCount | None = None,
    p: Share | None = None,
    weights: Weights = "none",
) -> smbench.Graph:
    """A uniform random bipartite graph with `m` edges (10 a vertex by default), or each at chance `p`."""
    edges = _edge_count(rng, left * right, 10 * (left + right), m, p)
    return _generate(rng, weights, lambda graphs: graphs.Random_Bipartite(left, right, m=edges))


def regular(
    rng: np.random.Generator, *, n: Size = 200, degree: Size = 20, weights: Weights = "none"
) -> smbench.Graph:
    """A random graph in which every vertex has the same degree."""
    if degree >= n or n * degree % 2:
        raise smbench.InputError(
            f"no graph has {n} vertices of degree {degree}: n must be larger, and one even"
        )
    check_edges(n * degree / 2)
    if 2 * degree > n:  # the generator restarts at every dead end, which dense graphs are full of
        return _generate(
            rng, weights, lambda graphs: graphs.K_Regular(n, n - 1 - degree).complementer(False)
        )
    return _generate(rng, weights, lambda graphs: graphs.K_Regular(n, degree))


def preferential(
    rng: np.random.Generator, *, n: Size = 200, attach: Size = 5, weights: Weights = "none"
) -> smbench.Graph:
    """Preferential attachment (Barabasi and Albert): each new vertex brings `attach` edges."""
    check_edges(n * min(attach, n))
    return _generate(rng, weights, lambda graphs: graphs.Barabasi(n, attach))


def geometric(
    rng: np.random.Generator,
    *,
    n: Size = 200,
    radius: Annotated[float, Ge(0)] | None = None,
    weights: Weights = "none",
) -> smbench.Graph:
    """Random points in a unit square, joined within `radius` (by default, for a degree of about 20)."""
    reach = math.sqrt(20 / (math.pi * n)) if radius is None else min(radius, 2)
    check_edges(n * n / 2 * min(1, math.pi * reach**2))
    return _generate(rng, weights, lambda graphs: graphs.GRG(n, reach))


def _edge_count(
    rng: np.random.Generator, possible: int, usual: int, m: int | None, p: float | None
) -> int:
    if m is not None and p is not None:
        raise smbench.InputError("give m or p, not both")
    if m is None:
        m = min(usual, possible) if p is None else int(rng.binomial(possible, p))
    if m > possible:
        raise smbench.InputError(f"m={m} is impossible: these vertices allow {possible:,} edges")
    check_edges(m)
    return m


def _generate(
    rng: np.random.Generator, weights: Weights, make: Callable[[Any], Any]
) -> smbench.Graph:
    import igraph

    with _generator_in_use:  # igraph has one generator, and it must be set in the thread that draws
        igraph.set_random_number_generator(random.Random(int(rng.integers(2**63))))
        try:
            graph = make(igraph.Graph)
        finally:
            igraph.set_random_number_generator(random)
    ends = np.fromiter(graph.get_edgelist(), np.dtype((np.int32, 2)), graph.ecount())
    sides = (
        {"side": ["right" if side else "left" for side in graph.vs["type"]]}
        if "type" in graph.vs.attributes()
        else {}
    )
    weight = draw_weights(weights, len(ends), rng)
    return smbench.Graph(graph.vcount(), ends[:, 0], ends[:, 1], weight, vertex_data=sides)
