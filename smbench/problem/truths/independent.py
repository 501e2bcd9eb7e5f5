"""Every vertex and edge has a coin of its own."""

from smbench.model.graph import Graph
from smbench.problem.truths.conditioned import Conditioned
from smbench.problem.truths.evidence import Known
from smbench.problem.truths.truth import FailureModel, State


class Independent(FailureModel):
    independent = True
    no_ceiling = None

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def _contents_(self) -> object:
        return self.graph.digest

    def after(self, known: Known) -> FailureModel:
        return Conditioned(self.graph, known) if any(known) else self

    def states(self) -> list[State]:
        return [State(1.0, self.graph.p_vertex, self.graph.p_edge)]
