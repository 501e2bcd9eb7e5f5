"""The summary, the ranking and the saved rows of a study over years."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import smbench
from smbench.problem.statistics.sample import Sample
from smbench.study.runs.record_types import check_row
from smbench.study.runs.year_means import Trials, fields_over_years, mean_of

HISTORY = "kidney:pairs=8:arrivals=5:runs=4"
FAMILY = f"{HISTORY}:seed=1..3"
SMALL = {"runs": 4, "trials": 4, "queries": 4, "debug": True}


@pytest.fixture(scope="module")
def family():
    algorithms = ["offer", "greedy", "adaptive:rounds=2"]
    return smbench.run(FAMILY, algorithms, baseline="offer", **SMALL)


@pytest.fixture(scope="module")
def row(family):
    return family.rows[0]


def test_a_line_averages_its_histories_and_allows_for_their_spread(family):
    line = family.summary[0]
    rows = [row for row in family.rows if row.label == line.label]
    values = [row.transplants for row in rows]
    between = stats.t.ppf(0.975, 2) * stats.sem(values)
    most_in_common = stats.t.ppf(0.975, 3) * np.mean([row.transplants_se for row in rows])
    assert line.transplants == pytest.approx(np.mean(values))
    widest = np.hypot(between, most_in_common)
    assert between - 1e-9 <= line.transplants_margin <= widest
    assert fields_over_years(rows)["transplants_margin"] == pytest.approx(widest)  # without samples
    assert line.over_time["transplants_so_far_margin"][-1] == line.transplants_margin
    waiting = np.mean([row.over_time["waiting"] for row in rows], axis=0)
    assert line.over_time["waiting"] == pytest.approx(waiting)
    assert line.optimum_transplants == pytest.approx(line.optimum)  # as each swap weighs 2


@pytest.mark.parametrize("shared_luck", [0, 1, 5])
def test_the_interval_is_neither_too_narrow_nor_too_wide(row, shared_luck):
    rng = np.random.default_rng(0)
    rows = [replace(row, trials=10)] * 20
    covered = 0
    for _ in range(400):
        of_its_own = rng.normal(size=(20, 1)) + 3 * rng.normal(size=(20, 10))
        by_history = of_its_own + shared_luck * rng.normal(size=(1, 10))
        samples = [Sample(values, np.zeros(10), np.zeros(1), 0) for values in by_history]
        errors = stats.sem(by_history, axis=1)
        mean = mean_of(by_history.mean(axis=1), errors, Trials.of(rows, samples))
        covered += abs(mean.value) <= mean.margin
    assert 0.92 < covered / 400 < 0.99


def test_a_single_trial_has_no_margin():
    assert mean_of([3], [0], Trials.all_in_common(1)) == (3, 0, None)


def with_groups(row, graph, shares):
    same = {"column": "age", "patients": 4, "matched_se": 0, "wait": None, "wait_se": None}
    groups = [{"group": name, "matched": share, **same} for name, share in shares.items()]
    return replace(row, graph=graph, groups=groups)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (
            {"a": 0.25, "c": 0, "d": 1},
            {"a": 0.75, "b": 1, "c": 0},
            [("a", None, 2, 0.5), ("b", None, 1, 1), ("c", None, 2, 0), ("d", None, 1, 1)],
        ),
        (
            {"1 to 5": 0.25},
            {"1 to 6": 0.75},
            [("1 to 5", "first", 1, 0.25), ("1 to 6", "second", 1, 0.75)],
        ),
        (
            {"a": 0, "(others)": 0.25},
            {"(others)": 1},
            [("a", "first", 1, 0), ("(others)", "first", 1, 0.25), ("(others)", "second", 1, 1)],
        ),
    ],
)
def test_only_the_same_groups_are_averaged_and_none_is_lost(row, first, second, expected):
    rows = [with_groups(row, "first", first), with_groups(row, "second", second)]
    groups = fields_over_years(rows)["groups"]
    keys = "group", "graph", "instances", "matched"
    assert [tuple(group[key] for key in keys) for group in groups] == expected


@pytest.mark.parametrize(("matches", "margin"), [(1, None), (2, 0)])
def test_the_wait_of_a_single_match_has_no_margin(row, matches, margin):
    share = matches / (4 * row.trials)
    one_group = with_groups(row, "first", {"a": share})
    one_group.groups[0].update(wait=2, wait_se=0)
    assert fields_over_years([one_group])["groups"][0]["wait_margin"] == margin


def test_one_bounded_history_makes_the_line_a_bound(row):
    bounded = replace(row, optimum_is_bound=True, optimum_transplants=None, groups=None)
    fields = fields_over_years([row, bounded])
    assert (fields["optimum_is_bound"], fields["optimum_transplants"]) == (True, None)


def test_every_algorithm_has_its_transplants_less_the_baselines(family):
    offer, *others = family.summary
    assert offer.transplants_difference == 0
    assert [line.adaptive for line in others] == [False, True]
    for line in others:
        assert line.transplants_difference == pytest.approx(line.transplants - offer.transplants)
        assert line.transplants_difference_low < line.transplants_difference


def test_on_one_history_that_difference_is_paired_by_trial():
    results = smbench.run(HISTORY, ["offer", "random"], baseline="offer", **SMALL)
    theirs, ours = (results.samples(row) for row in results.rows)
    interval = stats.ttest_1samp(theirs.loss - ours.loss, 0).confidence_interval()
    line = results.summary[1]
    found = line.transplants_difference_low, line.transplants_difference_high
    assert found == pytest.approx(tuple(interval))


def test_that_difference_counts_both_ends_of_an_edge():
    path = smbench.Graph(4, [0, 1, 2], [1, 2, 3], p_edge=0.5, p_vertex=1)
    rivals = {"none": lambda *_: [], "offer": "offer"}
    line = smbench.run(path, rivals, baseline="none", **SMALL).summary[1]
    assert line.transplants_difference == 2 * line.value > 0
    margin = line.transplants_difference_high - line.transplants_difference
    assert margin == pytest.approx(line.transplants_margin)


def test_a_weighted_graph_has_no_such_difference():
    graph = f"{HISTORY}:weights=lognormal"
    line = smbench.run(graph, ["offer", "random"], baseline="offer", **SMALL).summary[1]
    assert line.difference is not None
    assert line.transplants_difference is None


def test_one_run_is_ranked_apart_and_tests_are_counted_for_each_run():
    results = smbench.run(HISTORY, ["offer", "greedy"], **SMALL | {"runs": [1, 2, 4]})
    tables = [(entry.spans_years, entry.contests) for entry in results.ranking]
    assert tables == [(False, 1), (False, 1), (True, 2), (True, 2)]
    assert max(entry.queries for entry in results.ranking) <= 4
    assert ["transplants" in line.to_dict() for line in results.summary].count(True) == 4


def test_runs_merge_and_compare_only_at_the_same_expiry():
    first = smbench.run(HISTORY, "offer", expiry=[None, 1], **SMALL)
    second = smbench.run(HISTORY, ["offer", "greedy"], expiry=1, **SMALL)
    merged = smbench.load_run([first, second])
    assert [(line.label, line.expiry) for line in merged.summary] == [("offer", 1), ("greedy", 1)]
    assert merged.summary[1].transplants == second.rows[1].transplants
    (change,) = smbench.compare(first, second).changes
    assert (change.new.expiry, change.shift) == (1, 0)


def test_a_rise_in_tests_is_judged_by_the_number_of_trials(family, row):
    """Seven standard errors are beyond chance with 1,000 trials, but not with a single call."""
    old = replace(row, trials=1000, queries=100, queries_se=1)
    new = replace(old, queries=110)
    comparison = smbench.compare(replace(family, rows=[old]), replace(family, rows=[new]))
    assert comparison.changes[0].faults == (
        "queries rose from 100.0 to 110.0, over all match runs",
    )


DAMAGE = {
    "lacks its over_time": lambda row: row.pop("over_time"),
    "over_time lacks waiting_se": lambda row: row["over_time"].pop("waiting_se"),
    "waiting has a length of 3, for 4 match runs": lambda row: row["over_time"]["waiting"].pop(),
    "transplants_se cannot be 1e": lambda row: row.update(transplants_se=1e200),
    "groups lacks its wait": lambda row: row["groups"][0].pop("wait"),
    "matched cannot be 'half'": lambda row: row["groups"][0].update(matched="half"),
    "matched cannot be 2": lambda row: row["groups"][0].update(matched=2),
    "not about several match runs": lambda row: row.update(runs=1),
    "runs cannot be 0": lambda row: row.update(runs=0),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_damaged_row_is_refused(row, message):
    record = json.loads(json.dumps(row.to_dict()))
    DAMAGE[message](record)
    with pytest.raises(ValueError, match=message):
        check_row(smbench.Row.from_dict(record))


def test_a_row_without_its_groups_is_still_shown(family):
    rows = [replace(row, groups=None) for row in family.rows]
    check_row(rows[0])
    assert "Groups by" in repr(family)
    assert "Groups by" not in repr(replace(family, rows=rows))
