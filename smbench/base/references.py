"""What a function refers to, by which an edit in another file is noticed."""

import functools
import hashlib
import inspect
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "platstdlib")})
_BUILT_INTO_NUMBA = ("numpy", "numba", "scipy")


def reached_from(function: FunctionType) -> Iterator[Any]:
    """The function, those that it calls, and the values that they read from outside, each once and in a fixed order."""
    waiting: list[Any] = [function]
    seen: dict[int, Any] = {}
    while waiting:
        value = plain_function(item := waiting.pop()) or item
        if id(value) in seen:
            continue
        seen[id(value)] = value
        yield item
        if isinstance(value, FunctionType) and (
            item is function or item is not value or not _is_of_a_library(value)
        ):
            waiting += _read_by(value)


def plain_function(value: Any) -> FunctionType | None:
    """The Python function inside a compiled one, whether smbench or numba compiled it."""
    inner = inspect.getattr_static(value, "py_func", None)
    return inner if isinstance(inner, FunctionType) else None


def digest_of_reach(function: FunctionType) -> str:
    """Of all that numba builds into the function: the code that it calls, and the constants that it freezes."""
    digest = hashlib.sha256()
    for item in reached_from(function):
        digest.update(_content(plain_function(item) or item))
    return digest.hexdigest()


def _is_of_a_library(function: FunctionType) -> bool:
    """A library's plain functions call no compiled one of the user's."""
    file = function.__code__.co_filename
    return (
        file.startswith(_LIBRARIES)
        or "site-packages" in file
        or (function.__module__ or "").startswith("smbench.")
    )


@functools.cache
def names_in(code: CodeType) -> list[str]:
    """Return the names of the global variables and attributes that some code, or code inside it, uses."""
    return [
        *code.co_names,
        *(
            name
            for inner in code.co_consts
            if isinstance(inner, CodeType)
            for name in names_in(inner)
        ),
    ]


def _read_by(function: FunctionType) -> list[Any]:
    names, values = names_in(function.__code__), list(function.__defaults__ or ())
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            values.append(cell.cell_contents)
    values += [function.__globals__[name] for name in names if name in function.__globals__]
    modules: list[ModuleType] = []
    for (
        value
    ) in values:  # it grows by the attributes of modules, such as `step` in `helpers.loops.step`
        if (
            isinstance(value, ModuleType)
            and value not in modules
            and value.__name__.split(".")[0] not in _BUILT_INTO_NUMBA
        ):
            modules.append(value)
            values += [vars(value)[name] for name in names if name in vars(value)]
    return values


def _content(value: Any) -> bytes:
    if isinstance(value, FunctionType):
        return _content(value.__code__)
    if isinstance(value, CodeType):
        return value.co_code + repr(value.co_names).encode() + _content(value.co_consts)
    if isinstance(value, tuple | frozenset):
        parts = list(map(_content, value))
        return b"(%b)" % b",".join(parts if isinstance(value, tuple) else sorted(parts))
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}".encode() + value.tobytes()
    if isinstance(value, type):
        return repr(
            (getattr(value, "_fields", ()), list(getattr(value, "__members__", {}).values()))
        ).encode()
    is_constant = value is None or isinstance(
        value, int | float | complex | str | bytes | np.generic | np.dtype
    )
    return repr(value).encode() if is_constant else b""
