"""A plugin file has modules and settings of its own, and may do what any Python program does."""

import os
import sys
from pathlib import Path

import pytest
from support import SMBENCH, run_process, slow

import smbench

SMALL = {"graphs": "karate", "queries": 20, "trials": 20, "repeats": 2}
LATE = "from parts import size\nreturn range(size.COUNT)"


def queries(results):
    assert results.ok, [row.message for row in results.rows]
    return [row.queries for row in results.rows]


@pytest.mark.parametrize("debug", [False, True])
def test_helpers_of_one_name_are_each_plugins_own(write, plugin, debug):
    files = []
    for name, count in ("north", 3), ("south", 5):
        write(f"{name}/helpers.py", f"{name.upper()} = {count}")
        write(f"{name}/parts/size.py", f"COUNT = {count + 10}")
        file = plugin(
            f"{name}/entry.py", **{name: f"return range({name.upper()})", f"{name}_late": LATE}
        )
        files.append(write(file, f"from helpers import {name.upper()}\n" + Path(file).read_text()))
    names = ["north", "south", "north_late", "south_late"]
    assert queries(smbench.run(sparsifiers=names, plugins=files, jobs=1, debug=debug, **SMALL)) == [
        3,
        5,
        13,
        15,
    ]
    assert not {"helpers", "parts"} & set(sys.modules)


def test_metrics_in_one_process_have_their_own_helpers(write):
    source = """
        import smbench
        def size(graph, edges):
            import helpers
            return helpers.SIZE
        smbench_metrics = smbench.hookimpl(lambda: [smbench.Metric(%r, size)])
    """
    write("a/helpers.py", "SIZE = 1"), write("b/helpers.py", "SIZE = 2")
    files = [write(f"{name}/entry.py", source % name) for name in "ab"]
    assert smbench.run(sparsifiers="greedy", plugins=files, jobs=1, **SMALL).rows[0].metrics == {
        "a": 1,
        "b": 2,
    }


def test_a_plugins_helper_outranks_the_callers_but_no_library(write, plugin, monkeypatch, tmp_path):
    (
        write("aid.py", "COUNT = 1"),
        write("mine/aid.py", "COUNT = 7"),
        write("mine/colorsys.py", "raise SystemExit"),
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "aid", raising=False)
    callers = __import__("aid")
    file = plugin("mine/entry.py", first="import aid\nreturn range(aid.COUNT)")
    assert queries(smbench.run(sparsifiers="first", plugins=file, debug=True, **SMALL)) == [7]
    assert sys.modules.pop("aid") is callers

    Path("mine/aid.py").unlink()
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    file = plugin("mine/entry.py", first="import colorsys\nreturn [0]")
    assert queries(smbench.run(sparsifiers="first", plugins=file, debug=True, **SMALL)) == [1]


def test_what_an_import_sets_in_the_environment_holds_for_that_plugin_alone(
    write, plugin, tmp_path
):
    start = (
        "import os\nos.environ.setdefault('COUNT_OF_TESTS', '{}')\n"
        "os.chdir(os.path.dirname(__file__))\n"
    )
    body = "return range(int(os.environ['COUNT_OF_TESTS']) + int(open('more.txt').read()))"
    files = []
    for name, count in ("north", 3), ("south", 5):
        write(f"{name}/more.txt", str(2 * count))
        file = plugin(f"{name}/entry.py", **{name: body})
        files.append(write(file, start.format(count) + Path(file).read_text()))
    for debug in False, True:
        assert queries(
            smbench.run(sparsifiers=["north", "south"], plugins=files, debug=debug, **SMALL)
        ) == [9, 15]
    assert (Path.cwd(), "COUNT_OF_TESTS" in os.environ) == (tmp_path, False)


FANNING_OUT = """
import concurrent.futures, multiprocessing
import smbench
from sizes import Size

def double(size):
    return Size(2 * size.count)

def fan(graph, limits, rng, *, how: str):
    if how == "joblib":
        import joblib
        (size,) = joblib.Parallel(2)([joblib.delayed(double)(Size(3))])
    elif how == "pool":
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            (size,) = pool.map(double, [Size(3)])
    else:
        with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context(how)) as pool:
            size = pool.submit(double, Size(3)).result()
    return range(size.count)

smbench_sparsifiers = smbench.hookimpl(lambda: [smbench.Sparsifier("fan", fan)])
"""


@pytest.mark.parametrize("how", ["spawn", slow("forkserver"), slow("pool"), slow("joblib")])
def test_its_functions_work_in_the_processes_that_it_starts(write, how):
    write("my ideas/sizes.py", "import collections\nSize = collections.namedtuple('Size', 'count')")
    file = write("my ideas/v1.2 ü.py", FANNING_OUT)
    command = [
        "run",
        "-g",
        "karate",
        "--queries",
        9,
        "--trials",
        5,
        "--repeats",
        1,
        "--timeout",
        60,
        "--json",
    ]
    done = run_process(*SMBENCH, *command, "--plugin", file, "-s", f"fan:how={how}")
    assert (done.returncode, '"queries": 6.0' in done.stdout, "leaked" in done.stderr) == (
        0,
        True,
        False,
    ), done.stderr
