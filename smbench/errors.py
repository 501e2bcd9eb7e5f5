"""The errors that users are meant to see, and helpers for wording them."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Wrong usage or input. The message names the cause and the place; the command line exits with 2."""


class PluginError(RuntimeError):
    """A plugin failed, or its result broke the rules. The command line exits with 1."""

    def __init__(self, message: str, status: str = "error") -> None:
        super().__init__(message)
        self.status = status  # of the row that reports it: "error", "invalid" or "timeout"


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Word a complaint about a name, with the nearest known one or else the whole list."""
    names = sorted(known)
    if close := difflib.get_close_matches(name.lower(), names, n=1):
        return f"unknown {kind} {name!r}; did you mean {close[0]!r}?"
    return f"unknown {kind} {name!r}; " + (f"choose from {', '.join(names)}" if names else "there are none")


def plural(count: int, noun: str, nouns: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def describe(error: BaseException) -> str:
    """One line for an exception from foreign code."""
    text = " ".join(str(error).split())
    if isinstance(error, InputError | PluginError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
