"""For `marginal` on pools: nearly best packings of a plan in many trials, by passing messages.

A *packing* is a set of exchanges, cycles and chains, that share no vertex. In each trial:

1. Each vertex sends each of its exchanges a *message*: what the best of its other exchanges would
   gain. An exchange's *belief* is its weight less the messages that it gets. This is repeated.
2. The exchanges are taken greedily, by falling belief.
3. Each exchange may then displace others that together weigh no more.

Where exchanges overlap like the branches of a tree, the messages settle on the best packing.
Otherwise the result falls short by up to a few hundredths, but it is always a real packing. This is
many times as fast as the exact solver, and the messages also say what each vertex could get
elsewhere. `pool_search.py` calls it whenever it values a plan or its tests.

A table of exchanges has one in each *row*. Short rows are filled up: those of arcs with `END`,
which is -1, and those of members with the made-up vertex n, the *filler*.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Bools, Edges, Floats, Ints
from smbench_plugins.sparsifiers.pool_listing import END, members_of
from smbench_plugins.sparsifiers.pool_realizations import Realizations

_PASSES = 12  # how often all messages are updated
_DAMPING = 0.5  # the share of the way to its new value that a message moves in one pass
# The sharpness rises from pass to pass. At 1, a message is exactly the best gain of the other
# exchanges. At 0, the messages are the prices of the linear relaxation.
_FIRST_SHARPNESS = 0.5
_LAST_SHARPNESS = 0.95
# Exchanges are taken in bands, which saves a sort. These are the bands' lower ends, as belief
# divided by weight.
_BELIEF_BANDS = (0.1, 0.02, 0.0, -0.02, -0.05, -0.1, -0.2, -0.4, -np.inf)
_SWAP_PASSES = 2

_NUDGE = 0.02  # each weight is raised by up to this share, which breaks ties
_NUDGE_FACTORS = (0.618, 0.414, 0.732)  # they turn three arcs' ids into an arbitrary fraction

_WORK_PER_SOLVE = 2e4  # what an exact solve is taken to cost, however few exchanges it has
_FEWEST_SOLVED = 6  # the fewest trials that are solved exactly, unless none is
_GAP = 0.002  # the share by which those packings may still fall short of the best

_WORK_PER_THREAD = 10_000  # existing exchanges, in all trials, that justify one more thread
_MOST_THREADS = 8


class Packings(NamedTuple):
    """A packing of a plan's exchanges in each trial."""

    table: Edges
    """The plan's exchanges, as rows of arcs."""
    weight: Floats
    """By row. A last 0 follows, so that the index -1 weighs nothing."""
    row_of_vertex: Ints
    """By trial and vertex, the row that the vertex is matched in, or -1."""
    elsewhere: Floats
    """By trial and vertex, about what the other exchanges would gain if it left that one."""
    times_matched: Ints
    """By row, the number of trials that match it."""
    mean_existing: float
    """The mean number of exchanges that exist in a trial."""


def pack_trials(pool: smbench.Pool, table: Edges, realizations: Realizations) -> Packings:
    """Return a packing of a table's exchanges in each trial. Their arcs must have been drawn.

    Much work is shared between threads, by trial, which does not change the result.
    """
    trials = realizations.trials
    weight = np.where(table == END, 0, pool.weight[table]).sum(axis=1)
    nudged_weight = _nudged(weight, table)
    members = members_of(pool, table).astype(np.uint32)
    exists = _existing_exchanges(table, realizations)
    existing_count = int(np.count_nonzero(exists))

    row_of_vertex = np.full((trials, pool.n + 1), END, np.int32)
    elsewhere = np.zeros((trials, pool.n + 1))

    def pack_range(first: int, stop: int) -> Ints:
        """Fill in the results of some trials, and return how many of them match each row."""
        times_matched = np.zeros(len(table), np.int64)
        _pack_each_trial(
            members,
            weight,
            nudged_weight,
            exists[first:stop],
            _Buffers.for_table(members, pool.n),
            row_of_vertex[first:stop],
            elsewhere[first:stop],
            times_matched,
        )
        return times_matched

    useful_threads = 1 + existing_count // _WORK_PER_THREAD
    thread_count = min(smbench.usable_threads(), _MOST_THREADS, useful_threads)
    if thread_count > 1:
        # Any compiling must happen in this thread, as only its clock is stopped for that.
        none_matched = pack_range(0, 0)
        bounds = np.linspace(0, trials, thread_count + 1).astype(int)
        with ThreadPoolExecutor(thread_count) as threads:
            times_matched = sum(threads.map(pack_range, bounds[:-1], bounds[1:]), none_matched)
    else:
        times_matched = pack_range(0, trials)

    return Packings(
        table=table,
        weight=np.append(weight, 0),
        row_of_vertex=row_of_vertex[:, :-1],
        elsewhere=elsewhere[:, :-1],
        times_matched=times_matched,
        mean_existing=existing_count / trials,
    )


