"""Drawing a realization for the weighted kernel, which reads its rows many times over.

No branch depends on an edge's coin: an item is always written, and the count moves on only if it is to be kept.
"""

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.coins import Trial, comes_up
from smbench.kernels.matching.network import Array, Network
from smbench.kernels.matching.weighted_state import WeightedState


@inline
def draw_vertices(net: Network, s: WeightedState, trial: Trial, present: Array, row: int) -> None:
    if len(present):
        for v in range(len(s.in_core)):
            s.in_core[v] = present[row, net.vertex_coin[v].id]
    else:
        for v in range(len(s.in_core)):
            s.in_core[v] = comes_up(trial.vertex_key, net.vertex_coin[v])


@step
def draw_rows(net: Network, s: WeightedState, trial: Trial) -> None:
    """List the core, and copy the edges that exist within it."""
    size = 0
    for v in range(len(s.in_core)):
        s.core[size] = v
        size += s.in_core[v]
    s.search[0].core = size
    for slot in range(len(net.coin)):
        s.drawn[slot] = comes_up(trial.edge_key, net.coin[slot])
    links = np.uint32(0)
    for v in s.core[:size]:
        kept = np.uint32(0)
        for slot in range(net.first[v], net.first[v + 1]):
            link = s.link[links]
            link.weight, link.head, link.arc = net.weight[slot], net.head[slot], net.arc[slot]
            exists = s.drawn[slot] & s.in_core[net.head[slot]]
            links, kept = np.uint32(links + exists), np.uint32(kept + exists)
        s.row[v].start, s.row[v].stop = links - kept, links
