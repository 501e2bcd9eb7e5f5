"""What the terminal, the page, the tables and the figures show of a study over years."""

import csv
import io
from dataclasses import replace

import pytest

import smbench
from smbench.base.errors import InputError
from smbench.reports import conclusions, paper_tables, tables, typeset
from smbench.reports.charts import charts_of
from smbench.reports.text_lines import plain_text

COLUMN = "<b>$x^$"
GROUP = "=<i>$\\a$ [red]&"
HISTORY = "kidney:pairs=8:arrivals=5:runs=4"
SMALL = {"runs": 4, "trials": 3, "debug": True}


def three_swaps(kind=smbench.Pool):
    """Two swaps are there in run 0 and one comes in run 2. No test fails."""
    columns = {"arrival": list("000022"), COLUMN: [GROUP] * 4 + ["late"] * 2}
    u, v = [0, 2, 4], [1, 3, 5]
    ends = (u + v, v + u) if kind is smbench.Pool else (u, v)
    return kind(6, *ends, p_edge=1, p_vertex=1, vertex_data=columns, name="swaps")


@pytest.fixture(scope="module")
def results():
    """With two tests a run, one swap is made in each of the first three runs."""
    return smbench.run(three_swaps(), "offer", queries=[2, 4, None], groups=COLUMN, **SMALL)


@pytest.fixture(scope="module")
def bounded(results):
    rows = [replace(row, optimum_is_bound=True, optimum_transplants=None) for row in results.rows]
    return replace(results, rows=rows)


def one_line(text):
    return " ".join(text.split())


def records(text):
    return list(csv.DictReader(io.StringIO(text)))


def typeset_tables(results):
    return list(paper_tables.result_tables(results, results._standings))


def test_the_terminal_shows_transplants_and_the_tests_of_one_run(results):
    text = one_line(repr(results))
    assert "4 match runs, and test results never expire. Limits hold for each run" in text
    assert "Hindsight has 6 transplants." in text
    assert "algorithm transplants tests a run ratio 2 queries offer 6.0 ±0.0 1.5 1.000" in text
    assert "repeat" not in text
    assert "build" not in text
    assert max(map(len, repr(results).splitlines())) <= 80


def test_the_terminal_shows_the_groups_at_one_budget_unless_asked(results):
    text = one_line(repr(results))
    assert f"share matched {GROUP} 4 100% ±0 late 2 100% ±0" in text
    assert "This is 1 of 3 tables of groups" in text
    assert f"wait in runs {GROUP} 4 0.5 ±0.0" in one_line(plain_text(results.view(rows=True)))


def test_a_two_way_graph_has_no_transplants():
    results = smbench.run(three_swaps(smbench.Graph), "offer", queries=2, **SMALL)
    assert "It has 6 vertices matched, with a weight of 3." in one_line(repr(results))
    assert "transplant" not in repr(results) + results._repr_html_()
    assert results.plot("run").axes[0].get_ylabel() == "vertices matched so far"


def test_a_single_run_is_an_ordinary_row():
    results = smbench.run(three_swaps(), "offer", queries=2, **SMALL | {"runs": 1})
    assert "runs 1; optimum 4" in repr(results)
    assert "hindsight" not in repr(results)
    assert "transplants" not in tables.summary_csv(results.summary)


@pytest.mark.slow
def test_a_failed_row_says_why():
    def broken(graph, limits, rng):
        raise ValueError("no luck")

    results = smbench.run(HISTORY, broken, queries=2, runs=4, trials=2, jobs=1)
    assert "in match run 0" in repr(results)
    assert "no luck" in results._repr_html_()
    assert typeset_tables(results)[0].cells[2][:2] == ["broken", "error"]


def test_every_view_says_if_the_optimum_is_a_bound(bounded):
    assert "a weight of at most 6" in one_line(repr(bounded))
    assert "ratios are lower bounds" in bounded._repr_html_()
    assert "ratios are lower bounds" in typeset_tables(bounded)[0].caption
    assert "lower bounds" in smbench.compare(bounded, bounded).notes[0]
    assert bounded.plot().axes[0].get_ylabel() == "ratio, at least"
    assert records(tables.results_csv(bounded))[0]["optimum_is_bound"] == "True"
    assert records(tables.ranking_csv(bounded.ranking))[0]["optimum_is_bound"] == "True"


