"""Paired differences from a baseline, tuning, display names, the hard graphs, and the verdict."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import smbench

FAMILY = "erdos-renyi:n=24:m=60:weights=uniform:seed=1..8"
QUICK = {"degree": 2, "trials": 60, "repeats": 1, "debug": True}


def leaning(graph, limits, rng, *, alpha: float = 1.0, unused: int = 0):
    return limits.take(graph, np.argsort(-alpha * graph.weight - rng.random(graph.m)))


def test_differences_are_paired_and_corrected_only_over_the_baseline():
    results = smbench.run(FAMILY, ["random", "greedy", "adaptive"], baseline="iterated", **QUICK)
    ratios = {
        line.label: [row.ratio for row in results.rows if row.label == line.label]
        for line in results.summary
    }
    assert len(ratios) == 4
    for line in results.summary:
        gaps = np.subtract(ratios[line.label], ratios["iterated"])
        between = stats.t.ppf(1 - 0.05 / 3 / 2, 7) * stats.sem(gaps)
        assert line.to_dict()["difference"] == pytest.approx(gaps.mean())
        assert between <= line.difference_high - line.difference + 1e-12 <= 1.4 * between + 1e-11
    assert "Each ratio less that of iterated" in repr(results)
    axes = Figure().add_subplot()
    assert results.plot("degree", "difference", ax=axes) is axes.figure
    assert [line.get_ydata()[0] for line in axes.lines] == [
        line.difference for line in results.summary
    ]


def test_tuning_chooses_on_some_instances_and_reports_on_the_others():
    results = smbench.run(
        FAMILY,
        [smbench.variants(leaning, alpha=[-9, 9, 0]), "random"],
        tune=True,
        **QUICK,
        output="run",
    )
    assert [(line.label, line.instances) for line in results.summary] == [
        ("leaning:alpha=9", 4),
        ("random", 4),
    ]
    assert {row.graph[-1] for row in results.rows} == set("1357")
    assert [variant["chosen"] for variant in results.to_dict()["tuning"]] == [False, True, False]
    assert smbench.load_run("run").rows == results.rows


@pytest.mark.slow
def test_tuning_over_identical_variants_shows_no_gain():
    def moody(graph, limits, rng, *, unused: int = 0):
        """Its luck is the same on every instance that shares its generator."""
        return leaning(graph, limits, rng, alpha=rng.normal())

    grid = smbench.variants(moody, unused=range(1, 9))
    rival = smbench.Sparsifier("rival", moody)
    gains = []
    for seed in range(30):
        results = smbench.run(
            FAMILY.replace("..8", "..2"),
            [grid, rival],
            tune=True,
            baseline="rival",
            **QUICK,
            seed=seed,
        )
        gains.append(results.summary[0].ratio - results.summary[1].ratio)
    assert abs(np.mean(gains)) < 2.5 * stats.sem(gains) < np.std(gains)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-s greedy --tune", "there is none"),
        ("-s iterated:rounds=1,2 --tune", "several instances"),
        ("--baseline iterated:rounds=1,2", "one algorithm"),
        ("--baseline grady", "greedy"),
        ("--baseline greedy --target 0.9", "--target"),
        ("-s greedy:as=A -s random:as=A", "both shown as 'A'"),
    ],
)
def test_bad_input_is_refused(cli, flags, cause):
    cli(f"run -g karate {flags}").refused(cause)


def test_display_names_reach_the_reports_and_move_no_number():
    plain = smbench.run("karate", ["iterated:rounds=1,2", "greedy"], **QUICK, output="run")
    named = smbench.run(
        "karate", ["iterated:rounds=1,2:as=Blum, et al.", {"G": "greedy"}], **QUICK, output="run"
    )
    assert [row.label for row in named.rows] == [
        "Blum, et al. (rounds=1)",
        "Blum, et al. (rounds=2)",
        "G",
    ]
    assert (named.reused, smbench.load_run("run").rows) == (3, named.rows)
    assert len(smbench.compare(plain, named).changes) == 3
    (legend,) = named.plot().legends
    assert [text.get_text() for text in legend.texts] == [row.label for row in named.rows]
    assert len({(line.get_color(), line.get_marker()) for line in legend.legend_handles}) == 3


def test_built_in_algorithms_are_functions():
    graph, rng = smbench.load_graph("karate"), np.random.default_rng(0)
    assert (
        graph.degrees(smbench.algorithm("iterated:rounds=2")(graph, smbench.Limits(), rng)).max()
        == 2
    )
    with pytest.raises(smbench.InputError, match="alpha"):
        smbench.variants(leaning, alhpa=[1])


@pytest.mark.slow
def test_the_hard_graphs_stand_beside_the_mean_and_not_in_it():
    plain, both = (
        smbench.run(FAMILY, ["greedy", "iterated"], **QUICK, hard=hard) for hard in (False, True)
    )
    assert [(entry.ratio, entry.contests) for entry in both.ranking] == [
        (entry.ratio, 1) for entry in plain.ranking
    ]
    alone = smbench.run(study="hard", sparsifiers=["greedy", "iterated"], trials=60, repeats=1)
    assert {entry.label: entry.hard for entry in both.ranking} == {
        entry.label: entry.worst for entry in alone.ranking
    }
    assert ["Hard: the lowest" in results._repr_html_() for results in (plain, both)] == [
        False,
        True,
    ]


def test_the_verdict_names_no_winner_among_equals():
    settings = QUICK | {"pe": [0.4, 0.6], "repeats": 4}
    level, apart = (
        " ".join(repr(smbench.run(FAMILY, smbench.variants(leaning, **grid), **settings)).split())
        for grid in ({"unused": [1, 2]}, {"alpha": [9, -9]})
    )
    assert (
        "No algorithm is best beyond chance" in level,
        "2 of 2 contests had no winner" in level,
    ) == (True, True)
    assert ("wins 2 of 2 contests" in apart, "no winner" in apart, "ranks first" in level) == (
        True,
        False,
        False,
    )


@pytest.mark.slow
def test_a_target_may_need_a_limit_above_every_degree():
    settings = {
        "pv": 0.7,
        "pe": 0.12,
        "target": 0.9,
        "target_by": "degree",
        "trials": 200,
        "repeats": 3,
    }
    (row,) = smbench.run("bipartite:left=30:right=30:p=1:seed=1", "algorithm1", **settings).rows
    assert (row.target_reached, 30 < row.degree_limit < 100) == (True, True)


@pytest.mark.slow
def test_a_missed_target_is_not_shown_as_met(tmp_path):
    results = smbench.run(
        "karate", ["iterated:rounds=1", "greedy"], target=0.9, trials=50, repeats=2
    )
    smbench.report(results, "report")
    assert "target 0.9 & missed & 0.9" in (tmp_path / "report" / "results.tex").read_text()
    assert [line.get_label() for line in results.plot().axes[0].lines] == ["greedy"]
