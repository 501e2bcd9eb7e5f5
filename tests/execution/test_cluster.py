"""A real scheduler and two worker processes, all on 127.0.0.1."""

import json
import socket
import subprocess
import sys
import threading
from pathlib import Path

import distributed
import psutil
from support import FAIR, numbers, wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
GRID = "run -g kidney-256 -g karate --degree 2,3 --trials 400 --repeats 4 --timeout 3 --json"


def test_a_cluster_gives_the_local_numbers_though_a_worker_is_killed(cli, plugin, write, tmp_path):
    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", tmp_path / "scheduler.json", *LOOPBACK]
        return subprocess.Popen(command, cwd="elsewhere", stderr=subprocess.DEVNULL)

    Path("elsewhere").mkdir()
    write("mine/aid_for_cluster.py", f"FOLDER = {str(tmp_path)!r}")
    visit = (
        "import aid_for_cluster\nopen(f'{aid_for_cluster.FOLDER}/{os.getppid()}.seen', 'w').close()\ntime.sleep(0.1)\n"
    )
    file = plugin("mine/plugin.py", watched=visit + FAIR, crashes="os.abort() if graph.n < 99 else None\nreturn []")
    arguments = [GRID, "--plugin", file, *["-s", "watched", "-s", "algorithm1", "-s", "crashes", "-s", "adaptive"]]
    local = cli(*arguments).json["rows"]
    processes = [start("scheduler", "--port", "0")]
    try:
        processes += [start("worker", "--nthreads", "1", nanny) for nanny in ("--no-nanny", "--nanny")]
        with distributed.Client(scheduler_file="scheduler.json", timeout=90) as client:
            client.wait_for_workers(2, timeout=90)

        def kill_midway():
            wait_until(Path(f"{processes[1].pid}.seen").exists)
            processes[1].kill()

        killer = threading.Thread(target=kill_midway)
        killer.start()
        remote = cli(*arguments, "--scheduler", json.loads(Path("scheduler.json").read_text())["address"])
        killer.join()
        assert processes[1].wait(10) == -9
        assert numbers(remote.json["rows"]) == numbers(local)
        assert {row["status"] for row in local} == {"ok", "error"}
    finally:
        for process in processes:
            if process.poll() is None:
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
            process.kill()
            process.wait()


def test_no_scheduler_is_one_error(cli, monkeypatch):
    monkeypatch.setattr("smbench.execution.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        cli("run --scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}").refused("no Dask scheduler")
