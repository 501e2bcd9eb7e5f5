"""The `Solver` of a pool, which calls `kernels/packing/`; and the public function `exchanges`.

An *exchange* is a cycle, or a chain that starts at an altruist. A *packing* is a set of exchanges
that share no vertex. A *proposal*, the packing that the rules try in the end, is a table with a row
for each exchange: its arcs in the order of giving, filled up with `END`, which is -1. `Solver` says
what each method is for.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.kernels.matching.solve import Matching
from smbench.kernels.matching.trials import Scorer
from smbench.kernels.packing.exchanges import END
from smbench.kernels.packing.hindsight import Hindsight, pack_within_any
from smbench.kernels.packing.listing import MOST_EXCHANGES, listed, too_many, walks
from smbench.kernels.packing.solve import MOST_VERTICES, Packer, check_size
from smbench.model.arrays import Bools, Floats, Ints, distinct
from smbench.model.derived import subgraph
from smbench.model.graph import Graph, Pool
from smbench.model.id_lists import edge_ids
from smbench.model.limits import Limits
from smbench.problem.solvers.solver import (
    AlgorithmTraits,
    Payoff,
    Solver,
    SolverEffort,
    check_distinct,
    incidence,
)
from smbench.problem.truths.truth import FailureModel, realizations_of

_KERNEL_EFFORT = SolverEffort(
    seconds_an_edge=1e-6,
    forecast_work=2e5,
    kernels=frozenset({"pools"}),
    helper_kernels=frozenset({"helpers", "pools"}),
    is_predictable=False,
)
_PLAIN_EFFORT = _KERNEL_EFFORT._replace(seconds_an_edge=5e-4, kernels=frozenset())

_FEW_EXCHANGES = 100_000  # with more, nearly every arc is in one

# An arc's tie-break is between 0 and 1. The ordinary ones are shrunk into the lowest tenth of that,
# and those of preferred arcs are raised into the highest.
_TIE_BREAK_SHRINKING = 10
_PREFERENCE = 0.9


class Packing(Solver):
    """The best packings of one pool, to within the share ``gap``.

    With ``plain``, all scoring is left to the integer program, as a cross-check of our search.
    """

    graph: Pool
    ceiling_proof = "packings"
    has_portable_ties = False  # ties depend on the last bits of sums, which differ by processor

    def __init__(self, pool: Pool, gap: float = 0.0, *, plain: bool = False) -> None:
        self.graph = pool
        self.slack = gap
        self._plain = plain
        self.effort = _PLAIN_EFFORT if plain else _KERNEL_EFFORT

    @cached_property
    def _packer(self) -> Packer:
        return Packer.of(self.graph, gap=self.slack, plain=self._plain)

    def check(self, *, expected: bool) -> None:
        """Refuse a pool with too many exchanges to list, unless our search can do without a list.

        Our search needs no list if at most `MOST_VERTICES` vertices have arcs.
        """
        pool = self.graph
        if not self._plain and pool.n <= MOST_VERTICES:
            return

        all_arcs = np.arange(pool.m)
        chance = 1.0 if expected else pool.p_edge * pool.p_vertex[pool.v]
        cycles, chains = walks(pool, all_arcs, chance)  # high estimates of how many there are
        if self._plain and not expected:
            chains = 0  # the program needs no list of chains whose arcs are certain

        if max(cycles, chains) > MOST_EXCHANGES:
            if self._plain:
                raise too_many(cycles, chains).within(pool.name)
            check_size(pool, all_arcs)

    def refusal(self, algorithm: AlgorithmTraits) -> str | None:
        if algorithm.pools:
            return None
        return (
            f"{algorithm.name} cannot take a pool of cycles and chains, "
            "as it is not declared with pools=True"
        )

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
        """Return the best packing. A negative ``weight`` counts as 0."""
        if duals:
            raise InputError("a packing of cycles and chains has no duals that prove it")
        pool = self.graph

        arc_weights = None if weight is None else np.maximum(np.asarray(weight, float), 0)
        packer = Packer.of(pool, weight=arc_weights, gap=self.slack)
        tie_breaks = packer.tie_breaks if rng is None else rng.random(pool.m)
        tie_breaks = tie_breaks / _TIE_BREAK_SHRINKING
        preferred = edge_ids(pool, prefer)
        tie_breaks[preferred] += _PREFERENCE
        if expected:
            packer = packer.expecting(pool.p_edge, pool.p_vertex)
        packer = replace(packer, tie_breaks=tie_breaks)

        barred = [tuple(exchange.tolist()) for exchange in without]
        solution = packer.pack(_distinct_ids(pool, edges), barred, preferred)

        table = solution.exchanges.arcs
        return Matching(
            np.sort(table[table != END]).astype(np.int64),
            solution.value,
            exchanges=tuple(row[row != END] for row in table),
            bound=solution.value if solution.is_within(0) else solution.bound,
        )

    def best_exchanges(self, edges: Ints, rng: np.random.Generator | None) -> Ints:
        return self._packer_with_ties(rng).pack(edges).exchanges.arcs

    def best_within_any(self, edge_sets: Sequence[Ints]) -> Hindsight:
        return pack_within_any(self._packer, edge_sets)

    def best_expected(
        self, p_edge: Floats, p_vertex: Floats, rng: np.random.Generator | None
    ) -> Ints:
        packer = self._packer_with_ties(rng).expecting(p_edge, p_vertex)
        return packer.pack(np.flatnonzero(p_edge)).exchanges.arcs

    def _packer_with_ties(self, rng: np.random.Generator | None) -> Packer:
        """Return the packer, with random tie-breaks if there is a generator."""
        if rng is None:
            return self._packer
        return replace(self._packer, tie_breaks=rng.random(self.graph.m))

    def exchanges_of(self, edges: Ints) -> Ints:
        """Return the table of some arcs, by following them from donor to patient."""
        pool = self.graph
        donors, patients = pool.u[edges], pool.v[edges]
        check_distinct(pool, donors, "gives twice")
        check_distinct(pool, patients, "receives twice")
        arc_from = dict(zip(donors.tolist(), edges.tolist(), strict=True))
        patient_of = dict(zip(donors.tolist(), patients.tolist(), strict=True))

        # Altruists come first, so that each chain is followed from its start.
        rows = []
        for start in sorted(arc_from, key=lambda donor: not pool.altruists[donor]):
            row = []
            vertex = start
            while vertex in arc_from:
                row.append(arc_from.pop(vertex))
                vertex = patient_of[vertex]
            # The row is empty if the start belongs to an exchange that was followed already.
            if row:
                self._check_exchange(start, vertex, len(row))
                rows.append(row)

        width = max(map(len, rows), default=1)
        table = np.full((len(rows), width), END, np.int32)
        for table_row, row in zip(table, rows, strict=True):
            table_row[: len(row)] = row
        return table

    def _check_exchange(self, first: int, last: int, length: int) -> None:
        """Raise `InputError` unless a path from ``first`` to ``last`` is an exchange."""
        pool = self.graph
        is_chain = pool.altruists[first]
        if not is_chain and first != last:
            raise InputError(
                f"vertex {pool.labels[first]!r} gives, "
                "but is in no cycle and in no altruist's chain"
            )

        cap = pool.chains if is_chain else pool.cycles
        if length > cap:
            kind = "chain" if is_chain else "cycle"
            raise InputError(
                f"the {kind} of vertex {pool.labels[first]!r} has {length} arcs, "
                f"over the cap of {cap}"
            )

    def matching_of(self, chosen: Ints) -> Matching:
        arcs = np.sort(chosen[chosen != END]).astype(np.int64)
        rows = tuple(row[row != END] for row in chosen)
        return Matching(arcs, float(self.graph.weight[arcs].sum()), exchanges=rows)

    def survivors(self, chosen: Ints, exists: Bools) -> Ints:
        is_filler = chosen == END
        works = is_filler | np.append(exists, False)[chosen]  # `END` reads the added entry
        works_so_far = np.logical_and.accumulate(works, axis=1)
        works_whole = works_so_far[:, -1:]

        is_chain = self.graph.altruists[self.graph.u[chosen[:, :1]]]
        goes_ahead = np.where(is_chain, works_so_far, works_whole)
        return np.asarray(chosen[goes_ahead & ~is_filler])

    def payoffs(self, chosen: Ints) -> list[Payoff]:
        """Return a payoff for each cycle, and for each arc of a chain with the arcs before it."""
        pool = self.graph
        payoffs = []
        for row in chosen.tolist():
            arcs = tuple(arc for arc in row if arc != END)
            is_chain = pool.altruists[pool.u[arcs[0]]]
            if is_chain:
                for length, arc in enumerate(arcs, 1):
                    payoffs.append(Payoff(arcs[:length], float(pool.weight[arc])))
            else:
                payoffs.append(Payoff(arcs, float(pool.weight[list(arcs)].sum())))
        return payoffs

    def in_some_exchange(self) -> Bools:
        """Return a mask of the arcs in some exchange. If those are very many, all arcs count."""
        pool = self.graph
        all_arcs = np.arange(pool.m)
        listing = listed(self._packer.arcs, all_arcs, pool.cycles, pool.chains, _FEW_EXCHANGES)
        if listing is None:
            return np.ones(pool.m, bool)
        return np.isin(all_arcs, listing.arcs)

    def scorer(self, edges: Ints, truth: FailureModel) -> Scorer:
        ids = np.sort(edges).astype(np.int64)
        values_of_batch = self._packer.valuer(ids)
        realizations = realizations_of(truth, ids)

        def score(stream: int, trials: range) -> Floats:
            values = map(values_of_batch, realizations.batches(stream, trials))
            return np.concatenate([np.empty(0), *values])

        return score

    def subset_values(self, edges: Ints) -> Floats:
        """Return the best weight in each subset, from a table that doubles with each arc.

        A subset with the new arc either leaves it unused, or uses it in an exchange whose other
        arcs were all added before it. The rest is then the best of the arcs that this exchange does
        not touch, which is in the table already.
        """
        pool = self.graph
        arcs_at = incidence(pool, edges)
        bit_of = {int(arc): bit for bit, arc in enumerate(edges)}

        table, _ = exchanges(pool.replace(p_edge=1, p_vertex=1), edges)
        completed_by: list[list[list[int]]] = [[] for _ in edges]  # the exchanges, by highest bit
        for row in table:
            arcs = row[row != END].tolist()
            completed_by[max(bit_of[arc] for arc in arcs)].append(arcs)

        best = np.zeros(1)
        for bit, completed in enumerate(completed_by):
            subsets = np.arange(len(best))  # of the earlier arcs
            with_arc = best.copy()
            for arcs in completed:
                other_arcs = sum(1 << bit_of[arc] for arc in arcs) - (1 << bit)
                members = [*pool.u[arcs], *pool.v[arcs]]
                touched = np.bitwise_or.reduce([arcs_at[member] for member in members])
                if_used = pool.weight[arcs].sum() + best[subsets & ~touched]
                holds_exchange = (subsets & other_arcs) == other_arcs
                with_arc = np.where(holds_exchange, np.maximum(with_arc, if_used), with_arc)
            best = np.concatenate([best, with_arc])
        return best

    def matchable(self, chance: Floats) -> Bools:
        """Return a mask of the vertices that some trial matched, as having an arc is not enough."""
        return chance > 0

    def remainder(self, limits: Limits, rng: np.random.Generator) -> tuple[Graph, Ints]:
        """Return the arcs that the limits allow, and earlier tests, which new cycles may need.

        It leaves out the vertices that the passed arcs already match.
        """
        pool = self.graph
        settled = limits.settled
        fitting = limits.fitting(pool, [])
        ids = np.union1d(fitting[pool.p_realized[fitting] > 0], settled)

        certain = settled[pool.p_realized[settled] == 1]
        is_matched = pool.degrees(self.best(certain).edges) > 0
        ids = ids[~(is_matched[pool.u[ids]] | is_matched[pool.v[ids]])]
        return subgraph(pool, ids), ids


def exchanges(
    pool: Pool, arcs: ArrayLike | None = None, *, most: int = MOST_EXCHANGES
) -> tuple[Ints, Floats]:
    """Return the cycles and chains among some arcs of a pool, and the expected weight of each.

    They keep to the pool's caps on their lengths. The expected weight is what an exchange yields on
    average if it is tried untested: a cycle needs all its arcs and people, and a chain goes ahead
    up to its first failure.

    Args:
        pool: The pool.
        arcs: The ids of the arcs that may be used, or None for all.
        most: The most exchanges to list.

    Returns:
        A table and an array. The table has a row for each exchange, with its arc ids in the order
        of giving, filled up with -1. The array has each row's expected weight.

    Raises:
        InputError: If an id is not in the pool, or if there are more than ``most`` exchanges.

    Example:
        >>> import smbench
        >>> pool = smbench.Pool(3, [0, 1, 1, 2], [1, 0, 2, 0], p_edge=0.5, p_vertex=1)
        >>> table, expected_weights = smbench.exchanges(pool)
        >>> table.tolist(), expected_weights.tolist()
        ([[0, 1, -1], [0, 2, 3]], [0.5, 0.375])
    """
    ids = _distinct_ids(pool, arcs)
    packer = Packer.of(pool).expecting(pool.p_edge, pool.p_vertex)
    listing = listed(packer.arcs, ids, pool.cycles, pool.chains, most)
    if listing is None:
        raise too_many(*walks(pool, ids, 1.0), most=most)
    return listing.arcs, listing.value


def _distinct_ids(pool: Pool, arcs: ArrayLike | None) -> Ints:
    """Return the ids of some arcs, or of all, in rising order and each once."""
    if arcs is None:
        return np.arange(pool.m)
    return distinct(edge_ids(pool, arcs))
