"""Families and graphs have short titles, which are distinct, and figures show them whole."""

import csv
import itertools
import re
from dataclasses import replace

import pytest
from support import ROOT

import smbench
from smbench.reports import paper_tables, tables
from smbench.reports.charts import charts_of
from smbench.reports.figures import TILE_WIDTH, figure_of
from smbench.reports.titles import HARD_FOR, titles_of
from smbench.study.runs.rows import Run

QUICK = {"degree": 2, "trials": 5, "repeats": 1, "debug": True}


def titles_for(*names, **facts):
    """The titles in a run that knows only these facts of its graphs, as an early release's does."""
    titles = titles_of(Run([], {}, {}, dict.fromkeys(names, facts), samples=lambda row: None))
    return [titles[name] for name in names]


@pytest.mark.parametrize(
    ("recipe", "title"),
    [
        ("kidney:pairs=128:weights=lognormal", "kidney, 128 pairs, weighted"),
        ("kidney:pairs=128:individual=true:seed=3", "kidney, 128 pairs, individual, seed 3"),
        ("erdos-renyi:n=100:m=600", "erdos-renyi, 100 vertices, 600 edges"),
        ("mine:n=7:m=600", "mine, n 7, 600 edges"),
        ("six-layer:size=16:d=5", "six-layer, size 16, d 5"),
        ("blocks:sizes=22/22:joins=AxA/A-B", "hard for marginal"),
        (
            "kidney:pairs=0:arrivals=20:runs=12:altruists=12:stay=4",
            "kidney, 0 pairs, 20 arrivals, 12 runs, …",
        ),
        ("C:/pools/*.wmd", "C:/pools/*.wmd"),
        ("Our pool: spring", "Our pool: spring"),
    ],
)
def test_a_title(recipe, title):
    assert titles_for(recipe, vertices=100, edges=600) == [title]


def test_a_title_keeps_what_tells_it_from_another():
    assert titles_for("kidney:weights=uniform", "kidney:weights=lognormal") == [
        "kidney, uniform weights",
        "kidney, lognormal weights",
    ]
    start = "kidney:pairs=0:arrivals=20:runs=12:altruists=12"
    assert titles_for(f"{start}:stay=4", f"{start}:stay=8")[1] == (
        "kidney, 0 pairs, 20 arrivals, 12 runs, stay 8, …"
    )


def test_no_two_names_share_a_title():
    names = [
        "kidney:pairs=8",
        "kidney, 8 pairs",
        "kidney:pairs=8:seed=1",
        "kidney:seed=1:pairs=8",
        "kidney, 8 pairs:seed=1",
        "kidney:weighted=true",
        "kidney:weights=uniform",
        "hard for marginal",
        "blocks:sizes=22/22:joins=AxA/A-B",
    ]
    for some in itertools.combinations(names, 4):
        assert len(set(titles_for(*some))) == 4, some


def test_each_hard_graph_is_named_after_its_algorithm():
    suite = (ROOT / "smbench/study/bundled/hard-1.toml").read_text()
    assert dict(re.findall(r'"(blocks:.*)",  # (\w+)', suite)) == HARD_FOR


def test_tables_for_people_have_titles_and_those_for_programs_have_recipes():
    recipe = "kidney:pairs=20:weights=uniform"
    results = smbench.run(f"{recipe}:seed=1..2", "greedy", **QUICK)
    (table,) = paper_tables.result_tables(results, results._standings)
    assert table.caption.startswith("kidney, 20 pairs, weighted, 2 instances")
    assert recipe in paper_tables.result_notes(results, results._standings)[-1]
    assert "kidney, 20 pairs, weighted" in results._repr_html_()
    (entry,) = csv.DictReader(tables.ranking_csv(results.ranking).splitlines())
    assert entry["worst_at"].startswith(recipe)
    assert "20 pairs" not in str(results.to_dict()) + tables.summary_csv(results.summary)


def test_every_figure_has_titles():
    graphs = "erdos-renyi:n=10,12:m=20"
    results = smbench.run(graphs, "greedy", pe=[0.3, 0.6], **QUICK)
    charts = {chart.name: chart for chart in charts_of(results, results._standings)}
    for name in "ratio-queries", "heat-map", "degrees":
        assert charts[name].panels[0].title == "erdos-renyi, 10 vertices, 20 edges"
    assert charts["ratio-n"].panels[0].title == "erdos-renyi, 20 edges"


@pytest.mark.parametrize("name", ["W" * 90, "a pool with a long name, " * 4 + "and its end"])
def test_a_long_title_is_whole_and_inside_its_tile(name):
    results = smbench.run({name: "florentine"}, "greedy", **QUICK)
    rows = [replace(row, truth="noisy:sigma=1", cycles=3, chains=2) for row in results.rows]
    results = replace(results, rows=rows)
    figure = figure_of(charts_of(results, results._standings)[0])
    (axes,) = figure.axes
    whole = f"{name} p_v 0.9, p_e 0.5, cycles 3, chains 2, truth noisy:sigma=1"
    assert "".join(axes.get_title("left").split()) == whole.replace(" ", "")
    box = axes._left_title.get_window_extent()
    assert box.x1 <= TILE_WIDTH * figure.dpi
    assert box.y1 <= figure.bbox.y1
