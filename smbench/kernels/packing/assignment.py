"""First prices for a pool's vertices, from the best packing if exchanges could be of any length.

Without caps on the length, a packing just assigns each donor to one patient. A vertex that is left
out gives to itself, and the end of a chain gives to an altruist, both for nothing. scipy solves
that assignment problem quickly.

Its duals give each vertex one number as a donor and one as a patient, such that no arc is worth
more than its donor's and its patient's together. Call their sum the vertex's *price*. No exchange
is then worth more than its vertices' prices, so all prices together bound every packing.
`pricing.py` starts from them.
"""

import numpy as np

from smbench.base.stopwatch import off_the_clock
from smbench.model.arrays import Bools, Floats, Ints

_ROWS_AT_ONCE = 64  # of the matrix, which keeps the temporary arrays small
_LEAST_GAIN = 1e-12  # a path that gains less than this share of the longest step is not followed


def uncapped_duals(u: Ints, v: Ints, weight: Floats, altruists: Bools) -> tuple[Floats, Floats]:
    """Return each vertex's price, and its dual as a donor, for the arcs from ``u`` to ``v``."""
    with off_the_clock():
        from scipy.optimize import linear_sum_assignment

    # A row for each donor, and a column for each patient. It is large, so it is changed in place.
    n = len(altruists)
    worth = np.full((n, n), -np.inf)
    worth[:, altruists] = 0
    np.fill_diagonal(worth, 0)
    worth[u, v] = weight
    _, patient_of = linear_sum_assignment(worth, maximize=True)
    assigned_worth = worth[np.arange(n), patient_of]

    # scipy gives no duals. But let steps[j, k] be the gain if the donor of patient j gave to k
    # instead. The patients' duals are then the longest paths of such steps. Paths to a patient and
    # paths from it give two extreme solutions, and their mean has fewer ties.
    worth -= assigned_worth[:, None]
    steps = worth[np.argsort(patient_of)]
    longest_to = _longest_paths(steps)
    longest_from = _longest_paths(np.ascontiguousarray(steps.T))
    as_patient = (longest_to - longest_from) / 2

    # A donor's dual is the least that covers all its arcs. Adding `assigned_worth` undoes the
    # subtraction above.
    worth += assigned_worth[:, None] - as_patient
    as_donor = worth.max(axis=1)
    return np.maximum(as_donor + as_patient, 0), as_donor


def _longest_paths(steps: Floats) -> Floats:
    """Return the length of the longest path to each vertex from anywhere, by Bellman and Ford.

    Stopping early would only make the bound weaker, and never wrong.
    """
    length = np.zeros(len(steps))
    changed = np.arange(len(steps))
    least_gain = _LEAST_GAIN * steps.max(initial=0)
    for _ in range(len(steps)):
        if not len(changed):
            break
        before = length.copy()
        for start in range(0, len(changed), _ROWS_AT_ONCE):
            rows = changed[start : start + _ROWS_AT_ONCE]
            by_those_rows = (steps[rows] + length[rows, None]).max(axis=0)
            np.maximum(length, by_those_rows, out=length)
        changed = np.flatnonzero(length > before + least_gain)
    return length
