"""Writing a packing as a 0/1 program, which `binary.py` solves with HiGHS.

There are two forms. `pack_listed` has a column for each exchange, and a row for each vertex that
lets it be used once. `pack_with_positions` lists only the cycles. In place of the chains, which
are far more numerous, it has a column for each arc and each position that the arc can have in a
chain.

`solve.py` and `priced.py` call them for what is too hard for the compiled search, and as a
cross-check. `hindsight.py` takes bounds from two *relaxations*, in which a column may be taken at
any *level* from 0 to 1.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.kernels.packing.binary import BinaryProgram, highs_for, solve_binary
from smbench.kernels.packing.clock import Clock
from smbench.kernels.packing.exchanges import (
    END,
    Arcs,
    Exchanges,
    Solution,
    chosen_from,
    joined,
    members_of,
)
from smbench.kernels.packing.highs import run_highs
from smbench.model.arrays import Bools, Floats, Ints

# HiGHS's tolerances are absolute. So values are scaled to make the highest this much, unless they
# are all whole numbers, and the highest is at most `_HIGHEST_UNSCALED`.
_HIGHEST_SCALED = 1e4
_HIGHEST_UNSCALED = 1e6
# `Goal.least` is lowered by this share and this amount, so that rounding loses no packing.
_CUTOFF_SHARE = 1e-9
_CUTOFF_AMOUNT = 1e-5

_LEVEL_TOLERANCE = 1e-7  # a level that is this close to 0 or 1 counts as whole

# HiGHS's options for `Goal.only_search`.
_ONLY_SEARCH = {
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 1,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class Goal(NamedTuple):
    """How good a packing must be, and how HiGHS is to seek it."""

    gap: float
    """The share by which the bound may stay above the packing."""
    clock: Clock
    least: float = 0.0
    """A packing that is worth less need not be found."""
    only_search: bool = False
    """Whether to leave out HiGHS's heuristics and most of its strong branching.

    They do not pay on the exchanges that `priced.py` has picked out by their vertices' prices.
    """


class _Cells(NamedTuple):
    """Some cells of a sparse matrix."""

    rows: Ints
    columns: Ints
    entries: Floats


def pack_listed(arcs: Arcs, exchanges: Exchanges, goal: Goal) -> tuple[Bools, float]:
    """Return a mask of the exchanges in the best packing found, and a bound on all packings."""
    cells = _vertices_used(arcs, exchanges.arcs)
    return _maximize(exchanges.value, cells, np.ones(len(arcs.altruists)), goal)


def relax_listed(arcs: Arcs, exchanges: Exchanges, clock: Clock) -> tuple[float, Bools | None]:
    """Return a bound on all packings, and a mask of one that reaches it, if one turns up."""
    cells = _vertices_used(arcs, exchanges.arcs)
    levels = _best_levels(exchanges.value, cells, np.ones(len(arcs.altruists)), clock)
    if levels is None:
        return sum_of_heaviest(arcs, exchanges.arcs[exchanges.arcs != END]), None
    is_whole = np.abs(levels - np.rint(levels)).max() < _LEVEL_TOLERANCE
    return float(exchanges.value @ levels), levels > 1 / 2 if is_whole else None


def relax_lengths(arcs: Arcs, usable: Ints, clock: Clock) -> float:
    """Return the weight of the best packing of some arcs in cycles and chains of any length."""
    n = len(arcs.altruists)
    columns = np.arange(len(usable))
    ones = np.ones(len(usable))
    # Row x says that vertex x receives at most once. Row n + x says that it gives no more often
    # than it receives, or if it is an altruist, once.
    parts = [
        _Cells(arcs.v[usable], columns, ones),
        _Cells(n + arcs.u[usable], columns, ones),
        _Cells(n + arcs.v[usable], columns, -ones),
    ]
    cells = _Cells(*map(np.concatenate, zip(*parts, strict=True)))
    levels = _best_levels(arcs.weight[usable], cells, np.append(np.ones(n), arcs.altruists), clock)
    return sum_of_heaviest(arcs, usable) if levels is None else float(arcs.weight[usable] @ levels)


def sum_of_heaviest(arcs: Arcs, usable: Ints) -> float:
    """Return a bound that needs no search: no patient gets more than their heaviest arc."""
    heaviest_received = np.zeros(len(arcs.altruists))
    np.maximum.at(heaviest_received, arcs.v[usable], arcs.weight[usable])
    return float(heaviest_received.sum())


def arcs_by_position(arcs: Arcs, usable: Ints, chains: int) -> list[Ints]:
    """Return, for each of the first ``chains`` positions in a chain, the arcs that can be there."""
    n = len(arcs.altruists)
    by_position = []
    can_give = arcs.altruists
    for _ in range(min(chains, n)):
        possible = usable[can_give[arcs.u[usable]]]
        by_position.append(possible)
        can_give = np.bincount(arcs.v[possible], minlength=n) > 0
    return by_position


def pack_with_positions(
    arcs: Arcs, chain_arcs: list[Ints], cycles: Exchanges, goal: Goal
) -> Solution:
    """Return the best packing of some ``cycles``, and of chains that need no listing.

    ``chain_arcs`` has the arcs that may be at each position of a chain. A column says that an arc
    is at a position (Dickerson et al., EC 2016). So this suits only chains that are worth the sum
    of their arcs' weights.

    The rows come in blocks, each with a row for every vertex. Block 0 lets a vertex be used once.
    Block k lets it give at position k only if it received at position k - 1.
    """
    n = len(arcs.altruists)
    cycle_count = len(cycles.value)
    parts = [_vertices_used(arcs, cycles.arcs)]
    column_count = cycle_count
    for position, ids in enumerate(chain_arcs):
        columns = column_count + np.arange(len(ids))
        column_count += len(ids)
        ones = np.ones(len(ids))
        # The receiving vertex is used, the giving one gives at this position, and the receiving one
        # may give at the next. At position 0, giving is what uses an altruist.
        parts.append(_Cells(arcs.v[ids], columns, ones))
        parts.append(_Cells(position * n + arcs.u[ids], columns, ones))
        parts.append(_Cells((position + 1) * n + arcs.v[ids], columns, -ones))

    cells = _Cells(*map(np.concatenate, zip(*parts, strict=True)))
    value = np.concatenate([cycles.value, *(arcs.weight[ids] for ids in chain_arcs)])
    upper = np.append(np.ones(n), np.zeros(len(chain_arcs) * n))
    taken, bound = _maximize(value, cells, upper, goal)

    arc_of_column = np.concatenate([np.empty(0, int), *chain_arcs])
    chains = _chains_of(arcs, arc_of_column[taken[cycle_count:]])
    return Solution(joined([chosen_from(cycles, taken[:cycle_count]), *chains]), bound)


def _chains_of(arcs: Arcs, ids: Ints) -> list[Exchanges]:
    """Return the chains that some arcs make, if no two of the arcs have the same donor."""
    arc_from = {arcs.u[arc]: arc for arc in ids}
    chains = []
    for donor, first_arc in arc_from.items():
        if not arcs.altruists[donor]:
            continue
        chain = [first_arc]
        while arcs.v[chain[-1]] in arc_from:
            chain.append(arc_from[arcs.v[chain[-1]]])
        chains.append(Exchanges(np.array([chain]), arcs.weight[chain].sum(keepdims=True)))
    return chains


def _vertices_used(arcs: Arcs, table: Ints) -> _Cells:
    """Return a 1 in each exchange's column, in the row of each of its vertices."""
    members = members_of(arcs, table)
    columns, places = np.nonzero(members != END)
    return _Cells(members[columns, places], columns, np.ones(len(columns)))