def mean_value(
    pool: smbench.Pool, tested: Edges, packings: Packings, realizations: Realizations, work: float
) -> float:
    """Return the mean weight of the ``packings`` of the arcs ``tested``, corrected by the solver.

    The packings from messages fall further short of the best on some plans than on others. So as
    many trials as ``work`` allows are also solved exactly, and their mean shortfall is added. The
    work of solving one is taken to be the number of its exchanges times the number of vertices.
    With a ``work`` of 0, none is solved.
    """
    value = float(packings.times_matched @ packings.weight[:-1]) / realizations.trials
    if not work:
        return value

    work_per_trial = packings.mean_existing * pool.n + _WORK_PER_SOLVE
    solved_count = min(realizations.trials, max(_FEWEST_SOLVED, int(work / work_per_trial)))
    for trial in range(solved_count):
        exists = realizations.exists[realizations.row_of[tested], trial]
        best = smbench.maximum_matching(pool, tested[exists], gap=_GAP)
        # All members of an exchange name its row, and it must count only once.
        packed_weight = packings.weight[np.unique(packings.row_of_vertex[trial])].sum()
        value += max(0.0, best.value - packed_weight) / solved_count
    return value


def _existing_exchanges(table: Edges, realizations: Realizations) -> Bools:
    """Return by trial and row whether all arcs of the exchange exist."""
    exists = np.ones((1, realizations.trials), bool)
    for arcs in table.T:
        exists = exists & realizations.exists[realizations.row_of[arcs]]
    return np.ascontiguousarray(exists.T)


def _nudged(weight: Floats, table: Edges) -> Floats:
    """Return the rows' weights, each raised a little by an amount that its arcs decide."""
    first, second, last = _NUDGE_FACTORS
    fraction = (table[:, 0] * first + table[:, 1] * second + table[:, -1] * last) % 1
    return np.asarray(weight * (1 + _NUDGE * fraction))


class _Buffers(NamedTuple):
    """One thread's working memory. An *index* counts the exchanges that exist in one trial."""

    rows: Ints
    """By index, the exchange's row in the table."""
    members: Ints
    """By index and place, the exchange's vertices."""
    belief: Floats
    """By index, the exchange's weight less the messages of its vertices."""
    message: Floats
    """By index and place, the message of that vertex."""
    best: Floats
    """By vertex, the highest gain of one of its exchanges."""
    band: Ints
    """The rows whose beliefs are in the band that is being taken."""

    @classmethod
    def for_table(cls, members: Ints, n: int) -> "_Buffers":
        """Return buffers that suffice even if all exchanges exist."""
        count = len(members)
        # A row is written before it is known to count, so the lists of rows have a spare place.
        return cls(
            rows=np.empty(count + 1, np.uint32),
            members=np.empty_like(members),
            belief=np.empty(count),
            message=np.empty(members.shape),
            best=np.empty(n + 1),
            band=np.empty(count + 1, np.uint32),
        )


@smbench.compiled
def _pack_each_trial(
    members: Ints,
    weight: Floats,
    nudged_weight: Floats,
    exists: Bools,
    buffers: _Buffers,
    row_of_vertex: Ints,
    elsewhere: Floats,
    times_matched: Ints,
) -> None:
    """Fill in the last three arguments, which are as in `Packings`."""
    rows = buffers.rows
    for trial in range(len(exists)):
        # List the exchanges that exist, without a branch: one that does not is overwritten.
        count = int(np.int64(0))  # with a plain 0, numba would compile the steps below twice
        for row in range(len(weight)):
            rows[count] = row
            count += exists[trial, row]

        for index in range(count):
            buffers.belief[index] = nudged_weight[rows[index]]
            for place in range(members.shape[1]):
                buffers.members[index, place] = members[rows[index], place]
                buffers.message[index, place] = 0

        packing = row_of_vertex[trial]
        _pass_messages(buffers, count, elsewhere[trial])
        _take_by_belief(members, weight, rows[:count], buffers, packing)
        for _ in range(_SWAP_PASSES):
            _swap_in(members, weight, rows[:count], packing)

        for row in rows[:count]:
            # An exchange is matched if its first member is matched in it.
            times_matched[row] += packing[members[row, 0]] == row


