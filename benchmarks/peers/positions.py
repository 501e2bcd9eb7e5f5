"""The rival for pools: listed cycles and chains by position (Dickerson et al., EC 2016), on HiGHS
or CP-SAT.

Each runs in a process of its own, as the two libraries cannot be loaded together.
"""

import pickle
import subprocess
import sys
import time

import numpy as np
from scipy.sparse import csr_array

Model = tuple[np.ndarray, csr_array, np.ndarray]


def model_of(pool, arcs: np.ndarray) -> Model:
    """The values, the matrix and the rows' limits."""
    import smbench

    table, value = smbench.exchanges(
        pool.replace(p_edge=1, p_vertex=1).pool(chains=0), arcs, most=10_000_000
    )
    columns, places = np.nonzero(table >= 0)
    cells, values, reached = (
        [(pool.v[table[columns, places]], columns, np.ones(len(columns)))],
        [value],
        pool.altruists,
    )
    for position in range(pool.chains):
        own = arcs[reached[pool.u[arcs]]]
        numbers, ones = sum(map(len, values)) + np.arange(len(own)), np.ones(len(own))
        cells += [(pool.v[own], numbers, ones), (position * pool.n + pool.u[own], numbers, ones)]
        cells += (
            [((position + 1) * pool.n + pool.v[own], numbers, -ones)]
            if position + 1 < pool.chains
            else []
        )
        values.append(pool.weight[own])
        reached = np.bincount(pool.v[own], minlength=pool.n) > 0
    rows, columns, entries = map(np.concatenate, zip(*cells, strict=True))
    upper, value = (
        np.append(np.ones(pool.n), np.zeros(max(0, pool.chains - 1) * pool.n)),
        np.concatenate(values),
    )
    return value, csr_array((entries, (rows, columns)), (len(upper), len(value))), upper


def by_highs(
    value: np.ndarray, matrix: csr_array, upper: np.ndarray, limit: float
) -> tuple[float | None, float]:
    import highspy

    highs, none = highspy.Highs(), np.zeros(0, np.int32)
    for name, setting in {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 0.0,
        "time_limit": limit,
    }.items():
        highs.setOptionValue(name, setting)
    count = len(value)
    highs.addCols(count, -value, np.zeros(count), np.ones(count), 0, none, none, np.empty(0))
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
    highs.addRows(
        len(upper),
        np.full(len(upper), -np.inf),
        upper,
        matrix.nnz,
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    started = time.perf_counter()
    highs.run()
    is_proved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return -highs.getObjectiveValue() if is_proved else None, time.perf_counter() - started


def by_cp_sat(
    value: np.ndarray, matrix: csr_array, upper: np.ndarray, limit: float
) -> tuple[float | None, float]:
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    taken = np.array([model.new_bool_var("") for _ in value], object)
    for start, stop, most in zip(matrix.indptr, matrix.indptr[1:], upper, strict=False):
        if stop > start:
            own, entries = (
                taken[matrix.indices[start:stop]].tolist(),
                matrix.data[start:stop].astype(int).tolist(),
            )
            model.add(cp_model.LinearExpr.weighted_sum(own, entries) <= int(most))
    model.maximize(
        cp_model.LinearExpr.weighted_sum(taken.tolist(), np.rint(value).astype(int).tolist())
    )
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, limit
    solver.parameters.linearization_level = (
        2  # with one worker, it would else leave these rows out of its relaxation
    )
    started = time.perf_counter()
    is_proved = solver.solve(model) == cp_model.OPTIMAL
    return solver.objective_value if is_proved else None, time.perf_counter() - started


def solved(rival: str, models: list[Model], limit: float) -> list[tuple[float | None, float]]:
    """For each model the optimum, or ``None`` if it was not proved in time, and the seconds of the
    solver alone.
    """
    try:
        order = pickle.dumps((rival, models, limit))
        done = subprocess.run(
            [sys.executable, __file__],
            input=order,
            stdout=subprocess.PIPE,
            check=True,
            timeout=len(models) * limit + 30,
        )
    except subprocess.TimeoutExpired:
        return [(None, limit)] * len(models)
    return pickle.loads(done.stdout)


RIVALS = {"HiGHS": by_highs, "CP-SAT": by_cp_sat}

if __name__ == "__main__":
    name, wanted, seconds = pickle.load(sys.stdin.buffer)
    pickle.dump([RIVALS[name](*model, seconds) for model in wanted], sys.stdout.buffer)
