"""Studies over years go through the same harness as any other."""

import json

import numpy as np
import pytest
from support import FAIR

import smbench
from smbench.base.errors import InputError, PluginError
from smbench.model.limits import Limits
from smbench.problem.batches import Batches
from smbench.problem.problem import Problem
from smbench.problem.trials import trials_of
from smbench.problem.years.problem import over_runs
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Algorithm

HISTORY = "kidney:pairs=8:arrivals=5:runs=4:altruists=2"
SMALL = {"runs": 4, "trials": 4, "queries": 6}
POOL = {"cycles": 3, "chains": 2}
BUILT_IN = Registry().built_in.all(Algorithm)
NOT_OF_TIME = ["value", "optimum", "ratio_low", "queries", "cost", "rounds", "over_time", "groups"]


def figures(results):
    return [[getattr(row, key) for key in NOT_OF_TIME] for row in results.rows]


@pytest.mark.quick_one_in(6)
@pytest.mark.parametrize("name", sorted(set(BUILT_IN) - {"best", "commit-best", "commit-ranking"}))
@pytest.mark.parametrize("limits", [{"degree": 2}, {"budget": 12, "vertex_cost": 1}])
def test_every_built_in_algorithm_keeps_to_the_limits_of_each_run(name, limits):
    algorithm = BUILT_IN[name]
    settings = {"runs": 4, "trials": 3, "rules": algorithm.rules or None, "debug": True, **limits}
    for caps in [{}, POOL] if algorithm.pools else [{}]:
        (row,) = smbench.run(HISTORY, name, **settings, **caps).rows
        assert row.status == "ok", row.message
        assert 0 <= row.value <= row.optimum
        assert row.queries > 0
        assert row.max_degree <= limits.get("degree", 12)
        assert row.cost <= 4 * limits.get("budget", np.inf)


@pytest.mark.parametrize("name", ["adaptive", "staged", "marginal", "offer"])
def test_an_arc_that_passed_earlier_is_built_on(name):
    """Only the first arc of the cycle is there in run 0, and run 1 has tests for just two more."""
    columns = {"arrival": ["0", "0", "1"]}
    pool = smbench.Pool(3, [0, 1, 2], [1, 2, 0], p_edge=1, p_vertex=1, vertex_data=columns)
    algorithm = BUILT_IN[name]

    def first_all(graph, limits, rng, *oracle):
        if graph.n == 3:
            return algorithm.function(graph, limits, rng, *oracle)
        return oracle[0].test([0]) if oracle else [0]

    options = {} if algorithm.adaptive else {"continues": True}
    wrapped = type(algorithm)("wrapped", first_all, pools=True, **options)
    (row,) = smbench.run(pool, wrapped, runs=2, queries=2, trials=1, debug=True).rows
    assert (row.value, row.queries) == (3, 3)


TWINS = """
import smbench

def shot(graph, limits, rng):
    return limits.take(graph, rng.permutation(graph.m))

def steps(graph, limits, rng, oracle):
    oracle.check([0]) if limits.vertex_cost else None
    for edge in limits.take(graph, rng.permutation(graph.m))[:3]:
        oracle.test([edge])

smbench_sparsifiers = smbench.hookimpl(lambda: [smbench.Sparsifier("shot", shot, pools=True)])
smbench_adaptive = smbench.hookimpl(lambda: [smbench.Adaptive("steps", steps, pools=True)])
"""


@pytest.mark.quick_one_in(2)
@pytest.mark.parametrize("more", [{"vertex_cost": 1, "expiry": 2, **POOL}, {"untested": True}])
def test_workers_and_isolation_move_no_number(write, more):
    settings = {"plugins": write("twins.py", TWINS), "groups": "PRA", **SMALL, **more}
    algorithms = ["shot", "steps", "offer"]
    here = smbench.run(HISTORY, algorithms, debug=True, **settings)
    apart = smbench.run(HISTORY, algorithms, jobs=2, **settings)
    assert apart.ok
    assert not any(row.unrepeatable for row in apart.rows)
    assert figures(apart) == figures(here)


