"""Digests of what values hold, by which a saved result is known to be current."""

import dataclasses
import hashlib
import json
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from smbench.base.loaded_code import loaded_code


def contents_digest(*values: object) -> str:
    """A hash that changes whenever one of the values does.

    A dataclass counts by all its fields. Any class may instead say what counts, with a method ``_contents_``.
    """
    return hashlib.sha256(json.dumps(_plain(values)).encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    if isinstance(value, str | int | float | None):
        return value
    if hasattr(type(value), "_contents_"):
        return _plain(value._contents_())
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, Mapping):
        return {repr(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(_plain, value))
    if isinstance(value, set | frozenset):
        return sorted(map(contents_digest, value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {
            field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)
        }
    return os.fspath(value) if isinstance(value, Path) else loaded_code(value).digest


def files_named(value: object) -> list[str]:
    """The state of each file that a value names, or that something in it does.

    A file counts by its bytes. A folder may be huge, so it counts by its files' names, sizes and times.
    """
    if isinstance(value, Mapping | list | tuple):
        items = value.values() if isinstance(value, Mapping) else value
        return [state for item in items for state in files_named(item)]
    if not isinstance(value, str | Path):
        return []
    path = os.path.expanduser(value)  # noqa: PTH111 - Path's methods raise on text that is no possible path
    try:
        if os.path.isfile(path):  # noqa: PTH113
            with Path(path).open("rb") as file:
                return [hashlib.file_digest(file, "sha256").hexdigest()]
        if isinstance(value, Path) and os.path.isdir(path):  # noqa: PTH112
            found = sorted(
                (str(file), file.stat()) for file in Path(path).rglob("*") if file.is_file()
            )
            return [
                contents_digest(
                    [(name, status.st_size, status.st_mtime_ns) for name, status in found]
                )
            ]
    except OSError:
        return [uuid.uuid4().hex]
    return []
