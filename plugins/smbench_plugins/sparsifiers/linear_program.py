"""For `sampled-lp` and `commit-lp`: writing down a linear program, and solving it with HiGHS.

Every variable lies between 0 and 1, every *row* bounds a weighted sum of variables from above, and
the objective is maximized. Variables and rows are known by their numbers.

The solver is the interior point method. Among equally good solutions it ends near their middle,
whereas the simplex method picks a corner by rules that differ between versions of HiGHS. There is
no time limit, as the result would then depend on the machine.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import smbench
from smbench_plugins.sparsifiers.common import Floats, Ints

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "solver": "ipm",
    "run_crossover": "off",  # it would move the solution to a corner
    "presolve": "off",  # it also settles ties, and finds little to remove
}
_POLL_SECONDS = 0.05  # on Windows, only a wait with a timeout lets Ctrl-C through


class LinearProgram:
    """A program that starts empty, and gains variables, rows and their entries."""

    def __init__(self) -> None:
        self._objective = np.empty(0)
        self._row_bounds = np.empty(0)
        self._rows: list[Ints] = []
        self._variables: list[Ints] = []
        self._factors: list[Floats] = []

    def add_variables(self, objective: ArrayLike) -> Ints:
        """Add a variable for each of these factors of the objective, and return their numbers."""
        first = len(self._objective)
        self._objective = np.append(self._objective, objective)
        return np.arange(first, len(self._objective))

    def add_rows(self, upper_bounds: ArrayLike) -> Ints:
        """Add an empty row for each bound, and return their numbers."""
        first = len(self._row_bounds)
        self._row_bounds = np.append(self._row_bounds, upper_bounds)
        return np.arange(first, len(self._row_bounds))

    def add_entries(self, rows: Ints, variables: Ints, factors: ArrayLike = 1.0) -> None:
        """Add each variable, times its factor, to its row. The three arrays are broadcast."""
        each_row, each_variable, each_factor = np.broadcast_arrays(rows, variables, factors)
        self._rows.append(each_row)
        self._variables.append(each_variable)
        self._factors.append(each_factor)

    def solve(self, tolerance: float) -> Floats:
        """Return each variable's value. ``tolerance`` is the share of the optimum that may be lost.

        Raises:
            PluginError: If HiGHS finds no solution.
        """
        import highspy

        if not self._objective.any():
            return np.zeros(len(self._objective))

        highs = highspy.Highs()
        for name, setting in (_OPTIONS | {"ipm_optimality_tolerance": tolerance}).items():
            highs.setOptionValue(name, setting)
        highs.passModel(self._for_highs())
        _run_in_own_thread(highs)

        solution = highs.getSolution()
        if not solution.value_valid:
            status = highs.modelStatusToString(highs.getModelStatus())
            raise smbench.PluginError(f"HiGHS did not solve the linear program: {status}")
        values: Floats = np.clip(solution.col_value, 0, 1)
        return values

    def _for_highs(self) -> Any:
        """Return the program as a `HighsLp`, which minimizes."""
        import highspy
        from scipy.sparse import csc_array

        shape = len(self._row_bounds), len(self._objective)
        positions = np.concatenate(self._rows), np.concatenate(self._variables)
        matrix = csc_array((np.concatenate(self._factors), positions), shape)

        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = shape
        # The tolerances of HiGHS are absolute, so the unit of the weights must not reach it.
        model.col_cost_ = -self._objective / self._objective.max()
        model.col_lower_ = np.zeros(model.num_col_)
        model.col_upper_ = np.ones(model.num_col_)
        model.row_lower_ = np.full(model.num_row_, -np.inf)
        model.row_upper_ = self._row_bounds
        model.a_matrix_.start_ = matrix.indptr
        model.a_matrix_.index_ = matrix.indices
        model.a_matrix_.value_ = matrix.data
        return model


def _run_in_own_thread(highs: Any) -> None:
    """Solve in a thread that lasts for this call, and stop early on Ctrl-C.

    Python hears no signal while it is in HiGHS. And the first run in a thread fixes the option
    ``threads`` there, which could clash with the caller's own use of HiGHS.
    """
    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as thread:
        try:
            run = thread.submit(highs.run)
            while not run.done():
                wait([run], _POLL_SECONDS)
            run.result()
        finally:
            highs.cancelSolve()
