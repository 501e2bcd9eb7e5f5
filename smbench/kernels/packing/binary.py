"""Solving a 0/1 program on HiGHS, so that it can be stopped.

In presolve, the root relaxation and its sub-searches, HiGHS may not look at the time for seconds, and the larger the
program, the longer. A thread cannot be ended, so a large program goes to a process of its own. That reports each better
packing and bound as it is found, and is killed if it does not stop by itself.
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

_MOST_IN_A_THREAD = 20_000  # entries. A smaller program stops soon, and is often solved before a process has started.
_PATIENCE = (
    0.5  # seconds after the limit, in which HiGHS may still hand over what a sub-search has found
)
# Ctrl-C in a terminal reaches the child too, but what follows from it is for the parent to decide.
_CHILD = f"import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); import {__name__} as module; module.serve()"


class BinaryProgram(NamedTuple):
    """Choose the columns of least cost, with each row's sum at most `upper`."""

    cost: np.ndarray
    columns: tuple[np.ndarray, np.ndarray, np.ndarray]
    """The starts, rows and entries of a matrix in compressed columns."""
    upper: np.ndarray
    options: dict[str, Any]


class Attained(NamedTuple):
    chosen: np.ndarray
    bound: float = -math.inf
    """No choice costs less."""
    finished: bool = False


_NOTHING = Attained(np.zeros(0, int))


def solve_binary(program: BinaryProgram, clock: Clock) -> Attained:
    if len(program.columns[2]) <= _MOST_IN_A_THREAD:
        return _solve(_loaded(program), clock)
    return _solve_in_a_process(program, clock) if clock.left else _NOTHING


def _loaded(program: BinaryProgram) -> Any:
    import highspy

    highs, model, count, rows = (
        new_highs(**program.options),
        highspy.HighsLp(),
        len(program.cost),
        len(program.upper),
    )
    model.num_col_, model.num_row_ = count, rows
    model.col_cost_, model.col_lower_, model.col_upper_ = (
        program.cost,
        np.zeros(count),
        np.ones(count),
    )
    model.row_lower_, model.row_upper_ = np.full(rows, -highspy.kHighsInf), program.upper
    model.integrality_ = [highspy.HighsVarType.kInteger] * count
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = program.columns
    check(highs.passModel(model), "the integer program")
    return highs


def _solve(highs: Any, clock: Clock) -> Attained:
    finished, solution = run_highs(highs, clock), highs.getSolution()
    chosen = _chosen(solution.col_value if solution.value_valid else [])
    return Attained(chosen, highs.getInfo().mip_dual_bound, finished)


def _chosen(levels: Any) -> np.ndarray:
    return np.flatnonzero(np.asarray(levels) > 0.5)


def _solve_in_a_process(program: BinaryProgram, clock: Clock) -> Attained:
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",
    }
    command, pipe, seconds = [sys.executable, "-P", "-c", _CHILD], subprocess.PIPE, clock.left
    child = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)
    requests, reports = cast(IO[bytes], child.stdin), cast(IO[bytes], child.stdout)

    def listen() -> Attained:
        last = _NOTHING
        with (
            suppress(OSError, EOFError, pickle.UnpicklingError),
            reports,
            requests,
        ):  # it may be killed in mid-report
            pickle.dump((program, seconds), requests)
            requests.flush()
            while not last.finished:
                if isinstance(report := pickle.load(reports), str):
                    raise PluginError(report)
                last = report
        return last

    try:
        attained = clock.longer_by(_PATIENCE).run(listen, child.kill)
    finally:
        child.kill()
        child.wait()
    if not attained.finished and clock.left:
        raise PluginError(f"HiGHS did not finish: its process ended with status {child.returncode}")
    return attained


def serve() -> None:
    """The child's whole life."""
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(
        os.open(os.devnull, os.O_WRONLY), 1
    )  # HiGHS prints now and then, whatever its options say

    def report(news: Attained | str) -> None:
        pickle.dump(news, reports)
        reports.flush()

    def end_with_the_parent() -> None:
        os.read(0, 1)  # which returns when the pipe is closed, however the parent ends
        os._exit(1)

    try:
        program, seconds = pickle.load(sys.stdin.buffer)
        with limiting(seconds):
            clock, highs = Clock(), _reporting(_loaded(program), report)
        threading.Thread(target=end_with_the_parent, daemon=True).start()
        report(_solve(highs, clock))
    except Exception as error:
        with suppress(OSError):
            report(
                str(error)
                if isinstance(error, PluginError)
                else f"HiGHS did not finish: {describe(error)}"
            )
    os._exit(0)


def _reporting(highs: Any, report: Callable[[Attained], None]) -> Any:
    best = _NOTHING

    def on_packing(event: Any) -> None:
        nonlocal best
        report(best := best._replace(chosen=_chosen(event.data_out.mip_solution)))

    def on_progress(event: Any) -> None:
        nonlocal best
        if event.data_out.mip_dual_bound > best.bound:
            report(best := best._replace(bound=event.data_out.mip_dual_bound))

    highs.cbMipImprovingSolution.subscribe(on_packing)
    highs.cbMipInterrupt.subscribe(on_progress)
    return highs
