from functools import partial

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
    rows = cli(QUICK, "--plugin", write("heaviest.py", HEAVIEST), "-s", "heaviest:power=0,2").json[
        "rows"
    ]
    assert [(row["status"], row["params"]) for row in rows] == [
        ("ok", {"power": 0}),
        ("ok", {"power": 2}),
    ]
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
        (
            HEAVIEST.replace("smbench_sparsifiers", "smbench_sparsifier"),
            ["did you mean 'smbench_sparsifiers'"],
        ),
        (HEAVIEST.replace("@smbench.hookimpl", ""), ["not marked"]),
        (HEAVIEST.replace('"heaviest"', '"greedy"'), ["name clash", "bad.py", "'greedy'"]),
        (HEAVIEST.replace("limits, rng, *", "*"), ["graph, limits, rng"]),
        (
            HEAVIEST.replace('smbench.Sparsifier("heaviest", heaviest)', "heaviest"),
            ["list of smbench.Sparsifier"],
        ),
    ],
)
def test_a_faulty_plugin_is_named_and_the_others_load(cli, write, plugin, source, phrases):
    result = cli(
        QUICK,
        "--plugin",
        write("bad.py", source),
        "--plugin",
        plugin(fair=FAIR),
        "-s",
        "fair",
        "-s",
        "greedy",
    )
    assert (result.status, len(result.json["rows"])) == (0, 2)
    assert all(phrase in result.err for phrase in ["warning", *phrases])


@pytest.mark.parametrize(
    "marks",
    [
        "@smbench.hookimpl\n@functools.cache",
        "@functools.cache\n@smbench.hookimpl",
        "@smbench.hookimpl(optionalhook=True)",
        (
            "@smbench.hookimpl(optionalhook=True)\ndef smbench_of_a_later_release():\n"
            "    return [1]\n@smbench.hookimpl"
        ),
    ],
    ids=["over a cache", "under a cache", "optional", "beside an unknown optional one"],
)
def test_a_hook_may_be_cached_or_optional(cli, write, marks):
    result = cli(
        "plugins --json --plugin",
        write("a.py", "import functools" + HEAVIEST.replace("@smbench.hookimpl", marks)),
    )
    assert (
        [found["name"] for found in result.json["sparsifiers"] if not found["builtin"]],
        result.err,
    ) == (
        ["heaviest"],
        "",
    )


FIRST_EDGE = "return [0]"


def test_a_users_plugin_outranks_the_built_in_of_its_name(cli, plugin):
    command = "run -g karate --degree 2 --trials 20 --repeats 2 --json -s frequent"
    (ours,) = cli(command).json["rows"]
    result = cli(command, "-s", "smbench.frequent", "--plugin", plugin(frequent=FIRST_EDGE))
    assert [(row["sparsifier"], row["queries"]) for row in result.json["rows"]] == [
        ("frequent", 1),
        ("smbench.frequent", ours["queries"]),
    ]
    assert result.json["rows"][1]["ratio"] == ours["ratio"]
    assert [
        "plugin.py" in note and "smbench.frequent" in note for note in result.json["notes"]
    ] == [True]
    assert len(smbench.sparsify("karate", "frequent", degree=2, plugins="plugin.py").edges) == 1


NAMESAKES = """import smbench
def one_edge(rng_or_file): return smbench.Graph(2, [0], [1])
@smbench.hookimpl
def smbench_sources(): return [smbench.Source("kidney", one_edge)]
@smbench.hookimpl
def smbench_formats(): return [smbench.Format("csv", one_edge)]
"""


def test_a_built_in_source_gives_the_same_graph_under_its_prefix(write):
    plain, own = smbench.load_graph("kidney:pairs=40:seed=1"), write("own.py", NAMESAKES)
    assert smbench.load_graph("kidney:seed=1", plugins=own).m == 1 < plain.m
    for plugins in own, ():
        assert (
            smbench.load_graph("smbench.kidney:pairs=40:seed=1", plugins=plugins).digest
            == plain.digest
        )


def test_a_users_csv_format_does_not_read_data_frames(write):
    frame = pytest.importorskip("pandas").DataFrame({"source": list("abc"), "target": list("bcd")})
    assert smbench.load_graph(frame, plugins=write("own.py", NAMESAKES)).m == 3


@pytest.mark.slow
def test_a_bundled_study_and_its_repetition_keep_the_built_ins(cli, plugin):
    def ratios(result):
        return {row["sparsifier"]: row["ratio"] for row in result.json["rows"] if not row["params"]}

    command = (
        "run standard -g karate --pv 1 --degree 2 --queries 20 --trials 5 --json --debug -o saved"
    )
    plain = ratios(cli(command))
    assert ratios(cli(command, "--plugin", plugin(frequent=FIRST_EDGE))) == plain
    assert ratios(cli("run saved --json")) == plain
    both = ratios(cli(command, "--plugin", "plugin.py", "--also", "frequent"))
    assert both["smbench.frequent"] == plain["frequent"] > 2 * both["frequent"]


