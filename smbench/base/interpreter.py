"""Running compiled functions as plain Python."""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from smbench.base.stopwatch import off_the_clock


@functools.cache
def jit_is_off() -> bool:
    with off_the_clock():
        from numba import config

    return bool(config.DISABLE_JIT)


class _NumbaRecord(np.void):  # type: ignore[misc]
    """A record as numba shows it, with its fields as attributes, even those named like numpy's own."""

    def __getattribute__(self, name: str) -> Any:
        is_field = name in (super().__getattribute__("dtype").fields or ())
        return self[name] if is_field else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


_interpreting: ContextVar[bool] = ContextVar("interpreting", default=False)


def interpret(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Run a compiled function as plain Python, for a debugger: with records, and with arithmetic that wraps."""

    def with_records(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.names:
            return value.view((_NumbaRecord, value.dtype))
        return value._make(map(with_records, value)) if hasattr(value, "_make") else value

    if _interpreting.get():
        return function(*args, **kwargs)
    token = _interpreting.set(True)
    try:
        with np.errstate(all="ignore"):
            return function(*map(with_records, args), **kwargs)
    finally:
        _interpreting.reset(token)
