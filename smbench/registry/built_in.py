"""The truth and the rules that the harness has itself. They are listed and named like any plugin's."""

import numpy as np

from smbench.model.graph import Graph
from smbench.registry.kinds import Component, Rules, Truth
from smbench.rules.names import BUILT_IN


class HarnessRules(Rules):
    """Their function takes only parameters, and gives rules that score whole batches of trials."""

    arguments = ()


def believed(graph: Graph, rng: np.random.Generator) -> Graph:
    """The graph's own chances are true, and failures are independent. This is the default."""
    return graph


BELIEVED = Truth("believed", believed)
COMPONENTS: list[Component] = [BELIEVED, *(HarnessRules(name, make) for name, make in BUILT_IN.items())]
