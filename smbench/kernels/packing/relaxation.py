"""The linear relaxation of a packing whose exchanges are too many to list, by column generation.

In the relaxation, each exchange is a *column* that may be taken at any *level* from 0 to 1. Each
vertex is a *row*, whose columns' levels add up to at most 1. HiGHS solves that for the exchanges
found so far, and gives a dual for each row. The `Pricer` then seeks exchanges with a *surplus*:
those that are worth more than their rows' prices. If there is none, the prices *bound* every
packing, as none is worth more than their sum.

HiGHS's duals swing widely from one solution to the next. So exchanges are sought at the point
halfway between them and the best prices known to give a bound. If there is none, that point is the
new best (Ben-Ameur and Neto, 2007). `priced.py` uses the bound, and rounds the levels to packings.

A column may also be a *walk*, which is like a chain but visits some vertex twice. The `Pricer`
gives walks only where true chains are too hard to search, and no packing takes one.
"""

from collections.abc import Callable

import numpy as np

from smbench.kernels.packing.exchanges import END, Exchanges, chosen_from, joined, members_of
from smbench.kernels.packing.highs import check, new_highs, run_highs, set_options
from smbench.kernels.packing.pricing import Pricer
from smbench.model.arrays import Bools, Floats

# The weight that the heaviest arc has in the program, as HiGHS's tolerances are absolute.
_SCALE = 1e3
# A surplus counts only above a floor, which is at first this share of the heaviest arc's weight.
# If HiGHS is not that exact, the floor is multiplied by `_FLOOR_GROWTH`, until it is above the
# share `_HIGHEST_FLOOR`.
_FIRST_FLOOR = 2e-10
_FLOOR_GROWTH = 4
_HIGHEST_FLOOR = 1e-4

# The first columns come from a search at each of these discounts on the prices.
_FIRST_DISCOUNTS = (0.01, 0.01, 0.03)
# After this many halfway points in a row without a new column, HiGHS's own duals are tried.
_MOST_MISSES = 2

_NEARLY_ZERO = 1e-6  # a level between these two is fractional
_NEARLY_ONE = 1 - _NEARLY_ZERO
_VALUE_TIE_BREAK = 1e-9  # in rounding, the more valuable of two columns of one level comes first

_DUAL_SIMPLEX = 1  # values of HiGHS's option simplex_strategy
_PRIMAL_SIMPLEX = 4


