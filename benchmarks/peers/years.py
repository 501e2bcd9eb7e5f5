"""How the time of a study over years grows with its match runs, and how tight its optimum is.

python benchmarks/peers/years.py [--trials 100]

Each history has 25 arrivals in every run, cycles of 3 and 20 tests a run. `offer` and `blum` are
measured on all cores, as `smbench run` would. The second part takes a history that is just small
enough for the best packing of hindsight, and holds the bound of a larger one against that.
"""

import argparse
import time
from unittest import mock

import smbench
from smbench.kernels.packing import hindsight

SETTINGS = {"cycles": 3, "queries": 20}


def study(runs: int, trials: int, **settings: object) -> tuple[float, smbench.Row]:
    history = f"kidney:pairs=0:arrivals=25:runs={runs}"
    started = time.perf_counter()
    results = smbench.run(
        history, ["offer", "blum"], runs=runs, trials=trials, **SETTINGS, **settings
    )
    assert results.ok
    return time.perf_counter() - started, results.rows[0]


def show_growth(trials: int) -> None:
    study(12, 2)  # this loads the kernels
    # The short study comes before and after the long one, as a machine's speed drifts.
    before, _ = study(12, trials)
    long, _ = study(120, trials)
    after, _ = study(12, trials)
    short = (before + after) / 2
    print(f"12 runs {short:.1f} s; 120 runs {long:.1f} s, {long / short:.1f} times as long")


def show_tightness(trials: int) -> None:
    _, exact = study(36, trials, debug=True)
    with mock.patch.object(hindsight, "_MOST_VERTICES_EXACT", 0):
        _, bounded = study(36, trials, debug=True)
    assert not exact.optimum_is_bound
    excess = bounded.optimum / exact.optimum - 1
    print(f"36 runs: hindsight {exact.optimum:.2f}, and its bound is {excess:.3%} higher")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--trials", type=int, default=100)
    trial_count = parser.parse_args().trials
    show_growth(trial_count)
    show_tightness(max(1, trial_count // 5))
