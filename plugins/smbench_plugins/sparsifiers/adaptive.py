"""Adaptive matching: Blum et al. (EC 2015); Behnezhad and Reyhani (EC 2018)."""

import itertools

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Count, in_order, no_edges


def adaptive(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    oracle: smbench.Oracle,
    *,
    rounds: Count | None = None,
) -> None:
    """Each round, test a maximum-weight matching among the edges not known to have failed.

    It stops after `rounds`, or when such a matching is wholly confirmed: without limits, that is the optimum.
    """
    tested = confirmed = kept = no_edges()
    for _ in range(rounds) if rounds else itertools.count():
        possible = np.concatenate([confirmed, limits.fitting(graph, tested)])
        # Of equally good matchings, one that keeps what is confirmed needs the fewest new tests.
        kept = smbench.maximum_matching(graph, confirmed, prefer=kept).edges
        matching = smbench.maximum_matching(graph, possible, rng=rng, prefer=kept)
        batch = limits.take(graph, in_order(graph, matching, rng), after=tested)[len(tested) :]
        if not len(batch):
            return
        tested = np.concatenate([tested, batch])
        confirmed = np.concatenate([confirmed, batch[oracle.test(batch)]])
