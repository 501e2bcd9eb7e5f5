"""The problems of a saved run, made again. The run may be a stranger's, so nothing that it names is opened."""

import functools
import itertools
import math
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from smbench.base.errors import InputError, PluginError, some_of
from smbench.base.progress_reports import status
from smbench.model.derived import with_caps
from smbench.model.graph import Graph, without_pool
from smbench.model.loans import Lender
from smbench.model.terms import caps_of
from smbench.problem.problem import Problem
from smbench.registry.graphs import graph_maker
from smbench.registry.kinds import Rules, Truth
from smbench.registry.specs import options_of
from smbench.study.cells import NamedProblem
from smbench.study.provenance import came_with_smbench, installed_versions
from smbench.study.publishing.effort import REMEDY
from smbench.study.publishing.findings import Unverifiable, Wrong
from smbench.study.publishing.own_graphs import Supplied, graph_from_copy, member_of
from smbench.study.publishing.saved_specs import is_download, own_registry, source_of
from smbench.study.publishing.ties import StoreWithTies
from smbench.study.runs.folder import RunFolder
from smbench.study.runs.rows import Row, Run, grouped
from smbench.study.runs.same_graphs import graph_libraries, is_alias, may_round_otherwise
from smbench.study.study import Study
from smbench.workers.calling import call_plugin
from smbench.workers.executors import LocalExecutor
from smbench.workers.launching import Launcher
from smbench.workers.scheduler import Job, Scheduler
from smbench.workers.serving import Bounds
from smbench.workers.store import Method, Setting, Store

_MAKING = Bounds(timeout=60, memory=4)
_SECONDS_FOR_ALL, _SECONDS_FOR_EACH = 60, 0.1
_LEEWAY_IN_SIZE = 10_000  # beyond twice what the run says, for another version of a library
_Caps = tuple[int | None, int | None]


class _Generated(NamedTuple):
    digest: str
    by_caps: dict[_Caps, Graph]


@dataclass(frozen=True)
class _Generate:
    """The graph of a SPEC, as a `_Generated`, or why there is none; and the seconds that this took."""

    spec: str
    seed: int
    caps: frozenset[_Caps]
    most_edges: int | None

    def run(self, store: Store) -> Any:
        return call_plugin(store, Lender(), self._made)

    def _made(self) -> _Generated | str:
        if is_download(self.spec):
            return (
                f"its graph is a download, which verify never starts by itself; add -g {self.spec}"
            )
        try:
            graph = graph_maker(source_of(self.spec)[1], own_registry(), self.seed)[1]()
            by_caps = {caps: without_pool(with_caps(graph, *caps)) for caps in self.caps}
        except InputError as error:
            return f"this smbench cannot make its graph: {error}"
        edges = max(capped.m for capped in by_caps.values())
        if self.most_edges is not None and edges > self.most_edges:
            raise PluginError(f"it has {edges:,} edges, far more than the run says")
        return _Generated(graph.digest, by_caps)


