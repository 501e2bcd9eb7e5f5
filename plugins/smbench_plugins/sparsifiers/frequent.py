"""Algorithm 1 for a practical budget: many realizations, and the edges that their matchings hold most often."""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, by_promise, take_evenly

_SAMPLES = 200
_GAP = 0.005  # of a pool's packings


def frequent(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    samples: Count = _SAMPLES,
    packings: Count = 60,
) -> Edges:
    """Edges by falling q_e: the share of the best matchings of `samples` realizations that hold the edge.

    Edges that none holds follow by expected weight. Without a limit on degree, a degree cap rises a step at a time.
    In a pool, it takes the arcs that the best packings of `packings` realizations use most.
    """
    if not isinstance(graph, smbench.Pool):
        return take_evenly(graph, limits, _by_use(graph, limits, rng, samples))
    if samples != _SAMPLES:
        smbench.note(f"samples= is for two-way graphs, so it took packings={packings}")
    return limits.take(graph, _by_use(graph, limits, rng, packings))


def _by_use(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, samples: int
) -> Edges:
    """All edges, the most used first. Ties between matchings favour the tests of earlier rounds.

    In a pool they also favour the arcs most used so far, as arcs of many different packings make no cycle together.
    """
    counts, favoured = np.zeros(graph.m, np.int64), limits.settled
    for _ in range(samples):
        exists = smbench.realize(graph, rng)
        counts[
            smbench.maximum_matching(graph, exists, rng=rng, prefer=favoured, gap=_GAP).edges
        ] += 1
        if graph.directed:
            favoured = np.append(
                limits.settled, limits.take(graph, np.argsort(-counts)[: np.count_nonzero(counts)])
            )
    order = by_promise(graph, np.arange(graph.m), rng)
    return order[np.argsort(-counts[order], kind="stable")]
