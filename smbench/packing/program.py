"""The packing as an integer program, on HiGHS."""

from typing import Any

import numpy as np

from smbench.errors import PluginError
from smbench.model.arrays import Bools, Floats, Ints
from smbench.packing.listing import END, Arcs, Exchanges


def _solve(value: Floats, rows: Ints, columns: Ints, entries: Floats, upper: Floats, gap: float) -> Bools:
    """The best 0/1 columns, with each row's sum at most ``upper``."""
    import highspy
    from scipy.sparse import csc_array

    if not len(value):
        return np.zeros(0, bool)
    matrix, highs = csc_array((entries, (rows, columns)), (len(upper), len(value))), highspy.Highs()
    # HiGHS measures its gap against the value found, as we do. Its tolerances are absolute, hence the scale.
    options: dict[str, Any] = {"output_flag": False, "threads": 1, "mip_rel_gap": gap, "mip_abs_gap": 0.0}
    for name, setting in options.items():
        highs.setOptionValue(name, setting)
    model, count = highspy.HighsLp(), len(value)
    model.num_col_, model.num_row_, model.sense_ = count, len(upper), highspy.ObjSense.kMaximize
    model.col_cost_ = value if 1 <= value.max() <= 1e6 and (value % 1 == 0).all() else value * 1e4 / (value.max() or 1)
    model.col_lower_, model.col_upper_ = np.zeros(count), np.ones(count)
    model.row_lower_, model.row_upper_ = np.full(len(upper), -highspy.kHighsInf), upper
    model.integrality_ = [highspy.HighsVarType.kInteger] * count
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    highs.passModel(model)
    if highs.run() == highspy.HighsStatus.kError:  # its threads are global, and another caller may have set them up
        highs.setOptionValue("threads", 0)
        highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise PluginError(f"HiGHS did not finish: {highs.modelStatusToString(highs.getModelStatus())}")
    return np.asarray(highs.getSolution().col_value) > 0.5


def _cover(arcs: Arcs, table: Ints) -> tuple[Ints, Ints]:
    """The vertices and their exchanges: each arc's patient, and each chain's altruist."""
    columns, places = np.nonzero(table != END)
    chains = np.flatnonzero(arcs.altruists[arcs.u[table[:, 0]]])
    return np.concatenate([arcs.v[table[columns, places]], arcs.u[table[chains, 0]]]), np.concatenate([columns, chains])


def pack_listed(arcs: Arcs, exchanges: Exchanges, gap: float) -> Bools:
    rows, columns = _cover(arcs, exchanges.arcs)
    return _solve(exchanges.value, rows, columns, np.ones(len(rows)), np.ones(len(arcs.altruists)), gap)


def pack_with_positions(arcs: Arcs, usable: Ints, cycles: Exchanges, chains: int, gap: float) -> list[Ints]:
    """Chains need no listing: a variable says that an arc is a chain's k-th (Dickerson et al., EC 2016)."""
    n, (rows, columns) = len(arcs.altruists), _cover(arcs, cycles.arcs)
    parts = [(rows, columns, 1.0)]
    links, reached, count = [], arcs.altruists, len(cycles.value)
    for position in range(min(chains, n)):
        own = usable[reached[arcs.u[usable]]]
        numbers, count = count + np.arange(len(own)), count + len(own)
        # Block 0 of the rows has each vertex used once. In block k, it gives only if it received at position k - 1.
        parts += [(arcs.v[own], numbers, 1.0), (position * n + arcs.u[own], numbers, 1.0)]
        parts.append(((position + 1) * n + arcs.v[own], numbers, -1.0))
        links.append(own)
        reached = np.bincount(arcs.v[own], minlength=n) > 0
    taken = _solve(
        np.concatenate([cycles.value, *(arcs.weight[own] for own in links)]),
        np.concatenate([rows for rows, _, _ in parts]),
        np.concatenate([columns for _, columns, _ in parts]),
        np.concatenate([np.full(len(rows), entry) for rows, _, entry in parts]),
        np.concatenate([np.ones(n), np.zeros(len(links) * n)]),
        gap,
    )
    packing = [row[row != END] for row in cycles.arcs[taken[: len(cycles.value)]]]
    onward = {arcs.u[arc]: arc for arc in np.concatenate([usable[:0], *links])[taken[len(cycles.value) :]]}
    for altruist in (giver for giver in onward if arcs.altruists[giver]):
        chain = [onward[altruist]]
        while arcs.v[chain[-1]] in onward:
            chain.append(onward[arcs.v[chain[-1]]])
        packing.append(np.array(chain))
    return packing
