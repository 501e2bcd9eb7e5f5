"""A target's tables and figure, and the warning of too few trials."""

import csv
import re
from pathlib import Path

import pytest

import smbench
from smbench.reports.charts import charts_of
from smbench.reports.figures import figure_of

SURE = {"pv": 1, "pe": 1, "repeats": 2, "debug": True}


def pairs(count):
    return smbench.Graph(
        2 * count, range(0, 2 * count, 2), range(1, 2 * count, 2), name=f"{count} pairs"
    )


def one_edge_a_degree(graph, limits, rng):
    """On disjoint pairs its degree is 1, though it needs a limit as large as their number."""
    return range(min(graph.m, limits.degree))


def reach(graphs, **settings):
    return smbench.run(
        graphs, {"slow": one_edge_a_degree}, target=0.99, target_by="degree", **SURE | settings
    )


@pytest.fixture(scope="module")
def family():
    return reach({"both": [pairs(6), pairs(7)]}, trials=5)


def test_a_row_shows_the_limit_and_the_degree():
    results = reach(pairs(7), trials=5)
    assert re.search(
        r"limit +queries +share +degree .*\n.*limit on degree\n +slow +7 +7 +100% +1 ",
        repr(results),
    )
    page = results._repr_html_()
    assert re.search(
        r"<th>limit on degree</th>.*<th>degree used</th>.*<td>7</td>.*<td>1</td>", page, re.DOTALL
    )


def test_a_family_shows_their_means(family):
    assert re.search(r"limit on degree +6.5\n +degree used +1\n", repr(family))
    (line,) = family.to_dict()["summary"]
    assert (line["limit_found"], line["degree_used"]) == (6.5, 1)


def test_the_figure_fills_the_limit_as_far_as_it_is_used(family):
    (chart,) = (chart for chart in charts_of(family, family._standings) if chart.name == "target")
    (axes,) = figure_of(chart).axes
    assert [bar.get_width() for bar in axes.patches] == [6.5, 1]
    assert axes.texts[0].get_text() == "slow: limit 6.5, degree used 1"


@pytest.mark.slow
def test_the_files_show_both(family):
    smbench.report(family, "out")
    latex = Path("out/results.tex").read_text("utf-8")
    assert "-- limit on degree & 6.5 &  \\\\\n-- degree used & 1 " in latex
    (line,) = csv.DictReader(Path("out/summary.csv").read_text("utf-8").splitlines())
    assert (float(line["limit_found"]), float(line["degree_used"])) == (6.5, 1)


def test_a_family_whose_limits_differ_stays_in_the_scaling_plot():
    results = reach(
        {"same": [pairs(4), pairs(4).replace(weight=2)], "mixed": [pairs(6), pairs(7)]},
        pe=[0.9, 1],
        trials=5,
    )
    (chart,) = (
        chart for chart in charts_of(results, results._standings) if chart.name == "limit-pe"
    )
    assert [list(axes.lines[0].get_ydata()) for axes in figure_of(chart).axes] == [
        [4, 4],
        [6.5, 6.5],
    ]


@pytest.mark.slow
def test_too_few_trials_get_a_warning_whose_advice_is_enough():
    def run(**settings):
        return smbench.run(
            "karate", "greedy", target=0.97, target_by="degree", repeats=1, debug=True, **settings
        )

    few = run(trials=30)
    (warning,) = few.warnings
    assert "too few trials for the target 0.97: with 30 trials" in warning
    assert "warning: too few trials" in repr(few)
    assert "too few trials" in few._repr_html_()
    advised_trials = int(warning.rpartition(" ")[2])
    assert run(trials=advised_trials).warnings == []


def test_only_sampled_targets_can_lack_trials(family):
    assert family.warnings == []
    assert smbench.run(pairs(3), "greedy", target=0.6, exact=True, debug=True).warnings == []
    assert smbench.run(pairs(3), "greedy", queries=2, trials=3, debug=True).warnings == []


def test_the_warning_comes_even_if_the_search_went_on_to_test_everything():
    results = smbench.run(pairs(9), "greedy", target=0.8, trials=3, debug=True)
    assert results.rows[0].ratio == 1
    assert "too few trials" in results.warnings[0]


@pytest.mark.slow
def test_a_randomized_algorithm_needs_repeats_too():
    few, enough = (
        smbench.run("karate", "random", target=0.7, trials=100, repeats=n, debug=True)
        for n in (2, 40)
    )
    assert few.rows[0].query_limit > enough.rows[0].query_limit
    assert [warning[:34] for warning in few.warnings] == ["too few repeats for the target 0.7"]
    assert enough.warnings == []
