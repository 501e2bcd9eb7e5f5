"""Where an algorithm spends its tests on a block graph, for the drawing of the worst graph.

A *join* is all the edges between two kinds of vertices: see `model/blocks.py`. `finding.py` runs
the task here once for each algorithm.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from smbench.model.blocks import Blocks
from smbench.problem.batches import Batches
from smbench.workers.calling import Call, HandIn
from smbench.workers.store import Store


@dataclass(frozen=True)
class CountTestsByJoin:
    """A task that calls an algorithm once on a block graph, and counts its tests in each join."""

    blocks: Blocks
    call: Call

    @property
    def apart(self) -> Call | None:
        """The call if it is of a user's algorithm, in whose own workers the task then runs."""
        return self.call if self.call.owner else None

    def run(self, store: Store) -> list[int]:
        """Return the counts, in the order of the graph's joins."""
        graph_key = store.add_graph(self.blocks.graph())
        call = replace(self.call, setting=self.call.setting._replace(graph=graph_key))
        # This is a sparsifier's first repeat, or an adaptive algorithm's first trial of stream 0.
        handed_in = HandIn(call, 0, range(1)).run(store)
        (answer,) = handed_in.answers[0]

        tested: Any = answer.tests
        if isinstance(tested, Batches):
            tested = _tested_edges(tested)
        _, _, join_of_edge = self.blocks.edges()
        counts = np.bincount(join_of_edge[tested], minlength=len(self.blocks.joins))
        return list(counts.tolist())


def _tested_edges(batches: Batches) -> list[int]:
    """Return the edges that an adaptive algorithm tested, without the vertices that it checked."""
    edges: list[int] = []
    for is_check, ids in batches.each():
        if not is_check:
            edges += ids.tolist()
    return edges