def test_a_forecast_does_not_depend_on_a_users_marginal(plugin):
    plans = (
        smbench.sparsify("karate", "greedy", queries=20, plugins=own)
        for own in ((), plugin(marginal=FIRST_EDGE))
    )
    assert next(plans).forecast() == next(plans).forecast()


def test_a_broken_entry_point(cli, write, monkeypatch, tmp_path):
    write("site/wreck-1.dist-info/METADATA", "Name: wreck\nVersion: 1\n")
    write("site/wreck-1.dist-info/entry_points.txt", "[smbench]\nwreck = not_installed\n")
    monkeypatch.syspath_prepend(tmp_path / "site")
    result = cli("plugins")
    assert "plugin wreck is broken" in result.err
    assert "algorithm1" in result.out


def test_each_call_sees_what_is_installed_and_offered_by_then(write, monkeypatch, tmp_path):
    def names():
        return {plugin.name for plugin in smbench.plugins()}

    before = names()
    source = """
        import smbench
        NAME = "early"
        @smbench.hookimpl
        def smbench_metrics():
            return [smbench.Metric(NAME, lambda graph, edges: 0)]
    """
    write("site/changing.py", source)
    write("site/changing-1.dist-info/METADATA", "Name: changing\nVersion: 1\n")
    write("site/changing-1.dist-info/entry_points.txt", "[smbench]\nchanging = changing\n")
    monkeypatch.syspath_prepend(tmp_path / "site")
    assert names() == before | {"early"}
    monkeypatch.setattr("changing.NAME", "late")
    assert names() == before | {"late"}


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
    assert cli(*arguments, "typed:size=1e3:on=yes:mode=b:x=none:y=2.5").json["rows"][0][
        "notes"
    ] == ["(1000, True, 'b', None, 2.5)"]
    cli(*arguments, "typed").refused("size is required")


SOURCES = """
    import os, numpy, smbench
    def ring(rng, *, n: int = 6):
        print("making a ring")
        return smbench.Graph(n, range(n), [(i + 1) % n for i in range(n)])
    def read_pairs(file):
        letters = file.text.split()
        return smbench.assemble(
            "abc", *(["abc".index(pair[end]) for pair in letters] for end in (0, 1))
        )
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
    result = cli(
        "run -s greedy --degree 1 --json --plugin more.py -g ring:n=5 -g wreck -g",
        write("x.pairs", "ab bc"),
    )
    assert (result.status, [row["status"] for row in result.json["rows"]]) == (
        1,
        ["ok", "error", "ok"],
    )
    assert cli("inspect ring --plugin more.py --json").json["edges"] == 6
    assert [
        cli("plugins check --plugin more.py", name).status for name in ("ring", "fickle", "pairs")
    ] == [0, 1, 1]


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
    kinds = [
        list,
        set,
        tuple,
        iter,
        np.array,
        dict.fromkeys,
        pandas.Series,
        lambda ids: dict.fromkeys(ids, 2).keys(),
    ]
    algorithms = [
        smbench.Sparsifier(f"kind{i}", lambda *_, kind=kind: kind([4, 9]))
        for i, kind in enumerate(kinds)
    ]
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


def test_closures_and_partials_under_different_keys_are_different_algorithms():
    def some(graph, limits, rng, *, count=1):
        return rng.permutation(graph.m)[:count]

    def taking(count):
        return lambda graph, limits, rng: some(graph, limits, rng, count=count)

    def greedy(graph, limits, rng):
        return [0]

    given = {
        "three": taking(3),
        "α = 4": taking(4),
        "α, 4": taking(5),
        "random": partial(some, count=6),
    }
    given |= {"seven": partial(some, count=7), "mine": greedy, "theirs": "greedy"}
    settings = {"queries": 9, "trials": 20, "repeats": 3, "debug": True}
    rows = smbench.run(
        "karate", given, also={"eight": taking(8)}, baseline="three", **settings
    ).rows
    assert [row.queries for row in rows] == [3, 4, 5, 6, 7, 1, 9, 8]
    assert ([row.label for row in rows], len({row.sparsifier for row in rows})) == (
        [*given, "eight"],
        8,
    )
    alone = [smbench.run("karate", {key: given[key]}, **settings).rows[0].ratio for key in given]
    assert [row.ratio for row in rows[:-1]] == alone
    with pytest.raises(smbench.InputError, match="two keys of a dictionary"):
        smbench.run("karate", [taking(3), taking(4)], **settings)
