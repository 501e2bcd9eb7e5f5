"""Hashes of code, which are part of a row's key. All else that a plugin reads is recorded: see `reads.py`."""

import functools
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from smbench.base.contents import files_named
from smbench.base.loaded_code import LoadedCode, loaded_code
from smbench.base.seeds import digest_of
from smbench.base.version import __version__
from smbench.registry.discovery import Origin
from smbench.registry.kinds import Component
from smbench.registry.plugin_files import FileScope
from smbench.registry.reads import source_digest

_BEARS_ON_NO_NUMBER = {"cli", "reports", "tracking", "authoring", "publishing"}


def plugin_digest(component: Component, origin: Origin) -> str:
    """Covers the plugin's file, or its whole package, and both versions."""
    if isinstance(origin.scope, FileScope):
        # This has the form of a package's digest, as in every release, so that `report` can match runs of any of them.
        return digest_of(
            component.version, origin.version, [source_digest(origin.scope.source)], False
        )
    files = _package_files(origin.module_file) if origin.module_file else []
    # Python keeps running a module as it was imported, so after an edit the code may not be that in the files.
    edited = any(
        origin.first_loaded < file.stat().st_mtime < time.time() for file in files if file.is_file()
    )
    return digest_of(
        component.version, origin.version, _content_digests(files), edited and origin.first_loaded
    )


def object_digests(component: Component) -> LoadedCode:
    """Return the digests of a component that was handed over in Python. It counts as it is in memory."""
    # Its `check` can only refuse a row, so it bears on no number.
    functions = [getattr(component, name, None) for name in ("function", "setup", "states", "foul")]
    digest, by_module = loaded_code(functions)
    return LoadedCode(digest_of(component.version, digest), by_module)


def parameter_files(component: Component, params: Mapping[str, Any]) -> list[str]:
    """The state of each file that a parameter names, whether it was given or is the default."""
    return files_named(
        [params.get(name, known.default) for name, known in component.parameters.items()]
    )


@functools.cache
def harness_digest() -> str:
    """Covers all of smbench but what only shows results, so that a new module is covered unless it says otherwise."""
    root = Path(__file__).parents[1]
    files = [
        file
        for file in root.rglob("*.py")
        if _BEARS_ON_NO_NUMBER.isdisjoint(file.relative_to(root).parts)
    ]
    return digest_of(__version__, _content_digests(files))


def _package_files(file: Path) -> list[Path]:
    """The modules of a file's outermost package; for a file in no package, itself."""
    top = file
    while (top.parent / "__init__.py").is_file():
        top = top.parent
    return [file] if top == file else list({file, *top.rglob("*.py")})


def _content_digests(files: Iterable[Path]) -> list[str]:
    return sorted(source_digest(file.read_bytes()) for file in files if file.is_file())
