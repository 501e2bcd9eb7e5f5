"""One realization, drawn and solved on one core: smbench beside LEMON, rustworkx and networkx.

python benchmarks/peers/realizations.py [--dimacs FOLDER] [--quick]
"""

import argparse
import itertools
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import networkx
import numpy as np
from lemon import Lemon

import smbench
from smbench.base.compiler import kernel
from smbench.kernels.matching.coins import comes_up, make_coins, trial_of
from smbench.kernels.matching.trials import kernel_scorer
from smbench.study.provenance import machine

ROUNDS = 7  # the rivals take turns, and the best round of each counts
MAIN = {
    "kidney, 256 pairs": "kidney:pairs=256",
    "kidney, 2,048 pairs": "kidney:pairs=2048",
    "random, 2,000 vertices": "erdos-renyi:n=2000:m=20000",
}
Workload = tuple[str, smbench.Graph]


def load(spec: str) -> smbench.Graph:
    return smbench.load_graph(spec, pv=0.9, pe=0.5, seed=1)


def main_workloads(dimacs: Path | None) -> Iterator[Workload]:
    yield from ((name, load(spec)) for name, spec in MAIN.items())
    yield from ((name, load(f"{spec}:weights=uniform")) for name, spec in MAIN.items())
    yield "freelance", load("freelance")
    yield from (
        (file.stem, load(str(file))) for file in sorted(dimacs.glob("*.edge") if dimacs else ())
    )


def other_workloads() -> Iterator[Workload]:
    yield "kidney, 512 pairs", load("kidney:pairs=512")
    yield "kidney, 512 pairs", load("kidney:pairs=512:weights=uniform")
    yield "sparse, 2,000 vertices", load("erdos-renyi:n=2000:m=4000")
    yield "sparse, 2,000 vertices", load("erdos-renyi:n=2000:m=4000:weights=uniform")


def per_trial(work: Callable[[int], object], seconds: float) -> float:
    """Time ``work(trials)`` with enough trials to fill the seconds."""
    for trials in (4**power for power in itertools.count()):
        started = time.perf_counter()
        work(trials)
        if (spent := time.perf_counter() - started) > seconds / 2:
            break
    return spent / trials


@kernel
def _draw(vertices: np.ndarray, edges: np.ndarray, out: np.ndarray, trials: int) -> None:
    for number in range(trials):
        trial = trial_of(np.uint64(1), number)
        for i in range(len(vertices)):
            out[i] = comes_up(trial.vertex_key, vertices[i])
        for i in range(len(edges)):
            out[len(vertices) + i] = comes_up(trial.edge_key, edges[i])


def floor(graph: smbench.Graph) -> Callable[[int], None]:
    """Only toss every coin."""
    coins = (
        make_coins(np.arange(graph.n), graph.p_vertex),
        make_coins(np.arange(graph.m), graph.p_edge),
    )
    return lambda trials: _draw(*coins, np.empty(graph.n + graph.m, bool), trials)


def realized_edges(graph: smbench.Graph, trials: int) -> Iterator[list[tuple[int, int, float]]]:
    rng = np.random.default_rng(0)
    for ids in (smbench.realize(graph, rng) for _ in range(trials)):
        yield list(
            zip(
                graph.u[ids].tolist(),
                graph.v[ids].tolist(),
                graph.weight[ids].tolist(),
                strict=True,
            )
        )


def with_networkx(graph: smbench.Graph, trials: int) -> None:
    for edges in realized_edges(graph, trials):
        other = networkx.Graph()
        other.add_weighted_edges_from(edges)
        networkx.max_weight_matching(other)


def with_rustworkx(graph: smbench.Graph, trials: int) -> None:
    import rustworkx

    scale = 1e9 / graph.weight.max()  # it takes whole numbers only
    for edges in realized_edges(graph, trials):
        other = rustworkx.PyGraph()
        other.extend_from_weighted_edge_list(edges)
        rustworkx.max_weight_matching(
            other, weight_fn=(lambda w: int(w * scale)) if graph.weighted else None
        )


def measure(graph: smbench.Graph, lemon: Lemon, *, quick: bool) -> dict[str, float]:
    scorer, draw, seconds = (
        kernel_scorer(graph, np.arange(graph.m)),
        floor(graph),
        0.05 if quick else 0.2,
    )
    values = scorer(1, range(50))
    draw(1)
    rounds: dict[str, list[float]] = {"smbench": [], "floor": [], "LEMON": []}
    for _ in range(1 if quick else ROUNDS):
        rounds["smbench"].append(per_trial(lambda trials: scorer(1, range(trials)), seconds))
        rounds["floor"].append(per_trial(draw, seconds / 4))
        if lemon.available:
            theirs = lemon.time(graph, seconds)
            rounds["LEMON"].append(theirs.seconds)
            if abs(theirs.mean - values.mean()) > 6 * values.std() * np.sqrt(
                1 / 50 + theirs.seconds / seconds
            ):
                raise SystemExit(f"LEMON finds {theirs.mean}, but smbench {values.mean()}")
    times = {name: min(found) for name, found in rounds.items() if found}
    if not quick:
        times["networkx"] = per_trial(lambda trials: with_networkx(graph, trials), seconds)
        if find_spec("rustworkx"):
            times["rustworkx"] = per_trial(lambda trials: with_rustworkx(graph, trials), seconds)
    return times


def print_table(
    workloads: Iterator[Workload], lemon: Lemon, *, quick: bool
) -> dict[bool, list[float]]:
    peers, speedups = (
        ("LEMON", "rustworkx", "networkx"),
        {False: list[float](), True: list[float]()},
    )
    print("| workload | weighted | edges | floor, µs | smbench, µs | " + " | ".join(peers) + " |")
    print("| --- | --- |" + " ---: |" * 6)
    for name, graph in workloads:
        times = measure(graph, lemon, quick=quick)
        factors = [times[peer] / times["smbench"] if peer in times else None for peer in peers]
        cells = [name, "yes" if graph.weighted else "no", f"{graph.m:,}"]
        cells += [f"{times[key] * 1e6:,.1f}" for key in ("floor", "smbench")]
        cells += [
            "-" if factor is None else f"{factor:,.{0 if factor > 50 else 1}f}×"
            for factor in factors
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
        speedups[graph.weighted] += filter(None, factors[:1])
    return speedups


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--dimacs", type=Path, help="a folder of .edge files to add to the workloads"
    )
    parser.add_argument(
        "--quick", action="store_true", help="one short round, and no Python libraries"
    )
    options = parser.parse_args()
    print(f"{machine()}\nA peer's column is its time over smbench's.\n")
    with tempfile.TemporaryDirectory() as folder:
        lemon = Lemon(Path(folder))
        for weighted, found in print_table(
            main_workloads(options.dimacs), lemon, quick=options.quick
        ).items():
            if found:
                mean, kind = (
                    statistics.geometric_mean(found),
                    "weighted" if weighted else "unweighted",
                )
                print(
                    f"\nAgainst LEMON, {kind}: geometric mean {mean:.1f}×, least {min(found):.1f}×"
                )
        print()
        print_table(other_workloads(), lemon, quick=options.quick)


if __name__ == "__main__":
    main()
