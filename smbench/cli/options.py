"""Making a command's flags from its table of options in `base/command_options.py`.

typer learns a command's flags from the signature of its function. `with_flags` gives the function
a signature with a parameter for each option, so the function itself names only those that it uses,
and passes the rest on as ``**arguments``. A *switch* is a flag that takes no value.
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Option

from smbench.base.command_options import Options
from smbench.base.settings import HEADINGS, Declaration

CommandFunction = Callable[..., None]

_MOST_FLAGS_WITHOUT_HEADINGS = 9
_HEADINGS_IN_ORDER = [None, *(heading.title for heading in HEADINGS)]

GraphSpec = Annotated[
    str,
    Argument(
        metavar="GRAPH",
        help="A file, a generator such as kidney, or - for standard input. "
        "Options follow as :key=value.",
    ),
]


def with_flags(options: Options) -> Callable[[CommandFunction], CommandFunction]:
    """Return a decorator that gives a command a flag for each of the ``options``.

    The command's ``**arguments`` leave out the flags that have no value, so that the Python
    function behind the command keeps its own default.
    """
    has_headings = len(options) > _MOST_FLAGS_WITHOUT_HEADINGS
    names = sorted(options, key=lambda name: _place_in_help(options[name]))
    flags = [_parameter(name, options[name], has_headings=has_headings) for name in names]

    def decorate(command: CommandFunction) -> CommandFunction:
        own_parameters = inspect.signature(command).parameters

        # The annotations are not copied, as typer would prefer them to those of the new signature.
        @functools.wraps(command, assigned=("__name__", "__doc__"))
        def call(**values: Any) -> None:
            left_out = {
                name for name in values if values[name] is None and name not in own_parameters
            }
            command(**{name: values[name] for name in values if name not in left_out})

        not_flags = [
            parameter
            for parameter in own_parameters.values()
            if parameter.name not in options and parameter.kind is not parameter.VAR_KEYWORD
        ]
        call.__signature__ = inspect.Signature([*not_flags, *flags])  # type: ignore[attr-defined]
        return call

    return decorate


def _place_in_help(declared: Declaration) -> tuple[int, bool]:
    """Return a key that sorts flags by their heading, and under each puts the switches last."""
    return _HEADINGS_IN_ORDER.index(declared.heading), declared.takes is bool


def _parameter(name: str, declared: Declaration, *, has_headings: bool) -> inspect.Parameter:
    """Return the parameter from which typer makes one flag."""
    help = declared.help
    # `several` means that it takes a list, and `grid` that `run` tries each of those in turn.
    if declared.several and not declared.grid:
        help += " May be repeated."
    option = Option(
        *_spellings(name, declared),
        metavar=declared.metavar,
        help=help,
        rich_help_panel=declared.heading if has_headings else None,
    )

    parsed_as: Any = _type_for_typer(declared)
    if declared.several:
        parsed_as = list[parsed_as]
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None if declared.default == () else declared.default,
        annotation=Annotated[parsed_as | None, option],
    )


def _spellings(name: str, declared: Declaration) -> tuple[str, ...]:
    """Return the ways to write a flag, such as ``--output`` and ``-o``."""
    if declared.flags:
        return declared.flags
    word = name.replace("_", "-")
    # A switch that is on by default, or that a study file may turn on, needs a way to turn it off.
    if _type_for_typer(declared) is bool and declared.default is not False:
        return (f"--{word}/--no-{word}",)
    return (f"--{word}",)


def _type_for_typer(declared: Declaration) -> type:
    """Return the type to which typer converts one value. What stays text is checked later."""
    # `takes` is the declared type. Of `int | str`, or of an `int` with bounds, the first part is
    # `int`.
    parts = get_args(declared.takes)
    base_type = parts[0] if parts else declared.takes
    if base_type is Path:
        return Path
    may_be_text = declared.several or str in parts  # a list may be written with commas
    if may_be_text or base_type not in (bool, int, float):
        return str
    return base_type  # type: ignore[no-any-return]
