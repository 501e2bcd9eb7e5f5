"""No wait without an end or a sign: time limits, Ctrl-C, and refusals of what is too large."""

import os
import pty
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from support import SMBENCH, run_process, slow, wait_until

import smbench
from smbench.kernels.packing import solve
from smbench.problem.solvers.warming import warm_up


@pytest.fixture
def hard():
    """55 pairs, all compatible, with scores from 1 to 100."""
    u, v = np.nonzero(~np.eye(55, dtype=bool))
    scores = np.random.default_rng(1).integers(1, 101, len(u))
    smbench.write_table(
        "hard.csv", ["donor", "patient", "score"], zip(u.tolist(), v.tolist(), scores.tolist(), strict=True)
    )
    return "hard.csv"


HARDER = "kidney:pairs=400:altruists=20:weights=uniform:seed=1 --cycles 4 --chains 6"


@pytest.mark.parametrize("most_listed", [0, 10**7], ids=["priced", "listed"])
@pytest.mark.parametrize("seconds", [1e-6, 0.05])
def test_a_time_limit_gives_a_packing_and_a_true_bound(monkeypatch, hard, most_listed, seconds):
    pool = smbench.load_graph(hard, cycles=3)
    best = smbench.maximum_matching(pool).value
    monkeypatch.setattr(solve, "_MOST_LISTED", most_listed)
    threads = set(threading.enumerate())
    found = smbench.maximum_matching(pool, time_limit=seconds)
    assert 0 < found.value <= best <= found.bound <= 5500
    assert found.proved == (found.bound == found.value)
    assert len(set(pool.v[found.edges])) == len(found.edges)
    assert set(threading.enumerate()) <= threads


def test_commands_say_what_is_not_proved(cli, hard):
    found = cli(f"inspect {HARDER} --time-limit 0.3 --json").json
    assert not found["proved"]
    assert 0 < found["max_matching"] < found["bound"]
    assert "not proved" in cli(f"inspect {HARDER} --time-limit 0.01").out
    easy = cli("inspect pool-64 --cycles 3 --time-limit 60 --json").json
    assert (easy["proved"], easy["bound"]) == (True, easy["max_matching"])
    pool = smbench.load_graph(hard, cycles=4)
    rows = [[pool.labels[u], pool.labels[v], "pass"] for u, v in zip(pool.u, pool.v, strict=True)]
    smbench.write_table("done.csv", ["donor", "patient", "outcome"], rows)
    found = cli("match --cycles 4 --time-limit 0.001 --json", hard, "done.csv").json
    assert (found["proved"], found["bound"] > found["value"] > 0) == (False, True)
    assert "not proved" in found["warnings"][0]
    cli("inspect karate --time-limit 0").refused("above 0")


@pytest.mark.slow
def test_a_study_widens_its_interval_by_what_time_left_open(hard):
    settings = {"cycles": 3, "pv": 1, "pe": 1, "degree": 1, "trials": 2, "repeats": 1, "debug": True}
    pool, plan = smbench.load_graph(hard, cycles=3), smbench.sparsify(hard, "greedy", degree=1, cycles=3)
    (exact,), (cut,) = (smbench.evaluate(pool, plan, time_limit=limit, **settings).rows for limit in (None, 1e-6))
    assert cut.optimum < exact.optimum
    assert cut.ratio_low <= exact.ratio <= cut.ratio_high
    assert "time ran out" in cut.notes[0]
    assert exact.key != cut.key


