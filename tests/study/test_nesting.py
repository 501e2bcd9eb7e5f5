"""What a plugin asks of smbench is answered on trials that no study uses."""

import numpy as np
import pytest
from support import slow

import smbench

GRAPH, TRIALS = "erdos-renyi:n=40:m=300:seed=1", 6


def ratio(sparsifier, **settings):
    (row,) = smbench.run(GRAPH, sparsifier, degree=1, trials=TRIALS, repeats=1, **settings).rows
    assert row.status == "ok", row.message
    return row.ratio


def most_matched(graph, seed):
    analysis = smbench.analyze(graph, trials=TRIALS, rounds=1, seed=seed)
    return np.argsort(-analysis.classes.q, kind="stable")


@pytest.mark.parametrize("debug", [True, slow(False)])
def test_a_plugin_gains_nothing_from_analyze_with_the_studys_seed(debug):
    def gain(seed):
        """Over learning from another seed: by asking inside the plugin, and beforehand."""
        beforehand = most_matched(
            smbench.load_graph(GRAPH), seed
        )  # outside a plugin, these are the study's trials
        orders = (
            lambda graph: most_matched(graph, seed + 100),
            lambda graph: most_matched(graph, seed),
            lambda _: beforehand,
        )
        honest, inside, fitted = (
            ratio(
                lambda graph, limits, rng, order=order: limits.take(graph, order(graph)),
                seed=seed,
                debug=debug,
            )
            for order in orders
        )
        return inside - honest, fitted - honest

    inside, fitted = np.mean([gain(seed) for seed in range(5)], axis=0)
    assert (abs(inside) < 0.04, fitted > 0.1) == (True, True)


ASKING = """
import threading
import smbench

def optimum():
    settings = dict(trials=50, truth="noisy", seed=0)
    by_run = smbench.run("karate", "greedy", degree=1, repeats=1, **settings).rows[0].optimum
    assert by_run == smbench.evaluate("karate", [0], debug=True, **settings).rows[0].optimum
    return by_run

AT_IMPORT = optimum()

def asking(graph, limits, rng):
    found = []
    thread = threading.Thread(target=lambda: found.append(optimum()))
    thread.start(), thread.join()
    for name, value in ("import", AT_IMPORT), ("call", optimum()), ("thread", found[0]):
        smbench.record(name, value)
    return []

smbench_sparsifiers = smbench.hookimpl(lambda: [smbench.Sparsifier("asking", asking)])
"""


@pytest.mark.slow
def test_run_and_evaluate_in_a_plugin_draw_other_trials_and_the_same_ones_each_time(write):
    settings = {
        "degree": 1,
        "repeats": 1,
        "trials": 50,
        "truth": "noisy",
        "plugins": write("asking.py", ASKING),
    }
    (row,) = smbench.run("karate", "asking", **settings).rows
    (seen,) = set(row.metrics.values())
    assert seen != row.optimum
    assert smbench.run("karate", "greedy", **settings).rows[0].optimum == row.optimum
