"""`marginal` beside the simple rules on small pools: is it ever behind, in a first round or a
second?

python benchmarks/peers/pool_rivals.py [CASES]
"""

import contextlib
import itertools
import logging
import sys
import tempfile
from pathlib import Path

import numpy as np

import smbench

POOLS = [
    ("kidney:pairs=40:altruists=2:seed=1", 3, 3),
    ("kidney:pairs=30:altruists=2:weights=lognormal:seed=21", 3, 2),
    ("kidney:pairs=56:altruists=3:seed=22", 3, 3),
    ("kidney:pairs=72:altruists=3:weights=integer:seed=23", 3, 3),
    ("kidney:pairs=80:altruists=4:profile=sensitized:seed=24", 3, 4),
    ("kidney:pairs=48:seed=25", 3, 0),
]
CHANCES = list(itertools.product((0.9, 1.0), (0.3, 0.5, 0.7, 0.85, 0.95)))
# The tests of a first round for each vertex, if there was one; and the limit, with queries for each
# vertex.
ROUNDS = [(0, "queries", 0.5), (0, "queries", 1.5), (0, "degree", 1), (0, "degree", 3)]
ROUNDS += [(1.5, "queries", 1), (1.5, "queries", 0.25), (0.7, "queries", 0.6), (1, "degree", 1)]
RIVALS = "frequent", "blum", "iterated"
ALLOWED, BATCHES, TRIALS = 0.003, 20, 150


def lead(pool, chances, round):
    """Over the best rival, in ratio: the mean, its standard error, and the rival."""
    (spec, cycles, chains), (earlier, kind, size) = pool, round
    settings = {"cycles": cycles, "chains": chains, "pv": chances[0], "pe": chances[1]}
    graph, passed = smbench.load_graph(spec, **settings), np.empty(0, int)
    if earlier:
        first = smbench.sparsify(
            spec, "marginal:effort=0.2", queries=int(earlier * graph.n), **settings
        )
        works = np.isin(first.edges, smbench.realize(graph, np.random.default_rng(0)))
        rows = [
            f"{u},{v},{'pass' if ok else 'fail'}\n"
            for (u, v), ok in zip(first.pairs, works, strict=True)
        ]
        Path("first.csv").write_text("".join(["donor,patient,outcome\n", *rows]))
        passed, settings["after"] = first.edges[works], "first.csv"
        graph = smbench.posterior(graph, passed, first.edges[~works])
    settings[kind] = size if kind == "degree" else int(size * graph.n)

    def values(name):
        tests = np.append(passed, smbench.sparsify(spec, name, **settings).edges)
        seeds = map(np.random.default_rng, range(BATCHES))
        return np.array(
            [smbench.expected_value(graph, tests, rng=rng, trials=TRIALS) for rng in seeds]
        )

    rivals = {name: values(name) for name in RIVALS}
    best = max(rivals, key=lambda name: rivals[name].mean())
    leads = (values("marginal") - rivals[best]) / (smbench.expected_value(graph, trials=30) or 1)
    return leads.mean(), leads.std(ddof=1) / np.sqrt(BATCHES), best


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    cases, found = list(itertools.product(POOLS, CHANCES, ROUNDS)), []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for number in np.random.default_rng(0).permutation(len(cases))[
            : int(sys.argv[1]) if sys.argv[1:] else None
        ]:
            mean, error, rival = lead(*cases[number])
            found.append((mean, mean + 2 * error))
            if mean < -ALLOWED / 2:
                print(f"{cases[number]}: {mean:+.4f} ± {2 * error:.4f} against {rival}", flush=True)
    means, highest = np.array(found).T
    print(
        f"{len(found)} cases: the mean lead over the best rival is {means.mean():.4f}, and "
        f"the least {means.min():.4f}"
    )
    print(f"behind by more than {ALLOWED} beyond the noise: {np.count_nonzero(highest < -ALLOWED)}")
