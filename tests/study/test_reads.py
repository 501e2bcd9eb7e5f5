"""A saved row is reused only while all that its plugins read is unchanged, and a note says what has
changed.
"""

import importlib
import json
import os
import shutil
import sqlite3
import sys
import textwrap
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support import SMBENCH, run_process, slow

import smbench
from smbench.base.loaded_code import loaded_code

SMALL = {"graphs": "karate", "queries": 20, "trials": 10, "repeats": 2, "jobs": 1, "output": "out"}
HEAD = (
    "import ctypes, glob, importlib, json, runpy, sqlite3, subprocess, sys, tempfile\n"
    "from pathlib import Path\n"
)


def text(name, template="{}"):
    def save(count):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(template.format(count))
        Path(name).chmod(0o755)

    return save


def database(count):
    with sqlite3.connect("model.db") as connection:
        connection.execute(f"pragma user_version = {count}")


def several_files(count):
    Path("models").mkdir(exist_ok=True)
    for number in range(count):
        Path(f"models/{number}.bin").touch()


SCRIPT = "#!/bin/sh\necho {}\n"
WAYS = {
    "beside the plugin": (
        "Path(__file__).with_name('model.txt').read_text()",
        text("model.txt"),
        "model.txt",
    ),
    "by a relative path": (
        "open('data/model.txt').read()",
        text("data/model.txt"),
        "data/model.txt",
    ),
    "by numpy": ("np.load('model.npy')", lambda count: np.save("model.npy", count), "model.npy"),
    "a module by name": (
        "importlib.import_module('size').COUNT",
        text("size.py", "COUNT = {}"),
        "size.py",
    ),
    "a package": (
        "__import__('parts.size').size.COUNT",
        text("parts/size.py", "COUNT = {}"),
        "parts/size.py",
    ),
    "a script": ("runpy.run_path('size.py')['COUNT']", text("size.py", "COUNT = {}"), "size.py"),
    "a program": ("subprocess.check_output(['./solver'])", text("solver", SCRIPT), "solver"),
    "a program on the path": (
        "subprocess.check_output(['a-solver'])",
        text("bin/a-solver", SCRIPT),
        "bin/a-solver",
    ),
    "through a shell": (
        "os.popen('true && a-solver | cat').read()",
        text("bin/a-solver", SCRIPT),
        "bin/a-solver",
    ),
    "by os.system": ("os.system('sh solver') >> 8", text("solver", "exit {}"), "solver"),
    "an argument": (
        "subprocess.check_output(['cat', 'model.txt'], cwd='data')",
        text("data/model.txt"),
        "model.txt",
    ),
    "a database": (
        "sqlite3.connect('model.db').execute('pragma user_version').fetchone()[0]",
        database,
        "model.db",
    ),
    "a folder": ("len(os.listdir('models'))", several_files, "the list of the files models/*"),
    "a pattern": ("len(glob.glob('models/*.bin'))", several_files, "models/*.bin"),
    "a pattern of pathlib": (
        "len(list(Path('models').glob('*.bin')))",
        several_files,
        "models/*.bin",
    ),
}


def reading(plugin, expression, *, at_import=False):
    file = plugin(mine=f"return range(int({'COUNT' if at_import else expression}))")
    source = (
        Path(file)
        .read_text()
        .replace("def mine", f"COUNT = {expression}\n" * at_import + "def mine")
    )
    Path(file).write_text(HEAD + source)
    return file


def outcome(**settings):
    results = smbench.run(**SMALL | {"sparsifiers": "mine"} | settings)
    assert results.ok, results.rows[0].message
    return results.rows[0].queries, results.reused, " ".join(results.notes)


@pytest.mark.quick_one_in(6)
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "when", ["in a call", slow("at import"), slow("under debug"), slow("in a fork of the caller")]
)
def test_a_row_depends_on_what_its_plugin_read(plugin, monkeypatch, tmp_path, way, when):
    expression, save, name = WAYS[way]
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    if when == "in a fork of the caller":
        monkeypatch.setattr("smbench.workers.launching.may_fork", lambda: True)
        monkeypatch.setattr("smbench.workers.launching.wants_clean_workers", lambda store: False)
    settings = {
        "plugins": reading(plugin, expression, at_import=when == "at import"),
        "debug": when == "under debug",
    }
    save(3)
    assert outcome(**settings) == (3, 0, "")
    Path("unread.py").write_text("# no part of any row")
    assert outcome(**settings) == (3, 1, "")
    save(5)
    queries, reused, note = outcome(**settings)
    assert (queries, reused) == (5, 0)
    assert note.startswith("1 row of mine is measured again, as ") and note.endswith(
        f"{name} has changed"
    )


