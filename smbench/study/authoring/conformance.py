"""Trying a plugin on awkward input, for ``smbench plugins check``.

Each kind of plugin has its own checks, and each check gives a `Finding`. Those of algorithms are in
`algorithm_checks.py`. Those of truths and rules are run from here, but their probes are in
`part_checks.py`. A *probe* is one call that tries the plugin, in a worker: see `probing.py`.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator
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
from smbench.problem.rules.rules import ANY_RULES
from smbench.registry.algorithms import names_a_program, single_variant
from smbench.registry.discovery import Registry
from smbench.registry.graphs import graph_maker
from smbench.registry.kinds import Algorithm, Component, Format, Metric, Rules, Source, Truth
from smbench.registry.specs import Spec, single
from smbench.study.authoring.algorithm_checks import AlgorithmCheck
from smbench.study.authoring.awkward_graphs import awkward_graphs, awkward_pools, python_for
from smbench.study.authoring.part_checks import probe_rules, probe_truth
from smbench.study.authoring.probing import Finding, Prober, strict_lender
from smbench.workers.parts import PartCaller
from smbench.workers.plugin_calls import call_plugin, seed_global_generators
from smbench.workers.serving import Bounds
from smbench.workers.store import Store

_SOURCE_SEEDS = range(3)
_FAULTY_FILES = (b"x", b"1 2\n3", b"{[<,;\n\n-1 nan", bytes(range(256)))
"""Contents that a format may refuse, but only with an `InputError`."""
_BYTES_IN_TITLE = 12


@dataclass(frozen=True)
class Conformance:
    """The result of `check_plugin`: what was tried on a plugin, and how that went.

    Example:
        >>> import smbench
        >>> result = smbench.check_plugin("coverage")
        >>> result.name, result.kind, result.ok
        ('coverage', 'metric', True)
    """

    name: str
    """The SPEC that was checked."""
    kind: str
    """The kind of the plugin, such as ``sparsifier``."""
    findings: list[Finding]
    """The outcome of each check."""

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return not any(finding.fault for finding in self.findings)


def check_plugin(text: str, registry: Registry, timeout: float) -> Conformance:
    """Run the checks for the kind of plugin that a SPEC names. ``timeout`` is in seconds."""
    spec = single(text)
    is_plugin = any(component.name == spec.name for component in registry.origins)
    if not is_plugin and names_a_program(spec.name, registry):
        program, params, *_ = single_variant(text, registry)
        return Conformance(text, program.kind, _check_algorithm(program, params, registry, timeout))

    plugin = _find_any_kind(spec.name, registry)
    prober = Prober(registry.origins[plugin].scope, Bounds(timeout))
    findings: Iterable[Finding]
    if isinstance(plugin, Algorithm):
        findings = _check_algorithm(plugin, plugin.parse(spec.options), registry, timeout)
    elif isinstance(plugin, Truth):
        findings = _check_truth_or_rules(plugin, plugin.parse(spec.options), probe_truth, prober)
    elif isinstance(plugin, Rules):
        findings = _check_truth_or_rules(plugin, plugin.parse(spec.options), probe_rules, prober)
    elif isinstance(plugin, Metric):
        findings = _check_metric(plugin, prober)
    elif isinstance(plugin, Source):
        findings = _check_source(spec, registry, prober)
    else:
        assert isinstance(plugin, Format)
        findings = _check_format(plugin, plugin.parse(spec.options), prober)
    return Conformance(str(spec), plugin.kind, list(findings))


def _find_any_kind(name: str, registry: Registry) -> Component:
    """Return the component with a name. If several kinds share it, the user means their own."""
    origins = registry.origins
    users_first = sorted(origins, key=lambda component: origins[component].builtin)
    # Of two namesakes, a dictionary keeps the later.
    by_name = {component.name: component for component in reversed(users_first)}
    if name not in by_name:
        raise InputError(unknown("plugin", name, by_name))
    return by_name[name]


def _check_algorithm(
    algorithm: Algorithm, params: dict[str, Any], registry: Registry, timeout: float
) -> list[Finding]:
    """Check an algorithm under the first rules that it names, or else under the default ones."""
    origin = registry.origin_of(algorithm)
    assert origin
    prober = Prober(origin.scope, Bounds(timeout))
    named_rules = [name for name in algorithm.rules if name != ANY_RULES]
    rules = registry.find(Rules, named_rules[0] if named_rules else "confirmed")
    return list(AlgorithmCheck(algorithm, params, rules, prober).findings())


def _check_source(spec: Spec, registry: Registry, prober: Prober) -> Iterator[Finding]:
    """Check that a source gives a graph, and the same one for the same seed."""
    # This raises at once for a wrong parameter, which is the user's fault and not the plugin's.
    graph_maker(spec, registry, seed=0)

    def digest_of_graph(seed: int, call: int) -> str:
        seed_global_generators(call)  # so a source that draws from those gives two graphs
        _, make_graph = graph_maker(spec, registry, seed)
        return make_graph().digest

    def probe(seed: int) -> None:
        if digest_of_graph(seed, call=0) != digest_of_graph(seed, call=1):
            raise PluginError("the same seed gave two graphs; draw only from rng")

    for seed in _SOURCE_SEEDS:
        check = f"seed {seed} gives a graph, and the same again"
        case = f"smbench.load_graph({str(spec)!r}, seed={seed})"
        yield prober.finding(check, partial(probe, seed), case)


def _check_format(plugin: Format, params: dict[str, Any], prober: Prober) -> Iterator[Finding]:
    """Check that a format survives faulty files, and can read what it writes."""

    def read(path: Path) -> Any:
        try:
            # With `debug`, an InputError comes through as it is, and not as a PluginError.
            graph, _ = call_plugin(
                Store(debug=True), Lender(), plugin.function, InputFile(path), **params
            )
        except InputError:
            return None
        return graph

    def write_and_read(graph: Graph, path: Path) -> None:
        assert plugin.write
        plugin.write(graph, path)
        read_back = read(path)
        if not isinstance(read_back, Graph) or sorted(read_back.weight) != sorted(graph.weight):
            raise PluginError("what was written does not read back with the same edges")

    ending = next((suffix for suffix in plugin.suffixes if suffix != "*"), "")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case" + ending)
        for content in _FAULTY_FILES:
            path.write_bytes(content)
            check = f"{content[:_BYTES_IN_TITLE]!r} gives a graph or an InputError"
            yield prober.finding(check, partial(read, path), case=repr(content))

        if not plugin.write:
            return
        for name, graph in awkward_graphs().items():
            probe = partial(write_and_read, graph, path)
            yield prober.finding(f"round trip of {name}", probe, case=python_for(graph))


def _check_metric(metric: Metric, prober: Prober) -> Iterator[Finding]:
    """Check that a metric gives a finite number for no edges, half of them, and all."""

    def apply(graph: Graph, edges: Any) -> None:
        record(metric.name, metric.function(graph, edges))  # raises unless it is a finite number

    def probe(graph: Graph) -> None:
        for edges in np.arange(0), np.arange(0, graph.m, 2), np.arange(graph.m):
            call_plugin(Store(), strict_lender(), apply, graph, edges)

    for name, graph in awkward_graphs().items():
        yield prober.finding(f"a finite number on {name}", partial(probe, graph))


def _check_truth_or_rules(
    plugin: Truth | Rules,
    params: dict[str, Any],
    probe: Callable[[Any, PartCaller, Graph], None],
    prober: Prober,
) -> Iterator[Finding]:
    """Run a ``probe`` on each awkward graph and pool, and stop at a timeout.

    The plugin may refuse some of them with an `InputError`, but not all.
    """
    caller = PartCaller(f"the {plugin.kind} {plugin.name}", params=params, lender=strict_lender())
    refusals: list[InputError] = []
    graphs = awkward_graphs() | awkward_pools()
    for name, graph in graphs.items():
        try:
            kernels = Problem(graph).solver.effort.helper_kernels
            prober.run(partial(probe, plugin, caller, graph), kernels)
        except InputError as refusal:
            refusals.append(refusal)
        except PluginError as fault:
            yield Finding(name, str(fault), f"graph = {python_for(graph)}")
            if fault.status == "timeout":
                return
        else:
            yield Finding(name)

    if len(refusals) == len(graphs):
        raise InputError(f"nothing could be checked, as every graph was refused: {refusals[0]}")
