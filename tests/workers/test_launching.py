"""Studies run from any kind of process, and give the same numbers. Each script is unguarded."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import FAIR, gone, run_process, wait_until

import smbench

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a script needs a guard")
PRELUDE = """
import json, os, threading, time
import numpy as np
import smbench
print("the script runs", flush=True)
def ratio(sparsifier="greedy", graph="kidney-64", **settings):
    (row,) = smbench.run(graph, sparsifier, degree=2, trials=100, repeats=3, **settings).rows
    assert row.status == "ok", row.message
    return row.ratio
"""
THREADED = "threading.Thread(target=time.sleep, args=[999], daemon=True).start()\n"


def answer(code, **environment):
    Path("script.py").write_text(PRELUDE + code)
    done = run_process(sys.executable, "script.py", env=os.environ | environment)
    assert (done.returncode, done.stdout.count("the script runs")) == (0, 1), done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def inline(sparsifier="greedy", graph="kidney-64", **settings):
    return (
        smbench.run(graph, sparsifier, degree=2, trials=100, repeats=3, debug=True, **settings)
        .rows[0]
        .ratio
    )


@pytest.mark.parametrize("pool", ["concurrent.futures.ThreadPoolExecutor", "multiprocessing.Pool"])
@pytest.mark.slow
def test_in_a_pool(pool):
    names = ["greedy", "algorithm1", "edcs", "iterated"]
    code = f"import concurrent.futures, multiprocessing\nwith {pool}(4) as pool:\n    "
    assert answer(f"{code}print(list(pool.map(ratio, {names})))") == [
        inline(name) for name in names
    ]


@pytest.mark.parametrize("threads", ["1", "2"])
@pytest.mark.slow
def test_a_parallel_numba_function_that_the_caller_has_used(threads):
    code = """
import numba
@numba.njit(parallel=True)
def total(values):
    result = 0.0
    for i in numba.prange(len(values)):
        result += values[i]
    return result
total(np.ones(9))
def mine(graph, limits, rng):
    return limits.take(graph, range(int(total(np.ones(graph.m)))))
(row,) = smbench.run("kidney-64", mine, degree=2, trials=100, repeats=3, timeout=0.2).rows
print(json.dumps([row.message, row.ratio]))
"""
    expected = inline(lambda graph, limits, rng: limits.take(graph, range(graph.m)))
    assert answer(code, NUMBA_NUM_THREADS=threads) == [None, expected]


@pytest.mark.slow
def test_among_threads_a_function_keeps_its_surroundings(write):
    write("aid.py", "FIRST = 0\ndef first():\n    return FIRST\n"), write("deeper/count.txt", "3")
    code = """
import aid
ratio()
aid.FIRST, os.environ["STEP"], lock = 5, "2", threading.Lock()
os.chdir("deeper")
def mine(graph, limits, rng):
    return limits.take(
        graph, range(aid.first(), 9 * int(open("count.txt").read()), int(os.environ["STEP"]))
    )
def unpicklable(graph, limits, rng):
    with lock:
        return mine(graph, limits, rng)
print([ratio(mine), ratio(unpicklable)])
"""
    assert (
        answer(THREADED + code)
        == [inline(lambda graph, limits, rng: limits.take(graph, range(5, 27, 2)))] * 2
    )


@pytest.mark.slow
def test_a_lone_script_forks_itself_also_after_reading_a_table(write):
    write("pool.csv", "a,b,1\nb,c,2\n")
    code = """
np.ones((300, 300)) @ np.ones((300, 300))
import psutil
(row,) = smbench.run(
    "pool.csv", lambda *_: smbench.note(str(psutil.Process().parent().ppid())) or [], degree=1
).rows
print(json.dumps(row.notes == [str(os.getpid())]))
"""
    assert answer(code)


def test_nothing_outlives_a_threaded_caller_that_is_killed(plugin):
    file = plugin(fair=FAIR, stuck="open('stuck', 'w')\nsum(range(10**15))")
    Path("script.py").write_text(f"{PRELUDE}{THREADED}ratio('stuck', plugins={file!r})")
    with subprocess.Popen([sys.executable, "script.py"], stdout=subprocess.DEVNULL) as process:
        try:
            wait_until(Path("stuck").exists)
            family = psutil.Process(process.pid).children(recursive=True)
        finally:
            process.send_signal(signal.SIGKILL)
    assert len(family) >= 3
    wait_until(lambda: all(map(gone, family)), seconds=30)
