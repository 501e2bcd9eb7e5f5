"""The errors that users are meant to see, and helpers for wording messages."""

import difflib
import re
import signal
from collections.abc import Iterable, Sequence

_UNPRINTABLE = re.compile(
    "[\0-\x1f\x7f-\x9f"  # control characters
    "\u2028\u2029"  # separators of lines and paragraphs
    "\u202a-\u202e\u2066-\u2069"  # changes of the direction of writing
    "\ud800-\udfff]"  # surrogates, which cannot be encoded
)
_LONGEST_DESCRIPTION = 400  # characters of the message of an exception that is not ours


class InputError(ValueError):
    """Wrong usage or input.

    The message names the cause and the place. The command line prints it and exits with 2. A
    plugin, such as the reader of a format, raises it to refuse what the user has given.

    Example:
        >>> import smbench
        >>> try:
        ...     raise smbench.InputError("a weight is negative")
        ... except ValueError as error:
        ...     print(error)
        a weight is negative
    """

    def within(self, place: str) -> "InputError":
        """Return the error with a place put before its message.

        Args:
            place: Where the fault is, such as a file's name.

        Returns:
            A new error, or this one if its message already starts with the place.

        Example:
            >>> import smbench
            >>> print(smbench.InputError("line 3: a weight is negative").within("edges.csv"))
            edges.csv, line 3: a weight is negative
        """
        text = str(self)
        if text.startswith((f"{place}: ", f"{place}, ")):
            return self
        separator = ", " if text.startswith(("line ", "row ")) else ": "
        return InputError(place + separator + text)


class PluginError(RuntimeError):
    """A plugin failed, or its result broke the rules. The command line exits with 1.

    Args:
        message: What went wrong.
        status: The status of the row that reports it: ``"error"``, ``"invalid"`` or ``"timeout"``.

    Example:
        >>> import smbench
        >>> smbench.PluginError("the plan has too many edges", status="invalid").status
        'invalid'
    """

    def __init__(self, message: str, status: str = "error") -> None:
        super().__init__(message)
        self.status = status
        """The status of the row that reports the error."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Return a complaint about a name, with the nearest ``known`` one or else the whole list.

    ``kind`` says what was to be named, such as "format".
    """
    names = sorted(known)
    close = difflib.get_close_matches(name.lower(), names, n=1)
    if close:
        return f"unknown {kind} {name!r}; did you mean {close[0]!r}?"
    advice = f"choose from {', '.join(names)}" if names else "there are none"
    return f"unknown {kind} {name!r}; {advice}"


def plural(count: int, noun: str, nouns: str | None = None) -> str:
    """Return a count with its noun, as in "1,200 edges". ``nouns`` is an irregular plural."""
    if count != 1:
        noun = nouns or noun + "s"
    return f"{count:,} {noun}"


def some_of(items: Sequence[object], most: int) -> str:
    """Return the first ``most`` items and a count of the rest, as in "a, b and 3 more"."""
    shown = ", ".join(map(str, items[:most]))
    if len(items) <= most:
        return shown
    return f"{shown} and {len(items) - most:,} more"


def describe(error: BaseException) -> str:
    """Return an exception as one line. If it is not ours, cut it short and name its type."""
    text = " ".join(str(error).split())
    if isinstance(error, InputError | PluginError):
        return text
    if len(text) > _LONGEST_DESCRIPTION:
        text = f"{text[:_LONGEST_DESCRIPTION]} ..."
    kind = type(error).__name__
    return f"{kind}: {text}" if text else kind


def signal_name(number: int) -> str:
    """Return the name of a signal, such as SIGSEGV."""
    if number in set(signal.Signals):
        return signal.Signals(number).name
    return f"signal {number}"


def printable(text: object) -> str:
    """Return text with its control characters escaped, so that a terminal does not obey them."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))
