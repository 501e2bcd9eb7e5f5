"""Putting the help of a command's options into the docstring of its Python function.

An option has one text, in `settings.py` or `command_options.py`. So a function's docstring, as
it is written, lists under ``Args:`` only the arguments that have no flag, or that mean something
else in Python. `with_option_docs` adds the others, so `help` and the reference show them all.
"""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

from smbench.base.command_options import WITH_COMMAS, Options
from smbench.base.settings import SETTINGS, Declaration

Function = TypeVar("Function", bound=Callable[..., Any])

_WITHOUT_A_FLAG = {
    "graph": (
        "A SPEC such as ``kidney:pairs=100``, a path, a `Graph`, a graph of networkx or igraph, "
        "or a data frame of edges."
    ),
    "progress": "A function that is called now and then as ``progress(done, total)``.",
}
"""The texts of two arguments that many functions have."""

# An entry is "    name: text", and goes on in lines that are indented further.
_ENTRY = re.compile(r"^    (\w+): (.*(?:\n {8}.*)*)", re.MULTILINE)


def with_option_docs(options: Options) -> Callable[[Function], Function]:
    """Return a decorator that completes the ``Args:`` of a docstring from ``options``.

    The docstring must have a section ``Returns:``, before which the arguments stand.
    """

    def complete(function: Function) -> Function:
        if function.__doc__ is None:  # as under python -OO
            return function
        above, returns, below = inspect.cleandoc(function.__doc__).partition("\nReturns:\n")
        description, _, written = above.partition("\nArgs:\n")

        # Each later source of texts overrides the earlier, so what the docstring says stands.
        texts = {name: _text_of(name, declared) for name, declared in options.items()}
        texts |= _WITHOUT_A_FLAG
        texts |= dict(_ENTRY.findall(written))
        names = [name for name in inspect.signature(function).parameters if name in texts]
        entries = "".join(f"    {name}: {texts[name]}\n" for name in names)

        function.__doc__ = f"{description}\nArgs:\n{entries}{returns}{below}"
        return function

    return complete


def _text_of(name: str, declared: Declaration) -> str:
    """Return an option's help, with what else a Python signature cannot show."""
    # On the command line, several values are given by repeating the flag, or with commas.
    is_repeated = declared.several and not declared.grid
    has_commas = (declared.metavar or "").endswith(WITH_COMMAS)
    if is_repeated or has_commas:
        return f"{declared.help} May be a list."

    # A study's setting has the default None in the signature, which hides its real default. The
    # help already states that if it is a whole number, so only the other kinds are added here.
    if declared.default is None and name in SETTINGS:
        default = SETTINGS[name].default
        if isinstance(default, str | float):
            return f"{declared.help} Default: {default}."
    return declared.help
