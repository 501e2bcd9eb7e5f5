"""The paper's three procedures, each of which builds a fractional matching in one realization.

A *fractional matching* x gives each edge a share, and a vertex's *load* is the sum of its edges'
shares, which should be at most 1. The paper bounds the best matching of Q, the edges that Algorithm
1 tests, by building a fractional matching on those of them that exist. First the non-crucial edges
get their shares. Then M_C, a random matching of the crucial edges, gets what is left.

Where the paper has p_v and p_e, each vertex and edge here has its own. `procedure_trials.py` calls
these in each trial, and docs/analysis.md says how we read the paper.

`edge_classes.py` defines the terms. An edge is *crucial* if q, its chance of being in the best
matching, is at least tau. Over the non-crucial edges of a vertex v, q_v^N is the sum of q, and
phi_v^N is the sum of weight times q.
"""

import numpy as np

from smbench.model.arrays import Bools, Floats, Ints
from smbench.problem.analysis.edge_classes import EdgeClasses, at_vertices


def non_crucial_procedure(
    classes: EdgeClasses, frequency: Floats, exists: Bools, epsilon: float
) -> Floats:
    """Return the shares of the non-crucial edges of Q that exist.

    ``frequency`` is f_e, the share of Algorithm 1's rounds that matched each edge. Q is where that
    is above 0. An edge gets its frequency, capped at 2 tau, divided by its chance of existing. The
    shares are then scaled down wherever a load is above max(q_v^N, epsilon) / p_v.
    """
    graph = classes.graph
    is_used = exists & (frequency > 0) & ~classes.crucial
    x = np.zeros(graph.m)
    x[is_used] = np.minimum(frequency[is_used], 2 * classes.tau) / graph.p_realized[is_used]

    room = np.maximum(classes.q_non_crucial, epsilon)
    load = graph.p_vertex * at_vertices(graph, x)
    return _scaled_down(classes, x, room, load)


def crucial_procedure(
    classes: EdgeClasses, x: Floats, crucial_matching: Ints, epsilon: float, *, safe: bool
) -> Floats:
    """Return the non-crucial shares ``x``, with what its ends have left for each edge of M_C.

    As the paper is printed, an end has 1 - q_v^N left, though its non-crucial edges may carry
    q_v^N / p_v. The ``safe`` variant leaves it only 1 - q_v^N / p_v.
    """
    graph = classes.graph

    def taken_at(ends: Ints) -> Floats:
        taken = classes.q_non_crucial[ends]
        return taken / graph.p_vertex[ends] if safe else taken

    taken = np.maximum(taken_at(graph.u[crucial_matching]), taken_at(graph.v[crucial_matching]))
    x = x.copy()  # the other procedures start from the same shares
    x[crucial_matching] = (1 - epsilon) * np.maximum(0, 1 - taken)
    return x


def weighted_crucial_procedure(
    classes: EdgeClasses, x: Floats, crucial_matching: Ints, epsilon: float
) -> Floats:
    """Return the share that pays best for each edge of M_C, with ``x`` scaled down to make room.

    A share alpha earns alpha times the edge's weight. It leaves 1 - alpha at each end, so the
    non-crucial edges there keep min(q_v^N, 1 - alpha) of their q_v^N, and of phi_v^N in proportion.
    """
    graph = classes.graph
    count = len(crucial_matching)
    # These are by end, of which there are two, and by edge.
    ends = np.stack([graph.u[crucial_matching], graph.v[crucial_matching]])
    q = classes.q_non_crucial[ends]
    phi = classes.phi_non_crucial[ends]
    phi_per_q = np.divide(phi, q, out=np.zeros_like(q), where=q > 0)

    # The payoff is piecewise linear in alpha, so it is highest at one of four corners. They go in
    # falling order, so that ties go to the largest.
    corners = np.vstack([np.ones(count), 1 - q, np.zeros(count)]).clip(0, 1)
    alphas = -np.sort(-corners, axis=0)
    phi_kept = np.minimum(q, 1 - alphas[:, None]) * phi_per_q  # by corner, end and edge
    payoffs = phi_kept.sum(axis=1) + alphas * graph.weight[crucial_matching]
    best_alphas = alphas[payoffs.argmax(axis=0), np.arange(count)]

    crucial_shares = np.zeros(graph.m)
    crucial_shares[crucial_matching] = (1 - epsilon) * best_alphas
    room = 1 - at_vertices(graph, crucial_shares)
    return crucial_shares + _scaled_down(classes, x, room, at_vertices(graph, x))


def _scaled_down(classes: EdgeClasses, x: Floats, room: Floats, load: Floats) -> Floats:
    """Return each share, scaled by the lower of its ends' ratios of room to load, if below 1."""
    factor = np.divide(room, load, out=np.ones(len(load)), where=load > room)
    return np.asarray(x * np.minimum(factor[classes.graph.u], factor[classes.graph.v]))
