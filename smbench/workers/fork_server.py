"""A clean process from which workers are forked, when the caller itself should not be forked.

The *caller* is the process that wants a worker. `launching.py` turns to the fork server if the
caller has threads, or has imported a user's plugin. The server is a new interpreter that has one
thread, and imports neither the caller's script nor any plugin. It keeps the kernels loaded, so only
its first worker is slow to start. The fork server of `multiprocessing` will not do: it would run
the caller's script again, and is not ours alone.

A worker starts in three steps:

1. The caller sends the server a *request*, with an *order*: a file that holds the pickled store
   and the caller's *surroundings*, which are its folder, environment, `sys.path` and `sys.argv`.
   See `ForkServer.start`.
2. The server forks a *supervisor*, and goes on to the next request. See `main`.
3. The supervisor forks the worker, which from then on talks to the caller directly.

Only a parent can learn how a process ended. So the supervisor reports that to the caller, on a
*control pipe*. It also kills the worker if the caller writes to that pipe or closes it.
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
from typing import NamedTuple

from smbench.problem.solvers.warming import warm_up
from smbench.workers.children import KILLED, Child, DirectChild
from smbench.workers.messages import PipeEnd
from smbench.workers.serving import STDERR, Bounds, forward_log, serve

# Nothing here is called on Windows. The checks that raise this also tell that to the type checker.
_NO_FORK = "Windows cannot fork"
_STDIN = 0

# The server's program, whose arguments are the caller's `sys.path`. It collects garbage seldom, as
# its imports make a million lasting objects, among which the collector would search in vain.
_SERVER_PROGRAM = (
    "import gc, sys; gc.set_threshold(50_000); sys.path[:] = sys.argv[1:]; "
    f"from {__name__} import main; main()"
)

_MOST_REQUEST_BYTES = 4096
"""A request's text is only a JSON list of the kernels to load."""
_DESCRIPTORS_IN_A_REQUEST = 4
"""The worker's pipe, the control pipe, the order's file, and the caller's standard error."""
_END_SECONDS = 0.5
"""How long to wait for a killed worker. The server may be compiling, and not have forked it yet."""
_POLL_SECONDS = 0.1
"""How often a supervisor looks whether its worker has ended."""


class _RunningServer(NamedTuple):
    process: subprocess.Popen[bytes]
    requests: socket.socket
    """The caller's end of the socket. The server ends when this is closed."""


class ForkServer:
    """The caller's side of a fork server, which starts when needed and ends with the caller."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: _RunningServer | None = None

    def start(
        self,
        connection: PipeEnd,
        store: bytes,
        bounds: Bounds,
        log_name: str,
        kernels: frozenset[str],
    ) -> "ForkedWorker":
        """Ask for a worker, and return it without waiting for it to start.

        Args:
            connection: The worker's end of its pipe to the caller.
            store: The pickled `Store`.
            bounds: The worker's limits on time and memory.
            log_name: The path of the worker's crash log.
            kernels: The names of the kernels that the server loads before it forks.
        """
        if sys.platform == "win32":
            raise OSError(_NO_FORK)
        control, supervisors_end = Pipe()
        folder = _working_folder()

        # The order goes in a file, since a pipe would make us wait until the server reads it.
        with tempfile.TemporaryFile() as order, supervisors_end, self._lock:
            pickle.dump((folder, dict(os.environ), sys.path, sys.argv, bounds, log_name), order)
            order.write(store)
            order.seek(0)

            request = json.dumps(sorted(kernels)).encode()
            descriptors = [connection.fileno(), supervisors_end.fileno(), order.fileno(), STDERR]
            socket.send_fds(self._request_socket(), [request], descriptors)
        return ForkedWorker(control)

    def prepare(self) -> None:
        """Start the server early, so that it is ready when the first worker is wanted."""
        with self._lock:
            self._request_socket()

    def _request_socket(self) -> socket.socket:
        """Return the socket to the server, which is started first if it is not running."""
        if self._running is None or self._running.process.poll() is not None:
            self.close()
            our_end, servers_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
            command = [sys.executable, "-c", _SERVER_PROGRAM, *map(str, sys.path)]
            with servers_end:
                # In a session of its own, Ctrl-C does not reach it.
                process = subprocess.Popen(
                    command, stdin=servers_end.fileno(), stdout=STDERR, start_new_session=True
                )
                self._running = _RunningServer(process, our_end)
        return self._running.requests

    def close(self) -> None:
        """End the server, if it is running."""
        if self._running:
            process, requests = self._running
            self._running = None
            requests.close()
            process.kill()
            process.wait()

    def disown(self) -> None:
        """Forget the server in a fork of the caller, which must neither keep nor end it."""
        if self._running:
            process, requests = self._running
            process.returncode = 0  # so that `Popen` takes it for ended, and leaves it alone
            requests.close()
        self._lock = threading.Lock()  # another thread may have held the old one at the fork
        self._running = None


shared = ForkServer()
"""The server of all studies in this process. On Dask, each study has its own instead."""
atexit.register(shared.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=shared.disown)


def _working_folder() -> str:
    try:
        return os.getcwd()  # noqa: PTH109
    except OSError:  # it has been deleted
        return "/"


class ForkedWorker(Child):
    """A worker from the fork server, as the caller sees it through the ``control`` pipe."""

    def __init__(self, control: Connection) -> None:
        self._control = control
        self._exitcode: int | None = None

    @property
    def exitcode(self) -> int | None:
        """Its exit status: ``None`` while it runs, and minus the signal if one ended it."""
        self.join(0)
        return self._exitcode

    def join(self, seconds: float) -> None:
        """Wait until the supervisor reports the worker's end, but no longer than ``seconds``."""
        try:
            if self._exitcode is None and self._control.poll(seconds):
                self._exitcode = self._control.recv()
        except (EOFError, OSError):
            self._exitcode = KILLED  # the supervisor is gone, and the worker dies with its parent

    def end(self) -> None:
        """Have the supervisor kill the worker and its process group."""
        with suppress(OSError):
            self._control.send(None)
        self.join(_END_SECONDS)
        self._control.close()


