"""The cache of compiled functions, which never serves code that is out of date.

numba's own cache notices an edit only in a function's own file, and ignores numba's settings. So
`compiler.py` has each entry point saved in a folder whose name covers the rest:

    <cache_folder()>/kernels-<sources>/<reach>-<settings>/

- *sources* is a digest of all Python files beside the function's, and of `_COMPILER_FILES`.
- *reach* is a digest of the functions and constants that it uses, in any file: see `references.py`.
- *settings* is a digest of those of numba's settings that may change the machine code.

A change leads to another folder. Nothing here deletes the old ones, but anyone may, at any time.
"""

import functools
import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, cast

import platformdirs

from smbench.base.numba_internals import is_tested_numba
from smbench.base.references import digest_of_reach

# The files beside this one that decide how a function is compiled and saved.
_COMPILER_FILES = ("compiler.py", "kernel_cache.py", "linking.py", "numba_internals.py")
# A setting of numba's with one of these in its name leaves the machine code as it is. Any other
# setting is taken to change it.
_HARMLESS_SETTINGS = ("CACHE", "THREAD", "CUDA", "COLOR")
# The packages whose kernels, once compiled, need nothing of numba but its runtime.
_SELF_CONTAINED = ("smbench", "smbench_plugins")


def cache_folder() -> Path:
    """Return the folder in which compiled kernels and downloads are kept.

    It is the user's cache folder for smbench, unless the environment variable ``SMBENCH_CACHE``
    names another. What it holds may be deleted at any time.

    Returns:
        The folder's path. It may not exist yet.

    Example:
        >>> import smbench
        >>> download = smbench.cache_folder() / "my-plugin" / "pools.zip"
        >>> download.name
        'pools.zip'
    """
    return Path(os.environ.get("SMBENCH_CACHE") or platformdirs.user_cache_dir("smbench"))


def folder_for(function: Callable[..., Any], root: str | None) -> Path:
    """Return the folder ``kernels-<sources>`` of a function, in ``root`` or else `cache_folder`."""
    source_folder = Path(inspect.getfile(function)).parent
    return Path(root or cache_folder()) / f"kernels-{_source_digest(source_folder)}"


def enable_cache(dispatcher: Any, function: Callable[..., Any]) -> Path | None:
    """Give numba's ``dispatcher`` for a function a cache, and return the folder of that cache.

    Return ``None`` if the function has no source file, or the folder cannot be written. It is then
    compiled in every process. The caller must hold a lock, as numba's ``CACHE_DIR`` is changed.
    """
    from numba import config

    users_cache_dir = config.CACHE_DIR
    try:
        reach = digest_of_reach(cast(FunctionType, function))[:16]
        folder = folder_for(function, users_cache_dir) / f"{reach}-{_settings_digest()}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()  # raises if the folder is read-only

        config.CACHE_DIR = str(folder)  # numba reads it in the next line, and then it is put back
        dispatcher.enable_caching()
        if hasattr(dispatcher, "_cache"):  # a later numba may keep it elsewhere
            dispatcher._cache = _ForgivingCache(dispatcher._cache, function)
    except (OSError, RuntimeError):
        return None
    finally:
        config.CACHE_DIR = users_cache_dir
    return folder


@functools.cache
def _source_digest(folder: Path) -> str:
    compiler_files = [Path(__file__).with_name(name) for name in _COMPILER_FILES]
    digest = hashlib.sha256()
    for file in compiler_files + sorted(folder.glob("*.py")):
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _settings_digest() -> str:
    """Return a digest of numba's settings. Without it, a run with NUMBA_OPT=0 slows later ones."""
    from numba import config

    config.reload_config()  # as numba does before it compiles, in case the environment changed
    settings = []
    for name in dir(config):
        if name.isupper() and not any(part in name for part in _HARMLESS_SETTINGS):
            settings.append((name, getattr(config, name)))
    return hashlib.sha256(repr(settings).encode()).hexdigest()[:8]


class _ForgivingCache:
    """A wrapper around numba's cache of one function, in which no fault is an error.

    A cache only saves time, and a full disk or a crash can leave its files cut short. Arguments
    and other attributes are passed on unseen, so that this also suits a later numba.
    """

    def __init__(self, cache: Any, function: Callable[..., Any]) -> None:
        self._cache = cache
        package = (function.__module__ or "").partition(".")[0]
        # Other code may need any part of numba, and LLVM ends the process if a symbol is missing.
        self._needs_only_runtime = package in _SELF_CONTAINED and is_tested_numba()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        """Return the saved code for a signature, or ``None``, after which numba compiles it."""
        try:
            if self._needs_only_runtime:
                return self._load_with_runtime_only(*arguments)
            return self._cache.load_overload(*arguments)
        except Exception:
            with suppress(OSError):
                self._cache.flush()  # empties the index, so that new code replaces the damaged
            return None

    def _load_with_runtime_only(self, signature: Any, context: Any) -> Any:
        """Load saved code, but skip numba's import of all that it can compile.

        That import takes a quarter of the time of a short run.
        """
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
        return self._cache._load_overload(signature, context)

    def save_overload(self, *arguments: Any) -> None:
        """Save newly compiled code, if that is possible."""
        with suppress(Exception):
            self._cache.save_overload(*arguments)
