"""The components that the harness needs itself, and that therefore come from no plugin.

They are the default truth, the built-in rules, and the source of the block graphs that the command
`worst` finds. Every `Registry` starts with them, and users list and name them like any plugin's.
The docstrings of `believed` and `blocks` are their help in ``smbench plugins``.
"""

import numpy as np

from smbench.model.blocks import Blocks
from smbench.model.graph import Graph
from smbench.problem.rules.names import BUILT_IN
from smbench.registry.kinds import Component, Rules, Source, Sparsifier, Truth


class HarnessRules(Rules):
    """Built-in rules, such as ``confirmed``, which are faster than a plugin's.

    Their function takes only parameters, and returns a `Ruleset` that scores many trials at once.
    """

    arguments = ()  # the harness passes no positional arguments


class FixedPlan(Sparsifier):
    """A sparsifier that returns the tests which `evaluate` was given.

    It runs no code of the user's, so it needs no process of its own.
    """


def believed(graph: Graph, rng: np.random.Generator) -> Graph:
    """The graph's own chances are true, and failures are independent. This is the default."""
    return graph


def blocks(
    rng: np.random.Generator,
    *,
    sizes: str = "10/20/20/10",
    joins: str = "AxB/B-C/CxD",
    cycles: int | None = None,
    chains: int | None = None,
) -> Graph:
    """A block graph, as `worst` finds them: the kinds of vertices A, B, C and so on, which have the given `sizes`.

    Of the `joins`, AxB joins all of A to all of B, and A-B is a matching. AxB@2 has the weight 2.
    With `cycles` or `chains` it is a pool, in which A gives to B, and a kind that receives nothing is altruists.
    """  # noqa: E501
    description = Blocks.empty(cycles, chains).parse(sizes, joins)
    return description.graph()


BELIEVED = Truth("believed", believed)
COMPONENTS: list[Component] = [
    BELIEVED,
    Source("blocks", blocks),
    *(HarnessRules(name, make) for name, make in BUILT_IN.items()),
]
