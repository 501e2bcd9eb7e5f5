"""Making the problems of a saved run again, so that `verify` can score its tests on them.

The run may be a stranger's. So only built-in sources, truths and rules are used, and no file that
the run names is opened. A row's graph comes from the first of these that has it:

1. its SPEC, by `generating.py`;
2. the graphs that the user supplied;
3. the bundle's own nameless copy.

A graph is a *stand-in* if it is not exactly the run's. A copy lacks the labels, and a generated
graph may have other last bits on this processor. A truth's random numbers are seeded by the graph's
digest, and a stand-in has another. So the original's is taken from the saved tests, where it is
called ``belief``.
"""

import functools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from smbench.base.errors import InputError, PluginError, some_of
from smbench.model.derived import with_caps
from smbench.model.graph import Graph, without_pool
from smbench.model.terms import caps_of
from smbench.problem.problem import Problem
from smbench.problem.years.problem import Years
from smbench.problem.years.remarks import prepared_for_runs
from smbench.registry.kinds import Rules, Truth
from smbench.registry.specs import options_of
from smbench.study.cells import NamedProblem
from smbench.study.provenance import came_with_smbench, installed_versions
from smbench.study.publishing.effort import Workload
from smbench.study.publishing.findings import Unverifiable, Wrong
from smbench.study.publishing.generating import Generated, generate_graphs
from smbench.study.publishing.own_graphs import SuppliedGraphs, copy_path_of, graph_from_copy
from smbench.study.publishing.redaction import graphs_without_groups
from smbench.study.publishing.saved_specs import is_download, own_registry
from smbench.study.publishing.ties import StoreWithTies
from smbench.study.runs.reader import RunReader
from smbench.study.runs.rows import Row, Run
from smbench.study.runs.same_graphs import graph_libraries, is_alias, may_round_otherwise
from smbench.study.study import Study
from smbench.workers.store import Method, ProblemSetting


@dataclass
class _StoreOfVerify(StoreWithTies):
    """A store in which the problems over years on some graphs have no groups."""

    ungrouped: set[str] = field(default_factory=set)
    """The keys of those graphs. A bundle leaves out their groups, and a copy lacks the columns."""

    def new_problem(self, setting: ProblemSetting, name: str | None = None) -> Problem:
        problem = super().new_problem(setting, name)
        if isinstance(problem, Years) and setting.graph in self.ungrouped:
            return replace(problem, groups=())
        return problem


@contextmanager
def _unverifiable_on_error() -> Iterator[None]:
    try:
        yield
    except (InputError, PluginError) as error:
        raise Unverifiable(f"this smbench cannot make its problem: {error}") from None


