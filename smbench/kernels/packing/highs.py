"""HiGHS, kept apart from any use that the caller makes of it."""

from typing import Any

from smbench.base.errors import PluginError
from smbench.kernels.packing.clock import Clock


def new_highs(**options: Any) -> Any:
    import highspy

    highs = highspy.Highs()
    for name, setting in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, setting)
    return highs


def run_highs(highs: Any, clock: Clock) -> bool:
    """Whether it finished in time.

    HiGHS keeps a pool of workers for each thread that calls it, whose size is fixed by the first call. So we never
    call it from the caller's own thread.
    """
    import highspy

    highs.setOptionValue("time_limit", highs.getRunTime() + clock.left)
    # It reads this option as it goes. An interrupting callback would take the GIL at every pivot.
    clock.run(highs.run, lambda: highs.setOptionValue("time_limit", 0.0))
    status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
    if status in (statuses.kOptimal, statuses.kModelEmpty, statuses.kInfeasible, statuses.kObjectiveBound):
        return True  # the last two say that nothing reaches the least value asked for
    if status != statuses.kTimeLimit:
        raise PluginError(f"HiGHS did not finish: {highs.modelStatusToString(status)}")
    return False
