"""Explaining and shortening the wait while a function is compiled for the first time on a machine.

Only `compiler.py` uses this module.
"""

import atexit
import functools
import gc
import logging
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from smbench.base.threads import usable_cores

log = logging.getLogger("smbench")


def announce(function: Callable[..., Any], *, is_kept: bool) -> None:
    """Tell the user that a function is being compiled, and whether the cache will keep it."""
    _say_once(_name_for_users(function), is_kept)


def _name_for_users(function: Callable[..., Any]) -> str:
    """Return what a message calls the function, such as "the solver for matchings".

    That is the constant ``COMPILED_AS`` of its module, or of the nearest package that has one.
    """
    module_name = function.__module__ or ""
    while module_name:
        name: str | None = getattr(sys.modules.get(module_name), "COMPILED_AS", None)
        if name:
            return name
        module_name = module_name.rpartition(".")[0]
    return f"the function {function.__name__}"


@functools.cache  # so that a second call with the same arguments does nothing
def _say_once(subject: str, is_kept: bool) -> None:
    if is_kept:
        log.info("compiling %s for this machine; later runs will not wait for it", subject)
    else:
        message = "compiling %s for this machine; it cannot be saved, so every run will; %s"
        advice = "for a cache that can be written, set SMBENCH_CACHE"
        log.info(message, subject, advice)


def compile_quickly(compile_it: Callable[[], object]) -> None:
    """Call numba's compiler, and spare it two costs of Python.

    The compiler makes millions of objects that last, which the garbage collector would search again
    and again. So the collector is switched off.

    It also recurses deeply. CPython keeps frames in small blocks of memory, and maps and unmaps a
    block each time that a call crosses the end of one. So this function's frame is made very large,
    below, which gets it a large block with room for all the compiler's frames.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        compile_it()
    finally:
        if was_enabled:
            gc.enable()


# Without this, a first run takes 4 to 10% longer on CPython 3.11, by the medians of six runs each
# of three commands with an empty SMBENCH_CACHE. Where it does not help, it costs a megabyte.
_SLOTS_IN_LARGE_FRAME = 2**17
compile_quickly.__code__ = compile_quickly.__code__.replace(co_stacksize=_SLOTS_IN_LARGE_FRAME)


def call_in_another_process(module: str, function: str) -> None:
    """Start ``module.function()`` in a new process, to fill the cache, if there is a spare core.

    Nothing depends on its success: a kernel that it has not saved is compiled when it is needed.
    """
    # The child finds modules just where we do: -P keeps the present folder off its search path.
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",  # or else importing numpy starts a thread for each core
    }
    command = [sys.executable, "-P", "-c", f"import {module}; {module}.{function}()"]
    nowhere = subprocess.DEVNULL
    with suppress(OSError):
        if usable_cores() > 1 and sys.executable:
            child = subprocess.Popen(
                command, stdin=nowhere, stdout=nowhere, stderr=nowhere, env=environment
            )
            # Exit handlers run in reverse order, so the child is killed and then waited for.
            atexit.register(child.wait)
            atexit.register(child.kill)
