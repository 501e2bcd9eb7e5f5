"""`marginal` for pools: an arc is worth the cycles and chains that it completes.

The plan so far is packed in some realizations. A candidate exchange gains its weight minus that of the exchanges that
it displaces, whose other members are taken to recover half elsewhere. Batches of disjoint candidates are added by gain
for each new test. From the best of that and some plainer starts, the least used arcs are then exchanged for others.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.sparsifiers.blum import blum
from smbench_plugins.sparsifiers.common import Edges, Floats, in_order, no_edges
from smbench_plugins.sparsifiers.exchange_selection import some_exchanges, take_whole

STARTS = 0.3  # about their share of the work, for the progress bar


class _Tuning(NamedTuple):
    """Measured on the pools of docs/findings.md. There is no record of a search for any of these values."""

    trials: int = 64  # behind one estimate
    candidates: int = 30_000  # exchanges that one estimate weighs
    growth_batches: int = 16  # gains go stale if more is added between two estimates
    sweeps: int = 16
    first_share: float = 0.25  # of the tests, dropped in the first sweep
    last_share: float = 0.05
    noise: float = 0.3  # on the logarithm of each test's use, so that the same are not dropped again and again
    gap: float = 0.02  # estimates need no exact packings
    recovered: float = 0.5  # the share of a displaced exchange's weight that its other members find elsewhere


TUNING = _Tuning()


def marginal_for_pools(pool: smbench.Pool, limits: smbench.Limits, rng: np.random.Generator, effort: float) -> Edges:
    search = PoolSearch(pool, limits, rng, math.ceil(TUNING.trials * math.sqrt(effort)) + 4)
    judge = [search.draw() for _ in range(3 * search.trials)]
    starts = [search.fill(no_edges(), share_of_work=STARTS / 2)]
    if limits.degree:
        starts.append(search.fill(search.packed()))
    if not len(limits.settled) and limits != smbench.Limits():
        with suppress(smbench.InputError):  # too many exchanges to list
            starts.append(search.fill(blum(pool, limits, rng, gap=TUNING.gap)))
    best = max(starts, key=lambda start: search.usage(start, judge)[0])
    value, use = search.usage(best, judge)
    sweeps = math.ceil(TUNING.sweeps * math.sqrt(effort))
    for sweep, share in enumerate(np.geomspace(TUNING.first_share, TUNING.last_share, sweeps)):
        smbench.progress(STARTS + (1 - STARTS) * sweep / sweeps)
        count = math.ceil(share * len(best))
        if limits.queries and sweep % 2:
            candidate = search.overshoot(best, count, judge)
        else:
            candidate = search.fill(
                best[np.argsort((use[best] + 1e-9) * rng.lognormal(0, TUNING.noise, len(best)))[count:]]
            )
        if (found := search.usage(candidate, judge))[0] > value:
            best, (value, use) = candidate, found
    return best


@dataclass
class PoolSearch:
    pool: smbench.Pool
    limits: smbench.Limits
    rng: np.random.Generator
    trials: int
    share: float = math.inf
    """Of the untested arcs, as many as keep the candidates few enough."""

    def draw(self) -> NDArray[np.bool_]:
        """Which arcs exist in a fresh realization, followed by which vertices do."""
        pool = self.pool
        present = self.rng.random(pool.n) < pool.p_vertex
        return np.append((self.rng.random(pool.m) < pool.p_edge) & present[pool.u] & present[pool.v], present)

    def packing(self, chosen: Edges, exists: NDArray[np.bool_]) -> smbench.Matching:
        chosen = np.concatenate([chosen, self.limits.settled])
        return smbench.maximum_matching(self.pool, chosen[exists[chosen]], gap=TUNING.gap)

    def usage(self, chosen: Edges, trials: list[NDArray[np.bool_]]) -> tuple[float, Floats]:
        """The plan's value over some trials, and how much of it passes through each arc."""
        packings = [self.packing(chosen, exists) for exists in trials]
        arcs = np.concatenate([packing.edges for packing in packings])
        return sum(p.value for p in packings), np.bincount(arcs, minlength=self.pool.m) * self.pool.weight

    def overshoot(self, chosen: Edges, count: int, trials: list[NDArray[np.bool_]]) -> Edges:
        """Add tests beyond the budget, then shed the least used in steps, so that the new compete with the old."""
        wider = replace(self, limits=replace(self.limits, queries=(self.limits.queries or 0) + count))
        grown = wider.fill(chosen)
        for size in np.linspace(len(grown), len(chosen), 4).astype(int)[1:]:
            grown = grown[np.argsort(-self.usage(grown, trials)[1][grown], kind="stable")[:size]]
        return grown

    def packed(self) -> Edges:
        """Room at the vertices is scarce, so use it as well as packings can, each of new arcs only."""
        chosen = no_edges()
        while True:
            fitting = self.limits.fitting(self.pool, chosen)
            try:
                best = smbench.maximum_matching(self.pool, fitting, rng=self.rng, expected=True, gap=TUNING.gap)
            except smbench.InputError:  # too many to list
                return chosen
            if not len(best.edges):
                return chosen
            chosen = self.limits.take(self.pool, in_order(self.pool, best, self.rng), after=chosen)

    def fill(self, chosen: Edges, batches: int = TUNING.growth_batches, share_of_work: float = 0) -> Edges:
        """Add the exchanges that gain most for each new test, a batch at a time, until none fits."""
        batch = math.ceil((self.limits.queries or self.pool.n * (self.limits.degree or 4)) / batches)
        while len(fitting := self.limits.fitting(self.pool, chosen)):
            if share_of_work:
                smbench.progress(share_of_work * min(len(chosen) / (batch * batches), 1))
            kept = np.concatenate([chosen, self.limits.settled])
            table, _, self.share = some_exchanges(
                self.pool, kept, fitting, self.rng, TUNING.candidates, self.share * 1.2
            )
            merit = self.merits(chosen, table) * self.rng.uniform(1, 1.001, len(table))
            order = np.argsort(-merit)[: np.count_nonzero(merit > 0)]
            grown = take_whole(self.pool, self.limits, table[order], chosen, apart=True, most=batch)
            if len(grown) == len(chosen):
                break
            chosen = grown
        return chosen

    def merits(self, chosen: Edges, table: Edges) -> Floats:
        pool, tested = self.pool, np.zeros(self.pool.m, np.bool_)
        tested[chosen] = tested[self.limits.settled] = True
        exists = np.array([self.draw() for _ in range(self.trials)])
        # For each vertex in each trial: which exchange of the best packing it is in, that one's worth, and its share.
        owner, stake = np.full((pool.n, self.trials), -1), np.zeros((2, pool.n, self.trials))
        for trial in range(self.trials):
            if parts := self.packing(chosen, exists[trial]).exchanges:
                arcs, which = np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))
                for end in pool.u[arcs], pool.v[arcs]:
                    owner[end, trial], stake[0, end, trial] = which, np.bincount(which, pool.weight[arcs])[which]
                stake[1, pool.v[arcs], trial] = pool.weight[arcs]
        arrays = pool.u, pool.v, pool.weight + 0.0, pool.p_edge + 0.0
        return _merits(table, *arrays, tested, np.ascontiguousarray(exists.T), owner, stake)


