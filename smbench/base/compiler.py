"""Lazy numba compilation, with a cache that cannot go stale."""

import functools
import hashlib
import inspect
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
import platformdirs

from smbench.base.references import digest_of_reach
from smbench.base.stopwatch import off_the_clock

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


def summing(function: Function) -> Function:
    """A `step` whose sums may be taken in any order, so that they use vector instructions."""
    options = {**_NO_ALLOCATION, "no_cpython_wrapper": True, "fastmath": {"reassoc"}}
    return cast(Function, _Lazy(function, options, cached=False))


def inline(function: Function) -> Function:
    """A `step` so small or so hot that a call would cost more than its body."""
    options = {**_NO_ALLOCATION, "no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, _Lazy(function, options, cached=False))


class _Lazy:
    def __init__(self, function: Callable[..., Any], options: dict[str, Any], *, cached: bool) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function  # as numba's own dispatchers call it
        self._options = options
        self._cached = cached
        self._folder: Path | None = None
        self._ready = False

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if not self._ready and _jit_is_off():
            return _interpret(self.py_func, args, kwargs)
        if not self._ready and not kwargs and len(args) == self.py_func.__code__.co_argcount:
            with off_the_clock():
                self._prepare(args)
        try:
            return self._dispatcher(*args, **kwargs)
        except SystemError as error:  # what numba makes of Ctrl-C while it hands a result back
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__ or cause.__context__
            if isinstance(cause, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(_Lazy, cached=self._cached), (self.py_func, self._options)

    @property
    def _numba_type_(self) -> Any:
        """How numba learns that one compiled function may call another."""
        import numba

        return numba.typeof(self._dispatcher)

    @functools.cached_property
    def _dispatcher(self) -> Any:
        import numba

        jit = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **self._options)
        dispatcher = jit(self.py_func)
        if self._cached:
            with _configuring:
                self._folder = _enable_cache(dispatcher, self.py_func)
        return dispatcher

    def _prepare(self, args: tuple[Any, ...]) -> None:
        """Load or compile, under a lock: of several processes one compiles, and the others load its result."""
        import filelock
        import numba
        from numba.core import event

        dispatcher, name = self._dispatcher, self.py_func.__name__.strip("_")

        outlook = "later runs reuse it"
        if not self._folder:
            outlook = "it cannot be saved, so every run will; for a cache that can be written, set SMBENCH_CACHE"

        class CompileNotice(event.Listener):  # type: ignore[misc]
            def on_start(self, compilation: Any) -> None:
                if compilation.data["dispatcher"] is dispatcher:
                    log.info("compiling the kernel %s for this machine; %s", name, outlook)

            def on_end(self, _: Any) -> None:
                """Only the start is news."""

        # Without a lock or on a full disk, the kernel is compiled all the same.
        with ExitStack() as stack, suppress(OSError):
            if self._folder:
                stack.enter_context(filelock.FileLock(self._folder / f"{name}.lock"))
            stack.enter_context(event.install_listener("numba:compile", CompileNotice()))
            dispatcher.compile(tuple(map(numba.typeof, args)))
        self._ready = True


@functools.cache
def _jit_is_off() -> bool:
    with off_the_clock():
        from numba import config

    return bool(config.DISABLE_JIT)


class _Record(np.void):  # type: ignore[misc]
    """A record as numba shows it, with its fields as attributes, even those named like numpy's own."""

    def __getattribute__(self, name: str) -> Any:
        is_field = name in (super().__getattribute__("dtype").fields or ())
        return self[name] if is_field else super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


_interpreting: ContextVar[bool] = ContextVar("interpreting", default=False)


def _interpret(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Run a compiled function as plain Python, for a debugger: with records, and with arithmetic that wraps."""

    def with_records(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.dtype.names:
            return value.view((_Record, value.dtype))
        return value._make(map(with_records, value)) if hasattr(value, "_make") else value

    if _interpreting.get():
        return function(*args, **kwargs)
    token = _interpreting.set(True)
    try:
        with np.errstate(all="ignore"):
            return function(*map(with_records, args), **kwargs)
    finally:
        _interpreting.reset(token)


def cache_folder() -> Path:
    """Where compiled kernels and downloads are kept."""
    return Path(os.environ.get("SMBENCH_CACHE") or platformdirs.user_cache_dir("smbench"))


def _enable_cache(dispatcher: Any, function: Callable[..., Any]) -> Path | None:
    """Cache under a digest of the sources, as numba does not notice that a callee or a constant elsewhere changed."""
    from numba import config

    previous = config.CACHE_DIR
    try:
        digest = _source_digest(Path(inspect.getfile(function)).parent)
        reach = digest_of_reach(cast(FunctionType, function))[:16]
        folder = Path(previous or cache_folder()) / f"kernels-{digest}" / reach
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        config.CACHE_DIR = str(folder)
        dispatcher._cache = _self_mending_cache()(function)
    except (OSError, RuntimeError):  # no source file or no writable folder: compile in every process
        return None
    finally:
        config.CACHE_DIR = previous
    return folder


@functools.cache
def _self_mending_cache() -> type:
    from numba.core.caching import FunctionCache

    class Cache(FunctionCache):  # type: ignore[misc]
        """A cache only saves time, so no fault in it is an error: a full disk or a crash leaves files cut short."""

        def load_overload(self, *arguments: Any) -> Any:
            try:
                return super().load_overload(*arguments)
            except Exception:
                with suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):
                super().save_overload(*arguments)

    return Cache


@contextmanager
def no_compilation() -> Iterator[None]:
    """Wait for other threads to finish compiling, so that a fork inherits none of the compiler's locks."""
    with _configuring:
        locks = sys.modules.get("numba.core.compiler_lock")
        with locks.global_compiler_lock if locks else nullcontext():
            yield


@functools.cache
def _source_digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for file in [Path(__file__), *sorted(folder.glob("*.py"))]:
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
