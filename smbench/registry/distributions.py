"""Which installed distributions offer a module, and in which versions."""

import functools
import importlib.metadata
import os
import sys
from contextlib import suppress

from smbench.base.libraries import is_in_library


class Distributions:
    """Those that are installed now. `importlib.metadata.packages_distributions` takes a third of a second each time."""

    def __init__(self) -> None:
        self._names_by_module: dict[str, list[str]] = {}
        self._versions: dict[str, str | None] = {}

    def offering(self, module: str) -> list[str]:
        """Return the names of the distributions that have a top-level module of this name."""
        if module not in self._names_by_module:
            starts = f"\n{module}/", f"\n{module}."
            owners = [
                one for one, listing in self._listings if any(start in listing for start in starts)
            ]
            self._names_by_module[module] = [
                name for one in owners if (name := one.metadata["Name"])
            ]
        return self._names_by_module[module]

    def version_of(self, name: str) -> str | None:
        """Return the version of the distribution with this name, or ``None`` if it is not installed."""
        if name not in self._versions:
            self._versions[name] = None
            with suppress(importlib.metadata.PackageNotFoundError, ValueError):
                self._versions[name] = importlib.metadata.version(name)
        return self._versions[name]

    @functools.cached_property
    def _listings(self) -> list[tuple[importlib.metadata.Distribution, str]]:
        """Each distribution, with a text in which a line starts with each of its files, or else of its packages."""
        found = []
        for distribution in importlib.metadata.distributions():
            listing = distribution.read_text("RECORD")
            if listing is None:
                listing = (distribution.read_text("top_level.txt") or "").replace("\n", "/\n")
            found.append((distribution, f"\n{listing}"))
        return found


def installed_distributions() -> Distributions:
    """Return those of this moment. The answers of an earlier call are kept while no folder of libraries has changed."""
    stamps = []
    for folder in filter(is_in_library, sys.path):
        with suppress(OSError):
            stamps.append((folder, os.stat(folder).st_mtime_ns))  # noqa: PTH116
    return _distributions_at(tuple(stamps))


@functools.lru_cache(1)
def _distributions_at(stamps: object) -> Distributions:
    return Distributions()
