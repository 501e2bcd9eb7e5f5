"""`FailureModel`, the protocol of a truth: how vertices and edges really fail.

Algorithms see only the graph's chances, but trials and the optimum are drawn from the truth. In the
end, every edge tosses a *coin* of its own in the kernels. A truth makes failures depend on each
other by saying first, for each trial, who is present and which chances those coins have.

`Independent`, `Conditioned` and `Drawn` implement it, and `Problem` holds one.

A *stream* is a number that picks one endless sequence of trials. The *ceiling* is a proved upper
bound on every plan's ratio: see `problem/ceiling/`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from smbench.base.errors import InputError
from smbench.kernels.matching.trials import Draw, Drawer, Realizations
from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph
from smbench.problem.truths.evidence import EarlierOutcomes


class State(NamedTuple):
    """One part of a truth that is a mixture: chances under which all failures are independent."""

    mass: float
    """In proportion to the probability of this state. The masses need not add up to 1."""
    p_vertex: Floats
    p_edge: Floats


class FailureModel(Protocol):
    """How things fail. A subclass needs only `graph` and `draw`."""

    graph: Graph
    """The graph with the true chance of each vertex, and of each edge if its ends exist."""
    independent: bool = False
    """Whether those chances say all, so that `draw` need not be asked."""
    no_ceiling: str | None = "it is proved for independent failures"
    """Why the ceiling's proof does not hold under this truth, or None if it does."""
    evidence: tuple[NDArray[Any], ...] = ()
    """What it rests on besides the graph, such as earlier outcomes. Rows are paired by it."""
    name: str = "the truth"
    """What messages call it."""

    def after(self, known: EarlierOutcomes) -> "FailureModel":
        """Return how things fail, given earlier rounds' outcomes. By default it refuses any."""
        if any(known):
            raise InputError(
                f"{self.name} ties failures together, so it cannot take in earlier outcomes; "
                "drop --after"
            )
        return self

    def is_certain(self) -> bool:
        """Return whether all trials are the same."""
        return all(((p == 0) | (p == 1)).all() for p in (self.graph.p_vertex, self.graph.p_edge))

    def draw(self, stream: int, trials: range, edges: Ints) -> Draw:
        """Return who is present, and the chances of some ``edges``, in some trials of a stream.

        What it leaves as None follows the chances of `graph`. Each entry must be a pure function of
        the stream, the trial and the id. Otherwise the results would depend on how the trials are
        cut into tasks, or on which plan is scored.
        """
        return Draw()

    def chances_in(self, stream: int, trial: int) -> Graph:
        """Return the graph with the chances by which each vertex and edge tosses in one trial."""
        if not self.independent:
            raise InputError(f"{self.name} does not say which chances hold in a trial")
        return self.graph

    def states(self) -> Sequence[State] | None:
        """Return the truth as a finite mixture, for exact values, or None if it is not one."""
        return None


def drawer_of(truth: FailureModel) -> Drawer | None:
    """Return the truth's `draw` for a kernel, or None if the kernel's own coins are enough."""
    return None if truth.independent else truth.draw


def realizations_of(truth: FailureModel, edges: Ints | None = None) -> Realizations:
    """Return an object that says which of some edges, or of all, exist in any trial."""
    return Realizations(truth.graph, edges, drawer_of(truth))