@pytest.mark.parametrize("missing", ["model.txt", "faster.py"])
def test_a_file_or_module_that_was_missing_counts_once_it_is_there(plugin, missing):
    body = (
        "try:\n    open('model.txt') if {0} else __import__('faster')\n"
        "except (OSError, ImportError):\n    return [0]"
    )
    file = plugin(mine=body.format(missing == "model.txt") + "\nreturn [0, 1]")
    assert [outcome(plugins=file)[:2] for _ in range(2)] == [(1, 0), (1, 1)]
    Path(missing).touch()
    assert outcome(plugins=file)[:2] == (2, 0)


def test_scratch_files_and_logs_are_no_input(plugin):
    body = """
        import subprocess, tempfile
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(f"echo 2 > {folder}/answer", shell=True)
            count = int(open(f"{folder}/answer").read())
        subprocess.run(["sh", "-c", "date +%N > passing"])
        open("passing").read(), os.remove("passing")
        print(time.time(), file=open("log.txt", "a"))
        with open("scratch.txt", "w") as file:
            print(time.time(), file=file)
        return range(count) if open("scratch.txt").read() else []
    """
    assert [outcome(plugins=plugin(mine=body)) for _ in range(2)] == [(2, 0, ""), (2, 1, "")]


def test_only_the_rows_that_read_a_file_are_measured_again_and_the_old_ones_stay_on_record(
    plugin, write
):
    settings = SMALL | {"queries": [8, 9], "sparsifiers": ["mine", "greedy"]}
    settings["plugins"] = reading(plugin, "open(f'{limits.queries}.txt').read()")
    write("8.txt", "3"), write("9.txt", "4")
    first = smbench.run(**settings)
    write("9.txt", "5")
    second = smbench.run(**settings)
    assert (second.reused, [row.queries for row in second.rows]) == (3, [3, 8, 5, 9])
    assert [row.ratio for row in smbench.load_run("out", study=1).rows] == [
        row.ratio for row in first.rows
    ]
    assert smbench.load_run("out").rows == second.rows


def test_the_note_also_names_the_plugins_own_file_and_one_that_a_parameter_names(write):
    source = """
        from pathlib import Path
        import smbench
        def mine(graph, limits, rng, *, model: Path = Path("model.txt")):
            return range(int(model.read_text()))
        smbench_sparsifiers = smbench.hookimpl(lambda: [smbench.Sparsifier("mine", mine)])
    """
    write("model.txt", "3"), outcome(plugins=write("own.py", source))
    write("model.txt", "4")
    assert outcome(plugins="own.py") == (
        4,
        0,
        "1 row of mine is measured again, as model.txt has changed",
    )
    assert outcome(plugins=write("own.py", source + "\n"))[2].endswith("as own.py has changed")


PART = """
import importlib, smbench
def size():
    return importlib.import_module("size").COUNT
smbench_metrics = smbench.hookimpl(
    lambda: [smbench.Metric("part", lambda graph, edges: size())] * {metric}
)
smbench_truths = smbench.hookimpl(
    lambda: [smbench.Truth("part", lambda graph, rng: lambda _: size() and graph)]
)
smbench_rules = smbench.hookimpl(
    lambda: [smbench.Rules("part", lambda graph, tests, passed: size() and [])]
)
"""


@pytest.mark.parametrize("kind", ["metrics", "truth", "rules"])
def test_what_a_metric_a_truth_or_rules_read_counts_too(write, kind):
    settings = {
        "sparsifiers": "greedy",
        kind: "part",
        "plugins": write("own.py", PART.format(metric=kind == "metrics")),
    }
    write("size.py", "COUNT = 1")
    assert [outcome(**settings)[1] for _ in range(2)] == [0, 1]
    write("size.py", "COUNT = 2")
    assert outcome(**settings)[1:] == (
        0,
        "1 row of greedy is measured again, as size.py has changed",
    )


def install(version):
    for old in Path().glob("site-packages/*.dist-info"):
        shutil.rmtree(old)
    folder = Path(f"site-packages/some_lib-{version}.dist-info")
    folder.mkdir(parents=True)
    (folder / "METADATA").write_text(f"Name: some-lib\nVersion: {version}\n")
    (folder / "RECORD").write_text("somelib.py,,\n")
    Path("site-packages/somelib.py").write_text("COUNT = 3")
    importlib.invalidate_caches()


