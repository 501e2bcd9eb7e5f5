"""The paper's three procedures, each giving a fractional matching of one realization of Q.

Where the paper has p_v and p_e, an edge or a vertex has its own.
"""

import numpy as np

from smbench.model.arrays import Bools, Floats, Ints
from smbench.problem.analysis.probabilities import Classes, at_vertices


def non_crucial_procedure(
    classes: Classes, frequency: Floats, exists: Bools, epsilon: float
) -> Floats:
    """``frequency`` is f_e, the share of Algorithm 1's rounds that matched each edge; Q is where it is positive."""
    graph = classes.graph
    used = exists & (frequency > 0) & ~classes.crucial
    x = np.zeros(graph.m)
    x[used] = np.minimum(frequency[used], 2 * classes.tau) / graph.p_realized[used]
    return _scaled_to(
        classes,
        x,
        np.maximum(classes.q_non_crucial, epsilon),
        graph.p_vertex * at_vertices(graph, x),
    )


def crucial_procedure(
    classes: Classes, x: Floats, drawn: Ints, epsilon: float, *, safe: bool
) -> Floats:
    """Give each edge of M_C what its ends have left.

    As printed, an end has 1 - q_v^N left, though its non-crucial edges may carry q_v^N / p_v. The ``safe``
    variant leaves 1 - q_v^N / p_v.
    """
    graph, x = classes.graph, x.copy()
    taken = [
        classes.q_non_crucial[end] / (graph.p_vertex[end] if safe else 1)
        for end in (graph.u[drawn], graph.v[drawn])
    ]
    x[drawn] = (1 - epsilon) * np.maximum(0, 1 - np.maximum(*taken))
    return x


def weighted_crucial_procedure(classes: Classes, x: Floats, drawn: Ints, epsilon: float) -> Floats:
    """Give each edge of M_C the share that pays best, and scale non-crucial edges down to make room."""
    graph = classes.graph
    ends = np.stack([graph.u[drawn], graph.v[drawn]])
    q, phi = classes.q_non_crucial[ends], classes.phi_non_crucial[ends]
    # The objective is piecewise linear in alpha, so a corner maximizes it. Ties go to the largest.
    corners = -np.sort(
        -np.vstack([np.ones(len(drawn)), 1 - q, np.zeros(len(drawn))]).clip(0, 1), axis=0
    )
    kept = np.minimum(q, 1 - corners[:, None]) * np.divide(
        phi, q, out=np.zeros_like(q), where=q > 0
    )
    payoff = kept.sum(axis=1) + corners * graph.weight[drawn]
    crucial = np.zeros(graph.m)
    crucial[drawn] = (1 - epsilon) * corners[payoff.argmax(axis=0), np.arange(len(drawn))]
    return crucial + _scaled_to(classes, x, 1 - at_vertices(graph, crucial), at_vertices(graph, x))


def _scaled_to(classes: Classes, x: Floats, room: Floats, load: Floats) -> Floats:
    """Scale each edge by the smaller of its ends' ratios of room to load, if that is below 1."""
    factor = np.divide(room, load, out=np.ones(len(load)), where=load > room)
    return np.asarray(x * np.minimum(factor[classes.graph.u], factor[classes.graph.v]))
