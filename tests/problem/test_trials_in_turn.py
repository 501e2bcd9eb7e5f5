"""The quick ways to referee and score an adaptive algorithm's trials, beside the plain ones."""

from dataclasses import replace

import numpy as np
import pytest
from support import networkx_value, random_graph

import smbench
from smbench.kernels.matching.trials import Realizations
from smbench.problem.batches import Batches
from smbench.problem.oracle import Referee
from smbench.problem.problem import Problem
from smbench.problem.rules.commit import Commit
from smbench.problem.rules.untested import Untested

PATH = smbench.Graph(5, [0, 1, 2, 3], [1, 2, 3, 4])
ALL_EXIST = np.ones(4, bool)


def random_plans(graph, rng, count):
    """Some of them equal the one before."""
    plans = [rng.permutation(graph.m)[: rng.integers(graph.m + 1)] for _ in range(count)]
    return [plans[index] for index in np.sort(rng.integers(count, size=count))]


@pytest.mark.parametrize("weights", ["equal", "uniform"])
def test_each_trial_is_worth_the_best_matching_of_its_own_tests(weights, monkeypatch):
    monkeypatch.setattr("smbench.kernels.matching.trials._COINS_PER_BATCH", 100)
    rng = np.random.default_rng(3)
    for _ in range(15):
        graph = random_graph(rng, weights=weights)
        plans = random_plans(graph, rng, 12)
        values = Problem(graph).adaptive_scorer(plans)(7, range(5, 17))
        for trial, plan, value in zip(range(5, 17), plans, values, strict=True):
            passed = plan[Realizations(graph).edges(7, trial)[plan]]
            assert value == pytest.approx(networkx_value(graph, passed))


@pytest.mark.parametrize(
    "fields", [{}, {"rules": Commit()}, {"rules": Untested()}, {"engine": "networkx"}]
)
def test_scoring_trials_together_moves_no_bit(fields):
    rng = np.random.default_rng(4)
    unweighted = smbench.load_graph("karate").replace(weight=0.3)
    for graph in unweighted, unweighted.replace(weight=rng.random(unweighted.m)):
        problem = replace(Problem(graph), **fields)
        plans = random_plans(graph, rng, 10)
        alone = [problem.scorer(plan)(1, range(i, i + 1))[0] for i, plan in enumerate(plans)]
        assert problem.adaptive_scorer(plans)(1, range(10)).tolist() == alone


def test_a_replay_gives_the_record_of_the_first_play():
    limits = smbench.Limits(degree=2, budget=20, vertex_cost=1)
    for checks in [], [4, 4, 0]:
        first = Referee(Problem(PATH), limits, ALL_EXIST, np.ones(5, bool))
        first.test([2, 0, 2])
        first.check(checks)
        first.test(np.array([0, 1], np.int32))
        asked = [(False, [2, 0]), *[(True, [4, 0])] * bool(checks), (False, [1])]
        assert [(is_check, ids.tolist()) for is_check, ids in first.batches.each()] == asked

        again = Referee(Problem(PATH), limits, ALL_EXIST, np.ones(5, bool))
        again.replay(first.batches)
        assert (again.batches, again.rounds) == (first.batches, len(asked))
        assert again.degrees.tolist() == PATH.degrees([0, 1, 2]).tolist()


@pytest.mark.parametrize(
    ("ids", "phrase"),
    [([0, 1], "breaks the limit"), ([0, 0], "more than once"), ([0, 4], "edge id 4 is not")],
)
def test_a_replay_refuses_batches_that_no_algorithm_could_have_had(ids, phrase):
    referee = Referee(Problem(PATH), smbench.Limits(degree=1), ALL_EXIST)
    with pytest.raises(smbench.PluginError, match=phrase):
        referee.replay(Batches.of([1, 1], ids))
