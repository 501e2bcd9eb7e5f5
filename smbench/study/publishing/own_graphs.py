"""Graphs that no SPEC makes: those that the user supplies, and their nameless copies in a bundle."""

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


class Supplied:
    """The graphs that a user names for a saved run. Each is known by its digest, whatever it is called."""

    def __init__(self, items: Iterable[Any], run: Run, registry: Registry, seed: int) -> None:
        self._facts, self._by_digest = run.graphs, dict[Any, list[Graph]]()
        wanted = {facts.get("loaded") for facts in run.graphs.values()}
        for item in items:
            graphs = [
                graph_maker(one, registry, seed)[1]()
                if isinstance(one, Spec)
                else graph_of(one, registry)
                for one, *_ in instances_of(item, registry, Path())
            ]
            if wanted.isdisjoint(graph.digest for graph in graphs):
                raise InputError(
                    f"{item} is none of the graphs whose plans the run saved; "
                    "give the same file, with the same options as for `run`"
                )
            for graph in graphs:
                self._by_digest.setdefault(graph.digest, []).append(graph)

    def graph_of(self, row: Row, belief: str) -> Graph | None:
        """With the row's caps. Pools that have the same two-way exchanges differ only in the digest ``belief``."""
        found = self._by_digest.get(self._facts[row.graph].get("loaded"), [])
        capped = [with_caps(graph, row.cycles, row.chains) for graph in found]
        return max(
            capped,
            key=lambda one: one.replace(p_vertex=row.pv, p_edge=row.pe).digest == belief,
            default=None,
        )


def member_of(row: Row) -> str:
    """The file of a bundle that holds the graph of one of its rows, if any does."""
    return f"graphs/{digest_of(row.graph, row.cycles, row.chains)[:16]}.json"


def nameless_copy(graph: Graph, rows: list[Row]) -> bytes:
    """Its numbers, and only those columns that the rows' costs and truths name. A column of text becomes numbers."""
    named = sorted({value for row in rows for value in options_of(row.truth)[1].values()})
    vertex_data = {
        name: _ranks(graph.column(name))
        for name in named
        if columns_named(list(graph.vertex_data), name)
    }
    for name in sorted({row.vertex_cost for row in rows if isinstance(row.vertex_cost, str)}):
        vertex_data[name] = list(map(repr, vertex_costs(graph, name).tolist()))
    fees, columns = (
        {row.edge_cost for row in rows if isinstance(row.edge_cost, str)},
        list(graph.edge_data),
    )
    kept = sorted({columns[place] for name in fees for place in columns_named(columns, name)})
    record = {"n": graph.n, "u": graph.u.tolist(), "v": graph.v.tolist(), **pool_arguments(graph)}
    record |= {
        key: compact(getattr(graph, key)).squeeze().tolist()
        for key in ("weight", "p_edge", "p_vertex")
    }
    record |= {
        "vertex_data": vertex_data,
        "edge_data": {name: graph.edge_data[name].tolist() for name in kept},
    }
    return json.dumps(record).encode()


def _ranks(column: Iterable[str]) -> list[str]:
    """Equal cells stay equal, blank ones blank, and all in their order, by which a truth numbers its groups."""
    cells = [cell.strip() for cell in column]
    ranks = {cell: f"{rank:09}" for rank, cell in enumerate(sorted(set(cells) - {""}))}
    return [ranks.get(cell, "") for cell in cells]


def graph_from_copy(content: bytes, name: str, most_vertices: float) -> Graph:
    try:
        record: Mapping[str, Any] = json.loads(content)
        if record["n"] > most_vertices:
            raise ValueError("it has more vertices than the run says")
        graph = graph_from_arguments({**record, "name": name})
        if any(
            len(column) != graph.n or set(map(type, column)) - {str}
            for column in graph.vertex_data.values()
        ):
            raise ValueError("a column does not have one text for each vertex")
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError(f"the copy of its graph is damaged ({describe(error)})") from None
    return graph