def test_a_library_counts_by_its_version_which_a_bundle_names(plugin, monkeypatch, tmp_path):
    install("1.0")
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    file = plugin(mine="import somelib\nreturn range(somelib.COUNT)")
    assert [outcome(plugins=file)[1] for _ in range(2)] == [0, 1]
    install("2.0")
    assert outcome(plugins=file)[1:] == (
        0,
        "1 row of mine is measured again, as some-lib (from 1.0 to 2.0) has changed",
    )
    libraries = smbench.load_run(smbench.bundle("out")).reads["mine"]["libraries"]
    assert (libraries["some-lib"], libraries["numpy"]) == ("2.0", np.__version__)


def test_a_module_that_the_search_path_now_finds_elsewhere(plugin, write, monkeypatch, tmp_path):
    file = plugin(mine="import shelved\nreturn range(shelved.COUNT)")
    for count in 3, 4:
        write(f"lib{count}/shelved.py", f"COUNT = {count}")
        monkeypatch.syspath_prepend(tmp_path / f"lib{count}")
        assert outcome(plugins=file)[:2] == (count, 0)


def test_a_project_may_move_but_a_copy_does_not_answer_for_the_original(plugin, write):
    write("one/code/model.txt", "3"), write("one/shared.txt", "0")
    body = (
        "from pathlib import Path\nhome = Path(__file__).parent\n"
        "return range(int((home / '{}').read_text()))"
    )
    plugin("one/code/own.py", mine=body.format("model.txt"), wide=body.format("../shared.txt"))

    def run(project):
        settings = {
            "plugins": f"{project}/code/own.py",
            "output": f"{project}/out",
            "sparsifiers": ["mine", "wide"],
        }
        results = smbench.run(**SMALL | settings)
        return results.reused, [row.queries for row in results.rows]

    run("one")
    shutil.copytree("one", "two")
    write("two/shared.txt", "7")
    assert run("two") == (1, [3, 7])


@pytest.mark.slow
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_what_a_child_process_reads_counts(write, start):
    source = f"""
        import concurrent.futures, multiprocessing, smbench
        def count():
            return int(open("model.txt").read())
        def mine(graph, limits, rng):
            with concurrent.futures.ProcessPoolExecutor(
                1, multiprocessing.get_context({start!r})
            ) as pool:
                return range(pool.submit(count).result())
        smbench_sparsifiers = smbench.hookimpl(lambda: [smbench.Sparsifier("mine", mine)])
    """
    settings = {"plugins": write("own.py", source), "repeats": 1}
    write("model.txt", "3")
    assert [outcome(**settings)[:2] for _ in range(2)] == [(3, 0), (3, 1)]
    write("model.txt", "4")
    assert outcome(**settings)[:2] == (4, 0)


NOTEBOOK = """
import json, sys, threading, time
import smbench
{imports}
if "threads" in sys.argv:
    threading.Thread(target=time.sleep, args=[99], daemon=True).start()
def trial(graph, limits, rng):
    {body}
def run():
    done = smbench.run("karate", trial, queries=20, trials=5, repeats=1, jobs=1, output="out")
    print(json.dumps([done.rows[0].queries, done.reused, done.notes]))
run()
if "edit" in sys.argv:
    edited = open("ranking.py").read().replace("3", "5 ")
    print(edited, file=open("ranking.py", "w"), flush=True)
    run()
"""
RANKING = (
    "class Model:\n    count = 3\n    kinds = {'a', 'b', 'c'}\ndef order():\n"
    "    return range(Model().count)\n"
)
USES = {
    "the module": ("import ranking", "return ranking.order()"),
    "a function": ("from ranking import order", "return order()"),
    "an import in the call": ("import ranking as _", "return __import__('ranking').order()"),
}


@pytest.mark.slow
@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("caller", ["script", "threads"])
def test_code_that_is_loaded_counts_as_it_was_loaded(write, use, caller):
    def session(*words):
        cell = NOTEBOOK.format(imports=USES[use][0], body=USES[use][1])
        done = run_process(sys.executable, "-", caller, *words, input=cell)
        assert done.returncode == 0, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    write("ranking.py", RANKING)
    assert session() == [[3, 0, []]]
    again, after_the_edit = session("edit")
    assert again == [3, 1, []]
    if (use, caller) == ("an import in the call", "threads"):  # the worker imports it anew
        assert after_the_edit[:2] == [5, 0]
        return
    assert after_the_edit == [3, 1, []]
    ((queries, reused, (note,)),) = session()
    assert (queries, reused, "has changed" in note) == (5, 0, True)


def defined(source):
    names = {"__name__": "a cell"}
    exec(textwrap.dedent(source), names)
    return loaded_code(names["it"]).digest


