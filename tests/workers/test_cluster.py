"""A real scheduler and worker processes, all on 127.0.0.1."""

import errno
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import distributed
import psutil
import pytest
from support import FAIR, SMBENCH, gone, numbers, wait_until

import smbench
from smbench.workers import dask_state
from smbench.workers.cluster import ClusterExecutor
from smbench.workers.tasks import Optimum

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
GRID = "run -g kidney-256 -g karate --degree 2,3 --trials 400 --repeats 4 --timeout 3 --json"
SMALL = {"graphs": "karate", "sparsifiers": "greedy", "degree": [1, 2], "trials": 50, "repeats": 2}


class Cluster:
    def __init__(self, folder):
        self.file, self._folder, self._processes = (
            folder / "scheduler.json",
            folder / "elsewhere",
            [],
        )
        (self._folder / "bare").mkdir(parents=True)
        (self._folder / "bare" / "smbench.py").write_text(
            "raise ModuleNotFoundError('No module named smbench')"
        )
        self.start("scheduler", "--port", "0", bare=True)
        self.client = distributed.Client(scheduler_file=self.file, timeout=90, set_as_default=False)

    def start(self, *arguments, bare=False):
        """If ``bare``, smbench cannot be imported there."""
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--scheduler-file",
            self.file,
            *LOOPBACK,
        ]
        environment = os.environ | ({"PYTHONPATH": str(self._folder / "bare")} if bare else {})
        self._processes.append(
            subprocess.Popen(command, cwd=self._folder, env=environment, stderr=subprocess.DEVNULL)
        )
        return self._processes[-1]

    def add_worker(self, nanny="--no-nanny", *, bare=False):
        before = len(self.client.nthreads())
        process = self.start("worker", "--nthreads", "1", nanny, bare=bare)
        self.client.wait_for_workers(before + 1, timeout=90)
        return process

    def traces(self):
        """All that a study could leave behind."""
        registered = self.client.run_on_scheduler(
            lambda dask_scheduler: [*dask_scheduler.worker_plugins, *dask_scheduler.tasks]
        )
        threads = self.client.run(lambda: [thread.name for thread in threading.enumerate()])
        children = [
            child
            for process in self._processes
            for child in psutil.Process(process.pid).children(True)
        ]
        found = [name for name in registered if name != "shuffle"] + [
            child for child in children if not gone(child)
        ]
        return found + [name for names in threads.values() for name in names if name == "smbench"]

    def close(self):
        self.client.close()
        for process in self._processes:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        child.kill()
            process.kill()
            process.wait()


@pytest.fixture
def cluster(tmp_path):
    started = Cluster(tmp_path)
    yield started
    started.close()


@pytest.mark.slow
def test_a_study_over_years_has_the_local_numbers_on_a_cluster(cluster):
    def at_random(graph, limits, rng):
        return limits.take(graph, rng.permutation(graph.m))

    study = {
        "graphs": "kidney:pairs=10:arrivals=8:runs=4:altruists=2",
        "sparsifiers": [
            "offer",
            "adaptive:rounds=2",
            smbench.Sparsifier("mine", at_random, pools=True),
        ],
        "cycles": 3,
        "chains": 2,
        "runs": [1, 4],
        "expiry": [None, 2],
        "queries": 12,
        "trials": 12,
        "repeats": 2,
    }
    local = smbench.run(**study, jobs=1)
    cluster.add_worker()
    cluster.add_worker()
    remote = smbench.run(**study, scheduler=cluster.file, output="remote")

    assert remote.ok
    assert numbers(remote.to_dict()["rows"]) == numbers(local.to_dict()["rows"])
    assert remote.rows[-1].groups
    assert smbench.verify("remote", jobs=1, strict=True).ok


@pytest.mark.slow
def test_a_cluster_gives_the_local_numbers_though_a_worker_is_killed(
    cli, plugin, write, tmp_path, cluster
):
    write("mine/aid_for_cluster.py", f"FOLDER = {str(tmp_path)!r}")
    visit = """
import aid_for_cluster, psutil
for ancestor in psutil.Process().parents():
    open(f'{aid_for_cluster.FOLDER}/{ancestor.pid}.seen', 'w').close()
time.sleep(0.1)
"""
    file = plugin(
        "mine/plugin.py",
        watched=visit + FAIR,
        crashes="os.abort() if graph.n < 99 else None\nreturn []",
    )
    arguments = [
        GRID,
        "--plugin",
        file,
        *["-s", "watched", "-s", "algorithm1", "-s", "crashes", "-s", "adaptive"],
    ]
    local = cli(*arguments).json["rows"]
    victim, _ = cluster.add_worker(), cluster.add_worker("--nanny")

    def kill_midway():
        wait_until(Path(f"{victim.pid}.seen").exists)
        victim.kill()

    killer = threading.Thread(target=kill_midway)
    killer.start()
    remote = cli(*arguments, "--scheduler", json.loads(cluster.file.read_text())["address"])
    killer.join()
    assert victim.wait(10) == -9
    assert numbers(remote.json["rows"]) == numbers(local)
    assert {row["status"] for row in local} == {"ok", "error"}


@pytest.mark.slow
def test_a_cluster_is_left_as_it_was_found_however_the_client_ends(cluster, plugin, tmp_path):
    cluster.add_worker()
    file = plugin(stuck=f"open({str(tmp_path / 'stuck')!r}, 'w')\nsum(range(10**15))")
    for how in signal.SIGTERM, signal.SIGKILL:
        command = [
            *SMBENCH,
            "run",
            "-g",
            "karate",
            "-s",
            "stuck",
            "--plugin",
            file,
            "--scheduler",
            "scheduler.json",
        ]
        with subprocess.Popen(command) as process:
            try:
                wait_until(Path("stuck").exists)
                assert cluster.traces()
            finally:
                process.send_signal(how)
        wait_until(lambda: not cluster.traces(), seconds=30)
        Path("stuck").unlink()
    results = smbench.run(**SMALL, scheduler=cluster.client)
    assert numbers(results.rows) == numbers(smbench.run(**SMALL).rows)
    assert results.settings["scheduler"] == cluster.client.scheduler.address
    wait_until(lambda: not cluster.traces(), seconds=30)