def main() -> None:
    """Be the server: fork a supervisor for each request, until the caller closes the socket."""
    if sys.platform == "win32":
        raise OSError(_NO_FORK)
    # The socket arrives as standard input, which the workers must not be able to read.
    requests = socket.socket(fileno=os.dup(_STDIN))
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that the system reaps the supervisors
    # Every request needs numba, and it can be imported while the caller still loads its graphs.
    importlib.import_module("numba")

    while True:
        request, descriptors, _, _ = socket.recv_fds(
            requests, _MOST_REQUEST_BYTES, _DESCRIPTORS_IN_A_REQUEST
        )
        if not request:  # the caller has closed the socket
            os._exit(0)

        workers_pipe, control_pipe, order, callers_stderr = descriptors
        with Connection(workers_pipe) as connection, Connection(control_pipe) as control:
            forward_log(connection)  # so that the caller hears if a kernel has to be compiled
            warm_up(frozenset(json.loads(request)))
            if os.fork() == 0:
                # Whatever happens, the supervisor must never return into the server's loop.
                try:
                    requests.close()
                    os.dup2(callers_stderr, STDERR)
                    _supervise(connection, control, order)
                finally:
                    os._exit(0)
        os.close(order)
        os.close(callers_stderr)


def _supervise(connection: Connection, control: Connection, order: int) -> None:
    """Be the supervisor: fork the worker, wait until it ends or must end, and report how it did."""
    if sys.platform == "win32":
        raise OSError(_NO_FORK)
    # This goes before the fork: while SIGCHLD is ignored, a child's exit status is thrown away.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    worker = DirectChild("fork", _become_worker, connection, control, order, os.getpid())
    connection.close()  # or else the caller would not see the pipe close when the worker dies

    # The wait has a timeout, as a process that the worker started may hold the sentinel open,
    # which is the pipe that otherwise shows the worker's end.
    while worker.exitcode is None and not control.poll():
        wait([control, worker.sentinel], _POLL_SECONDS)
    worker.end()
    control.send(worker.exitcode)


def _become_worker(
    connection: Connection, control: Connection, order: int, supervisor: int
) -> None:
    """Take on the caller's present surroundings, which may differ from the server's, and serve."""
    control.close()
    with os.fdopen(order, "rb") as file:
        folder, environment, search_path, arguments, bounds, log_name = pickle.load(file)
        # Unpickling the store may import modules, so the search path is set first.
        sys.path[:] = search_path
        sys.argv[:] = arguments
        store = pickle.load(file)

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    importlib.invalidate_caches()
    serve(connection, store, bounds, log_name, supervisor)
