"""Windows has no process groups. A job object does their work: its processes end when its last handle closes."""

import ctypes
import logging
import sys

log = logging.getLogger("smbench")
_EXTENDED_LIMIT_INFORMATION, _KILL_ON_JOB_CLOSE = 9, 0x2000


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set_sizes", ctypes.c_size_t * 2),
        ("active_processes", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("priority_and_scheduling", ctypes.c_uint32 * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory_sizes", ctypes.c_size_t * 4),
    )


def end_children_with_this_process() -> None:
    """This process holds the only handle, which closes however it ends."""
    if sys.platform == "win32":
        system, limits = (
            ctypes.WinDLL("kernel32", use_last_error=True),
            _JobLimits(flags=_KILL_ON_JOB_CLOSE),
        )
        system.CreateJobObjectW.restype = system.GetCurrentProcess.restype = ctypes.c_void_p
        job, process = (
            ctypes.c_void_p(system.CreateJobObjectW(None, None)),
            ctypes.c_void_p(system.GetCurrentProcess()),
        )
        is_set = system.SetInformationJobObject(
            job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
        )
        if not (is_set and system.AssignProcessToJobObject(job, process)):
            log.warning(
                "processes that a plugin starts may outlive it: %s",
                ctypes.WinError(ctypes.get_last_error()),
            )
