"""The rules `ranked` and `uk` choose what trying every matching would, in every command."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
from support import SHARED

import smbench
from smbench.kernels.packing import ranked as ranked_kernel
from smbench_plugins.rules import UK, ranked, totals, uk

CRITERIA = [*UK.split("+"), "exchanges", "sum-of-wait"]


def random_case(rng, *, is_pool):
    """Return a small graph, some tests and their outcomes. Its numbers often tie."""
    n = int(rng.integers(4, 9))
    altruists = int(rng.integers(3)) if is_pool else 0
    all_ends = (itertools.permutations if is_pool else itertools.combinations)(range(n), 2)
    ends = [(u, v) for u, v in all_ends if v >= altruists and rng.random() < 0.6]
    u, v = np.array(ends, int).reshape(-1, 2).T
    fields = {
        "weight": rng.integers(0, 5, len(u)) / 10,
        "p_edge": rng.choice([0, 0.5], len(u), p=[0.1, 0.9]),
        "vertex_data": {"wait": [str(tenths / 10) for tenths in rng.integers(-1, 4, n)]},
    }
    if is_pool:
        caps = {"cycles": int(rng.integers(2, 5)), "chains": int(rng.integers(4))}
        graph = smbench.Pool(n, u, v, altruists=np.arange(n) < altruists, **caps, **fields)
    else:
        graph = smbench.Graph(n, u, v, **fields)
    tests = rng.permutation(np.flatnonzero(graph.p_edge))[: int(0.8 * graph.m)]
    return graph, tests, rng.random(len(tests)) < 0.85


def all_exchanges(graph, tests, passed):
    """Return each exchange's members, its edges and its value by each criterion, in fractions."""
    edge_of = {ends: edge for edge, ends in enumerate(zip(graph.u, graph.v, strict=True))}
    failed = {*tests[~passed], *np.flatnonzero(graph.p_edge == 0)}
    alive = {ends for ends, edge in edge_of.items() if edge not in failed}

    candidates = [(ends, [ends], ends) for ends in edge_of]
    if graph.directed:
        candidates = []
        for size in range(2, 5):
            for members in itertools.permutations(range(graph.n), size):
                arcs = list(itertools.pairwise(members))
                if graph.altruists[members[0]] and size <= graph.chains + 1:
                    candidates.append((members, arcs, members[1:]))
                elif size <= graph.cycles and members[0] == min(members):
                    candidates.append((members, [*arcs, (members[-1], members[0])], members))

    found = []
    usable = set(tests[passed])
    for members, arcs, patients in candidates:
        edges = {edge_of.get(arc) for arc in arcs}
        if not edges <= usable:
            continue
        back_arcs = 0
        if len(members) == 3:
            for place in range(3):
                giver, patient = members[place], members[place - 1]
                back_arcs += (giver, patient) in alive or bool(graph.altruists[patient])
        values = {
            "effective-two-way": int(len(members) == 2 or back_arcs > 0),
            "transplants": len(patients),
            "three-way": int(len(members) == 3),
            "back-arcs": back_arcs,
            "weight": sum(Fraction(str(graph.weight[edge])) for edge in edges),
            "exchanges": 1,
            "sum-of-wait": sum(Fraction(graph.column("wait")[one]) for one in patients),
        }
        found.append((set(members), edges, values))
    return found


def all_matchings(exchanges):
    yield []
    for place, first in enumerate(exchanges):
        disjoint = [other for other in exchanges[place + 1 :] if not other[0] & first[0]]
        for rest in all_matchings(disjoint):
            yield [first, *rest]


def total_of(matching, name):
    return sum(values[name] for _, _, values in matching)


@pytest.fixture(params=["search", "highs"])
def solver(request, monkeypatch):
    if request.param == "highs":
        monkeypatch.setattr(ranked_kernel, "_MOST_EXCHANGES", 0)


@pytest.mark.quick_one_in(10)
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("is_pool", [True, False], ids=["pool", "two-way"])
def test_the_choice_is_the_best_of_all_matchings(solver, is_pool, seed):
    rng = np.random.default_rng(seed)
    for case in range(20):
        graph, tests, passed = random_case(rng, is_pool=is_pool)
        shuffled = rng.permutation(CRITERIA)[: rng.integers(1, 5)].tolist()
        names = UK.split("+") if case % 2 else shuffled
        by = "+".join(names)

        ranks = {}
        for matching in all_matchings(all_exchanges(graph, tests, passed)):
            edges = frozenset().union(*(edges for _, edges, _ in matching))
            ranks[edges] = [
                total_of(matching, name) * (-1 if name == "three-way" else 1)
                for name in [*names, "weight"]
            ]
        chosen = ranked(graph, tests, passed, by=by)
        rank = ranks[frozenset(chosen)]
        assert rank == max(ranks.values())

        expected = {name: float(value) for name, value in zip(names, rank, strict=False)}
        if "three-way" in expected:
            expected["three-way"] *= -1
        assert totals(graph, tests, passed, chosen, by=by) == pytest.approx(expected)
        assert ranked(graph, tests[::-1], passed[::-1], by=by).tolist() == chosen.tolist()


@pytest.mark.quick_one_in(20)
@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("highest", [3, 10**6])
def test_highs_and_the_search_agree_where_relaxations_are_fractional(monkeypatch, highest, seed):
    rng = np.random.default_rng(seed)
    members = np.array([rng.permutation(14)[:3] for _ in range(70)])
    values = rng.integers(-1, [2, highest, 3, highest], (70, 4))
    monkeypatch.setattr(ranked_kernel, "_MOST_STEPS", 10**9)
    by_search = smbench.ranked_packing(members, values)
    monkeypatch.setattr(ranked_kernel, "_MOST_EXCHANGES", 0)
    monkeypatch.setattr("smbench.kernels.packing.ranked_program._FIRST_EXCHANGES", 5)
    by_highs = smbench.ranked_packing(members, values)
    assert values[by_highs].sum(axis=0).tolist() == values[by_search].sum(axis=0).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("large", [10**5, 10**7])
