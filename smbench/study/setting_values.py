"""Checking the value of one setting."""

import os
from collections.abc import Sequence
from collections.abc import Set as AbstractSet
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError, unknown
from smbench.base.settings import ADDRESS, SETTINGS, SPEC
from smbench.registry.lists import doubt_commas, explain_commas, split_list
from smbench.registry.parameters import Parameter, spell

_SPECS = [name for name, declared in SETTINGS.items() if declared.takes == SPEC]


def check_setting(key: str, value: Any) -> Any:
    """Convert one setting. A list may also be one value, or text with commas."""
    if key not in SETTINGS:
        raise InputError(unknown("key", key, SETTINGS))
    takes, several = SETTINGS[key].takes, SETTINGS[key].several
    if takes == ADDRESS and any(
        hasattr(type(value), name) for name in ("scheduler_info", "scheduler_address")
    ):
        return value
    if not several and takes not in (Path, ADDRESS):
        return _parsed(key, takes, spell(value), [spell(value)])[0]
    items = _as_list(value)
    if not items and key not in ("plugins", "also", "metrics"):
        raise InputError(f"{key} is an empty list")
    if takes == SPEC:
        return tuple(items)
    return (
        _checked_paths(key, value)
        if takes in (Path, ADDRESS)
        else _checked_list(key, list(map(spell, items)))
    )


def _checked_list(key: str, texts: list[str]) -> tuple[Any, ...]:
    values = [
        value
        for text in texts
        for value in _parsed(key, SETTINGS[key].takes, text, split_list(key, text))
    ]
    for text in texts:
        doubt_commas(key, text, fraction=key in ("pv", "pe"))
    return tuple(dict.fromkeys(values))


def _checked_paths(key: str, value: Any) -> Any:
    items, may_be_address = _as_list(value), SETTINGS[key].takes == ADDRESS
    if not all(isinstance(item, str | os.PathLike) and item != "" for item in items):
        raise InputError(
            f"{key} must be {'an address' if may_be_address else 'a path'}, not {value!r}"
        )
    if SETTINGS[key].several:
        return tuple(Path(item).expanduser() for item in items)
    if len(items) > 1:
        raise InputError(f"{key} takes one value, not a list")
    is_address = may_be_address and isinstance(items[0], str) and not _names_a_file(items[0])
    return items[0] if is_address else Path(items[0]).expanduser()


def _parsed(key: str, kind: Any, text: str, parts: list[str]) -> list[Any]:
    try:
        return list(map(Parameter(key, kind).parse, parts))
    except InputError as error:
        raise explain_commas(error, text) from None


def _names_a_file(text: str) -> bool:
    return "://" not in text and (text.endswith(".json") or "/" in text or os.path.isfile(text))  # noqa: PTH113


def _as_list(value: Any) -> list[Any]:
    value = value.tolist() if hasattr(value, "tolist") else value
    return (
        list(value)
        if isinstance(value, Sequence | AbstractSet) and not isinstance(value, str | bytes)
        else [value]
    )
