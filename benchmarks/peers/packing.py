"""Pools solved by smbench, and by the faster of HiGHS and CP-SAT on listed cycles and chains by
position.

python benchmarks/peers/packing.py [--pool POOL_151.wmd] [--uk FILE ...] [--limit SECONDS] [--only
TABLE]
"""

import argparse
import importlib.util
import resource
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from positions import RIVALS, model_of, solved

import smbench
from smbench.kernels.matching.trials import Realizations
from smbench.problem.problem import Problem

HEADER = "| pool | smbench, ms | rival, ms | which | ratio |\n| --- | ---: | ---: | --- | ---: |"


def fastest_rival(
    pool: smbench.Pool, arcs: list[np.ndarray], limit: float
) -> tuple[str | None, np.ndarray, float]:
    """Its name, its optima and its mean seconds.

    The name is ``None`` if neither proved them within the limit.
    """
    models, best = [model_of(pool, own) for own in arcs], (None, np.empty(0), limit)
    for name in RIVALS if importlib.util.find_spec("ortools") else ["HiGHS"]:
        values, seconds = zip(*solved(name, models, min(limit, 3 * best[2])), strict=True)
        if None not in values and np.mean(seconds) < best[2]:
            best = name, np.array(values), float(np.mean(seconds))
    return best


def compare(
    title: str,
    pool: smbench.Pool,
    arcs: np.ndarray,
    trials: int,
    gaps: tuple[float, ...],
    limit: float,
) -> None:
    coins = Realizations(pool)
    rival, optima, theirs = fastest_rival(
        pool, [arcs[coins.edges(0, trial)[arcs]] for trial in range(trials)], limit
    )
    for gap in gaps:
        score = Problem(pool, gap=gap).scorer(arcs)
        score(0, range(trials))  # so that kernels and libraries are loaded
        started = time.perf_counter()
        values = score(0, range(trials))
        ours, over = (time.perf_counter() - started) / trials, "" if rival else "over "
        assert (
            not rival or ((values <= optima + 1e-6) & (values * (1 + gap) >= optima - 1e-6)).all()
        )
        cells = (
            f"{1e3 * ours:,.{3 if ours < 1e-3 else 0}f} | "
            f"{over}{1e3 * theirs:,.{1 if theirs < 0.1 else 0}f}"
        )
        shown = f"{title}, gap {gap:g}" if gap else title
        print(
            f"| {shown} | {cells} | {rival or 'neither'} | {over}{theirs / ours:,.0f}× |",
            flush=True,
        )


def kidney(pairs: int, cycles: int = 3, chains: int = 3) -> smbench.Pool:
    spec = f"kidney:pairs={pairs}:altruists={pairs // 20}:seed=1"
    return smbench.load_graph(spec, cycles=cycles, chains=chains, pv=1, pe=1)


def whole_pools(files: list[Path]) -> Iterator[tuple[str, smbench.Pool]]:
    """With nothing failing, and cycles and chains of 3."""
    yield from ((f"{pairs:,} pairs", kidney(pairs)) for pairs in (256, 512, 1000))
    pool = kidney(256)
    yield (
        "256 pairs, weights 1 to 99",
        pool.replace(weight=np.random.default_rng(0).integers(1, 100, pool.m)),
    )
    yield from (
        (file.stem, smbench.load_graph(file, cycles=3, chains=3, pv=1, pe=1)) for file in files
    )


def growth() -> None:
    caps = (3, 3), (4, 6), (3, 12)
    print("| pairs | arcs |" + "".join(f" cycles of {c}, chains of {k}: s |" for c, k in caps))
    print("| ---: | ---: |" + " ---: |" * len(caps))
    smbench.maximum_matching(kidney(256))
    for pairs in 256, 512, 1024, 2048:
        cells = []
        for pool in (kidney(pairs, *own) for own in caps):
            started = time.perf_counter()
            assert smbench.maximum_matching(pool).proved
            cells.append(f"{time.perf_counter() - started:.2f}")
        print(f"| {pairs:,} | {pool.m:,} | {' | '.join(cells)} |", flush=True)
    print(
        f"\nThe peak of memory was "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB.\n"
    )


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pool", default="preflib:id=151")
    parser.add_argument(
        "--uk", type=Path, nargs="+", default=[], help="further pools, with whole weights"
    )
    parser.add_argument("--limit", type=float, default=60, help="seconds for a rival")
    parser.add_argument("--only", choices=["growth", "whole", "realizations"])
    options = parser.parse_args()
    if options.only in (None, "growth"):
        growth()
    if options.only in (None, "whole"):
        print(HEADER)
        for title, pool in whole_pools(options.uk):
            compare(title, pool, np.arange(pool.m), 1, (0.0,), options.limit)
    if options.only in (None, "realizations"):
        print(f"\n{HEADER}")
        for workload in workloads(options.pool):
            compare(*workload, options.limit)


if __name__ == "__main__":
    main()
