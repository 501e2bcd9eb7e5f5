"""A report opens with its answer and one figure, which claim no more than the rows show."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import smbench
from smbench.reports.answer import Mark, MarkGroup, answer_of
from smbench.reports.answer_drawing import answer_figure
from smbench.reports.answer_layout import layout_of
from smbench.reports.html import page_html
from smbench.reports.titles import titles_of

QUICK = {"trials": 20, "repeats": 2, "debug": True}


def answer(results):
    return answer_of(results, results._standings, titles_of(results))


def with_ceilings(results, ceiling_of):
    """Made-up ceilings, on the rows that can have one."""
    rows = [
        row if row.adaptive and row.rules != "commit" else replace(row, ceiling=ceiling_of(row))
        for row in results.rows
    ]
    return replace(results, rows=rows)


def in_sight(html):
    """The part of a page that is in no closed fold."""
    return re.sub(r"<details(?! open).*?</details>", "", html, flags=re.DOTALL)


@pytest.fixture(scope="module")
def ranked():
    return smbench.run("karate", ["random", "greedy", "adaptive"], degree=[1, 2], **QUICK)


def test_the_figure_has_the_ranking_with_its_intervals(ranked):
    one_shot, adaptive = answer(ranked).groups
    drawn = [mark[:4] for mark in one_shot.marks + adaptive.marks]
    assert drawn == [(e.label, e.ratio, e.ratio_low, e.ratio_high) for e in ranked.ranking]
    assert (one_shot.ceiling, answer(ranked).on_ceilings) == (None, [])

    (axes,) = answer_figure(answer(ranked)).axes
    dots = [line.get_xdata()[0] for line in axes.lines if line.get_marker() == "o"]
    assert dots == [entry.ratio for entry in ranked.ranking]


def test_the_page_has_one_figure_in_sight_and_each_dot_at_its_ratio(ranked, tmp_path):
    page, *others = smbench.report(ranked, tmp_path)
    shown = in_sight(page.read_text("utf-8"))
    assert (shown.count("<table"), shown.count("<figure"), shown.count("<img")) == (1, 1, 0)
    assert answer(ranked).verdicts[0] in shown

    ticks = np.array(re.findall(r'left: ([\d.]+)%">([\d.]+) <', shown), float)
    ratio_at = np.polynomial.Polynomial.fit(ticks[:, 0], ticks[:, 1], 1)
    dots = np.array(re.findall(r'"dot" style="left: ([\d.]+)%', shown), float)
    assert ratio_at(dots) == pytest.approx([entry.ratio for entry in ranked.ranking], abs=1e-3)

    assert {"answer.pdf", "answer.png"} <= {path.name for path in others}
    assert "greedy" in {
        element.text for element in ElementTree.parse(tmp_path / "answer.svg").iter()
    }


def test_a_ceiling_is_drawn_only_beside_the_algorithms_that_it_bounds(ranked):
    by_degree = {1: 0.8, 2: 0.9001}
    results = with_ceilings(
        ranked, lambda row: None if row.adaptive else by_degree[row.degree_limit]
    )
    one_shot, adaptive = answer(results).groups
    assert (one_shot.ceiling, adaptive.ceiling) == (pytest.approx(0.85005), None)
    gap = 0.851 - round(results.ranking[0].ratio, 3)
    assert answer(results).on_ceilings == [
        f"No one-shot plan can pass a mean ratio of 0.851, and greedy is about {gap:.3f} below it."
    ]
    assert "holds only for the group" in answer(results).caption
    assert results._repr_html_().count('class="ceiling"') == 3  # its own row, and two algorithms'


def test_a_ceiling_may_bound_adaptive_algorithms():
    ranked = smbench.run(
        "karate", ["greedy", "commit-greedy"], rules="commit", degree=[1, 2], **QUICK
    )
    results = with_ceilings(ranked, lambda row: 0.99)
    assert [group.ceiling for group in answer(results).groups] == [0.99, 0.99]
    alone = replace(results, rows=[row for row in results.rows if row.adaptive])
    assert (
        answer(alone)
        .on_ceilings[0]
        .startswith("Over all 2 contests, no algorithm can pass a mean ratio of 0.990")
    )
    assert [mark.ceiling for mark in answer(alone).groups[0].marks] == [0.99, 0.99]


def test_a_ceiling_of_some_contests_is_not_drawn_over_all(ranked):
    results = with_ceilings(ranked, lambda row: 0.7 if row.degree_limit == 1 else None)
    assert [group.ceiling for group in answer(results).groups] == [None, None]
    (sentence,) = answer(results).on_ceilings
    (there,) = (x.ratio for x in results.summary if (x.label, x.degree_limit) == ("greedy", 1))
    assert "known in only 1 of 2 contests" in sentence
    assert sentence.endswith(f"at {there:.3f}.")
    assert "No ceiling is drawn" in answer(results).caption


def test_a_ratio_above_its_ceiling_is_level_with_it(ranked):
    results = with_ceilings(ranked, lambda row: 0.1)
    assert answer(results).on_ceilings[0].endswith("greedy is level with it.")


def test_one_algorithm_has_a_mark_for_each_contest():
    results = smbench.run("karate", "greedy", degree=[1, 2, 3], **QUICK)
    (group,) = answer(results).groups
    assert [mark[:2] for mark in group.marks] == [(str(r.limits), r.ratio) for r in results.rows]
    assert answer(results).verdicts[0].startswith("The ratio of greedy runs from")


def test_algorithms_without_limits_are_not_ranked():
    results = smbench.run("karate", "algorithm1:rounds=1,4", **QUICK)
    assert "are not ranked" in answer(results).verdicts[0]


def test_an_algorithm_that_misses_a_target_somewhere_has_no_mean():
    results = smbench.run("florentine", ["greedy", "iterated"], target=0.7, pe=[0.5, 1], **QUICK)
    rows = [
        replace(row, target_reached=False) if (row.label, row.pe) == ("greedy", 0.5) else row
        for row in results.rows
    ]
    (group,) = answer(replace(results, rows=rows)).groups
    reached, missed = group.marks
    limits = [row.query_limit for row in rows if row.label == "iterated"]
    assert reached[:4] == ("iterated", np.mean(limits), min(limits), max(limits))
    assert (missed.value, missed.text) == (None, "missed 1 of 2")


def test_the_figure_for_a_paper_has_room_for_long_texts(ranked):
    marks = [Mark("a long name " * 9, 0.5, 0.4, 0.6, "0.500 ±.100", "")]
    figure = answer_figure(replace(answer(ranked), groups=[MarkGroup("A heading " * 15, marks)]))
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert axes.bbox.width > 3 * figure.dpi
    assert " ".join(text.get_text() for text in axes.texts).count("heading") == 15
    for text in *axes.texts, *axes.get_yticklabels():
        box = text.get_window_extent()
        assert 0 <= box.x0 <= box.x1 <= figure.bbox.x1


def test_a_run_without_ratios_says_so(ranked):
    rows = [replace(row, ratio=None, status="error", message="no luck") for row in ranked.rows]
    results = replace(ranked, rows=rows)
    assert "No row has a ratio." in page_html(results, results._standings, [])
    assert "no luck" in in_sight(results._repr_html_())


def test_many_algorithms_are_cut_and_counted():
    marks = [Mark(f"a{n}", 1 - n / 200, 0.4, 1, f"text {n}", "") for n in range(100)]
    layout = layout_of([MarkGroup("many", marks), MarkGroup("few", marks[:2])])
    assert [len(group.marks) for group in layout.groups] == [14, 2]
    assert [group.rest for group in layout.groups] == ["and 86 more; the last is a99: text 99", ""]
    assert layout_of([MarkGroup("few", marks[:2])] * 9).rest == "Not drawn: 3 more groups."


@pytest.mark.parametrize("values", [(0, 0), (1, 1), (0.5, 0.5001), (3, 40_000), (-1e308, 1e308)])
def test_any_values_have_a_scale(values):
    marks = [Mark("a", value, value, value, "", "") for value in values]
    scale = layout_of([MarkGroup("", marks)]).scale
    assert 2 <= len(set(scale.ticks.values())) == len(scale.ticks) <= 7
    assert all(0 < float(scale.percent(value).removesuffix("%")) < 100 for value in values)


def test_under_commit_the_room_is_that_above_the_best_of_both_kinds():
    algorithms = ["greedy", "random", "commit-greedy", "commit-fewest"]
    results = smbench.run("karate", algorithms, rules="commit", pv=1, degree=2, **QUICK)
    (sentence,) = answer(with_ceilings(results, lambda row: 0.95)).on_ceilings
    assert sentence.startswith("No algorithm can pass a mean ratio of 0.950, and commit-greedy is")


def test_the_caption_says_if_the_bars_lack_an_algorithms_own_randomness(ranked):
    once = smbench.run("karate", ["random", "greedy"], degree=2, **QUICK | {"repeats": 1})
    assert "With one repeat" in answer(once).caption
    assert "With one repeat" not in answer(ranked).caption
