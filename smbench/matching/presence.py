"""Drawing who is present after failed tests, which tie the fates of their ends together."""

import numpy as np

from smbench.compiler import compiled
from smbench.model.evidence import Evidence
from smbench.model.graph import Bools, Floats, Ints

SWEEPS = 20


class Presence:
    """Gibbs sampling, from a start at the vertices' own chances. A step draws both ends of one failed edge."""

    def __init__(self, evidence: Evidence) -> None:
        doubtful = (evidence.prior > 0) & (evidence.prior < 1)
        tied = doubtful[evidence.u] & doubtful[evidence.v]
        self._u, self._v = evidence.u[tied].astype(np.int64), evidence.v[tied].astype(np.int64)
        self._log_escape, n = np.log(evidence.escape[tied]), len(doubtful)
        self._log_odds = np.zeros(n)
        self._log_odds[doubtful] = np.log(evidence.prior[doubtful] / (1 - evidence.prior[doubtful]))
        for end, other in (evidence.u, evidence.v), (evidence.v, evidence.u):
            self._log_odds += np.bincount(end, np.log(evidence.escape) * (evidence.prior[other] == 1), n)
        order = np.argsort(np.append(self._u, self._v), kind="stable")
        self._first = np.append(0, np.cumsum(np.bincount(np.append(self._u, self._v), minlength=n)))
        self._others, self._pulls = np.append(self._v, self._u)[order], np.tile(self._log_escape, 2)[order]

    def settle(self, present: Bools, stream: int, trial: int) -> None:
        if len(self._u):
            draws = np.random.default_rng([stream, trial]).random((SWEEPS, len(self._u)))
            _sweep(present, self._u, self._v, self._log_odds, self._first, self._others, self._pulls, draws)


@compiled
def _sweep(
    present: Bools, u: Ints, v: Ints, log_odds: Floats, first: Ints, others: Ints, pulls: Floats, draws: Floats
) -> None:
    for sweep in range(len(draws)):
        for tie in range(len(u)):
            a, b = u[tie], v[tie]
            for_a, for_b, both = log_odds[a], log_odds[b], 0.0
            for place in range(first[a], first[a + 1]):
                if others[place] == b:
                    both += pulls[place]
                else:
                    for_a += pulls[place] * present[others[place]]
            for place in range(first[b], first[b + 1]):
                for_b += pulls[place] * (present[others[place]] and others[place] != a)
            only_a, only_b, together = np.exp(for_a), np.exp(for_b), np.exp(for_a + for_b + both)
            draw = draws[sweep, tie] * (1 + only_a + only_b + together)
            present[a], present[b] = draw < only_a + together, only_a <= draw < only_a + together + only_b
