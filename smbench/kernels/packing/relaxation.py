"""The linear relaxation of a packing, by column generation.

HiGHS solves it on the exchanges found so far. Its prices swing widely, so new exchanges are sought halfway between them
and the best prices known to bound every packing. If there is none, that point is the new best (Ben-Ameur and
Neto, 2007).
"""

from collections.abc import Callable

import numpy as np

from smbench.kernels.packing.exchanges import END, Exchanges, chosen_from, joined, members_of
from smbench.kernels.packing.highs import check, new_highs, run_highs, set_options
from smbench.kernels.packing.pricing import Pricer
from smbench.model.arrays import Bools, Floats

_SCALE = 1e3  # of the heaviest arc in the program, as HiGHS's tolerances are absolute
_TOLERANCE = 2e-10  # of the heaviest arc: a smaller surplus is none
_FIRST_DISCOUNTS = (0.01, 0.01, 0.03)


class Relaxation:
    def __init__(self, pricer: Pricer, price: Floats, rng: np.random.Generator) -> None:
        """``price`` must bound every packing."""
        self.pricer, self.price, self._rng = pricer, price, rng
        self.columns, self.levels, self.value = joined([], pricer.width), np.empty(0), 0.0
        self._duals, self._floor = np.zeros(len(price)), _TOLERANCE * pricer.scale
        self._known: set[bytes] = set()
        self._is_stale = False
        self._highs = new_highs(presolve="off", simplex_scale_strategy=0)
        none, n = np.zeros(0, np.int32), len(price)
        check(
            self._highs.addRows(n, np.full(n, -np.inf), np.ones(n), 0, none, none, np.empty(0)),
            "the rows",
        )

    @property
    def bound(self) -> float:
        return float(self.price.sum() + self._floor * len(self.price) / 2)

    def rows_of(self, exchanges: Exchanges) -> np.ndarray:
        members = members_of(self.pricer.arcs, exchanges.arcs)
        return np.where(members == END, END, self.pricer.row_of[members])

    def add(self, found: Exchanges) -> int:
        """Returns how many were new."""
        found = joined([found], self.columns.arcs.shape[1])
        keys = {key.tobytes(): row for row, key in enumerate(np.sort(found.arcs, axis=1))}
        fresh = chosen_from(
            found, np.array([row for key, row in keys.items() if key not in self._known], int)
        )
        self._known.update(keys)
        if count := len(fresh.value):
            rows, n = self.rows_of(fresh), len(self.price)
            cells, entries = np.unique(
                (rows + n * np.arange(count)[:, None])[rows != END], return_counts=True
            )
            starts, cost = (
                np.searchsorted(cells, n * np.arange(count)),
                -fresh.value * _SCALE / self.pricer.scale,
            )
            limits = np.zeros(count), np.full(count, np.inf)
            status = self._highs.addCols(
                count, cost, *limits, len(cells), starts, cells % n, entries.astype(float)
            )
            check(status, "the exchanges")
            self.columns, self._is_stale = joined([self.columns, fresh], 0), True
            self.levels = np.append(self.levels, np.zeros(count))
        return count

    def seed(self) -> None:
        """With exchanges that are worth about their prices."""
        for discount in _FIRST_DISCOUNTS:
            self.add(self.pricer.some_at(self.price * (1 - discount), self._floor, self._rng)[0])

    def solve(self, is_enough: Callable[[float, float], bool]) -> None:
        """Until ``is_enough(value, bound)``, or the two meet, or time is up."""
        clock, misses = self.pricer.clock, 0
        while self._optimize() and not is_enough(self.value, self.bound):
            point = self._duals if misses >= 2 else (self._duals + self.price) / 2
            found = self.pricer.best_at(point, self._floor, self._rng)
            if not clock.left:
                return
            if not len(found.value):
                self.price = point
            if self.add(found):
                misses = 0
            elif misses < 2:
                misses += 1
            elif not len(found.value) or self._floor > 1e-4 * self.pricer.scale:
                return
            else:  # HiGHS left a surplus on one of its own columns
                self._floor *= 4

    def _optimize(self) -> bool:
        if self._is_stale:
            set_options(
                self._highs, simplex_strategy=4 if self.value else 1
            )  # primal, once there is a basis
            if not run_highs(self._highs, self.pricer.clock):
                return False
            solution, self._is_stale = self._highs.getSolution(), False
            self.levels = np.array(solution.col_value)
            self._duals = np.maximum(-np.array(solution.row_dual), 0) * self.pricer.scale / _SCALE
            self.value = float(self.levels @ self.columns.value)
        return True

    def rounded(self, most: int | None = None, noise: float = 0.0) -> tuple[Exchanges, Bools]:
        """Disjoint exchanges by falling level, and the rows that they leave free.

        With ``most``, only those that are in the solution: all that are whole, and so many of the others.
        """
        free, taken, rows = np.ones(len(self.price) + 1, bool), [], self.rows_of(self.columns)
        merit = self.levels * (
            1 + noise * self._rng.random(len(self.levels)) * (self.levels < 1 - 1e-6)
        )
        merit += (self.levels > 1 - 1e-6) + 1e-9 * self.columns.value / self.pricer.scale
        order = np.argsort(-merit, kind="stable")
        for column in order if most is None else order[self.levels[order] > 1e-6]:
            own = rows[column][rows[column] != END]
            if most is not None and most <= 0 and self.levels[column] < 1 - 1e-6:
                break
            if free[own].all() and len(set(own.tolist())) == len(own):
                free[own] = False
                taken.append(column)
                most = most and most - (self.levels[column] < 1 - 1e-6)
        return chosen_from(self.columns, np.array(taken, int)), free[:-1]

    def among(self, free: Bools) -> "Relaxation":
        """That of some rows alone, with the exchanges that fit there."""
        pricer = self.pricer.among(free)
        other = Relaxation(pricer, self.price[self.pricer.row_of[pricer.vertices]], self._rng)
        other._floor = self._floor
        other.add(
            chosen_from(self.columns, np.append(free, True)[self.rows_of(self.columns)].all(axis=1))
        )
        return other
