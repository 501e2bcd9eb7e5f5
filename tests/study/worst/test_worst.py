import itertools
import json
import shlex
import signal
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support import FAIR, SMBENCH, slow, wait_until

import smbench
from smbench.model.blocks import Blocks
from smbench.study.worst.moves import Moves, complexity, simpler_forms

QUICK = {"candidates": 60, "vertices": 24, "degree": 2, "trials": 200, "repeats": 4}
HAS_TRIANGLE = (
    "import networkx\n"
    "rare = graph.n % 7 == 3 and any(networkx.triangles(graph.to_networkx()).values())\n"
)


def test_a_recipe_gives_the_graph_that_it_spells():
    graph = smbench.load_graph("blocks:sizes=3/2/4:joins=AxA/B-A@2.5/BxC/C-C")
    edges = {
        graph.labels[u] + graph.labels[v]: w
        for u, v, w in zip(graph.u, graph.v, graph.weight, strict=True)
    }
    complete = [f"B{b}C{c}" for b, c in itertools.product((1, 2), (1, 2, 3, 4))]
    assert edges == dict.fromkeys(["A1A2", "A1A3", "A2A3", *complete, "C1C2", "C3C4"], 1) | {
        "A1B1": 2.5,
        "A2B2": 2.5,
    }
    assert "".join(graph.column("kind")) == "AAABBCCCC"


@pytest.mark.parametrize(
    ("recipe", "cause"),
    [
        ("sizes=3/0", "whole numbers"),
        ("sizes=3:joins=AxB", "kind B"),
        ("joins=AB", "no join"),
        ("joins=AxB/B-A", "twice"),
    ],
)
def test_a_faulty_recipe_is_refused(cli, recipe, cause):
    cli("inspect", f"blocks:{recipe}").refused(cause)


def test_a_recipe_with_caps_gives_a_pool():
    pool = smbench.load_graph("blocks:sizes=1/2/3:joins=AxB/C-B@2/B-C/C-C/BxB:cycles=4:chains=2")
    arcs = {
        pool.labels[u] + pool.labels[v]: w
        for u, v, w in zip(pool.u, pool.v, pool.weight, strict=True)
    }
    light = ["A1B1", "A1B2", "B1C1", "B2C2", "C1C2", "C2C1", "B1B2", "B2B1"]
    assert arcs == dict.fromkeys(light, 1) | {"C1B1": 2, "C2B2": 2}
    assert (np.flatnonzero(pool.altruists).tolist(), pool.cycles, pool.chains) == ([0], 4, 2)


@pytest.mark.parametrize("caps", [(), (3, 2)])
@pytest.mark.parametrize(("vertices", "weighted"), [(2, False), (9, True), (60, True)])
def test_every_move_keeps_to_the_bounds(vertices, weighted, caps):
    moves = Moves(vertices, weighted, np.random.default_rng(0), empty := Blocks.empty(*caps))
    for tiny in [False, True] * 10:
        blocks = moves.random(tiny=tiny or vertices < 5)
        for _ in range(8):
            graph = (blocks := moves.changed(blocks)).graph()
            assert (graph.m, graph.n <= vertices, weighted or not graph.weighted) == (
                blocks.m,
                True,
                True,
            )
            assert graph.degrees().min() > 0
            assert (
                empty.parse(*(part.partition("=")[2] for part in str(blocks).split(":")[1:3]))
                == blocks
            )
        assert all(complexity(form) < complexity(blocks) for form in simpler_forms(blocks))


@pytest.mark.parametrize("tiny", [False, True])
def test_the_moves_in_a_pool_make_cycles_of_three_and_chains(tiny):
    moves, seen = Moves(20, False, np.random.default_rng(0), Blocks.empty(3, 2)), Counter()
    for _ in range(60):
        pool = moves.changed(moves.random(tiny=tiny)).graph()
        table, _ = smbench.exchanges(pool)
        seen.update(
            set(zip(pool.altruists[pool.u[table[:, 0]]], (table >= 0).sum(axis=1), strict=True))
        )
    assert min(seen[False, 2], seen[False, 3], seen[True, 2]) >= 10


@pytest.mark.parametrize(
    "flags",
    [
        "--against iterated --weighted --pe 0.6",
        "--rules untested --truth noisy:sigma=0.3 --against blum --gap 0.01",
    ],
)
@pytest.mark.slow
def test_the_worst_pool_gives_the_same_numbers_in_a_run(cli, flags):
    small = "--degree 2 --candidates 24 --vertices 12 --trials 100 --repeats 3"
    cli(f"worst -s greedy --cycles 3 --chains 2 {small} {flags}")
    found = json.loads(Path("worst/worst.json").read_text())
    _, *command = shlex.split(
        Path("worst/worst.txt").read_text().partition("To measure it again: ")[2]
    )
    for graph in found["graph"], found["recipe"]:
        rows = cli("run --json -g", graph, *command[3:]).json["rows"]
        assert [row["ratio"] for row in rows] == pytest.approx(
            [found["ratio"], found["rival_ratio"]]
        )
        assert (
            (rows[0]["cycles"], rows[0]["chains"]) == (found["cycles"], found["chains"]) == (3, 2)
        )
    assert f"greedy keeps {found['ratio']:.3f}" in Path("worst/worst.svg").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(("is_chain", "length", "arcs"), [(False, 3, 3), (True, 2, 2)])
