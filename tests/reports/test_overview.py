"""A large study prints an overview, and every report says each note once."""

from dataclasses import replace

import numpy as np
import pytest

import smbench
from smbench.reports.html import page_html
from smbench.reports.text_lines import plain_text

QUICK = {"trials": 5, "repeats": 1, "debug": True}
LARGE = (
    "-g erdos-renyi:n=8,10,12:m=14:weights=uniform:seed=1..2 -s greedy -s edcs -s random "
    "--pe 0.2,0.4,0.6,0.8 --pv 0.8,1 --degree 2 --trials 5 --repeats 1 --debug"
)


def one_line(text):
    return " ".join(text.split())


def views(results):
    """The terminal's three reports, the page and the notebook's view."""
    terminal = [results.view(), results.view(full=True), results.view(rows=True)]
    html = [page_html(results, results._standings, []), results._repr_html_()]
    return [one_line(text) for text in [*map(plain_text, terminal), *html]]


@pytest.fixture(scope="module")
def large():
    graphs = "erdos-renyi:n=8,10,12:m=14:weights=uniform:seed=1..2"
    chances = {"pe": [0.2, 0.4, 0.6, 0.8], "pv": [0.8, 1]}
    return smbench.run(graphs, ["greedy", "edcs", "random"], degree=2, **chances, **QUICK)


def test_the_overview_ends_with_the_answer_and_the_way_to_everything(cli):
    overview = cli(f"run {LARGE} -o out").out
    *_, answer, last = overview.rstrip().rsplit("\n", 1)
    assert "--full" in last
    assert "beyond chance" in one_line(answer.rsplit("\n\n", 1)[1])
    assert len(overview.splitlines()) <= 100
    assert "erdos-renyi, 8 vertices, 14 edges, weighted" in overview
    assert "n=8" not in overview
    assert cli("report out --no-files").out == overview

    everything = cli(f"run {LARGE} -o out --full").out
    assert everything.count("; optimum ") == 24
    assert "\nerdos-renyi:n=8:m=14:weights=uniform\n" in everything
    assert "--full" not in everything
    assert cli("report out --no-files --full").out == everything
    assert cli("report out --no-files").out == overview
    assert cli("report out --no-files --rows").out.count("; optimum ") == 24 + 48


def test_python_takes_the_flag(large):
    assert "--full" in repr(large)
    with_flag = replace(large, settings=large.settings | {"full": True})
    assert repr(with_flag) == plain_text(large.view(full=True)) != repr(large)


def test_a_small_study_is_whole_and_keeps_its_recipes():
    results = smbench.run("kidney:pairs=20:seed=1..2", ["greedy", "random"], degree=2, **QUICK)
    assert repr(results) == plain_text(results.view(full=True))
    assert repr(results).startswith("kidney:pairs=20: 2 instances")


def test_evaluate_has_no_overview(cli):
    cli("sparsify florentine -s greedy --degree 1 -o plan.csv")
    chances = ",".join(str(number / 20) for number in range(1, 21))
    shown = cli(f"evaluate florentine plan.csv --pe {chances} --trials 5 -j 1").out
    assert len(shown.splitlines()) > 100


def test_the_overview_has_the_means_of_each_family_and_the_baseline(large):
    results = smbench.load_run(large, baseline="random")
    text = one_line(repr(results))
    family = results.summary[0].graph

    def mean(field, label, lines):
        return np.mean([getattr(line, field) for line in lines if line.label == label])

    lines = [line for line in results.summary if line.graph == family]
    ratio, label = max((mean("ratio", name, lines), name) for name in ("greedy", "edcs", "random"))
    assert f"8 vertices, 14 edges, weighted {label} {ratio:.3f}" in text
    assert f"greedy {mean('difference', 'greedy', results.summary):+.3f}" in text


def test_an_overview_fits_whatever_the_study_has(large):
    rows = []
    for number in range(40):
        for row in large.rows[:12]:
            name = f"{row.label} {number}"
            rows.append(replace(row, name=name, notes=[f"a note of {name}"]))
        failure = {"status": "error", "ratio": None, "message": "no luck " * 500}
        rows.append(replace(rows[0], name=f"broken {number}", **failure))
    text = repr(replace(large, rows=rows, samples=lambda row: None, notes=["a note"] * 30))
    assert len(text.splitlines()) <= 100
    for rest in "rows", "notes", "failures":
        assert f" more {rest}" in text


def test_a_large_study_with_targets_has_an_overview(large):
    rows = [replace(row, target=0.5, target_reached=True, query_limit=7) for row in large.rows]
    text = one_line(repr(replace(large, rows=rows)))
    assert "To reach 0.5, greedy needs a limit on queries of 7 on average" in text


def test_a_note_is_said_once_with_its_algorithms_and_its_place(large):
    def with_notes(row):
        notes = []
        if row.label != "edcs" and "n=12" not in row.graph:
            notes.append("is slow")
        if row.pe == 0.2 and row.pv == 1:
            notes.append("gave up")
        return replace(row, notes=[*row.notes, *notes], ceiling_note="no ceiling here")

    for text in views(replace(large, rows=list(map(with_notes, large.rows)))):
        for note in "ignores weights", "is slow", "gave up", "no ceiling here":
            assert text.count(note) == 1
        assert "edcs: ignores weights" in text
        assert (
            "greedy, random: is slow (on erdos-renyi, 8 vertices, 14 edges, weighted; "
            "erdos-renyi, 10 vertices, 14 edges, weighted)"
        ) in text
        assert "greedy, edcs, random: gave up (at p_v 1, p_e 0.2)" in text


def test_a_warning_of_several_graphs_is_said_once(large):
    doubts = {"warnings": ["a column is odd"]}
    graphs = {name: facts | doubts for name, facts in large.graphs.items()}
    results = replace(large, graphs=graphs)
    assert len(results.to_dict()["warnings"]) == 6
    for text in views(results):
        assert text.count("a column is odd") == 1
        assert "12 vertices, 14 edges, weighted (2 graphs): a column is odd" in text


def test_contests_that_are_left_out_share_one_sentence(large):
    def failing(row):
        fails = row.label == "edcs" and row.pe == 0.2
        return replace(row, status="error", ratio=None, message="no luck") if fails else row

    results = replace(large, rows=list(map(failing, large.rows)))
    assert len(results.to_dict()["ranking_notes"]) == 3
    for text in views(results):
        assert text.count("in which not all have a ratio") == 1
        assert text.count("2 contests on erdos-renyi, ") == 3
