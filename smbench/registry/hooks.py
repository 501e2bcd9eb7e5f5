"""The hooks that a plugin may implement. Each takes nothing and returns a list."""

import pluggy

from smbench.registry.kinds import Adaptive, Format, Metric, Rules, Source, Sparsifier, Truth

hookspec = pluggy.HookspecMarker("smbench")
hookimpl = pluggy.HookimplMarker("smbench")


@hookspec
def smbench_sparsifiers() -> list[Sparsifier]:
    """Algorithms that choose all their tests at once."""
    return []


@hookspec
def smbench_adaptive() -> list[Adaptive]:
    """Algorithms that choose tests in rounds, knowing the earlier results."""
    return []


@hookspec
def smbench_sources() -> list[Source]:
    """Graphs that are generated or fetched by name."""
    return []


@hookspec
def smbench_formats() -> list[Format]:
    """Readers and writers of graph files."""
    return []


@hookspec
def smbench_metrics() -> list[Metric]:
    """Numbers computed from any plan."""
    return []


@hookspec
def smbench_truths() -> list[Truth]:
    """Ways in which vertices and edges really fail."""
    return []


@hookspec
def smbench_rules() -> list[Rules]:
    """What may be tested, and what is matched in the end."""
    return []
