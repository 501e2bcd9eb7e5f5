from pathlib import Path

import pytest
from support import FAIR

import smbench

BASE = "run -g kidney-256 -s mine --plugin plugin.py --degree 3"
ALGORITHM1 = (
    "from smbench_plugins.sparsifiers.algorithm1 import algorithm1\n"
    "edges = algorithm1(graph, limits, rng)\n"
)


@pytest.mark.slow
def test_another_seed_passes():
    settings = {"degree": [2, 5], "queries": [30, None], "trials": 200, "debug": True}
    runs = [smbench.run("kidney-64", seed=seed, **settings) for seed in range(40)]
    failures = sum(
        bool(smbench.compare(old, new).regressions)
        for old, new in zip(runs[::2], runs[1::2], strict=True)
    )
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
    for folder, body in {
        "old": FAIR.replace("limits", "smbench.Limits(2)"),
        "new": FAIR,
        "broken": "1 / 0",
    }.items():
        plugin(mine=body)
        cli(BASE, "-o", folder, "--seed", len(body))
    shown = cli("compare old new")
    assert (shown.status, "queries rose" in shown.out, "degree rose from 2 to 3" in shown.out) == (
        1,
        True,
        True,
    )
    assert cli("compare old new --queries-threshold 1 --degree-threshold 1").status == 0
    assert [cli("compare", *pair).status for pair in [("old", "broken"), ("broken", "old")]] == [
        1,
        0,
    ]


def test_it_says_when_runs_are_not_comparable(cli):
    for folder, flags in {
        "a": "",
        "other-graph": "--seed 1",
        "other-pe": "--pe 0.4",
        "more": "--degree 3",
    }.items():
        cli("run -g kidney:pairs=30 -s greedy --degree 2 --trials 20", "-o", folder, *flags.split())
    cli("compare a other-graph").refused("not comparable", "differs", "seed=")
    cli("compare a other-pe").refused("not comparable", "probabilities")
    partial = cli("compare more a")
    assert (partial.status, "only in the old run" in partial.out) == (0, True)


SMALL = {"degree": 2, "trials": 20, "repeats": 2, "debug": True}


def test_strict_fails_on_a_row_that_is_gone(cli):
    runs = {"both": ["greedy", "random"], "greedy": "greedy", "random": "random"}
    for folder, algorithms in runs.items():
        smbench.run("karate", algorithms, output=folder, **SMALL)
    pairs = ["both both", "greedy both", "both greedy", "random greedy"]
    assert [cli(f"compare {pair}").status for pair in pairs] == [0, 0, 0, 2]
    assert [cli(f"compare {pair} --strict").status for pair in pairs] == [0, 0, 1, 1]
    for flags in "", "--rows":
        assert (
            "random, in 1 row, first on karate: missing"
            in cli(f"compare both greedy --strict {flags}").out
        )
    found = cli("compare both greedy --strict --json").json
    assert (found["regressions"], [cell["verdict"] for cell in found["cells"]]) == (
        1,
        ["no change seen", "missing"],
    )
    (gone,) = smbench.compare("both", "greedy", strict=True).regressions
    assert (gone.old.label, gone.new.status, gone.new.ratio) == ("random", "missing", None)


def test_strict_fails_on_a_changed_graph_and_on_a_run_cut_short(cli):
    for folder, seed in {"old": 0, "other": 1, "cut": 0}.items():
        smbench.run(["kidney:pairs=30", "karate"], "greedy", output=folder, seed=seed, **SMALL)
    next(Path("cut/cells").glob("*.json")).unlink()
    assert [cli("compare old", new).status for new in ("other", "cut")] == [0, 2]
    assert [cli("compare --strict old", new).status for new in ("other", "cut")] == [1, 1]
    cli("compare --strict cut old").refused("old run is unfinished")


def test_a_large_comparison_is_short_and_leads_with_families_and_the_worst_row(cli):
    graphs = [f"erdos-renyi:n={n}:m=40:seed={seed}" for n in (20, 30) for seed in range(6)]

    def run(folder, share):
        def mine(graph, limits, rng):
            plan = limits.take(graph, range(graph.m))
            return plan[: int(len(plan) * (share if graph.n == 30 else 1))]

        return smbench.run(
            graphs, ["greedy", mine], output=folder, **SMALL | {"degree": [1, 2]}
        ).rows

    old, new = run("old", 1), run("new", 0.3)
    shifts = {
        (b.graph, b.label, b.degree_limit): b.ratio - a.ratio for a, b in zip(old, new, strict=True)
    }
    fall = sum(shifts.values()) / 24
    same, fallen = smbench.compare("old", "new").families
    assert (same.difference, same.worse, fallen.rows, fallen.worse) == (0, 0, 24, 12)
    assert fallen.difference == pytest.approx(fall)
    assert fallen.by_algorithm == pytest.approx({"greedy": 0, "mine": 2 * fall})
    lines = cli("compare old new").out.splitlines()
    assert len(lines) < 30
    assert all(
        part in lines[2] for part in ("n=30", f"{fall:.3f}", "12 of 24", f"mine {2 * fall:.3f}")
    )
    assert min(shifts, key=shifts.get)[0] in lines[lines.index("Worst rows") + 1]
    assert cli("compare old new --rows").out.count("no change seen") == 36
