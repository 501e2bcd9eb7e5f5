"""Installing one commit of a project beside the present environment, for `asv_runner.py`.

The commit goes into a folder of its own, without its dependencies, as the present environment has
those. There are two ways:

- Most projects are installed by ``pip install --target``.
- A project may give asv a ``build_command`` or an ``install_command`` of its own. These run in an
  *overlay*: an environment that sees the present one's packages, but keeps new ones to itself.

Each command is first tried in a way that needs no network, and only then in ways that fetch tools.
"""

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

RunCommand = Callable[..., int]
"""``run(*words, environment, folder)`` runs a command, and returns its exit status.

``environment`` has the variables to set besides those of this process.
"""

_DEFAULT_COMMANDS = {
    "build_command": "python -m pip wheel --no-deps -w {build_cache_dir} {build_dir}",
    "install_command": "in-dir={env_dir} python -m pip install {wheel_file}",
}
"""For each of these two settings, the command to use if a project sets only the other one."""
_PIP_ACTIONS = {"build_command": "wheel", "install_command": "install"}
"""For each setting, the action of pip that would fetch the project's dependencies too."""
_WITHOUT_ISOLATION = {"PIP_NO_BUILD_ISOLATION": "0", "UV_NO_BUILD_ISOLATION": "1"}
"""The variables for building with the tools at hand, which needs no network.

Despite its name, pip's variable turns isolation off when it is 0.
"""


class _Command(NamedTuple):
    words: list[str]
    environment: dict[str, str]
    """The variables that the command sets for itself."""
    accepted: set[int] | None
    """The statuses that mean success, or ``None`` for any."""
    folder: Path


class NotInstalled(Exception):
    """A commit could not be installed. The message says why."""


class CommandFailed(NotInstalled):
    """A command ended with a wrong status. The cause is in its output, and not in the message."""


def install(
    project: Path, work: Path, settings: dict[str, Any], commit: str, run: RunCommand
) -> Path:
    """Install a checkout as asv's ``settings`` say, and return the folder to import it from.

    ``project`` is the folder of the checkout's package, and ``commit`` is its hash. All that is
    made goes under ``work``. Raise `NotInstalled` if it fails.
    """
    if any(settings.get(key) for key in _DEFAULT_COMMANDS):
        return _install_by_own_commands(project, work, settings, commit, run)
    if not any((project / name).is_file() for name in ("pyproject.toml", "setup.py")):
        raise NotInstalled("it is no package; name its plugin files with --plugin")

    packages = work / "site"
    words = [*installer(), "--no-deps", "--target", str(packages), str(project)]
    command = _Command(words, environment={}, accepted={0}, folder=work)
    _run_until_success(run, command, attempts=[_WITHOUT_ISOLATION, {}])
    return packages


def installer() -> list[str]:
    """Return the start of a command that installs a package."""
    if importlib.util.find_spec("pip"):
        return [sys.executable, "-m", "pip", "install"]

    # An environment that uv made has no pip.
    uv = shutil.which("uv")
    if uv:
        return [uv, "pip", "install", "--python", sys.executable]

    # Python carries a wheel of pip along, which can be run as it is.
    bundled = Path(sysconfig.get_path("stdlib"), "ensurepip", "_bundled")
    wheel = max(bundled.glob("pip-*.whl"), default=None)
    if wheel:
        return [sys.executable, str(wheel / "pip"), "install"]

    raise InputError(
        "history needs pip or uv to install each commit, and this environment has neither; "
        "install one"
    )


def overlay(folder: Path) -> tuple[Path, dict[str, str]]:
    """Make an environment that sees the present one's packages, and keeps new ones to itself.

    Return its folder of packages, and the variables that activate it.
    """
    has_pip = importlib.util.find_spec("pip") is not None
    venv.create(folder, symlinks=os.name != "nt", with_pip=not has_pip)
    paths = sysconfig.get_paths("venv", {"base": str(folder), "platbase": str(folder)})
    packages = Path(paths["purelib"])
    # Python adds each line of a .pth file to its search path.
    (packages / "_present.pth").write_text("\n".join(_present_packages()), encoding="locale")

    activating = {
        "PATH": os.pathsep.join([paths["scripts"], os.environ.get("PATH", os.defpath)]),
        "VIRTUAL_ENV": str(folder),
        # The command `pip` is still that of the present environment, and would install there.
        "PIP_PYTHON": str(folder),
    }
    return packages, activating


def _present_packages() -> list[str]:
    """Return the present search path without the standard library.

    To isolate a build, pip removes all that a ``.pth`` file lists. So the standard library must not
    be listed there.
    """
    script = "import json, sys; print(json.dumps(sys.path))"
    # With -I and -S, Python puts nothing but the standard library on its path.
    standard = json.loads(subprocess.check_output([sys.executable, "-I", "-S", "-c", script]))
    return [entry for entry in sys.path if entry and entry not in standard]


