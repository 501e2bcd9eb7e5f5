"""Solving a 0/1 program with HiGHS, in such a way that it can be stopped.

HiGHS may not look at the time for seconds, and the larger the program, the longer. That happens
while it simplifies the program (presolve), while it first solves it with fractions allowed (the
root relaxation), and while its heuristics search smaller programs of their own (sub-searches).

A small program is solved in a thread, which `Clock.run` starts on behalf of `run_highs`. But a
thread cannot be ended, so a large program goes to a child process, which is killed if it does not
stop by itself.

The parent pickles the program, and the seconds that it may take, to the child's standard input.
The child runs `serve`. It pickles a `BestSoFar` to its standard output for each better solution or
bound, so killing it loses nothing. If it fails, it sends the message as text instead, and the
parent raises that as a `PluginError`, which also stands for the failure of a solver.

`program.py` calls `solve_binary`.
"""

import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, NamedTuple, cast

import numpy as np

from smbench.base.errors import PluginError, describe
from smbench.kernels.packing.clock import Clock, limiting
from smbench.kernels.packing.highs import check, new_highs, run_highs

# A program whose matrix has no more entries than this stops soon, and is often solved in less time
# than a process takes to start.
_MOST_ENTRIES_IN_A_THREAD = 20_000
# The child is killed only this long after the time limit, so that HiGHS may still hand over what a
# sub-search has found. This does not apply to a thread.
_CHILD_GRACE_SECONDS = 0.5
# The child's code. Ctrl-C in a terminal reaches it too, but it is for the parent to act on that.
_CHILD = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"import {__name__} as module; module.serve()"
)


class BinaryProgram(NamedTuple):
    """The problem of choosing the columns of least total cost, with no row's sum over `upper`."""

    cost: np.ndarray
    """By column."""
    columns: tuple[np.ndarray, np.ndarray, np.ndarray]
    """The matrix in compressed columns, as three arrays: starts, rows and entries.

    Column j has the ``entries[starts[j]:starts[j + 1]]``, in the same slice of ``rows``.
    """
    upper: np.ndarray
    """By row, the most that its sum may be."""
    options: dict[str, Any]
    """Options for HiGHS, by their names there."""
    highest_levels: np.ndarray | None = None
    """By column, how many times it may be chosen. None means once."""


class BestSoFar(NamedTuple):
    """What HiGHS has found and proved."""

    chosen: np.ndarray
    """The numbers of the chosen columns."""
    bound: float = -math.inf
    """No choice costs less."""
    finished: bool = False
    """Whether the search has come to its end in time."""


_NOTHING = BestSoFar(np.zeros(0, int))


def solve_binary(program: BinaryProgram, clock: Clock) -> BestSoFar:
    """Return the best that HiGHS finds before the clock runs out.

    ``clock.left`` is in seconds. It is 0 once time is up, and infinite if there is no limit.
    """
    _, _, entries = program.columns
    if len(entries) <= _MOST_ENTRIES_IN_A_THREAD:
        return _solve(highs_for(program), clock)
    if not clock.left:
        return _NOTHING
    return _solve_in_a_process(program, clock)


def highs_for(program: BinaryProgram, *, relaxed: bool = False) -> Any:
    """Return a new HiGHS that holds the program. If ``relaxed``, columns may be chosen in part."""
    import highspy

    highs = new_highs(**program.options)
    column_count = len(program.cost)
    row_count = len(program.upper)

    model = highspy.HighsLp()
    model.num_col_ = column_count
    model.num_row_ = row_count
    model.col_cost_ = program.cost
    model.col_lower_ = np.zeros(column_count)
    highest_levels = program.highest_levels
    model.col_upper_ = np.ones(column_count) if highest_levels is None else highest_levels
    model.row_lower_ = np.full(row_count, -highspy.kHighsInf)
    model.row_upper_ = program.upper
    if not relaxed:
        model.integrality_ = [highspy.HighsVarType.kInteger] * column_count
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = program.columns
    check(highs.passModel(model), "the relaxation" if relaxed else "the integer program")
    return highs


