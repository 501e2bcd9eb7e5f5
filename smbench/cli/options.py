"""Arguments and options that several commands share. Those that are a study's settings come from their declaration."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Option

from smbench.base.settings import SETTINGS, singular

_FOR_ONE = {
    "degree": "The most tests at one vertex, or none.",
    "truth": "How things really fail, such as noisy:sigma=1. Algorithms are not told.",
    "rules": "What is matched in the end: confirmed, untested or commit.",
}


def _option(name: str, *, one: bool = False) -> Any:
    """With ``one``, for a command that takes one value where `run` takes a grid."""
    declared, flag = SETTINGS[name], name.replace("_", "-")
    flags = declared.flags or (f"--{flag}/--no-{flag}" if declared.takes is bool else f"--{flag}",)
    metavar = declared.metavar.removesuffix(",..") if one and declared.metavar else declared.metavar
    help = _FOR_ONE.get(name, declared.help) if one else declared.help
    return Option(*flags, metavar=metavar, help=help)


def _parameter(name: str, *, one: bool) -> inspect.Parameter:
    """Lists arrive as text, as they may hold commas. ``None`` leaves a study file's value."""
    declared = SETTINGS[name]
    kind = (get_args(declared.takes) or [declared.takes])[0]
    if kind is not Path and (declared.several or kind not in (bool, int, float)):
        kind = str
    annotation = Annotated[(list[kind] if declared.several else kind) | None, _option(name, one=one)]  # type: ignore[valid-type]
    return inspect.Parameter(singular(name), inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_settings(*names: str, one: bool = False) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these settings as options, which it receives as ``**settings``."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def renaming(**given: Any) -> None:
            settings = {name: given.pop(singular(name)) for name in names}
            command(**given, **settings)

        own = [one for one in inspect.signature(command).parameters.values() if one.kind is not one.VAR_KEYWORD]
        renaming.__signature__ = inspect.Signature([*own, *(_parameter(name, one=one) for name in names)])  # type: ignore[attr-defined]
        return renaming

    return decorate


GraphSpec = Annotated[
    str,
    Argument(
        metavar="GRAPH",
        help="A file, a generator such as kidney, or - for standard input. Options follow as :key=value.",
    ),
]
Pv = Annotated[str | None, _option("pv", one=True)]
Pe = Annotated[str | None, _option("pe", one=True)]
Cycles = Annotated[int | None, _option("cycles", one=True)]
Chains = Annotated[int | None, _option("chains", one=True)]
TimeLimit = Annotated[float | None, _option("time_limit")]
Timeout = Annotated[float | None, _option("timeout")]
Jobs = Annotated[int | None, _option("jobs")]
Plugins = Annotated[list[Path] | None, _option("plugins")]
Seed = Annotated[int, Option(metavar="N", help="Decides everything that is random.")]
Json = Annotated[bool, Option("--json", help=SETTINGS["json"].help)]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The plan's text encoding, if it is guessed wrongly.")]
Force = Annotated[
    bool, Option("--force", help="Replace files that this command did not write; never inputs or outcomes.")
]
TrustLabels = Annotated[
    bool, Option("--trust-labels", help="Do not check the plan for names that a spreadsheet may have changed.")
]
After = Annotated[
    list[str] | None, Option(metavar="PLAN", help="An earlier plan, with its outcomes filled in. May be repeated.")
]
