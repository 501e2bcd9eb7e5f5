"""What the benchmarks share.

asv counts a higher value as worse, and skips on NotImplementedError.
"""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import smbench

Benchmark = TypeVar("Benchmark", bound=Callable[..., Any])


def pinned(unit: str | None = None, version: str = "1") -> Callable[[Benchmark], Benchmark]:
    """Without a version, any edit drops a benchmark's history.

    Raise it when the meaning changes.
    """

    def mark(benchmark: Benchmark) -> Benchmark:
        benchmark.version = version
        if unit:
            benchmark.unit = unit
        return benchmark

    return mark


def api(name: str) -> Any:
    """A public name; the benchmark is skipped at a commit that lacks it."""
    try:
        return getattr(smbench, name)
    except (AttributeError, ImportError):
        raise NotImplementedError(f"this commit has no smbench.{name}") from None


def graph(spec: str) -> Any:
    try:
        return api("load_graph")(spec)
    except ValueError as error:
        if "unknown" in str(error):
            raise NotImplementedError(str(error)) from None
        raise


def algorithms() -> dict[str, Any]:
    try:
        return {
            plugin.name: plugin
            for plugin in api("plugins")()
            if plugin.kind in ("sparsifier", "adaptive")
        }
    except NotImplementedError:
        return {}


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
