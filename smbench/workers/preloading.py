"""Loading once, before any fork, the libraries and compiled code that each fork would otherwise load for itself.

An algorithm may import a library in its first call, or have a function compiled. That can take a second, and each task
of a user's algorithm runs in a new fork. So a fork tells its parent what it had to load, and later forks inherit that.
None of it holds state of the algorithm's, which is never called in the parent.
"""

import gc
import importlib
import sys
from contextlib import suppress
from typing import Any, NamedTuple

from smbench.base.compiler import compiled_kinds
from smbench.base.libraries import imported_libraries, is_library
from smbench.base.references import digest_of_reach
from smbench.base.stopwatch import Stopwatch, seconds_compiling


class Compilation(NamedTuple):
    place: int
    """In the list of compiled functions, which a fork shares with its parent."""
    signature: Any
    reach: str
    """numba builds the values of global variables into a function, so the parent's must be those of the fork."""


class Needs(NamedTuple):
    """What a fork had to load."""

    libraries: list[str]
    compilations: list[Compilation]


class Preloader:
    """It is made in the parent. A fork asks its own copy for the `needs`, which the parent then meets."""

    def __init__(self) -> None:
        self._tried: set[object] = set()
        with Stopwatch():  # whose first use also prepares it
            pass
        self._take_stock()

    def _take_stock(self) -> None:
        gc.unfreeze()
        kinds = compiled_kinds()
        self._functions = [item for item in gc.get_objects() if issubclass(type(item), kinds)]
        self._ready = [len(function.signatures) for function in self._functions]
        self._modules = set(sys.modules)
        self._seconds_compiling = seconds_compiling()
        imported_libraries()  # each fork is asked for these, and inherits the answer
        gc.freeze()  # a collection in a fork would touch every object, and so copy all the memory

    def needs(self) -> Needs:
        """Return what this fork has loaded since it began."""
        needs = Needs([], [])
        if len(sys.modules) != len(self._modules):
            new = [name for name in list(sys.modules) if name not in self._modules]
            needs.libraries.extend(name for name in new if is_library(sys.modules.get(name)))
        if seconds_compiling() == self._seconds_compiling:
            return needs
        for place, function in enumerate(self._functions):
            # Compiling for several cores starts threads, after which the parent could no longer fork.
            if not getattr(function, "targetoptions", {}).get("parallel"):
                for signature in function.signatures[self._ready[place] :]:
                    needs.compilations.append(
                        Compilation(place, signature, digest_of_reach(function.py_func))
                    )
        return needs

    def meet(self, needs: Needs) -> bool:
        """Load what a fork needed, and return whether any of it was new. What fails here is left to each fork."""
        before = len(self._tried)
        for name in needs.libraries:
            if name not in self._tried:
                self._tried.add(name)
                with suppress(Exception, SystemExit):
                    importlib.import_module(name)
        for place, signature, reach in needs.compilations:
            function = self._functions[place]
            if (id(function), signature) not in self._tried:
                self._tried.add((id(function), signature))
                with suppress(Exception):
                    if digest_of_reach(function.py_func) == reach:
                        function.compile(signature)
        if len(self._tried) == before:
            return False
        self._take_stock()
        return True
