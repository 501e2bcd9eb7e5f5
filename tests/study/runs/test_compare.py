import pytest
from support import FAIR

import smbench

BASE = "run -g kidney-256 -s mine --plugin plugin.py --degree 3"
ALGORITHM1 = "from smbench_plugins.sparsifiers.algorithm1 import algorithm1\nedges = algorithm1(graph, limits, rng)\n"


@pytest.mark.slow
def test_another_seed_passes():
    settings = {"degree": [2, 5], "queries": [30, None], "trials": 200, "debug": True}
    runs = [smbench.run("kidney-64", seed=seed, **settings) for seed in range(40)]
    failures = sum(bool(smbench.compare(old, new).regressions) for old, new in zip(runs[::2], runs[1::2], strict=True))
    assert failures <= 1


def test_two_points_worse_fails_whatever_the_seed(cli, plugin):
    plugin(mine=ALGORITHM1 + "return edges")
    cli(BASE, "-o", "old")
    plugin(mine=ALGORITHM1 + "return rng.permutation(edges)[: int(0.955 * len(edges))]")
    for seed in 0, 1:
        cli(BASE, "-o", "new", "--seed", seed)
        result = cli("compare old new --json")
        (cell,) = result.json["cells"]
        assert (result.status, cell["verdict"]) == (1, "worse")
        assert -0.032 < cell["difference"] < -0.012
    assert "ratio fell" in cli("compare old new").out
    assert cli("compare old new --threshold 0.05").status == 0
    assert cli("compare old old").status == 0


def test_rises_in_queries_and_degree_and_new_failures(cli, plugin):
    for folder, body in {"old": FAIR.replace("limits", "smbench.Limits(2)"), "new": FAIR, "broken": "1 / 0"}.items():
        plugin(mine=body)
        cli(BASE, "-o", folder, "--seed", len(body))
    shown = cli("compare old new")
    assert (shown.status, "queries rose" in shown.out, "degree rose from 2 to 3" in shown.out) == (1, True, True)
    assert cli("compare old new --queries-threshold 1 --degree-threshold 1").status == 0
    assert [cli("compare", *pair).status for pair in [("old", "broken"), ("broken", "old")]] == [1, 0]


def test_it_says_when_runs_are_not_comparable(cli):
    for folder, flags in {"a": "", "other-graph": "--seed 1", "other-pe": "--pe 0.4", "more": "--degree 3"}.items():
        cli("run -g kidney:pairs=30 -s greedy --degree 2 --trials 20", "-o", folder, *flags.split())
    cli("compare a other-graph").refused("not comparable", "differs", "seed=")
    cli("compare a other-pe").refused("not comparable", "probabilities")
    partial = cli("compare more a")
    assert (partial.status, "only in the old run" in partial.out) == (0, True)
