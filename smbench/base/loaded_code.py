"""A digest of a Python object as it is in memory, with all the user's code and data it leads to.

A function from a notebook has no file, and a module's file may have been edited since it was
imported. So what such code will do can only be told from the objects themselves. A *walk* goes
through a function's bytecode, its closure and the global variables that it names, and through any
other object as pickle would. It stops at libraries (see `libraries.py`), which count by name alone.

Unlike a pickle, the digest is the same in every process, and ignores comments and line numbers. It
enters the keys of saved rows, and tells a worker whether a task has changed a plugin's state.
"""

import copyreg
import functools
import gc
import hashlib
import io
import math
import sys
import threading
import uuid
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from types import (
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MappingProxyType,
    MemberDescriptorType,
    ModuleType,
)
from typing import Any, NamedTuple

import numpy as np

from smbench.base.libraries import is_in_library, users_file_of
from smbench.base.references import names_in, plain_function

# The types whose repr says all about a value.
_TYPES_KNOWN_BY_REPR = {type(None), bool, int, float, complex, str, range, type(...)}
# These cannot be pickled, but hold nothing that decides a result.
_TYPES_WITHOUT_CONTENTS = (
    type(threading.Lock()),
    type(threading.RLock()),
    io.TextIOBase,
    GetSetDescriptorType,
    MemberDescriptorType,
)
_CACHED_FUNCTION_TYPE = type(functools.cache(len))
_PICKLE_PROTOCOL = 4

# The work of a walk is counted in bytes, where a million bytes take about a millisecond to hash.
_SMALL_WORK_BYTES = 10**7  # the most work that `small_digest` does
_BYTES_PER_VALUE = 1500  # the work of writing one value, apart from its length
_BYTES_PER_ITEM = 200  # the work of looking at one item of a collection


class LoadedCode(NamedTuple):
    """The digests of a value and of the code that it leads to."""

    digest: str
    """It is random if some object could not be looked into, so no saved row is wrongly reused."""
    by_module: dict[str, str]
    """For each imported module of the user's, a digest of the bytecode of its reached functions."""


def loaded_code(value: object) -> LoadedCode:
    """Return the digests of a value, and of what it leads to."""
    walk = _Walk()
    try:
        walk.add(value)
    except Exception:
        return LoadedCode(uuid.uuid4().hex, {})
    by_module = {name: module_walk.digest() for name, module_walk in walk.by_module.items()}
    return LoadedCode(walk.digest(), by_module)


def small_digest(value: object) -> str | None:
    """Return a value's digest, or ``None`` if that fails or takes over some milliseconds."""
    walk = _Walk(allowance=_SMALL_WORK_BYTES)
    try:
        walk.add(value)
    except Exception:
        return None
    return walk.digest()


