"""The cycles and chains among some arcs. Either is called an exchange."""

import numpy as np

from smbench.base.compiler import allocating, compiled, inline, meanwhile
from smbench.base.errors import InputError
from smbench.kernels.packing.exchanges import END, Arcs, Exchanges
from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Pool

MOST_EXCHANGES = 3_000_000


def listed(
    arcs: Arcs, usable: Ints, cycles: int, chains: int, most: int = MOST_EXCHANGES
) -> Exchanges | None:
    """``None`` if there are more than ``most``."""
    chains = min(chains, len(arcs.altruists))
    most = min(most, 8 * max(most, MOST_EXCHANGES) // max(8, chains))  # long chains make wide rows
    table, value, count = list_exchanges(arcs, usable, cycles, chains, most)
    return None if count < 0 else Exchanges(table[:count], value[:count])


@allocating
def _rows_by(ends: Ints, usable: Ints, n: int) -> tuple[Ints, Ints]:
    first, members = np.zeros(n + 2, np.int32), np.empty(len(usable), np.int32)
    for arc in usable:
        first[ends[arc] + 2] += 1
    for vertex in range(n):
        first[vertex + 2] += first[vertex + 1]
    for arc in usable:
        members[first[ends[arc] + 1]] = arc
        first[ends[arc] + 1] += 1
    return first, members


@allocating
def _doubled(table: Ints, value: Floats) -> tuple[Ints, Floats]:
    larger, more = np.empty((2 * len(value), table.shape[1]), np.int32), np.empty(2 * len(value))
    for row in range(len(value)):
        more[row] = value[row]
        for place in range(table.shape[1]):
            larger[row, place] = table[row, place]
    return larger, more


@inline
def write_row(table: Ints, row: int, path: Ints, size: int) -> None:
    for place in range(table.shape[1]):
        table[row, place] = path[place] if place < size else END


@inline
def set_closing(
    closing: Ints, tails: Ints, first_in: Ints, incoming: Ints, start: int, is_set: bool
) -> None:
    """By vertex, note its arc to the start, or forget it."""
    for place in range(first_in[start], first_in[start + 1]):
        closing[tails[incoming[place]]] = incoming[place] if is_set else END


@meanwhile("smbench.kernels.packing.components", "compile_search")
@compiled
def list_exchanges(
    arcs: Arcs, usable: Ints, cycles: int, chains: int, most: int
) -> tuple[Ints, Floats, int]:
    """Depth first from each vertex: all chains from an altruist, and else the cycles in which it is the lowest."""
    u, v, weight, chance, presence, altruists = arcs
    n, width = len(altruists), max(cycles, chains)
    first_out, outgoing = _rows_by(u, usable, n)
    first_in, incoming = _rows_by(v, usable, n)
    table: Ints = np.empty((256 + len(usable), width), np.int32)
    value, count = np.empty(256 + len(usable)), int(np.int64(0))
    closing, on_path = np.full(n, END, np.int32), np.zeros(n, np.bool_)
    # By depth: the arc taken, the next one to try, and the path's chance, weight, and expected weight as a chain.
    path, cursor = np.empty(width + 1, np.int32), np.empty(width + 1, np.int32)
    likely, total, expected = np.empty(width + 1), np.zeros(width + 1), np.zeros(width + 1)
    for start in range(n):
        is_chain = altruists[start]
        longest, lowest = (chains, 0) if is_chain else (cycles - 1, start + 1)
        if longest == 0 or (not is_chain and first_in[start] == first_in[start + 1]):
            continue
        set_closing(closing, u, first_in, incoming, start, True)
        depth, tip, cursor[0], likely[0] = 0, start, first_out[start], presence[start]
        while depth > 0 or cursor[0] < first_out[start + 1]:
            if cursor[depth] == first_out[tip + 1]:
                on_path[tip], depth = False, depth - 1
                tip = u[path[depth]]
                continue
            arc = outgoing[cursor[depth]]
            cursor[depth] += 1
            head, step = v[arc], depth + 1
            ends_here = is_chain or closing[head] != END
            if head < lowest or on_path[head] or not (ends_here or step < longest):
                continue
            path[depth], likely[step] = arc, likely[depth] * chance[arc] * presence[head]
            total[step], expected[step] = (
                total[depth] + weight[arc],
                expected[depth] + weight[arc] * likely[step],
            )
            if ends_here:
                last = path[step] = END if is_chain else closing[head]
                worth = (
                    expected[step]
                    if is_chain
                    else (total[step] + weight[last]) * likely[step] * chance[last]
                )
                if count == most:
                    return table, value, -1
                if count == len(value):
                    table, value = _doubled(table, value)
                write_row(table, count, path, step + 1)
                value[count] = worth
                count += worth > 0
            if step < longest:
                depth, tip, on_path[head], cursor[step] = step, head, True, first_out[head]
        set_closing(closing, u, first_in, incoming, start, False)
    return table, value, count


def walks(pool: Pool, arcs: Ints, chance: Floats | float) -> tuple[float, float]:
    """About how many cycles and chains some arcs make on average, by counting walks. It errs upwards."""
    from scipy.sparse import csr_array

    step = csr_array(
        (np.broadcast_to(chance, len(arcs)), (pool.u[arcs], pool.v[arcs])), (pool.n, pool.n)
    )
    starts = np.arange(0, pool.n, 1 + pool.n // 256)
    paths, cycles = step[starts].toarray(), 0.0
    for length in range(2, pool.cycles + 1):
        paths = paths @ step
        cycles += (
            paths[np.arange(len(starts)), starts].sum() / length * pool.n / max(1, len(starts))
        )
    reached, chains = pool.altruists.astype(float), 0.0
    for _ in range(min(pool.chains, pool.n, 40)):
        reached = reached @ step
        chains += reached.sum()
    return float(cycles), float(chains)


def too_many(cycles: float, chains: float = 0, most: int = MOST_EXCHANGES) -> InputError:
    """The counts are estimates, so they are shown only if they are clearly over the limit."""
    count, kind = max((cycles, "cycles"), (chains, "chains"))
    about = f"{float(f'{count:.2g}'):,.0f}" if count < 1e15 else f"{count:.0e}"
    what = f"about {about} {kind}" if count > 1.1 * most else "the cycles and chains"
    return InputError(
        f"{what} are over the limit of {most:,} for a list; lower --{kind}, or take a smaller pool"
    )
