"""The errors that users are meant to see, and helpers for wording them."""

import difflib
import re
from collections.abc import Iterable, Sequence

_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class InputError(ValueError):
    """Wrong usage or input. The message names the cause and the place; the command line exits with 2."""

    def within(self, place: str) -> "InputError":
        """The same error with a place, such as a file's name, before it."""
        text = str(self)
        if text.startswith((f"{place}: ", f"{place}, ")):
            return self
        return InputError(place + (", " if text.startswith(("line ", "row ")) else ": ") + text)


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
    return f"unknown {kind} {name!r}; " + (
        f"choose from {', '.join(names)}" if names else "there are none"
    )


def plural(count: int, noun: str, nouns: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def some_of(items: Sequence[object], most: int) -> str:
    shown = ", ".join(map(str, items[:most]))
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def describe(error: BaseException) -> str:
    """One line for an exception from foreign code."""
    text = " ".join(str(error).split())
    if isinstance(error, InputError | PluginError):
        return text
    text = text if len(text) <= 400 else f"{text[:400]} ..."
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def printable(text: object) -> str:
    """Show control characters rather than obey them."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))
