"""A process that ran a plugin clears up after it as Python would, and leaves alone what belongs to
its parent.
"""

import atexit
import importlib
import os
import sys
import tempfile
import textwrap
from pathlib import Path

import psutil
import pytest
from support import slow

import smbench

SMALL = {"trials": 5, "repeats": 2, "jobs": 1}
PLUGIN = """
import atexit, multiprocessing, os, pathlib, shutil, tempfile, threading, time
import smbench

KEPT = []

def litter():
    pathlib.Path("processes", str(os.getpid())).touch()
{litter}

def at(place):
    if place == {place!r} and os.getpid() != {caller}:
        litter()

def messy(graph, limits, rng):
    at("call")
    return [0]

def single_edge(rng):
    at("source")
    return smbench.Graph(2, [0], [1])

def size(graph, edges):
    at("metric")
    return len(edges)

at("import")
smbench_sparsifiers = smbench.hookimpl(
    lambda: [smbench.Sparsifier("messy", messy, setup=lambda: at("setup"))]
)
smbench_sources = smbench.hookimpl(lambda: [smbench.Source("single-edge", single_edge)])
smbench_metrics = smbench.hookimpl(lambda: [smbench.Metric("size", size)])
"""
EXIT_HANDLER = "atexit.register(shutil.rmtree, tempfile.mkdtemp(dir='scratch'))"
TEMPORARY_FOLDER = "KEPT.append(tempfile.TemporaryDirectory(dir='scratch'))"


@pytest.fixture
def run_littering(write):
    """Run a plugin that executes the code `litter` in the given place, and return the ids of the
    processes that did.
    """

    def call(litter, place, queries=1):
        Path("scratch").mkdir()
        Path("processes").mkdir()
        source = PLUGIN.format(
            litter=textwrap.indent(litter, "    "), place=place, caller=os.getpid()
        )
        file = write("messy.py", source)
        results = smbench.run(
            "single-edge", "messy", queries=queries, pe=1, plugins=file, timeout=60, **SMALL
        )
        assert {(row.status, row.ratio) for row in results.rows} == {("ok", 1)}
        processes = [int(path.name) for path in Path("processes").iterdir()]
        assert processes
        return processes

    return call


def left_in_scratch():
    return list(Path("scratch").iterdir())


@pytest.mark.parametrize(
    "place", ["call", slow("import"), slow("setup"), slow("source"), slow("metric")]
)
def test_exit_handlers_run_and_temporary_folders_go(run_littering, way, place):
    run_littering(f"{EXIT_HANDLER}\n{TEMPORARY_FOLDER}", place)
    assert left_in_scratch() == []


@pytest.mark.slow
def test_a_process_that_served_many_rows_clears_up_too(run_littering):
    # An exit handler is no variable of the plugin's, so the process counts as unchanged and waits
    # for more tasks.
    limits = list(range(1, 31))
    processes = run_littering(EXIT_HANDLER, "call", queries=limits)
    assert len(processes) < len(limits)
    assert left_in_scratch() == []


@pytest.mark.slow
@pytest.mark.parametrize("place", ["call", "setup", "source"])
def test_joblib_leaves_no_folder_and_no_warning(run_littering, place, capfd):
    shared_memory = Path("/dev/shm")
    there_before = set(
        shared_memory.glob("joblib_*")
    )  # an earlier process may have had the id of one of ours
    processes = run_littering("import joblib\njoblib.Parallel(2)([joblib.delayed(abs)(-3)])", place)
    for process in processes:
        assert (
            set(shared_memory.glob(f"joblib_memmapping_folder_{process}_*")) - there_before == set()
        )
    assert "leaked" not in capfd.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("place", ["call", "setup"])
@pytest.mark.parametrize("kind", ["threading.Thread", "multiprocessing.Process"])
def test_work_that_never_ends_does_not_prevent_clearing_up(run_littering, kind, place):
    run_littering(f"{EXIT_HANDLER}\n{kind}(target=time.sleep, args=[9999]).start()", place)
    assert left_in_scratch() == []


@pytest.mark.slow
@pytest.mark.parametrize("place", ["call", "setup"])
@pytest.mark.parametrize("handler", ["time.sleep, 9999", "os.abort", "int, 'no number'"])
def test_an_exit_handler_that_hangs_or_fails_costs_no_row_and_leaves_no_process(
    run_littering, handler, place
):
    processes = run_littering(f"atexit.register({handler})", place)
    assert not any(map(psutil.pid_exists, processes))


def test_what_the_caller_and_the_setup_have_made_outlives_the_processes_forked_from_them(
    monkeypatch,
):
    monkeypatch.setattr("smbench.workers.launching.may_fork", lambda: True)
    folders = []

    def set_up():
        folders.append(tempfile.TemporaryDirectory(dir="."))
        atexit.register(Path(folders[-1].name, "model").unlink)
        Path(folders[-1].name, "model").write_text("3")

    def by_model(graph, limits, rng):
        return range(int(Path(folders[-1].name, "model").read_text()))

    callers_handler = atexit.register(Path("callers handler ran").touch)
    try:
        with tempfile.TemporaryDirectory(dir=".") as callers_folder:
            algorithm = smbench.Sparsifier("by-model", by_model, setup=set_up)
            rows = smbench.run("karate", algorithm, queries=[5, 6, 7], **SMALL).rows
            assert [path.name for path in Path().iterdir()] == [Path(callers_folder).name]
    finally:
        atexit.unregister(callers_handler)
    assert [row.queries for row in rows] == [3, 3, 3]


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "imports"), [(1, 1), (4, 2)])
def test_a_worker_preloads_a_library_only_if_it_has_a_further_task(rows, imports):
    class ImportCounter:
        def find_spec(self, name, path, target=None):
            if name == "tabnanny":  # any library that nothing else imports
                with Path("imports.txt").open("a") as file:
                    print(name, file=file)

    def late_importer(graph, limits, rng):
        importlib.import_module("tabnanny")
        return [0]

    algorithm = smbench.Sparsifier(
        "late", late_importer, setup=lambda: sys.meta_path.insert(0, ImportCounter())
    )
    assert smbench.run(
        "karate", algorithm, queries=list(range(1, rows + 1)), trials=5, repeats=1, jobs=1
    ).ok
    assert len(Path("imports.txt").read_text().split()) == imports
