"""Drawing a realization for the weighted kernel.

That kernel reads each vertex's *row*, the list of its edges, many times. So it tosses every coin
once, and copies the edges that exist into rows of its own, ``state.link``. Only the *core* is
copied: the vertices that exist and that `leaves.py` has not peeled off. `weighted.py` calls both
steps, and peels between them. `network.py` defines arcs, rows and slots, and `coins.py` the coins
that say what exists in a trial.

A branch on a coin would often be mispredicted, so there is none: each item is written to the next
place of its list, and the count moves on only if the item is to be kept.
"""

import numpy as np

from smbench.base.compiler import inline, step
from smbench.kernels.matching.coins import Trial, comes_up
from smbench.kernels.matching.network import Array, Network
from smbench.kernels.matching.weighted_state import WeightedState


@inline
def draw_vertices(
    net: Network, state: WeightedState, trial: Trial, present: Array, row: int
) -> None:
    """Set ``in_core`` to the vertices that exist.

    ``present`` has a ``row`` for this trial. If it is the empty table `TOSS`, coins are tossed.
    """
    if len(present):
        for v in range(len(state.in_core)):
            state.in_core[v] = present[row, net.vertex_coin[v].id]
    else:
        for v in range(len(state.in_core)):
            state.in_core[v] = comes_up(trial.vertex_key, net.vertex_coin[v])


@step
def draw_rows(net: Network, state: WeightedState, trial: Trial) -> None:
    """List the core, and copy the edges that exist within it."""
    core_size = 0
    for v in range(len(state.in_core)):
        state.core[core_size] = v
        core_size += state.in_core[v]
    state.search[0].core_size = core_size

    for slot in range(len(net.coin)):
        state.drawn[slot] = comes_up(trial.edge_key, net.coin[slot])

    # The casts keep the counts unsigned, which spares numba's test for a negative index.
    link_count = np.uint32(0)
    for v in state.core[:core_size]:
        row_length = np.uint32(0)
        for slot in range(net.first[v], net.first[v + 1]):
            link = state.link[link_count]
            weight, head, arc = net.weight[slot], net.head[slot], net.arc[slot]
            link.weight, link.head, link.arc = weight, head, arc
            exists = state.drawn[slot] & state.in_core[net.head[slot]]
            link_count = np.uint32(link_count + exists)
            row_length = np.uint32(row_length + exists)
        state.row[v].start = link_count - row_length
        state.row[v].stop = link_count