def test_highs_keeps_a_total_of_large_values_that_are_nearly_equal(monkeypatch, large, seed):
    rng = np.random.default_rng(seed)
    members = np.array([rng.permutation(14)[:3] for _ in range(60)])
    values = rng.integers([large, 0], [large + 3, 1000], (60, 2))
    monkeypatch.setattr(ranked_kernel, "_MOST_STEPS", 10**9)
    by_search = smbench.ranked_packing(members, values)
    monkeypatch.setattr(ranked_kernel, "_MOST_EXCHANGES", 0)
    by_highs = smbench.ranked_packing(members, values)
    assert values[by_highs].sum(axis=0).tolist() == values[by_search].sum(axis=0).tolist()


@pytest.mark.parametrize(
    "weights", [[0.1, 0.3, 0.2], [1 / 3, 2 / 3, 1 / 3], [1e12, 2e12 + 1, 1e12 + 1]]
)
def test_equal_sums_of_weights_leave_the_choice_to_the_next_criterion(weights):
    path = smbench.Graph(4, [0, 1, 2], [1, 2, 3], weights, vertex_data={"x": ["-1", "0", "0", "0"]})
    tests = np.arange(3)
    passed = np.ones(3, bool)
    assert ranked(path, tests, passed, by="weight+transplants").tolist() == [0, 2]
    assert ranked(path, tests, passed, by="weight+sum-of-x").tolist() == [1]


def test_a_later_criterion_never_outweighs_an_earlier_one(solver):
    path = [[0, 1], [1, 2], [2, 3]]
    values = [[10**8, 10**15], [2 * 10**8 + 1, 0], [10**8, 10**15]]
    assert smbench.ranked_packing(path, values).tolist() == [1]


def test_weights_of_many_digits_decide_a_tie_on_a_two_way_graph():
    ring = np.arange(200)
    weight = np.where(ring == 7, 1 + 1e-11, 1)
    graph = smbench.Graph(200, ring, (ring + 1) % 200, weight=weight)
    assert uk(graph, ring, np.ones(200, bool)).tolist() == ring[1::2].tolist()


@pytest.mark.parametrize(
    ("members", "values"),
    [
        ([[0, 1]], [[0.5]]),
        ([[0, 1]], [1]),
        ([[0, 1]], [[1], [2]]),
        ([[0, 0]], [[1]]),
        ([[-1, -1]], [[1]]),
        ([[0, 1], [2]], [[1], [1]]),
        ([[0, 1], [2, 3]], [[2**62], [2**62]]),
    ],
)
def test_wrong_tables_are_refused(members, values):
    with pytest.raises(smbench.InputError):
        smbench.ranked_packing(members, values)


def test_no_exchanges_give_no_rows():
    assert smbench.ranked_packing([], []).tolist() == []


@pytest.mark.parametrize("name", ["small.json", "medium.json"])
def test_the_published_values_come_back(name):
    folder = SHARED / "years"
    if not folder.exists():
        pytest.skip("needs the shared data")
    pool = smbench.load_graph(folder / name).pool(3).replace(p_edge=1)
    arcs = np.arange(pool.m)
    passed = np.ones(pool.m, bool)
    values = totals(pool, arcs, passed, uk(pool, arcs, passed), by=UK)
    expected = json.loads((folder / "expected.json").read_text())[name]["uk"]
    assert list(values.values())[:4] == expected


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("ranked:by=transplants+age", "unknown criterion 'age'; choose from transplants, "),
        ("ranked:by=transplants,weight", r"as in ranked:by=transplants\+weight"),
        ("ranked:by=weight+score", "weight is named twice"),
        ("ranked:by=sum-of-age", "unknown column"),
        ("ranked:by=sum-of-wait", "needs a number for every patient, but 1 has 'long'"),
    ],
)
def test_wrong_criteria_are_refused_before_any_work(rules, message):
    def never_called(graph, limits, rng):
        raise AssertionError

    graph = smbench.Graph(2, [0], [1], vertex_data={"wait": ["3", "long"]})
    with pytest.raises(smbench.InputError, match=message):
        smbench.run(graph, never_called, rules=rules, degree=1)
    with pytest.raises(smbench.InputError, match=message):
        smbench.sparsify(graph, never_called, rules=rules, degree=1)


def test_a_study_reports_the_weight_that_the_rules_match():
    path = smbench.Graph(4, [0, 1, 2], [1, 2, 3], [1, 4, 1], p_edge=1, p_vertex=1)
    rules = ["uk", "ranked:by=weight"]
    results = smbench.run(path, "greedy", rules=rules, degree=2, exact=True)
    assert {row.rules: row.ratio for row in results.rows} == {"uk": 0.5, "ranked:by=weight": 1}


@pytest.mark.slow
def test_a_run_under_ranked_rules_is_verified(cli):
    rules = "--rules uk --rules ranked:by=exchanges+transplants"
    size = "--degree 3 --trials 30 --repeats 1"
    command = f"run -g pool-64 --cycles 3 --chains 2 -s iterated {rules} {size} -o saved"
    assert cli(*command.split()).status == 0
    assert cli("verify", "saved").status == 0
