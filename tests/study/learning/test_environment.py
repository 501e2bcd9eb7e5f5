"""`environment` and `policy`: the same game, with the values of a study."""

import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from support import networkx_value, slow

import smbench

TINY = "erdos-renyi:n=6:m=8:weights=uniform:seed=101"
FAMILY = "kidney:pairs=24:weights=lognormal:seed=101..103"
RULES = ["confirmed", "untested", "commit"]


def careful(observation, mask):
    """Test the heaviest allowed edge whose ends have no passed test, and else stop."""
    is_free = observation["passed"] == 0
    is_wanted = mask[:-1] & is_free[observation["u"]] & is_free[observation["v"]]
    if not is_wanted.any():
        return len(mask) - 1
    return np.where(is_wanted, observation["weight"], -1).argmax()


def episode(env, act, **reset):
    """The observations and the rewards of one episode."""
    observation, info = env.reset(**reset)
    observations, rewards, has_ended = [observation], [], False
    while not has_ended:
        observation, reward, has_ended, _, info = env.step(act(observation, info["action_mask"]))
        assert (info["action_mask"] == env.action_masks()).all()
        observations.append(observation)
        rewards.append(reward)
    return observations, rewards


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize(
    "settings",
    [
        *({"degree": 2, "rules": rules} for rules in RULES),
        {"budget": 25, "vertex_cost": 1.5, "edge_cost": "weight", "truth": "noisy"},
        {"degree": [1, 3], "queries": 9, "cycles": 3},
        {"graphs": smbench.Graph(0, [], [])},
    ],
)
def test_it_passes_gymnasiums_checks_without_a_warning(settings):
    env = smbench.environment(**{"graphs": FAMILY} | settings)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env)
    for seed in range(3):
        observations, _ = episode(env, lambda _, mask: mask.argmax(), seed=seed)
        assert all(observation in env.observation_space for observation in observations)


@pytest.mark.parametrize(
    ("settings", "episodes"),
    [
        *(({"rules": rules}, 250) for rules in RULES),
        *(slow({"rules": rules}, 10_000) for rules in RULES),
        slow({"truth": "groups:count=1:p=0.7"}, 5000),
        slow({"budget": 4, "vertex_cost": 0.5}, 5000),
        slow({"graphs": smbench.Pool(4, [0, 1, 1, 2, 3], [1, 0, 2, 0, 1], [1, 2, 3, 4, 5])}, 5000),
    ],
)
def test_a_policys_mean_return_is_its_value_in_a_run(settings, episodes):
    settings = {"graphs": TINY, "queries": 3, "pv": 0.8, "pe": 0.6} | settings
    act = careful if settings["graphs"] == TINY else lambda _, mask: mask.argmax()
    policy = smbench.policy(act)
    (row,) = smbench.run(sparsifiers=policy, **settings, exact=True, repeats=1, debug=True).rows

    env = smbench.environment(**settings)
    returns = [sum(episode(env, act, seed=seed)[1]) for seed in range(episodes)]
    assert np.mean(returns) == pytest.approx(row.value, abs=3.5 * np.std(returns) / episodes**0.5)


def test_the_rewards_so_far_are_the_best_matching_of_what_has_passed():
    env = smbench.environment(FAMILY, degree=3)
    env.action_space.seed(0)
    for seed in range(4):
        act = lambda _, mask: env.action_space.sample(np.append(mask[:-1], False))  # noqa: E731
        observations, rewards = episode(env, act, seed=seed)
        for observation, total in zip(observations[1:], np.cumsum(rewards), strict=True):
            passed = np.flatnonzero(observation["outcome"] == 1)
            assert total == pytest.approx(networkx_value(env.graph, passed))


