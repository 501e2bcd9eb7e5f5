"""Recording which files the present command has read, so that it never writes over one.

`guarding`, in `outputs.py`, starts the record, and whatever reads a user's file calls
`record_input`.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

Identity = tuple[int, int]
"""A file's device and inode, which are the same under all its names."""

_inputs: ContextVar[set[Identity]] = ContextVar("inputs")


def identity(path: str | Path) -> Identity | None:
    """Return a file's identity, or ``None`` if it cannot be found.

    The path ``-`` stands for whatever standard input comes from.
    """
    with suppress(OSError, ValueError):
        status = os.stat(0 if path == "-" else path)  # noqa: PTH116
        return status.st_dev, status.st_ino
    return None


def record_input(path: str | Path) -> None:
    """Record that a file was read. Outside `recording_inputs`, this has no effect."""
    file_identity = identity(path)
    if file_identity:
        _inputs.get(set()).add(file_identity)


@contextmanager
def recording_inputs() -> Iterator[set[Identity]]:
    """Yield a set that gathers the files read within the block.

    If blocks are nested, a file enters only the set of the innermost one.
    """
    inputs: set[Identity] = set()
    token = _inputs.set(inputs)
    try:
        yield inputs
    finally:
        _inputs.reset(token)