def _solve(highs: Any, clock: Clock) -> BestSoFar:
    finished = run_highs(highs, clock)
    solution = highs.getSolution()
    column_values = solution.col_value if solution.value_valid else []
    return BestSoFar(_columns_at_one(column_values), highs.getInfo().mip_dual_bound, finished)


def _columns_at_one(column_values: Any) -> np.ndarray:
    """Return the chosen columns. HiGHS gives each a value of 0 or 1, up to its tolerance."""
    return np.flatnonzero(np.asarray(column_values) > 0.5)


def _solve_in_a_process(program: BinaryProgram, clock: Clock) -> BestSoFar:
    # The child finds modules just where we do: -P keeps the present folder off its search path.
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",  # or else importing numpy starts a thread for each core
    }
    command = [sys.executable, "-P", "-c", _CHILD]
    seconds = clock.left
    child = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
    )
    requests = cast(IO[bytes], child.stdin)
    reports = cast(IO[bytes], child.stdout)

    def ask_and_listen() -> BestSoFar:
        latest = _NOTHING
        # The child may be killed in the middle of a report. The one before it then counts.
        with suppress(OSError, EOFError, pickle.UnpicklingError):  # noqa: SIM117
            # Closing a pipe to a dead child can fail too, so that is also inside `suppress`.
            with reports, requests:
                pickle.dump((program, seconds), requests)
                requests.flush()
                while not latest.finished:
                    report = pickle.load(reports)
                    if isinstance(report, str):
                        raise PluginError(report)
                    latest = report
        return latest

    try:
        # This is a copy, and `clock` stays as it is. `stop` is called when the copy runs out, or
        # on Ctrl-C. Killing the child closes its pipe, and so ends `ask_and_listen`.
        later_clock = clock.longer_by(_CHILD_GRACE_SECONDS)
        best = later_clock.run(ask_and_listen, stop=child.kill)
    finally:
        child.kill()
        child.wait()
    if not best.finished and clock.left:  # it ended with time to spare, so it must have crashed
        raise PluginError(f"HiGHS did not finish: its process ended with status {child.returncode}")
    return best


def serve() -> None:
    """In the child process, solve the one program that the parent sends, and exit."""
    # HiGHS prints now and then, whatever its options say. So the reports get a copy of the standard
    # output, and the original leads nowhere.
    reports = os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)

    def report(news: BestSoFar | str) -> None:
        pickle.dump(news, reports)
        reports.flush()

    def end_with_the_parent() -> None:
        os.read(0, 1)  # which returns when the pipe is closed, however the parent ends
        os._exit(1)

    try:
        program, seconds = pickle.load(sys.stdin.buffer)
        with limiting(seconds):
            clock = Clock()  # which takes the limit of this block, and keeps it afterwards
        highs = highs_for(program)
        _report_improvements(highs, report)
        threading.Thread(target=end_with_the_parent, daemon=True).start()
        report(_solve(highs, clock))
    except Exception as error:
        with suppress(OSError):
            if isinstance(error, PluginError):
                report(str(error))
            else:
                report(f"HiGHS did not finish: {describe(error)}")
    os._exit(0)


def _report_improvements(highs: Any, report: Callable[[BestSoFar], None]) -> None:
    """Have HiGHS call ``report`` whenever its solution or its bound gets better."""
    best = _NOTHING

    def on_solution(event: Any) -> None:
        nonlocal best
        best = best._replace(chosen=_columns_at_one(event.data_out.mip_solution))
        report(best)

    def on_progress(event: Any) -> None:
        nonlocal best
        bound = event.data_out.mip_dual_bound
        if bound > best.bound:
            best = best._replace(bound=bound)
            report(best)

    highs.cbMipImprovingSolution.subscribe(on_solution)
    # HiGHS makes this callback now and then to ask whether to stop. We only read the bound from it.
    highs.cbMipInterrupt.subscribe(on_progress)
