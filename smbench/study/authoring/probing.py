"""Running one probe of a plugin apart from the caller, and keeping what it showed.

A *probe* is a call without arguments that tries a plugin in some way, and raises `PluginError` at a
fault. It runs in a worker process, so that a plugin which crashes or hangs is only reported. All
the checks of `conformance.py` are made of probes.
"""

from collections.abc import Callable
from dataclasses import dataclass

from smbench.base.errors import InputError, PluginError
from smbench.model.loans import Lender
from smbench.registry.scopes import Scope
from smbench.workers.executors import call_apart
from smbench.workers.serving import Bounds

Probe = Callable[[], object]


@dataclass(frozen=True)
class Finding:
    """The outcome of one check of a plugin.

    Example:
        >>> import smbench
        >>> finding = smbench.check_plugin("coverage").findings[0]
        >>> finding.check, finding.fault
        ('a finite number on no vertices', None)
    """

    check: str
    """What was tried, in words."""
    fault: str | None = None
    """What went wrong, or ``None`` if the check passed."""
    case: str | None = None
    """The failing input, if there is any to show: as Python, or for a program as its text."""


@dataclass(frozen=True)
class Prober:
    """Runs probes of one plugin: each in a worker, in the plugin's scope, and with a timeout."""

    scope: Scope
    bounds: Bounds

    def run(self, probe: Probe, kernels: frozenset[str]) -> None:
        """Run a probe, and raise what it raises. The named ``kernels`` are loaded first."""
        call_apart(probe, self.scope, self.bounds, kernels)

    def fault_of(self, probe: Probe, kernels: frozenset[str] = frozenset()) -> PluginError | None:
        """Run a probe, and return its fault or ``None``. An `InputError` counts as a fault too."""
        try:
            self.run(probe, kernels)
        except PluginError as error:
            return error
        except InputError as error:
            return PluginError(str(error))
        return None

    def finding(self, check: str, probe: Probe, case: str | None = None) -> Finding:
        """Run a probe, and return its outcome under the title ``check``.

        ``case`` is shown only if it fails.
        """
        fault = self.fault_of(probe)
        return Finding(check, str(fault), case) if fault else Finding(check)


def strict_lender() -> Lender:
    """Return a lender for which writing to a graph is a fault. A study would only warn of it."""

    def complain() -> None:
        raise PluginError(
            "it changed the graph that it was given; copy an array before writing to it", "invalid"
        )

    return Lender(complain)
