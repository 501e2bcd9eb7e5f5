"""Means over families, their verdicts, and the ranking."""

import shutil
from pathlib import Path

import networkx
import numpy as np
import pandas
import pytest
from support import DATA, FAIR, numbers, slow

import smbench
from smbench.problem.statistics.intervals import ALPHA, difference_interval
from smbench.problem.statistics.means import Estimate, blend, difference, interval_of, spreads_of
from smbench.problem.statistics.sample import Sample

QUICK = {"trials": 40, "repeats": 2, "debug": True}


def simulated(rng, instances, coins, generators):
    """Instances of true mean 0.7, whose trials and repeats move together as much as asked."""
    by_trial = rng.normal(size=100)
    by_repeat = rng.normal(size=3)
    samples = []
    for _ in range(instances):
        table = rng.normal(0.3, 0.01) + rng.normal(0, 0.05, (3, 100)) + coins * by_trial
        table += generators * by_repeat[:, None] + rng.normal(0, 0.005, (3, 1))
        samples.append(Sample(np.ones(100), table.mean(0), table.mean(1), 0.05**2))
    return samples


@pytest.mark.parametrize("instances", [5, slow(30)])
@pytest.mark.parametrize(("coins", "generators"), [(0, 0), slow(0.1, 0), (0, 0.05)])
def test_intervals_hold_though_instances_share_coins_and_generators(instances, coins, generators):
    rng = np.random.default_rng(instances)
    covered = []
    verdicts = []
    for _ in range(400):
        first, second = (
            [(Estimate.of(s), s) for s in simulated(rng, instances, coins, generators)]
            for _ in range(2)
        )
        for units, truth, hits in (
            ([u for u, _ in first], 0.7, covered),
            (list(map(difference, first, second)), 0, verdicts),
        ):
            _, low, high = interval_of(
                np.mean([unit.value for unit in units]), spreads_of([units], [1]), ALPHA, -1
            )
            hits.append(low <= truth <= high)
    assert 0.91 <= np.mean(covered) <= 0.985
    assert np.mean(verdicts) >= 0.91


@pytest.mark.slow
def test_a_heavy_rare_edge_is_allowed_for():
    graph = smbench.Graph(4, [0, 2], [1, 3], [1, 100], [0.5, 0.003], 1)
    rows = [
        smbench.evaluate(graph, [0], trials=300, seed=seed, debug=True).rows[0]
        for seed in range(100)
    ]
    assert np.mean([row.ratio_low <= 0.625 <= row.ratio_high for row in rows]) >= 0.92
    settled = smbench.evaluate(graph, [0], trials=200_000, debug=True).rows[0]
    assert settled.ratio_high - settled.ratio_low < 0.05


def test_the_summary_is_the_mean_of_the_rows(cli):
    command = (
        "run -g kidney:pairs=60:seed=1..8 -g karate -s iterated -s algorithm1 --degree 2,3 "
        "--repeats 3 --trials 99"
    )
    found = cli(command, "--json").json
    rows = pandas.DataFrame(found["rows"]).assign(
        family=lambda rows: rows.graph.str.replace(r":seed=\d", "", regex=True)
    )
    means = rows.groupby(["family", "sparsifier", "degree_limit"]).ratio.agg(["mean", "size"])
    assert len(found["summary"]) == len(means) == 8
    for line in found["summary"]:
        mean, size = means.loc[line["family"], line["sparsifier"], line["degree_limit"]]
        assert (line["ratio"], line["instances"]) == (pytest.approx(mean), size)
    first, second = found["ranking"]
    assert (first["sparsifier"], first["losses"], second["losses"]) == (
        "iterated",
        0,
        first["wins"],
    )
    assert first["wins"] >= 2
    assert first["ratio"] == pytest.approx(means.xs("iterated", level=1)["mean"].mean())
    assert "seed=3" not in cli(command).out
    assert "seed=3" in cli(command, "--rows").out


