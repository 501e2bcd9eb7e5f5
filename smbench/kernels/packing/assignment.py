"""The best packing if cycles and chains had no caps: one assignment problem, whose duals bound every packing."""

import numpy as np

from smbench.base.stopwatch import off_the_clock
from smbench.model.arrays import Bools, Floats, Ints


def uncapped_duals(u: Ints, v: Ints, weight: Floats, altruists: Bools) -> tuple[Floats, Floats]:
    """Each vertex's price, and its part as a donor. No exchange is worth more than its vertices' prices.

    A vertex that is left out gives to itself, and the end of a chain gives to an altruist, both for nothing.
    """
    with off_the_clock():
        from scipy.optimize import linear_sum_assignment

    n = len(altruists)
    worth = np.full((n, n), -np.inf)
    worth[:, altruists] = 0
    np.fill_diagonal(worth, 0)
    worth[u, v] = weight
    taken = linear_sum_assignment(worth, maximize=True)[1]
    own = worth[np.arange(n), taken]
    # Duals are longest paths among the patients. Those from each side are extreme, and their mean has fewer ties.
    worth -= own[:, None]
    steps = worth[np.argsort(taken)]
    as_patient = (_longest_paths(steps) - _longest_paths(np.ascontiguousarray(steps.T))) / 2
    worth += own[:, None] - as_patient
    as_donor = worth.max(axis=1)
    return np.maximum(as_donor + as_patient, 0), as_donor


def _longest_paths(steps: Floats) -> Floats:
    """From anywhere, by Bellman and Ford. Stopping early would only make the bound weaker."""
    length, changed = np.zeros(len(steps)), np.arange(len(steps))
    least_gain = 1e-12 * steps.max(initial=0)
    for _ in range(len(steps)):
        if not len(changed):
            break
        before = length.copy()
        for start in range(0, len(changed), 64):
            rows = changed[start : start + 64]
            np.maximum(length, (steps[rows] + length[rows, None]).max(axis=0), out=length)
        changed = np.flatnonzero(length > before + least_gain)
    return length
