"""The packing as an integer program, on HiGHS."""

from typing import NamedTuple

import numpy as np

from smbench.kernels.packing.binary import BinaryProgram, solve_binary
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
from smbench.model.arrays import Bools, Floats, Ints


class Goal(NamedTuple):
    gap: float
    clock: Clock
    least: float = 0.0
    """A packing that is worth less need not be found."""
    only_search: bool = False
    """Leave out HiGHS's heuristics and most of its strong branching, which do not pay on exchanges chosen by price."""


_ONLY_SEARCH = {
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 1,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
}


def _solve(
    value: Floats, cells: tuple[Ints, Ints, Floats], upper: Floats, goal: Goal
) -> tuple[Bools, float]:
    """The best 0/1 columns, with each row's sum at most ``upper``, and a bound."""
    from scipy.sparse import csc_array

    if not len(value):
        return np.zeros(0, bool), 0.0
    matrix = csc_array((cells[2], cells[:2]), (len(upper), len(value)))
    # HiGHS measures its gap against the value found, as we do. Its tolerances are absolute, hence the scale.
    options = {"mip_rel_gap": goal.gap, "mip_abs_gap": 0.0} | (
        _ONLY_SEARCH if goal.only_search else {}
    )
    scale = 1.0 if 1 <= value.max() <= 1e6 and (value % 1 == 0).all() else 1e4 / (value.max() or 1)
    if goal.least > 0:
        options["objective_bound"] = float(-goal.least * scale * (1 - 1e-9) + 1e-5)
    program = BinaryProgram(
        -value * scale, (matrix.indptr, matrix.indices, matrix.data), upper, options
    )
    attained, taken = solve_binary(program, goal.clock), np.zeros(len(value), bool)
    taken[attained.chosen] = True
    if attained.finished:
        return taken, max(goal.least, float(value[taken].sum()) * (1 + goal.gap))
    bound = -attained.bound / scale
    return taken, max(goal.least, bound) if bound > value[taken].sum() else np.inf


def _cover(arcs: Arcs, table: Ints) -> tuple[Ints, Ints, Floats]:
    members = members_of(arcs, table)
    columns, places = np.nonzero(members != END)
    return members[columns, places], columns, np.ones(len(columns))


def pack_listed(arcs: Arcs, exchanges: Exchanges, goal: Goal) -> tuple[Bools, float]:
    return _solve(exchanges.value, _cover(arcs, exchanges.arcs), np.ones(len(arcs.altruists)), goal)


def links_of(arcs: Arcs, usable: Ints, chains: int) -> list[Ints]:
    """For each position in a chain, the arcs that can be there."""
    links, reached = [], arcs.altruists
    for _ in range(min(chains, len(reached))):
        links.append(usable[reached[arcs.u[usable]]])
        reached = np.bincount(arcs.v[links[-1]], minlength=len(reached)) > 0
    return links


def pack_with_positions(arcs: Arcs, links: list[Ints], cycles: Exchanges, goal: Goal) -> Solution:
    """Chains need no listing: a variable says that an arc is a chain's k-th (Dickerson et al., EC 2016)."""
    n, parts, count = len(arcs.altruists), [_cover(arcs, cycles.arcs)], len(cycles.value)
    for position, own in enumerate(links):
        numbers, ones, count = count + np.arange(len(own)), np.ones(len(own)), count + len(own)
        # Block 0 of the rows has each vertex used once. In block k, it gives only if it received at position k - 1.
        parts += [(arcs.v[own], numbers, ones), (position * n + arcs.u[own], numbers, ones)]
        parts.append(((position + 1) * n + arcs.v[own], numbers, -ones))
    rows, columns, entries = map(np.concatenate, zip(*parts, strict=True))
    value = np.concatenate([cycles.value, *(arcs.weight[own] for own in links)])
    taken, bound = _solve(
        value, (rows, columns, entries), np.append(np.ones(n), np.zeros(len(links) * n)), goal
    )
    packing = [chosen_from(cycles, taken[: len(cycles.value)])]
    onward = {
        arcs.u[arc]: arc
        for arc in np.concatenate([np.empty(0, int), *links])[taken[len(cycles.value) :]]
    }
    for altruist in (giver for giver in onward if arcs.altruists[giver]):
        chain = [onward[altruist]]
        while arcs.v[chain[-1]] in onward:
            chain.append(onward[arcs.v[chain[-1]]])
        packing.append(Exchanges(np.array([chain]), arcs.weight[chain].sum(keepdims=True)))
    return Solution(joined(packing, 2), bound)