class _Walk:
    """A running hash, to which `add` writes a value and all that it leads to."""

    def __init__(self, allowance: float = math.inf) -> None:
        """The walk raises `OverflowError` once its work, in bytes, is over the ``allowance``."""
        self._allowance = allowance
        self.by_module: dict[str, _Walk] = {}
        """For each module of the user's, a walk over just the bytecode that was reached in it."""
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, object]] = {}
        """By id, each object's place in the walk, and the object, so that no other gets its id."""

    def digest(self) -> str:
        """Return the digest of all that has been added."""
        return self._hash.hexdigest()

    def add(self, value: Any) -> None:
        """Write a value. An object that was met before is written as its place in the walk."""
        kind = type(value)
        if kind in _TYPES_KNOWN_BY_REPR:
            self._write(repr(value))
        elif kind is bytes:
            self._write("bytes", value)
        elif kind is tuple:
            self._add_all("tuple", value)
        elif kind in (set, frozenset):  # whose order differs between processes
            self._spend(_BYTES_PER_VALUE * len(value))
            self._add_all("set", sorted(map(_digest_alone, value)))
        elif kind is CodeType:
            self._write("code", _digest_of_code(value))
        elif id(value) in self._seen:
            place, _ = self._seen[id(value)]
            self._write(f"again {place}")
        else:
            self._seen[id(value)] = len(self._seen), value
            self._add_new(value)

    def _spend(self, count_of_bytes: int) -> None:
        self._allowance -= count_of_bytes
        if self._allowance < 0:
            raise OverflowError

    def _write(self, label: str, content: bytes = b"") -> None:
        self._spend(_BYTES_PER_VALUE + len(label) + len(content))
        self._hash.update(f"{label} {len(content)};".encode(errors="surrogatepass"))
        self._hash.update(content)

    def _add_all(self, label: str, values: Iterable[object]) -> None:
        items = values if isinstance(values, Collection) else list(values)
        self._spend(_BYTES_PER_ITEM * len(items))
        self._write(f"{label} of {len(items)}")
        if all(type(item) in _TYPES_KNOWN_BY_REPR for item in items):
            self._write(repr(list(items)))  # much quicker for a long list of numbers
            return
        for item in items:
            self.add(item)

    def _add_new(self, value: Any) -> None:
        kind = type(value)
        if kind is list:
            self._add_all("list", value)
        elif kind in (dict, MappingProxyType):
            self._add_all("keys", value.keys())
            self._add_all("values", value.values())
        elif kind is np.ndarray and not value.dtype.hasobject:
            self._spend(value.nbytes)  # to give up before a large array is copied
            self._write(f"array {value.dtype} {value.shape}", value.tobytes())
        elif issubclass(kind, ModuleType):
            self._add_module(value)
        elif issubclass(kind, type):
            self._add_class(value)
        elif kind is FunctionType:
            self._add_function(value)
        else:
            self._add_object(value)

    def _add_module(self, module: ModuleType) -> None:
        self._write(f"module {module.__name__}")
        if users_file_of(module):
            self._add_namespace(vars(module))

    def _add_class(self, kind: type) -> None:
        self._write(f"class {kind.__qualname__}")
        if _is_library_module(kind.__module__):
            self._write(kind.__module__)
            return
        self.add(kind.__bases__)
        self._add_namespace(vars(kind))

    def _add_namespace(self, namespace: Mapping[str, object]) -> None:
        """Write names and values, without Python's own entries, such as a module's path."""
        for name, value in sorted(namespace.items()):
            is_special = name.startswith(("__", "_abc_"))
            if not is_special or isinstance(value, FunctionType):
                self.add((name, value))

    def _add_function(self, function: FunctionType) -> None:
        code = function.__code__
        module = function.__module__
        has_library_code = is_in_library(code.co_filename) or code.co_filename.startswith("<frozen")

        # A library's function counts by its name, with two exceptions. A library's decorator around
        # a user's function has the user's module. And a lambda or a nested function, with "<" in
        # its name, may hold the user's values.
        if has_library_code and _is_library_module(module) and "<" not in function.__qualname__:
            self._write(f"function {module}.{function.__qualname__}")
            return

        parts = code, function.__defaults__, function.__kwdefaults__, vars(function)
        self._add_all("function", parts)
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # the closure's variable has no value yet
                self.add(cell.cell_contents)
        if has_library_code:
            return

        if module != "__main__" and users_file_of(sys.modules.get(module)):
            self.by_module.setdefault(module, _Walk()).add(code)
        variables = function.__globals__
        self._add_namespace({name: variables[name] for name in names_in(code) if name in variables})

    def _add_object(self, value: Any) -> None:
        kind = type(value)
        self.add(kind)
        uncompiled = plain_function(value)
        if uncompiled:
            numba_options = getattr(value, "targetoptions", None)
            self.add((uncompiled, numba_options))
        elif kind is _CACHED_FUNCTION_TYPE:
            self._add_cached_function(value)
        elif kind in (staticmethod, classmethod):
            self.add(value.__func__)
        elif kind is property:
            self.add((value.fget, value.fset))
        elif hasattr(kind, "_contents_"):  # the class says what counts: see contents.py
            self.add(value._contents_())
        elif not isinstance(value, _TYPES_WITHOUT_CONTENTS):
            self._add_as_pickle_would(value)

    def _add_cached_function(self, function: Any) -> None:
        """Write a function under `functools.cache`, with the results that it has cached.

        Those may come from a file, which the function will not read again.
        """
        self.add(function.__wrapped__)
        if function.cache_info().currsize and not _is_library_module(function.__module__):
            # The cache is private, but the garbage collector can list what it holds.
            self._add_all("cache", gc.get_referents(function))

    def _add_as_pickle_would(self, value: Any) -> None:
        reducer = copyreg.dispatch_table.get(type(value))
        parts = reducer(value) if reducer else value.__reduce_ex__(_PICKLE_PROTOCOL)
        if isinstance(parts, str):  # the name by which it is imported
            self.add((parts, getattr(value, "__wrapped__", None)))
            return

        # First come a callable that makes the object, its arguments, and the object's state. Then
        # come iterators over its items, if it is like a list or a dict.
        self.add(parts[:3])
        for items in parts[3:5]:
            self._add_all("items", items or ())


def _digest_alone(value: object) -> str:
    """Return a value's digest from a new walk, so that it does not depend on what came before."""
    walk = _Walk()
    walk.add(value)
    return walk.digest()


# Code cannot change, and a worker's check of a plugin's state meets the same code after each task.
@functools.lru_cache(2**12)
def _digest_of_code(code: CodeType) -> bytes:
    parts = code.co_code, code.co_exceptiontable, code.co_names, code.co_consts, code.co_varnames
    return _digest_alone(parts).encode()


def _is_library_module(module_name: str) -> bool:
    module = sys.modules.get(module_name)
    return module is not None and module_name != "__main__" and not users_file_of(module)
