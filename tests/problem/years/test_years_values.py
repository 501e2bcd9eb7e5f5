"""The numbers of a programme over years, against references and a simulation of our own."""

import json

import numpy as np
import pytest
from histories import attending, hindsight, loosest_hindsight, random_history, simulate, weight
from support import SHARED

import smbench
from smbench.kernels.packing import hindsight as packing_in_hindsight
from smbench.problem.years.problem import Years

BASELINES = ["offer", "everything"]


def rows_of(graph, algorithms, **settings):
    results = smbench.run(graph, algorithms, **{"trials": 1, "debug": True} | settings)
    assert results.ok, [row.message for row in results.rows]
    return results.rows


@pytest.mark.parametrize("file", ["small.json", "medium.json"])
@pytest.mark.parametrize("cycles", [None, 2, 3])
def test_the_reference_histories_come_back_exactly(reference, file, cycles):
    expected = json.loads((SHARED / "years" / "expected.json").read_text())[file]
    settings = {"runs": expected["runs"], "cycles": cycles, "pv": 1, "trials": 2}
    for row in rows_of(SHARED / "years" / file, BASELINES, **settings):
        caps = f"cycles of {cycles or 2}"
        assert [row.value, row.transplants] == expected[f"{row.label}, {caps}"]
        assert [row.optimum, row.optimum_transplants] == expected[f"hindsight, {caps}"]


@pytest.mark.quick_one_in(5)
@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize(("cycles", "chains"), [(None, None), (3, 3), (4, 1)])
def test_every_figure_is_that_of_a_plain_simulation(seed, cycles, chains):
    graph = random_history(seed, runs=5, cycles=cycles, chains=chains)
    expiry = [None, 1, 2][seed % 3]
    patients_of_an_edge = 1 if cycles else 2
    best = hindsight(graph, 5)

    for row in rows_of(graph, BASELINES, runs=5, expiry=[expiry]):
        tests, chosen = zip(*simulate(graph, 5, row.label, expiry), strict=True)
        transplants = np.cumsum([patients_of_an_edge * len(edges) for edges in chosen])
        assert row.value == pytest.approx(sum(weight(graph, edges) for edges in chosen))
        assert row.over_time["transplants_so_far"] == transplants.tolist()
        assert row.over_time["tests_so_far"] == np.cumsum(tests).tolist()
        assert (row.queries, row.cost) == (sum(tests), sum(tests))
        assert row.optimum == pytest.approx(weight(graph, best))
        assert row.optimum_transplants == patients_of_an_edge * len(best)


@pytest.mark.parametrize("seed", range(3))
def test_groups_have_the_shares_and_waits_of_that_simulation(seed):
    graph = random_history(seed, n=12)
    arrival = list(map(int, graph.column("arrival")))
    waits = {}
    for run, (_, chosen) in enumerate(simulate(graph, 3, "everything")):
        waits |= {graph.v[arc]: run - arrival[graph.v[arc]] for arc in chosen}
    patients = set().union(*(attending(graph, run) for run in range(3))) - {0, 1}

    (row,) = rows_of(graph, "everything", runs=3, groups="Side")
    assert sum(entry["patients"] for entry in row.groups) == len(patients)
    for entry in row.groups:
        members = {one for one in patients if graph.column("side")[one] == entry["group"]}
        their_waits = [waits[one] for one in members if one in waits]
        assert entry["matched"] == pytest.approx(len(their_waits) / len(members))
        assert entry["wait"] == (pytest.approx(np.mean(their_waits)) if their_waits else None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("expiry", "chance"),
    [
        (None, 0.3 * 0.64),
        # In each period the edge works or not, and both ends must have stayed until it starts.
        (1, 0.3 * 0.64 * (1 + 0.7 * 0.64 + (0.7 * 0.64) ** 2)),
        (2, 0.3 * 0.64 * (1 + 0.7 * 0.64**2)),
    ],
)
def test_one_edge_is_matched_with_the_chance_that_the_coins_give(expiry, chance):
    pair = smbench.Graph(2, [0], [1], p_edge=0.3, p_vertex=0.8)
    (row,) = rows_of(pair, "everything", runs=3, expiry=[expiry], trials=1500)
    assert row.value == pytest.approx(chance, abs=3.5 * row.transplants_se / 2)
    assert row.ratio == 1
    assert row.over_time["waiting"][0] == 2


def test_a_vertex_that_is_away_tosses_no_coin():
    columns = {"arrival": ["0", "2"], "away": ["0 1", ""]}
    pair = smbench.Graph(2, [0], [1], p_edge=1, p_vertex=[0.5, 1], vertex_data=columns)
    (row,) = rows_of(pair, "everything", runs=3, trials=400)
    assert row.value == pytest.approx(0.5, abs=0.09)


