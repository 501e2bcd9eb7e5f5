"""`marginal` on small pools, beside that of an earlier commit: its speed and its plans' value.

python benchmarks/peers/small_pools.py COMMIT [--cases 36] [--seed 0] [--kind KIND]

Each commit plans in a process of its own, by turns, on one core. Only the call of `marginal` is
timed, in CPU time, after its kernels are loaded. The present code then scores both plans on the
same trials, which neither search has seen. There are three kinds of case:

- `first`: a first round on a pool of 40 to 100 pairs, drawn from a grid of pools and limits;
- `later`: a pool of 10 to 120 pairs in which some arcs have passed or failed already;
- `budget`: two-way graphs of growing size under a budget.
"""

import argparse
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from release import ROOT, environment_of, export

import smbench
from smbench_plugins.sparsifiers.marginal import marginal

PROFILES = "", "", ":profile=sensitized", ":failures=bimodal", ":individual=true"
WEIGHTS = "", "", ":weights=uniform", ":weights=lognormal", ":weights=integer"
POOL_LIMITS: list[dict[str, Any]] = [
    *({"degree": degree} for degree in (1, 2, 3, 5)),
    *({"queries": queries} for queries in (10, 20, 40, 100, 200)),
    {"degree": 2, "queries": 60},
    {"budget": 150, "vertex_cost": 3},
    {"budget": 25, "vertex_cost": 1, "edge_cost": 0},
]
BUDGET_SIZES = 1_000, 3_000, 10_000, 30_000

SEARCH_SECONDS = 0.01  # a quicker call has found that all useful arcs fit, and made no search

TRIALS_PER_BATCH = 500
FEWEST_BATCHES, MOST_BATCHES = 4, 200
WANTED_ERROR = 0.001  # the standard error of a ratio of values at which scoring stops


class Case(NamedTuple):
    """One call of `marginal`. It is sent to both commits as JSON."""

    spec: str
    settings: dict[str, Any]
    """The keywords of `smbench.load_graph`."""
    limits: dict[str, Any]
    """The keywords of `smbench.Limits`."""
    seed: int
    earlier_tests: int = 0
    """About how many arcs have passed or failed already."""

    def __str__(self) -> str:
        words = [f"{name} {value}" for name, value in (self.settings | self.limits).items()]
        if self.earlier_tests:
            words.append(f"after {self.earlier_tests}")
        return f"{self.spec} | {', '.join(words)}"


def pick(rng: np.random.Generator, choices: Any) -> Any:
    return choices[rng.integers(len(choices))]


