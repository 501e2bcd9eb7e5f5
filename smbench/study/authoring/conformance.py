"""Trying a plugin on awkward input. Each failure comes with a case shrunk as far as it still fails."""

import itertools
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from smbench.base.errors import InputError, PluginError, unknown
from smbench.base.notes import record
from smbench.files.input_file import InputFile
from smbench.kernels.matching.trials import Realizations
from smbench.model.derived import subgraph
from smbench.model.graph import Graph, Pool
from smbench.model.limits import Limits, with_rules
from smbench.model.loans import Lender, independent_copy
from smbench.model.terms import pool_arguments
from smbench.problem.oracle import Referee
from smbench.problem.problem import Problem
from smbench.registry.discovery import Registry, describe_with_place
from smbench.registry.graphs import graph_maker
from smbench.registry.kinds import Algorithm, Format, Metric, Rules, Source, Truth
from smbench.registry.scopes import Scope
from smbench.registry.specs import Spec
from smbench.study.authoring.part_checks import probe_rules, probe_truth
from smbench.workers.calling import call_plugin, run_setup, seed_global_generators
from smbench.workers.executors import call_apart
from smbench.workers.judging import checked_plan
from smbench.workers.parts import Caller, rules_of
from smbench.workers.serving import Bounds
from smbench.workers.store import Store

_CALLS = 4  # with the same seed; on a small graph, two may agree by chance
_LIMITS = (
    Limits(1),
    Limits(2),
    Limits(None, 1),
    Limits(None, 4),
    Limits(2, 3),
    Limits(1000, 1000),
    Limits(),
)


@dataclass(frozen=True)
class Finding:
    check: str
    fault: str | None = None
    case: str | None = None
    """Python that builds the failing input."""


@dataclass(frozen=True)
class Conformance:
    name: str
    kind: str
    findings: list[Finding]

    @property
    def ok(self) -> bool:
        return not any(finding.fault for finding in self.findings)


@dataclass(frozen=True)
class _Isolation:
    """How the plugin under test is called: in a worker, in its scope, and within bounds."""

    scope: Scope
    bounds: Bounds

    def call(self, probe: Callable[[], object], kernels: frozenset[str]) -> None:
        call_apart(probe, self.scope, self.bounds, kernels)


def check_plugin(spec: Spec, registry: Registry, timeout: float) -> Conformance:
    # Kinds may share a name, and then the user means their own plugin.
    by_rank = sorted(registry.origins, key=lambda component: registry.origins[component].builtin)
    named = {component.name: component for component in by_rank[::-1]}
    if spec.name not in named:
        raise InputError(unknown("plugin", spec.name, named))
    plugin = named[spec.name]
    isolation = _Isolation(registry.origins[plugin].scope, Bounds(timeout))
    if isinstance(plugin, Algorithm):
        rules = registry.find(Rules, plugin.rules[0] if plugin.rules else "confirmed")
        findings = _AlgorithmCheck(plugin, plugin.parse(spec.options), rules, isolation).findings()
    elif isinstance(plugin, Truth):
        findings = _check_part(plugin, plugin.parse(spec.options), probe_truth, isolation)
    elif isinstance(plugin, Rules):
        findings = _check_part(plugin, plugin.parse(spec.options), probe_rules, isolation)
    elif isinstance(plugin, Metric):
        findings = _check_metric(plugin, isolation)
    elif isinstance(plugin, Source):
        findings = _check_source(spec, registry, isolation)
    else:
        assert isinstance(plugin, Format)
        findings = _check_format(plugin, plugin.parse(spec.options), isolation)
    return Conformance(str(spec), plugin.kind, list(findings))


def _awkward_graphs() -> dict[str, Graph]:
    rng = np.random.default_rng(0)
    u, v = np.array(list(itertools.combinations(range(7), 2))).T
    return {
        "no vertices": Graph(0, [], []),
        "no edges": Graph(3, [], []),
        "one edge among isolated vertices": Graph(5, [3], [1]),
        "a star": Graph(7, [0] * 6, range(1, 7)),
        "a complete graph": Graph(7, u, v),
        "a weighted cycle": Graph(
            6, range(6), [1, 2, 3, 4, 5, 0], [3, 1, 4, 1, 5, 0], [1, 0.5, 0, 0.9, 0.1, 0.5]
        ),
        "weights from 1e-9 to 1e12": Graph(
            7, u, v, np.geomspace(1e-9, 1e12, len(u))[rng.permutation(len(u))]
        ),
        "zero and tied weights": Graph(7, u, v, rng.integers(3, size=len(u))),
        "individual probabilities, with 0 and 1": Graph(
            7,
            u,
            v,
            rng.random(len(u)),
            rng.choice([0, 0.3, 1], len(u)),
            [0, 1, 1, 0.5, 0.9, 1, 0.2],
            "abcdefg",
        ),
    }


