"""Counting the tests of an adaptive algorithm's batch, for the `Referee` in `problem/oracle.py`.

A *place* is where the limit on the degree holds: see `model/limits.py`.
"""

from smbench.base.compiler import kernel
from smbench.model.arrays import Bools, Ints

STRAY_ID = -1


@kernel
def count_new_tests(
    ids: Ints, u: Ints, v: Ints, is_tested: Bools, tests_at: Ints, order: Ints, count: int
) -> tuple[int, int]:
    """Mark and count the untested edges among ``ids``, and add them to those in ``order``.

    ``order`` has ``count`` edges so far. Return how many are new, and the most tests that one of
    their places, ``u`` and ``v``, now has. If an id is not in the graph, nothing is marked, and the
    first number is `STRAY_ID`.
    """
    for edge in ids:
        if not 0 <= edge < len(is_tested):
            return STRAY_ID, 0

    new_count = 0
    highest_degree = 0
    for edge in ids:
        if not is_tested[edge]:
            is_tested[edge] = True
            order[count + new_count] = edge
            new_count += 1
            tests_at[u[edge]] += 1
            tests_at[v[edge]] += 1
            highest_degree = max(highest_degree, tests_at[u[edge]], tests_at[v[edge]])
    return new_count, highest_degree
