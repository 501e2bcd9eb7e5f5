"""`frequent`: simulate the failures many times, and test the edges that are matched most often.

This is Algorithm 1 (see `algorithm1.py`) for practical limits. Algorithm 1 tests every edge of a
few matchings, whatever luck put there. `frequent` counts over many matchings, and keeps the most
frequent edges that the limits allow. The share of the matchings that hold an edge estimates what
the source paper calls q_e.

A *realization* is one random outcome of which vertices and edges exist. ``limits.settled`` holds
the tests that earlier rounds have put in the plan already.
"""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges
from smbench_plugins.sparsifiers.ordering import by_expected_weight, take_evenly

_DEFAULT_SAMPLES = 200
_GAP = 0.005  # the share by which a pool's packing may fall short of the best, to save time


def frequent(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    samples: Count = _DEFAULT_SAMPLES,
    packings: Count = 60,
) -> Edges:
    """Edges by falling q_e: the share of the best matchings of `samples` realizations that hold the edge.

    Edges that none holds follow by expected weight. Without a limit on degree, a degree cap rises a step at a time.
    In a pool, it takes the arcs that the best packings of `packings` realizations use most.
    """  # noqa: E501
    if not isinstance(graph, smbench.Pool):
        return take_evenly(graph, limits, _most_matched_first(graph, limits, rng, samples))

    if samples != _DEFAULT_SAMPLES:
        smbench.note(f"samples= is for two-way graphs, so it took packings={packings}")
    return limits.take(graph, _most_matched_first(graph, limits, rng, packings))


def _most_matched_first(
    graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator, samples: int
) -> Edges:
    """Return all edges, by how often the best matchings of ``samples`` realizations hold them.

    Ties between matchings favour the tests of earlier rounds. In a pool they also favour the arcs
    that were matched most often so far, because arcs from many different packings make no cycle
    together.
    """
    counts = np.zeros(graph.m, np.int64)
    favoured = limits.settled
    for _ in range(samples):
        existing = smbench.realize(graph, rng)
        matching = smbench.maximum_matching(graph, existing, rng=rng, prefer=favoured, gap=_GAP)
        counts[matching.edges] += 1
        if graph.directed:
            matched_so_far = np.argsort(-counts)[: np.count_nonzero(counts)]
            favoured = np.append(limits.settled, limits.take(graph, matched_so_far))

    # The sort is stable, so edges of equal counts stay in the order of their expected weights.
    order = by_expected_weight(graph, np.arange(graph.m), rng)
    return order[np.argsort(-counts[order], kind="stable")]
