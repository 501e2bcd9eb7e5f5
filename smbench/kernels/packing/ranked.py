"""The best packing of listed exchanges by several criteria in turn.

A *criterion* gives each exchange a whole number, and a packing the sum of those. The best packing
has the highest sum by the first criterion, among those the highest by the second, and so on. Here
an exchange is only its *members*, which are vertices, so it may also be an edge of a two-way graph.

Exchanges that are linked by shared members form a *component*, which is packed by itself. A small
one is settled here, by dynamic programming in Python's integers, which have no rounding errors. A
large one goes to HiGHS: see `ranked_program.py`. The public `ranked_packing` is the caller.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from smbench.kernels.packing.clock import Clock
from smbench.kernels.packing.exchanges import END
from smbench.kernels.packing.ranked_program import pack_by_programs
from smbench.model.arrays import Ints

# The dynamic programme gives up after this many steps, which take about as long as HiGHS would.
_MOST_STEPS = 100_000
# With more exchanges than this it would nearly always give up, so it is not tried.
_MOST_EXCHANGES = 500


def pack_ranked(members: Ints, values: Ints) -> Ints:
    """Return the rows of the best packing, in rising order.

    Both tables have a row for each exchange. ``members`` has its vertices, filled up with `END`,
    and ``values`` has a column for each criterion.
    """
    clock = Clock()
    vertices_by_row = [[vertex for vertex in row if vertex != END] for row in members.tolist()]

    chosen = []
    for rows in _components(vertices_by_row):
        places = None
        if len(rows) <= _MOST_EXCHANGES:
            vertices = [vertices_by_row[row] for row in rows]
            places = _pack_small(vertices, values[rows].tolist())
        if places is None:
            places = pack_by_programs(members[rows], values[rows], clock).tolist()
        chosen += [rows[place] for place in places]
    return np.array(sorted(chosen), np.int64)


def _components(vertices_by_row: list[list[int]]) -> Iterator[list[int]]:
    """Yield the rows of each component, in the order of a breadth-first search.

    That order keeps the exchanges of a vertex close together, which `_pack_small` needs for speed.
    """
    rows_at = defaultdict(list)
    for row, vertices in enumerate(vertices_by_row):
        for vertex in vertices:
            rows_at[vertex].append(row)

    seen = set()
    for start in range(len(vertices_by_row)):
        if start in seen:
            continue
        seen.add(start)
        component = [start]
        for row in component:  # the list grows as the search goes on
            for vertex in vertices_by_row[row]:
                new_rows = [other for other in rows_at.pop(vertex, ()) if other not in seen]
                seen.update(new_rows)
                component += new_rows
        yield component


def _pack_small(vertices_by_row: list[list[int]], values: list[list[int]]) -> list[int] | None:
    """Return the rows of the best packing, or None if that takes too many steps.

    It decides on one exchange after another. Two packings so far that use the same of the vertices
    which are still needed can be continued in the same ways, so only the better one is kept.
    """
    masks = _bit_masks(vertices_by_row)
    needed_after = [0] * len(masks)
    for row in reversed(range(1, len(masks))):
        needed_after[row - 1] = needed_after[row] | masks[row]

    best_by_used = {0: 0}  # from a mask of used vertices to the highest merit that uses just those
    steps = 0
    for mask, merit, needed in zip(masks, _merits(values), needed_after, strict=True):
        steps += len(best_by_used)
        if steps > _MOST_STEPS:
            return None
        packings = list(best_by_used.items())
        packings += [(used | mask, total + merit) for used, total in packings if not used & mask]

        best_by_used = {}
        for used, total in packings:
            still_used = used & needed
            if still_used not in best_by_used or total > best_by_used[still_used]:
                best_by_used[still_used] = total

    best_merit = best_by_used[0]
    return [row for row in range(len(masks)) if best_merit & (1 << row)]


def _bit_masks(vertices_by_row: list[list[int]]) -> list[int]:
    """Return for each exchange an integer with a bit for each of its members."""
    bit_of: dict[int, int] = {}
    masks = []
    for vertices in vertices_by_row:
        mask = 0
        for vertex in vertices:
            mask |= bit_of.setdefault(vertex, 1 << len(bit_of))
        masks.append(mask)
    return masks


def _merits(values: list[list[int]]) -> list[int]:
    """Return one integer for each exchange, whose sums rank packings as the criteria do.

    Each criterion is like a digit, in a base so large that no later ones can outweigh it. Below
    them all, each row has a bit of its own. So no two packings tie, and a sum tells its rows.
    """
    merits = [0] * len(values)
    for criterion in zip(*values, strict=True):
        base = sum(map(abs, criterion)) + 1
        merits = [merit * base + value for merit, value in zip(merits, criterion, strict=True)]
    return [(merit << len(merits)) + (1 << row) for row, merit in enumerate(merits)]
