import itertools
import re
from pathlib import Path

import networkx
import numpy as np
import pytest
from support import slow

import smbench
from smbench import Graph

COLUMNS = {"ward": ["a", "$b$", "a", "", "[red]"], "age": ["30", "41", "", "30", "7"]}
HOUSE = Graph(
    5,
    [0, 1, 2, 3, 0, 1],
    [1, 2, 3, 4, 4, 3],
    [1, 2.1, 4.4, 1.7, 3.05, 5.5],
    0.6,
    0.8,
    vertex_data=COLUMNS,
)
PLANS = {"first": [0, 2, 4], "second": [1, 2, 3, 5]}
FIXED = [
    smbench.Sparsifier(name, lambda graph, limits, rng, plan=plan: plan)
    for name, plan in PLANS.items()
]


def by_enumeration():
    """Return each edge's chance of being matched, under each plan and then with all edges.

    No two matchings may weigh the same.
    """
    chances = np.zeros((3, HOUSE.m))
    for exists in itertools.product([0, 1], repeat=HOUSE.m):
        mass = 0
        for present in map(np.array, itertools.product([0, 1], repeat=HOUSE.n)):
            chance = 0.6 * present[HOUSE.u] * present[HOUSE.v]
            mass += np.where(present, 0.8, 0.2).prod() * np.where(exists, chance, 1 - chance).prod()
        for row, plan in enumerate([*PLANS.values(), range(HOUSE.m)]):
            graph = networkx.Graph(
                (HOUSE.u[e], HOUSE.v[e], {"weight": HOUSE.weight[e], "id": e})
                for e in plan
                if exists[e]
            )
            chances[
                row, [graph.edges[pair]["id"] for pair in networkx.max_weight_matching(graph)]
            ] += mass
    return chances


@pytest.mark.parametrize(
    ("settings", "error"), [({"exact": True}, 1e-12), slow({"trials": 8000}, 0.02)]
)
def test_the_parts_agree_with_enumeration(settings, error):
    explanation, chances = smbench.explain(HOUSE, FIXED, queries=4, **settings), by_enumeration()
    touches = np.array([(vertex == HOUSE.u) | (vertex == HOUSE.v) for vertex in range(5)])
    gaps, values = (chances[0] - chances[1]) * HOUSE.weight, chances @ HOUSE.weight
    assert np.array([vertex["chances"] for vertex in explanation.vertices]) == pytest.approx(
        touches @ chances.T, abs=error
    )
    assert [plan["ratio"] for plan in explanation.plans] == pytest.approx(
        values[:2] / values[2], abs=error
    )
    parts = {
        name: {part["group"]: part["difference"] for part in own}
        for name, own in explanation.parts.items()
    }
    assert parts["weight"] == pytest.approx(
        {f"{w:g}": gap for w, gap in zip(HOUSE.weight, gaps, strict=True)}, abs=4 * error
    )
    assert parts["ward"]["a"] == pytest.approx((touches @ gaps)[[0, 2]].sum() / 2, abs=4 * error)
    assert parts["age"].keys() == {"7", "30", "41", "(blank)"}
    assert parts["tested by"]["both plans"] == pytest.approx(gaps[2], abs=4 * error)


@pytest.mark.parametrize(
    ("graph", "settings"),
    [
        ("kidney:pairs=60:weights=uniform", {}),
        slow("kidney:pairs=30:altruists=2", {"cycles": 3, "chains": 2}),
        slow("freelance:workers=20:jobs=20", {"rules": "commit", "truth": "groups:by=side"}),
    ],
)
def test_the_parts_add_up_and_the_ratios_are_those_of_a_run(graph, settings):
    arguments = (graph, ["greedy", "random"])
    settings = settings | {"degree": 2, "trials": 60}
    explanation = smbench.explain(*arguments, **settings)
    assert len(explanation.parts) > 3
    for parts in explanation.vertices, *explanation.parts.values():
        assert sum(part["difference"] for part in parts) == pytest.approx(explanation.difference)
    rows = smbench.run(*arguments, **settings, repeats=1, debug=True).rows
    assert [plan["ratio"] for plan in explanation.plans] == pytest.approx(
        [row.ratio for row in rows]
    )


def test_equal_plans_do_not_differ():
    explanation = smbench.explain("karate", ["iterated", "iterated"], degree=2, trials=20)
    assert {vertex["difference"] for vertex in explanation.vertices} == {0}


@pytest.mark.parametrize(
    "graph", ["kidney:pairs=70", slow("florentine"), slow("erdos-renyi:n=3:m=0")]
)
def test_the_files(cli, graph):
    result = cli("explain -s greedy -s random --queries 9 --trials 20 -o out --json", graph)
    assert [plan["sparsifier"] for plan in result.json["plans"]] == ["greedy", "random"]
    assert "only greedy" in Path("out/plans.svg").read_text()
    assert len(Path("out/vertices.csv").read_text().splitlines()) == 1 + len(
        result.json["vertices"]
    )


def test_users_text_stays_text():
    assert "[red]" in repr(smbench.explain(HOUSE, FIXED, queries=4, trials=5))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--degree 2", "two sparsifiers, not 1"),
        ("-s random", "give a limit"),
        ("-s random --degree 2,3", "one value of each"),
        ("-s adaptive --degree 2", "adaptive"),
        ("-s random --degree 2 --exact", "22 edges"),
    ],
)
def test_bad_input_is_refused(cli, flags, cause):
    cli(f"explain karate -s greedy {flags}").refused(cause)


def test_generated_graphs_have_columns_that_fit_their_edges():
    pool = smbench.load_graph("kidney:pairs=60:altruists=3", cycles=3)
    antigens = {"O": "", "A": "A", "B": "B", "AB": "AB"}
    donor, patient = pool.column("donor blood group"), pool.column("blood group")
    assert all(
        set(antigens[donor[u]]) <= set(antigens[patient[v]])
        for u, v in zip(pool.u, pool.v, strict=True)
    )
    assert pool.column("pra")[60:] == ("",) * 3
    for spec in "bipartite:left=5:right=9", "freelance":
        side = np.array((graph := smbench.load_graph(spec)).column("side"))
        assert (side[graph.u] != side[graph.v]).all()


def test_it_uses_the_names_that_were_given():
    explanation = smbench.explain(HOUSE, ["greedy:as=Heavy first", "random"], queries=2, trials=5)
    assert "the value of Heavy first less that of random" in " ".join(repr(explanation).split())
    assert "greedy" not in repr(explanation)


def test_the_help_states_the_limit_that_exact_has(cli):
    stated = int(
        re.search(
            r"up to (\d+) edges", " ".join(cli("explain --help").out.replace("│", "").split())
        )[1]
    )
    path = Graph(stated + 2, range(stated + 1), range(1, stated + 2))
    with pytest.raises(smbench.InputError, match=f"up to {stated} edges"):
        smbench.explain(path, ["greedy", "random"], queries=2, exact=True)
