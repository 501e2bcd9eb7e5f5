"""Installing one commit of a project beside the present environment."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from smbench.base.errors import InputError

# What asv does for a project that sets only the other one.
_DEFAULT_COMMANDS = {
    "build_command": "python -m pip wheel --no-deps -w {build_cache_dir} {build_dir}",
    "install_command": "in-dir={env_dir} python -m pip install {wheel_file}",
}
# By setting, the command of pip that would fetch the project's dependencies too.
_PIP_ACTIONS = {"build_command": "wheel", "install_command": "install"}
# With the build backend at hand, no network is needed. To pip, this 0 means that there is no isolation.
_WITHOUT_ISOLATION = {"PIP_NO_BUILD_ISOLATION": "0", "UV_NO_BUILD_ISOLATION": "1"}


class _Command(NamedTuple):
    words: list[str]
    environment: dict[str, str]
    accepted: set[int] | None
    """The statuses that mean success, or ``None`` for any."""
    folder: Path


class NotInstalled(Exception):
    pass


class CommandFailed(NotInstalled):
    """Its output says why."""


def install(
    project: Path, work: Path, settings: dict[str, Any], commit: str, call: Callable[..., int]
) -> Path:
    """Install a checkout under ``work`` as asv's settings say, and return the folder to import it from.

    ``call`` runs a command, and returns its status.
    """
    if any(settings.get(key) for key in _DEFAULT_COMMANDS):
        return _install_by_own_commands(project, work, settings, commit, call)
    if not any((project / name).is_file() for name in ("pyproject.toml", "setup.py")):
        raise NotInstalled("it is no package; name its plugin files with --plugin")
    words = [*installer(), "--no-deps", "--target", str(work / "site"), str(project)]
    _run(call, _Command(words, {}, {0}, work), [_WITHOUT_ISOLATION, {}])
    return work / "site"


def installer() -> list[str]:
    """The command that installs a package. An environment that uv made has no pip, but Python carries one along."""
    if importlib.util.find_spec("pip"):
        return [sys.executable, "-m", "pip", "install"]
    if uv := shutil.which("uv"):
        return [uv, "pip", "install", "--python", sys.executable]
    if wheel := max(
        Path(sysconfig.get_path("stdlib"), "ensurepip", "_bundled").glob("pip-*.whl"), default=None
    ):
        return [sys.executable, str(wheel / "pip"), "install"]
    raise InputError(
        "history needs pip or uv to install each commit, and this environment has neither; install one"
    )


def overlay(folder: Path) -> tuple[Path, dict[str, str]]:
    """Make an environment that sees the present one's packages, and keeps whatever is installed to itself.

    Returns its folder of packages, and the variables that activate it.
    """
    venv.create(folder, symlinks=os.name != "nt", with_pip=not importlib.util.find_spec("pip"))
    paths = sysconfig.get_paths("venv", {"base": str(folder), "platbase": str(folder)})
    Path(paths["purelib"], "_present.pth").write_text(
        "\n".join(_present_packages()), encoding="locale"
    )
    path = os.pathsep.join([paths["scripts"], os.environ.get("PATH", os.defpath)])
    # The command `pip` is still that of the present environment.
    return Path(paths["purelib"]), {
        "PATH": path,
        "VIRTUAL_ENV": str(folder),
        "PIP_PYTHON": str(folder),
    }


def _present_packages() -> list[str]:
    """The present search path without the standard library.

    To isolate a build, pip removes all that a ``.pth`` file lists, so the standard library must not be listed.
    """
    bare_python = [
        sys.executable,
        "-I",
        "-S",
        "-c",
        "import json, sys; print(json.dumps(sys.path))",
    ]
    standard = json.loads(subprocess.check_output(bare_python))
    return [entry for entry in sys.path if entry and entry not in standard]


def _install_by_own_commands(
    project: Path, work: Path, settings: dict[str, Any], commit: str, call: Callable[..., int]
) -> Path:
    site, activated = overlay(work / "env")
    (wheels := work / "wheels").mkdir()
    variables = {"project": settings["project"], "conf_dir": settings["repo"], "commit": commit}
    variables |= {"env_name": "existing", "env_type": "existing", "env_dir": str(work / "env")}
    variables |= {"build_dir": str(project), "build_cache_dir": str(wheels)}
    environment = (
        activated
        | {"ASV": "true"}
        | {f"ASV_{name.upper()}": value for name, value in variables.items()}
    )
    tools = _BuildTools(project, work / "tools", call)
    for command in _commands(settings, "build_command", variables, project):
        _run(call, command, tools.attempts(environment))
    if len(built := list(wheels.glob("*.whl"))) == 1:
        variables["wheel_file"] = str(built[0])
    before = set(site.iterdir())
    environment["PIP_IGNORE_INSTALLED"] = "1"  # or the work tree, having the same version, would do
    for command in _commands(settings, "install_command", variables, project):
        _run(call, command, tools.attempts(environment))
    added = set(site.iterdir()) - before
    if all(
        entry.suffix in (".pth", ".dist-info", ".egg-link") or entry.name.startswith("__")
        for entry in added
    ):
        raise NotInstalled("its install_command copies no package into the environment")
    return site


class _BuildTools:
    """What a project needs to be built, such as its build backend, in an environment of its own.

    A command such as ``python setup.py build`` fetches none of that itself. The benchmarks never see these packages,
    so all commits still meet the same dependencies.
    """

    def __init__(self, project: Path, folder: Path, call: Callable[..., int]) -> None:
        self._project = project
        self._folder = folder
        self._call = call

    def attempts(self, environment: dict[str, str]) -> Iterator[dict[str, str]]:
        """Yield the variables for each way to run a command. Only the first needs no network."""
        yield environment | _WITHOUT_ISOLATION
        if self._installed:
            packages, scripts = self._installed
            python_path = os.pathsep.join(
                filter(None, [str(packages), os.environ.get("PYTHONPATH")])
            )
            # The scripts come second, as `python` must stay that of the environment which takes the project.
            own_scripts, _, other_programs = environment["PATH"].partition(os.pathsep)
            path = os.pathsep.join([own_scripts, scripts, other_programs])
            yield environment | _WITHOUT_ISOLATION | {"PYTHONPATH": python_path, "PATH": path}
        yield environment

    @cached_property
    def _installed(self) -> tuple[Path, str] | None:
        """The folders of their packages and of their scripts, or ``None`` if they cannot be installed."""
        requirements = _build_requirements(self._project)
        if not requirements:
            return None
        packages, activated = overlay(self._folder)
        scripts = activated["PATH"].partition(os.pathsep)[0]
        python = shutil.which("python", path=scripts)
        status = self._call(
            python,
            "-m",
            "pip",
            "install",
            *requirements,
            environment=activated,
            folder=self._folder,
        )
        return None if status else (packages, scripts)


def _build_requirements(project: Path) -> list[str]:
    try:
        build_system = tomllib.loads((project / "pyproject.toml").read_text(encoding="utf-8"))[
            "build-system"
        ]
    except (
        OSError,
        ValueError,
        KeyError,
    ):  # a file that is broken is for the project's own command to report
        build_system = {"requires": ["setuptools"]} if (project / "setup.py").is_file() else {}
    requirements = [str(requirement) for requirement in build_system.get("requires", [])]
    if any(requirement.startswith("setuptools") for requirement in requirements):
        requirements.append(
            "wheel"
        )  # setuptools before 70.1 needs it, and asv's own environments always have it
    return requirements


def _commands(
    settings: dict[str, Any], key: str, variables: dict[str, str], project: Path
) -> list[_Command]:
    from asv.util import UserError, interpolate_command

    given = _DEFAULT_COMMANDS[key] if settings.get(key) is None else settings[key]
    commands = []
    for line in [given] if isinstance(given, str) else given:
        try:
            words, environment, accepted, folder = interpolate_command(line, variables)
        except (UserError, ValueError, IndexError) as error:
            raise NotInstalled(
                f"its {key} cannot be run ({str(error).partition(' Available:')[0]})"
            ) from None
        is_pip = not {"pip", "pip3", "-mpip"}.isdisjoint(words)
        action = next((word for word in words if word in ("install", "wheel")), None)
        if is_pip and action == _PIP_ACTIONS[key]:
            words.append("--no-deps")  # the present environment has the dependencies
        if words:
            commands.append(_Command(words, environment, accepted, project / (folder or "")))
    return commands


def _run(call: Callable[..., int], command: _Command, attempts: Iterable[dict[str, str]]) -> None:
    """Run a command with each of some sets of variables in turn, until it succeeds."""
    name, *arguments = command.words
    failure = NotInstalled()
    for variables in attempts:
        environment = variables | command.environment
        program = shutil.which(name, path=environment.get("PATH")) or name
        try:
            status = call(program, *arguments, environment=environment, folder=command.folder)
        except OSError as error:
            failure = NotInstalled(f"it cannot be installed ({error})")
            continue
        if command.accepted is None or status in command.accepted:
            return
        failure = CommandFailed(f"{Path(program).name} ended with status {status}")
    raise failure