def _awkward_pools() -> dict[str, Graph]:
    rng = np.random.default_rng(0)
    u, v = np.array([arc for arc in itertools.permutations(range(6), 2) if arc[1] < 4]).T
    numbers = rng.integers(3, size=len(u)), rng.choice([0, 0.3, 1], len(u))
    return {
        "a pool with no arcs": Pool(3, [], [], altruists=[0], chains=2),
        "a pool with no cycle": Pool(3, [0, 1], [1, 2]),
        "a complete pool with altruists": Pool(6, u, v, altruists=[4, 5], chains=3),
        "a pool with zero weights and chances": Pool(
            6, u, v, *numbers, altruists=[4, 5], cycles=4, chains=1
        ),
    }


def _attempt(
    probe: Callable[[], object], isolation: _Isolation, kernels: frozenset[str] = frozenset()
) -> PluginError | None:
    try:
        isolation.call(probe, kernels)
    except PluginError as error:
        return error
    except InputError as error:
        return PluginError(str(error))
    return None


def _strict_lender() -> Lender:
    """A study only warns of a plugin that writes to its graph. Here that is a fault."""

    def complain() -> None:
        raise PluginError(
            "it changed the graph that it was given; copy an array before writing to it", "invalid"
        )

    return Lender(complain)


@dataclass(frozen=True)
class _AlgorithmCheck:
    plugin: Algorithm
    params: dict[str, Any]
    rules: Rules
    isolation: _Isolation

    def findings(self) -> Iterator[Finding]:
        for name, graph in (_awkward_graphs() | _awkward_pools()).items():
            if not any(self._applies(graph, limits) for limits in _LIMITS):
                continue
            # A worker costs more than its calls, so each limit gets its own only once something has failed.
            suspects = _LIMITS if self._fault(_LIMITS, graph) else ()
            failures = (
                (limits, error) for limits in suspects if (error := self._fault([limits], graph))
            )
            if not (failure := next(failures, None)):
                yield Finding(name)
                continue
            limits, error = failure
            if error.status != "timeout":
                graph, error = _shrink(graph, error, partial(self._fault, [limits]))
            yield Finding(
                name, str(error), f"graph = {_source_of(graph)}\nlimits = smbench.{limits!r}"
            )
            if error.status == "timeout":
                return

    def _problem(self, graph: Graph) -> Problem:
        return replace(
            Problem(graph), rules=rules_of(self.rules, Caller(f"the rules {self.rules.name}"))
        )

    def _applies(self, graph: Graph, limits: Limits) -> bool:
        try:
            self._problem(graph).check(exact=False)
            if self.plugin.check:
                with self.isolation.scope.entered():
                    self.plugin.check(independent_copy(graph), limits, **self.params)
        except InputError:
            return False
        except Exception as error:
            raise PluginError(
                f"the check of {self.plugin.name} failed: {describe_with_place(error)}"
            ) from error
        return not self._problem(graph).refusal(self.plugin)

    def _fault(self, kinds: Sequence[Limits], graph: Graph) -> PluginError | None:
        return _attempt(
            partial(self._probe, kinds, graph),
            self.isolation,
            Problem(graph).solver.effort.helper_kernels,
        )

    def _probe(self, kinds: Sequence[Limits], graph: Graph) -> None:
        run_setup(Store(), self.plugin, self.params)
        for limits in filter(partial(self._applies, graph), kinds):
            answers = (self._answer(graph, limits, call) for call in range(_CALLS))
            first = next(answers)
            if (other := next((answer for answer in answers if answer != first), None)) is not None:
                raise PluginError(
                    f"the same seed gave the edges {first}, then {other}; draw only from rng",
                    "invalid",
                )

    def _answer(self, graph: Graph, limits: Limits, call: int) -> list[int]:
        seed_global_generators(call)
        function, problem, rng = (
            self.plugin.function,
            self._problem(graph),
            np.random.default_rng(1),
        )
        if self.plugin.adaptive:
            limits = problem.limits(limits)
            referee = Referee(problem, limits, Realizations(graph).edges(1, 0))
            with referee.oracle() as oracle:
                call_plugin(
                    Store(), _strict_lender(), function, graph, limits, rng, oracle, **self.params
                )
            return list(np.sort(referee.tests).tolist())
        own_limits = with_rules(limits, problem.rules)
        result, _ = call_plugin(
            Store(), _strict_lender(), function, graph, own_limits, rng, **self.params
        )
        return list(checked_plan(problem, limits, result).tolist())


