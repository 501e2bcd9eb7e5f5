"""Helpers that several test files share."""

import itertools
import math
import re
import subprocess
import sys
import time
from pathlib import Path

import networkx
import numpy as np
import psutil
import pytest

from smbench import Graph

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared" / "data"
POOL = SHARED / "preflib" / "00036-00000151.wmd"
SMBENCH = [sys.executable, "-m", "smbench"]
FAIR = "return limits.take(graph, rng.permutation(graph.m))"

WEIGHTS = {
    "equal": lambda rng, m: np.ones(m),
    "ties and zeros": lambda rng, m: rng.integers(4, size=m),
    "close": lambda rng, m: rng.integers(20, 24, size=m),
    "uniform": lambda rng, m: rng.random(m),
    "1e-9 to 1e12": lambda rng, m: 10 ** rng.uniform(-9, 12, m),
    "wide whole numbers": lambda rng, m: rng.integers(10**12, 10**12 + 50, size=m),
    "tiny": lambda rng, m: rng.random(m) * 1e-9,
}


def random_graph(rng, largest=16, weights="equal", **fields):
    n = int(rng.integers(0, largest + 1))
    density = rng.choice([rng.random(), 3 / (n + 1)])
    u, v = np.nonzero(np.triu(rng.random((n, n)) < density, 1))
    order = rng.permutation(len(u))
    return Graph(n, u[order], v[order], WEIGHTS[weights](rng, len(u)), **fields)


def networkx_value(graph, edges=None):
    edges = range(graph.m) if edges is None else edges
    other = networkx.Graph()
    other.add_weighted_edges_from(
        (int(graph.u[e]), int(graph.v[e]), float(graph.weight[e])) for e in edges
    )
    return sum(other.edges[pair]["weight"] for pair in networkx.max_weight_matching(other))


def brute_force_expectation(graph):
    """Every state of the vertices and the edges, one at a time."""
    total = 0.0
    for coins in itertools.product([False, True], repeat=graph.n + graph.m):
        present, works = np.array(coins[: graph.n], bool), np.array(coins[graph.n :], bool)
        chance = np.prod(
            np.where(
                coins, [*graph.p_vertex, *graph.p_edge], [*1 - graph.p_vertex, *1 - graph.p_edge]
            )
        )
        total += chance * networkx_value(
            graph, np.flatnonzero(works & present[graph.u] & present[graph.v])
        )
    return total


def described(graph):
    """A graph's content, whatever the order of its vertices and edges."""
    names = [str(label) for label in graph.labels]
    edges = zip(graph.u, graph.v, graph.weight.tolist(), graph.p_edge.tolist(), strict=True)
    vertices = dict(zip(names, graph.p_vertex.tolist(), strict=True))
    return vertices, {frozenset((names[u], names[v])): (w, p) for u, v, w, p in edges}


def numbers(rows):
    """Rows without their timings."""
    return [
        {
            **(row if isinstance(row, dict) else row.to_dict()),
            **dict.fromkeys(("seconds", "setup_seconds", "machine")),
        }
        for row in rows
    ]


def differences(then, now, place=""):
    """Where a record no longer says what it said.

    It may have gained keys, and its numbers may round otherwise.
    """
    if isinstance(then, dict) and isinstance(now, dict):
        return [
            found
            for key in then
            for found in differences(then[key], now.get(key, "missing"), f"{place}/{key}")
        ]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return differences(dict(enumerate(then)), dict(enumerate(now)), place)
    is_close = (
        isinstance(then, float) and isinstance(now, float) and math.isclose(then, now, abs_tol=1e-9)
    )
    return [] if is_close or then == now else [f"{place} was {then!r} and is {now!r}"]


def reworded(rows):
    """A release's verdicts on rows.

    It said that no adaptive row can be verified, which now holds only of its own.
    """
    old = "an adaptive algorithm has no plan, as its tests depend on their outcomes"
    new = "it is adaptive, and from smbench 0.3.0 or before, which saved no batches"
    return [row | {"reason": new} if row.get("reason") == old else row for row in rows]


def blocks(page):
    """The language, title and text of each fenced block."""
    return re.findall(
        r"^```(\w+) ?([^\n]*)\n(.*?)^```",
        page.read_text(encoding="utf-8"),
        re.MULTILINE | re.DOTALL,
    )


def slow(*values):
    """A case of a parametrized test, of which others stay in the quick tests."""
    return pytest.param(*values, marks=pytest.mark.slow)


def run_process(*command, **options):
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, **{"timeout": 280} | options
    )


def git(*arguments, cwd="."):
    done = run_process(
        "git", "-c", "user.name=test", "-c", "user.email=test@example.org", *arguments, cwd=cwd
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