@pytest.mark.slow
def test_a_program_gets_each_run_as_a_problem(program):
    body = "for header, lines in problems():\n    say(1, 0)"
    twin = smbench.Sparsifier("twin", lambda graph, limits, rng: [0])
    results = smbench.run(HISTORY, [program(body), twin], **SMALL)
    assert results.ok
    assert figures(results)[0] == figures(results)[1]


def test_a_saved_study_is_resumed_and_extended():
    settings = {"output": "out", "groups": "PRA", "debug": True, **SMALL, **POOL}
    smbench.run(HISTORY, "offer", **settings)
    resumed = smbench.run(HISTORY, ["offer", "blum"], **settings)
    whole = smbench.run(HISTORY, ["offer", "blum"], **settings | {"output": None})
    assert resumed.reused == 1
    assert figures(resumed) == figures(whole)
    assert resumed.rows[1].optimum_transplants == pytest.approx(whole.rows[1].optimum)
    assert smbench.run(HISTORY, "offer", **settings | {"expiry": 1}).reused == 0


def test_a_precision_adds_trials_whose_figures_all_count():
    settings = {**SMALL, "debug": True, "trials": 5}
    (grown,) = smbench.run(HISTORY, "offer", precision=0.1, **settings).rows
    (direct,) = smbench.run(HISTORY, "offer", **settings | {"trials": grown.trials}).rows
    assert grown.trials > 5
    assert (grown.over_time, grown.optimum_transplants) == (
        direct.over_time,
        direct.optimum_transplants,
    )


def test_several_runs_take_fewer_trials_unless_told():
    pair = smbench.Graph(2, [0], [1])
    counts = [smbench.run(pair, "offer", runs=runs, debug=True).rows[0].trials for runs in (1, 2)]
    assert counts == [1000, 100]


def test_a_faulty_plan_names_its_run(plugin):
    file = plugin(late="return [0, 0] if '1' in graph.column('arrival') else []", fair=FAIR)
    late, fair = smbench.run(HISTORY, ["late", "fair"], plugins=file, **SMALL, debug=True).rows
    assert (late.status, fair.status) == ("invalid", "ok")
    assert late.message == "in match run 1: edge id 0 is returned more than once"


def test_a_check_is_asked_again_for_each_later_pool():
    def check(graph, limits):
        if "2" in graph.column("arrival"):
            raise InputError("too late")

    picky = smbench.Sparsifier("picky", lambda graph, limits, rng: [], check=check)
    (row,) = smbench.run(HISTORY, picky, **SMALL).rows
    assert row.status == "error"
    assert "in match run 2" in row.message
    assert "too late" in row.message