def _shrink(
    graph: Graph, error: PluginError, fault: Callable[[Graph], PluginError | None]
) -> tuple[Graph, PluginError]:
    """Drop each edge in turn, and then the isolated vertices, wherever a fault of the same kind remains."""
    for edge in [*range(graph.m - 1, -1, -1), None]:
        if edge is None:
            smaller = subgraph(graph, np.arange(graph.m), np.flatnonzero(graph.degrees()))
        else:
            smaller = subgraph(graph, np.delete(np.arange(graph.m), edge))
        if (
            (again := fault(smaller))
            and again.status == error.status
            and str(again)[:6] == str(error)[:6]
        ):
            graph, error = smaller, again
    return graph, error


def _source_of(graph: Graph) -> str:
    arguments = [str(graph.n), f"u={graph.u.tolist()}", f"v={graph.v.tolist()}"]
    optional = {
        "weight": (graph.weight != 1).any(),
        "p_edge": graph.has_p_edge,
        "p_vertex": graph.has_p_vertex,
    }
    arguments += [
        f"{name}={getattr(graph, name).tolist()}" for name, needed in optional.items() if needed
    ]
    arguments += [] if isinstance(graph.labels, range) else [f"labels={list(graph.labels)}"]
    arguments += [f"{name}={value}" for name, value in pool_arguments(graph).items()]
    return f"smbench.{type(graph).__name__}({', '.join(arguments)})"


def _finding(
    check: str, probe: Callable[[], object], isolation: _Isolation, case: str | None = None
) -> Finding:
    error = _attempt(probe, isolation)
    return Finding(check, str(error), case) if error else Finding(check)


def _check_source(spec: Spec, registry: Registry, isolation: _Isolation) -> Iterator[Finding]:
    graph_maker(spec, registry, 0)  # a wrong parameter is the user's fault, not the plugin's

    def digest(seed: int, call: int) -> str:
        seed_global_generators(call)
        return graph_maker(spec, registry, seed)[1]().digest

    def twice(seed: int) -> None:
        if digest(seed, 0) != digest(seed, 1):
            raise PluginError("the same seed gave two graphs; draw only from rng")

    for seed in range(3):
        case = f"smbench.load_graph({str(spec)!r}, seed={seed})"
        yield _finding(
            f"seed {seed} gives a graph, and the same again", partial(twice, seed), isolation, case
        )


def _check_format(
    plugin: Format, params: dict[str, Any], isolation: _Isolation
) -> Iterator[Finding]:
    def read(path: Path) -> Any:
        try:
            return call_plugin(
                Store(debug=True), Lender(), plugin.function, InputFile(path), **params
            )[0]
        except InputError:
            return None

    def round_trip(graph: Graph, path: Path) -> None:
        assert plugin.write
        plugin.write(graph, path)
        back = read(path)
        if not isinstance(back, Graph) or sorted(back.weight) != sorted(graph.weight):
            raise PluginError("what was written does not read back with the same edges")

    with tempfile.TemporaryDirectory() as folder:
        path = Path(
            folder, "case" + next((suffix for suffix in plugin.suffixes if suffix != "*"), "")
        )
        for content in b"x", b"1 2\n3", b"{[<,;\n\n-1 nan", bytes(range(256)):
            path.write_bytes(content)
            yield _finding(
                f"{content[:12]!r} gives a graph or an InputError",
                partial(read, path),
                isolation,
                repr(content),
            )
        if not plugin.write:
            return
        for name, graph in _awkward_graphs().items():
            yield _finding(
                f"round trip of {name}",
                partial(round_trip, graph, path),
                isolation,
                _source_of(graph),
            )


def _check_metric(metric: Metric, isolation: _Isolation) -> Iterator[Finding]:
    def apply(graph: Graph, edges: Any) -> None:
        record(metric.name, metric.function(graph, edges))

    def measure(graph: Graph) -> None:
        for edges in np.arange(0), np.arange(0, graph.m, 2), np.arange(graph.m):
            call_plugin(Store(), _strict_lender(), apply, graph, edges)

    for name, graph in _awkward_graphs().items():
        yield _finding(f"a finite number on {name}", partial(measure, graph), isolation)


def _check_part(
    plugin: Any,
    params: dict[str, Any],
    probe: Callable[[Any, Caller, Graph], None],
    isolation: _Isolation,
) -> Iterator[Finding]:
    """Of a truth or rules. Either may refuse a graph with an `InputError`, but not all."""
    caller = Caller(f"the {plugin.kind} {plugin.name}", params=params, lender=_strict_lender())
    refusals: list[InputError] = []
    graphs = _awkward_graphs() | _awkward_pools()
    for name, graph in graphs.items():
        try:
            isolation.call(
                partial(probe, plugin, caller, graph), Problem(graph).solver.effort.helper_kernels
            )
        except InputError as refusal:
            refusals.append(refusal)
        except PluginError as error:
            yield Finding(name, str(error), f"graph = {_source_of(graph)}")
            if error.status == "timeout":
                return
        else:
            yield Finding(name)
    if len(refusals) == len(graphs):
        raise InputError(f"nothing could be checked, as every graph was refused: {refusals[0]}")
