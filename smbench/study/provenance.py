"""What a result was made with, and where."""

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


def installed_versions() -> dict[str, str]:
    versions = {"smbench": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[library] = importlib.metadata.version(library)
    return versions


def provenance_of(grid: Grid) -> dict[str, Any]:
    checkout = Path(__file__).parents[2]
    return {
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds"),
        "seed": grid.study.seed,
        "versions": installed_versions(),
        "git": git_state(Path(), ignoring=grid.study.output),
        "smbench_git": git_state(checkout, ignoring=None) if (checkout / ".git").exists() else None,
        "harness": harness_digest(),
        "plugins": {
            name: {"digest": entry.digest, "from": entry.origin.name if entry.origin else None}
            for name, entry in grid.store.plugins.items()
        },
        "graphs": {name: facts.get("digest") for name, facts in grid.graphs.items()},
        "machine": machine(),
    }


def came_with_smbench(provenance: Mapping[str, Any], key: str) -> bool:
    """Whether a function of a run is built in. One that is not on record is the harness's own."""
    return bool(provenance.get("plugins", {}).get(key, {}).get("from", "smbench") == "smbench")


def machine() -> dict[str, Any]:
    processor = platform.machine()
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            processor = model[1]
    return {
        "system": f"{platform.system()} {platform.release()}",
        "processor": processor,
        "cores": os.cpu_count(),
    }


def machine_id() -> str:
    """Tells machines apart without naming one. The system's random id, if it has one, keeps the name from guesses."""
    secret = ""
    with suppress(OSError):
        secret = Path("/etc/machine-id").read_text(errors="replace")
    return digest_of("smbench machine", secret, platform.node(), machine())[:8]


def git_state(folder: Path, *, ignoring: Path | None) -> dict[str, Any] | None:
    """The commit of the repository around a folder, and whether anything but a run's own output differs."""
    command = ["git", "--no-optional-locks", "status", "--porcelain=v2", "--branch", "--", ":/"]
    with suppress(OSError, subprocess.SubprocessError):
        if ignoring and ignoring.resolve().is_relative_to(folder.resolve()):
            command.append(f":(exclude,literal){ignoring}")
        status = subprocess.run(
            command, cwd=folder, capture_output=True, check=True, timeout=10
        ).stdout
        if commit := re.search(rb"# branch.oid ([0-9a-f]{40,})", status):
            return {
                "commit": commit[1].decode(),
                "dirty": bool(re.search(rb"^[^#]", status, re.MULTILINE)),
            }
    return None


def changes_since(saved: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """What differs between the provenance of a saved run and that of its repetition."""
    changes = [
        f"{name} is {version}, and was {saved['versions'][name]}"
        for name, version in now["versions"].items()
        if saved["versions"].get(name, version) != version
    ]
    if saved.get("harness") != now["harness"]:
        changes.append("smbench's code has changed")
    digests = [
        {name: facts["digest"] for name, facts in record["plugins"].items()}
        for record in (saved, now)
    ]
    for kind, old, new in (
        ("graph", saved["graphs"], now["graphs"]),
        ("plugin", digests[0], digests[1]),
    ):
        for what, names in (
            ("changed", [name for name in new if name in old and old[name] != new[name]]),
            ("new", [name for name in new if name not in old]),
            ("gone", [name for name in old if name not in new]),
        ):
            if names:
                changes.append(f"{kind}s {what}: {some_of(names, 12)}")
    in_both = [
        name
        for name in now["reads"]
        if name in saved["reads"] and digests[0].get(name) == digests[1][name]
    ]
    for part in "files", "libraries":
        if names := [
            name
            for name in in_both
            if _differ(saved["reads"][name].get(part), now["reads"][name][part])
        ]:
            changes.append(f"plugins read other {part}: {some_of(names, 12)}")
    same = ["the inputs, plugins and versions are those of the saved run"]
    return [f"since the saved run, {change}" for change in changes] or same


def _differ(then: Any, now: Any) -> bool:
    """Compare two lists of hashes, or the versions of those libraries that were imported both times."""
    if isinstance(then, dict):
        return any(then.get(name, version) != version for name, version in now.items())
    return bool(then != now)
