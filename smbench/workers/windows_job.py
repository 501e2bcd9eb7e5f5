"""Ending the processes that a plugin started together with its worker, on Windows.

Windows has no process groups to kill. A *job object* does their work: a process's children join its
job, and all of them can be made to end when the last handle to the job closes. Each worker puts
itself into such a job when it starts, in `serving.py`.
"""

import ctypes
import logging
import sys

log = logging.getLogger("smbench")

_EXTENDED_LIMIT_INFORMATION = 9  # JobObjectExtendedLimitInformation, in Windows' headers
_KILL_ON_JOB_CLOSE = 0x2000  # JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE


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
    """Put this process into a new job, so that its children end with it. Warn if that fails.

    This process holds the only handle to the job, which Windows closes however the process ends.
    """
    if sys.platform == "win32":
        kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
        # By default, ctypes would cut these handles down to 32 bits.
        kernel32.CreateJobObjectW.restype = ctypes.c_void_p
        kernel32.GetCurrentProcess.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel32.CreateJobObjectW(None, None))
        this_process = ctypes.c_void_p(kernel32.GetCurrentProcess())

        limits = _JobLimits(flags=_KILL_ON_JOB_CLOSE)
        has_limits = kernel32.SetInformationJobObject(
            job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
        )
        has_joined = has_limits and kernel32.AssignProcessToJobObject(job, this_process)
        if not has_joined:
            error = ctypes.WinError(ctypes.get_last_error())
            log.warning("processes that a plugin starts may outlive it: %s", error)
