"""Every option is used or refused: a reader names here those that it finds it cannot use."""

import inspect
from collections.abc import Callable
from typing import Any, Literal

import smbench

Column = Literal["none"] | str | None
"""A column's name or number, or the word for no column, which is not the same as leaving the option out."""
Ids = Literal["text", "tidy"] | None
Decimal = Literal["comma", "point"] | None


def refuse_unused(reason: str, **options: Any) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise smbench.InputError(f"the option {given[0]} cannot be used, as {reason}")


def hand_on(
    read: Callable[..., smbench.Graph], file: smbench.InputFile, reason: str, **options: Any
) -> smbench.Graph:
    """Let another format read the file, with all the options that were given."""
    known = inspect.signature(read).parameters
    if (
        options.get("weight") == "unit" and "weight" not in known
    ):  # smbench itself sees to that, for any format
        del options["weight"]
    refuse_unused(reason, **{name: value for name, value in options.items() if name not in known})
    return read(file, **{name: value for name, value in options.items() if value is not None})
