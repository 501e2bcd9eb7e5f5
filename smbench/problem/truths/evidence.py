"""What tests have shown, and the chances that follow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from smbench.base.errors import InputError
from smbench.model.arrays import Floats, Ints
from smbench.model.graph import Graph, edge_ids

_SWEEPS = 30


class Known(NamedTuple):
    """What earlier rounds showed: edge ids, and the vertices that dropped out."""

    passed: tuple[int, ...] = ()
    failed: tuple[int, ...] = ()
    dropped: tuple[int, ...] = ()
    pending: tuple[int, ...] = ()
    withdrawn: tuple[int, ...] = ()
    """Edges that are gone though no test failed, as their donors dropped out."""
    checked: tuple[int, ...] = ()
    """Vertices that were checked, and are still there."""
    awaited: tuple[int, ...] = ()
    """Vertices whose check is under way, and so is paid for."""

    def joined(self, later: "Known") -> "Known":
        """Both together. A test is no longer pending once it has an outcome."""
        both = Known(
            *(tuple(dict.fromkeys(own + more)) for own, more in zip(self, later, strict=True))
        )
        settled = {*both.passed, *both.failed}
        return both._replace(pending=tuple(edge for edge in both.pending if edge not in settled))

    @property
    def facts(self) -> dict[str, bool]:
        """What a run records of it, beside the facts of the graph."""
        return {"earlier_rounds": True} if any(self) else {}

    @property
    def given(self) -> Ints:
        """The edges that passed or are being tested, and so belong to every plan."""
        return np.array(sorted({*self.passed, *self.pending}), np.int64)


class Evidence(NamedTuple):
    """The exact law of who is present: independent ``prior`` chances, times ``escape`` for each failed edge both of
    whose ends are."""

    prior: Floats
    u: Ints
    v: Ints
    escape: Floats


def without_edges(graph: Graph, edges: Sequence[int]) -> Graph:
    """They keep their ids, and have chance 0."""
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
    """The graph after some tests, with the same edge ids. ``dropped`` and ``present`` are vertex numbers.

    A passed edge is certain, and so are its ends. A failed one has chance 0, and makes it likelier that its ends
    dropped out. Their chances are by belief propagation: exact if the failed edges between doubtful vertices form no
    cycle.

    >>> posterior(Graph(3, [0, 1], [1, 2], p_edge=0.5, p_vertex=0.8), passed=[0], failed=[1]).p_vertex.round(3).tolist()
    [1.0, 1.0, 0.667]
    """
    return posterior_and_evidence(graph, passed, failed, dropped, present)[0]


def posterior_and_evidence(
    graph: Graph, passed: ArrayLike, failed: ArrayLike, dropped: ArrayLike, present: ArrayLike
) -> tuple[Graph, Evidence]:
    good, bad = np.unique(edge_ids(graph, passed)), np.unique(edge_ids(graph, failed))
    if len(both := np.intersect1d(good, bad)):
        raise InputError(f"edge {both[0]} cannot both pass and fail")
    prior, gone = graph.p_vertex.copy(), np.asarray(dropped, np.int64)
    prior[graph.u[good]] = prior[graph.v[good]] = prior[np.asarray(present, np.int64)] = 1
    prior[gone] = 0
    escape = np.maximum(1 - graph.p_edge[bad], 1e-12)  # outcomes may contradict the chances
    evidence = Evidence(prior, graph.u[bad], graph.v[bad], escape)
    p_edge = graph.p_edge.copy()
    p_edge[good], p_edge[bad] = 1, 0
    return graph.replace(p_edge=p_edge, p_vertex=_marginals(evidence)), evidence


def _marginals(evidence: Evidence) -> Floats:
    """Each failed edge tells each end by what factor its odds fall, given all else known of the other end."""
    prior, escape = evidence.prior, np.tile(evidence.escape, 2)
    ends, others = (
        np.concatenate([evidence.u, evidence.v]),
        np.concatenate([evidence.v, evidence.u]),
    )

    def chance(own: Floats, log_factor: Floats) -> Floats:
        present = own * np.exp(np.maximum(log_factor, -600))
        return np.asarray(present / (present + (1 - own)))

    messages = np.zeros(len(ends))
    for sweep in range(_SWEEPS):
        total = np.bincount(ends, messages, len(prior))
        other_is_present = chance(prior[others], total[others] - np.roll(messages, len(evidence.u)))
        fresh = np.log(1 - other_is_present + other_is_present * escape)
        if np.abs(fresh - messages).max(initial=0) < 1e-9:
            break
        messages = (
            fresh if sweep < _SWEEPS // 3 else (fresh + messages) / 2
        )  # damped, in case it swings
    return chance(prior, np.bincount(ends, messages, len(prior)).astype(np.float64))
