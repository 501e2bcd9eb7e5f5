import numpy as np
import pandas
import pytest
from support import FAIR, numbers

import smbench

QUICK = "run -g kidney-64 --trials 50 --repeats 2 --degree 2 --json"
HEAVIEST = '''
import smbench

def heaviest(graph, limits, rng, *, power: float = 1.0):
    """Take edges by falling weight while the limits allow."""
    order = (-graph.weight * graph.p_edge**power).argsort()
    return limits.take(graph, order)

@smbench.hookimpl
def smbench_sparsifiers():
    return [smbench.Sparsifier("heaviest", heaviest)]
'''


def test_the_smallest_plugin(cli, write):
    rows = cli(QUICK, "--plugin", write("heaviest.py", HEAVIEST), "-s", "heaviest:power=0,2").json["rows"]
    assert [(row["status"], row["params"]) for row in rows] == [("ok", {"power": 0}), ("ok", {"power": 2})]
    listed = cli("plugins --plugin heaviest.py --json").json["sparsifiers"][-1]
    assert listed["parameters"] == {"power": {"takes": "a number", "default": "1"}}
    assert "falling weight" in cli("plugins --plugin heaviest.py").out
    assert "power" in cli("plugins show heaviest --plugin heaviest.py").out
    assert cli("plugins check heaviest --plugin heaviest.py").status == 0


@pytest.mark.parametrize(
    ("source", "phrases"),
    [
        ("def broken(:\n", ["bad.py", "SyntaxError"]),
        ("import nothing_of_the_kind\n", ["bad.py", "line 1", "nothing_of_the_kind"]),
        ("raise SystemExit(3)\n", ["bad.py", "SystemExit"]),
        (HEAVIEST.replace("smbench_sparsifiers", "smbench_sparsifier"), ["did you mean 'smbench_sparsifiers'"]),
        (HEAVIEST.replace("@smbench.hookimpl", ""), ["not marked"]),
        (HEAVIEST.replace('"heaviest"', '"greedy"'), ["name clash", "bad.py", "'greedy'"]),
        (HEAVIEST.replace("limits, rng, *", "*"), ["graph, limits, rng"]),
        (HEAVIEST.replace('smbench.Sparsifier("heaviest", heaviest)', "heaviest"), ["list of smbench.Sparsifier"]),
    ],
)
def test_a_faulty_plugin_is_named_and_the_others_load(cli, write, plugin, source, phrases):
    result = cli(
        QUICK, "--plugin", write("bad.py", source), "--plugin", plugin(fair=FAIR), "-s", "fair", "-s", "greedy"
    )
    assert (result.status, len(result.json["rows"])) == (0, 2)
    assert all(phrase in result.err for phrase in ["warning", *phrases])


def test_a_broken_entry_point(cli, write, monkeypatch, tmp_path):
    write("site/wreck-1.dist-info/METADATA", "Name: wreck\nVersion: 1\n")
    write("site/wreck-1.dist-info/entry_points.txt", "[smbench]\nwreck = not_installed\n")
    monkeypatch.syspath_prepend(tmp_path / "site")
    result = cli("plugins")
    assert "plugin wreck is broken" in result.err
    assert "algorithm1" in result.out


def test_parameters_take_their_types_from_the_signature(cli, write):
    source = """
        from __future__ import annotations
        from typing import Literal
        import smbench
        def typed(graph: Unknown, limits, rng, *, size: int, on=False,
                  mode: Literal["a", "b"] = "a", x: float | None = 1, y=None):
            smbench.note(repr((size, on, mode, x, y)))
            return []
        smbench_sparsifiers = smbench.hookimpl(lambda: [smbench.Sparsifier("typed", typed)])
    """
    arguments = QUICK, "--plugin", write("typed.py", source), "-s"
    assert cli(*arguments, "typed:size=1e3:on=yes:mode=b:x=none:y=2.5").json["rows"][0]["notes"] == [
        "(1000, True, 'b', None, 2.5)"
    ]
    cli(*arguments, "typed").refused("size is required")


