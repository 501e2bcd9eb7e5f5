"""Running compiled functions as plain Python, so that a debugger can step through them.

`compiler.py` comes here if ``NUMBA_DISABLE_JIT=1`` is set. Kernels rely on two things that numba
gives and plain numpy does not: a record's fields are attributes, and integers overflow without a
warning.
"""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from smbench.base.stopwatch import off_the_clock

_is_interpreting: ContextVar[bool] = ContextVar("interpreting", default=False)


@functools.cache
def jit_is_off() -> bool:
    """Return whether numba has been told to compile nothing."""
    with off_the_clock():
        from numba import config

    return bool(config.DISABLE_JIT)


def interpret(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Call a function that was written for numba as plain Python, and return its result."""
    if _is_interpreting.get():  # the outermost call has prepared the arguments
        return function(*args, **kwargs)

    token = _is_interpreting.set(True)
    try:
        with np.errstate(all="ignore"):
            return function(*map(_with_numba_records, args), **kwargs)
    finally:
        _is_interpreting.reset(token)


def _with_numba_records(value: Any) -> Any:
    """Return an argument with its arrays of records viewed as arrays of `_NumbaRecord`."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view((_NumbaRecord, value.dtype))  # the same memory, so writes get through
    if hasattr(value, "_make"):  # a NamedTuple
        return value._make(map(_with_numba_records, value))
    return value


class _NumbaRecord(np.void):  # type: ignore[misc]
    """A record whose fields are attributes, even those named like numpy's own, such as ``size``."""

    def __getattribute__(self, name: str) -> Any:
        fields = super().__getattribute__("dtype").fields or ()
        return self[name] if name in fields else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value
