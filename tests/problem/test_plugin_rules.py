"""Rules from a plugin can forbid an adaptive algorithm's batch, and must give a matching."""

import numpy as np
import pytest

import smbench

PATH = smbench.Graph(4, [0, 1, 2], [1, 2, 3], p_edge=0.5, p_vertex=1)


def best_of_the_passed(graph, tests, passed):
    return smbench.maximum_matching(graph, tests[passed]).edges


def no_test_after_a_failure(graph, tests, passed, batch):
    return "a test has failed" if not passed.all() else None


def stops_at_a_failure(graph, limits, rng, oracle):
    if oracle.test([0])[0]:
        oracle.test([2])


def goes_on(graph, limits, rng, oracle):
    oracle.test([0])
    oracle.test([2])


@pytest.mark.parametrize("size", [{"exact": True}, {"trials": 400}], ids=["exact", "sampled"])
def test_a_batch_is_judged_by_the_outcomes_before_it(size):
    rules = smbench.Rules("cautious", best_of_the_passed, foul=no_test_after_a_failure)
    algorithms = [
        smbench.Adaptive(one.__name__, one, rules=("cautious",))
        for one in (stops_at_a_failure, goes_on)
    ]
    keeping, breaking = smbench.run(PATH, algorithms, rules=rules, degree=2, **size).rows

    # The first edge passes half the time, and the second is then tested and passes half the time.
    assert keeping.status == "ok"
    assert keeping.value == pytest.approx(0.5 + 0.25, abs=1e-9 if "exact" in size else 0.15)
    assert breaking.status == "invalid"
    assert "a foul under the rules cautious: a test has failed" in breaking.message


def test_rules_that_match_a_vertex_twice_give_no_number():
    rules = smbench.Rules("careless", lambda graph, tests, passed: np.array([0, 1]))
    (row,) = smbench.run(PATH, "greedy", rules=rules, degree=2, trials=10).rows
    assert (row.status, row.ratio) == ("invalid", None)
    assert "the rules careless gave no matching" in row.message