def test_patterns_folders_frames_and_dictionaries(write):
    for number in 1, 2, 10:
        write(f"pools/p{number}.csv", "".join(f"{i},{i + 1}\n" for i in range(number + 2)))
    write("pools/README.md", "Three pools")
    for spec in "pools/*.csv", "pools":
        results = smbench.run(spec, "greedy", degree=1, **QUICK)
        assert [row.graph for row in results.rows] == ["p1.csv", "p2.csv", "p10.csv"]
        assert [(line.graph, line.instances) for line in results.summary] == [(spec, 3)]
    with pytest.raises(smbench.InputError, match="no file matches"):
        smbench.run("pools/*.wmd")
    frame = pandas.DataFrame({"source": [1, 2], "target": [2, 3], "weight": [2, 5]})
    named = {
        "mine": frame,
        "rings": [networkx.cycle_graph(n) for n in (5, 6)],
        "made": "kidney:pairs=30:seed=4",
    }
    table = smbench.run(named, "greedy", degree=1, **QUICK).to_frame()
    assert table.family.tolist() == ["mine", "rings", "rings", "made"]
    assert (table.vertices.tolist(), table.pairs.tolist()[-1]) == ([3, 5, 6, 30], 30)
    assert smbench.inspect(frame).max_matching == 5


@pytest.mark.slow
def test_the_ranking_leaves_out_what_not_all_finished():
    def fussy(graph, limits, rng):
        assert graph.n > 20
        return []

    def broken(graph, limits, rng):
        raise ValueError

    settings = QUICK | {"debug": False, "degree": [1, 2]}
    results = smbench.run(
        ["karate", "florentine"], ["greedy", fussy, broken, "adaptive"], **settings
    )
    ranking = [
        (entry.label, entry.rank, entry.contests, entry.left_out) for entry in results.ranking
    ]
    assert ranking == [("greedy", 1, 2, 2), ("fussy", 2, 2, 2), ("adaptive", 1, 4, 0)]
    text = " ".join(repr(results).split())
    assert "left out 2 contests on florentine" in text
    assert "left out broken" in text


def test_undecided_verdicts_say_what_would_decide_them():
    results = smbench.run("kidney:pairs=40:seed=1..2", ["iterated", "greedy"], degree=2, **QUICK)
    assert "instances would decide" in " ".join(repr(results).split())


def test_metrics_reach_rows_summaries_and_tables(cli, write):
    source = """
        import smbench
        def first(graph, limits, rng):
            smbench.record("seen", graph.m)
            return range(3)
        @smbench.hookimpl
        def smbench_sparsifiers():
            return [smbench.Sparsifier("first", first)]
        @smbench.hookimpl
        def smbench_metrics():
            return [smbench.Metric("size", lambda graph, edges: len(edges))]
    """
    command = (
        "run -g erdos-renyi:n=9:m=20:seed=1..2 -s first -s adaptive --queries 3 --trials 9 "
        "--metric coverage -o out"
    )
    found = cli(command, "--json", "--plugin", write("mine.py", source)).json
    assert found["summary"][0]["metrics"] == {
        "seen": 20,
        "size": 3,
        "coverage": pytest.approx(0.5, abs=0.2),
    }
    assert found["rows"][1]["metrics"]["size"] == 3
    assert "seen" in cli("report out").out
    assert all(
        "seen" in Path("out/report", name).read_text()
        for name in ("summary.csv", "results.tex", "report.html")
    )
    assert Path("out/report/seen-queries.pdf").is_file()
    assert cli("plugins check size --plugin mine.py").status == 0
    row = smbench.run(
        "karate", "greedy", degree=1, metrics=lambda graph, edges: np.nan, trials=2
    ).rows[0]
    assert (row.status, "finite" in row.message) == ("error", True)


def test_a_saved_run_is_repeated_and_says_what_changed(cli, write, plugin, monkeypatch):
    write("pool.csv", "a,b\nb,c\n")
    first = cli(
        "run -g pool.csv -s fair --degree 1 --trials 9 --json -o out --plugin", plugin(fair=FAIR)
    ).json
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    again = cli("run ../out -o copy --json").json
    assert (again["rows"][0]["ratio"], again["reused"]) == (first["rows"][0]["ratio"], 0)
    assert "those of the saved run" in again["notes"][0]
    write("pool.csv", "a,b\nb,c\nc,d\n")
    plugin(fair="return []")
    notes = " ".join(cli("run ../out --json").json["notes"])
    assert "graphs changed: pool.csv" in notes
    assert "plugins changed: fair" in notes
    assert smbench.load_run("../out", study=1).rows[0].ratio == first["rows"][0]["ratio"]
    assert cli("run ../out/studies/1.json").status == 0
    smbench.run(networkx.path_graph(3), "greedy", degree=1, output="objects", **QUICK)
    cli("run objects").refused("object in Python")


