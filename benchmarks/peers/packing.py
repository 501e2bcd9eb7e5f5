"""One realization of a pool, solved by smbench and by scipy's milp on all its cycles and chains.

python benchmarks/peers/packing.py [POOL_151.wmd]
"""

import sys
import time

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array

import smbench
from smbench.evaluation.scoring import Rule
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


def compare(title: str, pool: smbench.Pool, arcs: np.ndarray, trials: int, gaps: tuple[float, ...] = (0.0,)) -> None:
    coins = Realizations(pool)
    theirs = np.array([by_milp(pool, arcs[coins.edges(0, trial)[arcs]]) for trial in range(trials)])
    for gap in gaps:
        score = Rule(gap=gap).confirmed(pool, arcs)
        score(1, range(1))
        started = time.perf_counter()
        values = score(0, range(trials))
        ours, other = (time.perf_counter() - started) / trials, theirs[:, 1].mean()
        assert ((values <= theirs[:, 0] + 1e-6) & (values * (1 + gap) >= theirs[:, 0] - 1e-6)).all()
        shown = title + f", gap {gap:g}" * (gap > 0)
        print(f"| {shown} | {1e3 * ours:,.3g} | {1e3 * other:,.1f} | {other / ours:,.1f}× |", flush=True)


if __name__ == "__main__":
    pool = smbench.load_graph(sys.argv[1] if sys.argv[1:] else "preflib:id=151", cycles=3)
    every = np.arange(pool.m)
    print("| pool | smbench, ms | `milp`, ms | ratio |\n| --- | ---: | ---: | ---: |")
    compare("151", pool, every, 12)
    weights = np.random.default_rng(0).integers(1, 100, pool.m)
    compare("151, weights 1 to 99", pool.replace(weight=weights), every, 8, (0.0, 0.005))
    compare("151, `algorithm1`'s plan of degree 5", pool, smbench.sparsify(pool, "algorithm1", degree=5).edges, 200)
    for title, spec, chains, trials in (
        ("128 pairs, 6 altruists, chains of 3", "kidney:pairs=128:altruists=6", 3, 4),
        ("512 pairs", "kidney:pairs=512", 0, 2),
    ):
        other = smbench.load_graph(spec, cycles=3, chains=chains)
        compare(title, other, np.arange(other.m), trials)
