"""Installing one commit of a project beside the present environment."""

import importlib.util
import os
import shutil
import sys
import sysconfig
import venv
from collections.abc import Callable
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError

# What asv does for a project that sets only the other one.
_DEFAULT_COMMANDS = {
    "build_command": "python -m pip wheel --no-deps -w {build_cache_dir} {build_dir}",
    "install_command": "in-dir={env_dir} python -m pip install {wheel_file}",
}


class NotInstalled(Exception):
    pass


class CommandFailed(NotInstalled):
    """Its output says why."""


def install(project: Path, work: Path, settings: dict[str, Any], commit: str, call: Callable[..., int]) -> Path:
    """Install a checkout under ``work`` as asv's settings say, and return the folder to import it from.

    ``call`` runs a command, and returns its status.
    """
    if any(settings.get(key) for key in _DEFAULT_COMMANDS):
        return _install_by_own_commands(project, work, settings, commit, call)
    if not any((project / name).is_file() for name in ("pyproject.toml", "setup.py")):
        raise NotInstalled("it is no package; name its plugin files with --plugin")
    _run(call, [*installer(), "--no-deps", "--target", str(work / "site"), str(project)], {}, {0}, work)
    return work / "site"


def installer() -> list[str]:
    """The command that installs a package. An environment that uv made has no pip, but Python carries one along."""
    if importlib.util.find_spec("pip"):
        return [sys.executable, "-m", "pip", "install"]
    if uv := shutil.which("uv"):
        return [uv, "pip", "install", "--python", sys.executable]
    if wheel := max(Path(sysconfig.get_path("stdlib"), "ensurepip", "_bundled").glob("pip-*.whl"), default=None):
        return [sys.executable, str(wheel / "pip"), "install"]
    raise InputError("history needs pip or uv to install each commit, and this environment has neither; install one")


def overlay(folder: Path) -> tuple[Path, dict[str, str]]:
    """Make an environment that sees the present one's packages, and keeps whatever is installed to itself.

    Returns its folder of packages, and the variables that activate it.
    """
    venv.create(folder, symlinks=os.name != "nt", with_pip=not importlib.util.find_spec("pip"))
    paths = sysconfig.get_paths("venv", {"base": str(folder), "platbase": str(folder)})
    Path(paths["purelib"], "_present.pth").write_text("\n".join(filter(None, sys.path)), encoding="locale")
    path = os.pathsep.join([paths["scripts"], os.environ.get("PATH", os.defpath)])
    # The command `pip` is still that of the present environment.
    return Path(paths["purelib"]), {"PATH": path, "VIRTUAL_ENV": str(folder), "PIP_PYTHON": str(folder)}


def _install_by_own_commands(
    project: Path, work: Path, settings: dict[str, Any], commit: str, call: Callable[..., int]
) -> Path:
    site, activated = overlay(work / "env")
    (wheels := work / "wheels").mkdir()
    variables = {"project": settings["project"], "conf_dir": settings["repo"], "commit": commit}
    variables |= {"env_name": "existing", "env_type": "existing", "env_dir": str(work / "env")}
    variables |= {"build_dir": str(project), "build_cache_dir": str(wheels)}
    environment = activated | {"ASV": "true"} | {f"ASV_{name.upper()}": value for name, value in variables.items()}
    for words, own, accepted, folder in _commands(settings, "build_command", variables):
        _run(call, words, environment | own, accepted, project / (folder or ""))
    if len(built := list(wheels.glob("*.whl"))) == 1:
        variables["wheel_file"] = str(built[0])
    before = set(site.iterdir())
    environment["PIP_IGNORE_INSTALLED"] = "1"  # or the work tree, having the same version, would do
    for words, own, accepted, folder in _commands(settings, "install_command", variables):
        is_pip = "install" in words and not {"pip", "pip3", "-mpip"}.isdisjoint(words)
        _run(call, words + ["--no-deps"] * is_pip, environment | own, accepted, project / (folder or ""))
    added = set(site.iterdir()) - before
    if all(entry.suffix in (".pth", ".dist-info", ".egg-link") or entry.name.startswith("__") for entry in added):
        raise NotInstalled("its install_command copies no package into the environment")
    return site


def _commands(settings: dict[str, Any], key: str, variables: dict[str, str]) -> list[Any]:
    from asv.util import UserError, interpolate_command

    given = _DEFAULT_COMMANDS[key] if settings.get(key) is None else settings[key]
    try:
        return [interpolate_command(line, variables) for line in ([given] if isinstance(given, str) else given)]
    except (UserError, ValueError, IndexError) as error:
        raise NotInstalled(f"its {key} cannot be run ({str(error).partition(' Available:')[0]})") from None


def _run(
    call: Callable[..., int], words: list[str], environment: dict[str, str], accepted: set[int] | None, folder: Path
) -> None:
    if not words:
        return
    program = shutil.which(words[0], path=environment.get("PATH")) or words[0]
    # With the build backend at hand, no network is needed. To pip, this 0 means that there is no isolation.
    for isolation in {"PIP_NO_BUILD_ISOLATION": "0", "UV_NO_BUILD_ISOLATION": "1"}, {}:
        try:
            status = call(program, *words[1:], environment=isolation | environment, folder=folder)
        except OSError as error:
            raise NotInstalled(f"it cannot be installed ({error})") from None
        if accepted is None or status in accepted:
            return
    raise CommandFailed(f"{Path(program).name} ended with status {status}")