def test_a_folder_of_format_1_gets_a_summary_and_runs_again(cli):
    shutil.copytree(DATA / "frozen" / "1", "old")
    (folder,) = (file.parent for file in Path("old").rglob("run.json"))
    saved = smbench.load_run(folder)
    assert sum(line.instances for line in saved.summary) == sum(
        row.ratio is not None for row in saved.rows
    )
    again = cli("run --json", folder).json
    assert [row["sparsifier"] for row in again["rows"]] == [row.sparsifier for row in saved.rows]
    assert smbench.load_run(folder, study=1).rows == saved.rows


@pytest.mark.slow
def test_a_new_plugin_joins_the_standard_suite_at_the_cost_of_its_own_cells(cli, plugin):
    command = "run standard -s random --degree 2 --queries 60 --pv 1 --trials 5 -o out --json"
    assert len({line["family"] for line in cli(command).json["summary"]}) == 7
    found = cli(command, "--also", "fair", "--plugin", plugin(fair=FAIR)).json
    assert (found["reused"], len(found["rows"]), len(found["ranking"])) == (140, 280, 2)


def test_a_target_reached_without_its_interval_is_flagged():
    results = smbench.run("kidney-64", "iterated", target=0.9, **QUICK)
    row = smbench.Row.from_dict(results.rows[0].to_dict() | {"ratio": 0.901, "ratio_low": 0.897})
    results.rows[0] = row
    assert "interval starts below" in " ".join(repr(results).split())


def some_edges(graph, limits, rng):
    return rng.permutation(graph.m)[: rng.integers(10, 30)]


def null_run(graphs, seed, repeats=1):
    """Two algorithms of one law."""
    twins = [smbench.Sparsifier(name, some_edges) for name in ("first", "second")]
    return smbench.run(graphs, twins, queries=30, trials=50, repeats=repeats, seed=seed, debug=True)


def test_each_graph_of_a_family_has_generators_of_its_own():
    rows = null_run("kidney:pairs=32:seed=1..3", 0).rows
    assert len({row.generators for row in rows}) == 6
    assert numbers(null_run("kidney:pairs=32:seed=2..4", 0).rows[:4]) == numbers(rows[2:])


def test_one_repeat_on_single_graphs_puts_nobody_behind():
    assert not any(
        entry.behind
        for seed in range(5)
        for entry in null_run(["kidney-64", "karate"], seed).ranking
    )


@pytest.mark.slow
@pytest.mark.parametrize("repeats", [1, 2])
def test_algorithms_of_one_law_seldom_get_a_verdict_on_a_family(repeats):
    family = {"pools": [smbench.load_graph(f"kidney:pairs=32:seed={seed}") for seed in range(1, 9)]}
    verdicts = [null_run(family, seed, repeats).verdicts()[0].verdict for seed in range(200)]
    print(wrong := sum(verdict != "cannot tell" for verdict in verdicts))
    assert wrong <= 18  # 5% would be 10, give or take 3


@pytest.mark.parametrize("instances", [1, 4])
@pytest.mark.parametrize("chance", [0.5, 0.02])
def test_one_plan_scored_on_more_trials_is_seldom_told_from_itself(instances, chance):
    """Losses are of one size, and come with this chance. Both samples share their first trials."""
    rng = np.random.default_rng(0)
    of_means = []
    of_rows = []
    for _ in range(150):
        losses = 0.1 * (rng.random(400) < chance)
        short, long = (
            Sample(np.ones(n), losses[:n], losses[:n].mean(keepdims=True), 0) for n in (20, 400)
        )
        units = [difference((Estimate.of(short), short), (Estimate.of(long), long))] * instances
        _, low, high = interval_of(units[0].value, spreads_of([units], [1]), ALPHA, -1)
        of_means.append(low <= 0 <= high)
        _, low, high = difference_interval(short, long, ALPHA, same_trials=True)
        of_rows.append(low <= 0 <= high)
    assert min(np.mean(of_means), np.mean(of_rows)) >= 0.93


def test_a_blend_of_unequal_samples_has_the_variance_of_its_means():
    """The mean of the first 50 of 200 numbers, less that of all, has the variance 1/50 - 1/200."""
    rng = np.random.default_rng(0)
    found = []
    for draws in rng.normal(size=(200, 200)):
        both = blend([Estimate(0, draws[:n], np.zeros(1), 0) for n in (50, 200)], [1, -1])
        found.append(sum(spread.variance for spread in spreads_of([[both]], [1])))
    assert np.mean(found) == pytest.approx(1 / 50 - 1 / 200, rel=0.05)