def kidney_spec(rng: np.random.Generator, pairs: int, chains: int) -> str:
    altruists = int(rng.integers(1, 2 + pairs // 15)) if chains else 0
    options = pick(rng, PROFILES) + pick(rng, WEIGHTS)
    return f"kidney:pairs={pairs}:altruists={altruists}{options}:seed={rng.integers(10**6)}"


def first_rounds(rng: np.random.Generator, count: int) -> list[Case]:
    cases = []
    for number in range(count):
        settings = {
            "cycles": pick(rng, (2, 3, 3)),
            "chains": pick(rng, (0, 1, 2, 3, 3)),
            "pv": pick(rng, (1, 0.9, 0.7)),
            "pe": pick(rng, (0.3, 0.5, 0.7, 0.9)),
        }
        spec = kidney_spec(rng, int(rng.integers(40, 101)), settings["chains"])
        limits = POOL_LIMITS[number % len(POOL_LIMITS)]
        cases.append(Case(spec, settings, limits, int(rng.integers(10**6))))
    return cases


def later_rounds(rng: np.random.Generator, count: int) -> list[Case]:
    cases = []
    for _ in range(count):
        settings = {"cycles": 3, "chains": 2, "pv": pick(rng, (1, 0.9)), "pe": 0.5}
        pairs = int(rng.integers(10, 121))
        spec = kidney_spec(rng, pairs, settings["chains"])
        limits = {"queries": pick(rng, (10, 20, 40, 80))}
        earlier_tests = int(rng.integers(1, pairs))
        cases.append(Case(spec, settings, limits, int(rng.integers(10**6)), earlier_tests))
    return cases


def budgets(seed: int) -> list[Case]:
    cases = []
    for n in BUDGET_SIZES:
        for_people = {"budget": 2 * n, "vertex_cost": 3}
        by_column = {"budget": n, "edge_cost": "cost"}
        cases.append(Case(f"erdos-renyi:n={n}:seed={seed}", {}, for_people, seed))
        cases.append(Case(f"dating:people={n}:seed={seed}", {}, by_column, seed))
    return cases


def problem_of(case: Case) -> tuple[smbench.Graph, smbench.Limits]:
    """Return the graph and the limits of a case. They are the same in every commit."""
    graph = smbench.load_graph(case.spec, **case.settings)
    rng = np.random.default_rng(case.seed)
    if "cost" in case.limits.values():
        arrays = graph.u, graph.v, graph.weight, graph.p_edge, graph.p_vertex
        graph = smbench.Graph(graph.n, *arrays, edge_data={"cost": rng.uniform(0.5, 2, graph.m)})
    if not case.earlier_tests:
        return graph, smbench.Limits(**case.limits)

    # Earlier rounds have tested whole exchanges, of which those that failed in part remain.
    table, _ = smbench.exchanges(graph)
    arcs = rng.permutation(table).ravel()
    tested = np.unique(arcs[arcs >= 0][: case.earlier_tests])
    has_passed = rng.random(len(tested)) < graph.p_edge[tested]
    p_edge = graph.p_edge.copy()
    p_edge[tested] = has_passed
    given = tuple(tested[has_passed].tolist())
    return graph.replace(p_edge=p_edge), smbench.Limits(**case.limits, given=given)


def serve() -> None:
    """Answer each case on the standard input with the seconds and the plan of `marginal`."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for line in sys.stdin:
        case = Case(*json.loads(line))
        graph, limits = problem_of(case)
        started = time.process_time()
        plan = marginal(graph, limits, np.random.default_rng(case.seed + 1))
        seconds = time.process_time() - started
        print(json.dumps([seconds, plan.tolist()]), flush=True)


class Planner:
    """A process that plans with the `marginal` of one tree."""

    def __init__(self, tree: Path) -> None:
        self.process = subprocess.Popen(
            [sys.executable, __file__, "--serve"],
            env=environment_of(tree),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def plan(self, case: Case) -> tuple[float, list[int]]:
        assert self.process.stdin
        assert self.process.stdout
        print(json.dumps(case), file=self.process.stdin, flush=True)
        seconds, plan = json.loads(self.process.stdout.readline())
        return seconds, plan


def value_ratio(case: Case, then: list[int], now: list[int]) -> float:
    """Return the value of the plan ``now`` divided by that of the plan ``then``."""
    if sorted(then) == sorted(now):
        return 1.0
    graph, limits = problem_of(case)
    assert len(limits.take(graph, now)) == len(now), "the plan breaks a limit"

    def value(plan: list[int], batch: int) -> float:
        tests = [*plan, *limits.given]
        rng = np.random.default_rng(batch)
        return smbench.expected_value(graph, tests, rng=rng, trials=TRIALS_PER_BATCH)

    old_values, changes = [], []
    for batch in range(MOST_BATCHES):
        old_values.append(value(then, batch))
        changes.append(value(now, batch) - old_values[-1])
        error = np.std(changes) / np.sqrt(len(changes))
        if len(changes) >= FEWEST_BATCHES and error <= WANTED_ERROR * np.mean(old_values):
            break
    return 1 + float(np.mean(changes) / (np.mean(old_values) or 1))


def print_heading() -> None:
    print("\n| graph | case | then, ms | now, ms | faster | value |")
    print("| --- | --- | ---: | ---: | ---: | ---: |")


def race(old: Planner, new: Planner, case: Case) -> tuple[float, float, float]:
    """Print a case's line, and return the seconds then and now, and the ratio of the values."""
    then, old_plan = old.plan(case)
    now, new_plan = new.plan(case)
    value = value_ratio(case, old_plan, new_plan)
    times = f"{then * 1000:,.1f} | {now * 1000:,.1f} | {then / now:.1f}×"
    print(f"| {case} | {times} | {value:.4f} |", flush=True)
    return then, now, value


def race_on_pools(old: Planner, new: Planner, cases: list[Case]) -> None:
    print_heading()
    then, now, values = np.array([race(old, new, case) for case in cases]).T
    print(f"\nMean time: {then.mean() * 1000:,.0f} ms then, {now.mean() * 1000:,.1f} ms now.")
    print(f"Faster: {then.sum() / now.sum():.1f}× in all.")
    needs_search = then > SEARCH_SECONDS
    if needs_search.any():
        speedups = (then / now)[needs_search]
        print(
            f"In the {len(speedups)} cases whose limits leave a choice: "
            f"{np.median(speedups):.1f}× in the median, and at least {speedups.min():.1f}×."
        )
    print(f"Value: {values.mean():.4f} in the mean, from {values.min():.4f} to {values.max():.4f}.")


def load_kernels(planner: Planner) -> None:
    """Plan once in each way that a case may, so that no case is charged for loading."""
    caps = {"cycles": 3, "chains": 3}
    for weights in "", ":weights=uniform":
        for limits in {"degree": 2}, {"queries": 30}, {"budget": 30, "vertex_cost": 1}:
            planner.plan(Case(f"kidney:pairs=30:altruists=2{weights}", caps, limits, 0))
        planner.plan(Case(f"erdos-renyi:n=30{weights}", {}, {"budget": 30, "vertex_cost": 1}, 0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--cases", type=int, default=36, help="of each kind of pool")
    parser.add_argument("--seed", type=int, default=0, help="draws other pools")
    parser.add_argument("--kind", choices=["first", "later", "budget"], help="only this kind")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as earlier:
        export(options.commit, earlier)
        old, new = Planner(Path(earlier)), Planner(ROOT)
        for planner in old, new:
            load_kernels(planner)
        for kind, draw_cases in ("first", first_rounds), ("later", later_rounds):
            if options.kind in (None, kind):
                rng = np.random.default_rng(options.seed)
                race_on_pools(old, new, draw_cases(rng, options.cases))
        if options.kind in (None, "budget"):
            print_heading()
            for case in budgets(options.seed):
                race(old, new, case)
        for planner in old, new:
            planner.process.communicate()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        main()
