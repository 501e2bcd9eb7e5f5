"""The options that several formats share, and the rule that every option is used or refused.

An option that had no effect would let the user believe that it had. Often a reader learns only from
the file that it cannot use one, and then it calls `refuse_unused`. An option that was not given is
``None``.
"""

import inspect
from collections.abc import Callable
from typing import Any, Literal

import smbench

Column = Literal["none"] | str | None
"""A column's name or number. The word ``none`` asks for no column, while ``None`` lets us guess."""
Ids = Literal["text", "tidy"] | None
"""Whether to keep doubtful ids as they are or to mend them. Without it, they get a warning."""
Decimal = Literal["comma", "point"] | None
"""The decimal mark of a table's numbers."""

DECIMAL_MARKS = {"comma": ",", "point": ".", None: None}  # as `Table.numbers` takes them


def refuse_unused(reason: str, **options: Any) -> None:
    """Raise an `InputError` if any of the options was given. ``reason`` follows the word "as"."""
    for name, value in options.items():
        if value is not None:
            raise smbench.InputError(f"the option {name} cannot be used, as {reason}")


def refuse_unless_pool(reason: str, directed: bool | None, bipartite: bool | None) -> None:
    """Refuse ``directed=false`` and ``bipartite=true``, for a file that is surely a pool."""
    if directed is False:
        refuse_unused(reason, directed=directed)
    if bipartite:
        refuse_unused(reason, bipartite=bipartite)


def hand_on(
    read: Callable[..., smbench.Graph], file: smbench.InputFile, reason: str, **options: Any
) -> smbench.Graph:
    """Let another format's reader read the file, with all the options that were given.

    One that it does not have is refused, with ``reason``.
    """
    parameters = inspect.signature(read).parameters
    given = {name: value for name, value in options.items() if value is not None}
    if given.get("weight") == "unit" and "weight" not in parameters:
        del given["weight"]  # smbench itself sets all weights to 1, for any format

    unknown = {name: value for name, value in given.items() if name not in parameters}
    refuse_unused(reason, **unknown)
    return read(file, **given)
