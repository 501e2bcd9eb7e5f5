import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from support import FAIR, SMBENCH, gone, numbers, wait_until

import smbench

QUICK = "run -g kidney-64 --trials 200 --repeats 3 --degree 2,3 --json"
FAULTS = {
    "raises": ("return 1 / 0", "error", "ZeroDivisionError: division by zero (plugin.py, line"),
    "hangs": ("while True: pass", "timeout", "no result within 1 s (plugin.py, line"),
    "hangs_in_c": ("return sum(range(10**15))", "timeout", "no result within"),
    "crashes": ("import ctypes\nctypes.string_at(0)", "error", "SIGSEGV (plugin.py, line"),
    "greedy_for_tests": ("return range(graph.m)", "invalid", "breaks the limit"),
    "exits": ("raise SystemExit(0)", "error", "SystemExit"),
    "vanishes": ("os._exit(0)", "error", "exited with status 0"),
    "is_killed": ("os.kill(os.getpid(), 9)", "error", "out of memory"),
    "hoards": ("return np.ones(10**15)", "error", "out of memory"),
    "scribbles": ("graph.weight[:] = 0", "error", "read-only"),
}


@pytest.mark.parametrize("way", ["fork", "fork server"])
@pytest.mark.quick_one_in(2)
def test_faulty_plugins_get_honest_rows_and_harm_no_other(cli, plugin, monkeypatch, way):
    monkeypatch.setattr("smbench.workers.launching.may_fork", lambda: way == "fork")
    file = plugin(
        **{name: body for name, (body, _, _) in FAULTS.items()},
        meddles=(
            "vars(graph)['n'] = 1\ngraph.u.shape = (1, -1)\nprint('noise')\n"
            "os.write(1, b'more')\nreturn []"
        ),
    )
    names = [word for name in ["greedy", *FAULTS, "meddles", "edcs"] for word in ("-s", name)]
    result = cli(QUICK, "--plugin", file, "--timeout", 1, *names)
    rows = result.json["rows"]
    assert (result.status, "noise" in result.err) == (1, True)
    for row in rows:
        _, status, phrase = FAULTS.get(row["sparsifier"], (None, "ok", ""))
        assert (row["status"], row["ratio"] is None) == (status, status != "ok"), row
        assert phrase in (row["message"] or "")
    sound = [row for row in rows if row["sparsifier"] in ("greedy", "edcs")]
    assert numbers(sound) == numbers(cli(QUICK, "-s", "greedy", "-s", "edcs").json["rows"])


def test_the_timeout_is_for_each_call(plugin):
    file = plugin(slow="time.sleep(0.1)\nreturn [0]")
    assert smbench.run("karate", "slow", degree=1, repeats=12, timeout=0.9, jobs=1, plugins=file).ok


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_memory_limit(plugin):
    file = plugin(hoards="return [len(np.empty(2 * 10**9)) * 0]")
    hoarder, other = smbench.run(
        "karate", ["hoards", "greedy"], degree=1, memory=8, plugins=file
    ).rows
    assert ("out of memory" in hoarder.message, other.status) == (True, "ok")


def test_debug_lets_the_exception_through(cli, plugin):
    with pytest.raises(ZeroDivisionError):
        cli(QUICK, "--plugin", plugin(raises="return 1 / 0"), "-s", "raises", "--debug")


def test_spawned_workers_give_the_same_numbers(monkeypatch, plugin, write):
    write("helper_beside.py", "STEP = 2\n")
    file = plugin(
        fair=(
            "import helper_beside\n"
            "return limits.take(graph, rng.permutation(graph.m)[:: helper_beside.STEP])"
        )
    )
    algorithms = ["greedy", "fair", lambda graph, limits, rng: [0, 9]]
    forked = smbench.run("karate", algorithms, degree=2, plugins=file)
    monkeypatch.setattr("smbench.workers.launching.CAN_FORK", False)
    assert forked.ok
    assert numbers(
        smbench.run("karate", algorithms, degree=2, plugins=file, jobs=1).rows
    ) == numbers(forked.rows)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.quick_one_in(2)
def test_an_interrupted_run_leaves_no_worker_and_loses_nothing(cli, plugin, how):
    file = plugin(
        fair=FAIR,
        stuck=(
            "if not os.path.exists('go'):\n    open('stuck', 'w')\n    sum(range(10**15))\n"
            "return []"
        ),
    )
    command = [
        *QUICK.split(),
        "--plugin",
        file,
        "-s",
        "fair",
        "-s",
        "stuck",
        "-o",
        "out",
        "--jobs",
        "3",
    ]
    with subprocess.Popen([*SMBENCH, *command], stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(
                lambda: Path("stuck").exists() and len(list(Path("out/cells").glob("*.json"))) == 2
            )
            cli(*command).refused("another run is writing")
            workers = psutil.Process(process.pid).children(recursive=True)
            process.send_signal(how)
            started = time.monotonic()
            said = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert workers
    wait_until(lambda: all(map(gone, workers)), seconds=30 - (time.monotonic() - started))
    assert how == signal.SIGKILL or (process.returncode == 130 and "again to resume" in said)
    assert "2 of 4 rows are missing" in cli("report out --no-files").out
    Path("go").touch()
    assert json.loads(cli(*command).out)["reused"] == 2
