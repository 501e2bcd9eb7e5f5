"""One realization of a pool, solved by smbench and by scipy's milp on all its cycles and chains.

python benchmarks/peers/packing.py [POOL_151.wmd]
"""

import sys
import time
from collections.abc import Iterator

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array

import smbench
from smbench.evaluation.problem import Problem
from smbench.matching.trials import Realizations


def by_milp(pool: smbench.Pool, arcs: np.ndarray) -> tuple[float, float]:
    """The value, and the seconds that milp alone took."""
    table, value = smbench.exchanges(pool.replace(p_edge=1, p_vertex=1), arcs)
    columns, places = np.nonzero(table >= 0)
    chains = np.flatnonzero(pool.altruists[pool.u[table[:, 0]]])
    rows = np.append(pool.v[table[columns, places]], pool.u[table[chains, 0]])
    cover = csr_array((np.ones(len(rows)), (rows, np.append(columns, chains))), (pool.n, len(value)))
    started = time.perf_counter()
    found = milp(
        -value, constraints=LinearConstraint(cover, ub=1), integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    )
    return -found.fun, time.perf_counter() - started


def compare(title: str, pool: smbench.Pool, arcs: np.ndarray, trials: int, gaps: tuple[float, ...]) -> None:
    coins = Realizations(pool)
    theirs = np.array([by_milp(pool, arcs[coins.edges(0, trial)[arcs]]) for trial in range(trials)])
    for gap in gaps:
        score = Problem.of(pool, gap=gap).scorer(arcs)
        score(1, range(1))
        started = time.perf_counter()
        values = score(0, range(trials))
        ours, other = (time.perf_counter() - started) / trials, theirs[:, 1].mean()
        assert ((values <= theirs[:, 0] + 1e-6) & (values * (1 + gap) >= theirs[:, 0] - 1e-6)).all()
        shown = f"{title}, gap {gap:g}" if gap else title
        print(f"| {shown} | {1e3 * ours:,.3g} | {1e3 * other:,.1f} | {other / ours:,.1f}× |", flush=True)


def workloads(spec: str) -> Iterator[tuple[str, smbench.Pool, np.ndarray, int, tuple[float, ...]]]:
    """Each with its arcs, its trials and its gaps."""
    pool = smbench.load_graph(spec, cycles=3)
    every, weights = np.arange(pool.m), np.random.default_rng(0).integers(1, 100, pool.m)
    yield "151", pool, every, 12, (0.0,)
    yield "151, weights 1 to 99", pool.replace(weight=weights), every, 8, (0.0, 0.005)
    plan = smbench.sparsify(pool, "algorithm1", degree=5).edges
    yield "151, `algorithm1`'s plan of degree 5", pool, plan, 200, (0.0,)
    for title, other_spec, chains, trials in (
        ("128 pairs, 6 altruists, chains of 3", "kidney:pairs=128:altruists=6", 3, 4),
        ("512 pairs", "kidney:pairs=512", 0, 2),
    ):
        other = smbench.load_graph(other_spec, cycles=3, chains=chains)
        yield title, other, np.arange(other.m), trials, (0.0,)


if __name__ == "__main__":
    print("| pool | smbench, ms | `milp`, ms | ratio |\n| --- | ---: | ---: | ---: |")
    for workload in workloads(sys.argv[1] if sys.argv[1:] else "preflib:id=151"):
        compare(*workload)
