"""`marginal` for pools: an arc is worth the cycles and chains that it completes.

The plan so far is packed in some realizations. A candidate exchange gains its weight less that of the exchanges that it
displaces, whose other members recover some elsewhere. Batches of disjoint candidates are added by gain for their cost.
Such gains miss what only several exchanges achieve together, so the search also starts from best packings of the whole
pool. The least useful tests of the best start are then exchanged for others.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.blum import blum
from smbench_plugins.sparsifiers.common import Edges, Floats, in_order, no_edges
from smbench_plugins.sparsifiers.exchange_selection import take_whole
from smbench_plugins.sparsifiers.frequent import frequent
from smbench_plugins.sparsifiers.pool_gains import Trials, merits
from smbench_plugins.sparsifiers.pool_listing import END, Lister
from smbench_plugins.sparsifiers.pool_trials import Packings, Worlds, packings, value_of
from smbench_plugins.sparsifiers.spending import with_free_edges

_VECTOR = 16  # trials that the processor takes together
_STARTS = 0.4  # about their share of the work, for the progress bar


class _PoolTuning(NamedTuple):
    """Chosen on `kidney` pools of 24 to 1,024 pairs and on two UK-like ones, with p_e from 0.3 to 0.95."""

    trials: int = 64  # behind one estimate
    work: float = 4e5  # the members of the exchanges that exist in all trials of one estimate
    judging: int = 3  # times as many, which compare plans
    solving: float = 1.5e6  # the work of the exact packings that check one comparison
    small: int = 320  # vertices; fewer get more trials and sweeps, and more noise
    candidates: int = 20_000  # exchanges that one estimate weighs
    candidates_a_vertex: int = 40
    growth_batches: int = 16  # gains go stale if more is added between two estimates
    sweeps: int = 16
    first_share: float = 0.25  # of the tests, exchanged in the first sweep
    last_share: float = 0.05
    fewest: float = (
        10  # tests; a sweep exchanges up to so many, even if that is more than its share
    )
    noise: float = (
        0.3  # on the logarithm of each test's use, so that the same are not dropped again and again
    )
    scarcity: float = 0.5  # under a limit on degree, the power of the demand for a vertex in the price of its room
    recovered: float = 0.9  # the share of what a vertex could get elsewhere that it is taken to get
    spare: float = 0.6  # the same, where tests are dropped: the alternatives may be dropped too
    gap: float = 0.005  # of the packings behind the starts
    rough_gap: float = 0.02  # of all but the first, and where chains are long
    long_chain: int = 8
    most_arcs: int = 6000  # for the starts that pack the whole pool many times


TUNING = _PoolTuning()


def plan_arcs(
    pool: smbench.Pool, limits: smbench.Limits, rng: np.random.Generator, effort: float
) -> Edges:
    if len(limits.take(pool, useful := _useful_arcs(pool, limits))) == len(useful):
        return useful
    scale, smallness = math.sqrt(effort), float(np.clip(TUNING.small / pool.n, 1, 8))
    search = PoolSearch(pool, _keeping_sparse(pool, limits), rng, scale * min(smallness, 2))
    starts = [search.complete(start) for start in _starts(search, effort)]
    judging = math.ceil(TUNING.judging * search.trials * math.sqrt(smallness))
    solving = TUNING.solving * scale
    is_easy = smallness > 2 and search.trials == search.most_trials
    best = _improved(search, starts, Worlds(pool, rng, judging), solving * is_easy)
    # Chance, or a packing that the messages missed, may have made the winner. So all compete again.
    judge = Worlds(pool, rng, min(30_000, math.ceil(2 * judging * math.sqrt(smallness))))
    best = max([*starts, best], key=lambda plan: search.judged(plan, judge, 6 * solving)[0])
    return with_free_edges(pool, limits, best)


def _improved(search: "PoolSearch", starts: list[Edges], judge: Worlds, solving: float) -> Edges:
    """The best start, after sweeps that each replace some of its tests."""
    pool, limits, rng = search.pool, search.limits, search.rng
    value, best, packed = max(
        (search.judged(start, judge, solving) for start in starts), key=itemgetter(0)
    )
    sweeps = math.ceil(TUNING.sweeps * search.scale * math.sqrt(search.trials / search.most_trials))
    for sweep, planned in enumerate(np.geomspace(TUNING.first_share, TUNING.last_share, sweeps)):
        smbench.progress(_STARTS + (1 - _STARTS) * sweep / sweeps)
        share = min(0.5, max(planned, rng.uniform(0, TUNING.fewest) / (1 + len(best))))
        if sweep % 2 and (limits.queries or limits.budget):
            candidate = search.overshoot(best, share)
        else:
            noise = TUNING.noise * rng.uniform(1, np.clip(TUNING.small / pool.n, 1, 8))
            loss = search.losses(packed) + 1e-9
            loss[best] *= rng.lognormal(0, noise, len(best))
            candidate = search.complete(search.shed(best, loss, search.scaled(best, 1 - share)))
        value, best, packed = max(
            (value, best, packed), search.judged(candidate, judge, solving), key=itemgetter(0)
        )
    return best


def _keeping_sparse(pool: smbench.Pool, limits: smbench.Limits) -> smbench.Limits:
    """Free tests would make too many exchanges to search. A few at each person show whom to pay for."""
    if limits.degree or limits.queries or np.median(limits.costs(pool)[0]) > 0:
        return limits
    return replace(limits, degree=min(6, math.ceil(3 / math.sqrt(pool.p_edge.mean()))))


def _useful_arcs(pool: smbench.Pool, limits: smbench.Limits) -> Edges:
    """The untested ones in some exchange, or all that may exist if the exchanges are too many to tell."""
    possible = np.flatnonzero(pool.p_realized > 0)
    with suppress(smbench.InputError):
        possible = possible[np.isin(possible, smbench.exchanges(pool, possible, most=100_000)[0])]
    return possible[~np.isin(possible, limits.settled)]


def _starts(search: "PoolSearch", effort: float) -> Iterator[Edges]:
    pool, limits, rng = search.pool, search.limits, search.rng
    gap = TUNING.gap if pool.chains <= TUNING.long_chain else TUNING.rough_gap
    smbench.progress(0)
    yield no_edges()
    smbench.progress(_STARTS / 3)
    with suppress(smbench.InputError):  # too many exchanges to pack them all
        if limits.degree or effort >= 0.1:
            yield _best_packings(pool, limits, rng, gap)
        if pool.m <= TUNING.most_arcs * effort and gap == TUNING.gap:
            yield blum(pool, limits, rng, gap=TUNING.gap)
            yield frequent(pool, limits, rng)


def _best_packings(
    pool: smbench.Pool, limits: smbench.Limits, rng: np.random.Generator, gap: float
) -> Edges:
    """The best packing by expected weight. Under a limit on degree, further ones use the scarce room as well as any."""
    chosen = no_edges()
    for _ in range(limits.degree or 1):
        usable = np.append(limits.fitting(pool, chosen), limits.settled)
        best = smbench.maximum_matching(
            pool, usable, rng=rng, prefer=limits.settled, expected=True, gap=gap
        )
        if len(grown := limits.take(pool, in_order(pool, best, rng), after=chosen)) == len(chosen):
            break
        chosen, gap = grown, TUNING.rough_gap
    return chosen


class PoolSearch:
    def __init__(
        self, pool: smbench.Pool, limits: smbench.Limits, rng: np.random.Generator, scale: float
    ) -> None:
        self.pool, self.limits, self.rng, self.scale = pool, limits, rng, scale
        self.trials = self.most_trials = min(
            1024, _VECTOR * math.ceil(TUNING.trials * scale / _VECTOR)
        )
        candidates = min(TUNING.candidates, TUNING.candidates_a_vertex * pool.n)
        self._lister = Lister(
            pool, candidates * 4 // max(4, pool.cycles, min(pool.chains, 40)) + 500
        )

    def pack(self, chosen: Edges, worlds: Worlds) -> Packings:
        """Later estimates get fewer trials if the plan holds very many exchanges."""
        worlds.draw(tested := np.append(chosen, self.limits.settled))
        packed = packings(self.pool, self._lister.held(tested), worlds)
        cells = (1 + packed.size + len(packed.table) / 32) * (1 + packed.table.shape[1])
        self.trials = min(
            self.most_trials, _VECTOR * math.ceil(TUNING.work * self.scale / cells / _VECTOR)
        )
        return packed

    def judged(self, chosen: Edges, worlds: Worlds, work: float) -> tuple[float, Edges, Packings]:
        packed = self.pack(chosen, worlds)
        return (
            value_of(self.pool, np.append(chosen, self.limits.settled), packed, worlds, work),
            chosen,
            packed,
        )

    def complete(self, chosen: Edges) -> Edges:
        """Fill a plan up. Tests that are then still in no exchange make way for others."""
        chosen = self.fill(chosen, self.limits)
        is_used = self._lister.in_use(np.append(chosen, self.limits.settled))[: len(chosen)]
        return chosen if is_used.all() else self.fill(chosen[is_used], self.limits)

    def fill(self, chosen: Edges, limits: smbench.Limits) -> Edges:
        """Add the exchanges that gain most for their cost, a batch at a time, until none fits."""
        pool, batches = self.pool, TUNING.growth_batches
        batch, spend = (
            math.ceil((limits.queries or pool.n * (limits.degree or 4)) / batches),
            limits.left(pool) / batches,
        )
        while len(fitting := limits.fitting(pool, chosen)):
            trials = _trials(
                pool, self.pack(chosen, worlds := Worlds(pool, self.rng, self.trials)), worlds
            )
            price = (trials.own_loss + trials.shared_loss / 2).mean(axis=1)
            table = self._lister.sample(np.append(chosen, limits.settled), fitting, price, self.rng)
            merit = merits(pool, limits, chosen, table, trials) * self.rng.uniform(
                1, 1.001, len(table)
            )
            if limits.degree:
                merit /= _price_of_room(pool, table, trials)
            order = np.argsort(-merit)[: np.count_nonzero(merit > 0)]
            grown = take_whole(
                pool, limits, table[order], chosen, apart=True, most=batch, spend=spend
            )
            if len(grown) == len(chosen):
                break
            chosen = grown
        return chosen

    def scaled(self, chosen: Edges, factor: float) -> smbench.Limits:
        """The limits, with so many times the tests of a plan, or under a budget its cost."""
        limits, rounded = self.limits, math.ceil if factor > 1 else math.floor
        queries = max(1, len(limits.spent) + rounded(factor * len(chosen)))
        if not limits.budget:
            return replace(limits, queries=queries)
        sunk, cost = limits.cost(self.pool, []), limits.cost(self.pool, chosen)
        return replace(
            limits,
            queries=limits.queries and queries,
            budget=sunk + factor * (cost - sunk) or 1e-300,
        )

    def overshoot(self, chosen: Edges, share: float) -> Edges:
        """Add tests beyond the limit, then shed the least useful in steps, so that the new compete with the old."""
        grown = self.fill(chosen, self.scaled(chosen, 1 + share))
        for narrower in (
            self.scaled(chosen, 1 + share * 2 / 3),
            self.scaled(chosen, 1 + share / 3),
            self.limits,
        ):
            loss = self.losses(self.pack(grown, Worlds(self.pool, self.rng, 2 * self.trials)))
            grown = self.shed(grown, loss, narrower)
        return self.complete(grown)

    def losses(self, packed: Packings) -> Floats:
        """By arc, about what the packings would lose without it. A chain keeps the arcs before it."""
        pool, table, of_rows = self.pool, packed.table, packed.uses * packed.weight[:-1]
        elsewhere = np.bincount(packed.owner.ravel() + 1, packed.elsewhere.ravel(), len(table) + 1)[
            1:
        ]
        of_rows -= TUNING.spare * np.minimum(of_rows, elsewhere)
        onward = np.where(table == END, 0, pool.weight[table])[:, ::-1].cumsum(axis=1)[:, ::-1]
        share = np.where(pool.altruists[pool.u[table[:, :1]]], onward / (onward[:, :1] + 1e-300), 1)
        return np.bincount(table.ravel() + 1, (share * of_rows[:, None]).ravel(), pool.m + 1)[
            1:
        ].astype(float)

    def shed(self, chosen: Edges, loss: Floats, limits: smbench.Limits) -> Edges:
        """Keep within narrower limits. A test ranks by its loss for its cost, or by either person's, if less."""
        pool, rank = self.pool, loss[chosen]
        if limits.budget:
            (fees, owed), u, v = limits.costs(pool), pool.u[chosen], pool.v[chosen]
            of_people = np.maximum(np.bincount(u, rank, pool.n), np.bincount(v, rank, pool.n)) / (
                owed + 1e-30
            )
            rank = np.minimum.reduce([rank / (fees[chosen] + 1e-30), of_people[u], of_people[v]])
        return limits.take(pool, chosen[np.lexsort((-loss[chosen], -rank))])


