"""A clean process from which workers are forked, for callers that may not fork, or have imported a plugin.

It is a new interpreter that imports neither the caller's script nor any plugin, and has one thread. It keeps the
kernels loaded, so only its first worker is slow to start. The fork server of `multiprocessing` would run the
caller's script again, and is not ours alone.

For each order it forks a supervisor, which forks the worker and reports on a control pipe how that ended. It kills the
worker if the caller closes that pipe.
"""

import atexit
import importlib
import json
import os
import pickle
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait

from smbench.problem.solvers.warming import warm_up
from smbench.workers.children import Child, OwnChild
from smbench.workers.messages import PipeEnd
from smbench.workers.serving import Bounds, forward_log, serve

_NO_FORK = "Windows cannot fork"
# Imports make a million lasting objects, among which the collector would search in vain.
_START = f"import gc, sys; gc.set_threshold(50_000); sys.path[:] = sys.argv[1:]; from {__name__} import main; main()"


class ForkServer:
    """The caller's side. It starts the process when needed, which ends when the caller does."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: tuple[subprocess.Popen[bytes], socket.socket] | None = None

    def start(
        self,
        connection: PipeEnd,
        store: bytes,
        bounds: Bounds,
        log_name: str,
        kernels: frozenset[str],
    ) -> "ForkedWorker":
        """The order goes by file, so that nobody waits for the server to read it."""
        if sys.platform == "win32":
            raise OSError(_NO_FORK)
        control, far_control = Pipe()
        folder = _working_folder()
        with tempfile.TemporaryFile() as order, far_control, self._lock:
            pickle.dump((folder, dict(os.environ), sys.path, sys.argv, bounds, log_name), order)
            order.write(store)
            order.seek(0)
            descriptors = [connection.fileno(), far_control.fileno(), order.fileno(), 2]
            socket.send_fds(self._socket(), [json.dumps(sorted(kernels)).encode()], descriptors)
        return ForkedWorker(control)

    def prepare(self) -> None:
        """Start the process now, so that it is ready by the time that the first worker is wanted."""
        with self._lock:
            self._socket()

    def _socket(self) -> socket.socket:
        if self._running is None or self._running[0].poll() is not None:
            self.close()
            ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
            command = [sys.executable, "-c", _START, *map(str, sys.path)]
            with theirs:  # in a session of its own, Ctrl-C does not reach it
                self._running = (
                    subprocess.Popen(
                        command, stdin=theirs.fileno(), stdout=2, start_new_session=True
                    ),
                    ours,
                )
        return self._running[1]

    def close(self) -> None:
        if self._running:
            (process, orders), self._running = self._running, None
            orders.close()
            process.kill()
            process.wait()

    def disown(self) -> None:
        """In a fork of the caller, which must neither keep the process alive nor end it."""
        if self._running:
            process, orders = self._running
            process.returncode = 0
            orders.close()
        self._lock, self._running = threading.Lock(), None


shared = ForkServer()
atexit.register(shared.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=shared.disown)


def _working_folder() -> str:
    try:
        return os.getcwd()  # noqa: PTH109
    except OSError:  # it has been deleted
        return "/"


class ForkedWorker(Child):
    """A worker, as seen through its supervisor."""

    def __init__(self, control: Connection) -> None:
        self._control = control
        self._exitcode: int | None = None

    @property
    def exitcode(self) -> int | None:
        self.join(0)
        return self._exitcode

    def join(self, seconds: float) -> None:
        try:
            if self._exitcode is None and self._control.poll(seconds):
                self._exitcode = self._control.recv()
        except (EOFError, OSError):
            self._exitcode = -9  # its supervisor is gone, and took it along by SIGKILL

    def end(self) -> None:
        with suppress(OSError):
            self._control.send(None)
        self.join(0.5)  # no longer, as the server may be compiling, and the worker not yet forked
        self._control.close()


def main() -> None:
    if sys.platform == "win32":
        raise OSError(_NO_FORK)
    orders = socket.socket(fileno=os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that the system reaps the supervisors
    importlib.import_module(
        "numba"
    )  # every order needs it, and the caller may still be loading its graphs
    while (request := socket.recv_fds(orders, 4096, 4))[0]:
        kernels, (pipe, control_pipe, order, errors), *_ = request
        with Connection(pipe) as connection, Connection(control_pipe) as control:
            forward_log(connection)
            warm_up(frozenset(json.loads(kernels)))
            if os.fork() == 0:
                try:
                    orders.close()
                    os.dup2(errors, 2)
                    _supervise(connection, control, order)
                finally:
                    os._exit(0)
        os.close(order)
        os.close(errors)
    os._exit(0)


def _supervise(connection: Connection, control: Connection, order: int) -> None:
    if sys.platform == "win32":
        raise OSError(_NO_FORK)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    worker = OwnChild("fork", _work, connection, control, order, os.getpid())
    connection.close()
    while worker.exitcode is None and not control.poll():
        wait(
            [control, worker.sentinel], 0.1
        )  # a process that the worker started may hold the sentinel open
    worker.end()
    control.send(worker.exitcode)


def _work(connection: Connection, control: Connection, order: int, supervisor: int) -> None:
    """Take on the caller's surroundings as they are now, not as they were when the server started."""
    control.close()
    with os.fdopen(order, "rb") as file:
        folder, environment, sys.path[:], sys.argv[:], bounds, log_name = pickle.load(file)
        store = pickle.load(file)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    importlib.invalidate_caches()
    serve(connection, store, bounds, log_name, supervisor)
