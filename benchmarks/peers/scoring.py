"""The workloads of realizations.py and packing.py, and a later round's, beside an earlier commit
from d1e1161 on.

python benchmarks/peers/scoring.py COMMIT [--dimacs FOLDER] [--pool SPEC] [--only WORD]

Each commit has a process of its own, on the same core. They take short turns and must find the same
values. The ratio is the median over the pairs of turns, as a virtual machine's speed drifts within
seconds.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from release import ROOT, environment_of, export

import smbench

ROUNDS, SECONDS = 61, 0.02


def scorer_of(
    arguments: dict[str, Any], edges: np.ndarray, gap: float, failed: tuple[int, ...]
) -> Any:
    graph = (smbench.Pool if "cycles" in arguments else smbench.Graph)(**arguments)
    try:
        from smbench.problem.problem import Problem
    except ImportError:  # the layout of version 0.2.0
        from smbench.evaluation.problem import Problem
        from smbench.failures.evidence import Known

        return Problem.of(graph, Known(failed=failed), gap=gap).scorer(edges)
    problem = Problem(graph, gap=gap)
    outcomes = type(problem.known)(failed=failed)  # the class has another name in earlier commits
    return problem.after(outcomes).scorer(edges)


def serve() -> None:
    """A workload replaces the scorer, and a number times so many trials."""
    scorer = None
    while order := pickle.load(sys.stdin.buffer):
        if isinstance(order, tuple):
            scorer = scorer_of(*order)
            continue
        started = time.perf_counter()
        total = float(scorer(1, range(order)).sum())
        pickle.dump(((time.perf_counter() - started) / order, total), sys.stdout.buffer)
        sys.stdout.flush()


def workloads(
    dimacs: Path | None, pool_spec: str
) -> Iterator[tuple[str, smbench.Graph, np.ndarray, float, tuple]]:
    import packing
    import realizations

    for name, graph in (*realizations.main_workloads(dimacs), *realizations.other_workloads()):
        yield f"{name}, weighted" if graph.weighted else name, graph, np.arange(graph.m), 0.0, ()
    for name, pool, arcs, _, gaps in packing.workloads(pool_spec):
        yield from ((f"pool: {name}, gap {gap:g}", pool, arcs, gap, ()) for gap in gaps)
    graph = smbench.load_graph("kidney-256")
    failed = smbench.sparsify(graph, "iterated", queries=60).edges
    plan = smbench.sparsify(smbench.posterior(graph, failed=failed), "iterated", degree=3).edges
    yield (
        "kidney-256, a plan after 60 failed tests",
        graph,
        np.setdiff1d(plan, failed),
        0.0,
        tuple(failed.tolist()),
    )


def send(process: subprocess.Popen, order: object) -> None:
    pickle.dump(order, process.stdin)
    process.stdin.flush()


def timed(process: subprocess.Popen, trials: int) -> tuple[float, float]:
    send(process, trials)
    return pickle.load(process.stdout)


def race(processes: list[subprocess.Popen], graph: smbench.Graph, *rest: Any) -> np.ndarray:
    """The seconds of a trial, by round and process."""
    keys = ("n", "u", "v", "weight", "p_edge", "p_vertex", "altruists", "cycles", "chains")
    for process in processes:
        send(process, ({key: getattr(graph, key) for key in keys if hasattr(graph, key)}, *rest))
        timed(process, 2)
    trials = max(2, int(SECONDS / timed(processes[0], 8)[0]))
    rounds = np.array([[timed(process, trials) for process in processes] for _ in range(ROUNDS)])
    if not np.allclose(rounds[:, :, 1], rounds[0, 0, 1]):
        raise SystemExit(f"the values differ: {rounds[0, :, 1]}")
    return rounds[:, :, 0]


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("commit")
    parser.add_argument("--dimacs", type=Path)
    parser.add_argument("--pool", default="preflib:id=151")
    parser.add_argument("--only", default="", help="a word in the workloads to be timed")
    options, pipe = parser.parse_args(), subprocess.PIPE
    if sys.platform == "linux":
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as old:
        export(options.commit, old)
        command = [sys.executable, __file__, "serve"]
        processes = [
            subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment_of(Path(t)))
            for t in (old, ROOT)
        ]
        print("| workload | then, µs | now, µs | now over then |\n| --- | ---: | ---: | ---: |")
        for name, *workload in (
            own for own in workloads(options.dimacs, options.pool) if options.only in own[0]
        ):
            seconds = race(processes, *workload)
            (then, now), ratio = (
                np.median(seconds, axis=0),
                np.median(seconds[:, 1] / seconds[:, 0]),
            )
            print(f"| {name} | {1e6 * then:,.1f} | {1e6 * now:,.1f} | {ratio:.3f} |", flush=True)
        for process in processes:
            send(process, None)
            process.wait()


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["serve"] else main()
