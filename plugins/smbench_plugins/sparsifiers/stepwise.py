"""The greedy of McElfresh, Curry, Sandholm and Dickerson (NeurIPS 2020), for any rules."""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, no_edges

_ROUNDING = 1e-12


def stepwise(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    trials: Count = 200,
    candidates: Count = 200,
) -> Edges:
    """Add the test after which the plan is worth most under the rules in force, even at a loss, until none fits.

    Values are exact under ten tests, and then means over `trials`. Where more edges fit than `candidates`, each step
    tries so many at random. It scores a plan for every edge in every step, so it is for small graphs or few tests.
    """
    value, chosen = smbench.plan_scorer(graph, limits, rng, trials=trials), no_edges()
    steps = min(limits.queries or graph.m, graph.n * (limits.degree or graph.n), graph.m)
    while len(fitting := rng.permutation(limits.fitting(graph, chosen))):
        if len(fitting) > candidates:
            smbench.note(f"each step tried only {candidates:,} edges; candidates= allows more")
        values = np.array([value(np.append(chosen, edge)) for edge in fitting[:candidates]])
        chosen = np.append(chosen, fitting[np.argmax(values >= values.max() * (1 - _ROUNDING))])
        smbench.progress(len(chosen) / steps)
    return chosen
