"""Printing: results go to standard output, and all messages to standard error."""

import json
import os
import shlex
import subprocess
import sys
from contextlib import suppress
from typing import Any

import typer
from rich.console import Console
from rich.text import Text

from smbench.base.errors import printable

STANDARD_OUTPUT = 1
STANDARD_ERROR = 2
"""The file descriptors, for code that must go round Python's own streams."""

_WIDTH_WITHOUT_A_TERMINAL = 80
_SPECIAL_TO_WINDOWS_SHELLS = "|&<>^(),;"


def show(result: Any) -> None:
    """Print a result on standard output: a dictionary as JSON, and all else as rich draws it."""
    if isinstance(result, dict):
        typer.echo(json.dumps(result, allow_nan=False, default=str))
        return

    # A vertex's label may have letters that the terminal's encoding lacks. A stream that cannot be
    # reconfigured is left as it is.
    with suppress(AttributeError, ValueError):
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    width_is_known = sys.stdout.isatty() or "COLUMNS" in os.environ
    width = None if width_is_known else _WIDTH_WITHOUT_A_TERMINAL
    Console(highlight=False, width=width).print(result)


def say(message: str, label: str = "", style: str = "", console: Console | None = None) -> None:
    """Print one line on standard error. It is never wrapped, so that paths in it can be copied.

    ``label`` is a word before the message, such as "error", and ``style`` is rich's style for it.
    """
    prefix = f"{label}: " if label else ""
    line = Text.assemble((prefix, style), printable(message))
    console = console or Console(stderr=True)
    console.print(line, soft_wrap=True)


def say_error(message: str) -> None:
    """Print why a command stops."""
    say(message, "error", "bold red")


def quoted(path: object) -> str:
    """Return a path as one word of a command that the user may copy into this system's shell."""
    if sys.platform != "win32":
        return shlex.quote(str(path))

    # `list2cmdline` quotes a path with spaces, but not one with signs that Windows' shells act on.
    text = subprocess.list2cmdline([str(path)])
    has_special_sign = any(sign in text for sign in _SPECIAL_TO_WINDOWS_SHELLS)
    if has_special_sign and not text.startswith('"'):
        return f'"{text}"'
    return text
