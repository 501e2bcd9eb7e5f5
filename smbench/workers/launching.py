"""Choosing how a worker's process starts. Each `Worker` asks a `Launcher` for its process.

There are three ways:

- A *fork* of this process takes milliseconds, and brings graphs, functions and kernels along.
- A fork of the *fork server* is used if this process has threads, whose locks a fork would inherit,
  or if a plugin's import may have changed it. The store must be pickled for that.
- Outside Linux a worker is *spawned* as a new interpreter, also with a pickled store.

"How workers start" in docs/architecture.md has a table of the cases.
"""

import logging
import os
import pickle
import sys
from dataclasses import replace
from functools import cached_property

from smbench.base.compiler import no_compilation
from smbench.base.errors import InputError
from smbench.base.libraries import users_modules
from smbench.base.seeds import nesting
from smbench.base.threads import may_fork
from smbench.problem.solvers.warming import warm_up
from smbench.registry.discovery import users_plugins_imported
from smbench.workers import fork_server
from smbench.workers.children import Child, DirectChild
from smbench.workers.messages import PipeEnd
from smbench.workers.pickled_function import Unpicklable
from smbench.workers.serving import Bounds, serve
from smbench.workers.store import Store

log = logging.getLogger("smbench")

CAN_FORK = sys.platform == "linux"
"""Windows has no fork. macOS has one, but its system libraries do not survive it."""


def _is_command_line() -> bool:
    """Return whether this is the command line, where no script can have prepared a plugin."""
    return "smbench.cli" in sys.modules


def wants_clean_workers(store: Store) -> bool:
    """Return whether workers should come from the fork server even if this process could fork.

    Importing a user's plugin may have changed anything here, such as a function of numpy. A fork
    would pass that on to the other algorithms and to the scoring. But a script may also have
    prepared its plugins, by setting a variable of some module, and then only a fork of the script
    gives what its author expects. So the server is chosen only if no script can have done that.
    """
    if not CAN_FORK or not users_plugins_imported:
        return False
    # The first is a worker for `call_apart`, and the second means that a plugin has called smbench.
    if store.single_call or nesting():
        return False

    origins = [handle.origin for handle in store.plugins.values() if not handle.is_built_in]
    if None in origins:  # a function that was handed over in Python
        return False
    if _is_command_line():
        return True
    has_only_plugin_files = all(origin and origin.is_file for origin in origins)
    # A script could prepare an installed plugin, or one of the user's modules that it has imported.
    return has_only_plugin_files and not users_modules()


def prepare_workers(store: Store) -> None:
    """Start the fork server if the store's plugins will need it, to get ready while graphs load."""
    if wants_clean_workers(store):
        fork_server.shared.prepare()


class Launcher:
    """Starts the processes of workers.

    Args:
        store: What each worker holds.
        bounds: Each worker's limits on time and memory.
        kernels: The names of the kernels to load before a fork, so that workers inherit them.
        server: The fork server to use, if one is needed.
    """

    def __init__(
        self,
        store: Store,
        bounds: Bounds,
        kernels: frozenset[str] = frozenset(),
        server: fork_server.ForkServer = fork_server.shared,
    ) -> None:
        self.store = store
        self.bounds = bounds
        self._kernels = kernels
        self._server = server
        self._wants_clean_workers = wants_clean_workers(store)

    def obstacle(self) -> Unpicklable | None:
        """Return why no worker can be started, or ``None`` if one can."""
        if not CAN_FORK and isinstance(self._packed_store, Unpicklable):
            return self._packed_store
        return None

    def start(self, connection: PipeEnd, log_name: str) -> Child:
        """Start a process that runs `serve`, and return it.

        ``connection`` is the worker's end of its pipe, and ``log_name`` the path of its crash log.
        """
        if not CAN_FORK:
            return self._spawn(connection, log_name)

        # This is asked anew for each worker, as threads come and go.
        prefers_server = self._wants_clean_workers or not may_fork()
        if prefers_server and self._pickled_store:
            return self._server.start(
                connection, self._pickled_store, self.bounds, log_name, self._kernels
            )
        return self._fork(connection, log_name)

    def _spawn(self, connection: PipeEnd, log_name: str) -> Child:
        if obstacle := self.obstacle():
            raise InputError(f"{obstacle}; with debug, it runs in this process")
        can_fork = False
        arguments = (connection, self._packed_store, self.bounds, log_name, os.getpid(), can_fork)
        return DirectChild("spawn", serve, *arguments)

    def _fork(self, connection: PipeEnd, log_name: str) -> Child:
        warm_up(self._kernels)
        arguments = (connection, self.store, self.bounds, log_name, os.getpid())
        with no_compilation():  # so that the fork inherits no lock that a compiling thread holds
            return DirectChild("fork", serve, *arguments)

    @cached_property
    def _packed_store(self) -> Store | Unpicklable:
        """A copy of the store that can be pickled, or the reason why there is none."""
        plugins = dict(self.store.plugins)
        if _is_command_line():
            for key, handle in self.store.plugins.items():
                if not handle.is_built_in:
                    plugins[key] = handle.by_name()
        try:
            return replace(self.store, plugins=plugins).packed()
        except Unpicklable as error:
            return error

    @cached_property
    def _pickled_store(self) -> bytes | None:
        """The store for the fork server, or ``None`` if it cannot be pickled, which is logged."""
        packed = self._packed_store
        if isinstance(packed, Unpicklable):
            log.info("%s, so workers are forked among this process's threads, and may hang", packed)
            return None
        return pickle.dumps(packed, pickle.HIGHEST_PROTOCOL)
