"""What earlier rounds have shown, and the chances that follow from that.

A test that passed makes its edge and both ends certain. A test that failed removes its edge, but
does not say why: the edge may be at fault, or either end may have dropped out. So each failure
makes its ends less likely, and ties them together.

`Evidence` is the exact joint distribution of who is present, from which `Conditioned` draws trials.
Algorithms plan on a graph with one chance for each vertex, which the public `posterior` estimates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.model.arrays import Floats, Ints, distinct, extremes
from smbench.model.graph import Graph
from smbench.model.id_lists import edge_ids

_LEAST_FAILURE_CHANCE = 1e-12  # above 0, as even an edge of p_e 1 may be reported as failed
_MOST_SWEEPS = 30  # a sweep updates all messages of `_vertex_chances` once
_UNDAMPED_SWEEPS = 10  # later ones move each message only halfway, in case it swings
_TOLERANCE = 1e-9  # the sweeps end once no message would change by this much
_LEAST_LOG_FACTOR = -600  # so that its exponential stays above 0


class EarlierOutcomes(NamedTuple):
    """The outcomes of earlier rounds. It is empty, and ``any`` of it is false, in a first round."""

    passed: tuple[int, ...] = ()
    """Edges whose test passed."""
    failed: tuple[int, ...] = ()
    """Edges whose test failed."""
    dropped: tuple[int, ...] = ()
    """Vertices that have dropped out."""
    pending: tuple[int, ...] = ()
    """Edges whose test is under way."""
    withdrawn: tuple[int, ...] = ()
    """Edges that are gone though no test failed, as their donors dropped out."""
    checked: tuple[int, ...] = ()
    """Vertices that were checked, and are still there."""
    awaited: tuple[int, ...] = ()
    """Vertices whose check is under way, and so is paid for."""

    def joined(self, later: "EarlierOutcomes") -> "EarlierOutcomes":
        """Return these outcomes with later ones. A test with an outcome is no longer pending."""
        merged_fields = []
        for earlier_ids, later_ids in zip(self, later, strict=True):
            merged_fields.append(tuple(dict.fromkeys(earlier_ids + later_ids)))  # each id once
        both = EarlierOutcomes(*merged_fields)

        answered = {*both.passed, *both.failed}
        return both._replace(pending=tuple(edge for edge in both.pending if edge not in answered))

    @property
    def facts(self) -> dict[str, bool]:
        """What a run records of these outcomes, beside the facts of the graph."""
        return {"earlier_rounds": True} if any(self) else {}

    @property
    def given(self) -> Ints:
        """The edges that passed or are being tested, and so belong to every plan."""
        return np.array(sorted({*self.passed, *self.pending}), np.int64)


class Evidence(NamedTuple):
    """The exact distribution of who is present, after some tests have failed.

    Take the chance of a set of present vertices under the independent chances `prior`. Multiply it
    by `p_failure` for each failed edge whose ends are both in the set. The true chance of that set
    is in proportion to the result.
    """

    prior: Floats
    """By vertex, its chance if the failed tests are ignored. It is 0 or 1 where that is certain."""
    u: Ints
    """By failed edge, its one end."""
    v: Ints
    """By failed edge, its other end."""
    p_failure: Floats
    """By failed edge, the chance that it fails although both its ends are there."""


def without_edges(graph: Graph, edges: Sequence[int]) -> Graph:
    """Return the graph with the chance 0 for some edges, so that all edges keep their ids."""
    if not edges:
        return graph
    p_edge = graph.p_edge.copy()
    p_edge[list(edges)] = 0
    return graph.replace(p_edge=p_edge)


def posterior(
    graph: Graph,
    passed: ArrayLike = (),
    failed: ArrayLike = (),
    dropped: ArrayLike = (),
    present: ArrayLike = (),
) -> Graph:
    """Return the graph with the chances that hold after some tests and checks.

    An edge that passed is certain, and so are its ends. An edge that failed has the chance 0, and
    makes it likelier that its ends have dropped out. Their chances are found by belief propagation.
    That is exact if the failed edges between doubtful vertices form no cycle.

    Args:
        graph: The graph with the chances before these tests.
        passed: The ids of the edges that passed.
        failed: The ids of the edges that failed.
        dropped: The numbers of the vertices that have dropped out, even if they passed a test.
        present: The numbers of the vertices that are known to be there.

    Returns:
        A graph or pool with the same vertices and edge ids, and new chances.

    Raises:
        InputError: If an edge id is not in the graph, or an edge both passed and failed.

    Example:
        >>> import smbench
        >>> path = smbench.Graph(3, [0, 1], [1, 2], p_edge=0.5, p_vertex=0.8)
        >>> after = smbench.posterior(path, passed=[0], failed=[1])
        >>> after.p_edge.tolist(), after.p_vertex.round(3).tolist()
        ([1.0, 0.0], [1.0, 1.0, 0.667])
    """
    updated, _ = posterior_and_evidence(graph, passed, failed, dropped, present)
    return updated


def posterior_and_evidence(
    graph: Graph, passed: ArrayLike, failed: ArrayLike, dropped: ArrayLike, present: ArrayLike
) -> tuple[Graph, Evidence]:
    """Return the `posterior`, and the exact distribution of who is present."""
    passed_ids = edge_ids(graph, passed)
    failed_ids = distinct(edge_ids(graph, failed))
    has_passed = np.zeros(graph.m, bool)
    has_passed[passed_ids] = True
    contradictory = failed_ids[has_passed[failed_ids]]
    if len(contradictory):
        raise InputError(f"edge {contradictory[0]} cannot both pass and fail")

    prior = graph.p_vertex.copy()
    prior[graph.u[passed_ids]] = prior[graph.v[passed_ids]] = 1
    prior[np.asarray(present, np.int64)] = 1
    # This comes last, as a vertex may drop out after it has passed a test or a check.
    prior[np.asarray(dropped, np.int64)] = 0
    p_failure = np.maximum(1 - graph.p_edge[failed_ids], _LEAST_FAILURE_CHANCE)
    evidence = Evidence(prior, graph.u[failed_ids], graph.v[failed_ids], p_failure)
    p_vertex = _vertex_chances(evidence)

    p_edge = graph.p_edge.copy()
    p_edge[passed_ids] = 1
    p_edge[failed_ids] = 0
    return graph.replace(p_edge=p_edge, p_vertex=p_vertex), evidence


def _vertex_chances(evidence: Evidence) -> Floats:
    """Return each vertex's chance of being present, by belief propagation.

    Each failed edge sends each of its ends a *message*: the logarithm of the factor by which that
    end's odds fall. It depends on the chance of the other end, given all that end's other messages.
    The first half of the messages go to the ends u, and the second half to the ends v.
    """
    prior = evidence.prior
    half = len(evidence.u)
    if not half:
        return _with_scaled_odds(prior, 1 - prior, np.zeros(len(prior)))

    # With indices of any other type, numpy would convert them in each sweep.
    receivers = np.concatenate([evidence.u, evidence.v], dtype=np.int64)
    p_failure = np.concatenate([evidence.p_failure, evidence.p_failure])
    p_present = prior[receivers]
    p_absent = 1 - p_present

    messages = np.zeros(len(receivers))
    for sweep in range(_MOST_SWEEPS):
        received = np.bincount(receivers, messages, len(prior))
        # This is each receiver's chance, given all its messages but this one.
        p_receiver = _with_scaled_odds(p_present, p_absent, received[receivers] - messages)
        replies = np.log(1 - p_receiver + p_receiver * p_failure)
        # Swap the two halves, as each edge passes the reply on to its other end.
        new_messages = np.concatenate([replies[half:], replies[:half]])

        _, largest_change = extremes(np.abs(new_messages - messages))
        if largest_change < _TOLERANCE:
            break
        messages = new_messages if sweep < _UNDAMPED_SWEEPS else (new_messages + messages) / 2

    received = np.bincount(receivers, messages, len(prior))
    return _with_scaled_odds(prior, 1 - prior, received.astype(np.float64, copy=False))


def _with_scaled_odds(p_present: Floats, p_absent: Floats, log_factor: Floats) -> Floats:
    """Return the chances whose odds are ``p_present / p_absent``, times ``exp(log_factor)``."""
    scaled = p_present * np.exp(np.maximum(log_factor, _LEAST_LOG_FACTOR))
    return np.asarray(scaled / (scaled + p_absent))
