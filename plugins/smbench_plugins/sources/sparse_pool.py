"""The random pools of McElfresh, Curry, Sandholm and Dickerson (NeurIPS 2020).

Each possible arc exists with the same chance. A vertex with an arc in is a pair, and one that has
only arcs out is an altruist. A *packing* is a set of cycles and chains that share no vertex. The
authors' code differs from their paper in who gets which arcs, so there are two variants.
"""

from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

import smbench
from smbench_plugins.sources.common import Indices, Share, check_edges

ATTEMPTS = 1000  # the most pools that are drawn before giving up
# The paper's longest cycles and chains. A pool is kept only if it has two packings within these.
CAPS = {"cycles": 3, "chains": 3}

_MANY_ARCS = 1000  # from this many on, the best packing is found only roughly, which is quicker
_ROUGH_GAP = 0.5  # the share by which a rough packing may fall short of the best


def sparse_pool(
    rng: np.random.Generator,
    *,
    n: Annotated[int, Ge(2), Le(5000)] = 100,
    p: Share = 0.01,
    variant: Literal["paper", "code"] = "paper",
) -> smbench.Graph:
    """A directed graph with each arc at chance `p`, whose altruists have arcs out and none in. Use it with --cycles.

    `variant=code` follows the authors' code, which gave their figures: the k-th altruist and the k-th pair both get
    the arcs out of vertex k. Weights are 100 + U(1, 10). A pool is drawn again if it has no packing, or none without
    the arcs of its best one. Vertices never drop out.
    """  # noqa: E501
    check_edges(n * n * p)
    for _ in range(ATTEMPTS):
        graph = _draw_pool(rng, n, p, variant)
        if _has_two_packings(graph.pool(**CAPS)):
            return graph
    raise smbench.InputError(f"none of {ATTEMPTS:,} pools had two packings; raise n or p")


def _draw_pool(rng: np.random.Generator, n: int, p: float, variant: str) -> smbench.Graph:
    has_arc = rng.random((n, n)) < p  # from the row's vertex to the column's
    np.fill_diagonal(has_arc, False)
    is_pair = np.asarray(has_arc.any(axis=0))
    altruists = np.flatnonzero(has_arc.any(axis=1) & ~is_pair)
    if variant == "code":
        has_arc = _as_in_authors_code(has_arc, altruists, is_pair)

    u, v = np.nonzero(has_arc)
    weight = 100 + rng.uniform(1, 10, len(u))
    return smbench.assemble(
        range(n), u, v, weight, p_vertex=np.ones(n), directed=True, altruists=altruists
    )


def _as_in_authors_code(
    has_arc: NDArray[np.bool_], altruists: Indices, is_pair: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Return a matrix of arcs in which the k-th altruist and the k-th pair both have row k."""
    reassigned = np.zeros_like(has_arc)
    reassigned[altruists] = has_arc[: len(altruists)]
    reassigned[is_pair] = has_arc[: is_pair.sum()]
    np.fill_diagonal(reassigned, False)
    return reassigned


def _has_two_packings(pool: smbench.Pool) -> bool:
    """Return whether a pool still has a packing without the arcs of its best one."""
    gap = 0.0 if pool.m < _MANY_ARCS else _ROUGH_GAP
    best = smbench.maximum_matching(pool, gap=gap)
    other_arcs = np.setdiff1d(np.arange(pool.m), best.edges)
    # Any packing will do here, so a rough one is enough.
    return smbench.maximum_matching(pool, other_arcs, gap=_ROUGH_GAP).value > 0
