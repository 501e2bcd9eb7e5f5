"""Lazy numba compilation, with a cache that cannot go stale."""

import functools
import hashlib
import inspect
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

from smbench.base.first_use import announce, call_in_another_process, quickly
from smbench.base.references import digest_of_reach
from smbench.base.stopwatch import off_the_clock

Function = TypeVar("Function", bound=Callable[..., Any])

_configuring = threading.RLock()

# Kernels work in buffers that Python allocates, so they need no reference counting, which would otherwise
# cost two atomic operations for every array at every call.
_NO_ALLOCATION = {"_nrt": False}
# Parts of the names of numba's settings that leave the code as it is. Any other setting is taken to change it.
_SAME_CODE = ("CACHE", "THREAD", "CUDA", "COLOR")
# The packages whose kernels need nothing of numba but its runtime, and the last numba for which that is tested.
_SELF_CONTAINED, _LAST_TESTED = ("smbench", "smbench_plugins"), (0, 68)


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


def allocating(function: Function) -> Function:
    """A `step` that may make arrays."""
    return cast(Function, _Lazy(function, {"no_cpython_wrapper": True}, cached=False))


def summing(function: Function) -> Function:
    """A `step` whose sums may be taken in any order, so that they use vector instructions."""
    options = {**_NO_ALLOCATION, "no_cpython_wrapper": True, "fastmath": {"reassoc"}}
    return cast(Function, _Lazy(function, options, cached=False))


def inline(function: Function) -> Function:
    """A `step` so small or so hot that a call would cost more than its body."""
    options = {**_NO_ALLOCATION, "no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, _Lazy(function, options, cached=False))


def meanwhile(module: str, function: str) -> Callable[[Function], Function]:
    """When a `compiled` function is first compiled, another process calls one that compiles what comes next."""

    def marked(lazy: Function) -> Function:
        cast(_Lazy, lazy).next_needed = module, function
        return lazy

    return marked


class _Lazy:
    next_needed: tuple[str, str] | None = None

    def __init__(
        self, function: Callable[..., Any], options: dict[str, Any], *, cached: bool
    ) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function  # as numba's own dispatchers call it
        self._options = options
        self._cached = cached
        self._folder: Path | None = None
        self._ready = False

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if self.next_needed:
            self._start_next(*self.next_needed)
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

        options = self._options
        if not self._cached:
            from smbench.base.linking import PartCompiler

            options = options | {"pipeline_class": PartCompiler}
        jit = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        dispatcher = jit(self.py_func)
        if self._cached:
            with _configuring:
                self._folder = _enable_cache(dispatcher, self.py_func)
        return dispatcher

    @property
    def signatures(self) -> list[tuple[Any, ...]]:
        """The types of the arguments for which it is ready. This and `compile` are as in numba's own dispatchers."""
        return list(self._dispatcher.signatures) if self._ready else []

    def _prepare(self, args: tuple[Any, ...]) -> None:
        import numba

        self.compile(tuple(map(numba.typeof, args)))

    def compile(self, signature: tuple[Any, ...]) -> None:
        """Load or compile, under a lock: of several processes one compiles, and the others load its result."""
        import filelock
        from numba.core import event

        dispatcher, name, function = (
            self._dispatcher,
            self.py_func.__name__.strip("_"),
            self.py_func,
        )
        is_kept = self._folder is not None

        class CompileNotice(event.Listener):  # type: ignore[misc]
            def on_start(self, compilation: Any) -> None:
                if compilation.data["dispatcher"] is dispatcher:
                    announce(function, is_kept=is_kept)

            def on_end(self, _: Any) -> None:
                """Only the start is news."""

        with ExitStack() as stack:
            if self._folder:
                # If the file system has no locks, go without. A marker file could outlive its process and block all.
                with suppress(OSError):
                    stack.enter_context(
                        filelock.FileLock(self._folder / f"{name}.lock", fallback_to_soft=False)
                    )
            stack.enter_context(event.install_listener("numba:compile", CompileNotice()))
            quickly(functools.partial(dispatcher.compile, signature))
        self._ready = True

    def _start_next(self, module: str, function: str) -> None:
        """It comes before numba is imported, so a first use is known by the lack of a folder."""
        self.next_needed = None
        with suppress(OSError):
            _folder_for(self.py_func, os.environ.get("NUMBA_CACHE_DIR")).mkdir(parents=True)
            call_in_another_process(module, function)


def compiled_kinds() -> tuple[type, ...]:
    """Return the classes of compiled functions: ours, and numba's own if that is imported."""
    registry = sys.modules.get("numba.core.registry")
    return (_Lazy, registry.CPUDispatcher) if registry else (_Lazy,)


@functools.cache
def _jit_is_off() -> bool:
    with off_the_clock():
        from numba import config

    return bool(config.DISABLE_JIT)


class _NumbaRecord(np.void):  # type: ignore[misc]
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
            return value.view((_NumbaRecord, value.dtype))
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


def _folder_for(function: Callable[..., Any], root: str | None) -> Path:
    return (
        Path(root or cache_folder())
        / f"kernels-{_source_digest(Path(inspect.getfile(function)).parent)}"
    )


def _enable_cache(dispatcher: Any, function: Callable[..., Any]) -> Path | None:
    """Cache under a digest of the sources, as numba does not notice that a callee or a constant elsewhere changed."""
    from numba import config

    previous = config.CACHE_DIR
    try:
        reach = digest_of_reach(cast(FunctionType, function))[:16]
        folder = _folder_for(function, previous) / f"{reach}-{_settings_digest()}"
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
    for file in [
        Path(__file__),
        Path(__file__).with_name("linking.py"),
        *sorted(folder.glob("*.py")),
    ]:
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
