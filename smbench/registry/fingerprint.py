"""Hashes of the code that a row depends on: a plugin's, and the harness's own.

They are part of the row's key, so a saved row is reused only while that code is unchanged. Whatever
else a plugin reads is known only once it has run, and is recorded apart: see `reads.py`.
"""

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
"""The folders of smbench whose code cannot change a row."""


def plugin_digest(component: Component, origin: Origin) -> str:
    """Return a hash of a plugin's file or whole package, its version, and `Component.version`."""
    if isinstance(origin.scope, FileScope):
        # The last argument stands where a package's digest has `import_time`, below. Every release
        # has used this form, so the command `report` can match the runs of any of them.
        sources = [source_digest(origin.scope.source)]
        return digest_of(component.version, origin.version, sources, False)

    files = _package_files(origin.module_file) if origin.module_file else []
    # Python keeps running a module as it was imported. So after an edit the files no longer say
    # what runs. The time of the import is then added, so that the digest differs from the one that
    # the edited files will have in a new process.
    is_edited = any(_is_edited_since(file, origin.first_loaded) for file in files)
    import_time = origin.first_loaded if is_edited else False
    return digest_of(component.version, origin.version, _source_digests(files), import_time)


def object_digests(component: Component) -> LoadedCode:
    """Return the digests of a component that was handed over in Python, as it is in memory."""
    # An algorithm's `check` is left out. It can only refuse a row, so it bears on no number.
    functions = [getattr(component, name, None) for name in ("function", "setup", "states", "foul")]
    digest, by_module = loaded_code(functions)
    return LoadedCode(digest_of(component.version, digest), by_module)


def parameter_files(component: Component, params: Mapping[str, Any]) -> list[str]:
    """Return a hash of each file that a parameter names, be that given or the default."""
    values = [
        params.get(name, parameter.default) for name, parameter in component.parameters.items()
    ]
    return files_named(values)


@functools.cache
def harness_digest() -> str:
    """Return a hash of smbench's version, and of all its code outside `_BEARS_ON_NO_NUMBER`."""
    root = Path(__file__).parents[1]
    files = [
        file
        for file in root.rglob("*.py")
        if _BEARS_ON_NO_NUMBER.isdisjoint(file.relative_to(root).parts)
    ]
    return digest_of(__version__, _source_digests(files))


def _package_files(file: Path) -> list[Path]:
    """Return the modules of a file's outermost package, or only the file if it is in none."""
    top = file
    while (top.parent / "__init__.py").is_file():
        top = top.parent
    return [file] if top == file else list({file, *top.rglob("*.py")})


def _is_edited_since(file: Path, moment: float) -> bool:
    """Return whether a file was changed after a moment. A time in the future is no such sign."""
    return file.is_file() and moment < file.stat().st_mtime < time.time()


def _source_digests(files: Iterable[Path]) -> list[str]:
    return sorted(source_digest(file.read_bytes()) for file in files if file.is_file())
