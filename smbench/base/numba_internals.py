"""Deciding how far smbench may rely on the private parts of the installed numba.

Two shortcuts override or call private methods, which any release of numba may change without
notice: compiling steps in `linking.py`, and loading kernels in `kernel_cache.py`. They are taken
only up to the version `LAST_TESTED`. A later numba compiles and loads in its own, slower way.

Some undocumented options of ``numba.njit`` matter to the speed of every trial, so a later numba
still gets them, for as long as it knows them.
"""

from typing import Any

LAST_TESTED = (0, 68)
"""The newest numba with which all tests have passed. Each release of smbench raises it."""

_UNDOCUMENTED_OPTIONS = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper")


def is_tested_numba() -> bool:
    """Return whether the installed numba's private parts are known to work as smbench expects."""
    from numba import version_info

    return bool(version_info.short <= LAST_TESTED)


def usable_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return options for ``numba.njit``, without the undocumented ones that it would refuse."""
    if is_tested_numba():
        return options
    dropped = [name for name in _UNDOCUMENTED_OPTIONS if not _knows_option(name)]
    return {name: value for name, value in options.items() if name not in dropped}


def _knows_option(name: str) -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, name)
