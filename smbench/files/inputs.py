"""Which files the present command has read, so that it never writes over one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

Identity = tuple[int, int]
_read: ContextVar[set[Identity]] = ContextVar("inputs")


def identity(path: str | Path) -> Identity | None:
    """The same for all names of one file. ``-`` is whatever standard input comes from."""
    with suppress(OSError, ValueError):
        status = os.stat(0 if path == "-" else path)  # noqa: PTH116
        return status.st_dev, status.st_ino
    return None


def record_input(path: str | Path) -> None:
    if found := identity(path):
        _read.get(set()).add(found)


@contextmanager
def recording_inputs() -> Iterator[set[Identity]]:
    inputs: set[Identity] = set()
    token = _read.set(inputs)
    try:
        yield inputs
    finally:
        _read.reset(token)
