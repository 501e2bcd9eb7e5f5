"""Loading JSON, and checking the values in a document: a tree from JSON, YAML or XML.

Such a tree may hold anything anywhere. The readers take each value through one of these functions,
which raise an `InputError` that starts with ``place``, the words that tell where the value stands.
"""

import json
from typing import Any

import smbench


def load_json(file: smbench.InputFile) -> Any:
    """Return the file's JSON. Unlike the json module, refuse an object that repeats a key."""

    def object_without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if result.setdefault(key, value) is not value:  # an earlier value has this key
                raise file.error(f"the key {key!r} appears twice in one object")
        return result

    try:
        return json.loads(file.text, object_pairs_hook=object_without_repeats)
    except json.JSONDecodeError as error:
        fault = f"not valid JSON: {error.msg} at column {error.colno}"
        raise file.error(fault, error.lineno) from None
    except RecursionError:
        raise file.error("the JSON is nested too deeply") from None
    except smbench.InputError:  # which is a ValueError too
        raise
    except ValueError:
        raise file.error("a number in the JSON is absurdly long") from None


def expect(value: Any, kind: type, place: str) -> Any:
    """Return the value if it is of the given kind, which is ``list`` or ``dict``."""
    if not isinstance(value, kind):
        expected = "a list" if kind is list else "an object"
        raise smbench.InputError(f"{place}: expected {expected}")
    return value


def label_of(value: Any, place: str) -> str:
    """Return an id as text. A number or a list is spelt as in JSON."""
    if value is None or isinstance(value, dict):
        raise smbench.InputError(f"{place} is missing, or is not an id")
    return value if isinstance(value, str) else json.dumps(value)


def number_of(value: Any, noun: str, place: str, *, probability: bool = False) -> float:
    """Return a number, or the one that a text spells. An error calls it ``noun``.

    A ``probability`` must be between 0 and 1, and may be written as in ``85%``.
    """
    if value is None:
        raise smbench.InputError(f"{place}: the {noun} is missing")

    try:
        if isinstance(value, bool) or "_" in str(value):  # float() would accept True and 1_000
            raise ValueError(value)
        if probability and isinstance(value, str) and value.rstrip().endswith("%"):
            number = float(value.rstrip()[:-1]) / 100
        else:
            number = float(value)
    except (TypeError, ValueError, OverflowError):
        text = str(value)[:60]
        raise smbench.InputError(f"{place}: the {noun} {text!r} is not a number") from None

    if probability and not 0 <= number <= 1:
        raise smbench.InputError(f"{place}: the probability {number:g} is not between 0 and 1")
    return number