def _install_by_own_commands(
    project: Path, work: Path, settings: dict[str, Any], commit: str, run: RunCommand
) -> Path:
    """Run the project's build and install commands in an overlay, and return its packages."""
    packages, activating = overlay(work / "env")
    wheels = work / "wheels"
    wheels.mkdir()

    # asv offers these to a command in braces, and also as environment variables.
    placeholders = {
        "project": settings["project"],
        "conf_dir": settings["repo"],
        "commit": commit,
        "env_name": "existing",
        "env_type": "existing",
        "env_dir": str(work / "env"),
        "build_dir": str(project),
        "build_cache_dir": str(wheels),
    }
    environment = activating | {"ASV": "true"}
    environment |= {f"ASV_{name.upper()}": value for name, value in placeholders.items()}

    tools = _BuildTools(project, work / "tools", run)
    for command in _commands(settings, "build_command", placeholders, project):
        _run_until_success(run, command, tools.attempts(environment))
    built = list(wheels.glob("*.whl"))
    if len(built) == 1:
        placeholders["wheel_file"] = str(built[0])

    before = set(packages.iterdir())
    # Otherwise pip would install nothing if the present environment has the project in the same
    # version, as when the user has installed their work tree.
    environment["PIP_IGNORE_INSTALLED"] = "1"
    for command in _commands(settings, "install_command", placeholders, project):
        _run_until_success(run, command, tools.attempts(environment))

    added = set(packages.iterdir()) - before
    if all(map(_is_link_or_metadata, added)):
        raise NotInstalled("its install_command copies no package into the environment")
    return packages


def _is_link_or_metadata(entry: Path) -> bool:
    """Return whether an entry among the packages is one that an editable install leaves too."""
    return entry.suffix in (".pth", ".dist-info", ".egg-link") or entry.name.startswith("__")


class _BuildTools:
    """What a project needs to be built, such as its build backend, in an overlay of its own.

    A command such as ``python setup.py build`` fetches none of that itself. The benchmarks never
    see these packages, so all commits still meet the same dependencies.
    """

    def __init__(self, project: Path, folder: Path, run: RunCommand) -> None:
        self._project = project
        self._folder = folder
        self._run = run

    def attempts(self, environment: dict[str, str]) -> Iterator[dict[str, str]]:
        """Yield the variables for each way to run a command. Only the first needs no network.

        It is run with the tools at hand, then with those that the project requires, and last with
        pip's own isolation. Nothing is fetched until the second way is asked for.
        """
        yield environment | _WITHOUT_ISOLATION

        if self._installed:
            packages, scripts = self._installed
            folders = [str(packages), os.environ.get("PYTHONPATH")]
            python_path = os.pathsep.join(filter(None, folders))
            # The tools' scripts come second, as `python` must stay that of the project's overlay.
            projects_scripts, _, other_programs = environment["PATH"].partition(os.pathsep)
            path = os.pathsep.join([projects_scripts, scripts, other_programs])
            yield environment | _WITHOUT_ISOLATION | {"PYTHONPATH": python_path, "PATH": path}

        yield environment

    @cached_property
    def _installed(self) -> tuple[Path, str] | None:
        """The folders of the tools' packages and scripts. ``None`` if none could be installed."""
        requirements = _build_requirements(self._project)
        if not requirements:
            return None
        packages, activating = overlay(self._folder)
        scripts = activating["PATH"].partition(os.pathsep)[0]
        command = [shutil.which("python", path=scripts), "-m", "pip", "install", *requirements]
        status = self._run(*command, environment=activating, folder=self._folder)
        return None if status else (packages, scripts)


def _build_requirements(project: Path) -> list[str]:
    """Return the packages that a project says it needs to be built."""
    try:
        pyproject = tomllib.loads((project / "pyproject.toml").read_text(encoding="utf-8"))
        build_system = pyproject["build-system"]
    except (OSError, ValueError, KeyError):
        # If the file is broken, that is for the project's own command to report.
        build_system = {"requires": ["setuptools"]} if (project / "setup.py").is_file() else {}

    requirements = [str(requirement) for requirement in build_system.get("requires", [])]
    if any(requirement.startswith("setuptools") for requirement in requirements):
        # setuptools before 70.1 needs it, and asv's own environments always have it.
        requirements.append("wheel")
    return requirements


def _commands(
    settings: dict[str, Any], key: str, placeholders: dict[str, str], project: Path
) -> list[_Command]:
    """Return the commands of the setting ``key``, with their placeholders filled in."""
    from asv.util import UserError, interpolate_command

    lines = _DEFAULT_COMMANDS[key] if settings.get(key) is None else settings[key]
    if isinstance(lines, str):
        lines = [lines]

    commands = []
    for line in lines:
        try:
            words, environment, accepted, folder = interpolate_command(line, placeholders)
        except (UserError, ValueError, IndexError) as error:
            reason = str(error).partition(" Available:")[0]  # without the list of placeholders
            raise NotInstalled(f"its {key} cannot be run ({reason})") from None
        if _pip_action(words) == _PIP_ACTIONS[key]:
            words.append("--no-deps")  # the present environment has the dependencies
        if words:
            commands.append(_Command(words, environment, accepted, project / (folder or "")))
    return commands


def _pip_action(words: list[str]) -> str | None:
    """Return ``install`` or ``wheel`` if a command asks that of pip, and else ``None``."""
    if {"pip", "pip3", "-mpip"}.isdisjoint(words):
        return None
    return next((word for word in words if word in ("install", "wheel")), None)


def _run_until_success(
    run: RunCommand, command: _Command, attempts: Iterable[dict[str, str]]
) -> None:
    """Run a command with each set of variables in ``attempts``, until it succeeds.

    If it never does, raise the last failure.
    """
    name, *arguments = command.words
    failure = NotInstalled()
    for variables in attempts:
        environment = variables | command.environment
        program = shutil.which(name, path=environment.get("PATH")) or name
        try:
            status = run(program, *arguments, environment=environment, folder=command.folder)
        except OSError as error:
            failure = NotInstalled(f"it cannot be installed ({error})")
            continue
        if command.accepted is None or status in command.accepted:
            return
        failure = CommandFailed(f"{Path(program).name} ended with status {status}")
    raise failure
