"""The wait for a compiled function's first use on a machine: saying what it is for, and keeping it short."""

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
    """A module, or a package above it, says in ``COMPILED_AS`` what a user would call its compiled functions."""
    module, subject = function.__module__ or "", None
    while module and not subject:
        subject, module = (
            getattr(sys.modules.get(module), "COMPILED_AS", None),
            module.rpartition(".")[0],
        )
    _say_once(subject or f"the function {function.__name__}", is_kept)


@functools.cache
def _say_once(subject: str, is_kept: bool) -> None:
    if is_kept:
        log.info("compiling %s for this machine; later runs will not wait for it", subject)
    else:
        advice = "for a cache that can be written, set SMBENCH_CACHE"
        log.info(
            "compiling %s for this machine; it cannot be saved, so every run will; %s",
            subject,
            advice,
        )


def quickly(compile_it: Callable[[], object]) -> None:
    """Compile without the garbage collector.

    numba makes millions of objects that last, which the collector would search again and again.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        compile_it()
    finally:
        if was_enabled:
            gc.enable()


def call_in_another_process(module: str, function: str) -> None:
    """For its effect on the cache. Nothing depends on it: whoever needs a kernel that it has not saved compiles it."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",
    }
    command, nowhere = (
        [sys.executable, "-P", "-c", f"import {module}; {module}.{function}()"],
        subprocess.DEVNULL,
    )
    with suppress(OSError):
        if usable_cores() > 1 and sys.executable:
            child = subprocess.Popen(
                command, stdin=nowhere, stdout=nowhere, stderr=nowhere, env=environment
            )
            atexit.register(child.wait)
            atexit.register(child.kill)  # the last is called first
