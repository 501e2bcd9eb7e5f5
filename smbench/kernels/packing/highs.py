"""Making and running the solver HiGHS, without disturbing any use that the caller makes of it.

`binary.py` uses it for integer programs, and `relaxation.py` for linear ones. highspy is imported
only when it is needed, to keep the start of a command short.
"""

from typing import Any

from smbench.base.errors import PluginError
from smbench.kernels.packing.clock import Clock

_DEFAULT_OPTIONS = {"output_flag": False, "threads": 1}


def new_highs(**options: Any) -> Any:
    """Return a silent HiGHS on one thread, with these options."""
    import highspy

    highs = highspy.Highs()
    set_options(highs, **(_DEFAULT_OPTIONS | options))
    return highs


def set_options(highs: Any, **options: Any) -> None:
    """Set options by their names in HiGHS, and raise `PluginError` if it refuses one."""
    for name, setting in options.items():
        check(highs.setOptionValue(name, setting), f"the option {name}={setting}")


def check(status: Any, what: str) -> None:
    """Raise `PluginError` if a call's ``status`` says that HiGHS refused ``what`` it was given.

    HiGHS tells of a refusal only by that status, and would go on without what it refused.
    """
    if status.name == "kError":
        raise PluginError(f"HiGHS refused {what}; is highspy of a version that smbench supports?")


def run_highs(highs: Any, clock: Clock) -> bool:
    """Solve the program that HiGHS holds, and return whether that finished in time.

    HiGHS keeps a set of threads for each thread that calls it, and the first call fixes their
    number. That could clash with the caller's own use of HiGHS, so it is never called from the
    caller's own thread.
    """
    import highspy

    def stop() -> None:
        # HiGHS reads this option as it goes. A callback would take the GIL at every pivot.
        set_options(highs, time_limit=0.0)

    # HiGHS counts the time of all its runs so far against the limit.
    set_options(highs, time_limit=highs.getRunTime() + clock.left)
    clock.run(highs.run, stop)

    status = highs.getModelStatus()
    statuses = highspy.HighsModelStatus
    if status in (statuses.kOptimal, statuses.kModelEmpty):
        return True
    if status in (statuses.kInfeasible, statuses.kObjectiveBound):
        return True  # it is proved that nothing reaches the least value that was asked for
    if status == statuses.kTimeLimit:
        return False
    raise PluginError(f"HiGHS did not finish: {highs.modelStatusToString(status)}")
