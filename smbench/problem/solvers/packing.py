"""Packings of a pool's cycles and chains."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.kernels.matching.solve import Matching
from smbench.kernels.matching.trials import Scorer
from smbench.kernels.packing.listing import END, MOST_EXCHANGES, listed, too_many, walks
from smbench.kernels.packing.solve import MOST_VERTICES, Packer, check_size
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.derived import subgraph
from smbench.model.graph import Graph, Pool, edge_ids
from smbench.model.limits import Limits
from smbench.problem.solvers.solver import Declared, Effort, Solver, Stake, check_once, incidence
from smbench.problem.truths.truth import FailureModel, realizations_of

_FEW_EXCHANGES = 100_000  # with more, nearly every arc is in one


class Packing(Solver):
    graph: Pool
    no_ceiling = "it is proved for two-way exchanges, not for cycles and chains"
    has_portable_ties = False  # they turn on the last bits of sums

    def __init__(self, pool: Pool, gap: float = 0.0, *, plain: bool = False) -> None:
        """``plain`` leaves all scoring to the integer program, as a cross-check."""
        self.graph, self.slack, self._plain = pool, gap, plain
        seconds, kernels = (5e-4, ()) if plain else (1e-6, ("pools",))
        self.effort = Effort(
            seconds, 2e5, frozenset(kernels), frozenset({"helpers", "pools"}), is_predictable=False
        )

    @cached_property
    def _packer(self) -> Packer:
        return Packer.of(self.graph, gap=self.slack, plain=self._plain)

    def check(self, *, expected: bool) -> None:
        pool, every = self.graph, np.arange(self.graph.m)
        if not self._plain and pool.n <= MOST_VERTICES:
            return
        cycles, chains = walks(
            pool, every, 1.0 if expected else pool.p_edge * pool.p_vertex[pool.v]
        )
        chains = (
            chains if expected or not self._plain else 0
        )  # the plain program takes certain ones by position
        if max(cycles, chains) > MOST_EXCHANGES and self._plain:
            raise too_many(cycles, chains).within(pool.name)
        if max(cycles, chains) > MOST_EXCHANGES:
            check_size(pool, every)

    def refusal(self, algorithm: Declared) -> str | None:
        if algorithm.pools:
            return None
        return f"{algorithm.name} cannot take a pool of cycles and chains, as it is not declared with pools=True"

    def best(
        self,
        edges: ArrayLike | None = None,
        *,
        rng: np.random.Generator | None = None,
        weight: ArrayLike | None = None,
        prefer: ArrayLike = (),
        duals: bool = False,
        expected: bool = False,
        without: Sequence[Ints] = (),
    ) -> Matching:
        if duals:
            raise InputError("a packing of cycles and chains has no duals that prove it")
        pool = self.graph
        own = None if weight is None else np.maximum(np.asarray(weight, float), 0)
        packer = Packer.of(pool, weight=own, gap=self.slack)
        tie_breaks = (packer.tie_breaks if rng is None else rng.random(pool.m)) / 10
        tie_breaks[edge_ids(pool, prefer)] += 0.9
        packer = replace(
            packer.expecting(pool.p_edge, pool.p_vertex) if expected else packer,
            tie_breaks=tie_breaks,
        )
        barred = [tuple(exchange.tolist()) for exchange in without]
        found = packer.pack(_ids(pool, edges), barred, edge_ids(pool, prefer))
        table = found.exchanges.arcs
        arcs = np.sort(table[table != END]).astype(np.int64)
        parts = tuple(row[row != END] for row in table)
        return Matching(
            arcs,
            found.value,
            exchanges=parts,
            bound=found.value if found.is_within(0) else found.bound,
        )

    def best_exchanges(self, edges: Ints, rng: np.random.Generator | None) -> Ints:
        return self._breaking_ties(rng).pack(edges).exchanges.arcs

    def best_expected(
        self, p_edge: Floats, p_vertex: Floats, rng: np.random.Generator | None
    ) -> Ints:
        return (
            self._breaking_ties(rng)
            .expecting(p_edge, p_vertex)
            .pack(np.flatnonzero(p_edge))
            .exchanges.arcs
        )

    def _breaking_ties(self, rng: np.random.Generator | None) -> Packer:
        return (
            self._packer
            if rng is None
            else replace(self._packer, tie_breaks=rng.random(self.graph.m))
        )

    def exchanges_of(self, edges: Ints) -> Ints:
        pool = self.graph
        check_once(pool, pool.u[edges], "gives twice")
        check_once(pool, pool.v[edges], "receives twice")
        onward = dict(
            zip(
                pool.u[edges].tolist(),
                zip(edges.tolist(), pool.v[edges].tolist(), strict=True),
                strict=True,
            )
        )
        rows = []
        for start in sorted(onward, key=lambda giver: not pool.altruists[giver]):
            row, giver = [], start
            while giver in onward:
                arc, giver = onward.pop(giver)
                row.append(arc)
            if row:
                self._check_exchange(start, giver, len(row))
                rows.append(row)
        table = np.full((len(rows), max(map(len, rows), default=1)), END, np.int32)
        for place, row in zip(table, rows, strict=True):
            place[: len(row)] = row
        return table

    def _check_exchange(self, first: int, last: int, arcs: int) -> None:
        pool = self.graph
        kind, cap = ("chain", pool.chains) if pool.altruists[first] else ("cycle", pool.cycles)
        if kind == "cycle" and first != last:
            raise InputError(
                f"vertex {pool.labels[first]!r} gives, but is in no cycle and in no altruist's chain"
            )
        if arcs > cap:
            raise InputError(
                f"the {kind} of vertex {pool.labels[first]!r} has {arcs} arcs, over the cap of {cap}"
            )

    def survivors(self, chosen: Ints, exists: Bools) -> Ints:
        so_far = np.logical_and.accumulate(
            (chosen == END) | np.append(exists, False)[chosen], axis=1
        )
        is_chain = self.graph.altruists[self.graph.u[chosen[:, :1]]]
        return np.asarray(chosen[(chosen != END) & np.where(is_chain, so_far, so_far[:, -1:])])

    def stakes(self, chosen: Ints) -> list[Stake]:
        pool, stakes = self.graph, []
        for row in chosen.tolist():
            arcs = tuple(arc for arc in row if arc != END)
            if pool.altruists[pool.u[arcs[0]]]:
                stakes += [
                    Stake(arcs[:count], float(pool.weight[arc]))
                    for count, arc in enumerate(arcs, 1)
                ]
            else:
                stakes.append(Stake(arcs, float(pool.weight[list(arcs)].sum())))
        return stakes

    def in_some_exchange(self) -> Bools:
        pool, every = self.graph, np.arange(self.graph.m)
        found = listed(self._packer.arcs, every, pool.cycles, pool.chains, _FEW_EXCHANGES)
        return np.ones(pool.m, bool) if found is None else np.isin(every, found.arcs)

    def scorer(self, edges: Ints, truth: FailureModel) -> Scorer:
        ids = np.sort(edges).astype(np.int64)
        value, worlds = self._packer.valuer(ids), realizations_of(truth, ids)
        return lambda stream, trials: np.concatenate(
            [np.empty(0), *map(value, worlds.batches(stream, trials))]
        )

    def subset_values(self, edges: Ints) -> Floats:
        """A subset's highest arc goes unused, or it is the highest of some exchange."""
        pool, incident, best = self.graph, incidence(self.graph, edges), np.zeros(1)
        bit_of = {int(arc): bit for bit, arc in enumerate(edges)}
        members = [
            row[row != END].tolist()
            for row in exchanges(pool.replace(p_edge=1, p_vertex=1), edges)[0]
        ]
        for bit in range(len(edges)):
            lower, with_it = np.arange(len(best)), best.copy()
            for own in (own for own in members if max(bit_of[arc] for arc in own) == bit):
                needed = sum(1 << bit_of[arc] for arc in own) - (1 << bit)
                touched = np.bitwise_or.reduce(
                    [incident[end[arc]] for arc in own for end in (pool.u, pool.v)]
                )
                offer = pool.weight[own].sum() + best[lower & ~touched]
                with_it = np.where(lower & needed == needed, np.maximum(with_it, offer), with_it)
            best = np.concatenate([best, with_it])
        return best

    def matchable(self, chance: Floats) -> Bools:
        """An arc alone does not show it, so it takes a match in some trial."""
        return chance > 0

    def remainder(self, limits: Limits, rng: np.random.Generator) -> tuple[Graph, Ints]:
        """It keeps the settled arcs, as cycles need them, and loses the vertices that those already match."""
        pool, settled, ids = self.graph, limits.settled, limits.fitting(self.graph, [])
        ids = np.union1d(ids[pool.p_realized[ids] > 0], settled)
        served = pool.degrees(self.best(settled[pool.p_realized[settled] == 1]).edges) > 0
        ids = ids[~(served[pool.u[ids]] | served[pool.v[ids]])]
        return subgraph(pool, ids), ids


def exchanges(
    pool: Pool, arcs: ArrayLike | None = None, *, most: int = MOST_EXCHANGES
) -> tuple[Ints, Floats]:
    """The cycles and chains among some arcs, or all, and the expected weight of each. Over ``most`` are refused.

    Each is a row of arc ids in the order of giving, filled up with -1.

    >>> exchanges(Pool(3, [0, 1, 1, 2], [1, 0, 2, 0], p_edge=0.5, p_vertex=1))
    (array([[ 0,  1, -1],
           [ 0,  2,  3]], dtype=int32), array([0.5  , 0.375]))
    """
    ids, packer = _ids(pool, arcs), Packer.of(pool).expecting(pool.p_edge, pool.p_vertex)
    if (found := listed(packer.arcs, ids, pool.cycles, pool.chains, most)) is None:
        raise too_many(*walks(pool, ids, 1.0), most=most)
    return found.arcs, found.value


def _ids(pool: Pool, arcs: ArrayLike | None) -> Ints:
    if arcs is None:
        return np.arange(pool.m)
    ids = np.sort(
        edge_ids(pool, arcs)
    )  # numpy's `unique` hashes them, which takes twenty times as long
    return ids[np.diff(ids, prepend=-1) > 0]
