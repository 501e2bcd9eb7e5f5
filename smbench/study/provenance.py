"""What a result was made with, and where.

The *provenance* of a run is a dictionary of the versions, git commits, digests and machine behind
it. `runner.py` saves it with the rows. When a saved run is repeated, `changes_since` compares the
two, to tell the user why the numbers might differ.
"""

import datetime
import importlib.metadata
import os
import platform
import re
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from smbench.base.errors import some_of
from smbench.base.seeds import digest_of
from smbench.base.version import __version__
from smbench.registry.fingerprint import harness_digest
from smbench.study.grid import Grid

_LIBRARIES = ("numpy", "scipy", "numba", "networkx", "igraph", "highspy")
"""The libraries whose versions every run records."""
_MACHINE_ID_DIGITS = 8
_GIT_SECONDS = 10
"""If git takes longer, the run goes on without a record of its commit."""
_MOST_NAMED = 12
"""How many graphs or plugins one note names."""


def provenance_of(grid: Grid) -> dict[str, Any]:
    """Return the provenance of a run of this grid that starts now."""
    source_folder = Path(__file__).parents[2]
    is_checkout = (source_folder / ".git").exists()

    plugins = {}
    for key, handle in grid.store.plugins.items():
        origin_name = handle.origin.name if handle.origin else None
        plugins[key] = {"digest": handle.digest, "from": origin_name}

    return {
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds"),
        "seed": grid.study.seed,
        "versions": installed_versions(),
        "git": git_state(Path(), ignoring=grid.study.output),
        "smbench_git": git_state(source_folder, ignoring=None) if is_checkout else None,
        "harness": harness_digest(),
        "plugins": plugins,
        "graphs": {name: facts.get("digest") for name, facts in grid.graphs.items()},
        "machine": machine(),
    }


def installed_versions() -> dict[str, str]:
    """Return the versions of smbench, of Python, and of those main libraries that are installed."""
    versions = {"smbench": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[library] = importlib.metadata.version(library)
    return versions


def came_with_smbench(provenance: Mapping[str, Any], key: str) -> bool:
    """Return whether a run's plugin, given by its key in the store, is built in.

    One that is not on record is the harness's own, such as the rules "confirmed".
    """
    record = provenance.get("plugins", {}).get(key, {})
    origin_name = record.get("from", "smbench")
    return bool(origin_name == "smbench")


def machine() -> dict[str, Any]:
    """Return this machine's operating system, processor, and number of cores."""
    processor = platform.machine()
    with suppress(OSError):
        model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        if model:
            processor = model[1]
    return {
        "system": f"{platform.system()} {platform.release()}",
        "processor": processor,
        "cores": os.cpu_count(),
    }


def machine_id() -> str:
    """Return a short hash that tells machines apart, without naming this one."""
    # With the system's random id mixed in, nobody can find the host's name by hashing guesses.
    random_id = ""
    with suppress(OSError):
        random_id = Path("/etc/machine-id").read_text(errors="replace")
    digest = digest_of("smbench machine", random_id, platform.node(), machine())
    return digest[:_MACHINE_ID_DIGITS]


def git_state(folder: Path, *, ignoring: Path | None) -> dict[str, Any] | None:
    """Return the "commit" of the repository around a folder, and whether it is "dirty".

    Changes below ``ignoring``, which is a run's own output, do not make it dirty. The result is
    ``None`` if there is no repository or no commit, or if git fails.
    """
    # The path ":/" is the whole repository. Without optional locks, git writes nothing to it.
    command = ["git", "--no-optional-locks", "status", "--porcelain=v2", "--branch", "--", ":/"]
    try:
        if ignoring and ignoring.resolve().is_relative_to(folder.resolve()):
            command.append(f":(exclude,literal){ignoring}")
        git = subprocess.run(
            command, cwd=folder, capture_output=True, check=True, timeout=_GIT_SECONDS
        )
    except (OSError, subprocess.SubprocessError):
        return None

    # The lines about the branch start with "#", and each other line is a changed file.
    commit = re.search(rb"# branch.oid ([0-9a-f]{40,})", git.stdout)
    if not commit:
        return None
    changed_file = re.search(rb"^[^#]", git.stdout, re.MULTILINE)
    return {"commit": commit[1].decode(), "dirty": bool(changed_file)}


def changes_since(saved: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """Return notes on what differs between a saved run and its repetition, or that nothing does.

    Each argument is a provenance with the added key "reads". That has `Run.reads`: the files and
    libraries that each of the user's plugins read.
    """
    changes = []
    for name, version in now["versions"].items():
        saved_version = saved["versions"].get(name, version)
        if saved_version != version:
            changes.append(f"{name} is {version}, and was {saved_version}")
    if saved.get("harness") != now["harness"]:
        changes.append("smbench's code has changed")

    saved_plugins = _plugin_digests(saved)
    plugins = _plugin_digests(now)
    changes += _changes_of_digests("graph", saved["graphs"], now["graphs"])
    changes += _changes_of_digests("plugin", saved_plugins, plugins)

    # A plugin whose code has changed is reported above, so what it read is not compared.
    unchanged_plugins = [
        key
        for key in now["reads"]
        if key in saved["reads"] and saved_plugins.get(key) == plugins[key]
    ]
    for part in ("files", "libraries"):
        differing = [
            key
            for key in unchanged_plugins
            if _reads_differ(saved["reads"][key].get(part), now["reads"][key][part])
        ]
        if differing:
            changes.append(f"plugins read other {part}: {some_of(differing, _MOST_NAMED)}")

    if not changes:
        return ["the inputs, plugins and versions are those of the saved run"]
    return [f"since the saved run, {change}" for change in changes]


def _plugin_digests(provenance: dict[str, Any]) -> dict[str, str]:
    return {key: facts["digest"] for key, facts in provenance["plugins"].items()}


def _changes_of_digests(noun: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Return which graphs or plugins are changed, new or gone, from their digests by name."""
    names_that_are = {
        "changed": [name for name in new if name in old and old[name] != new[name]],
        "new": [name for name in new if name not in old],
        "gone": [name for name in old if name not in new],
    }
    return [
        f"{noun}s {state}: {some_of(names, _MOST_NAMED)}"
        for state, names in names_that_are.items()
        if names
    ]


def _reads_differ(saved: Any, now: Any) -> bool:
    """Return whether two lists of files' hashes differ, or two dictionaries of libraries' versions.

    A library counts only if it was imported both times.
    """
    if isinstance(saved, dict):
        return any(saved.get(name, version) != version for name, version in now.items())
    return bool(saved != now)
