"""Listing all the exchanges, that is the cycles and chains, among some arcs of a pool.

It is a depth-first search from each vertex. From an altruist, every path is a chain. From any other
vertex, a path makes a cycle if its last vertex has an arc back to the start. Such a path only goes
through vertices with higher numbers than its start, so each cycle is found once. Exchanges that are
worth nothing are left out.

The number of exchanges grows very fast with the pool, so `listed` gives up at a limit. `solve.py`
then turns to `priced.py`, which needs no list. Other callers refuse the pool, with the error that
`too_many` makes from the estimate of `walks`.

The *caps* ``cycles`` and ``chains`` are the most arcs in a cycle and in a chain.
"""

import numpy as np

from smbench.base.compiler import allocating, compiled, inline, meanwhile
from smbench.base.errors import InputError
from smbench.kernels.packing.exchanges import END, Arcs, Exchanges
from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Pool

MOST_EXCHANGES = 3_000_000
"""The longest list that is made, unless a caller asks for more."""
USUAL_WIDTH = 8
"""A limit on a list holds for rows of up to this many arcs, and falls in proportion beyond."""

_FIRST_SPARE_ROWS = 256  # a table starts with a row for each arc and this many more, and doubles
_TOO_MANY = -1  # in place of a count

# `walks` counts cycles from a sample of at most this many vertices, and chains up to a length.
_SAMPLED_STARTS = 256
_LONGEST_COUNTED_CHAIN = 40
# An estimate is shown only if it is over this many times the limit. It is written out with all its
# digits only if it is below `_LARGEST_IN_FULL`.
_CLEARLY_OVER = 1.1
_LARGEST_IN_FULL = 1e15