class RemadeProblems:
    """The problems of a ``run`` that was read from a ``folder``, with the settings in ``study``.

    ``graphs`` are those that the user supplied. A ``workload`` is told of each problem over years,
    and may refuse the run. Call `generate` once, and then `problem_of` for each row.
    """

    def __init__(
        self,
        folder: RunReader,
        run: Run,
        study: Study,
        graphs: Iterable[Any],
        workload: Workload | None,
        *,
        is_bundle: bool,
    ) -> None:
        self._workload = workload
        self._ungrouped = graphs_without_groups(run) if is_bundle else set()
        self._folder = folder
        self._run = run
        self._study = study
        self._supplied = SuppliedGraphs(graphs, run, own_registry(), study.seed)
        self._generated: dict[str, Generated | str] = {}
        self._problems: dict[tuple[Any, ...], NamedProblem] = {}

        method = Method(study.engine, study.gap, study.seed, study.time_limit, study.groups)
        self.store = _StoreOfVerify(method=method)
        """What a worker needs to make each problem that `problem_of` has returned."""
        self.copies: set[str] = set()
        """The names of the graphs that were taken from the bundle's own copies."""
        self.rounded_otherwise: set[str] = set()
        """The names of the generated graphs that may have other last bits here than in the run."""

    def generate(self, rows: list[Row], *, limited: bool) -> None:
        """Make those graphs of some ``rows`` that have a SPEC, within the limits if ``limited``."""
        self._generated = generate_graphs(self._run, self._study, rows, limited=limited)

    def problem_of(self, row: Row, belief: str) -> NamedProblem:
        """Return a row's problem, or raise `Wrong` or `Unverifiable`.

        ``belief`` is the digest that is saved with the row's tests.
        """
        is_exact = row.trials is None
        setting = _setting_of(row)
        if (setting, is_exact) in self._problems:
            return self._problems[setting, is_exact]

        with _unverifiable_on_error():
            problem = self._make_problem(row, setting, belief)
        # This comes before the problem's own check, which makes the graph of each match run.
        if self._workload and isinstance(problem, Years):
            self._workload.add_schedule(problem)
        with _unverifiable_on_error():
            problem.check(exact=is_exact)

        named = NamedProblem(row.graph, setting, problem)
        self._problems[setting, is_exact] = named
        return named

    def is_stand_in(self, graph: str) -> bool:
        """Return whether the graph of this name is a stand-in, with other labels or last bits."""
        return graph in self.copies or graph in self.rounded_otherwise

    def finding_of_another_graph(self) -> Exception:
        """Return what to raise for a row whose SPEC does not give its graph here."""
        if self._other_graph_libraries:
            return Unverifiable(
                f"its SPEC gives another graph here, and the run had {self._other_graph_libraries}"
            )
        return Wrong("its SPEC gives another graph than the one that it was run on")

    @functools.cached_property
    def other_versions(self) -> str:
        """The libraries of which the run had another version than ours, in words, if any."""
        return self._versions_other_than(installed_versions())

    @functools.cached_property
    def _other_graph_libraries(self) -> str:
        """Like `other_versions`, for only the libraries that could change a generated graph."""
        return self._versions_other_than(graph_libraries(installed_versions()))

    def _versions_other_than(self, ours: dict[str, str]) -> str:
        theirs = self._run.provenance.get("versions", {})
        differences = []
        for library, version in ours.items():
            if library in theirs and theirs[library] != version:
                differences.append(f"{library} {theirs[library]} (here {version})")
        return some_of(differences, 8)

    def _make_problem(self, row: Row, setting: ProblemSetting, belief: str) -> Problem:
        self._add_to_store(Truth, row.truth)
        self._add_to_store(Rules, row.rules)

        store = self.store
        if setting.graph not in store.starts:
            store.starts[setting.graph] = Problem(without_pool(self._graph_of(row, belief)))
        self._check_size(row, store.starts[setting.graph].prior)
        if self.is_stand_in(row.graph):
            store.beliefs.setdefault(setting.of_belief, belief)
        if row.graph in self._ungrouped:
            store.ungrouped.add(setting.graph)
        return store.new_problem(setting, row.graph)

    def _check_size(self, row: Row, graph: Graph) -> None:
        facts = self._run.graphs[row.graph]
        if (graph.n, graph.m) == (facts.get("vertices"), facts.get("edges")):
            return
        if row.graph in self.rounded_otherwise:
            raise self.finding_of_another_graph()
        raise Wrong("its graph does not have the size that the run says")

    def _add_to_store(self, kind: type[Truth | Rules], spec: str) -> None:
        """Put the truth or rules of a ``spec`` in the store. A plugin's raise `Unverifiable`."""
        name, options = options_of(spec)
        # These are the defaults of the two fields, whose names no plugin can take over.
        is_default = spec in (Row.truth, Row.rules)
        if not is_default and not came_with_smbench(self._run.provenance, f"{kind.kind} {name}"):
            raise Unverifiable(
                f"it needs a plugin's {kind.kind}, {name}, and verify runs no plugin"
            )
        if (kind.kind, spec) not in self.store.parts:
            part = own_registry().find(kind, name)
            self.store.hold_part(part, part.parse(options), spec, own_registry())

    def _graph_of(self, row: Row, belief: str) -> Graph:
        """Return a row's graph with the row's caps, from the first place that has it."""
        facts = self._run.graphs[row.graph]
        spec = facts.get("spec") or ""
        if facts.get("earlier_rounds"):
            # The outcomes of earlier rounds would have made the graph's digest differ from the
            # belief, which is that of the graph before any round. Match runs have no such outcomes.
            if spec or row.runs or row.graph_digest == belief:
                raise Wrong(
                    "it is said to rest on earlier rounds, but its graph is that of a first round"
                )
            raise Unverifiable("it rests on the outcomes of earlier rounds, which are not saved")

        generated = self._generated.get(spec)
        supplied = self._supplied.graph_of(row, belief)
        if isinstance(generated, Generated):
            return self._generated_graph(row, generated, supplied)
        if supplied:
            return supplied

        # A bundle has copies only of downloads and of the author's own graphs.
        may_have_copy = is_download(spec) if spec else is_alias(row.graph)
        if may_have_copy:
            with suppress(OSError):
                return self._read_copy(row)
        # If generating failed, `generated` says why.
        raise Unverifiable(
            generated or "its graph is neither generated nor in the bundle; supply it with -g"
        )

    def _read_copy(self, row: Row) -> Graph:
        content = self._folder.read(copy_path_of(row))
        stated_vertices = self._run.graphs[row.graph].get("vertices", 0)
        try:
            graph = graph_from_copy(content, row.graph, stated_vertices)
        except InputError as error:
            raise Wrong(str(error)) from None
        self.copies.add(row.graph)
        return graph

    def _generated_graph(self, row: Row, generated: Generated, supplied: Graph | None) -> Graph:
        """Return the graph of a row's SPEC if it is the run's, or else what may stand in for it."""
        facts = self._run.graphs[row.graph]
        graph = generated.by_caps[row.cycles, row.chains]
        if row.runs:
            graph = prepared_for_runs(graph, row.runs)
        may_have_other_bits = may_round_otherwise(facts["spec"])

        # The digest as loaded is that of the two-way exchanges, which leave out most of a pool's
        # arcs. The digest under the caps covers those too.
        has_other_arcs = False
        if may_have_other_bits:
            has_other_arcs = with_last_caps(graph, self._study).digest != facts.get("digest")
        if generated.digest == facts.get("loaded") and not has_other_arcs:
            return graph

        # The SPEC gives another graph here. If other libraries can explain that, the user's copy of
        # the original will do.
        if supplied and self._other_graph_libraries:
            return supplied
        # Without a rounded digest, we could not tell false numbers from another library's graph.
        can_be_checked = row.rounded_digest or not self._other_graph_libraries
        if may_have_other_bits and can_be_checked:
            self.rounded_otherwise.add(row.graph)
            return graph
        raise self.finding_of_another_graph()


def _setting_of(row: Row) -> ProblemSetting:
    # The path of a copy is unique to the graph and its caps, so it serves as the key too.
    graph_key = copy_path_of(row)
    return ProblemSetting(graph_key, row.pv, row.pe, row.truth, row.rules, row.runs, row.expiry)


def with_last_caps(graph: Graph, study: Study) -> Graph:
    """Return a pool under the last caps that a ``study`` lists.

    A study may list several caps, and `Run.graphs` describes the pool only under the last.
    A two-way graph has no caps, and stays as it is.
    """
    last_caps = {}
    for cap in caps_of(graph):
        if values := getattr(study, cap):
            last_caps[cap] = values[-1]
    return with_caps(graph, last_caps.get("cycles"), last_caps.get("chains"))
