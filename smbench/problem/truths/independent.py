"""Every vertex and edge has a coin of its own."""

from smbench.model.graph import Graph
from smbench.problem.truths.truth import State, Truth


class Independent(Truth):
    independent = True
    no_ceiling = None

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def states(self) -> list[State]:
        return [State(1.0, self.graph.p_vertex, self.graph.p_edge)]