def test_an_observation_has_what_the_manual_says():
    columns = {"weight": [5, 6, 7], "p_edge": [1, 0, 0.5], "p_vertex": [1, 1, 1, 0.25]}
    pool = smbench.Pool(4, [0, 1, 3], [1, 2, 2], **columns, altruists=[0], cycles=2, chains=3)
    env = smbench.environment(pool, degree=2, budget=40, edge_cost=2, vertex_cost=10)
    env.reset(seed=0)
    assert env.step(0)[1:3] == (5, False)
    observation, reward, has_ended, _, info = env.step(np.array([1]))
    assert {name: array.tolist() for name, array in observation.items()} == columns | {
        "u": [0, 1, 3],
        "v": [1, 2, 2],
        "edge_cost": [2, 2, 2],
        "outcome": [1, -1, 0],
        "altruist": [1, 0, 0, 0],
        "vertex_cost": [0, 0, 0, 10],
        "tested": [1, 1, 1, 0],
        "passed": [1, 1, 0, 0],
        "size": [4, 3],
        "limits": [2, 0, 40],
        "caps": [2, 3],
        "spent": [2, 34],
    }
    assert (reward, has_ended, info["action_mask"].tolist()) == (0, True, [False] * 3 + [True])


def test_stopping_or_a_masked_action_ends_the_episode_and_tests_nothing():
    path = smbench.Graph(5, [0, 1, 2, 3], [1, 2, 3, 4], p_edge=1, p_vertex=1)
    env = smbench.environment(path, degree=2, rules="commit")
    with pytest.raises(smbench.InputError, match="call reset first"):
        env.step(0)
    for last_action in 0, 1, 4:
        env.reset()
        assert env.step(0)[4]["action_mask"].tolist() == [False, False, True, True, True]
        observation, reward, has_ended, *_ = env.step(last_action)
        assert (observation["outcome"].tolist(), reward, has_ended) == ([1, 0, 0, 0], 0, True)
        assert env.step(2)[1:3] == (0, True)
    for action in -1, 0.5, "first", None, [1, 2]:
        with pytest.raises(smbench.InputError, match="an action must be a whole number"):
            env.step(action)
    (row,) = smbench.run(path, smbench.policy(lambda *_: 0.5), degree=2, debug=True).rows
    assert (row.status, row.message[-7:]) == ("invalid", "not 0.5")


def test_the_mask_follows_a_plugins_rules():
    rules = smbench.Rules(
        "rising",
        lambda graph, tests, passed: tests[passed][:1],
        foul=lambda graph, tests, passed, batch: "too low" * int(batch[0] < tests.max(initial=0)),
    )
    env = smbench.environment("karate", queries=3, rules=rules)
    env.reset(seed=0)
    assert np.flatnonzero(env.step(75)[4]["action_mask"]).tolist() == [76, 77, 78]
    middle = smbench.policy(lambda _, mask: int(np.median(np.flatnonzero(mask))))
    (row,) = smbench.run("karate", middle, queries=3, rules=rules, trials=5, jobs=1).rows
    assert (row.status, row.queries) == ("ok", 3)


def test_a_policy_sees_in_a_study_what_it_saw_in_training():
    settings = {"degree": 2, "budget": 30, "vertex_cost": 0.5, "pv": 1, "pe": 1}
    env = smbench.environment(FAMILY, **settings)
    seen = []

    def act(observation, mask):
        seen.append(copy.deepcopy(observation) | {"mask": mask.copy()})
        action = careful(observation, mask)
        for array in *observation.values(), mask:
            array[:] = 0  # which must change nothing
        return action

    names = [graph.name for graph in smbench.load_graphs(FAMILY)]
    returns = [sum(episode(env, act, options={"graph": name})[1]) for name in names]
    in_training, seen[:] = list(seen), []
    policy = smbench.policy(act, like=gymnasium.wrappers.TimeLimit(env, 99))
    results = smbench.run(FAMILY, policy, **settings, trials=1, debug=True)
    np.testing.assert_equal(seen, in_training)
    assert [row.value for row in results.rows] == pytest.approx(returns)
    assert len({len(observation["mask"]) for observation in seen}) == 1

    with pytest.raises(smbench.InputError, match="its environment has room for 24 vertices"):
        smbench.run("kidney-64", policy)
    with pytest.raises(smbench.InputError, match="unknown graph 'absent'"):
        env.reset(options={"graph": "absent"})
    with pytest.raises(smbench.InputError, match="did you mean 'graph'"):
        env.reset(options={"grph": names[0]})