SOURCES = """
    import os, numpy, smbench
    def ring(rng, *, n: int = 6):
        print("making a ring")
        return smbench.Graph(n, range(n), [(i + 1) % n for i in range(n)])
    def read_pairs(file):
        letters = file.text.split()
        return smbench.assemble("abc", *(["abc".index(pair[end]) for pair in letters] for end in (0, 1)))
    @smbench.hookimpl
    def smbench_sources():
        return [
            smbench.Source("ring", ring),
            smbench.Source("wreck", lambda rng: os.abort()),
            smbench.Source("fickle", lambda rng: ring(rng, n=numpy.random.randint(3, 10**4))),
        ]
    @smbench.hookimpl
    def smbench_formats():
        return [smbench.Format("pairs", read_pairs, suffixes=(".pairs",))]
"""


def test_sources_and_formats_are_plugins_too(cli, write):
    write("more.py", SOURCES)
    result = cli("run -s greedy --degree 1 --json --plugin more.py -g ring:n=5 -g wreck -g", write("x.pairs", "ab bc"))
    assert (result.status, [row["status"] for row in result.json["rows"]]) == (1, ["ok", "error", "ok"])
    assert cli("inspect ring --plugin more.py --json").json["edges"] == 6
    assert [cli("plugins check --plugin more.py", name).status for name in ("ring", "fickle", "pairs")] == [0, 1, 1]


@pytest.mark.parametrize(
    ("body", "phrase"),
    [
        ("return range(graph.m)", "breaks the limit of 2"),
        ("return [0, 0]", "more than once"),
        ("return [-1]", "not in the graph"),
        ("return [graph.m]", "not in the graph"),
        ("return [0.0]", "integers"),
        ("return graph.weight > 0", "mask"),
        ("return [(0, 1)]", "flat"),
        ("return None", "NoneType"),
        ("import networkx\nreturn networkx.Graph([(0, 1), (2, 3)])", "graph.edge_ids(pairs)"),
        ("import networkx\nreturn networkx.Graph([(0, 1), (2, 3)]).nodes", "a view of one"),
        ("return graph.to_igraph()", "a graph"),
        ("return graph", "a graph"),
        ("return {0: 1, 1: 0}", "keys may be vertices"),
        ("return {0: [1], 1: [0]}", "keys may be vertices"),
        ("import pandas\nreturn pandas.DataFrame([(5, 6)])", "a table"),
        ("return smbench.maximum_matching(graph)", "ids of its edges"),
        ("object.__setattr__(limits, 'degree', None)\nreturn range(graph.m)", "breaks the limit"),
    ],
)
@pytest.mark.quick_one_in(3)
def test_a_result_against_the_rules_is_invalid_and_never_trimmed(cli, plugin, body, phrase):
    result = cli(QUICK, "--plugin", plugin(bad=body), "-s", "bad")
    (row,) = result.json["rows"]
    assert (result.status, row["status"], row["ratio"]) == (1, "invalid", None)
    assert phrase in row["message"]


def test_ids_may_come_in_any_flat_collection():
    kinds = [list, set, tuple, iter, np.array, dict.fromkeys, pandas.Series, lambda ids: dict.fromkeys(ids, 2).keys()]
    algorithms = [smbench.Sparsifier(f"kind{i}", lambda *_, kind=kind: kind([4, 9])) for i, kind in enumerate(kinds)]
    rows = smbench.run("karate", algorithms, queries=2, trials=20, repeats=1, debug=True).rows
    assert {(row.status, row.queries, row.ratio) for row in rows} == {("ok", 2, rows[0].ratio)}


def test_global_generators_repeat_too(cli, plugin):
    arguments = (
        QUICK,
        "--plugin",
        plugin(legacy="return limits.take(graph, np.random.permutation(graph.m))"),
        "-s",
        "legacy",
    )
    first, second = (numbers(cli(*arguments, "--jobs", jobs).json["rows"]) for jobs in (1, 2))
    assert first == second
    assert first[0]["randomized"]