@smbench.compiled
def _merits(
    table: Edges,
    u: Edges,
    v: Edges,
    weight: Floats,
    p_edge: Floats,
    tested: NDArray[np.bool_],
    exists: NDArray[np.bool_],
    owner: Edges,
    stake: Floats,
) -> Floats:
    """An exchange gains its weight less that of the exchanges that it would break, of which some is won back.

    An arc that is the only one missing from several exchanges gains, in each trial, the best of them.
    """
    m, trials = len(u), owner.shape[1]
    own, alone = np.zeros(len(table)), np.zeros((m, trials), np.float32)
    members, worth = np.empty(table.shape[1] + 1, np.int64), np.empty(len(table))
    for index, row in enumerate(table):
        size, missing, last, chance, worth[index], members[0] = 1, 0, 0, 1.0, 0.0, u[row[0]]
        for arc in row:
            if arc >= 0:
                worth[index], members[size] = worth[index] + weight[arc], v[arc]
                size += v[arc] != members[0]
                if not tested[arc]:
                    missing, last, chance = missing + 1, arc, chance * p_edge[arc]
        for trial in range(trials if missing else 0):
            possible, loss = True, 0.0
            for arc in row:
                if arc >= 0:
                    possible &= (
                        exists[arc, trial] if tested[arc] else exists[m + u[arc], trial] & exists[m + v[arc], trial]
                    )
            for i in range(size if possible else 0):
                is_new = True
                for j in range(i):
                    is_new &= owner[members[j], trial] != owner[members[i], trial]
                displaced, own_share = is_new * stake[0, members[i], trial], stake[1, members[i], trial]
                loss += (1 - TUNING.recovered) * displaced + TUNING.recovered * own_share
            gain = chance * (max(0.0, worth[index] - loss) + 1e-4 * worth[index]) * possible
            if missing == 1:
                alone[last, trial] = max(alone[last, trial], gain)
            else:
                own[index] += gain
    single = alone.sum(axis=1)
    for index, row in enumerate(table):
        missing = 0
        for arc in row:
            if arc >= 0 and not tested[arc]:
                own[index], missing = own[index] + single[arc], missing + 1
        own[index] /= max(1, missing)
    return own
