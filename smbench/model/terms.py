"""The words, columns and facts in which a pool differs from a two-way graph."""

from typing import Any, NamedTuple

import numpy as np

from smbench.base.errors import InputError
from smbench.model.arrays import Ints
from smbench.model.graph import Graph, Pool, has_pool


class Terms(NamedTuple):
    edge: str
    match: str
    """What a matched edge is."""
    ends: tuple[str, str]
    """The columns of a table of edges."""
    donors: tuple[str, ...]
    """And those of its donors, if they are named: one for each direction of an edge."""


TWO_WAY = Terms("edge", "pair", ("source", "target"), ("donor id", "target donor id"))
POOL = Terms("arc", "transplant", ("donor", "patient"), ("donor id",))


def terms_of(graph: Graph) -> Terms:
    return POOL if graph.directed else TWO_WAY


def caps_of(graph: Graph) -> dict[str, Any]:
    return {"cycles": graph.cycles, "chains": graph.chains} if isinstance(graph, Pool) else {}


def pool_arguments(graph: Graph, vertices: Ints | slice = slice(None)) -> dict[str, Any]:
    """What `Pool` takes beyond the arguments of `Graph`, for some of the vertices."""
    return (
        {"altruists": graph.altruists[vertices].tolist(), **caps_of(graph)}
        if isinstance(graph, Pool)
        else {}
    )


def graph_from_arguments(arguments: dict[str, Any]) -> Graph:
    """A pool if they include those of `pool_arguments`."""
    return Pool(**arguments) if "altruists" in arguments else Graph(**arguments)


def pool_facts(graph: Graph) -> dict[str, Any]:
    return (
        {"altruists": int(graph.altruists.sum()), **caps_of(graph)}
        if isinstance(graph, Pool)
        else {}
    )


def export_notes(graph: Graph) -> list[str]:
    """What a file of the graph's edges lacks."""
    lack = "only the two-way exchanges were written; for every arc and altruist, add --cycles 3"
    return [lack] if has_pool(graph) else []


def require_two_way(graph: Graph, otherwise: str) -> None:
    if graph.directed:
        raise InputError(otherwise)


def served_by(graph: Graph) -> Ints:
    """Whom each edge serves, as rows of vertices: both ends, or in a pool the patient."""
    return np.array([graph.v] if graph.directed else [graph.u, graph.v])
