"""HiGHS's options, and the process in which it solves a large program."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import gone, wait_until

import smbench
from smbench.kernels.packing import binary, program
from smbench.kernels.packing.clock import Clock, limiting
from smbench.kernels.packing.highs import new_highs
from smbench.kernels.packing.solve import Packer

POOL = "kidney:pairs=40:altruists=2:weights=uniform:seed=1"
# It searches, and then never returns, as if it were deep in a step that does not look at the time.
DEAF = """
import highspy, pathlib, threading
run = highspy.Highs.run
def deaf(highs):
    run(highs), pathlib.Path("deaf").touch(), threading.Event().wait()
highspy.Highs.run = deaf
"""


def pack(seconds=None):
    pool = smbench.load_graph(POOL, cycles=3, chains=2)
    with limiting(seconds):
        return Packer.of(pool, plain=True).pack(np.arange(pool.m))


@pytest.fixture
def in_a_process(monkeypatch):
    """Make every program count as large, and let its process first run some code."""
    children = set(psutil.Process().children())

    def call(before=""):
        monkeypatch.setattr(binary, "_MOST_ENTRIES_IN_A_THREAD", 0)
        monkeypatch.setattr(binary, "_CHILD", f"{before}\n{binary._CHILD}")

    yield call
    assert set(psutil.Process().children()) <= children


def test_an_option_that_highs_refuses_is_an_error():
    assert new_highs(**program._ONLY_SEARCH).getOptionValue("mip_heuristic_run_rins")[1] is False
    for option in {"mip_heuristic_run_nothing": False}, {"mip_rel_gap": -1.0}:
        with pytest.raises(smbench.PluginError, match=f"refused the option {next(iter(option))}"):
            new_highs(**option)


def test_a_small_program_starts_no_process(monkeypatch):
    pack()  # with an empty cache, the first listing starts a process that compiles
    monkeypatch.delattr(subprocess, "Popen")
    found = pack()
    assert found.value == pytest.approx(found.bound)


@pytest.mark.slow
def test_a_process_finds_what_a_thread_finds(in_a_process):
    expected = pack()
    in_a_process()
    found = pack()
    assert (found.exchanges.arcs.tolist(), found.bound) == (
        expected.exchanges.arcs.tolist(),
        expected.bound,
    )


@pytest.mark.slow
def test_a_highs_that_ignores_the_time_limit_is_ended_and_its_best_is_kept(
    in_a_process, monkeypatch
):
    best = smbench.maximum_matching(smbench.load_graph(POOL, cycles=3, chains=2)).value
    in_a_process(DEAF)
    monkeypatch.setattr(
        Clock, "left", property(lambda clock: 0.0 if Path("deaf").exists() else 600.0)
    )
    found = pack(600)
    assert found.value == pytest.approx(best)
    assert best - 1e-9 <= found.bound < np.inf


@pytest.mark.slow
def test_every_report_is_a_packing_or_a_true_bound():
    rng = np.random.default_rng(0)
    rows = np.concatenate([np.sort(rng.choice(45, 3, replace=False)) for _ in range(300)])
    cost, reports = -rng.uniform(90, 100, 300), []
    sets = binary.BinaryProgram(
        cost, (3 * np.arange(301), rows, np.ones(900)), np.ones(45), {"mip_rel_gap": 0.0}
    )
    highs = binary.highs_for(sets)
    binary._report_improvements(highs, reports.append)
    best = cost[binary._solve(highs, Clock()).chosen].sum()
    assert any(1.05 * best < report.bound < best - 1e-6 for report in reports)
    assert cost[reports[-1].chosen].sum() == pytest.approx(best)
    for report in reports:
        members = rows.reshape(-1, 3)[report.chosen].ravel()
        assert (len(set(members)), report.bound <= best + 1e-6) == (len(members), True)


@pytest.mark.slow
def test_ctrl_c_in_python_leaves_no_process_and_no_thread(in_a_process):
    in_a_process(DEAF)
    threads = set(threading.enumerate())
    finger = threading.Thread(
        target=lambda: (wait_until(Path("deaf").exists), os.kill(os.getpid(), signal.SIGINT))
    )
    finger.start()
    with pytest.raises(KeyboardInterrupt):
        pack()
    finger.join()
    wait_until(lambda: set(threading.enumerate()) <= threads)


@pytest.mark.slow
def test_the_process_ends_when_its_parent_is_killed():
    code = f"""if True:
        import smbench
        from smbench.kernels.packing import binary
        binary._MOST_ENTRIES_IN_A_THREAD, binary._CHILD = 0, {DEAF!r} + binary._CHILD
        smbench.run({POOL!r}, "random", cycles=3, degree=3, engine="highs", debug=True)
    """
    with subprocess.Popen([sys.executable, "-c", code]) as parent:
        try:
            wait_until(Path("deaf").exists)
            (child,) = psutil.Process(parent.pid).children()
        finally:
            parent.kill()
    wait_until(lambda: gone(child))


@pytest.mark.parametrize(
    ("fault", "message"),
    [("os._exit(7)", "ended with status 7"), ("bytearray(10**18)", "MemoryError")],
)
def test_a_fault_in_the_process_is_an_error_and_no_empty_packing(in_a_process, fault, message):
    in_a_process(f"import os, highspy; highspy.Highs.run = lambda highs: {fault}")
    with pytest.raises(smbench.PluginError, match=message):
        pack()
