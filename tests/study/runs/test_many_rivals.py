"""A contest of many algorithms is judged from few comparisons, as if all pairs were compared."""

import itertools

import numpy as np
import pytest

import smbench
from smbench.problem.statistics.intervals import ALPHA, spread_of_mean
from smbench.problem.statistics.sample import Sample
from smbench.study.runs import family_contests
from smbench.study.runs.summary import Rival, instance_names

# How the algorithms of a contest differ, beside their ratios.
KINDS = [
    "plain",
    "twins",
    "trials",
    "repeats",
    "seeds",
    "one repeat",
    "rare",
    "slack",
    "certain",
    "failures",
]


def simulated(kind, algorithms, instances, seed):
    """Results in which the ratios are close, and some algorithms vary far more than others."""
    rng = np.random.default_rng(seed)
    optima = rng.uniform(8, 12, (instances, 160))
    shared_losses = rng.normal(2, 0.3, (instances, 160))
    rows = []
    samples = {}
    for number in range(algorithms):
        if kind == "twins":
            rng = np.random.default_rng([seed, number // 3])
        trials = (
            rng.choice([1, 40, 80, 160]) if kind == "trials" else 1 if kind == "certain" else 80
        )
        repeats = rng.choice([1, 4, 9]) if "repeat" in kind else 9
        handicap = rng.uniform(0, 0.3)
        noise = rng.choice([0.01, 0.05, 0.5])
        for instance in range(instances):
            if kind == "failures" and rng.random() < 0.2:
                continue
            losses = shared_losses[instance, :trials] + handicap + rng.normal(0, noise, trials)
            losses = losses + rng.normal(0, noise / 4, (repeats, 1))
            key = f"{number}/{instance}"
            samples[key] = sample = Sample(
                optima[instance, :trials],
                losses.mean(axis=0),
                losses.mean(axis=1),
                interaction=0.0,
                certain=kind == "certain",
                rare=(0.0, rng.choice([0, 0.01, 0.1]) if kind == "rare" else 0.0),
                slack=rng.choice([0, 0.005]) if kind == "slack" else 0.0,
            )
            row = smbench.Row(
                graph=f"g:seed={instance}",
                sparsifier=f"a{number}",
                params={},
                pv=1,
                pe=1,
                degree_limit=2,
                query_limit=None,
                ratio=sample.ratio,
                repeats=repeats,
                randomized=True,
                realizations=str(rng.integers(2)) if kind == "seeds" else "",
                generators=str(rng.integers(3)) if kind in ("seeds", "one repeat") else "",
                key=key,
            )
            rows.append(row)
    graphs = {row.graph: {} for row in rows}
    return smbench.Results(rows, {}, {}, graphs, samples=lambda row: samples[row.key])


def by_all_pairs(results):
    """The labels of those who lose, and of those among them whom the leader does not beat."""
    instances = instance_names(results, results.graphs)
    rivals = [
        Rival(results, list(rows), instances)
        for _, rows in itertools.groupby(results.rows, lambda row: row.label)
    ]
    rivals.sort(key=lambda rival: -rival.line.ratio)
    alpha = ALPHA / (len(rivals) - 1)
    beats = [
        (first, second.line.label)
        for first, second in itertools.combinations(rivals, 2)
        if family_contests._Pair(first, second).first_is_better(alpha)
    ]
    losers = {label for _, label in beats}
    return losers, losers - {label for winner, label in beats if winner is rivals[0]}


@pytest.mark.parametrize("instances", [1, 5])
@pytest.mark.parametrize("kind", KINDS)
def test_the_losers_are_those_whom_any_rival_beats(kind, instances):
    results = simulated(kind, 14, instances, seed=1)
    losers, _ = by_all_pairs(results)
    assert {line.label for line in results.summary if line.score == "loses"} == losers


@pytest.mark.parametrize("instances", [1, 5])
@pytest.mark.parametrize("kind", KINDS)
def test_screening_rules_out_no_pair_that_has_a_verdict(kind, instances):
    results = simulated(kind, 12, instances, seed=2)
    ((rivals, _),) = family_contests._rivals_by_contest(results)
    ranked = family_contests._best_first(rivals)
    pairs = {
        (i, j): family_contests._Pair(ranked[i], ranked[j])
        for i, j in itertools.combinations(range(len(ranked)), 2)
    }
    for alpha in 0.5, 0.05, 0.001:
        may_lead = family_contests._may_lead(ranked, alpha)
        assert all(may_lead[place] for place in pairs if pairs[place].first_is_better(alpha))


def test_a_follower_may_lose_to_another_though_not_to_the_leader():
    results = simulated("plain", 14, 1, seed=3)
    losers, only_to_followers = by_all_pairs(results)
    assert only_to_followers
    assert {line.label for line in results.summary if line.score == "loses"} == losers


@pytest.mark.parametrize("instances", [1, 3])
@pytest.mark.parametrize("kind", ["twins", "trials", "one repeat"])
def test_a_summary_takes_a_few_comparisons_for_each_algorithm(kind, instances, monkeypatch):
    pairs = []

    class Counted(family_contests._Pair):
        def __init__(self, first, second):
            pairs.append(self)
            super().__init__(first, second)

    monkeypatch.setattr(family_contests, "_Pair", Counted)
    assert len(simulated(kind, 60, instances, seed=4).summary) == 60
    assert len(pairs) < 2.5 * 60


@pytest.mark.parametrize("count", [2, 7, 1000, 20_001])
def test_the_spread_of_a_mean_is_numpys_to_the_last_bit(count):
    rng = np.random.default_rng(count)
    for values in rng.lognormal(0, 3, count), rng.permutation(count), rng.random(2 * count)[::2]:
        assert spread_of_mean(values).variance == float(values.var(ddof=1)) / count
    assert spread_of_mean(np.full(count, 0.1)).variance == 0