@smbench.compiled
def _pass_messages(buffers: _Buffers, count: int, second: Floats) -> None:
    """Update the beliefs of ``count`` exchanges, and leave each vertex's ``second`` best gain.

    What an exchange *gains* at a vertex is its belief, with that vertex's own message added back.
    """
    _, members, belief, message, best, _ = buffers
    for number in range(_PASSES):
        sharpness = _FIRST_SHARPNESS + (_LAST_SHARPNESS - _FIRST_SHARPNESS) * number / (_PASSES - 1)

        # Find the two highest gains at each vertex.
        for vertex in range(len(best)):
            best[vertex] = second[vertex] = 0
        for index in range(count):
            old_belief = belief[index]
            for place in range(members.shape[1]):
                vertex = members[index, place]
                gain = old_belief + message[index, place]
                best_so_far = best[vertex]
                second[vertex] = max(second[vertex], min(best_so_far, gain))
                best[vertex] = max(best_so_far, gain)
        best[-1] = second[-1] = 0  # the filler

        # A message starts midway between the two. It leans towards the second for the exchange
        # that gains most, and towards the best for all others.
        for index in range(count):
            old_belief = new_belief = belief[index]
            for place in range(members.shape[1]):
                vertex = members[index, place]
                gain = old_belief + message[index, place]
                lean = -sharpness if gain >= best[vertex] else sharpness
                shift = (best[vertex] - second[vertex]) * lean
                target = (best[vertex] + second[vertex] + shift) / 2
                change = _DAMPING * (target - message[index, place])
                message[index, place] += change
                new_belief -= change
            belief[index] = new_belief


@smbench.compiled
def _take_by_belief(
    members: Ints, weight: Floats, rows: Ints, buffers: _Buffers, packing: Ints
) -> None:
    """Put each exchange whose vertices are free into the packing, in bands of falling belief.

    ``packing`` has for each vertex the row that it is matched in, or -1.
    """
    for index in range(len(rows)):
        buffers.belief[index] /= weight[rows[index]]

    upper = np.inf
    for lower in _BELIEF_BANDS:
        count = 0
        for index in range(len(rows)):
            buffers.band[count] = rows[index]
            count += (lower < buffers.belief[index]) & (buffers.belief[index] <= upper)

        for index in range(count):
            row = buffers.band[index]
            is_free = True
            for place in range(members.shape[1]):
                is_free &= packing[members[row, place]] == END
            if is_free:
                _put_in(members, packing, row)
        upper = lower


@smbench.compiled
def _swap_in(members: Ints, weight: Floats, rows: Ints, packing: Ints) -> None:
    """Let each exchange displace those that it overlaps, if together they weigh no more.

    Few exchanges succeed in that, so the displaced weight is summed without a branch.
    """
    for index in range(len(rows)):
        row = rows[index]
        displaced_weight = 0.0
        for place in range(members.shape[1]):
            other = packing[members[row, place]]
            is_first_overlap = other != END
            for earlier in range(place):
                is_first_overlap &= packing[members[row, earlier]] != other
            displaced_weight += weight[max(other, 0)] * is_first_overlap

        is_outside = packing[members[row, 0]] != row
        if (displaced_weight <= weight[row]) & is_outside:
            _put_in(members, packing, row)


@smbench.compiled
def _put_in(members: Ints, packing: Ints, row: int) -> None:
    """Put an exchange into a packing, in place of those that share a vertex with it."""
    for place in range(members.shape[1]):
        other = packing[members[row, place]]
        if other != END:
            for other_place in range(members.shape[1]):
                packing[members[other, other_place]] = END
        packing[members[row, place]] = row
        packing[-1] = END  # the filler is never matched