def _trials(pool: smbench.Pool, packed: Packings, worlds: Worlds) -> Trials:
    """To take some of an exchange's members costs its weight, less what the others could get elsewhere."""
    owner = np.ascontiguousarray(packed.owner.T)
    weight, own = packed.weight[owner], TUNING.recovered * (owner != END) * packed.elsewhere.T
    exchange = np.append(pool.v[packed.table[:, 0]], 0)[owner] * worlds.trials + np.arange(
        worlds.trials
    )
    together = np.bincount(exchange.ravel(), own.ravel())[exchange]
    own = np.ascontiguousarray(own * weight / np.maximum(np.maximum(together, weight), 1e-300))
    return Trials(
        worlds.row_of, worlds.exists, worlds.present, owner, np.maximum(weight - together, 0), own
    )


def _price_of_room(pool: smbench.Pool, table: Edges, trials: Trials) -> Floats:
    """By row, the mean over its new arcs. A donor or a patient whom many candidates want is dear."""
    is_new = (table != END) & (trials.row_of[table] == 0)
    ends = pool.u[table], pool.v[table]
    price = sum(
        ((1.0 + np.bincount(end[is_new], minlength=pool.n)) ** TUNING.scarcity)[end] for end in ends
    )
    return np.asarray((price * is_new).sum(axis=1) / is_new.sum(axis=1))
