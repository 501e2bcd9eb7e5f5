"""`adaptive`: test the best matching that may still exist, and repeat with what that showed.

Each *round* tests one batch. It finds a maximum-weight matching among the edges that have passed
and the untested edges that the limits still allow. It tests the matching's untested edges. No edge
is tested twice, so the rounds end.

Sources: Blum et al. (EC 2015); with weights, Behnezhad and Reyhani (EC 2018).
"""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Count, each_round, no_edges
from smbench_plugins.sparsifiers.ordering import best_edges_first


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
    """  # noqa: E501
    tested = no_edges()
    passed = limits.settled  # those of earlier match runs
    best_confirmed = no_edges()  # the best matching of the edges that have passed

    for _ in each_round(rounds or None):
        possible = np.concatenate([passed, limits.fitting(graph, tested)])
        # Of equally good matchings, one that keeps what is confirmed needs the fewest new tests.
        best_confirmed = smbench.maximum_matching(graph, passed, prefer=best_confirmed).edges
        matching = smbench.maximum_matching(graph, possible, rng=rng, prefer=best_confirmed)

        # `take` returns the tests so far, followed by those of the new edges that the limits allow.
        extended = limits.take(graph, best_edges_first(graph, matching, rng), after=tested)
        batch = extended[len(tested) :]
        if not len(batch):
            return

        has_passed = oracle.test(batch)
        tested = np.concatenate([tested, batch])
        passed = np.concatenate([passed, batch[has_passed]])
