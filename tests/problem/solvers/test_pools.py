"""Pools all the way through: from files, through algorithms and reports, to a matching."""

import csv
from pathlib import Path

import networkx
import numpy as np
import pytest
from support import FAIR, described

import smbench
from smbench_plugins.sparsifiers.random import random

ARCS = "donor,patient\na,b\nb,c\nc,a\nx,d\nd,e\n"
FOR_POOLS = ["algorithm1", "iterated", "greedy", "random", "blum", "marginal", "adaptive"]
RING = "0 1 1\n1 2 1\n2 0 1\n3 4 1\n-1 -1 -1\n"
FILES = {
    "arcs.csv:vertices=people.csv": {
        "arcs.csv": ARCS,
        "people.csv": "id,altruist\na,\nb,\nc,\nd,\ne,\nx,yes\n",
    },
    "pool.input": {"pool.input": f"5 4\n{RING}", "pool.ndds": "1 1\n0 3 1\n-1 -1 -1\n"},
    "both.input": {"both.input": f"5 4\n{RING}1 1\n0 3 1\n-1 -1 -1\n"},
    "ids.csv:pairs=who.csv": {
        "ids.csv": "donor,recipient,score\n1,2,0.5\n7,2,1\n2,3,1\n3,1,1\n9,4,1\n4,5,1\n",
        "who.csv": "donor,recipient\n1,1\n7,1\n2,2\n3,3\n4,4\n5,5\n9,\n",
    },
}


@pytest.mark.parametrize("spec", FILES)
def test_altruists_come_from_every_kind_of_file(write, spec):
    for name, content in FILES[spec].items():
        write(name, content)
    optima = [
        smbench.inspect(spec, cycles=k, chains=length).max_matching
        for k, length in ((2, 0), (3, 0), (3, 1), (3, 2))
    ]
    assert optima == [0, 3, 4, 5]
    pool = smbench.load_graph(spec, chains=2)
    copies = [
        smbench.Graph.from_networkx(pool.to_networkx()),
        smbench.Graph.from_igraph(pool.to_igraph()),
    ]
    smbench.export(pool, "out.graphml")
    copies += ["out.graphml", smbench.export(pool, "out.csv")[0].split()[-1]]
    assert [smbench.inspect(copy, chains=2).max_matching for copy in copies] == [5] * 4


