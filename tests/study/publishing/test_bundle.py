"""A bundle is read as its folder, has the same bytes each time, and names nobody."""

import getpass
import json
import platform
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support import DATA, differences, reworded, slow

import smbench

SMALL = {"degree": 2, "trials": 30, "repeats": 2, "debug": True, "output": "run"}
PEOPLE = [f"Zq{name}" for name in ("Ann", "Bob", "Cyd", "Dee", "Eve", "Fay", "Gus", "Hal")]
TALKATIVE = """
    import smbench

    def raising(graph, limits, rng):
        raise KeyError(graph.labels[0], __file__)

    def greedy_for_all(graph, limits, rng):
        return range(graph.m)

    def chatty(graph, limits, rng, *, favour: str = "", model: str = __file__, alpha: float = 1):
        smbench.note(f"served {graph.labels[1]}")
        smbench.record(f"tests of {graph.labels[2]}", 1)
        return limits.take(graph, rng.permutation(graph.m))

    def absent(graph, rng, *, who: str):
        return graph

    @smbench.hookimpl
    def smbench_sparsifiers():
        functions = raising, greedy_for_all, chatty
        return [smbench.Sparsifier(one.__name__, one, pools=True) for one in functions]

    @smbench.hookimpl
    def smbench_sources():
        return [
            smbench.Source(
                "path", lambda rng: smbench.Graph(4, [0, 1, 2], [1, 2, 3], rng.random(3))
            )
        ]

    @smbench.hookimpl
    def smbench_truths():
        return [smbench.Truth("absent", absent)]
"""


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return b"".join(name.encode() + archive.read(name) for name in archive.namelist()).decode(
            "latin-1"
        )


def statuses(path, **arguments):
    return {checked.status for checked in smbench.verify(path, seed=1, jobs=1, **arguments).rows}


@pytest.fixture
def own_pool(write):
    """Every name in it, and those of its files, has the letters zq."""
    rng = np.random.default_rng(0)
    arcs = [(a, b) for a in PEOPLE for b in PEOPLE if a != b and rng.random() < 0.7]
    rows = "".join(f"{a},{b},{rng.integers(1, 9)},{rng.integers(1, 4)}.5\n" for a, b in arcs)
    people = "".join(
        f"{name},Zq Clinic {'CAB'[number % 3]},{number}\n" for number, name in enumerate(PEOPLE)
    )
    files = (
        write("zq-arcs.csv", f"donor,patient,weight,fee\n{rows}"),
        write("zq.csv", f"id,centre,workup\n{people}"),
    )
    return "{}:vertices={}".format(*(Path(file).absolute() for file in files))


def test_the_same_run_gives_the_same_bytes_wherever_it_lies(cli):
    smbench.run("karate", ["greedy", "random"], **SMALL)
    first = smbench.bundle("run").read_bytes()
    smbench.run("karate", ["greedy", "random"], jobs=1, **SMALL)
    shutil.copytree("run", "else/where")
    assert cli("bundle else/where -o run.zip").status == 0
    assert Path("run.zip").read_bytes() == first


@pytest.mark.slow
def test_report_and_compare_read_a_bundle_as_its_folder(cli):
    graphs = ["kidney:pairs=30:seed=1..4", "karate"]
    smbench.run(
        graphs,
        ["algorithm1:rounds=2,5:as=A/1", "adaptive"],
        baseline="greedy",
        metrics="coverage",
        **SMALL,
    )
    folder, zipped = (
        cli("report", path, "--no-files", "--json").json for path in ("run", smbench.bundle("run"))
    )
    for key in "rows", "summary", "ranking", "differences", "verdicts":
        assert differences(folder[key], zipped[key]) == []
    assert cli("report run.zip -o page").status == 0
    compared = cli("compare run run.zip --strict --json")
    assert (compared.status, compared.json["notes"], len(compared.json["cells"])) == (0, [], 20)


