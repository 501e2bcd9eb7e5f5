"""The problems of a saved run, made again. The run may be a stranger's, so nothing that it names is opened."""

import functools
import math
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from smbench.base.errors import InputError, PluginError, some_of
from smbench.base.progress_reports import status
from smbench.base.settings import MAX_REPEATS
from smbench.model.derived import with_caps
from smbench.model.graph import Graph, without_pool
from smbench.model.loans import Lender
from smbench.problem.problem import Problem
from smbench.registry.discovery import Registry
from smbench.registry.graphs import graph_maker, source_parameters
from smbench.registry.kinds import Rules, Source, Truth
from smbench.registry.specs import Spec, options_of
from smbench.study.cells import NamedProblem
from smbench.study.provenance import came_with_smbench, installed_versions
from smbench.study.publishing.own_graphs import Supplied, graph_from_copy, member_of
from smbench.study.runs.folder import RunFolder
from smbench.study.runs.rows import Row, Run
from smbench.study.study import Study
from smbench.workers.calling import call_plugin
from smbench.workers.executors import LocalExecutor
from smbench.workers.launching import Launcher
from smbench.workers.scheduler import Job, Scheduler
from smbench.workers.serving import Bounds
from smbench.workers.store import Method, Setting, Store

MAX_TRIALS, MAX_VALUES = 10**6, 10**8
MAX_VERTICES, MAX_EDGES = 10**6, 10**7
MAX_SPEC_LENGTH, MAX_SIZE_IN_SPEC = 2000, 10_000
_NO_COUNT_OF_VERTICES = {"seed": math.inf, "id": math.inf, "m": MAX_EDGES}
_MAKING = Bounds(timeout=60, memory=4)
_REMEDY = "if you trust the run, add --no-limits"


class Wrong(Exception):
    """A row is not what its plans give."""


class Unverifiable(Exception):
    """A row can be neither confirmed nor refuted."""


@functools.cache
def own_registry() -> Registry:
    return Registry(packages=())


def _source_of(text: str) -> tuple[Source, Spec]:
    """Unlike a SPEC that the user types, it is never a file, a grid or a download."""
    spec = Spec(*options_of(text))
    source = own_registry().find(Source, spec.name)
    if source.downloads:
        raise Unverifiable(f"its graph is a download, which verify never starts by itself; add -g {text}")
    return source, spec


def check_limits(run: Run, rows: list[Row]) -> None:
    """Refuse rows whose checking could take without end."""

    def within(count: float, limit: float, what: str) -> None:
        if count > limit:
            raise InputError(f"{what} {count:,}, over the limit of {limit:,}; {_REMEDY}")

    for row in rows:
        within(row.trials or 1, MAX_TRIALS, f"the trials of {row.label[:80]} are")
        within(row.repeats or 1, MAX_REPEATS, f"the repeats of {row.label[:80]} are")
        within((row.trials or 1) * (row.repeats or 1), MAX_VALUES, f"the trials times repeats of {row.label[:80]} are")
    for name in dict.fromkeys(row.graph for row in rows):
        facts, shown = run.graphs[name], name[:80]
        within(facts.get("vertices", 0), MAX_VERTICES, f"the vertices of {shown} are")
        within(facts.get("edges", 0), MAX_EDGES, f"the edges of {shown} are")
        within(len(text := facts.get("spec") or ""), MAX_SPEC_LENGTH, f"the length of the SPEC of {shown} is")
        for key, size in _sizes_in(text):
            within(size, _NO_COUNT_OF_VERTICES.get(key, MAX_SIZE_IN_SPEC), f"in the SPEC {text[:80]}, {key} is")


def _sizes_in(text: str) -> list[tuple[str, int]]:
    """The whole numbers of a SPEC. Blocks list theirs in one text."""
    with suppress(InputError, Unverifiable):  # its rows will say so
        values = source_parameters(*_source_of(text)).items()
        return [(key, int(part)) for key, value in values for part in str(value).split("/") if part.isdecimal()]
    return []


@dataclass(frozen=True)
class _Generate:
    """The digest of a SPEC's graph, and the graph under each pair of caps; or why there is none."""

    spec: str
    seed: int
    caps: frozenset[tuple[int | None, int | None]]

    def run(self, store: Store) -> Any:
        return call_plugin(store, Lender(), self._made)[0]

    def _made(self) -> Any:
        try:
            graph = graph_maker(_source_of(self.spec)[1], own_registry(), self.seed)[1]()
            return graph.digest, {caps: without_pool(with_caps(graph, *caps)) for caps in self.caps}
        except Unverifiable as error:
            return str(error)
        except InputError as error:
            return f"this smbench cannot make its graph: {error}"