@pytest.mark.parametrize("caps", [{}, {"cycles": 3, "chains": 2}])
@pytest.mark.parametrize("truth", ["believed", "noisy"])
def test_one_run_has_the_numbers_of_a_plain_study(caps, truth):
    graph = "kidney:pairs=24:altruists=2:weights=uniform"
    settings = {"degree": 2, "trials": 30, "repeats": 2, "truth": truth, **caps}
    algorithms = ["iterated", "adaptive", "offer"]
    plain = rows_of(graph, algorithms, **settings)
    one_run = rows_of(graph, algorithms, runs=1, **settings)
    for first, second in zip(plain, one_run, strict=True):
        differing = {key for key, value in vars(first).items() if getattr(second, key) != value}
        assert differing <= {"runs", "key", "seconds", "setup_seconds"}


def test_one_run_of_a_history_is_its_first_pool_with_its_list_of_failures():
    graph = random_history(5, n=12, runs=2)
    ((tests, chosen),) = simulate(graph, 1, "everything")
    (row,) = rows_of(graph, "everything", runs=1)
    assert weight(graph, chosen) > 0
    assert (row.value, row.queries) == (pytest.approx(weight(graph, chosen)), tests)


@pytest.mark.parametrize("rules", ["confirmed", "untested", "commit"])
def test_run_0_meets_the_coins_of_a_plain_study(rules):
    plain = random_history(1, cycles=None, with_list=False)
    columns = {"departure": ["1"] * plain.n}
    graph = smbench.Graph(plain.n, plain.u, plain.v, plain.weight, vertex_data=columns)
    settings = {"degree": 2, "trials": 40, "repeats": 1, "rules": rules}
    (once,) = rows_of(graph, "greedy", **settings)
    (over_years,) = rows_of(graph, "greedy", runs=3, **settings)
    assert (over_years.value, over_years.optimum) == pytest.approx((once.value, once.optimum))


@pytest.mark.parametrize(("time_limit", "solves"), [(None, 1), (60, 5)])
def test_equal_trials_share_their_hindsight_unless_time_may_run_out(
    monkeypatch, time_limit, solves
):
    trials = []
    solve = Years.hindsight

    def counted(self, stream, trial):
        trials.append(trial)
        return solve(self, stream, trial)

    monkeypatch.setattr(Years, "hindsight", counted)
    rows_of(random_history(1), "offer", runs=4, trials=5, time_limit=time_limit)
    assert len(trials) == solves


def test_a_seed_keeps_its_numbers():
    history = "kidney:pairs=10:arrivals=8:runs=5:weights=integer:seed=1"
    settings = {"runs": 5, "expiry": 2, "queries": 4, "trials": 5, "seed": 5}
    rows = rows_of(history, ["offer", "iterated", "adaptive"], **settings)
    numbers = np.array([(row.value, row.queries, row.optimum) for row in rows])
    assert numbers == pytest.approx(
        np.array([(624.6, 11.6, 709.6), (648.8, 17.6, 709.6), (648.8, 15.0, 709.6)])
    )


def test_an_untested_transplant_that_failed_is_not_proposed_again():
    star = smbench.Graph(3, [0, 0], [1, 2], [2, 1], p_vertex=1, edge_data={"will fail": [1, 0]})
    nothing = smbench.Sparsifier("nothing", lambda graph, limits, rng: [], own_size=True)
    (row,) = rows_of(star, nothing, runs=2, untested=True)
    assert (row.over_time["transplants_so_far"], row.queries) == ([0, 2], 0)


def test_a_person_is_paid_for_once_until_results_expire():
    star = smbench.Graph(4, [0, 0, 0], [1, 2, 3], p_vertex=1, edge_data={"will fail": [1, 1, 1]})
    settings = {"runs": 3, "queries": 1, "vertex_cost": 10, "expiry": [None, 1]}
    lasting, expiring = rows_of(star, "greedy", **settings)
    assert (lasting.cost, expiring.cost) == (3 + 4 * 10, 3 + 6 * 10)


@pytest.mark.parametrize(
    "smaller",
    [
        {"_MOST_VERTICES_EXACT": 0},
        {"_MOST_LISTED_IN_A_SET": 0},
        {"_MOST_VERTICES_EXACT": 0, "_MOST_LISTED_IN_A_SET": 0},
    ],
)
def test_too_large_a_history_gets_a_bound_and_says_so(monkeypatch, smaller):
    for name, value in smaller.items():
        monkeypatch.setattr(packing_in_hindsight, name, value)
    bound_count = 0
    for seed in range(14, 24):
        graph = random_history(seed, n=11, runs=3)
        (row,) = rows_of(graph, "offer", runs=3)
        best = hindsight(graph, 3)
        if row.optimum_is_bound:
            bound_count += 1
            assert row.optimum_transplants is None
            loosest = weight(graph, loosest_hindsight(graph, 3))
            assert weight(graph, best) - 1e-6 <= row.optimum <= loosest + 1e-6
        else:
            assert row.optimum == pytest.approx(weight(graph, best))
            assert row.optimum_transplants == len(best)
    assert bound_count
