"""The random pools of McElfresh, Curry, Sandholm and Dickerson (NeurIPS 2020)."""

from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

import smbench
from smbench_plugins.sources.common import Share, check_edges

ATTEMPTS = 1000
CAPS = {"cycles": 3, "chains": 3}  # the paper's, under which a pool must have packings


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
    """
    check_edges(n * n * p)
    for _ in range(ATTEMPTS):
        drawn = (rng.random((n, n)) < p) & ~np.eye(n, dtype=bool)
        is_pair = drawn.any(axis=0)
        altruists, arcs = np.flatnonzero(drawn.any(axis=1) & ~is_pair), drawn
        if variant == "code":
            arcs = np.zeros_like(drawn)
            arcs[altruists], arcs[is_pair] = drawn[: len(altruists)], drawn[: is_pair.sum()]
            np.fill_diagonal(arcs, False)
        u, v = np.nonzero(arcs)
        weight = 100 + rng.uniform(1, 10, len(u))
        graph = smbench.assemble(
            range(n), u, v, weight, None, np.ones(n), directed=True, altruists=altruists
        )
        if _has_two_packings(graph.pool(**CAPS)):
            return graph
    raise smbench.InputError(f"none of {ATTEMPTS:,} pools had two packings; raise n or p")


def _has_two_packings(pool: smbench.Pool) -> bool:
    best = smbench.maximum_matching(pool, gap=0.0 if pool.m < 1000 else 0.5).edges
    return smbench.maximum_matching(pool, np.setdiff1d(np.arange(pool.m), best), gap=0.5).value > 0
