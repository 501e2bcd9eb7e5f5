"""Digests of what values hold, by which a saved result is known to be current.

A row's key is such a digest of all that decides its numbers. A value is first turned into data that
JSON can hold, and that text is hashed. So any change to `_as_json_data` changes saved keys.
"""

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
    """Return a hash that changes whenever one of the values does.

    A dataclass counts by the names, order and values of all its fields. Any class may instead say
    what counts, by returning it from a method ``_contents_``. A path counts by its text alone: see
    `files_named`. Functions and other objects count as they are in memory: see `loaded_code.py`.
    """
    text = json.dumps(_as_json_data(values))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _as_json_data(value: Any) -> Any:
    if isinstance(value, str | int | float | None):
        return value
    if hasattr(type(value), "_contents_"):
        return _as_json_data(value._contents_())
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, Mapping):  # `repr` keeps the keys 1 and "1" apart
        return {repr(key): _as_json_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return list(map(_as_json_data, value))
    if isinstance(value, set | frozenset):  # whose order differs between processes
        return sorted(map(contents_digest, value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = dataclasses.fields(value)
        return {field.name: _as_json_data(getattr(value, field.name)) for field in fields}
    if isinstance(value, Path):
        return os.fspath(value)
    return loaded_code(value).digest


def files_named(value: object) -> list[str]:
    """Return a digest of each file that a value names, or that an item inside it names.

    Text or a `Path` may name a file, but only a `Path` is taken to name a folder. What cannot be
    read gets a random digest, so that no saved result is taken to be current.
    """
    if isinstance(value, Mapping | list | tuple):
        items = value.values() if isinstance(value, Mapping) else value
        return [digest for item in items for digest in files_named(item)]
    if not isinstance(value, str | Path):
        return []

    # Path's own methods would raise on text that is no possible path.
    path = os.path.expanduser(value)  # noqa: PTH111
    try:
        if os.path.isfile(path):  # noqa: PTH113
            with Path(path).open("rb") as file:
                return [hashlib.file_digest(file, "sha256").hexdigest()]
        if isinstance(value, Path) and os.path.isdir(path):  # noqa: PTH112
            return [_folder_digest(Path(path))]
    except OSError:
        return [uuid.uuid4().hex]
    return []


def _folder_digest(folder: Path) -> str:
    """A folder may be huge, so it counts by its files' names, sizes and times, not their bytes."""
    files = []
    for file in folder.rglob("*"):
        if file.is_file():
            status = file.stat()
            files.append((str(file), status.st_size, status.st_mtime_ns))
    return contents_digest(sorted(files))
