"""Lazy numba compilation, with a cache that cannot go stale."""

import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from smbench.base.first_use import announce, call_in_another_process, quickly
from smbench.base.interpreter import interpret, jit_is_off
from smbench.base.kernel_cache import cache_folder as cache_folder  # MOVED
from smbench.base.kernel_cache import enable_cache, folder_for
from smbench.base.stopwatch import off_the_clock

Function = TypeVar("Function", bound=Callable[..., Any])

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
        if not self._ready and jit_is_off():
            return interpret(self.py_func, args, kwargs)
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
                self._folder = enable_cache(dispatcher, self.py_func)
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
            folder_for(self.py_func, os.environ.get("NUMBA_CACHE_DIR")).mkdir(parents=True)
            call_in_another_process(module, function)


def compiled_kinds() -> tuple[type, ...]:
    """Return the classes of compiled functions: ours, and numba's own if that is imported."""
    registry = sys.modules.get("numba.core.registry")
    return (_Lazy, registry.CPUDispatcher) if registry else (_Lazy,)


@contextmanager
def no_compilation() -> Iterator[None]:
    """Wait for other threads to finish compiling, so that a fork inherits none of the compiler's locks."""
    with _configuring:
        locks = sys.modules.get("numba.core.compiler_lock")
        with locks.global_compiler_lock if locks else nullcontext():
            yield