@pytest.mark.parametrize(
    ("flags", "phrase"),
    [
        ("--runs 3 --exact", "--exact sums over the outcomes of one match run"),
        ("--runs 3 --engine networkx", "--engine checks the trials of one match run"),
        ("--runs 3 --group age", "age"),
        ("--runs 3 --cycles 3 --rules commit", "for two-way graphs"),
        ("--runs 3 --cycles 3 -s edcs", "cannot take a pool"),
        ("--runs 0", "runs"),
        ("--expiry 2", "--expiry is about several match runs"),
        ("--runs 1 --group PRA", "--group is about several match runs"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_work(cli, flags, phrase):
    cli(f"run -g {HISTORY} {flags}").refused(phrase)


@pytest.mark.parametrize(
    ("graph", "runs", "note"),
    [
        (HISTORY, 3, "after the last match run; --runs 4 would take in all"),
        (HISTORY, 6, "nobody arrives after match run 3"),
        ("karate", 2, "everyone is there from the first match run"),
    ],
)
def test_a_history_that_does_not_fit_the_runs_is_noted(graph, runs, note):
    results = smbench.run(graph, "offer", runs=runs, trials=1, debug=True)
    assert note in " ".join(results.graphs[graph]["notes"])
    assert "only under --runs" not in " ".join(results.graphs[graph]["notes"])


def warnings_of(graph, **settings):
    return " ".join(smbench.run(graph, "offer", runs=2, trials=1, debug=True, **settings).warnings)


@pytest.mark.parametrize("column", ["arival", "depature", "departure run", "temporary_departures"])
def test_a_column_that_is_nearly_a_time_gets_a_warning(write, column):
    write("edges.csv", "source,target\nann,bob\n")
    write("people.csv", f"id,{column},age\nann,1,40\nbob,2,50\n")
    spec = "edges.csv:vertices=people.csv"
    assert f"the column {column!r} was not read" in warnings_of(spec)
    assert "age" not in warnings_of(spec)
    assert not warnings_of(f"{spec}:ignore={column.replace(' ', '_')}")


def test_a_key_that_is_nearly_one_of_kep_solver_s_gets_a_warning(write):
    donor = {"id": "D", "paired_recipients": ["R"], "outgoing_transplants": []}
    recipient = {"id": "R", "arrival": 0, "depature": 3, "cPRA": 0.5}
    document = {"donors": [donor], "recipients": [recipient], "failing_transplant": []}
    warnings = warnings_of(write("pool.json", json.dumps(document)))
    assert "'depature' is not read; is it 'departure'?" in warnings
    assert "'failing_transplant' is not read" in warnings
    assert "cPRA" not in warnings


def test_the_default_pv_beside_listed_departures_gets_a_warning():
    assert "10% leave in each match run, by the default p_v" in warnings_of(HISTORY)
    assert not warnings_of(HISTORY, pv=0.9)
    assert not warnings_of("karate")


def test_a_history_with_nothing_left_to_chance_has_no_margin():
    path = smbench.Graph(3, [0, 1], [1, 2], [2, 1], p_vertex=1, edge_data={"will fail": [1, 0]})
    settings = {"runs": 2, "queries": 1, "trials": 20, "debug": True}
    (sure,) = smbench.run(path, "offer", **settings).rows
    assert (sure.ratio_low, sure.ratio, sure.ratio_high) == (1, 1, 1)
    (by_luck,) = smbench.run(path, "random", **settings | {"expiry": 1}).rows
    assert by_luck.ratio_low < by_luck.ratio < by_luck.ratio_high


def test_no_groups_can_be_asked_for():
    assert smbench.run(HISTORY, "offer", groups="none", debug=True, **SMALL).rows[0].groups == []


def test_patients_are_grouped_by_their_pra_unless_told_otherwise():
    for groups, column in (None, "PRA"), ("blood group", "blood group"):
        (row,) = smbench.run(HISTORY, "offer", groups=groups, debug=True, **SMALL, **POOL).rows
        assert {entry["column"] for entry in row.groups} == {column}
        assert sum(entry["patients"] for entry in row.groups) == 8 + 4 * 5
        matched = sum(entry["patients"] * entry["matched"] for entry in row.groups)
        assert matched == pytest.approx(row.transplants)


def test_a_faulty_time_is_refused_with_its_row(cli, write):
    write("edges.csv", "source,target\nann,bob\n")
    write("people.csv", "id,arrival,departure\nann,0,3\nbob,2,1\n")
    cli("run -g edges.csv:vertices=people.csv --runs 3").refused("people.csv", "line 3", "'bob'")


def test_the_rules_check_every_run_before_any_work():
    columns = {"arrival": list("00011"), "departure": list("11122"), "points": [*"1234", ""]}
    graph = smbench.Graph(5, [0, 1, 3], [1, 2, 4], vertex_data=columns)
    with pytest.raises(InputError, match="points"):
        smbench.run(graph, "offer", runs=2, rules="ranked:by=sum-of-points")


def test_histories_that_differ_in_their_times_or_in_what_a_truth_reads_are_not_paired():
    digests = set()
    for arrival, side in ("0", "a"), ("1", "a"), ("1", "b"):
        columns = {"arrival": ["0", arrival], "side": ["a", side]}
        graph = smbench.Graph(2, [0], [1], vertex_data=columns)
        rows = smbench.run(graph, "offer", runs=[2, 3], truth="noisy", trials=1, debug=True).rows
        digests |= {row.graph_digest for row in rows}
    assert len(digests) == 6


def test_a_list_of_failures_goes_with_no_other_truth():
    pair = smbench.Graph(2, [0], [1], edge_data={"will fail": [1]})
    with pytest.raises(InputError, match="that list is the truth"):
        smbench.run(pair, "offer", runs=2, truth="noisy")


@pytest.mark.slow
def test_an_objective_over_years_agrees_with_a_study():
    pool = smbench.load_graph(HISTORY, **POOL)
    score = smbench.objective(pool, runs=4, queries=6, trials=60)
    for row in smbench.run(pool, ["offer", "adaptive"], **SMALL | {"trials": 60}, debug=True).rows:
        assert score(row.label) == pytest.approx(row.ratio, abs=row.ratio_high - row.ratio_low)


def test_an_environment_refuses_a_study_over_years(write):
    pytest.importorskip("gymnasium")
    with pytest.raises(InputError, match="no study over years"):
        smbench.environment(study=write("years.toml", "format = 1\nruns = 3\n"))


def test_a_doubt_about_the_pool_s_history_is_a_warning(cli, write):
    write("arcs.csv", "donor,patient,score,will fail\nA1,b,1,0\nA2,b,5,1\nB1,a,5,0\n")
    write("pairs.csv", "donor,patient\nA1,a\nA2,a\nB1,b\n")
    outcome = cli("run -g arcs.csv:pairs=pairs.csv --cycles 2 --runs 2 -s offer --trials 1 --json")
    (warning,) = outcome.json["warnings"]
    assert "another donor of the same patient would pass" in warning
    assert "another donor of the same patient would pass" in outcome.err


def test_a_fixed_plan_has_no_years():
    with pytest.raises(InputError, match="evaluate cannot take runs"):
        smbench.evaluate("karate", [0], runs=2)


def two_runs(*, weights):
    """Vertex 0 can swap with 1 or with 2. Vertex 3 arrives in run 1, and can swap with 2."""
    columns = {"arrival": ["0", "0", "0", "1"]}
    ends = [0, 1, 0, 2, 2, 3], [1, 0, 2, 0, 3, 2]
    pool = smbench.Pool(4, *ends, weights, p_edge=1, p_vertex=1, vertex_data=columns)
    problem = over_runs(Problem(pool), 2, None, (), None)
    return trials_of(problem, Limits(queries=4), 0, range(1)).referee(0)


def record(*batches):
    return Batches.of([len(batch) for batch in batches], [id for batch in batches for id in batch])


WITH_1 = [0, 1, 2, 3], [], [0, 1], [4, 5], [], [4, 5]
WITH_2 = [0, 1, 2, 3], [], [2, 3], [], []


@pytest.mark.parametrize(("batches", "value"), [(WITH_1, 4), (WITH_2, 2)])
def test_a_replay_follows_either_of_two_equal_packings(batches, value):
    referee = two_runs(weights=1)
    referee.replay(record(*batches), is_adaptive=False)
    assert referee.timeline.weight.sum() == value
    assert referee.batches == record(*batches)


@pytest.mark.parametrize(
    ("batches", "phrase"),
    [
        (WITH_1, "not the one that the rules choose"),
        (([0, 1], [], [2, 3], [], []), "not the one that the rules choose"),
        (([0, 1, 2, 3], [], [0, 2], [], []), "is no matching"),
        (([4], [], [], [], []), "not in the pool"),
        (([2, 3], [], [2, 3], [4], [], []), "not in the pool"),
        (([0], [], [], [0], [], []), "whose result is known"),
        (([0], [1], [], [0, 1], [], []), "one batch"),
        (([], []), "as many match runs"),
        (([], [], []), "has no matching"),
        (([], [], [], [], [0]), "after the last"),
    ],
)
def test_a_replay_refuses_what_could_not_have_happened(batches, phrase):
    with pytest.raises(PluginError, match=phrase):
        two_runs(weights=[1, 1, 2, 2, 1, 1]).replay(record(*batches), is_adaptive=False)
