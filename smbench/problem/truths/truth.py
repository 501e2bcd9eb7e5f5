"""What the harness asks of a truth."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from smbench.base.errors import InputError
from smbench.kernels.matching.trials import Draw, Drawer, Realizations
from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph
from smbench.problem.truths.evidence import Known


class State(NamedTuple):
    """Independent chances, which hold with a probability in proportion to ``mass``."""

    mass: float
    p_vertex: Floats
    p_edge: Floats


class FailureModel(Protocol):
    """A subclass needs only `graph` and `draw`."""

    graph: Graph
    """With the true chance of each vertex, and of each edge if its ends exist."""
    independent: bool = False
    """Whether `graph` says all, so that `draw` need not be asked."""
    no_ceiling: str | None = "it is proved for independent failures"
    """Why the ceiling does not hold, if it does not."""
    evidence: tuple[NDArray[Any], ...] = ()
    """What it rests on besides the graph, such as the outcomes of earlier tests. Rows are paired by it."""
    name: str = "the truth"

    def after(self, known: Known) -> "FailureModel":
        """How things fail, given the outcomes of earlier tests."""
        if any(known):
            raise InputError(
                f"{self.name} ties failures together, so it cannot take in earlier outcomes; drop --after"
            )
        return self

    def is_certain(self) -> bool:
        """Whether all trials are the same."""
        return all(((p == 0) | (p == 1)).all() for p in (self.graph.p_vertex, self.graph.p_edge))

    def draw(self, stream: int, trials: range, edges: Ints) -> Draw:
        """A pure function of stream, trial and id: no row may depend on which other trials or edges are asked for."""
        return Draw()

    def chances_in(self, stream: int, trial: int) -> Graph:
        """The graph with the chances by which each vertex and edge tosses a coin of its own in one trial."""
        if not self.independent:
            raise InputError(f"{self.name} does not say which chances hold in a trial")
        return self.graph

    def states(self) -> Sequence[State] | None:
        """The truth as a mixture, for exact values; ``None`` if it is none."""
        return None


def drawer_of(truth: FailureModel) -> Drawer | None:
    return None if truth.independent else truth.draw


def realizations_of(truth: FailureModel, edges: Ints | None = None) -> Realizations:
    return Realizations(truth.graph, edges, drawer_of(truth))
