"""Hashes of code, by which a saved result is known to be current."""

import ast
import functools
import hashlib
import inspect
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

from smbench.base.contents import files_named, pickled_digest
from smbench.base.references import file_of, plain_function, reached_from
from smbench.base.seeds import digest_of
from smbench.base.version import __version__
from smbench.registry.discovery import Origin
from smbench.registry.kinds import Component

_BEARS_ON_NO_NUMBER = {"cli", "reports", "tracking", "authoring", "publishing"}


def plugin_digest(component: Component, origin: Origin | None) -> str:
    """Covers the plugin's file with the helpers beside it, or its whole package, and both versions."""
    function = component.function
    if origin is None:  # handed over as an object, so its file may not say what it does
        return digest_of(component.version, _object_digest(function))
    homes = [origin.module_file, file_of(function)]
    files = {file for home in homes if home for file in source_files(home)} | _compiled_files(function)
    # Python keeps running a module as it was imported, so after an edit the code may not be that in the files.
    imported_once = files - {origin.module_file} if origin.is_file else files
    edited = any(origin.first_loaded < file.stat().st_mtime < time.time() for file in imported_once if file.is_file())
    return digest_of(component.version, origin.version, _content_digests(files), edited and origin.first_loaded)


def parameter_files(component: Component, params: Mapping[str, Any]) -> list[str]:
    """The state of each file that a parameter names, whether it was given or is the default."""
    return files_named([params.get(name, known.default) for name, known in component.parameters.items()])


@functools.cache
def harness_digest() -> str:
    """Covers all of smbench but what only shows results, so that a new module is covered unless it says otherwise."""
    root = Path(__file__).parents[1]
    files = [file for file in root.rglob("*.py") if _BEARS_ON_NO_NUMBER.isdisjoint(file.relative_to(root).parts)]
    return digest_of(__version__, _content_digests(files))


def source_files(file: Path) -> set[Path]:
    """The modules of a file's package; for a file in no package, itself and what it imports from beside it."""
    packages: list[Path] = []
    while ((packages[-1] if packages else file).parent / "__init__.py").is_file():
        packages.append((packages[-1] if packages else file).parent)
    found = {file, *(packages[-1].rglob("*.py") if packages else ())}
    waiting = [] if "site-packages" in file.parts else [file]
    while waiting:
        for name in _imported_names(waiting.pop()):
            beside = {*file.parent.glob(f"{name}.py"), *file.parent.glob(f"{name}/**/*.py")} - found
            found |= beside
            waiting += beside
    return found


def _imported_names(file: Path) -> set[str]:
    names: set[str] = set()
    with suppress(OSError, SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                names.add(node.module)
    return {name.partition(".")[0] for name in names}


def _content_digests(files: Iterable[Path]) -> list[str]:
    """Whatever their line endings, which git changes on Windows."""
    contents = (file.read_bytes().replace(b"\r\n", b"\n") for file in files if file.is_file())
    return sorted(hashlib.sha256(content).hexdigest() for content in contents)


def _compiled_files(function: Any) -> set[Path]:
    """Those of the user's compiled functions that it calls, wherever they lie."""
    start = plain_function(function) or inspect.unwrap(getattr(function, "func", function))
    reached = map(plain_function, reached_from(start) if isinstance(start, FunctionType) else ())
    theirs = (one for one in reached if one and not (one.__module__ or "").startswith("smbench."))
    return {file for one in theirs if (file := file_of(one))}


def _object_digest(function: Any) -> str:
    file, pickled = file_of(function), pickled_digest(function)
    return digest_of(pickled, _content_digests(source_files(file) | _compiled_files(function)) if file else None)
