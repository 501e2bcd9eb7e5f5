"""One ranking from several runs."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import DATA, FAIR

import smbench
from smbench.reports.charts import charts_of
from smbench.reports.styles import line_styles

QUICK = {"trials": 20, "repeats": 2, "debug": True}
LINE = smbench.Graph(9, range(8), range(1, 9), np.arange(1.0, 9), name="line")
STAR = smbench.Graph(5, [0] * 4, range(1, 5), name="star")


def run(graphs=LINE, sparsifiers="greedy", **settings):
    return smbench.run(graphs, sparsifiers, **QUICK | {"queries": 3} | settings)


def labels(results):
    return [row.label for row in results.rows]


def said(results):
    return " ".join(repr(results).split())


def edited(results, **fields):
    return replace(results, rows=[replace(row, **fields) for row in results.rows])


def heaviest(graph, limits, rng):
    return limits.take(graph, np.argsort(-graph.weight))


def some(graph, limits, rng, *, start=0, table=None):
    return limits.take(graph, range(int(Path(table).read_text()) if table else start, graph.m))


@pytest.mark.slow
def test_two_bundles_give_one_ranking(cli, plugin):
    common = "--degree 2 --repeats 2 -g kidney:pairs=30:seed=1..3 -s mine --plugin"
    cli(f"run -o a/ours -s greedy -g karate --trials 50 {common}", plugin("a/mine.py", mine=FAIR))
    cli(
        f"run -o b/theirs -s iterated --trials 80 --seed 1 {common}",
        plugin("b/mine.py", mine="return [0]"),
    )
    outcome = cli("report", smbench.bundle("a/ours"), smbench.bundle("b/theirs"))
    assert outcome.status == 0
    ranked = re.findall(r"^(\S+) +0\.\d+ +±", outcome.out.partition("Ranking")[2], re.MULTILINE)
    assert (sorted(ranked), ranked[-1]) == (
        ["greedy", "iterated", "mine@ours", "mine@theirs"],
        "mine@theirs",
    )
    page = Path("report/report.html").read_text("utf-8")
    before_summary = page.partition('id="summary"')[0]
    assert re.findall(r'<td class="text">([\w@]+)</td>', before_summary) == ranked
    assert re.findall(r"<th><span>([\w@]+)</span>", before_summary) == ranked  # in the figure
    for text in " ".join(outcome.out.split()), page:
        assert (
            "left out 2 of the 8 rows of ours, whose problems are not in every run: karate" in text
        )
    for name in "ranking.md", "ranking.tex":
        assert "from 6 of the 8 rows of ours, 6 of the 6 rows of theirs" in Path(
            "report", name
        ).read_text("utf-8")
    assert cli("report a/ours.zip").status == 0
    assert Path("a/ours-report/report.html").is_file()
    cli("report a/ours b/theirs --study 1").refused("--study")


def test_runs_with_one_seed_merge_into_what_one_run_gives():
    graphs = {"both": [LINE, STAR]}
    whole = run(graphs, ["greedy", "random"], queries=[2, 3])
    merged = smbench.load_run([run(graphs, name, queries=[2, 3]) for name in ("greedy", "random")])

    def numbers(results):
        ranking = [
            (entry.label, entry.ratio, entry.ratio_low, entry.wins, entry.behind)
            for entry in results.ranking
        ]
        return ranking, [verdict.to_dict() for verdict in results.verdicts()]

    assert numbers(merged) == numbers(whole)
    assert merged.notes == []


def test_it_says_what_was_left_out():
    ours, theirs = (
        run([LINE, STAR], queries=[2, 3]),
        run(LINE.replace(name="other"), "random", pe=[0.5, 0.7]),
    )
    merged = smbench.load_run({"ours": ours, "theirs": theirs})
    assert [(row.graph, row.label, row.pe, row.query_limit) for row in merged.rows] == [
        ("line", "greedy", 0.5, 3),
        ("line", "random", 0.5, 3),
    ]
    assert merged.notes == [
        "left out 3 of the 4 rows of ours, whose problems are not in every run: 2 queries, star",
        "left out 1 of the 2 rows of theirs, whose problems are not in every run: pv=0.9 pe=0.7",
    ]
    assert [(part["used"], part["left_out"]) for part in merged.to_dict()["merged"]] == [
        (1, 3),
        (1, 1),
    ]
    assert "Ranking, over 1 contest" in said(merged)
    assert merged.notes[0] in merged._repr_html_()


def priced(*costs):
    return run(
        smbench.Graph(5, STAR.u, STAR.v, name="star", vertex_data={"fee": list(map(str, costs))}),
        vertex_cost="fee",
    )


def halved(graph, rng):
    return graph.replace(p_edge=0.25)


@pytest.mark.parametrize(
    "pair",
    [
        lambda: (run(), run(LINE.replace(weight=1))),
        lambda: (priced(1, 2, 3, 4, 5), priced(5, 4, 3, 2, 1)),
        lambda: (run(truth="noisy"), run(truth="noisy", seed=1)),
        lambda: (run(truth=halved), run(truth=smbench.Truth("halved", lambda graph, rng: graph))),
    ],
    ids=["weights", "costs", "the seed of a truth", "the code of a truth"],
)
def test_problems_that_only_share_a_name_are_not_merged(pair):
    first, second = pair()
    with pytest.raises(
        smbench.InputError,
        match=r"share no graph.*one name stands for different problems: (line|star)",
    ):
        smbench.load_run([first, second])
    assert len(smbench.load_run([first, first]).rows) == 1


def test_targets_meet_only_if_they_seek_the_same_limit():
    by_queries, by_degree = (
        run(queries=None, target=0.6, target_by=kind) for kind in ("queries", "degree")
    )
    with pytest.raises(smbench.InputError, match="share no graph"):
        smbench.load_run([by_queries, by_degree])
    other = run(sparsifiers="random", queries=None, target=0.6, target_by="degree")
    assert "by the limit on degree greedy" in said(smbench.load_run([by_degree, other]))


def test_a_row_counts_once_and_that_with_most_trials():
    few, many = run(), run(sparsifiers="greedy:as=heavy", trials=40, seed=1)
    merged = smbench.load_run([few, many, few])
    assert [(row.label, row.trials, row.ratio) for row in merged.rows] == [
        ("greedy", 40, many.rows[0].ratio)
    ]
    assert merged.samples(merged.rows[0]).ratio == many.rows[0].ratio
    assert "left out 2 rows with the algorithm and problem of another" in said(merged)


@pytest.mark.parametrize(
    "fields", [{"code_digest": "other"}, {"package": "fork"}, {"package_version": "9"}]
)
def test_algorithms_of_one_name_are_kept_apart(fields):
    ours = run(baseline="greedy")
    merged = smbench.load_run({"a": ours, "b": edited(ours, **fields)})
    assert labels(merged) == [entry.label for entry in merged.ranking] == ["greedy@a", "greedy@b"]
    assert merged.settings["baseline"] == "greedy@a"
    assert "kept apart, as their code, package or version differs" in said(merged)


def test_a_row_that_contradicts_its_twin_is_shown():
    merged = smbench.load_run(
        {"a": (ours := run()), "b": edited(ours, ratio=ours.rows[0].ratio + 0.004)}
    )
    assert labels(merged) == ["greedy@a", "greedy@b"]
    assert "different ratios on the same random numbers" in said(merged)


def test_parameters_part_algorithms_unless_they_are_the_defaults():
    def at(start, **more):
        return run(sparsifiers=smbench.variants(some, start=[start]), **more)

    assert labels(smbench.load_run([run(sparsifiers=some), at(0, seed=1), at(1)])) == [
        "some",
        "some:start=1",
    ]
    named = [run(sparsifiers={"best": algorithm}) for algorithm in (some, heaviest)]
    assert labels(smbench.load_run(named)) == ["best@run1", "best@run2"]


def test_a_parameter_that_names_a_file_may_hide_a_difference(write):
    def reading(content, **settings):
        return run(
            sparsifiers=smbench.variants(some, table=[write("start.txt", content)]), **settings
        )

    first = reading("0")
    assert len(smbench.load_run([first, reading("0")]).rows) == 1
    assert len(smbench.load_run([first, reading("5", seed=1)]).rows) == 2


def test_curves_of_namesakes_stay_apart_and_a_plugin_gets_no_built_in_colour():
    ours = run(sparsifiers=smbench.variants(some, start=[0, 1]))
    figure = smbench.load_run({"a": ours, "b": edited(ours, code_digest="other")}).plot("start")
    assert [line.get_label() for line in figure.axes[0].lines] == ["some@a", "some@b"]
    merged = smbench.load_run(
        [built_in := run(), run(sparsifiers=smbench.Sparsifier("greedy", heaviest))]
    )
    green, first, second = (
        line_styles({"": row})[""]["color"] for row in built_in.rows + merged.rows
    )
    assert green == first != second


def test_times_of_different_machines_are_never_compared():
    ours, theirs = run(), run(sparsifiers="random")
    assert all(entry.seconds for entry in smbench.load_run([ours, theirs]).ranking)
    for pair in (
        (ours, edited(theirs, machine="other")),
        (edited(ours, machine=None), edited(theirs, machine=None)),
    ):
        merged = smbench.load_run(pair)
        assert {item.seconds for item in (*merged.rows, *merged.summary, *merged.ranking)} == {None}
        assert "times are left out" in said(merged)
        assert not re.search(r"\d (µs|ms)", repr(merged) + merged._repr_html_())
        headings = [chart.heading for chart in charts_of(merged, merged._standings)]
        assert headings[0] == "Mean ratio against queries"
        assert "time" not in " ".join(headings)


def test_a_run_that_was_resumed_on_another_machine_warns_of_its_times():
    results = run(queries=[2, 3])
    moved = replace(results, rows=[results.rows[0], replace(results.rows[1], machine="other")])
    assert (results.warnings, len(moved.warnings)) == ([], 1)


@pytest.mark.parametrize("release", ["1", "1-acc9ea9", "1-d1e1161"])
def test_a_released_folder_merges_with_itself(release):
    alone = smbench.load_run(folder := DATA / "frozen" / release / "run")
    twice = smbench.load_run([folder, folder])
    assert sorted((row.key, row.label) for row in twice.rows) == sorted(
        (row.key, row.label) for row in alone.rows
    )
    assert {e.label: e.ratio for e in twice.ranking} == pytest.approx(
        {e.label: e.ratio for e in alone.ranking}
    )


@pytest.mark.slow
@pytest.mark.parametrize("family", [False, True])
@pytest.mark.parametrize("seed_step", [0, 1000])
def test_equal_algorithms_are_seldom_told_apart_whatever_the_seeds_and_trials(family, seed_step):
    graphs = {"lines": [LINE, LINE.replace(weight=LINE.weight**2)]} if family else LINE
    twin = smbench.Sparsifier("twin", heaviest)
    verdicts = 0
    leads = 0
    for seed in range(80):
        merged = smbench.load_run(
            [run(graphs, heaviest, seed=seed), run(graphs, twin, seed=seed + seed_step, trials=300)]
        )
        verdicts += merged.verdicts()[0].verdict != "cannot tell"
        leads += merged.ranking[1].behind
    assert max(verdicts, leads) <= 9  # 5% would be 4


def test_a_real_gap_is_found_across_seeds():
    merged = smbench.load_run(
        [run(sparsifiers=some, trials=50), run(sparsifiers=heaviest, trials=200, seed=1)]
    )
    assert "heaviest ranks first" in said(merged)
    assert "several seeds" in said(merged)
