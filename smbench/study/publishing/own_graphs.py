"""The graphs of a saved run that no SPEC can make again, such as the user's own files.

There are two ways to get one:

- The user supplies it, with ``-g``: see `SuppliedGraphs`.
- The bundle has a *nameless copy*, with the graph's numbers but none of its labels. `bundle.py`
  writes those, and `problems.py` reads them for `verify`.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError, describe
from smbench.base.seeds import digest_of
from smbench.model.arrays import compact
from smbench.model.columns import columns_named
from smbench.model.costs import vertex_costs
from smbench.model.derived import with_caps
from smbench.model.graph import Graph
from smbench.model.terms import graph_from_arguments, pool_arguments
from smbench.registry.discovery import Registry
from smbench.registry.graphs import graph_maker, graph_of
from smbench.registry.specs import Spec, options_of
from smbench.study.instances import instances_of
from smbench.study.runs.rows import Row, Run

_DAMAGE = ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError
"""What may be raised while a graph is made from a damaged copy."""


class SuppliedGraphs:
    """The graphs that a user supplies for a saved ``run``, as the ``items`` of ``-g``.

    Each is known by its digest, whatever it is called. `Run.graphs` has that under ``loaded``, as
    it is the digest from before a study set the chances and caps. An item that is none of the run's
    graphs raises `InputError`. ``seed`` is the run's seed, for a SPEC without one of its own.
    """

    def __init__(self, items: Iterable[Any], run: Run, registry: Registry, seed: int) -> None:
        self._facts = run.graphs
        self._by_digest: dict[Any, list[Graph]] = {}
        digests_in_run = {facts.get("loaded") for facts in run.graphs.values()}
        for item in items:
            instances = instances_of(item, registry, Path())
            graphs = [_load(instance, registry, seed) for instance, *_ in instances]
            if digests_in_run.isdisjoint(graph.digest for graph in graphs):
                raise InputError(
                    f"{item} is none of the graphs whose plans the run saved; "
                    "give the same file, with the same options as for `run`"
                )
            for graph in graphs:
                self._by_digest.setdefault(graph.digest, []).append(graph)

    def graph_of(self, row: Row, belief: str) -> Graph | None:
        """Return a row's graph with the row's caps, or ``None`` if it was not supplied.

        Pools with the same two-way exchanges have the same digest when they are loaded. They are
        told apart by ``belief``, the digest that is saved with the row's tests.
        """
        loaded_digest = self._facts[row.graph].get("loaded")
        graphs = self._by_digest.get(loaded_digest, [])
        candidates = [with_caps(graph, row.cycles, row.chains) for graph in graphs]

        def has_the_belief(graph: Graph) -> bool:
            return graph.replace(p_vertex=row.pv, p_edge=row.pe).digest == belief

        # `max` gives the first graph that has the belief, or the very first if none has.
        return max(candidates, key=has_the_belief, default=None)


def _load(instance: Any, registry: Registry, seed: int) -> Graph:
    if isinstance(instance, Spec):
        _, make_graph = graph_maker(instance, registry, seed)
        return make_graph()
    return graph_of(instance, registry)


def copy_path_of(row: Row) -> str:
    """Return the path in a bundle of the copy of a row's graph, whether or not there is one."""
    return f"graphs/{digest_of(row.graph, row.cycles, row.chains)[:16]}.json"


def nameless_copy(graph: Graph, rows: list[Row]) -> bytes:
    """Return a graph as JSON, with its numbers and only the columns that its ``rows`` need."""
    vertex_data = _needed_vertex_columns(graph, rows)
    edge_data = _needed_edge_columns(graph, rows)

    record = {"n": graph.n, "u": graph.u.tolist(), "v": graph.v.tolist(), **pool_arguments(graph)}
    for key in "weight", "p_edge", "p_vertex":
        # One number stands for an array in which all are equal.
        record[key] = compact(getattr(graph, key)).squeeze().tolist()
    record["vertex_data"] = vertex_data
    record["edge_data"] = edge_data
    return json.dumps(record).encode()


def _needed_vertex_columns(graph: Graph, rows: list[Row]) -> dict[str, list[str]]:
    """Return the columns that the rows' truths and costs name, with numbers in place of words."""
    # Any option of a truth may be the name of a column, so the value of each is tried as one.
    values_in_truths: set[str] = set()
    for row in rows:
        _, options = options_of(row.truth)
        values_in_truths.update(options.values())

    columns = {}
    for name in sorted(values_in_truths):
        if columns_named(list(graph.vertex_data), name):
            columns[name] = _as_ranks(graph.column(name))

    cost_names = {row.vertex_cost for row in rows if isinstance(row.vertex_cost, str)}
    for name in sorted(cost_names):
        columns[name] = list(map(repr, vertex_costs(graph, name).tolist()))
    return columns


def _needed_edge_columns(graph: Graph, rows: list[Row]) -> dict[str, list[Any]]:
    """Return the columns that the rows' costs name."""
    cost_names = {row.edge_cost for row in rows if isinstance(row.edge_cost, str)}
    headers = list(graph.edge_data)
    needed: set[str] = set()
    for name in cost_names:
        needed.update(headers[place] for place in columns_named(headers, name))
    return {header: graph.edge_data[header].tolist() for header in sorted(needed)}


def _as_ranks(column: Iterable[str]) -> list[str]:
    """Return a column with each text replaced by its rank among the column's texts.

    Equal cells stay equal, and blank ones blank. The ranks have leading zeros, so they sort as the
    texts did. That matters because a truth numbers its groups in that order.
    """
    cells = [cell.strip() for cell in column]
    texts = sorted(set(cells) - {""})
    ranks = {text: f"{rank:09}" for rank, text in enumerate(texts)}
    return [ranks.get(cell, "") for cell in cells]


def graph_from_copy(content: bytes, name: str, most_vertices: float) -> Graph:
    """Return the graph in a `nameless_copy`, under this ``name``.

    It raises `InputError` if the copy is damaged, or has more than ``most_vertices``.
    """
    try:
        record: Mapping[str, Any] = json.loads(content)
        # This comes first, as a few bytes could ask for any number of vertices.
        if record["n"] > most_vertices:
            raise ValueError("it has more vertices than the run says")
        graph = graph_from_arguments({**record, "name": name})
        for column in graph.vertex_data.values():
            if len(column) != graph.n or not set(map(type, column)) <= {str}:
                raise ValueError("a column does not have one text for each vertex")
    except _DAMAGE as error:
        raise InputError(f"the copy of its graph is damaged ({describe(error)})") from None
    return graph