class Problems:
    def __init__(self, folder: RunFolder, run: Run, study: Study, graphs: Iterable[Any]) -> None:
        self._folder, self._run, self._study = folder, run, study
        self._supplied = Supplied(graphs, run, own_registry(), study.seed)
        self._generated: dict[str, _Generated | str] = {}
        self._made: dict[tuple[Any, ...], NamedProblem] = {}
        self.store = StoreWithTies(
            method=Method(study.engine, study.gap, study.seed, study.time_limit)
        )
        self.copies: set[str] = set()
        """The names of the graphs that were taken from the bundle's own copies."""
        self.rounded_otherwise: set[str] = set()
        """The names of those whose SPEC gives another digest here, as it may on another processor."""

    @functools.cached_property
    def other_versions(self) -> str:
        """How the libraries that made the run differ from ours."""
        return self._differences_from(installed_versions())

    @functools.cached_property
    def _other_graph_libraries(self) -> str:
        return self._differences_from(graph_libraries(installed_versions()))

    def _differences_from(self, ours: dict[str, str]) -> str:
        theirs = self._run.provenance.get("versions", {})
        differing = [name for name, own in ours.items() if theirs.get(name, own) != own]
        return some_of([f"{name} {theirs[name]} (here {ours[name]})" for name in differing], 8)

    def generate(self, rows: list[Row], *, limited: bool) -> None:
        """Make the graphs that have a SPEC, in workers, as a SPEC's numbers do not tell all of its cost."""
        facts = self._run.graphs
        by_spec = grouped(
            (row for row in rows if facts[row.graph].get("spec")),
            lambda row: facts[row.graph]["spec"],
        )

        most_seconds = _SECONDS_FOR_ALL + _SECONDS_FOR_EACH * len(by_spec) if limited else math.inf

        def job(spec: str) -> Job[float]:
            status(f"the graphs, {len(self._generated):,} of {len(by_spec):,} made")
            caps = frozenset((row.cycles, row.chains) for row in by_spec[spec])
            said_edges = max(facts[row.graph].get("edges", 0) for row in by_spec[spec])
            most_edges = 2 * max(0, said_edges) + _LEEWAY_IN_SIZE if limited else None
            try:
                (result,) = yield [_Generate(spec, self._study.seed, caps, most_edges)]
            except PluginError as error:
                bounds = f" within the limits of {_MAKING.timeout} s, {_MAKING.memory} GB and its stated size"
                cause = f"{bounds}: {error}; {REMEDY}" if limited else f": {error}"
                raise InputError(f"the graph {spec[:80]} could not be made{cause}") from None
            self._generated[spec], seconds = result
            return float(seconds)

        with closing(
            LocalExecutor(Launcher(Store(), _MAKING if limited else Bounds()), self._study.workers)
        ) as pool:
            seconds_of_each = Scheduler[float](pool).run(map(job, by_spec), lambda done: None)
            if any(seconds > most_seconds for seconds in itertools.accumulate(seconds_of_each)):
                raise InputError(
                    f"its graphs take over the limit of {most_seconds:,.0f} s to make; {REMEDY}"
                )
        status("")

    def problem_of(self, row: Row, belief: str) -> NamedProblem:
        """It raises `Wrong` or `Unverifiable`. ``belief`` is that of the row's `SavedPlans`."""
        key = member_of(row), row.pv, row.pe, row.truth, row.rules, row.trials is None
        if key not in self._made:
            try:
                self._made[key] = self._problem(row, belief)
            except (InputError, PluginError) as error:
                raise Unverifiable(f"this smbench cannot make its problem: {error}") from None
        return self._made[key]

    def is_stand_in(self, graph: str) -> bool:
        """Return whether the graph of this name is known here but for its labels, or its last bits."""
        return graph in self.copies or graph in self.rounded_otherwise

    def another_graph(self) -> Exception:
        """Return the finding for a row whose SPEC does not give its graph here."""
        if self._other_graph_libraries:
            return Unverifiable(
                f"its SPEC gives another graph here, and the run had {self._other_graph_libraries}"
            )
        return Wrong("its SPEC gives another graph than the one that it was run on")

    def _problem(self, row: Row, belief: str) -> NamedProblem:
        for kind, text in (Truth, row.truth), (Rules, row.rules):
            self._hold_part(kind, text)
        setting = Setting(member_of(row), row.pv, row.pe, row.truth, row.rules)
        if setting.graph not in self.store.starts:
            self.store.starts[setting.graph] = Problem(without_pool(self._graph(row, belief)))
        if self.is_stand_in(row.graph):
            self.store.beliefs.setdefault(setting[:3], belief)
        problem = self.store.new_problem(setting, row.graph)
        facts = self._run.graphs[row.graph]
        if (problem.graph.n, problem.graph.m) != (facts.get("vertices"), facts.get("edges")):
            if row.graph in self.rounded_otherwise:
                raise self.another_graph()
            raise Wrong("its graph does not have the size that the run says")
        problem.check(exact=row.trials is None)
        return NamedProblem(row.graph, setting, problem)

    def _hold_part(self, kind: type[Truth | Rules], text: str) -> None:
        name, options = options_of(text)
        is_the_default = text in (Row.truth, Row.rules)  # which no plugin replaces
        if not is_the_default and not came_with_smbench(
            self._run.provenance, f"{kind.kind} {name}"
        ):
            raise Unverifiable(
                f"it needs a plugin's {kind.kind}, {name}, and verify runs no plugin"
            )
        if (kind.kind, text) not in self.store.parts:
            part = own_registry().find(kind, name)
            self.store.hold_part(part, part.parse(options), text, own_registry())

    def _graph(self, row: Row, belief: str) -> Graph:
        facts = self._run.graphs[row.graph]
        spec = facts.get("spec") or ""
        if facts.get("earlier_rounds"):
            if spec or row.graph_digest == belief:  # outcomes would have changed the digest
                raise Wrong(
                    "it is said to rest on earlier rounds, but its graph is that of a first round"
                )
            raise Unverifiable("it rests on the outcomes of earlier rounds, which are not saved")
        made = self._generated.get(spec)
        supplied = self._supplied.graph_of(row, belief)
        if isinstance(made, _Generated):
            return self._as_generated(row, made, supplied)
        if supplied:
            return supplied
        if is_download(spec) if spec else is_alias(row.graph):  # no other graph has a copy
            with suppress(OSError):
                return self._copy(row)
        raise Unverifiable(
            made or "its graph is neither generated nor in the bundle; supply it with -g"
        )

    def _copy(self, row: Row) -> Graph:
        content = self._folder.read(member_of(row))
        try:
            copy = graph_from_copy(
                content, row.graph, self._run.graphs[row.graph].get("vertices", 0)
            )
        except InputError as error:
            raise Wrong(str(error)) from None
        self.copies.add(row.graph)
        return copy

    def _as_generated(self, row: Row, made: _Generated, supplied: Graph | None) -> Graph:
        facts, graph = self._run.graphs[row.graph], made.by_caps[row.cycles, row.chains]
        may_differ = may_round_otherwise(facts["spec"])
        # The digest as loaded is that of the two-way exchanges, which leave out most of a pool's arcs.
        has_other_arcs = may_differ and with_last_caps(graph, self._study).digest != facts.get(
            "digest"
        )
        if made.digest == facts.get("loaded") and not has_other_arcs:
            return graph
        if supplied and self._other_graph_libraries:
            return supplied
        # Without a rounded digest, other numbers could not be told from the other graph of another library.
        can_be_told = row.rounded_digest or not self._other_graph_libraries
        if may_differ and can_be_told:
            self.rounded_otherwise.add(row.graph)
            return graph
        raise self.another_graph()


def with_last_caps(graph: Graph, study: Study) -> Graph:
    """Return a ``graph`` under the last caps of a ``study``, as which a run describes it. A two-way graph has none."""
    last = {cap: values[-1] for cap in caps_of(graph) if (values := getattr(study, cap))}
    return with_caps(graph, last.get("cycles"), last.get("chains"))
