"""Every way to ask for a plan's ratio gives the same answer, on every kind of problem."""

from types import SimpleNamespace

import numpy as np
import pytest

import smbench
from smbench.registry.discovery import Registry
from smbench.study.grid import Grid
from smbench.study.study import make_study
from smbench.study.worst.probe import Probe

WEIGHTS = [3.1, 2.3, 4.7, 1.9, 5.3, 2.9]  # no two matchings tie
GRAPHS = {
    "graph": smbench.Graph(5, [0, 1, 2, 3, 0, 1], [1, 2, 3, 4, 2, 3], WEIGHTS),
    "pool": smbench.Pool(
        4, [0, 1, 1, 2, 3, 3], [1, 0, 2, 0, 0, 2], WEIGHTS, altruists=[3], cycles=3, chains=2
    ),
}
PLAN = [5, 3, 0, 2, 1]  # the order matters under some rules


def fixed(graph, limits, rng):
    return PLAN


def first_three(graph, tests, passed):
    return smbench.maximum_matching(graph, tests[passed][:3]).edges


FIXED = smbench.Sparsifier("fixed", fixed, pools=True, own_size=True)
RULES = [
    "confirmed",
    "untested",
    "untested:final=heaviest",
    "commit",
    smbench.Rules("own", first_three, pools=True),
]
TRUTHS = ["believed", "independent:pv=0.7:pe=0.3", "groups:count=1:p=0.8"]
KINDS = [(kind, rules) for kind in GRAPHS for rules in RULES if (kind, rules) != ("pool", "commit")]


def probed(graph, **settings):
    grid = Grid(make_study(None, {"graphs": graph, "sparsifiers": FIXED, **settings}), Registry())
    (cell,) = grid.cells
    candidate = SimpleNamespace(graph=lambda: graph)
    (ratio,) = Probe(candidate, (cell.call(cell.limits, 0),), round=0).run(grid.store).ratios
    return ratio


@pytest.mark.parametrize("truth", TRUTHS)
@pytest.mark.parametrize(("kind", "rules"), KINDS)
@pytest.mark.quick_one_in(8)
def test_run_evaluate_explain_the_forecast_and_the_probe_agree(kind, rules, truth):
    graph, problem = GRAPHS[kind], {"rules": rules, "truth": truth}
    ratios = {}
    for exact in True, False:
        ratios[exact] = (
            smbench.run(graph, FIXED, repeats=1, exact=exact, debug=True, **problem).rows[0].ratio
        )
        assert (
            smbench.evaluate(graph, PLAN, exact=exact, debug=True, **problem).rows[0].ratio
            == ratios[exact]
        )
        explained = smbench.explain(graph, [FIXED, "greedy"], queries=5, exact=exact, **problem)
        assert explained.plans[0]["ratio"] == pytest.approx(ratios[exact])
    assert 0.2 < ratios[True] < 1
    assert probed(graph, **problem) == pytest.approx(ratios[True])
    if truth == "believed":  # a programme knows no other truth
        assert smbench.sparsify(graph, FIXED, rules=rules).forecast()[0].ratio == pytest.approx(
            ratios[False]
        )


@pytest.mark.parametrize(("kind", "rules"), KINDS)
@pytest.mark.quick_one_in(4)
def test_evaluate_and_the_forecast_agree_after_a_round(write, kind, rules):
    graph, ends = GRAPHS[kind], "donor,patient" if kind == "pool" else "source,target"
    earlier = write("first.csv", f"{ends},outcome\n0,1,pass\n1,2,fail\n")
    plan = smbench.sparsify(graph, "marginal", queries=2, after=earlier, rules=rules)
    (row,) = smbench.evaluate(graph, plan, after=earlier, rules=rules, debug=True).rows
    assert plan.forecast()[0].ratio == pytest.approx(row.ratio)


def test_a_plan_for_the_rules_commit_keeps_its_order(cli):
    assert smbench.sparsify(GRAPHS["graph"], FIXED, rules="commit").edges.tolist() == PLAN
    assert smbench.sparsify(GRAPHS["graph"], FIXED).edges.tolist() == sorted(PLAN)
    command = "sparsify kidney-64 -s greedy --degree 2 --rules commit -o plan.csv --json"
    forecast = cli(command).json["forecast"][0]["ratio"]
    assert cli("evaluate kidney-64 plan.csv --rules commit --json").json["rows"][0][
        "ratio"
    ] == pytest.approx(forecast)
    cli("sparsify pool-64 --cycles 3 --degree 2 --rules commit -o other.csv").refused(
        "two-way graphs"
    )


@pytest.mark.parametrize("continues", [False, True])
def test_a_later_round_keeps_the_vertex_columns(write, continues):
    def northern(graph, limits, rng):
        is_north = np.array(graph.column("centre")) == "north"
        return limits.take(graph, np.flatnonzero(is_north[graph.u] & is_north[graph.v]))

    write("edges.csv", "source,target\na,b\nb,c\nc,d\na,c\n")
    write("people.csv", "id,centre\na,north\nb,north\nc,north\nd,south\n")
    earlier = write("first.csv", "source,target,outcome\na,b,fail\n")
    sparsifier = smbench.Sparsifier("northern", northern, continues=continues)
    plan = smbench.sparsify("edges.csv:vertices=people.csv", sparsifier, queries=3, after=earlier)
    assert sorted(map(sorted, plan.pairs)) == [["a", "c"], ["b", "c"]]