class Relaxation:
    """The relaxation for the arcs of one `Pricer`, with the columns that have been found so far."""

    def __init__(self, pricer: Pricer, price: Floats, rng: np.random.Generator) -> None:
        """Start with no columns, and a ``price`` for each row at which nothing has a surplus."""
        self.pricer = pricer
        self.price = price
        """By row, the best prices that are known to bound every packing."""
        self.columns = joined([], pricer.width)
        """The exchanges that HiGHS has."""
        self.levels = np.empty(0)
        """By column, its level in the last solution."""
        self.value = 0.0
        """What the last solution is worth."""

        row_count = len(price)
        self._rng = rng
        self._duals = np.zeros(row_count)
        self._floor = _FIRST_FLOOR * pricer.scale
        self._column_keys: set[bytes] = set()
        self._has_new_columns = False

        self._highs = new_highs(presolve="off", simplex_scale_strategy=0)
        lower = np.full(row_count, -np.inf)
        upper = np.ones(row_count)
        no_indices = np.zeros(0, np.int32)
        status = self._highs.addRows(
            row_count, lower, upper, 0, no_indices, no_indices, np.empty(0)
        )
        check(status, "the rows")

    @property
    def bound(self) -> float:
        """A value that no packing beats.

        Each exchange may still have a surplus up to the floor. It takes at least two rows, so a
        packing has at most half as many exchanges as there are rows.
        """
        return float(self.price.sum() + self._floor * len(self.price) / 2)

    @property
    def fractional_count(self) -> int:
        """The number of columns whose level is neither 0 nor 1."""
        return int(((self.levels > _NEARLY_ZERO) & (self.levels < _NEARLY_ONE)).sum())

    def add(self, exchanges: Exchanges) -> int:
        """Make columns of those exchanges that are new, and return their number."""
        new = self._not_yet_added(exchanges)
        count = len(new.value)
        if not count:
            return 0

        # Number the cells of the matrix column by column. A walk may have a row twice, and then
        # has the entry 2.
        rows = self._rows_of(new)
        row_count = len(self.price)
        first_cells = row_count * np.arange(count)
        cells, entries = np.unique((rows + first_cells[:, None])[rows != END], return_counts=True)
        starts = np.searchsorted(cells, first_cells)
        cost = -new.value * _SCALE / self.pricer.scale  # HiGHS minimizes
        lower = np.zeros(count)
        upper = np.full(count, np.inf)  # the rows already keep each level at most 1
        status = self._highs.addCols(
            count, cost, lower, upper, len(cells), starts, cells % row_count, entries.astype(float)
        )
        check(status, "the exchanges")

        self.columns = joined([self.columns, new])
        self.levels = np.append(self.levels, np.zeros(count))
        self._has_new_columns = True
        return count

    def _not_yet_added(self, exchanges: Exchanges) -> Exchanges:
        """Return the exchanges that are no columns yet, each once, and count them as added."""
        # An exchange's key is its sorted row of the table of arcs, so all rows must be equally
        # wide.
        exchanges = joined([exchanges], self.columns.arcs.shape[1])
        sorted_arcs = np.sort(exchanges.arcs, axis=1)
        place_of_key = {arcs.tobytes(): place for place, arcs in enumerate(sorted_arcs)}
        places = [place for key, place in place_of_key.items() if key not in self._column_keys]
        self._column_keys.update(place_of_key)
        return chosen_from(exchanges, np.array(places, int))

    def add_first_columns(self) -> None:
        """Add some exchanges that are worth nearly their prices."""
        for discount in _FIRST_DISCOUNTS:
            lower_price = self.price * (1 - discount)
            self.add(self.pricer.some_at(lower_price, self._floor, self._rng).exchanges)

    def solve(self, is_enough: Callable[[float, float], bool]) -> None:
        """Generate columns until ``is_enough(value, bound)``, or the two meet, or time is up."""
        misses = 0
        while self._optimize() and not is_enough(self.value, self.bound):
            is_at_duals = misses >= _MOST_MISSES
            point = self._duals if is_at_duals else (self._duals + self.price) / 2
            exchanges = self.pricer.best_at(point, self._floor, self._rng)
            if not self.pricer.clock.left:  # the search was cut short, and so proves nothing
                return

            has_surplus = len(exchanges.value) > 0
            if not has_surplus:
                self.price = point

            if self.add(exchanges):
                misses = 0
            elif not is_at_duals:
                misses += 1
            elif not has_surplus or self._floor > _HIGHEST_FLOOR * self.pricer.scale:
                return
            else:  # HiGHS left a surplus on one of its own columns
                self._floor *= _FLOOR_GROWTH

    def _optimize(self) -> bool:
        """Bring the levels, duals and value up to date. Return whether there was time for it."""
        if not self._has_new_columns:
            return True

        # An earlier solution stays feasible with new columns, so the primal method goes on from it.
        strategy = _PRIMAL_SIMPLEX if self.value else _DUAL_SIMPLEX
        set_options(self._highs, simplex_strategy=strategy)
        if not run_highs(self._highs, self.pricer.clock):
            return False

        solution = self._highs.getSolution()
        self._has_new_columns = False
        self.levels = np.array(solution.col_value)
        # Undo the sign and the scale of the costs.
        self._duals = np.maximum(-np.array(solution.row_dual), 0) * self.pricer.scale / _SCALE
        self.value = float(self.levels @ self.columns.value)
        return True

    def rounded(
        self, most_fractional: int | None = None, noise: float = 0.0
    ) -> tuple[Exchanges, Bools]:
        """Return a packing of the columns, by falling level, and a mask of the rows left free.

        With ``most_fractional``, it takes only the columns at level 1 and that many others.
        ``noise`` is the largest share by which a fractional level is raised at random.
        """
        is_below_one = self.levels < _NEARLY_ONE
        merit = self.levels * (1 + noise * self._rng.random(len(self.levels)) * is_below_one)
        tie_break = _VALUE_TIE_BREAK * self.columns.value / self.pricer.scale
        merit += (self.levels > _NEARLY_ONE) + tie_break  # no noise outranks a column at level 1
        order = np.argsort(-merit, kind="stable")
        if most_fractional is not None:
            order = order[self.levels[order] > _NEARLY_ZERO]

        rows_of_column = self._rows_of(self.columns)
        free = np.ones(len(self.price), bool)
        taken = []
        fractional_taken = 0
        for column in order:
            if is_below_one[column] and fractional_taken == most_fractional:
                break
            rows = rows_of_column[column]
            rows = rows[rows != END]
            if free[rows].all() and len(set(rows.tolist())) == len(rows):  # a walk repeats a row
                free[rows] = False
                taken.append(column)
                fractional_taken += int(is_below_one[column])
        return chosen_from(self.columns, np.array(taken, int)), free

    def among(self, free: Bools) -> "Relaxation":
        """Return the relaxation of just the ``free`` rows, with the columns that fit there."""
        pricer = self.pricer.among(free)
        price = self.price[self.pricer.row_of[pricer.vertices]]
        other = Relaxation(pricer, price, self._rng)
        other._floor = self._floor

        is_free_or_end = np.append(free, True)  # END, which is -1, picks the last entry
        fits = is_free_or_end[self._rows_of(self.columns)].all(axis=1)
        other.add(chosen_from(self.columns, fits))
        return other

    def _rows_of(self, exchanges: Exchanges) -> np.ndarray:
        """Return the rows of each exchange's vertices, filled up with `END`."""
        members = members_of(self.pricer.arcs, exchanges.arcs)
        return np.where(members == END, END, self.pricer.row_of[members])