def test_a_fault_that_shows_only_on_pools_is_found(is_chain, length, arcs):
    def careless(graph, limits, rng):
        table, _ = smbench.exchanges(graph)
        rare = (graph.altruists[graph.u[table[:, 0]]] == is_chain) & (
            (table >= 0).sum(axis=1) == length
        )
        return [] if rare.any() else limits.take(graph, rng.permutation(graph.m))

    sparsifier = smbench.Sparsifier("careless", careless, pools=True)
    found = smbench.worst(
        sparsifier, against="greedy", **QUICK | {"vertices": 12}, cycles=3, chains=2
    ).to_dict()
    assert (found["ratio"], found["rival_ratio"], found["edges"]) == (0, 1, arcs)


@pytest.mark.slow
@pytest.mark.parametrize("truth", ["believed", "noisy:sigma=0.3"])
def test_the_saved_graph_gives_the_same_numbers_in_a_run(cli, truth):
    flags = f"-s greedy --degree 2 --trials 200 --repeats 20 --truth {truth} --seed 3 --json"
    found = cli(
        f"worst {flags} --against iterated --pe 0.6 --candidates 300 --vertices 40 -o out"
    ).json
    assert found["difference_high"] < -0.01
    (row,) = cli(f"run {flags} -g", found["graph"]).json["rows"]
    assert (row["ratio"], row["pe"]) == (pytest.approx(found["ratio"]), 0.6)
    assert (
        smbench.load_graph(found["recipe"], pe=0.6).digest
        == smbench.load_graph(found["graph"]).digest
    )
    assert json.loads(Path("out/worst.json").read_text()) == found
    assert "greedy keeps" in Path("out/worst.svg").read_text()


@pytest.mark.slow
def test_a_seed_decides_the_search_on_any_number_of_cores():
    first, again, other = (
        smbench.worst("random", **QUICK, weighted=True, seed=seed, jobs=jobs)
        for seed, jobs in [(1, 1), (1, 2), (2, 2)]
    )
    assert (first.graph, first.ratio) == (again.graph, again.ratio) != (other.graph, other.ratio)


@pytest.mark.slow
def test_a_rare_fault_is_found_and_shrunk(plugin):
    file = plugin(sly=f"{HAS_TRIANGLE}if rare: return []\n{FAIR}")
    case = smbench.worst("sly", candidates=400, vertices=60, trials=50, repeats=2, plugins=[file])
    assert (case.ratio, case.to_dict()["rival_ratio"] > 0.9) == (0, True)
    assert case.to_dict()["vertices"] in (3, 10, 17)


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        slow("raise ValueError('odd')", "error"),
        slow("os.abort()", "error"),
        ("return [0, 0]", "invalid"),
    ],
)
def test_a_crash_is_saved_as_a_finding(cli, plugin, fault, status):
    file = plugin(frail=f"if graph.degrees().max() >= 4: {fault}\n{FAIR}")
    result = cli(
        "worst -s frail --against greedy --candidates 12 --vertices 12 --trials 20 "
        "--json -o out --plugin",
        file,
    )
    (finding,) = result.json["failures"]
    assert (result.status, finding["status"]) == (1, status)
    assert 4 <= smbench.inspect(finding["graph"]).max_degree <= 5
    assert (
        cli("run -s frail --degree 10 --trials 2 --plugin", file, "-g", finding["graph"]).status
        == 1
    )


@pytest.mark.slow
def test_a_plugin_that_hangs_ends_the_search(plugin):
    case = smbench.worst("stuck", timeout=0.3, plugins=[plugin(stuck="while True: pass")])
    assert (case.graph, [finding["status"] for finding in case.failures]) == (None, ["timeout"])


@pytest.mark.slow
def test_against_a_twin_it_finds_nothing_beyond_chance(plugin):
    settings = QUICK | {"repeats": 20, "plugins": [plugin(one=FAIR, two=FAIR)]}
    found = [
        smbench.worst("one", against="two", **settings, seed=seed).to_dict() for seed in range(8)
    ]
    assert sum(case["difference_high"] < 0 for case in found) <= 1
    assert smbench.worst("one", against="one", **settings).to_dict()["difference"] == 0


@pytest.mark.slow
def test_it_works_under_other_rules_and_limits():
    found = smbench.worst(
        "commit-greedy", **QUICK | {"degree": None}, rules="commit", truth="frailty", queries=8
    ).to_dict()
    assert (found["rival"], found["rules"], found["query_limit"]) == ("commit-prices", "commit", 8)
    assert found["ratio"] < found["rival_ratio"]


@pytest.mark.slow
def test_ctrl_c_keeps_the_worst_so_far():
    with subprocess.Popen(
        [*SMBENCH, "worst", "-s", "greedy", "--candidates", "100000"], stderr=subprocess.PIPE
    ) as process:
        wait_until(Path("worst/worst.txt").exists)
        process.send_signal(signal.SIGINT)
        assert (b"so far" in process.communicate()[1], process.returncode) == (True, 130)
    assert smbench.load_graph("worst/worst.graphml").m > 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--degree 2,3", "one value of each"),
        ("--cycles 2,3", "one value of each"),
        ("--against iterated:rounds=1,2", "grid of 2"),
        ("--cycles 3 --against edcs", "edcs"),
        ("--vertices 1", "at least 2"),
        ("--against grady", "greedy"),
        ("--against commit-greedy", "written for --rules commit"),
        ("-o mine", "worst.txt exists"),
    ],
)
def test_bad_input_is_refused(cli, write, flags, cause):
    write("mine/worst.txt", "my notes")
    cli(f"worst -s greedy {flags}").refused(cause)
    assert not Path("worst").exists()