def test_a_pool_beyond_the_limit_is_refused_with_its_size(cli, monkeypatch):
    monkeypatch.setattr(solve, "MOST_VERTICES", 500)
    cli("inspect kidney:pairs=700 --cycles 4").refused("700 vertices", "limit of 500", "lower --cycles")


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        f"inspect {HARDER}",
        f"sparsify {HARDER} --degree 3 -o plan.csv",
        f"run -g {HARDER} -s blum --degree 3",
        "inspect kidney:pairs=150:weights=uniform:altruists=9 --cycles 4 --chains 40",
        "sparsify erdos-renyi:n=100000:m=1000000 -s greedy --degree 2 --ceiling -o plan.csv",
    ],
)
def test_a_long_wait_shows_signs_of_life_and_ends_at_ctrl_c(command):
    warm_up(frozenset({"pools", "pool helpers"}))
    smbench.inspect("kidney:pairs=200:altruists=10", chains=3)
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    process = subprocess.Popen([*SMBENCH, *command.split()], stdout=subprocess.DEVNULL, stderr=theirs, env=environment)
    os.close(theirs)
    shown = b""
    try:
        while not re.search(rb", ([4-9]|\d\d) s|0:00:(0[4-9]|[1-9])", shown):
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        while b"Interrupted" not in shown:
            shown += os.read(ours, 4096)
        assert process.wait(60) == 130
    finally:
        process.kill()
        process.wait()
        os.close(ours)
    assert b"Traceback" not in shown


def test_ctrl_c_is_heard_in_native_code_that_never_returns():
    code = """if True:
        import ctypes
        from smbench.cli.console import working
        with working():
            open("started", "w").close()
            lock = ctypes.create_string_buffer(64)
            for _ in range(2):
                ctypes.CDLL(None).pthread_mutex_lock(lock)
    """
    process = subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True)
    wait_until(Path("started").exists)
    time.sleep(0.2)
    process.send_signal(signal.SIGINT)
    assert (process.communicate(timeout=60)[1], process.returncode) == ("Interrupted.\n", 130)


@pytest.mark.parametrize(
    ("around", "seconds", "status"), [("working", 600, 130), slow("nullcontext", 3, -signal.SIGINT)]
)
def test_ctrl_c_is_no_crash_where_highs_is_slow_to_stop(around, seconds, status):
    code = f"""if True:
        import sys, numpy
        from contextlib import nullcontext
        from smbench.cli.console import working
        from smbench.kernels.packing.clock import Clock
        from smbench.kernels.packing.highs import new_highs
        highs = new_highs(time_limit={seconds})
        items = [highs.addBinary() for _ in range(60)]
        for sizes in numpy.random.default_rng(0).integers(100, size=(7, 60)).tolist():
            highs.addConstr(sum(size * item for size, item in zip(sizes, items)) == sum(sizes) // 2)
        def solve():
            print("started", file=sys.stderr, flush=True)
            highs.run()
        with {around}():
            Clock().run(solve, stop=lambda: None)
    """
    process = subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True)
    assert process.stderr.readline() == "started\n"
    time.sleep(0.2)
    process.send_signal(signal.SIGINT)
    assert "terminate called" not in process.communicate(timeout=60)[1]
    assert process.returncode == status


def test_ctrl_c_in_python_is_a_keyboard_interrupt():
    pool = smbench.load_graph("pool-64", cycles=3)
    smbench.maximum_matching(pool)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for _ in range(40):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.003)
                for _ in range(10**6):
                    smbench.exchanges(pool)
    finally:
        signal.signal(signal.SIGVTALRM, previous)


def test_the_callers_highs_is_left_alone_and_its_version_recorded():
    code = """if True:
        import highspy, smbench
        def theirs():
            highs = highspy.Highs()
            highs.setOptionValue("output_flag", False), highs.setOptionValue("threads", 2)
            highs.addVar(0, 1)
            return highs.run() == highspy.HighsStatus.kOk
        def ours():
            return smbench.run("pool-64", "random", cycles=2, degree=1, trials=1, repeats=1, engine="highs", debug=True)
        first, between = ours(), theirs()
        print(first.ok, between, ours().ok, theirs(), "highspy" in str(first.provenance))
    """
    assert run_process(sys.executable, "-c", code).stdout.split() == ["True"] * 5
