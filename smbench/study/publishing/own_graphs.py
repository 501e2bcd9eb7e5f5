"""The graphs of a saved run that no SPEC can make again, such as the user's own files.

There are two ways to get one:

- The user supplies it, with ``-g``: see `SuppliedGraphs`.
- The bundle has a *nameless copy*, with the graph's numbers but none of its labels. `bundle.py`
  writes those, and `problems.py` reads them for `verify`. `copy_columns.py` chooses its columns.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from smbench.base.errors import InputError, describe
from smbench.base.seeds import digest_of
from smbench.base.settings import MAX_RUNS
from smbench.model.arrays import compact
from smbench.model.derived import with_caps
from smbench.model.graph import Graph
from smbench.model.terms import graph_from_arguments, pool_arguments
from smbench.problem.problem import Problem
from smbench.problem.truths.independent import Independent
from smbench.problem.years.problem import over_runs
from smbench.problem.years.remarks import prepared_for_runs
from smbench.registry.built_in import BELIEVED
from smbench.registry.discovery import Registry
from smbench.registry.graphs import graph_maker, graph_of
from smbench.registry.specs import Spec
from smbench.study.instances import instances_of
from smbench.study.publishing.copy_columns import edge_columns, vertex_columns
from smbench.study.runs.rows import Row, Run, grouped, setting_of, spans_years

_DAMAGE = ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError
"""What may be raised while a graph is made from a damaged copy."""


class SuppliedGraphs:
    """The graphs that a user supplies for a saved ``run``, as the ``items`` of ``-g``.

    Each is known by its digest, whatever it is called. `Run.graphs` has that under ``loaded``, as
    it is the digest from before a study set the chances and caps. It does not cover a history, so
    under ``--runs`` the digests of the rows must fit too. An item that is none of the run's graphs
    raises `InputError`. ``seed`` is the run's seed, for a SPEC without one of its own.
    """

    def __init__(self, items: Iterable[Any], run: Run, registry: Registry, seed: int) -> None:
        self._names_by_digest = grouped(run.graphs, lambda name: run.graphs[name].get("loaded"))
        self._rows_by_name = grouped(run.rows, lambda row: row.graph)
        self._by_name: dict[str, list[Graph]] = {}
        for item in items:
            instances = instances_of(item, registry, Path())
            graphs = [_load(instance, registry, seed) for instance, *_ in instances]
            are_in_run = [self._add(graph) for graph in graphs]
            if not any(are_in_run):
                raise InputError(
                    f"{item} is none of the graphs whose plans the run saved; "
                    "give the same file, with the same options as for `run`"
                )

    def _add(self, graph: Graph) -> bool:
        """Keep a graph under each name that it may have in the run. Return whether it has any."""
        is_in_run = False
        for name in self._names_by_digest.get(graph.digest, []):
            rows = self._rows_by_name.get(name, [])
            if _has_history_of(graph, rows):
                self._by_name.setdefault(name, []).append(graph)
                is_in_run = True
        return is_in_run

    def graph_of(self, row: Row, belief: str) -> Graph | None:
        """Return a row's graph with the row's caps, or ``None`` if it was not supplied.

        Pools with the same two-way exchanges have the same digest when they are loaded. They are
        told apart by ``belief``, the digest that is saved with the row's tests.
        """
        candidates = [_as_in(row, graph) for graph in self._by_name.get(row.graph, [])]

        def has_the_belief(graph: Graph) -> bool:
            return _believed_problem(row, graph).prior.digest == belief

        # `max` gives the first graph that has the belief, or the very first if none has.
        return max(candidates, key=has_the_belief, default=None)


def has_possible_runs(row: Row) -> bool:
    """Return whether a row's match runs and expiry are within the range of their settings."""
    return all(count is None or 1 <= count <= MAX_RUNS for count in (row.runs, row.expiry))


def _as_in(row: Row, graph: Graph) -> Graph:
    """Return a graph that was just loaded, as `Grid` prepares it for a row."""
    if row.runs:
        graph = prepared_for_runs(graph, row.runs)
    return with_caps(graph, row.cycles, row.chains)


def _believed_problem(row: Row, graph: Graph) -> Problem:
    """Return the problem with a row's chances and match runs, and so with its digests."""
    problem = Problem(graph.replace(p_vertex=row.pv, p_edge=row.pe))
    if not row.runs:
        return problem
    # A digest covers the columns if there is any truth, whichever it is. So this one stands in.
    truth_for = None if row.truth == BELIEVED.name else Independent
    return over_runs(problem, row.runs, row.expiry, groups=(), truth_for=truth_for)


def _has_history_of(graph: Graph, rows: list[Row]) -> bool:
    """Return whether a graph has the history of one graph's ``rows``, as far as they show it.

    One row that fits is enough, as `verify` finds any other wrong.
    """
    rows = list(filter(has_possible_runs, rows))
    over_years = list(filter(spans_years, rows))
    # The digest of a single match run covers less of the history.
    of_one_run = [row for row in rows if row.runs == 1]
    telling_rows = {(row.graph_digest, setting_of(row)): row for row in over_years or of_one_run}

    for row in telling_rows.values():
        with suppress(InputError):  # such as a faulty history, which no run can have had
            if _believed_problem(row, _as_in(row, graph)).graph_digest == row.graph_digest:
                return True
    return not telling_rows


def _load(instance: Any, registry: Registry, seed: int) -> Graph:
    if isinstance(instance, Spec):
        _, make_graph = graph_maker(instance, registry, seed)
        return make_graph()
    return graph_of(instance, registry)


def copy_path_of(row: Row) -> str:
    """Return the path in a bundle of the copy of a row's graph, whether or not there is one."""
    return f"graphs/{digest_of(row.graph, row.cycles, row.chains)[:16]}.json"


def nameless_copy(graph: Graph, rows: list[Row], provenance: Mapping[str, Any]) -> bytes:
    """Return a graph as JSON, with its numbers and only the columns that its ``rows`` need.

    ``provenance`` is that of their run.
    """
    record = {"n": graph.n, "u": graph.u.tolist(), "v": graph.v.tolist(), **pool_arguments(graph)}
    for key in "weight", "p_edge", "p_vertex":
        # One number stands for an array in which all are equal.
        record[key] = compact(getattr(graph, key)).squeeze().tolist()
    record["vertex_data"] = vertex_columns(graph, rows, provenance)
    record["edge_data"] = edge_columns(graph, rows)
    return json.dumps(record).encode()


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
