"""Trying a plugin on awkward input. Each failure comes with a case shrunk as far as it still fails."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from smbench.base.errors import InputError, PluginError, unknown
from smbench.base.notes import record
from smbench.files.input_file import InputFile
from smbench.model.graph import Graph
from smbench.model.loans import Lender
from smbench.problem.problem import Problem
from smbench.registry.discovery import Registry
from smbench.registry.graphs import graph_maker
from smbench.registry.kinds import Algorithm, Format, Metric, Rules, Source, Truth
from smbench.registry.specs import Spec
from smbench.study.authoring.algorithm_checks import _AlgorithmCheck
from smbench.study.authoring.awkward_graphs import _awkward_graphs, _awkward_pools, _source_of
from smbench.study.authoring.part_checks import probe_rules, probe_truth
from smbench.study.authoring.probing import Finding, _finding, _Isolation, _strict_lender
from smbench.workers.calling import call_plugin, seed_global_generators
from smbench.workers.parts import Caller
from smbench.workers.serving import Bounds
from smbench.workers.store import Store


@dataclass(frozen=True)
class Conformance:
    name: str
    kind: str
    findings: list[Finding]

    @property
    def ok(self) -> bool:
        return not any(finding.fault for finding in self.findings)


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
