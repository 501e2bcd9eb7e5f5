"""Turning a SPEC that names a program into an algorithm.

A program declares nothing, so its SPEC says all. Each option is a parameter, and the options
``adaptive`` and ``pools`` also say what kind of algorithm it is. So one program may be a sparsifier
in one row and adaptive in the next. The registry and the workers hold one `Program` for the file,
and `with_kind_for` gives the algorithm for some parameters.

A program's name is its path as the user wrote it. So the label of its rows is a SPEC, like that of
any other algorithm, and two programs with one file name stay apart.
"""

import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError
from smbench.files.input_file import located
from smbench.files.inputs import record_input
from smbench.problem.rules.rules import ANY_RULES
from smbench.registry.kinds import Adaptive, Algorithm, Sparsifier
from smbench.registry.parameters import Parameter
from smbench.registry.programs.conversation import ProgramFunction
from smbench.registry.programs.program_file import ProgramFile
from smbench.registry.scopes import PluginScope
from smbench.registry.specs import Spec, expand, options_of

_SWITCHES = {name: Parameter(name, bool, False) for name in ("adaptive", "pools")}
"""The parameters that smbench reads too."""
_NUMBER_OR_SWITCH = re.compile(r"-?(0|[1-9]\d*)?(\.\d+)?(e[+-]?\d+)?|true|false")


class Program(Algorithm):
    """The base of the two kinds of algorithm that a program can be."""

    function: ProgramFunction

    def _check_name(self) -> None:
        """Accept any path."""


class _OneShotProgram(Program, Sparsifier):
    pass


class _AdaptiveProgram(Program, Adaptive):
    pass


class ProgramScope(PluginScope):
    """The scope of a program. What it reads is named from its folder, which may be moved."""

    def __init__(self, file: ProgramFile) -> None:
        super().__init__()
        self.file = file
        self.recorder.home = file.path.parent

    def __reduce__(self) -> tuple[Any, ...]:
        return ProgramScope, (self.file,)


def program_of(name: str, file: ProgramFile, params: Mapping[str, Any] = {}) -> Program:
    """Return the algorithm that a program is, when it has these parameters."""
    kind = _AdaptiveProgram if _is_on("adaptive", params) else _OneShotProgram
    program = kind(
        name,
        ProgramFunction(file),
        version=file.digest,
        pools=_is_on("pools", params),
        rules=(ANY_RULES,),  # it has no way to say which it is written for
    )
    program.parameters.update({key: Parameter(key, Any, None) for key in sorted(params)})
    return program


def _is_on(switch: str, params: Mapping[str, Any]) -> bool:
    return bool(_SWITCHES[switch].parse(str(params.get(switch, False))))


def with_kind_for(algorithm: Algorithm, params: Mapping[str, Any]) -> Algorithm:
    """Return an algorithm as it is with some parameters. Only a program depends on them."""
    if not isinstance(algorithm, Program):
        return algorithm
    return program_of(algorithm.name, algorithm.function.file, params)


def program_specs(text: str) -> list[Spec]:
    """Return every combination that a program's SPEC stands for.

    Unlike `expand`, this keeps the hyphens in the keys, since a program gets them as arguments.
    """
    _, typed_options = options_of(text)
    typed_key = {key.replace("-", "_"): key for key in typed_options}
    specs = []
    for spec in expand(text):
        options = {typed_key[key]: value for key, value in spec.options.items()}
        specs.append(Spec(spec.name, options))
    return specs


def params_of(name: str, options: Mapping[str, str]) -> dict[str, Any]:
    """Return the parameters in the options of the program ``name``.

    A number becomes a number, so that a figure can have it on an axis. But it must be written
    plainly. A text such as ``007`` stays as it is, since the program would otherwise get ``7``.
    """
    params = {}
    for key, text in options.items():
        is_typed = _NUMBER_OR_SWITCH.fullmatch(text)
        params[key] = Parameter(key, Any).parse(text) if is_typed else text
    try:
        for switch in _SWITCHES:
            _is_on(switch, params)
    except InputError as error:
        raise error.within(name) from None
    return params


def name_for_generators(algorithm: Algorithm) -> str:
    """Return the name that seeds an algorithm. A program's does not depend on where it lies."""
    if isinstance(algorithm, Program):
        return algorithm.function.file.path.stem
    return algorithm.name


def may_be_program(name: str, folder: Path) -> bool:
    """Return whether a name that no plugin has is meant as a path, which starts from ``folder``."""
    has_folder = "/" in name or os.sep in name
    return has_folder or os.path.isfile(_path_of(name, folder))  # noqa: PTH113


def program_file_of(name: str, folder: Path) -> ProgramFile:
    """Return the program that a path from ``folder`` names, or raise `InputError` with advice."""
    path = _path_of(name, folder)
    # The methods of `Path` would raise on an overlong name.
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{name} is a folder; name the program in it")
    if not os.path.isfile(path):  # noqa: PTH113
        place = "" if folder == Path() else f" in {folder}"
        raise InputError(f"{name}: no such program{place}")
    if not _is_executable(path):
        raise InputError(f"{name} is not executable; {_advice_on(path)}")

    record_input(path)
    try:
        return ProgramFile.at(path)
    except OSError as error:
        raise InputError(f"{name}: cannot read the program: {error.strerror}") from None


def _path_of(name: str, folder: Path) -> Path:
    """Return the absolute path. Links are kept, as a program may go by the name it is called by."""
    path = os.path.abspath(located(folder, name))  # noqa: PTH100
    if sys.platform == "win32" and not os.path.isfile(path):  # noqa: PTH113
        return Path(f"{path}.exe")  # so that one study file serves on all systems
    return Path(path)


def _is_executable(path: Path) -> bool:
    if sys.platform == "win32":
        return path.suffix.lower() in (".exe", ".com", ".bat", ".cmd")
    return os.access(path, os.X_OK)


def _advice_on(path: Path) -> str:
    as_program = "chmod +x makes a script executable"
    if sys.platform == "win32":
        as_program = "a script needs a .bat file that starts it"
    if path.suffix == ".py":
        return f"a plugin file is loaded with --plugin, and {as_program}"
    return f"source code must be built first, and {as_program}"
