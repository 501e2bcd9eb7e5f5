"""The words, columns and facts in which a pool differs from a two-way graph.

Reports, plans and bundles ask here, so that they need not test which kind of graph they have.
"""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Bools, Ints
from smbench.model.graph import Graph, Pool, has_pool


class Terms(NamedTuple):
    """The words that messages and tables use for one kind of graph."""

    edge: str
    """What an edge is called."""
    match: str
    """What a matched edge is called."""
    ends: tuple[str, str]
    """The headers of the two ends in a table of edges."""
    donors: tuple[str, ...]
    """The headers of the donors' names in such a table: one for each direction of an edge."""
    link: str
    """The word between the two ends in a sentence."""


TWO_WAY = Terms("edge", "pair", ("source", "target"), ("donor id", "target donor id"), "with")
POOL = Terms("arc", "transplant", ("donor", "patient"), ("donor id",), "to")


def terms_of(graph: Graph) -> Terms:
    """Return the words for this kind of graph."""
    return POOL if graph.directed else TWO_WAY


def caps_of(graph: Graph) -> dict[str, Any]:
    """Return a pool's caps on the length of ``cycles`` and ``chains``. A two-way graph has none."""
    if not isinstance(graph, Pool):
        return {}
    return {"cycles": graph.cycles, "chains": graph.chains}


def altruists_of(graph: Graph) -> Bools:
    """Return a mask of a pool's altruists. A two-way graph has none."""
    return graph.altruists if isinstance(graph, Pool) else np.zeros(graph.n, bool)


def pool_arguments(graph: Graph, vertices: Ints | slice = slice(None)) -> dict[str, Any]:
    """Return the altruists among some ``vertices``, and the caps, as arguments of `Pool`.

    A two-way graph has none.
    """
    if not isinstance(graph, Pool):
        return {}
    return {"altruists": graph.altruists[vertices].tolist(), **caps_of(graph)}


def graph_from_arguments(arguments: dict[str, Any]) -> Graph:
    """Return a `Pool` if the arguments include those of `pool_arguments`, and else a `Graph`."""
    return Pool(**arguments) if "altruists" in arguments else Graph(**arguments)


def pool_facts(graph: Graph) -> dict[str, Any]:
    """Return a pool's number of altruists and its caps. A two-way graph has none."""
    if not isinstance(graph, Pool):
        return {}
    return {"altruists": int(graph.altruists.sum()), **caps_of(graph)}


def export_notes(graph: Graph) -> list[str]:
    """Return notes on what a file of the graph's edges would lack."""
    if not has_pool(graph):
        return []
    return ["only the two-way exchanges were written; for every arc and altruist, add --cycles 3"]


def require_two_way(graph: Graph, otherwise: str) -> None:
    """Raise `InputError` with the message ``otherwise`` if the graph is a pool."""
    if graph.directed:
        raise InputError(otherwise)


def served_by(graph: Graph) -> Ints:
    """Return the vertices that receive a kidney from each edge, with a column for each edge.

    A two-way graph has two rows, for both ends. A pool has one row, for the patient.
    """
    return np.array([graph.v] if graph.directed else [graph.u, graph.v])