def _maximize(value: Floats, cells: _Cells, upper: Floats, goal: Goal) -> tuple[Bools, float]:
    """Return a mask of the best columns with each row's sum at most ``upper``, and a bound."""
    if not len(value):
        return np.zeros(0, bool), 0.0
    scale = _scale_for(value)
    program = _program_of(value * scale, cells, upper, _options_for(goal, scale))
    result = solve_binary(program, goal.clock)

    taken = np.zeros(len(value), bool)
    taken[result.chosen] = True
    taken_value = float(value[taken].sum())
    # HiGHS ignores packings below `goal.least`, so no bound can be lower than that.
    if result.finished:
        return taken, max(goal.least, taken_value * (1 + goal.gap))
    bound = -result.bound / scale
    if bound > taken_value:
        return taken, max(goal.least, bound)
    return taken, np.inf  # HiGHS was stopped before it had a bound that can be trusted


def _best_levels(value: Floats, cells: _Cells, upper: Floats, clock: Clock) -> Floats | None:
    """Return the levels that solve the relaxation of `_maximize`, or ``None`` if time runs out."""
    options = {"presolve": "off"}  # presolve would add half to the time
    program = _program_of(value * _scale_for(value), cells, upper, options)
    highs = highs_for(program, relaxed=True)
    if not run_highs(highs, clock):
        return None
    return np.array(highs.getSolution().col_value)


def _program_of(
    value: Floats, cells: _Cells, upper: Floats, options: dict[str, Any]
) -> BinaryProgram:
    from scipy.sparse import csc_array

    matrix = csc_array((cells.entries, (cells.rows, cells.columns)), (len(upper), len(value)))
    cost = -value  # HiGHS minimizes
    return BinaryProgram(cost, (matrix.indptr, matrix.indices, matrix.data), upper, options)


def _scale_for(value: Floats) -> float:
    highest: float = value.max()
    if 1 <= highest <= _HIGHEST_UNSCALED and (value % 1 == 0).all():
        return 1.0
    return _HIGHEST_SCALED / (highest or 1)  # all values may be 0


def _options_for(goal: Goal, scale: float) -> dict[str, Any]:
    # HiGHS measures its gap against the value found, as we do.
    options: dict[str, Any] = {"mip_rel_gap": goal.gap, "mip_abs_gap": 0.0}
    if goal.only_search:
        options |= _ONLY_SEARCH
    if goal.least > 0:
        highest_cost = -goal.least * scale * (1 - _CUTOFF_SHARE) + _CUTOFF_AMOUNT
        options["objective_bound"] = float(highest_cost)
    return options