CHANGES = [
    "it = lambda: COUNT\nCOUNT = {}",
    "def make(count):\n    return lambda: count\nit = make({})",
    "import functools\nit = functools.partial(max, {})",
    "def it(*, count={}): pass",
    "import dataclasses\n@dataclasses.dataclass\nclass It:\n    count: int\nit = It({})",
    "class It:\n    @property\n    def count(self):\n        return {}\nit = It()",
    "import numpy, threading\nit = [numpy.arange(5000) * {}, threading.Lock()]",
    "import networkx\nit = networkx.path_graph({})",
    "import functools\n@functools.cache\ndef it():\n    return COUNTS.pop()\nCOUNTS = [{}]\nit()",
    "import contextlib\n@contextlib.contextmanager\ndef it():\n    yield {}",
    "import smbench\n@smbench.compiled\ndef inner():\n    return {}\nit = lambda: inner()",
    "import numba\n@numba.njit\ndef inner():\n    return {}\nit = lambda: inner()",
    "it = []\nit += [it, {}]",
]


@pytest.mark.parametrize("template", CHANGES)
def test_an_objects_digest_follows_its_contents_and_not_its_comments(template):
    source = template.replace("{}", "3")
    assert (
        defined(source)
        == defined("# a remark\n\n" + source)
        != defined(template.replace("{}", "4"))
    )


def test_an_object_that_cannot_be_looked_into_never_counts_as_unchanged():
    unknown = (number for number in range(3))
    assert loaded_code(unknown).digest != loaded_code(unknown).digest


def test_a_row_measured_without_isolation_is_not_reused_with_it(plugin):
    file = plugin(mine="return [0]")
    assert [outcome(plugins=file, debug=True)[1] for _ in range(2)] == [0, 1]
    _, reused, note = outcome(plugins=file)
    assert (reused, "from --debug" in note) == (0, True)
    assert outcome(plugins=file, debug=True)[1] == 1


def test_bundles_tell_two_models_of_one_plugin_apart_and_hold_no_path(plugin, write, tmp_path):
    file = reading(plugin, "open('secret-model.txt').read()")
    for name, count, seed in ("a", 3, 1), ("b", 4, 2), ("c", 3, 3):
        write("secret-model.txt", str(count))
        outcome(plugins=file, output=name, seed=seed)
        smbench.bundle(name)
    apart, together = smbench.load_run(["a.zip", "b.zip"]), smbench.load_run(["a.zip", "c.zip"])
    assert ([row.label for row in apart.rows], [row.label for row in together.rows]) == (
        ["mine@a", "mine@b"],
        ["mine"],
    )
    assert any("they read different files" in note for note in apart.notes)
    with zipfile.ZipFile("a.zip") as archive:
        content = b"".join(map(archive.read, archive.namelist()))
    assert b"secret" not in content and bytes(tmp_path) not in content


def test_repeating_a_run_elsewhere_says_that_a_plugin_read_other_files(plugin, write):
    write("model.txt", "3"), outcome(plugins=reading(plugin, "open('model.txt').read()"))
    assert "are those of the saved run" in smbench.run(study="out", output="same").notes[0]
    write("model.txt", "4")
    assert smbench.run(study="out", output="other").notes == [
        "since the saved run, plugins read other files: mine"
    ]


@pytest.mark.slow
def test_an_installed_plugin_depends_on_its_model(write, tmp_path):
    source = """
        from pathlib import Path
        import smbench
        COUNT = int(Path(__file__).with_name("model.txt").read_text())
        smbench_sparsifiers = smbench.hookimpl(
            lambda: [smbench.Sparsifier("mine", lambda *_: range(COUNT))]
        )
    """
    write("site-packages/idea/__init__.py", source)
    write("site-packages/idea-1.dist-info/METADATA", "Name: idea\nVersion: 1\n")
    write("site-packages/idea-1.dist-info/entry_points.txt", "[smbench]\nidea = idea\n")
    environment, found = os.environ | {"PYTHONPATH": str(tmp_path / "site-packages")}, []
    for count in 3, 3, 4:
        write("site-packages/idea/model.txt", str(count))
        command = [
            "run",
            "-g",
            "karate",
            "-s",
            "mine",
            "--queries",
            "9",
            "--trials",
            "5",
            "-o",
            "out",
            "--json",
        ]
        printed = json.loads(run_process(*SMBENCH, *command, env=environment).stdout)
        found.append((printed["rows"][0]["queries"], printed["reused"]))
    assert found == [(3, 0), (3, 1), (4, 0)]
