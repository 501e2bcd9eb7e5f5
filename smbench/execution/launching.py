"""Choosing how a worker starts. docs/architecture.md has the reasons."""

import logging
import os
import pickle
import sys
from functools import cached_property
from multiprocessing.connection import Connection

from smbench.compiler import no_compilation
from smbench.errors import InputError
from smbench.execution import fork_server
from smbench.execution.children import Child, OwnChild
from smbench.execution.pickled_function import Unpicklable
from smbench.execution.serving import Bounds, serve
from smbench.execution.store import Store
from smbench.solvers.warming import warm_up
from smbench.threads import may_fork

log = logging.getLogger("smbench")
CAN_FORK = sys.platform == "linux"  # macOS has the call, but its system libraries do not survive it


class Launcher:
    """Starts workers that hold ``store``, and find ``kernels`` loaded."""

    def __init__(
        self,
        store: Store,
        bounds: Bounds,
        kernels: frozenset[str] = frozenset(),
        server: fork_server.ForkServer = fork_server.shared,
    ) -> None:
        self.bounds = bounds
        self._store, self._kernels, self._server = store, kernels, server

    def start(self, connection: Connection, log_name: str) -> Child:
        if not CAN_FORK:
            try:
                return OwnChild("spawn", serve, connection, self._store.packed(), self.bounds, log_name, os.getpid())
            except Unpicklable as error:
                raise InputError(f"{error}; with debug, it runs in this process") from None
        if not may_fork() and self._pickled:
            return self._server.start(connection, self._pickled, self.bounds, log_name, self._kernels)
        warm_up(self._kernels)
        with no_compilation():
            return OwnChild("fork", serve, connection, self._store, self.bounds, log_name, os.getpid())

    @cached_property
    def _pickled(self) -> bytes | None:
        try:
            return pickle.dumps(self._store.packed(), pickle.HIGHEST_PROTOCOL)
        except Unpicklable as error:
            log.info("%s, so workers are forked among this process's threads, and may hang", error)
            return None
