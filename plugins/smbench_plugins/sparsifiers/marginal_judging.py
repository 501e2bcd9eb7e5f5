"""For `marginal` on two-way graphs: deciding which of several whole plans is the best.

The searches steer by estimated gains, which are noisy, so a change may make a plan worse. A *judge*
is a function that gives a plan's value. It takes the mean over some *realizations*, which are
random outcomes of which vertices and edges exist. These are the same for every plan, so that luck
mostly cancels in a comparison. They are not those that steered the search.

``limits.settled`` holds the tests that earlier rounds have put in the plan already. They count with
every plan.
"""

from collections.abc import Callable, Sequence
from operator import itemgetter

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges

Judge = Callable[[Edges], float]

_FEW_EXISTING_EDGES = 0.05
"""If a plan's expected number of existing edges is below this, they are taken never to compete.

It was chosen by comparing with the algorithm `best` on tiny graphs.
"""


def new_judge(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    trials: int,
    typical_plan: Edges,
) -> Judge:
    """Return a judge that values plans like ``typical_plan`` on ``trials`` realizations."""
    if graph.p_realized[typical_plan].sum() < _FEW_EXISTING_EDGES:
        # Few trials would hold an edge at all, so the sum of the expected weights is more precise.
        return lambda edges: float(graph.weight[edges] @ graph.p_realized[edges])

    seed = rng.integers(2**63)

    def sampled_value(edges: Edges) -> float:
        tests = np.concatenate([edges, limits.settled])
        return smbench.expected_value(graph, tests, rng=np.random.default_rng(seed), trials=trials)

    return sampled_value


def exact_judge(graph: smbench.Graph, limits: smbench.Limits) -> Judge:
    """Return a judge that sums over all realizations, which only small plans allow."""
    return lambda edges: smbench.expected_value(graph, np.append(edges, limits.settled), exact=True)


def best_of(plans: Sequence[Edges], judge: Judge) -> tuple[float, Edges]:
    """Return the highest value of some plans, and the first plan that has it."""
    return max(((judge(plan), plan) for plan in plans), key=itemgetter(0))


class BestSoFar:
    """The best plan that a judge has seen, and its value."""

    def __init__(self, plans: Sequence[Edges], judge: Judge) -> None:
        self._judge = judge
        self.value, self.plan = best_of(plans, judge)

    def consider(self, candidate: Edges) -> None:
        """Keep ``candidate`` instead, if it is better."""
        value = self._judge(candidate)
        if value > self.value:
            self.value = value
            self.plan = candidate