def listed(
    arcs: Arcs, usable: Ints, cycles: int, chains: int, most: int = MOST_EXCHANGES
) -> Exchanges | None:
    """Return the exchanges among the ``usable`` arcs, or ``None`` if there are over ``most``."""
    vertex_count = len(arcs.altruists)
    chains = min(chains, vertex_count)
    most_entries = USUAL_WIDTH * max(most, MOST_EXCHANGES)
    most = min(most, most_entries // max(USUAL_WIDTH, chains))

    table, value, count = list_exchanges(arcs, usable, cycles, chains, most)
    if count == _TOO_MANY:
        return None
    return Exchanges(table[:count], value[:count])


@meanwhile("smbench.kernels.packing.components", "compile_search")
@compiled
def list_exchanges(  # noqa: C901 - a search without recursion is one loop
    arcs: Arcs, usable: Ints, cycles: int, chains: int, most: int
) -> tuple[Ints, Floats, int]:
    """Return a table, its values, and the number of rows that are filled, or else `_TOO_MANY`."""
    u, v, weight, chance, presence, altruists = arcs
    n = len(altruists)
    width = max(cycles, chains)
    first_out, outgoing = _arcs_by_vertex(u, usable, n)
    first_in, incoming = _arcs_by_vertex(v, usable, n)

    table: Ints = np.empty((_FIRST_SPARE_ROWS + len(usable), width), np.int32)
    value = np.empty(_FIRST_SPARE_ROWS + len(usable))
    count = int(np.int64(0))  # for a plain 0, numba would compile `write_row` once more

    # By vertex.
    closing = np.full(n, END, np.int32)  # its arc to the start
    on_path = np.zeros(n, np.bool_)
    # By depth, which is the number of arcs taken before.
    path = np.empty(width + 1, np.int32)  # the arc that is taken there
    cursor = np.empty(width + 1, np.int32)  # the place in `outgoing` of the next arc to try there
    path_chance = np.empty(width + 1)  # the chance that the whole path up to there exists
    path_weight = np.zeros(width + 1)
    chain_value = np.zeros(width + 1)  # the path's expected weight, if it is a chain

    for start in range(n):
        is_chain = altruists[start]
        longest_path = chains if is_chain else cycles - 1
        lowest_vertex = 0 if is_chain else start + 1
        if longest_path == 0 or (not is_chain and first_in[start] == first_in[start + 1]):
            continue

        set_closing(closing, u, first_in, incoming, start, True)
        depth = 0
        tip = start  # the path's last vertex
        cursor[0] = first_out[start]
        path_chance[0] = presence[start]
        while depth > 0 or cursor[0] < first_out[start + 1]:
            if cursor[depth] == first_out[tip + 1]:  # the tip has no arc left, so step back
                on_path[tip] = False
                depth -= 1
                tip = u[path[depth]]
                continue

            arc = outgoing[cursor[depth]]
            cursor[depth] += 1
            head = v[arc]
            length = depth + 1
            is_exchange = is_chain or closing[head] != END
            if head < lowest_vertex or on_path[head] or not (is_exchange or length < longest_path):
                continue

            path[depth] = arc
            path_chance[length] = path_chance[depth] * chance[arc] * presence[head]
            path_weight[length] = path_weight[depth] + weight[arc]
            chain_value[length] = chain_value[depth] + weight[arc] * path_chance[length]

            if is_exchange:
                if is_chain:
                    path[length] = END
                    worth = chain_value[length]
                else:
                    last = path[length] = closing[head]
                    cycle_weight = path_weight[length] + weight[last]
                    worth = cycle_weight * path_chance[length] * chance[last]
                if count == most:
                    return table, value, _TOO_MANY
                if count == len(value):
                    table, value = _doubled(table, value)
                write_row(table, count, path, length + 1)
                value[count] = worth
                count += worth > 0  # or else the next exchange overwrites it

            if length < longest_path:
                depth = length
                tip = head
                on_path[head] = True
                cursor[length] = first_out[head]
        set_closing(closing, u, first_in, incoming, start, False)
    return table, value, count


@allocating
def _arcs_by_vertex(ends: Ints, usable: Ints, n: int) -> tuple[Ints, Ints]:
    """Return where each vertex's arcs start, and the usable arcs, sorted by one of their ``ends``.

    The count of vertex v is kept at v + 2, so after summing, entry v + 1 says where its arcs start.
    Placing them moves that entry to where they end, which is where those of vertex v + 1 start.
    """
    first = np.zeros(n + 2, np.int32)
    sorted_arcs = np.empty(len(usable), np.int32)
    for arc in usable:
        first[ends[arc] + 2] += 1
    for vertex in range(n):
        first[vertex + 2] += first[vertex + 1]
    for arc in usable:
        sorted_arcs[first[ends[arc] + 1]] = arc
        first[ends[arc] + 1] += 1
    return first, sorted_arcs


@allocating
def _doubled(table: Ints, value: Floats) -> tuple[Ints, Floats]:
    """Return copies of a full table and its values, with room for as many again."""
    new_table = np.empty((2 * len(value), table.shape[1]), np.int32)
    new_value = np.empty(2 * len(value))
    for row in range(len(value)):
        new_value[row] = value[row]
        for place in range(table.shape[1]):
            new_table[row, place] = table[row, place]
    return new_table, new_value


@inline
def write_row(table: Ints, row: int, path: Ints, size: int) -> None:
    """Copy the first ``size`` arcs of a path into a row, and fill that up with `END`."""
    for place in range(table.shape[1]):
        table[row, place] = path[place] if place < size else END


@inline
def set_closing(
    closing: Ints, tails: Ints, first_in: Ints, incoming: Ints, start: int, is_set: bool
) -> None:
    """Write each vertex's arc to ``start`` into ``closing``; or, unless ``is_set``, erase them.

    ``incoming`` has the arcs by the vertex that they enter, and ``first_in`` says where each
    vertex's part starts.
    """
    for place in range(first_in[start], first_in[start + 1]):
        arc = incoming[place]
        closing[tails[arc]] = arc if is_set else END


def walks(pool: Pool, arcs: Ints, chance: Floats | float) -> tuple[float, float]:
    """Estimate how many cycles, and how many chains, some arcs make if each has this ``chance``.

    It counts walks by multiplying matrices. A walk may repeat a vertex, so it errs upwards.
    """
    from scipy.sparse import csr_array

    chances = np.broadcast_to(chance, len(arcs))
    adjacency = csr_array((chances, (pool.u[arcs], pool.v[arcs])), (pool.n, pool.n))

    starts = np.arange(0, pool.n, 1 + pool.n // _SAMPLED_STARTS)
    walks_from_start = adjacency[starts].toarray()
    cycles = 0.0
    for length in range(2, pool.cycles + 1):
        walks_from_start = walks_from_start @ adjacency
        closed_walks = walks_from_start[np.arange(len(starts)), starts].sum()
        # A cycle is found from each of its vertices, but only a sample of the vertices is asked.
        cycles += closed_walks / length * pool.n / max(1, len(starts))

    walks_to_vertex = pool.altruists.astype(float)
    chains = 0.0
    for _ in range(min(pool.chains, pool.n, _LONGEST_COUNTED_CHAIN)):
        walks_to_vertex = walks_to_vertex @ adjacency
        chains += walks_to_vertex.sum()
    return float(cycles), float(chains)


def too_many(cycles: float, chains: float = 0, most: int = MOST_EXCHANGES) -> InputError:
    """Return the error for a list of over ``most`` exchanges, from the counts of `walks`.

    Those are estimates, so the larger is shown only if it is clearly over the limit.
    """
    count, kind = max((cycles, "cycles"), (chains, "chains"))
    what = "the cycles and chains"
    if count > _CLEARLY_OVER * most:
        to_two_digits = float(f"{count:.2g}")
        about = f"{to_two_digits:,.0f}" if count < _LARGEST_IN_FULL else f"{count:.0e}"
        what = f"about {about} {kind}"
    return InputError(
        f"{what} are over the limit of {most:,} for a list; lower --{kind}, or take a smaller pool"
    )