@pytest.mark.parametrize("settings", [{}, {"truth": "frailty", "rules": "commit"}])
def test_a_copy_or_a_pickle_goes_on_with_the_same_episode(settings):
    env = smbench.environment(FAMILY, degree=2, **settings)
    env.reset(seed=1)
    actions = env.demonstrate("greedy")
    copies = [env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    assert len({tuple(one.step(action)[1] for action in actions) for one in copies}) == 1


def test_no_seed_gives_the_trials_of_a_study():
    graph = smbench.load_graph("erdos-renyi:n=40:m=64", pv=1)
    in_studies = set()

    def test_all(graph, limits, rng, oracle):
        in_studies.add(oracle.test(range(graph.m)).tobytes())

    env = smbench.environment(graph, queries=64)
    in_episodes = set()
    for seed in range(3):
        algorithm = smbench.Adaptive("all", test_all)
        smbench.run(graph, algorithm, queries=64, trials=20, seed=seed, debug=True)
        observations, _ = episode(env, lambda _, mask: mask.argmax(), seed=seed)
        in_episodes.add((observations[-1]["outcome"] == 1).tobytes())
    assert (len(in_studies), len(in_episodes)) == (60, 3)
    assert not in_studies & in_episodes


@pytest.mark.parametrize(
    ("teacher", "rules", "episodes"),
    [
        ("adaptive", "confirmed", 60),
        ("greedy", "commit", 60),
        slow("staged", "confirmed", 1000),
        slow("adaptive", "untested", 1000),
        slow("commit-prices", "commit", 1000),
    ],
)
def test_a_teachers_actions_are_allowed_and_earn_its_value(teacher, rules, episodes):
    settings = {"graphs": FAMILY, "degree": 2, "rules": rules}
    env = smbench.environment(**settings)
    returns = []
    for seed in range(episodes):
        env.reset(seed=seed)
        actions = env.demonstrate(teacher)
        total, endings = 0, []
        for action in actions:
            assert env.action_masks()[action]
            _, reward, has_ended, *_ = env.step(action)
            total += reward
            endings.append(has_ended)
        assert endings == [False] * (len(actions) - 1) + [True]
        returns.append(total)

    rows = smbench.run(sparsifiers=teacher, **settings, trials=4 * episodes, debug=True).rows
    margin = 4 * np.std(returns) / episodes**0.5
    assert np.mean(returns) == pytest.approx(np.mean([row.value for row in rows]), abs=margin)


def test_a_teacher_that_cannot_play_there_is_refused():
    env = smbench.environment("karate", budget=20, vertex_cost=1, rules="commit")
    env.reset(seed=0)
    with pytest.raises(smbench.InputError, match="not written for the rules commit"):
        env.demonstrate("adaptive")
    checking = smbench.Adaptive("checking", lambda g, _, r, oracle: oracle.check([0]), rules="*")
    with pytest.raises(smbench.InputError, match="checks vertices"):
        env.demonstrate(checking)


def test_a_policy_that_has_learnt_more_is_measured_again():
    model = {"edge": 0}
    settings = {"degree": 1, "trials": 10, "output": "out", "jobs": 1}

    def measure():
        policy = smbench.policy(lambda observation, mask: model["edge"], name="model")
        return smbench.run("karate", policy, **settings).reused

    assert [measure(), measure()] == [0, 1]
    model["edge"] = 5
    assert measure() == 0


@pytest.mark.slow
def test_many_environments_step_together():
    envs = gymnasium.vector.SyncVectorEnv([lambda: smbench.environment(FAMILY, degree=1)] * 3)
    _, info = envs.reset(seed=0)
    total = 0
    for _ in range(30):
        _, rewards, _, _, info = envs.step(info["action_mask"].argmax(axis=1))
        total += rewards
    assert (total > 0).all()
    assert len(set(total)) == 3


@pytest.mark.slow
def test_only_the_environment_needs_gymnasium():
    script = """
import sys
sys.modules["gymnasium"] = None
import smbench
assert smbench.objective("karate", degree=1, trials=5)(smbench.policy(lambda _, mask: 0)) >= 0
smbench.environment("karate")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stderr.strip().endswith("install smbench with its extra 'learn'")
