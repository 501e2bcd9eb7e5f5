"""`stepwise`: add one test at a time, always the one after which the plan is worth most.

It knows nothing about matchings itself, and only asks `smbench.plan_scorer` what each plan is
worth. So it works under any rules, but it is slow.

Source: the greedy algorithm of McElfresh, Curry, Sandholm and Dickerson (NeurIPS 2020).
"""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, no_edges

_ROUNDING = 1e-12  # a value within this share of the best ties with it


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
    """  # noqa: E501
    value_of = smbench.plan_scorer(graph, limits, rng, trials=trials)
    # This is only for the progress bar.
    most_steps = min(limits.queries or graph.m, graph.n * (limits.degree or graph.n), graph.m)

    chosen = no_edges()
    while True:
        # The shuffle picks the candidates at random, and breaks ties at random too.
        fitting = rng.permutation(limits.fitting(graph, chosen))
        if not len(fitting):
            return chosen
        if len(fitting) > candidates:
            smbench.note(f"each step tried only {candidates:,} edges; candidates= allows more")

        values = np.array([value_of(np.append(chosen, edge)) for edge in fitting[:candidates]])
        is_best = values >= values.max() * (1 - _ROUNDING)
        chosen = np.append(chosen, fitting[np.argmax(is_best)])  # the first of the best
        smbench.progress(len(chosen) / most_steps)
