"""A budget that buys no test gives an empty plan."""

import pytest
from support import slow

import smbench

PATH = smbench.Graph(4, [0, 1, 2], [1, 2, 3], [1, 2, 1.5])
POOL = smbench.Pool(3, [0, 1, 2, 1], [1, 2, 0, 0], cycles=3)
ALGORITHMS = [
    one.name for one in smbench.plugins() if one.builtin and one.kind in ("sparsifier", "adaptive")
]
TOO_DEAR = {"budget": 3, "vertex_cost": 2}
QUICK = {"trials": 2, "repeats": 1, "debug": True}


@pytest.mark.parametrize("limits", [{"degree": 2}, {"queries": 2}])
def test_marginal_tests_nothing(limits):
    (row,) = smbench.run(PATH, "marginal", **TOO_DEAR, **limits, **QUICK).rows
    assert (row.status, row.queries, row.value) == ("ok", 0, 0)


@pytest.mark.parametrize(
    ("graph", "rules"), [slow(PATH, "confirmed"), slow(PATH, "commit"), slow(POOL, "confirmed")]
)
def test_so_does_every_algorithm(graph, rules):
    rows = [
        row
        for name in ALGORITHMS
        if _applies(graph, name, rules)
        for row in smbench.run(
            graph, name, rules=rules, degree=[None, 2], queries=[None, 2], **TOO_DEAR, **QUICK
        ).rows
    ]
    assert {"marginal", "greedy"} <= {row.sparsifier for row in rows}
    assert {(row.status, row.queries, row.value) for row in rows} == {("ok", 0, 0)}


def _applies(graph, name, rules):
    try:
        smbench.run(graph, name, rules=rules, degree=1, **QUICK)
    except smbench.InputError:
        return False
    return True


def test_the_search_for_a_budget_passes_those_that_buy_nothing():
    settings = {"pv": 1, "pe": 1, "exact": True, "repeats": 1, "debug": True}
    (row,) = smbench.run(
        PATH, "marginal", target=0.5, target_by="budget", degree=2, vertex_cost=2, **settings
    ).rows
    assert (row.target_reached, row.budget, row.value) == (True, 5, 2)
