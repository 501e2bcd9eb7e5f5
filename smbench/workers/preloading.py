"""Loading once, in a worker, the libraries and compiled code that each fork would load again.

An algorithm may import a library in its first call, or have numba compile a function. That can take
a second, and each task of a user's algorithm runs in a new fork. So a fork tells its *parent*, the
worker, what it had to load. The parent loads the same, and later forks inherit it. None of this
holds state of the algorithm, which is never called in the parent.

`algorithm_process.py` is the parent's side of this, and `forks.py` is the fork's.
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
    """A function that a fork had to compile, or to load from numba's cache."""

    position: int
    """Its position in the preloader's list of compiled functions, which the fork inherited."""
    signature: Any
    """The types of the arguments for which it was compiled."""
    reach: str
    """A digest of the code and the global variables that it uses.

    numba builds the values of those variables into the function. So the parent compiles it only if
    its own values are those that the fork had.
    """


class LoadedByFork(NamedTuple):
    """What a fork had to load, beyond what it inherited."""

    libraries: list[str]
    """The names of the modules of installed libraries that it imported."""
    compilations: list[Compilation]


class Preloader:
    """Remembers what the parent has loaded, and loads what a fork reports that it lacked.

    It is made in the parent. A fork calls `loaded_by_this_fork` on the copy that it inherits, and
    the parent passes the result to `preload`.
    """

    def __init__(self) -> None:
        self._tried: set[object] = set()
        """The libraries and compilations that the parent has tried to load. None is tried twice."""
        # The first use of a stopwatch prepares it, which each fork would otherwise do for itself.
        with Stopwatch():
            pass
        self._note_what_is_loaded()

    def _note_what_is_loaded(self) -> None:
        gc.unfreeze()  # `get_objects` leaves frozen objects out
        kinds = compiled_kinds()  # the classes of compiled functions
        self._functions = [item for item in gc.get_objects() if issubclass(type(item), kinds)]
        self._signature_counts = [len(function.signatures) for function in self._functions]
        self._modules = set(sys.modules)
        self._seconds_compiling = seconds_compiling()
        imported_libraries()  # each fork is asked for these, and inherits the cached answer
        gc.freeze()  # a collection in a fork would touch every object, and so copy all the memory

    def loaded_by_this_fork(self) -> LoadedByFork:
        """Return what this fork has loaded since it began."""
        return LoadedByFork(self._new_libraries(), self._new_compilations())

    def _new_libraries(self) -> list[str]:
        if len(sys.modules) == len(self._modules):
            return []
        new_modules = [name for name in list(sys.modules) if name not in self._modules]
        return [name for name in new_modules if is_library(sys.modules.get(name))]

    def _new_compilations(self) -> list[Compilation]:
        if seconds_compiling() == self._seconds_compiling:  # no time has gone to compiling
            return []
        compilations = []
        for position, function in enumerate(self._functions):
            # Compiling for several cores starts threads, after which the parent could not fork.
            if getattr(function, "targetoptions", {}).get("parallel"):
                continue
            inherited_count = self._signature_counts[position]
            for signature in function.signatures[inherited_count:]:
                reach = digest_of_reach(function.py_func)
                compilations.append(Compilation(position, signature, reach))
        return compilations

    def preload(self, loaded: LoadedByFork) -> bool:
        """Load in the parent what a fork had to load, and return whether any of it was new.

        Whatever fails here is left for each fork to load.
        """
        count_before = len(self._tried)
        for name in loaded.libraries:
            self._import_once(name)
        for compilation in loaded.compilations:
            self._compile_once(compilation)

        if len(self._tried) == count_before:
            return False
        self._note_what_is_loaded()
        return True

    def _import_once(self, name: str) -> None:
        if name in self._tried:
            return
        self._tried.add(name)
        with suppress(Exception, SystemExit):
            importlib.import_module(name)

    def _compile_once(self, compilation: Compilation) -> None:
        function = self._functions[compilation.position]
        key = (id(function), compilation.signature)
        if key in self._tried:
            return
        self._tried.add(key)
        with suppress(Exception):
            if digest_of_reach(function.py_func) == compilation.reach:
                function.compile(compilation.signature)
