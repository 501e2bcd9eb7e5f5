"""The default truth: every vertex and edge fails independently, with the chance in the graph."""

from smbench.model.graph import Graph
from smbench.problem.truths.conditioned import Conditioned
from smbench.problem.truths.evidence import EarlierOutcomes
from smbench.problem.truths.truth import FailureModel, State


class Independent(FailureModel):
    """Independent failures, which the kernels draw by themselves."""

    independent = True
    no_ceiling = None

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def _contents_(self) -> object:
        """Return what counts in a digest."""
        return self.graph.digest

    def after(self, known: EarlierOutcomes) -> FailureModel:
        """Return the truth after earlier rounds, in which failures are no longer independent."""
        return Conditioned(self.graph, known) if any(known) else self

    def states(self) -> list[State]:
        """Return the one state, which has the graph's chances."""
        return [State(1.0, self.graph.p_vertex, self.graph.p_edge)]
