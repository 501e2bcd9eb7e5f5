"""Checking the value of one setting, and converting it to the type that a `Study` holds.

A value may come from a flag, from an argument in Python, or from a study file, and all of them go
through `check_setting`. Numbers and switches are first spelt as text, and then parsed, so that each
of those sources gets the same checks and the same messages. `base/settings.py` declares what each
setting takes.
"""

import os
from collections.abc import Sequence
from collections.abc import Set as AbstractSet
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError, unknown
from smbench.base.settings import ADDRESS, SETTINGS, SPEC
from smbench.registry.lists import explain_commas, split_list, warn_of_doubtful_commas
from smbench.registry.parameters import Parameter, spell

SPEC_SETTINGS = [name for name, declared in SETTINGS.items() if declared.takes == SPEC]
"""The settings that take SPECs, or objects in their place, such as ``graphs``."""

_MAY_BE_EMPTY = ("plugins", "also", "metrics", "groups")
"""The settings for which an empty list makes sense, as they only add something."""


def check_setting(key: str, value: Any) -> Any:
    """Return the value of the setting ``key`` as a `Study` holds it, or raise `InputError`.

    A setting that takes several values gives a tuple. It may be given a list, a single value, or a
    text with commas.
    """
    if key not in SETTINGS:
        raise InputError(unknown("key", key, SETTINGS))
    takes = SETTINGS[key].takes
    takes_paths = takes in (Path, ADDRESS)

    if takes == ADDRESS and _is_dask_object(value):
        return value
    if not SETTINGS[key].several and not takes_paths:
        text = spell(value)
        (parsed,) = _parse(key, text, parts=[text])
        return parsed

    items = as_list(value)
    if not items and key not in _MAY_BE_EMPTY:
        raise InputError(f"{key} is an empty list")
    if takes == SPEC:
        return tuple(items)  # `registry/` checks SPECs, when it looks them up
    if takes_paths:
        return _checked_paths(key, value)
    return _checked_list(key, [spell(item) for item in items])


def as_list(value: Any) -> list[Any]:
    """Return the items of a list, tuple, set or array; or else a list of the one value."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Sequence | AbstractSet) and not isinstance(value, str | bytes):
        return list(value)
    return [value]


def _is_dask_object(value: Any) -> bool:
    """Return whether a value is a client or a cluster, without importing Dask."""
    return hasattr(type(value), "scheduler_info") or hasattr(type(value), "scheduler_address")


def _checked_list(key: str, texts: list[str]) -> tuple[Any, ...]:
    """Return the distinct values in some texts, each of which may list several."""
    values = []
    for text in texts:
        values += _parse(key, text, parts=split_list(key, text))
    for text in texts:
        # For a chance, "0,1" may be meant as 0.1.
        warn_of_doubtful_commas(key, text, fraction=key in ("pv", "pe"))
    return tuple(dict.fromkeys(values))


def _parse(key: str, text: str, parts: list[str]) -> list[Any]:
    """Return the value of each of the ``parts`` of a text. The whole text is only for messages."""
    try:
        parameter = Parameter(key, SETTINGS[key].takes)
        return [parameter.parse(part) for part in parts]
    except InputError as error:
        raise explain_commas(error, text) from None


def _checked_paths(key: str, value: Any) -> Any:
    """Return a path or a tuple of paths; or for the scheduler, an address or a path."""
    items = as_list(value)
    may_be_address = SETTINGS[key].takes == ADDRESS
    if not all(isinstance(item, str | os.PathLike) and item != "" for item in items):
        expected = "an address" if may_be_address else "a path"
        raise InputError(f"{key} must be {expected}, not {value!r}")

    if SETTINGS[key].several:
        return tuple(Path(item).expanduser() for item in items)
    if len(items) > 1:
        raise InputError(f"{key} takes one value, not a list")

    (item,) = items
    if may_be_address and isinstance(item, str) and not _names_a_file(item):
        return item
    return Path(item).expanduser()


def _names_a_file(text: str) -> bool:
    """Return whether the setting ``scheduler`` is the path of a file, and not an address."""
    if "://" in text:
        return False
    return text.endswith(".json") or "/" in text or os.path.isfile(text)  # noqa: PTH113