def test_seeds_give_the_same_two_way_graphs_with_altruists():
    for options in "", ":individual=true", ":weights=uniform":
        graphs = [
            smbench.load_graph(f"kidney:pairs=40:seed=2{options}{more}")
            for more in ("", ":altruists=4")
        ]
        assert described(graphs[0]) == described(graphs[1])
        assert graphs[1].pool().altruists.sum() == 4
    chances = smbench.load_graph("kidney:failures=bimodal", cycles=3).p_edge
    assert ((chances < 0.2).mean(), (chances > 0.8).mean()) == pytest.approx((0.75, 0.25), abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("limit", [{"degree": 2}, {"queries": 25}])
def test_algorithms_keep_their_limits_and_marginal_leads(limit):
    settings = {"cycles": 3, "chains": 2, "trials": 150, "repeats": 1, "debug": True}
    results = smbench.run("kidney:pairs=30:altruists=1:seed=1..3", FOR_POOLS, **settings, **limit)
    assert results.ok
    ratios = {entry.label: entry.ratio for entry in results.ranking}
    assert (
        ratios["marginal"]
        > max(ratios["algorithm1"], ratios["blum"], ratios["greedy"])
        > ratios["random"]
    )


def test_adaptive_reaches_the_optimum_without_limits():
    row = smbench.run(
        "kidney:pairs=20:altruists=1", "adaptive", chains=2, degree="none", trials=30, debug=True
    ).rows[0]
    assert row.ratio == 1


def test_blum_bars_cycles_and_not_their_arcs():
    pool = smbench.Pool(4, [0, 1, 2, 1, 3], [1, 2, 0, 3, 0])
    assert [len(smbench.sparsify(pool, f"blum:rounds={rounds}").edges) for rounds in range(4)] == [
        0,
        3,
        5,
        5,
    ]


def test_refusals_come_before_any_work(cli, plugin):
    cli("run -g karate --cycles 3").refused("no arcs")
    cli("run --cycles 5").refused("at most 4")
    cli("run --cycles 3 -s edcs").refused("cannot take a pool", "blum")
    cli("run --chains 1 -s fair --plugin", plugin(fair=FAIR)).refused("pools=True")
    cli("run --cycles 3 --engine networkx").refused("highs")
    cli("run -g kidney:pairs=700 --cycles 4 --engine highs").refused(
        "about", "00,000 cycles", "lower --cycles"
    )


@pytest.mark.slow
def test_grids_of_caps_are_saved_reported_and_compared_apart(cli):
    command = "run --degree 2 --trials 20 --repeats 2 --cycles"
    rows = cli(command, "2,3", "--chains", "0,2", "--json", "-o", "grid").json["rows"]
    assert {row["sparsifier"] for row in rows} == {"algorithm1", "greedy"}
    optima = {(row["cycles"], row["chains"]): row["optimum"] for row in rows}
    assert optima[2, 0] < optima[3, 0] < optima[3, 2]
    assert "cycles 3, chains 2" in cli("report grid --x cycles").out
    assert "untested edges allowed" in cli(command, "2", "--untested", "-o", "untested").out
    cli("compare grid untested").refused("no row in common")
    cli(command, "3", "-o", "one")
    assert len(cli("compare grid one --json").json["cells"]) == 2


def test_a_gap_widens_the_interval():
    settings = {"cycles": 3, "degree": 3, "trials": 60, "repeats": 2, "debug": True}
    exact, near = (
        smbench.run("kidney:pairs=40:weights=uniform", "greedy", gap=gap, **settings).rows[0]
        for gap in (0, 0.05)
    )
    assert near.ratio_low < exact.ratio_low < exact.ratio_high < near.ratio_high


def test_from_crossmatches_to_cycles_and_chains(cli, write):
    for name, content in FILES["ids.csv:pairs=who.csv"].items():
        write(name, content)
    pool = "ids.csv:pairs=who.csv --cycles 3 --chains 2"
    assert (
        cli(f"sparsify {pool} --degree 1 -o plan.csv").status
        == cli(f"sparsify {pool} --degree 2 -o plan.csv").status
        == 0
    )
    header, *rows = csv.reader(Path("plan.csv").read_text().splitlines())
    assert header == ["donor", "patient", "weight", "donor id", "in words", "outcome"]
    assert rows[0] == ["1", "2", "1", "7", "7, donor of 1, gives to 2", ""]
    smbench.write_table("plan.csv", header, [[*row[:-1], "pass"] for row in rows])
    found = cli(f"match {pool} plan.csv --json").json
    assert (found["value"], found["cycles"], found["chains"]) == (
        5,
        [["1", "2", "3"]],
        [["altruist 9", "4", "5"]],
    )
    assert cli(f"match {pool} plan.csv").out.splitlines()[1].split() == [
        "cycle",
        "1",
        "7",
        "1",
        "2",
        "1",
        "plan.csv:2",
    ]
    assert cli(f"evaluate {pool} plan.csv --json --trials 9").json["rows"][0]["ratio"] == 1
    cli("match ids.csv:pairs=who.csv plan.csv").refused("--cycles")


def test_degree_is_the_larger_side():
    star = smbench.Graph.from_networkx(networkx.DiGraph(networkx.star_graph(3))).pool()
    kept = smbench.Limits(degree=2).take(star, np.arange(star.m))
    assert (len(kept), star.degrees(kept).max()) == (4, 2)


@pytest.mark.slow
def test_check_tries_pools_on_those_that_declare_them(write):
    source = """
        import smbench
        def naive(graph, limits, rng):
            assert not graph.directed
            return []
        @smbench.hookimpl
        def smbench_sparsifiers():
            claims = smbench.Sparsifier("claims", naive, pools=True)
            return [claims, smbench.Sparsifier("modest", naive)]
    """
    assert [
        smbench.check_plugin(name, plugins=write("p.py", source)).ok
        for name in ("claims", "modest")
    ] == [
        False,
        True,
    ]


@pytest.mark.slow
def test_staged_takes_a_pool():
    rows = smbench.run(
        "kidney:pairs=20:altruists=1",
        ["staged", "random"],
        chains=2,
        queries=15,
        trials=12,
        repeats=2,
    ).rows
    assert rows[0].ratio > rows[1].ratio


@pytest.mark.parametrize(("matchable", "arcs"), [(False, [0, 1, 2, 3, 4]), (True, [0, 1, 2])])
def test_random_can_keep_to_the_arcs_of_some_exchange(matchable, arcs):
    ring_with_a_tail = smbench.Pool(5, [0, 1, 2, 2, 3], [1, 2, 0, 3, 4], cycles=3)
    plan = random(
        ring_with_a_tail, smbench.Limits(queries=9), np.random.default_rng(0), matchable=matchable
    )
    assert sorted(plan) == arcs
