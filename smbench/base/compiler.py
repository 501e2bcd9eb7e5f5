"""Decorators that compile a function with numba at its first call.

numba is slow to import, so nothing here imports it until a compiled function is called. There are
two kinds of compiled function:

- An *entry point* is called from Python, and its machine code is saved in the cache (see
  `kernel_cache.py`). It is marked `compiled`, or `kernel` if it makes no arrays.
- A *step* is called only from other compiled code, and is built into each entry point that uses it.
  It is marked `step`, `inline`, `summing` or `allocating`.

All of them release the GIL, and divide by zero as numpy does, without an exception. Plugins use
only `compiled`. docs/kernels.md has the rules for writing a kernel.
"""

import functools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from smbench.base.first_use import announce, call_in_another_process, compile_quickly
from smbench.base.interpreter import interpret, jit_is_off
from smbench.base.kernel_cache import enable_cache, folder_for
from smbench.base.numba_internals import is_tested_numba, usable_options
from smbench.base.stopwatch import off_the_clock

Function = TypeVar("Function", bound=Callable[..., Any])

# Enabling a function's cache changes a global setting of numba's for a moment.
_numba_config_lock = threading.RLock()

# Kernels work in buffers that Python allocates, so they need no reference counting, which would
# otherwise cost two atomic operations for every array at every call.
_NO_ALLOCATION = {"_nrt": False}
_NOT_CALLED_FROM_PYTHON = {"no_cpython_wrapper": True}
_STEP_OPTIONS = _NO_ALLOCATION | _NOT_CALLED_FROM_PYTHON


def compiled(function: Function) -> Function:
    """Return a numeric function that numba compiles at its first call. Use it as a decorator.

    The compiled function releases the GIL, may call other compiled functions, and is saved in
    `cache_folder` for later runs. Unlike ``numba.njit(cache=True)``, it imports numba only when it
    is called, works on a read-only install, and notices an edit to a function or a constant that
    it uses from another file. The time spent compiling does not count as an algorithm's.

    Args:
        function: A function in the part of Python and numpy that numba can compile.

    Returns:
        A function with the same arguments and result.

    Example:
        >>> import smbench
        >>> @smbench.compiled
        ... def sum_of_squares(count):
        ...     total = 0
        ...     for number in range(count):
        ...         total += number * number
        ...     return total
        >>> sum_of_squares(4)
        14
    """
    return cast(Function, _Lazy(function, {}, cached=True))


def kernel(function: Function) -> Function:
    """Mark an entry point like `compiled`, but one that makes no arrays and so runs faster."""
    return cast(Function, _Lazy(function, _NO_ALLOCATION, cached=True))


def step(function: Function) -> Function:
    """Mark a part of a kernel. It makes no arrays, and only compiled code can call it."""
    return cast(Function, _Lazy(function, _STEP_OPTIONS, cached=False))


def allocating(function: Function) -> Function:
    """Mark a `step` that may make arrays."""
    return cast(Function, _Lazy(function, _NOT_CALLED_FROM_PYTHON, cached=False))


def summing(function: Function) -> Function:
    """Mark a `step` whose sums may be taken in any order, so that they use vector instructions."""
    options = {**_STEP_OPTIONS, "fastmath": {"reassoc"}}
    return cast(Function, _Lazy(function, options, cached=False))


def inline(function: Function) -> Function:
    """Mark a `step` that is copied into its callers, as a call would cost more than its body."""
    options = {**_STEP_OPTIONS, "forceinline": True}
    return cast(Function, _Lazy(function, options, cached=False))


def meanwhile(module: str, function: str) -> Callable[[Function], Function]:
    """Return a decorator, to put above `compiled`, that has two kernels compiled side by side.

    When the decorated function is first compiled on a machine, another process calls
    ``module.function()``. That should compile the kernel that will be needed next.
    """

    def mark(entry_point: Function) -> Function:
        cast(_Lazy, entry_point).next_needed = module, function
        return entry_point

    return mark