@pytest.mark.parametrize("with_graph", [slow(False), True])
def test_a_bundle_of_an_own_pool_has_none_of_its_names(cli, write, own_pool, tmp_path, with_graph):
    algorithms = ["raising", "greedy_for_all", "chatty:favour=ZqAnn,ZqBob:alpha=2:as=mine"]
    settings = {
        "truth": ["groups:by=centre", "absent:who=ZqEve"],
        "baseline": "mine (favour=ZqAnn)",
        "debug": False,
    }
    plugin = Path(write("talkative.py", TALKATIVE)).absolute()
    rows = smbench.run(
        own_pool, algorithms, plugins=plugin, **SMALL | settings | {"output": tmp_path / "run"}
    ).rows
    assert all("Zq" in (row.message or row.notes[0]) for row in rows)
    told = cli("bundle run", *["-g", own_pool] * with_graph).err
    assert "ZqAnn is hidden-" in told
    assert ("Only those who have" in told) != with_graph
    text = contents("run.zip")
    for secret in "zq", tmp_path.name, f'"{getpass.getuser()}', f'"{platform.node()}', '"/':
        assert secret.lower() not in text.lower()
    shown = smbench.load_run("run.zip")
    assert [(row.status, row.ratio) for row in shown.rows] == [
        (row.status, row.ratio) for row in rows
    ]
    assert len({row.label for row in shown.rows}) == 4
    assert shown.rows[2].params["alpha"] == 2
    assert shown.settings["baseline"] == shown.rows[2].label


def test_on_public_graphs_only_paths_are_hidden(write, tmp_path):
    smbench.run("karate", "chatty:favour=left", plugins=write("talkative.py", TALKATIVE), **SMALL)
    (row,) = smbench.load_run(smbench.bundle("run")).rows
    assert (row.graph, row.params, row.defaults["model"], row.notes) == (
        "karate",
        {"favour": "left"},
        "hidden-1",
        [],
    )
    assert tmp_path.name not in contents("run.zip")


@pytest.mark.slow
@pytest.mark.parametrize("caps", [{}, {"cycles": [2, 3]}])
def test_an_own_graph_verifies_if_it_is_supplied_or_put_in(own_pool, caps):
    costs = {"vertex_cost": "workup", "budget": 40} | ({"edge_cost": "fee"} if caps else {})
    smbench.run(
        own_pool,
        "random",
        truth=["noisy", "groups:by=centre:p=0.7"],
        pe=[0.4, 0.8],
        **costs,
        **caps,
        **SMALL,
    )
    assert statuses(smbench.bundle("run")) == {"unverifiable"}
    assert statuses("run.zip", graphs=own_pool) == {"verified"}
    assert statuses(smbench.bundle("run", graphs=own_pool)) == {"verified"}
    assert "the bundle's own copy" in smbench.verify("run.zip", jobs=1).notes[0]


@pytest.mark.slow
def test_the_graphs_of_a_plugin_can_be_put_in(cli, write):
    smbench.run("path:seed=1..3", "random", plugins=write("talkative.py", TALKATIVE), **SMALL)
    assert statuses("run") == {"unverifiable"}
    assert cli("bundle run -g path:seed=1..3 --plugin talkative.py").status == 0
    assert statuses("run.zip") == {"verified"}
    assert list(map(len, smbench.load_run("run.zip").families.values())) == [3]


def test_pools_with_the_same_two_way_exchanges_are_told_apart(write):
    rings = {"a.csv": "a,b\nb,c\nc,a\nc,d\nd,a\n", "b.csv": "a,b\nb,c\nc,a\nb,d\nd,a\n"}
    files = [write(name, f"donor,patient\n{arcs}") for name, arcs in rings.items()]
    smbench.run(files, "random", cycles=3, **SMALL)
    assert (
        statuses("run", graphs="*.csv")
        == statuses(smbench.bundle("run", graphs=files))
        == {"verified"}
    )


def test_what_cannot_be_bundled_is_refused(cli, write):
    (row,) = smbench.run("karate", "greedy", **SMALL).rows
    cli("bundle nowhere").refused("no such folder")
    cli("bundle run -g florentine").refused("florentine is none of the graphs")
    cli("bundle run -o", write("paper.zip", "mine")).refused("paper.zip exists", "--force")
    cli("bundle", smbench.bundle("run")).refused("only a run folder")
    Path(f"run/cells/{row.key}.json").unlink()
    cli("bundle run").refused("unfinished")


@pytest.mark.slow
def test_the_first_bundle_and_its_folder_open_whole_and_verify(cli):
    shutil.copytree(DATA / "frozen" / "1-plans", ".", dirs_exist_ok=True)
    for command, rows in json.loads(Path("expected.json").read_text()).items():
        assert differences(reworded(rows), cli(command, "--json").json["rows"]) == []
