"""Trying a plugin in a worker."""

from collections.abc import Callable
from dataclasses import dataclass

from smbench.base.errors import InputError, PluginError
from smbench.model.loans import Lender
from smbench.registry.scopes import Scope
from smbench.workers.executors import call_apart
from smbench.workers.serving import Bounds


@dataclass(frozen=True)
class Finding:
    check: str
    fault: str | None = None
    case: str | None = None
    """Python that builds the failing input."""


@dataclass(frozen=True)
class _Isolation:
    """How the plugin under test is called: in a worker, in its scope, and within bounds."""

    scope: Scope
    bounds: Bounds

    def call(self, probe: Callable[[], object], kernels: frozenset[str]) -> None:
        call_apart(probe, self.scope, self.bounds, kernels)


def _attempt(
    probe: Callable[[], object], isolation: _Isolation, kernels: frozenset[str] = frozenset()
) -> PluginError | None:
    try:
        isolation.call(probe, kernels)
    except PluginError as error:
        return error
    except InputError as error:
        return PluginError(str(error))
    return None


def _strict_lender() -> Lender:
    """A study only warns of a plugin that writes to its graph. Here that is a fault."""

    def complain() -> None:
        raise PluginError(
            "it changed the graph that it was given; copy an array before writing to it", "invalid"
        )

    return Lender(complain)


def _finding(
    check: str, probe: Callable[[], object], isolation: _Isolation, case: str | None = None
) -> Finding:
    error = _attempt(probe, isolation)
    return Finding(check, str(error), case) if error else Finding(check)
