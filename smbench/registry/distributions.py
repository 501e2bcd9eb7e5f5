"""Which installed distributions offer a module, and in which versions.

A *distribution* is what pip installs. Its name may differ from those of its modules, as PyYAML does
from ``yaml``. `reads.py` asks here, to record the version of each library that a plugin imported.
"""

import functools
import importlib.metadata
import os
import sys
from contextlib import suppress

from smbench.base.libraries import is_in_library


class Distributions:
    """The distributions that are installed now. Each answer is looked up once.

    This stands in for `importlib.metadata.packages_distributions`, which takes a third of a second.
    """

    def __init__(self) -> None:
        self._names_by_module: dict[str, list[str]] = {}
        self._versions: dict[str, str | None] = {}

    def offering(self, module: str) -> list[str]:
        """Return the names of the distributions that have a top-level module of this name."""
        if module not in self._names_by_module:
            self._names_by_module[module] = self._find_offering(module)
        return self._names_by_module[module]

    def _find_offering(self, module: str) -> list[str]:
        as_package = f"\n{module}/"
        as_file = f"\n{module}."
        names = []
        for distribution, listing in self._listings:
            if as_package in listing or as_file in listing:
                name = distribution.metadata["Name"]
                if name:
                    names.append(name)
        return names

    def version_of(self, name: str) -> str | None:
        """Return the version of the named distribution, or ``None`` if it is not installed."""
        if name not in self._versions:
            self._versions[name] = None
            with suppress(importlib.metadata.PackageNotFoundError, ValueError):
                self._versions[name] = importlib.metadata.version(name)
        return self._versions[name]

    @functools.cached_property
    def _listings(self) -> list[tuple[importlib.metadata.Distribution, str]]:
        """Each distribution, with a text in which each of its paths follows a line break.

        The paths are those of its files, or if it does not list them, those of its packages. The
        line break lets a search for a plain text match only the start of a path.
        """
        listings = []
        for distribution in importlib.metadata.distributions():
            listing = distribution.read_text("RECORD")
            if listing is None:
                packages = distribution.read_text("top_level.txt") or ""
                listing = packages.replace("\n", "/\n")
            listings.append((distribution, f"\n{listing}"))
        return listings


def installed_distributions() -> Distributions:
    """Return the distributions of this moment.

    The answers of an earlier call are kept for as long as no folder of libraries has changed.
    """
    stamps = []
    for folder in filter(is_in_library, sys.path):
        with suppress(OSError):
            stamps.append((folder, os.stat(folder).st_mtime_ns))  # noqa: PTH116
    return _distributions_at(tuple(stamps))


@functools.lru_cache(1)
def _distributions_at(stamps: object) -> Distributions:
    """Return a new `Distributions` whenever ``stamps`` differ from those of the last call."""
    return Distributions()
