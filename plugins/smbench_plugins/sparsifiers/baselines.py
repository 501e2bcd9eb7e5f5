"""`offer` and `everything`, the two baselines that a programme asks about.

`offer` is today's practice. A programme computes its best matching as if all were compatible, and
only then tests the transplants in it. `everything` is the other extreme. An *exchange* is what is
matched as a whole: an edge, or in a pool a cycle or a chain.
"""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, no_edges
from smbench_plugins.sparsifiers.ordering import by_expected_weight


def offer(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """Today's practice: find the best matching by the rules as if no test could fail, and test that.

    If it does not fit the limits, its exchanges are taken whole, by falling weight for each edge.
    """  # noqa: E501
    candidates = np.concatenate([limits.settled, limits.fitting(graph, no_edges())])
    possible = candidates[graph.p_realized[candidates] > 0]
    matching = smbench.preferred_matching(graph, limits, possible, rng=rng)

    # The matching of a two-way graph lists no exchanges, and there each edge is one.
    exchanges = matching.exchanges or matching.edges[:, None]
    shuffled = [exchanges[index] for index in rng.permutation(len(exchanges))]  # for equal weights
    heaviest_first = sorted(shuffled, key=lambda edges: -graph.weight[edges].sum() / len(edges))
    return _whole_exchanges_that_fit(graph, limits, heaviest_first)


def _whole_exchanges_that_fit(
    graph: smbench.Graph, limits: smbench.Limits, exchanges: list[Edges]
) -> Edges:
    """Return the new tests of each exchange in turn, unless only a part of them fits."""
    is_new = np.ones(graph.m, bool)
    is_new[limits.settled] = False
    all_tests = [edges[is_new[edges]] for edges in exchanges]

    # One call takes all up to the first that does not fit, which may be thousands.
    wanted = np.concatenate([no_edges(), *all_tests])
    is_taken = np.zeros(graph.m, bool)
    is_taken[limits.take(graph, wanted)] = True
    count = 0
    while count < len(all_tests) and is_taken[all_tests[count]].all():
        count += 1

    chosen = np.concatenate([no_edges(), *all_tests[:count]])
    for tests in all_tests[count:]:
        if len(chosen) == limits.queries:
            break
        extended = limits.take(graph, tests, after=chosen)
        if len(extended) == len(chosen) + len(tests):
            chosen = extended
    return chosen


def everything(graph: smbench.Graph, limits: smbench.Limits, rng: np.random.Generator) -> Edges:
    """Test every edge; or under limits, all that fit, by falling expected weight."""
    ties = rng if limits.is_limited else None  # without limits, all repeats have the same plan
    return limits.take(graph, by_expected_weight(graph, np.arange(graph.m), ties))