class _Lazy:
    """A function that makes its *dispatcher*, numba's own callable, only when it is needed.

    `py_func`, `signatures` and `compile` mean what they do in a dispatcher, so that other code can
    treat the two alike.
    """

    next_needed: tuple[str, str] | None = None
    """The arguments of `meanwhile`, until the first call."""

    def __init__(
        self, function: Callable[..., Any], options: dict[str, Any], *, cached: bool
    ) -> None:
        """``options`` go to ``numba.njit``. Entry points are ``cached``, and steps are not."""
        functools.update_wrapper(self, function)
        self.py_func = function
        self._options = options
        self._cached = cached
        self._cache_folder: Path | None = None
        self._is_ready = False

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if self.next_needed:
            self._start_compiling_next(*self.next_needed)

        if not self._is_ready:
            if jit_is_off():
                return interpret(self.py_func, args, kwargs)
            # With keywords or defaults, it is left to numba to work out the types and compile.
            if not kwargs and len(args) == self.py_func.__code__.co_argcount:
                with off_the_clock():
                    self._compile_for(args)

        try:
            return self._dispatcher(*args, **kwargs)
        except SystemError as error:
            if _stands_for_ctrl_c(error):
                raise KeyboardInterrupt from None
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the function and its options, but not the dispatcher, which is made anew."""
        return functools.partial(_Lazy, cached=self._cached), (self.py_func, self._options)

    @property
    def _numba_type_(self) -> Any:
        """numba asks for this when one compiled function calls another."""
        import numba

        return numba.typeof(self._dispatcher)

    @functools.cached_property
    def _dispatcher(self) -> Any:
        import numba

        # `no_cfunc_wrapper` leaves out a wrapper for calls from C, which nothing here makes.
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **self._options}
        if not self._cached and is_tested_numba():
            from smbench.base.linking import StepCompiler

            options["pipeline_class"] = StepCompiler
        dispatcher = numba.njit(**usable_options(options))(self.py_func)

        if self._cached:
            with _numba_config_lock:
                self._cache_folder = enable_cache(dispatcher, self.py_func)
        return dispatcher

    @property
    def signatures(self) -> list[tuple[Any, ...]]:
        """The lists of argument types for which the function is ready."""
        return list(self._dispatcher.signatures) if self._is_ready else []

    def _compile_for(self, args: tuple[Any, ...]) -> None:
        import numba

        self.compile(tuple(map(numba.typeof, args)))

    def compile(self, signature: tuple[Any, ...]) -> None:
        """Load the function for these argument types from the cache, or else compile it.

        A lock is held meanwhile, so that of several processes one compiles and the others load.
        """
        import filelock

        dispatcher = self._dispatcher
        with ExitStack() as stack:
            if self._cache_folder:
                name = self.py_func.__name__.strip("_")
                lock_file = self._cache_folder / f"{name}.lock"
                # If the file system has no locks, go without. A "soft" lock is a marker file,
                # which could outlive its process and block all others.
                with suppress(OSError):
                    stack.enter_context(filelock.FileLock(lock_file, fallback_to_soft=False))
            stack.enter_context(self._announcing_compilation())
            compile_quickly(lambda: dispatcher.compile(signature))
        self._is_ready = True

    def _announcing_compilation(self) -> Any:
        """Return a context in which the user is told if this function is compiled, not loaded."""
        from numba.core import event

        dispatcher = self._dispatcher
        function = self.py_func
        is_kept = self._cache_folder is not None

        class CompileNotice(event.Listener):  # type: ignore[misc]
            def on_start(self, compilation: Any) -> None:
                if compilation.data["dispatcher"] is dispatcher:
                    announce(function, is_kept=is_kept)

            def on_end(self, _: Any) -> None:
                """numba requires this method, but only the start is announced."""

        return event.install_listener("numba:compile", CompileNotice())

    def _start_compiling_next(self, module: str, function: str) -> None:
        """Call ``module.function()`` in another process, if this is the first use on the machine.

        numba is not yet imported, so a first use is known only by the lack of a cache folder.
        """
        self.next_needed = None
        with suppress(OSError):  # if the folder exists, `mkdir` raises, and nothing is started
            folder = folder_for(self.py_func, os.environ.get("NUMBA_CACHE_DIR"))
            folder.mkdir(parents=True)
            call_in_another_process(module, function)


def _stands_for_ctrl_c(error: SystemError) -> bool:
    """numba turns a Ctrl-C that arrives as it hands a result back into a chain of SystemErrors."""
    cause: BaseException | None = error
    while isinstance(cause, SystemError):
        cause = cause.__cause__ or cause.__context__
    return isinstance(cause, KeyboardInterrupt)


def compiled_kinds() -> tuple[type, ...]:
    """Return the classes of compiled functions: ours, and numba's own if that is imported."""
    registry = sys.modules.get("numba.core.registry")
    numbas_kind = getattr(registry, "CPUDispatcher", None)
    return (_Lazy, numbas_kind) if numbas_kind else (_Lazy,)


@contextmanager
def no_compilation() -> Iterator[None]:
    """Wait for other threads to finish compiling, and keep them from it during the block.

    A fork that is made in the block then inherits no compiler's lock that another thread holds.
    """
    with _numba_config_lock:
        locks = sys.modules.get("numba.core.compiler_lock")
        with getattr(locks, "global_compiler_lock", nullcontext()):
            yield
