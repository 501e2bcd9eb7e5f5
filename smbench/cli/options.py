"""Flags, made from their declarations. A command names those that it takes, and passes them on as ``**arguments``."""

import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Option

from smbench.base.settings import HEADINGS, OUTPUT, READING, SETTINGS, SPEC, Declaration

REQUIRED = inspect.Parameter.empty
_MOST_IN_ONE_LIST = 9  # flags; a command with more shows them under their headings
_ORDER = [None, *(heading.title for heading in HEADINGS)]

_READING = functools.partial(Declaration, heading=READING.title)
_SHARED = SETTINGS | {
    "after": _READING(str, "PLAN", "An earlier plan, with its outcomes filled in.", several=True),
    "encoding": _READING(str, "NAME", "The plan's text encoding, if it is guessed wrongly."),
    "trust_labels": _READING(
        bool, None, "Do not check the plan for names that a spreadsheet may have changed.", False
    ),
}

GraphSpec = Annotated[
    str,
    Argument(
        metavar="GRAPH",
        help="A file, a generator such as kidney, or - for standard input. Options follow as :key=value.",
    ),
]


def switch(help: str, *, default: bool = False) -> Declaration:
    return Declaration(bool, None, help, default)


def output_flag(metavar: str, help: str, default: Any = None) -> Declaration:
    return Declaration(Path, metavar, help, default, SETTINGS["output"].flags, heading=OUTPUT.title)


def sparsifier_flag(help: str, default: Any = REQUIRED, *, several: bool = False) -> Declaration:
    return Declaration(str, "SPEC", help, default, SETTINGS["sparsifiers"].flags, several)


def with_flags(
    shared: str = "", /, *, settings: Iterable[str] = (), grids: bool = False, **own: Declaration
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the ``shared`` flags, whose names have spaces between, and its ``own``.

    ``settings`` are flags that go into a study. They have no default, so that a study file's value can stand. With
    ``grids``, their help says that they take several values.

    The command's ``**arguments`` leave out what has no value, so that the function behind it keeps its default.
    """
    declarations = own | {name: _alone(_SHARED[name]) for name in shared.split()}
    declarations |= {name: _in_study(SETTINGS[name], grids=grids) for name in settings}
    has_headings = len(declarations) > _MOST_IN_ONE_LIST
    ordered = sorted(declarations, key=lambda name: _place(declarations[name]))
    flags = [_parameter(name, declarations[name], has_headings=has_headings) for name in ordered]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        named = inspect.signature(command).parameters

        @functools.wraps(
            command, assigned=("__name__", "__doc__")
        )  # typer would prefer its annotations to ours
        def call(**given: Any) -> None:
            command(
                **{
                    name: value
                    for name, value in given.items()
                    if value is not None or name in named
                }
            )

        others = [
            one
            for name, one in named.items()
            if name not in declarations and one.kind is not one.VAR_KEYWORD
        ]
        call.__signature__ = inspect.Signature([*others, *flags])  # type: ignore[attr-defined]
        return call

    return decorate


def _place(declared: Declaration) -> tuple[int, bool]:
    """By heading, and under each the switches last."""
    return _ORDER.index(declared.heading), declared.takes is bool


def _alone(declared: Declaration) -> Declaration:
    """Outside a study, what would be a grid is one value. It stays text, as in 50% or none."""
    return declared._replace(takes=str, several=False, default=None) if declared.grid else declared


def _in_study(declared: Declaration, *, grids: bool) -> Declaration:
    if type(declared.default) is int:
        declared = declared._replace(help=f"{declared.help} Default: {declared.default}.")
    if grids and declared.grid:
        is_spec = declared.takes == SPEC  # whose commas belong to its parameters
        declared = (
            declared._replace(grid=False)
            if is_spec
            else declared._replace(metavar=f"{declared.metavar},..")
        )
    return declared._replace(default=None)


def _parameter(name: str, declared: Declaration, *, has_headings: bool) -> inspect.Parameter:
    kind = (get_args(declared.takes) or [declared.takes])[0]
    if kind is not Path and (
        declared.several or kind not in (bool, int, float) or str in get_args(declared.takes)
    ):
        kind = str  # the values of a list may hold commas
    flag = name.replace("_", "-")
    may_be_on = kind is bool and declared.default is not False
    option = Option(
        *declared.flags or [f"--{flag}/--no-{flag}" if may_be_on else f"--{flag}"],
        metavar=declared.metavar,
        help=f"{declared.help} May be repeated."
        if declared.several and not declared.grid
        else declared.help,
        rich_help_panel=declared.heading if has_headings else None,
    )
    annotation = Annotated[(list[kind] if declared.several else kind) | None, option]  # type: ignore[valid-type]
    default = None if declared.default == () else declared.default
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )
