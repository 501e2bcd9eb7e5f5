"""Choosing how a worker starts. docs/architecture.md has the reasons."""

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
from smbench.workers.children import Child, OwnChild
from smbench.workers.messages import PipeEnd
from smbench.workers.pickled_function import Unpicklable
from smbench.workers.serving import Bounds, serve
from smbench.workers.store import Store

log = logging.getLogger("smbench")
CAN_FORK = sys.platform == "linux"  # macOS has the call, but its system libraries do not survive it


def _is_command_line() -> bool:
    """Unlike a script, it has done nothing to a plugin but import it."""
    return "smbench.cli" in sys.modules


def wants_clean_workers(store: Store) -> bool:
    """Return whether workers should come from the fork server even if this process could fork.

    Importing a user's plugin may have changed anything here, such as a function of numpy, and a fork would pass that on
    to its rivals and to the scoring. But a script may also have prepared its plugins, by setting a variable of some
    module, and then only a fork of the script gives what its author expects.
    """
    if not CAN_FORK or not users_plugins_imported or store.single_call or nesting():
        return False
    origins = [handle.origin for handle in store.plugins.values() if not handle.is_built_in]
    if None in origins:  # a function that was handed over in Python
        return False
    if _is_command_line():
        return True
    return all(origin and origin.is_file for origin in origins) and not users_modules()


def prepare_workers(store: Store) -> None:
    """Start the fork server if the plugins in ``store`` will need it, so that it gets ready while graphs are loaded."""
    if wants_clean_workers(store):
        fork_server.shared.prepare()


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
        self.store, self._kernels, self._server = store, kernels, server
        self._wants_clean = wants_clean_workers(store)

    def obstacle(self) -> Unpicklable | None:
        """Why no worker can be started, if none can."""
        return self._packed if not CAN_FORK and isinstance(self._packed, Unpicklable) else None

    def start(self, connection: PipeEnd, log_name: str) -> Child:
        if not CAN_FORK:
            if obstacle := self.obstacle():
                raise InputError(f"{obstacle}; with debug, it runs in this process")
            return OwnChild(
                "spawn", serve, connection, self._packed, self.bounds, log_name, os.getpid(), False
            )
        if (self._wants_clean or not may_fork()) and self._pickled:
            return self._server.start(
                connection, self._pickled, self.bounds, log_name, self._kernels
            )
        warm_up(self._kernels)
        with no_compilation():
            return OwnChild(
                "fork", serve, connection, self.store, self.bounds, log_name, os.getpid()
            )

    @cached_property
    def _packed(self) -> Store | Unpicklable:
        plugins = dict(self.store.plugins)
        if _is_command_line():
            plugins |= {
                key: handle.by_name() for key, handle in plugins.items() if not handle.is_built_in
            }
        try:
            return replace(self.store, plugins=plugins).packed()
        except Unpicklable as error:
            return error

    @cached_property
    def _pickled(self) -> bytes | None:
        if isinstance(self._packed, Unpicklable):
            log.info(
                "%s, so workers are forked among this process's threads, and may hang", self._packed
            )
            return None
        return pickle.dumps(self._packed, pickle.HIGHEST_PROTOCOL)