@pytest.mark.parametrize(
    ("axes", "expected"),
    [
        ({"x": "run"}, [2, 4, 6, 6]),
        ({"x": "run", "y": "tests"}, [2, 4, 6, 6]),
        ({"y": "waiting"}, [4, 2, 2, 0]),
        ({"x": "group"}, [100, 100]),
        ({"y": "wait"}, [0.5, 0]),
    ],
)
def test_a_figure_is_chosen_by_its_axes(results, axes, expected):
    (panel,) = results.plot(**axes, queries=2).axes
    assert list(panel.lines[0].get_ydata()) == expected


def test_transplants_stand_against_the_tests_of_one_run_and_under_hindsight(results):
    figure = results.plot(y="transplants")
    (panel,) = figure.axes
    curve, ring, hindsight = panel.lines
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("tests a run", "transplants")
    assert curve.get_xydata().tolist() == [[1.5, 6]] * 3
    assert ring.get_xydata().tolist() == [[1.5, 6]]
    assert list(hindsight.get_ydata()) == [6, 6]
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels == ["offer", "hindsight", "no limit"]


def test_axes_that_do_not_go_together_are_refused(results):
    with pytest.raises(InputError, match="along run, y must be one of transplants, tests, waiting"):
        results.plot("run", "ratio")
    with pytest.raises(InputError, match="matched, wait along group"):
        results.plot("pe", "wait")
    rows = [replace(row, groups=None) for row in results.rows]
    with pytest.raises(InputError, match="--groups COLUMN"):
        replace(results, rows=rows).plot("group")


def test_the_figures_over_years_come_first(results):
    names = [chart.name for chart in charts_of(results, results._standings) if chart.leads]
    over_time = ["transplants-run", "tests-run", "waiting-run"]
    assert names == ["transplants-queries", *over_time, "matched-group", "wait-group"]


def test_series_and_groups_have_flat_tables(results):
    over_time = records(tables.over_time_csv(results.summary))
    assert [record["waiting"] for record in over_time[:4]] == ["4", "2", "2", "0"]
    assert records(tables.groups_csv(results.summary))[0]["wait"] == "0.5"
    assert "[" not in tables.results_csv(results) + tables.summary_csv(results.summary)
    assert results.to_frame("over_time").transplants_so_far[:4].tolist() == [2, 4, 6, 6]
    assert results.to_frame("groups").group[:2].tolist() == [GROUP, "late"]
    assert "over_time" not in results.to_frame()


def test_the_names_of_groups_stay_text(results):
    html = results._repr_html_()
    assert "&lt;i&gt;" in html
    assert "<i>" not in html
    assert not records(tables.groups_csv(results.summary))[0]["group"].startswith("=")
    latex = typeset.latex(typeset_tables(results), [])
    assert r"=\textless{}i\textgreater{}\$\textbackslash{}a\$" in latex
    figure = results.plot("group", queries=2)
    figure.savefig(io.BytesIO(), format="svg")  # which would raise on a broken formula
    assert figure.axes[0].get_xticklabels()[0].get_text().startswith("=<i>$")


def test_histories_with_other_bands_are_shown_one_by_one():
    def history(first_age):
        columns = {"age": [str(first_age + number) for number in range(20)]}
        return smbench.Graph(20, range(0, 20, 2), range(1, 20, 2), vertex_data=columns)

    family = {"ages": [history(20), history(21)]}
    results = smbench.run(family, "offer", queries=2, groups="age", **SMALL)
    assert "The groups by age differ between histories" in one_line(repr(results))
    panels = results.plot("group").axes
    assert [panel.get_xticklabels()[0].get_text() for panel in panels] == ["20 to 22", "21 to 23"]


def test_a_verdict_under_several_rules_has_no_stray_capital():
    rules = ["confirmed", "untested"]
    twins = {"a": "greedy", "b": "random"}
    results = smbench.run(three_swaps(smbench.Graph), twins, queries=3, rules=rules, exact=True)
    headline = conclusions.headline(results._standings)
    assert headline.startswith("Under the rules confirmed, no algorithm is best")


@pytest.mark.slow
def test_the_page_leads_with_the_figures_over_years(results, tmp_path):
    page, *others = smbench.report(results, tmp_path)
    html = page.read_text("utf-8")
    places = [html.index(f'id="{name}"') for name in ("figure-wait-group", "summary", "groups")]
    assert places == sorted(places)
    assert "<i>" not in html
    assert {"over-time.csv", "groups.csv", "transplants-run.pdf"} <= {path.name for path in others}
