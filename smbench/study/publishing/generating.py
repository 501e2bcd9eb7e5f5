"""Generating the graphs of a stranger's run from their SPECs, within limits.

The numbers in a SPEC do not tell all that it costs. So the graphs are made in workers, which are
stopped if they take too much time or memory. Only built-in sources are used, and none that
downloads. `problems.py` calls `generate_graphs`.
"""

import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

from smbench.base.errors import InputError, PluginError
from smbench.base.progress_reports import status
from smbench.model.derived import with_caps
from smbench.model.graph import Graph, without_pool
from smbench.model.loans import Lender
from smbench.registry.graphs import graph_maker
from smbench.study.publishing.effort import REMEDY
from smbench.study.publishing.saved_specs import is_download, own_registry, source_of
from smbench.study.runs.rows import Row, Run, grouped
from smbench.study.study import Study
from smbench.workers.executors import LocalExecutor
from smbench.workers.launching import Launcher
from smbench.workers.plugin_calls import call_plugin
from smbench.workers.scheduler import Job, Scheduler
from smbench.workers.serving import Bounds
from smbench.workers.store import Store

_MAKING = Bounds(timeout=60, memory=4)
"""The seconds and gigabytes in which one graph must be made."""
# All graphs together may take a fixed time, plus some more for each graph.
_SECONDS_FOR_ALL = 60
_SECONDS_FOR_EACH = 0.1
# A graph may have twice the edges that the run says, plus this many, as another version of a
# library may generate another graph.
_LEEWAY_IN_EDGES = 10_000

_Caps = tuple[int | None, int | None]
"""A pool's caps on cycles and on chains. Both are ``None`` for the two-way graph."""


class Generated(NamedTuple):
    """The graph of one SPEC."""

    digest: str
    """Its digest as the source made it, before any caps."""
    by_caps: dict[_Caps, Graph]
    """The graph under each pair of caps that some row has."""


@dataclass(frozen=True)
class _Generate:
    """A task that makes the graph of a SPEC."""

    spec: str
    seed: int
    """The run's seed, for a SPEC without a seed of its own."""
    caps: frozenset[_Caps]
    most_edges: int | None
    """A larger graph is an error, and is not sent back."""

    def run(self, store: Store) -> tuple[Generated | str, float]:
        """Return the graph, or why there is none, and the seconds that this took."""
        # `call_plugin` times the call, and turns a crash in it into a `PluginError`.
        return call_plugin(store, Lender(), self._generate)

    def _generate(self) -> Generated | str:
        if is_download(self.spec):
            return (
                f"its graph is a download, which verify never starts by itself; add -g {self.spec}"
            )
        try:
            _, spec = source_of(self.spec)
            _, make_graph = graph_maker(spec, own_registry(), self.seed)
            graph = make_graph()
            by_caps = {caps: without_pool(with_caps(graph, *caps)) for caps in self.caps}
        except InputError as error:
            return f"this smbench cannot make its graph: {error}"

        edges = max(capped.m for capped in by_caps.values())
        if self.most_edges is not None and edges > self.most_edges:
            raise PluginError(f"it has {edges:,} edges, far more than the run says")
        return Generated(graph.digest, by_caps)


def generate_graphs(
    run: Run, study: Study, rows: list[Row], *, limited: bool
) -> dict[str, Generated | str]:
    """Return by its SPEC each generated graph of some ``rows``, or why it cannot be made here.

    If ``limited``, graphs that take too much time or memory raise `InputError`.
    """
    facts = run.graphs
    rows_with_spec = (row for row in rows if facts[row.graph].get("spec"))
    rows_by_spec = grouped(rows_with_spec, lambda row: facts[row.graph]["spec"])
    generated: dict[str, Generated | str] = {}

    def generate(spec: str) -> Job[float]:
        """Add one graph to those generated, and return the seconds that it took."""
        status(f"the graphs, {len(generated):,} of {len(rows_by_spec):,} made")
        its_rows = rows_by_spec[spec]
        caps = frozenset((row.cycles, row.chains) for row in its_rows)
        most_edges = _most_edges(facts, its_rows) if limited else None
        try:
            (result,) = yield [_Generate(spec, study.seed, caps, most_edges)]
        except PluginError as error:
            raise _refusal(spec, error, limited=limited) from None
        generated[spec], seconds = result
        return float(seconds)

    if limited:
        bounds = _MAKING
        most_seconds = _SECONDS_FOR_ALL + _SECONDS_FOR_EACH * len(rows_by_spec)
    else:
        bounds = Bounds()
        most_seconds = math.inf

    with closing(LocalExecutor(Launcher(Store(), bounds), study.workers)) as executor:
        jobs = map(generate, rows_by_spec)
        total_seconds = 0.0
        for seconds in Scheduler[float](executor).run(jobs, lambda done: None):
            total_seconds += seconds
            if total_seconds > most_seconds:
                raise InputError(
                    f"its graphs take over the limit of {most_seconds:,.0f} s to make; {REMEDY}"
                )
    status("")
    return generated


def _most_edges(facts: Mapping[str, Mapping[str, Any]], rows: list[Row]) -> int:
    """Return how many edges the graph of some rows may have, by the ``facts`` of their run."""
    stated_edges: int = max(facts[row.graph].get("edges", 0) for row in rows)
    return 2 * max(0, stated_edges) + _LEEWAY_IN_EDGES


def _refusal(spec: str, error: PluginError, *, limited: bool) -> InputError:
    """Return the error that refuses a run, after a worker has failed to make one of its graphs."""
    failure = f"the graph {spec[:80]} could not be made"
    if not limited:
        return InputError(f"{failure}: {error}")
    return InputError(
        f"{failure} within the limits of {_MAKING.timeout} s, {_MAKING.memory} GB "
        f"and its stated size: {error}; {REMEDY}"
    )
