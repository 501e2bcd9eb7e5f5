"""Lazy numba compilation, with a cache that cannot go stale."""

import functools
import hashlib
import inspect
import logging
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger("smbench")
_configuring = threading.RLock()

# Kernels work in buffers that Python allocates, so they need no reference counting, which would otherwise
# cost two atomic operations for every array at every call.
_NO_ALLOCATION = {"_nrt": False}


def compiled(function: Function) -> Function:
    """Compile a numeric function with numba at its first call, release the GIL, and cache the result.

    Unlike ``numba.njit(cache=True)``, it imports numba only when called and works on a read-only install.
    """
    return cast(Function, _Lazy(function, {}, cached=True))


def kernel(function: Function) -> Function:
    """A `compiled` entry point that allocates nothing."""
    return cast(Function, _Lazy(function, _NO_ALLOCATION, cached=True))


def step(function: Function) -> Function:
    """A part of a kernel, callable from compiled code only."""
    options = {**_NO_ALLOCATION, "no_cpython_wrapper": True}
    return cast(Function, _Lazy(function, options, cached=False))


def inline(function: Function) -> Function:
    """A `step` so small or so hot that a call would cost more than its body."""
    options = {**_NO_ALLOCATION, "no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, _Lazy(function, options, cached=False))


class _Lazy:
    def __init__(self, function: Callable[..., Any], options: dict[str, bool], *, cached: bool) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._options = options
        self._cached = cached

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._dispatcher(*args, **kwargs)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(_Lazy, cached=self._cached), (self._function, self._options)

    @property
    def _numba_type_(self) -> Any:
        """How numba learns that one compiled function may call another."""
        import numba

        return numba.typeof(self._dispatcher)

    @functools.cached_property
    def _dispatcher(self) -> Any:
        import numba

        with _configuring:
            _listen()
            jit = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **self._options)
            dispatcher = jit(self._function)
            if self._cached:
                _enable_cache(dispatcher, self._function)
        return dispatcher


def cache_folder() -> Path:
    """Where compiled kernels and downloads are kept."""
    return Path(os.environ.get("SMBENCH_CACHE") or platformdirs.user_cache_dir("smbench"))


def _enable_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Cache under a digest of the sources, as numba does not notice that a callee in another file changed."""
    from numba import config

    previous = config.CACHE_DIR
    with suppress(OSError, RuntimeError):  # no source file or no writable folder: compile in every process
        digest = _source_digest(Path(inspect.getfile(function)).parent)
        folder = Path(previous or cache_folder()) / f"kernels-{digest}"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        config.CACHE_DIR = str(folder)
        dispatcher.enable_caching()
    config.CACHE_DIR = previous


@functools.cache
def _source_digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for file in [Path(__file__), *sorted(folder.glob("*.py"))]:
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


class _Watch(threading.local):
    """What the current thread wants to hear about time spent in the compiler."""

    depth = 0
    began = 0.0
    announced = False
    seconds = 0.0
    on_change: Callable[[bool], None] | None = None


_watch = _Watch()


def compile_seconds() -> float:
    """The time that this thread has spent compiling or loading kernels, which is nobody's build time."""
    return _watch.seconds


@contextmanager
def watching_compiler(on_change: Callable[[bool], None]) -> Iterator[None]:
    """Call ``on_change(True)`` when the compiler starts in this thread, and ``on_change(False)`` after."""
    _watch.on_change = on_change
    try:
        yield
    finally:
        _watch.on_change = None


@functools.cache
def _listen() -> None:
    from numba.core import event

    class Clock(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            _watch.depth += 1
            if _watch.depth == 1:
                _watch.began, _watch.announced = time.perf_counter(), False
                if _watch.on_change:
                    _watch.on_change(True)

        def on_end(self, _: Any) -> None:
            _watch.depth -= 1
            if _watch.depth == 0:
                _watch.seconds += time.perf_counter() - _watch.began
                if _watch.on_change:
                    _watch.on_change(False)

    class Herald(event.Listener):  # type: ignore[misc]
        def on_start(self, compilation: Any) -> None:
            function = compilation.data["dispatcher"].py_func
            if not _watch.announced and (function.__module__ or "").startswith("smbench"):
                _watch.announced = True
                log.info("compiling %s for this machine (first use only)", function.__name__.strip("_"))

        def on_end(self, _: Any) -> None:
            """Only the start is news."""

    event.register("numba:compiler_lock", Clock())
    event.register("numba:compile", Herald())
