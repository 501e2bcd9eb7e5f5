"""The cache of compiled functions."""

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

from smbench.base.references import digest_of_reach

# Parts of the names of numba's settings that leave the code as it is. Any other setting is taken to change it.
_SAME_CODE = ("CACHE", "THREAD", "CUDA", "COLOR")
# The packages whose kernels need nothing of numba but its runtime, and the last numba for which that is tested.
_SELF_CONTAINED, _LAST_TESTED = ("smbench", "smbench_plugins"), (0, 68)


def cache_folder() -> Path:
    """Where compiled kernels and downloads are kept."""
    return Path(os.environ.get("SMBENCH_CACHE") or platformdirs.user_cache_dir("smbench"))


def folder_for(function: Callable[..., Any], root: str | None) -> Path:
    return (
        Path(root or cache_folder())
        / f"kernels-{_source_digest(Path(inspect.getfile(function)).parent)}"
    )


def enable_cache(dispatcher: Any, function: Callable[..., Any]) -> Path | None:
    """Cache under a digest of the sources, as numba does not notice that a callee or a constant elsewhere changed."""
    from numba import config

    previous = config.CACHE_DIR
    try:
        reach = digest_of_reach(cast(FunctionType, function))[:16]
        folder = folder_for(function, previous) / f"{reach}-{_settings_digest()}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        config.CACHE_DIR = str(folder)
        dispatcher._cache = _self_mending_cache()(function)
    except (
        OSError,
        RuntimeError,
    ):  # no source file or no writable folder: compile in every process
        return None
    finally:
        config.CACHE_DIR = previous
    return folder


def _settings_digest() -> str:
    """numba's own key leaves out its settings, so one run with NUMBA_OPT=0 would slow all later ones."""
    from numba import config

    config.reload_config()  # as numba does before it compiles, in case the environment changed
    names = [
        name
        for name in dir(config)
        if name.isupper() and not any(part in name for part in _SAME_CODE)
    ]
    return hashlib.sha256(
        repr([(name, getattr(config, name)) for name in names]).encode()
    ).hexdigest()[:8]


@functools.cache
def _self_mending_cache() -> type:
    from numba import version_info
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class Cache(FunctionCache):  # type: ignore[misc]
        """A cache only saves time, so no fault in it is an error: a full disk or a crash leaves files cut short."""

        def __init__(self, function: Callable[..., Any]) -> None:
            super().__init__(function)
            package = (function.__module__ or "").partition(".")[0]
            self._is_self_contained = (
                package in _SELF_CONTAINED and version_info.short <= _LAST_TESTED
            )

        def load_overload(self, signature: Any, context: Any) -> Any:
            """numba would first import all that it can compile, which is a quarter of a short run."""
            try:
                if not self._is_self_contained:  # LLVM ends the process if a symbol is missing
                    return super().load_overload(signature, context)
                rtsys.initialize(context)
                return self._load_overload(signature, context)
            except Exception:
                with suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):
                super().save_overload(*arguments)

    return Cache


@functools.cache
def _source_digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for file in [
        Path(__file__),
        Path(__file__).with_name("compiler.py"),
        Path(__file__).with_name("linking.py"),
        *sorted(folder.glob("*.py")),
    ]:
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