@pytest.mark.slow
def test_a_worker_without_smbench_is_reported_and_passed_over(cli, cluster, caplog):
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(smbench.run, **SMALL, scheduler=cluster.file)
        wait_until(lambda: "no workers yet" in caplog.text)
        cluster.add_worker(bare=True)
        with pytest.raises(smbench.InputError, match=r"No module named smbench.*installed there"):
            waiting.result(90)
    wait_until(lambda: not cluster.traces(), seconds=30)
    cluster.add_worker()
    result = cli("run -g karate -s greedy --trials 50 --scheduler scheduler.json")
    assert (result.status, result.err.count("cannot import this smbench")) == (0, 1)


@pytest.mark.slow
def test_work_is_cut_for_many_when_the_cluster_starts_empty(cluster, monkeypatch):
    tasks, start = [], ClusterExecutor.start

    def recording(executor, ticket, task):
        tasks.append(task)
        start(executor, ticket, task)

    monkeypatch.setattr(ClusterExecutor, "start", recording)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(
            smbench.run,
            "kidney-256",
            "greedy",
            degree=[1, 2],
            trials=60_000,
            repeats=1,
            scheduler=cluster.file,
        )
        wait_until(lambda: tasks)
        cluster.add_worker()
        assert waiting.result(90).ok
    pieces = [task.trials for task in tasks if isinstance(task, Optimum)]
    assert (len(pieces) > 30, sum(map(len, pieces))) == (True, 60_000)


@pytest.fixture
def two_workers():
    """In this process, so that a test can break one."""
    options = {
        "processes": False,
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.slow
def test_a_worker_with_a_full_disk_is_passed_over(two_workers, monkeypatch, caplog):
    (broken, _), run = two_workers.nthreads(), dask_state.run

    def run_or_fail(host, *arguments):
        if host.address == broken:
            raise OSError(errno.ENOSPC, "No space left on device")
        return run(host, *arguments)

    monkeypatch.setattr(dask_state, "run", run_or_fail)
    assert numbers(smbench.run(**SMALL, scheduler=two_workers).rows) == numbers(
        smbench.run(**SMALL, debug=True).rows
    )
    (warning,) = [message for message in caplog.messages if "gets no work" in message]
    assert broken in warning and "No space left" in warning


@pytest.mark.slow
@pytest.mark.parametrize(
    "where", ["smbench.workers.dask_state.run", "smbench.registry.fingerprint.harness_digest"]
)
def test_an_os_error_on_every_worker_fails_rows_and_not_the_study(two_workers, monkeypatch, where):
    def fail(*_):
        raise OSError(errno.EMFILE, "Too many open files")

    monkeypatch.setattr(where, fail)
    rows = smbench.run(**SMALL, scheduler=two_workers).rows
    assert [(row.status, "Too many open files" in row.message) for row in rows] == [
        ("error", True)
    ] * 2


@pytest.mark.slow
def test_a_scheduler_that_goes_is_still_reported(two_workers, monkeypatch):
    started, over = threading.Event(), threading.Event()
    monkeypatch.setattr(dask_state, "run", lambda *_: (started.set(), over.wait(90)))
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(smbench.run, **SMALL, scheduler=two_workers)
        assert started.wait(90)
        two_workers.close()
        over.set()
        with pytest.raises(smbench.InputError, match="lost the scheduler"):
            waiting.result(90)


@pytest.mark.slow
def test_a_wrong_scheduler_is_one_error(cli, monkeypatch, write):
    monkeypatch.setattr("smbench.workers.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        for wrong in (
            f"tcp://{address}",
            f"pigeon://{address}",
            f"tls://{address}",
            "tcp://127.0.0.1:port",
            "127.0.0.1",
        ):
            cli("run -g karate --scheduler", wrong).refused("no Dask scheduler", wrong)
        cli("run --scheduler", write("stale.json", json.dumps({"address": address}))).refused(
            "stale.json names"
        )
    cli("run --scheduler missing.json").refused("missing.json", "cannot read")
    cli("run --scheduler", write("other.json", "[]")).refused("not a Dask scheduler file")


@pytest.mark.slow
def test_a_program_travels_with_the_files_that_it_names(program, write, cluster, monkeypatch):
    real = program("for problem in problems(): say(2, 0, 40)", "built/real")
    write("built/mine", '#!/bin/sh\nexec "$(dirname "$0")/real" "$@"\n')
    Path("built/mine").chmod(0o755)
    settings = SMALL | {"sparsifiers": "built/mine", "degree": 2, "output": "out"}
    local = smbench.run(**settings | {"output": None}).rows
    cluster.add_worker()

    # The files are hidden while the cluster works, as on a machine that does not share them.
    make_executor = ClusterExecutor.__init__

    def hide_and_make(*arguments):
        Path("built").rename("hidden")
        make_executor(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(ClusterExecutor, "__init__", hide_and_make)
        remote = smbench.run(**settings, scheduler=cluster.file).rows
    Path("hidden").rename("built")
    assert numbers(remote) == numbers(local)
    wait_until(lambda: not cluster.traces())

    assert smbench.run(**settings).reused == 1
    Path(real).write_text(Path(real).read_text() + "# rebuilt")
    assert smbench.run(**settings).reused == 0
