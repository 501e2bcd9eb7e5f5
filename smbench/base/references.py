"""A digest of the functions and constants that a compiled function uses, in whichever file.

numba builds into a function a copy of all the code that it calls, and the present values of the
global variables that it reads. Together these are the function's *reach*. If the reach changes, the
function must be compiled again, so `kernel_cache.py` puts `digest_of_reach` into the name of the
function's cache folder.
"""

import functools
import hashlib
import inspect
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_STANDARD_LIBRARY = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib")})
# numba has its own versions of these packages' functions, so their Python code does not matter.
_BUILT_INTO_NUMBA = ("numpy", "numba", "scipy")
_CONSTANT_TYPES = (int, float, complex, str, bytes, np.generic, np.dtype)


def digest_of_reach(function: FunctionType) -> str:
    """Return a digest of a function's bytecode, the code that it calls and the values it reads."""
    digest = hashlib.sha256()
    for value in _reach(function):
        digest.update(_content(value))
    return digest.hexdigest()


def plain_function(value: Any) -> FunctionType | None:
    """Return the Python function inside a compiled one, smbench's or numba's, or else ``None``."""
    inner = inspect.getattr_static(value, "py_func", None)
    return inner if isinstance(inner, FunctionType) else None


@functools.cache
def names_in(code: CodeType) -> list[str]:
    """Return the names of the globals and attributes that some code, or code inside it, uses."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += names_in(constant)
    return names


def _reach(function: FunctionType) -> Iterator[Any]:
    """Yield the function and all that it reaches, each once and in a fixed order.

    A compiled function is yielded as the Python function inside it.
    """
    waiting: list[Any] = [function]
    seen: dict[int, Any] = {}  # by id; each value is kept, so that no other gets its id
    while waiting:
        item = waiting.pop()
        value = plain_function(item) or item
        if id(value) in seen:
            continue
        seen[id(value)] = value
        yield value

        if not isinstance(value, FunctionType):
            continue
        # The first function is the one to be compiled. Any other is compiled if it was unwrapped.
        is_compiled = item is function or item is not value
        # A library's plain functions call no compiled function of the user's.
        if is_compiled or not _is_of_a_library(value):
            waiting += _read_by(value)


def _is_of_a_library(function: FunctionType) -> bool:
    file = function.__code__.co_filename
    if file.startswith(_STANDARD_LIBRARY) or "site-packages" in file:
        return True
    return (function.__module__ or "").startswith("smbench.")


def _read_by(function: FunctionType) -> list[Any]:
    """Return the values that a function takes from outside: defaults, closure and globals."""
    names = names_in(function.__code__)
    values = list(function.__defaults__ or ())
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the closure's variable has no value yet
            values.append(cell.cell_contents)
    values += [function.__globals__[name] for name in names if name in function.__globals__]

    # Add the attributes of modules. The list grows during the loop, so that a dotted name such as
    # `helpers.loops.step` is followed to its end.
    searched: list[ModuleType] = []
    for value in values:
        if not isinstance(value, ModuleType) or value in searched:
            continue
        package = value.__name__.split(".")[0]
        if package not in _BUILT_INTO_NUMBA:
            searched.append(value)
            values += [vars(value)[name] for name in names if name in vars(value)]
    return values


def _content(value: Any) -> bytes:
    """Return the bytes by which a value counts. They are empty if numba cannot build it in."""
    if isinstance(value, FunctionType):
        return _content(value.__code__)
    if isinstance(value, CodeType):
        return value.co_code + repr(value.co_names).encode() + _content(value.co_consts)
    if isinstance(value, tuple | frozenset):
        parts = list(map(_content, value))
        if isinstance(value, frozenset):  # whose order differs between processes
            parts.sort()
        return b"(%b)" % b",".join(parts)
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}".encode() + value.tobytes()
    if isinstance(value, type):
        # A class counts only by the fields of a NamedTuple, or the members of an enum.
        tuple_fields = getattr(value, "_fields", ())
        enum_members = list(getattr(value, "__members__", {}).values())
        return repr((tuple_fields, enum_members)).encode()
    if value is None or isinstance(value, _CONSTANT_TYPES):
        return repr(value).encode()
    return b""
