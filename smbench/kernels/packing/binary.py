"""Solving a 0/1 program with HiGHS, in such a way that it can be stopped.

In presolve, the root relaxation and its sub-searches, HiGHS may not look at the time for seconds,
and the larger the program, the longer. A small program is solved in a thread. But a thread cannot
be ended, so a large program goes to a child process, which is killed if it does not stop by itself.

The parent pickles the program and its seconds to the child's standard input. The child runs
`serve`. It pickles a `BestSoFar` to its standard output for each better solution or bound, so
killing it loses nothing. If it fails, it sends the message as text instead.

`program` calls `solve_binary`.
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

# Entries of the matrix. A smaller program stops soon, and is often solved before a process starts.
_MOST_IN_A_THREAD = 20_000
# Seconds after the time limit, in which HiGHS may still hand over what a sub-search has found.
_PATIENCE = 0.5
# The child's code. Ctrl-C in a terminal reaches it too, but it is for the parent to act on that.
_CHILD = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"import {__name__} as module; module.serve()"
)


class BinaryProgram(NamedTuple):
    """The problem of choosing the columns of least total cost, with each row's sum in bounds."""

    cost: np.ndarray
    """By column."""
    columns: tuple[np.ndarray, np.ndarray, np.ndarray]
    """The starts, rows and entries of the matrix, in compressed columns."""
    upper: np.ndarray
    """By row, the most that its sum may be."""
    options: dict[str, Any]
    """Options for HiGHS, by their names there."""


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
    """Return the best that HiGHS finds before the clock runs out."""
    _, _, entries = program.columns
    if len(entries) <= _MOST_IN_A_THREAD:
        return _solve(_highs_for(program), clock)
    if not clock.left:
        return _NOTHING
    return _solve_in_a_process(program, clock)


def _highs_for(program: BinaryProgram) -> Any:
    """Return a new HiGHS that holds the program."""
    import highspy

    highs = new_highs(**program.options)
    column_count = len(program.cost)
    row_count = len(program.upper)

    model = highspy.HighsLp()
    model.num_col_ = column_count
    model.num_row_ = row_count
    model.col_cost_ = program.cost
    model.col_lower_ = np.zeros(column_count)
    model.col_upper_ = np.ones(column_count)
    model.row_lower_ = np.full(row_count, -highspy.kHighsInf)
    model.row_upper_ = program.upper
    model.integrality_ = [highspy.HighsVarType.kInteger] * column_count
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = program.columns
    check(highs.passModel(model), "the integer program")
    return highs


def _solve(highs: Any, clock: Clock) -> BestSoFar:
    finished = run_highs(highs, clock)
    solution = highs.getSolution()
    levels = solution.col_value if solution.value_valid else []
    return BestSoFar(_columns_at_one(levels), highs.getInfo().mip_dual_bound, finished)


def _columns_at_one(levels: Any) -> np.ndarray:
    return np.flatnonzero(np.asarray(levels) > 0.5)


def _solve_in_a_process(program: BinaryProgram, clock: Clock) -> BestSoFar:
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",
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
        with suppress(OSError, EOFError, pickle.UnpicklingError), reports, requests:
            pickle.dump((program, seconds), requests)
            requests.flush()
            while not latest.finished:
                report = pickle.load(reports)
                if isinstance(report, str):
                    raise PluginError(report)
                latest = report
        return latest

    try:
        best = clock.longer_by(_PATIENCE).run(ask_and_listen, stop=child.kill)
    finally:
        child.kill()
        child.wait()
    if not best.finished and clock.left:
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
            clock = Clock()
        highs = _highs_for(program)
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
    highs.cbMipInterrupt.subscribe(on_progress)
