"""HiGHS, kept apart from any use that the caller makes of it."""

from typing import Any

from smbench.base.errors import PluginError
from smbench.kernels.packing.clock import Clock


def new_highs(**options: Any) -> Any:
    import highspy

    highs = highspy.Highs()
    set_options(highs, **{"output_flag": False, "threads": 1, **options})
    return highs


def set_options(highs: Any, **options: Any) -> None:
    for name, setting in options.items():
        check(highs.setOptionValue(name, setting), f"the option {name}={setting}")


def check(status: Any, what: str) -> None:
    """HiGHS tells of a refusal only by the status that it returns, and goes on without."""
    if status.name == "kError":
        raise PluginError(f"HiGHS refused {what}; is highspy of a version that smbench supports?")


def run_highs(highs: Any, clock: Clock) -> bool:
    """Whether it finished in time.

    HiGHS keeps a pool of workers for each thread that calls it, whose size is fixed by the first call. So we never
    call it from the caller's own thread.
    """
    import highspy

    set_options(highs, time_limit=highs.getRunTime() + clock.left)
    # It reads this option as it goes. An interrupting callback would take the GIL at every pivot.
    clock.run(highs.run, lambda: set_options(highs, time_limit=0.0))
    status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
    if status in (
        statuses.kOptimal,
        statuses.kModelEmpty,
        statuses.kInfeasible,
        statuses.kObjectiveBound,
    ):
        return True  # the last two say that nothing reaches the least value asked for
    if status != statuses.kTimeLimit:
        raise PluginError(f"HiGHS did not finish: {highs.modelStatusToString(status)}")
    return False