class Problems:
    def __init__(self, folder: RunFolder, run: Run, study: Study, graphs: Iterable[Any]) -> None:
        self._folder, self._run, self._study = folder, run, study
        self._supplied = Supplied(graphs, run, own_registry(), study.seed)
        self._generated: dict[str, Any] = {}
        self._made: dict[tuple[Any, ...], NamedProblem] = {}
        self.store = Store(method=Method(study.engine, study.gap, study.seed, study.time_limit))
        self.copies: set[str] = set()
        """The names of the graphs that were taken from the bundle's own copies."""

    @functools.cached_property
    def other_versions(self) -> str:
        """How the libraries that made the run differ from ours."""
        theirs = self._run.provenance.get("versions", {})
        ours = installed_versions().items()
        return some_of([f"{name} {theirs[name]} (here {own})" for name, own in ours if theirs.get(name, own) != own], 8)

    def generate(self, rows: list[Row], *, limited: bool) -> None:
        """Make the graphs that have a SPEC, in workers, as a SPEC's numbers do not tell all of its cost."""
        caps: dict[str, set[tuple[int | None, int | None]]] = {}
        for row in rows:
            caps.setdefault(self._run.graphs[row.graph].get("spec") or "", set()).add((row.cycles, row.chains))

        def job(spec: str) -> Job[None]:
            status(f"the graphs, {len(self._generated):,} of {len(caps):,} made")
            try:
                (self._generated[spec],) = yield [_Generate(spec, self._study.seed, frozenset(caps[spec]))]
            except PluginError as error:
                bounds = f" within the limits of {_MAKING.timeout} s and {_MAKING.memory} GB" if limited else ""
                raise InputError(f"the graph {spec[:80]} could not be made{bounds}: {error}") from None

        with closing(LocalExecutor(Launcher(Store(), _MAKING if limited else Bounds()), self._study.workers)) as pool:
            list(Scheduler[None](pool).run((job(spec) for spec in caps if spec), lambda done: None))
        status("")

    def problem_of(self, row: Row, belief: str) -> NamedProblem:
        """It raises `Wrong` or `Unverifiable`. ``belief`` is that of the row's `SavedPlans`."""
        key = member_of(row), row.pv, row.pe, row.truth, row.rules, row.trials is None, belief
        if key not in self._made:
            try:
                self._made[key] = self._problem(row, belief)
            except (InputError, PluginError) as error:
                raise Unverifiable(f"this smbench cannot make its problem: {error}") from None
        return self._made[key]

    def _problem(self, row: Row, belief: str) -> NamedProblem:
        for kind, text in (Truth, row.truth), (Rules, row.rules):
            name, options = options_of(text)
            if not came_with_smbench(self._run.provenance, f"{kind.kind} {name}"):
                raise Unverifiable(f"it needs a plugin's {kind.kind}, {name}, and verify runs no plugin")
            if (kind.kind, text) not in self.store.parts:
                part = own_registry().find(kind, name)
                self.store.hold_part(part, part.parse(options), text, own_registry())
        setting = Setting(member_of(row), row.pv, row.pe, row.truth, row.rules)
        if setting.graph not in self.store.starts:
            self.store.starts[setting.graph] = Problem(without_pool(self._graph(row, belief)))
        if row.graph in self.copies:
            self.store.beliefs[setting[:3]] = belief
        problem = self.store.new_problem(setting, row.graph)
        problem.check(exact=row.trials is None)
        facts = self._run.graphs[row.graph]
        if (problem.graph.n, problem.graph.m) != (facts.get("vertices"), facts.get("edges")):
            raise Wrong("its graph does not have the size that the run says")
        return NamedProblem(row.graph, setting, problem)

    def _graph(self, row: Row, belief: str) -> Graph:
        facts = self._run.graphs[row.graph]
        spec = facts.get("spec")
        if facts.get("earlier_rounds"):
            raise Unverifiable("it rests on the outcomes of earlier rounds, which are not saved")
        if spec:
            _check_name(row.graph, spec)
        if graph := self._supplied.graph_of(row, belief):
            return graph
        if isinstance(made := self._generated.get(spec or ""), tuple):
            return self._as_generated(row, *made)
        try:
            copy = graph_from_copy(self._folder.read(member_of(row)), row.graph, facts.get("vertices", 0))
        except OSError:
            raise Unverifiable(made or "its graph is neither generated nor in the bundle; supply it with -g") from None
        _check_name(row.graph, spec or "a copy in the bundle")
        self.copies.add(row.graph)
        return copy

    def _as_generated(self, row: Row, digest: str, capped: dict[Any, Graph]) -> Graph:
        if digest == self._run.graphs[row.graph].get("loaded"):
            return capped[row.cycles, row.chains]
        if self.other_versions:
            raise Unverifiable(f"its SPEC gives another graph here, and the run had {self.other_versions}")
        raise Wrong("its SPEC gives another graph than the one that it was run on")


def _check_name(name: str, origin: str) -> None:
    """A name may not pose as the SPEC of another graph. Any other is the author's to choose."""
    with suppress(InputError, Unverifiable):
        if source_parameters(*_source_of(name)) and name != origin:
            raise Wrong(f"its graph is named like a SPEC, but is {origin}")
