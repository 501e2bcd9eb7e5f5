"""For `marginal` on pools: what a plan's packings say of its value, its tests and its vertices.

An *exchange* is a cycle or a chain, and a *packing* is a set of exchanges that share no vertex.
`pool_packings.py` finds one in each trial, and also what each matched vertex could get elsewhere.
If an exchange is lost, we assume that its members *recover* a share of that.

The *loss* of an exchange or an arc is what the plan's expected value would fall by without it. A
*table* has an exchange in each *row*, filled up with `END`, which is -1.
"""

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Edges, Floats, Ints
from smbench_plugins.sparsifiers.pool_arcs import END, ArcArrays
from smbench_plugins.sparsifiers.pool_gains import PlanInTrials
from smbench_plugins.sparsifiers.pool_packings import Packings
from smbench_plugins.sparsifiers.pool_realizations import Realizations

_RECOVERED = 0.9  # the share that a displaced vertex gets, of what it could get elsewhere
_RECOVERED_WHEN_DROPPING = 0.6  # lower, as the alternatives to a test may be dropped too

_WORK_PER_SOLVE = 2e4  # what an exact solve is taken to cost, however few exchanges it has
_FEWEST_SOLVED = 6  # the fewest trials that are solved exactly
_GAP = 0.002  # the share by which those packings may still fall short of the best


def mean_value(packings: Packings) -> float:
    """Return an estimate of the expected weight of a packing.

    An exchange exists in more or fewer trials than its chance says. The mean weight is corrected
    for that luck, by what the exchange adds when it exists. So an exchange that overlaps no other
    is valued exactly.
    """
    exchanges = packings.exchanges
    trials = exchanges.exists.shape[1]
    matched_weight, added_weight = _weights_by_row(packings, 1.0)
    luck = exchanges.times_existing / trials - exchanges.chance
    return float(matched_weight.sum() / trials - (luck * added_weight).sum())


def shortfall(
    pool: smbench.Pool, tested: Edges, packings: Packings, realizations: Realizations, work: float
) -> float:
    """Return by how much the ``packings`` of the arcs ``tested`` miss the best, on average.

    That is more on some plans than on others. As many trials as ``work`` allows are solved exactly.
    The work of one is taken to be the number of its exchanges times the number of vertices.
    """
    exchanges = packings.exchanges
    trials = realizations.trials
    packed_weights = np.bincount(packings.trial, exchanges.weight[packings.row], trials)

    work_per_trial = exchanges.item_count / trials * pool.n + _WORK_PER_SOLVE
    solved_count = min(trials, max(_FEWEST_SOLVED, int(work / work_per_trial)))
    total = 0.0
    for trial in range(solved_count):
        exists = realizations.exists[realizations.row_of[tested], trial]
        best = smbench.maximum_matching(pool, tested[exists], gap=_GAP)
        total += max(0.0, best.value - packed_weights[trial])
    return total / solved_count


def arc_losses(arcs: ArcArrays, packings: Packings) -> Floats:
    """Return the loss of each arc of the pool, which is 0 for those in no matched exchange."""
    exchanges = packings.exchanges
    _, added_weight = _weights_by_row(packings, _RECOVERED_WHEN_DROPPING)
    losses = np.zeros(len(arcs.u))
    _share_out(arcs, exchanges.table, exchanges.weight, added_weight * exchanges.chance, losses)
    return losses


def plan_in_trials(packings: Packings, realizations: Realizations) -> tuple[PlanInTrials, Floats]:
    """Return what it would cost, in each trial, to take each vertex from its matched exchange.

    The second result is by vertex: a rough mean of that cost.
    """
    shape = realizations.present.shape
    trials = PlanInTrials(
        row_of=realizations.row_of,
        exists=realizations.exists,
        present=realizations.present,
        exchange_of=np.zeros(shape, np.int32),
        breaking_loss=np.zeros(shape, np.float32),
        vertex_loss=np.zeros(shape, np.float32),
    )
    mean_prices = np.zeros(shape[0])
    _find_vertex_losses(packings, trials, mean_prices)
    return trials, mean_prices


@smbench.compiled
def _weights_by_row(packings: Packings, recovered: float) -> tuple[Floats, Floats]:
    """Return each row's matched weight in all trials, and what it adds in one in which it exists.

    What it adds is its matched weight, less the share ``recovered`` of its members' alternatives.
    """
    exchanges = packings.exchanges
    rows = len(exchanges.weight)
    matched_weight = np.empty(rows)
    alternatives = np.empty(rows)
    matched_weight[:] = 0
    alternatives[:] = 0
    for item in range(len(packings.row)):
        row = packings.row[item]
        matched_weight[row] += exchanges.weight[row]
        of_members = 0.0
        for place in range(exchanges.size[row]):
            of_members += packings.elsewhere[item, place]
        alternatives[row] += of_members

    added_weight = np.empty(rows)
    for row in range(rows):
        in_all_trials = matched_weight[row] - recovered * min(
            matched_weight[row], alternatives[row]
        )
        added_weight[row] = in_all_trials / max(1.0, exchanges.times_existing[row])
    return matched_weight, added_weight


@smbench.compiled
def _share_out(
    arcs: ArcArrays, table: Ints, weight: Floats, row_losses: Floats, losses: Floats
) -> None:
    """Add each row's loss to the ``losses`` of its arcs.

    A cycle is lost whole with any of its arcs, but a chain keeps the arcs before that one.
    """
    for row in range(len(table)):
        if not row_losses[row]:
            continue
        is_chain = arcs.altruists[arcs.u[table[row, 0]]]
        share_lost = 1.0
        for arc in table[row]:
            if arc == END:
                break
            losses[arc] += max(0.0, share_lost) * row_losses[row]
            if is_chain:
                share_lost -= arcs.weight[arc] / weight[row]


@smbench.compiled
def _find_vertex_losses(packings: Packings, trials: PlanInTrials, mean_prices: Floats) -> None:
    """Fill in the last three fields of ``trials``, and ``mean_prices``, for the matched vertices.

    To take some of an exchange's members costs its weight, less what the others recover elsewhere.
    So breaking it costs its weight less what *all* members recover, and each member that is taken
    adds its own part back.
    """
    exchanges = packings.exchanges
    share_of_a_trial = 1 / trials.present.shape[1]
    for item in range(len(packings.row)):
        row, trial = packings.row[item], packings.trial[item]
        weight = exchanges.weight[row]
        recovered_by_all = 0.0
        for place in range(exchanges.size[row]):
            recovered_by_all += _RECOVERED * packings.elsewhere[item, place]
        breaking_loss = max(0.0, weight - recovered_by_all)
        # Together, the members recover at most the exchange's weight.
        recovered_share = _RECOVERED * weight / max(recovered_by_all, weight)

        for place in range(exchanges.size[row]):
            vertex = exchanges.members[row, place]
            vertex_loss = recovered_share * packings.elsewhere[item, place]
            trials.exchange_of[vertex, trial] = row + 1
            trials.breaking_loss[vertex, trial] = breaking_loss
            trials.vertex_loss[vertex, trial] = vertex_loss
            mean_prices[vertex] += (vertex_loss + breaking_loss / 2) * share_of_a_trial
