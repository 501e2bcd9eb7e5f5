"""The graphs and plugins of a study, as each process holds them.

A study fills one `Store` before any work starts, and each worker gets a copy of it, once. Tasks are
then small, as they only name what they need: a plugin by its *key*, and a problem by a
`ProblemSetting`, from which the store makes the `Problem` anew.

These keys are not the hashes that cells have. The key of an algorithm is its name. That of any
other plugin is its kind and its name, such as "metric coverage". A *part* is a truth or rules: see
`parts.py`. A *start* is a graph with its earlier rounds, from which problems are made.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from smbench.base.contents import contents_digest
from smbench.kernels.matching.trials import Scorer
from smbench.model.graph import Graph, without_pool
from smbench.model.loans import Lender
from smbench.problem.problem import Problem
from smbench.problem.truths.evidence import EarlierOutcomes
from smbench.problem.years.problem import over_runs
from smbench.registry.algorithms import parts_of
from smbench.registry.built_in import BELIEVED, COMPONENTS
from smbench.registry.discovery import Origin, Registry
from smbench.registry.fingerprint import parameter_files
from smbench.registry.kinds import Component, Rules, Truth, canonical_spec
from smbench.registry.listening import watching_loaded_modules
from smbench.registry.scopes import Scope
from smbench.workers.handles import PluginHandle
from smbench.workers.parts import PartCaller, rules_of, truth_of
from smbench.workers.pickled_function import PickledFunction


def _key_of(component: Component) -> str:
    return f"{component.kind} {component.name}"


_HARNESS_PARTS = {_key_of(component): component for component in COMPONENTS}
"""The truths and rules that belong to the harness. Every process has them, so no store does."""


class ProblemSetting(NamedTuple):
    """Names one problem of a study, which `Store.problem` can make from it."""

    graph: str
    """The graph's key in `Store.starts`."""
    pv: float | None
    """The chance that replaces that of every vertex, or ``None`` to keep the graph's own."""
    pe: float | None
    """The same for the edges."""
    truth: str = "believed"
    """The SPEC of the truth."""
    rules: str = "confirmed"
    """The SPEC of the rules."""
    runs: int | None = None
    """The number of match runs, or ``None`` to take the whole graph at once."""
    expiry: int | None = None
    """For how many match runs results last, or ``None`` if for ever."""

    @property
    def of_belief(self) -> tuple[Any, ...]:
        """What decides the graph that algorithms believe. One match run has only a part of it."""
        return self.graph, self.pv, self.pe, self.runs == 1

    @property
    def of_optimum(self) -> "ProblemSetting":
        """The same setting with the default rules, since the optimum is the same under all."""
        return self._replace(rules=self._field_defaults["rules"])


class Method(NamedTuple):
    """How all the problems of a study are drawn and solved."""

    engine: str = "numba"
    """The name of the solver."""
    gap: float = 0.0
    """The share by which a solution may fall short of the best."""
    seed: int = 0
    """The seed of the truths' generators."""
    time_limit: float | None = None
    """The most seconds for one search for a packing."""
    groups: tuple[str, ...] = ()
    """The columns of the vertices by which rows over years say who was matched."""


class StoredPart(NamedTuple):
    """A truth or rules, with its parameters."""

    key: str
    """Its key in `Store.plugins`, or else in `_HARNESS_PARTS`."""
    params: dict[str, Any]
    digest: str
    """A hash of its code, its SPEC, and the files that its parameters name."""


@dataclass
class ProcessState:
    """What a study's plugins have done in this process. Each goes by its key in the store."""

    set_up_for: dict[str, str | None] = field(default_factory=dict)
    """For each algorithm that was set up, the `Call.owner` whose parameters its setup last got."""
    setup_seconds: dict[str, float] = field(default_factory=dict)
    """How long each of those setups took."""
    called: set[str] = field(default_factory=set)
    """The algorithms that have been called at least once."""
    changed_graph: set[str] = field(default_factory=set)
    """The plugins that have written to a graph which they were lent."""


@dataclass
class Store:
    """All that the tasks of a study need, besides their own fields."""

    starts: dict[str, Problem] = field(default_factory=dict)
    """By key, each graph with its earlier rounds. A setting adds the chances, truth and rules."""
    plugins: dict[str, PluginHandle] = field(default_factory=dict)
    """By key, each algorithm, truth, rules and metric that the study takes from a plugin."""
    metrics: dict[str, str] = field(default_factory=dict)
    """By name, each metric's key in `plugins`."""
    parts: dict[tuple[str, str], StoredPart] = field(default_factory=dict)
    """The truths and rules, by their kind and SPEC."""
    beliefs: dict[tuple[Any, ...], str] = field(default_factory=dict)
    """By a setting's `of_belief`, the digest of the graph of which that one is a copy.

    A published bundle may hold a copy without labels. A truth's generator is seeded by the graph's
    digest, and must draw for the copy as it did for the original.
    """
    method: Method = field(default_factory=Method)
    debug: bool = False
    """Whether to let a plugin's exception through, with its traceback."""
    threads: int | None = None
    """The most threads that a plugin should start. ``None`` is one for each core."""
    alarm: Callable[[float | None], None] | None = None
    """Set by a worker that enforces a timeout. See `Stopwatch`."""
    single_call: Callable[[], Any] | PickledFunction | None = None
    """The function to call, if the worker was started only for that, by `call_apart`."""
    single_scope: Scope = field(default_factory=Scope)
    """The scope of the plugin that `single_call` calls."""
    process: ProcessState = field(default_factory=ProcessState)
    _last_problem: tuple[ProblemSetting, Problem] | None = None
    _last_optimum: tuple[ProblemSetting, Scorer] | None = None

    # Filling the store, before any worker starts.

    def add_graph(self, graph: Graph, known: EarlierOutcomes | None = None) -> str:
        """Add a graph, with the outcomes of any earlier rounds on it, and return its key."""
        # Workers need neither the arcs from which a graph was made, nor its file's unused cells.
        start = Problem(without_pool(graph), known=known or EarlierOutcomes())
        self.starts[start.digest] = start
        return start.digest

    def add(self, component: Component, origin: Origin | None) -> str:
        """Add a plugin's component other than an algorithm, and return its key."""
        key = _key_of(component)
        self.plugins[key] = PluginHandle.of(component, origin)
        return key

    def add_parts(
        self, kind: type[Truth | Rules], items: Iterable[Any], registry: Registry
    ) -> list[str]:
        """Add the truths or rules that some SPECs and functions stand for.

        Return the SPECs by which a setting can name them, each once.
        """
        specs = []
        for part, params in parts_of(kind, items, registry):
            spec = canonical_spec(part, params)
            self.hold_part(part, params, spec, registry, parameter_files(part, params))
            specs.append(spec)
        return list(dict.fromkeys(specs))

    def hold_part(
        self,
        part: Component,
        params: dict[str, Any],
        spec: str,
        registry: Registry,
        files: Sequence[str] = (),
    ) -> None:
        """Add one truth or rules with its parameters, under the name ``spec``.

        ``files`` are the hashes of the files that its parameters name.
        """
        key = _key_of(part)
        if part not in COMPONENTS:
            self.add(part, registry.origins.get(part))
        code_digest = self.plugins[key].digest if key in self.plugins else ""
        digest = contents_digest(code_digest, spec, files)
        self.parts[part.kind, spec] = StoredPart(key, params, digest)

    # Making problems.

    def problem(self, setting: ProblemSetting) -> Problem:
        """Return a setting's problem. The last is kept, as the next task mostly needs it too."""
        if self._last_problem is not None:
            last_setting, problem = self._last_problem
            if last_setting == setting:
                return problem
        problem = self.new_problem(setting)
        self._last_problem = (setting, problem)
        return problem

    def new_problem(self, setting: ProblemSetting, name: str | None = None) -> Problem:
        """Make the problem of a setting anew.

        ``name`` is what messages call the graph. Equal graphs are stored once, under any name.
        """
        start = self.starts[setting.graph]
        method = self.method
        # The prior is the graph before any outcome of an earlier round is known.
        prior = start.prior.replace(p_vertex=setting.pv, p_edge=setting.pe, name=name)

        truth_for = None  # which means that the graph's own chances are true
        if setting.truth != BELIEVED.name:
            plugin, caller = self._part_and_caller(Truth.kind, setting.truth)
            original_digest = self.beliefs.get(setting.of_belief)
            truth_for = partial(
                truth_of, plugin, caller, seed=method.seed, identity=original_digest
            )

        rules = start.rules
        if setting.rules != rules.name:
            plugin, caller = self._part_and_caller(Rules.kind, setting.rules)
            rules = rules_of(plugin, caller)

        problem = replace(start, prior=prior, rules=rules, engine=method.engine, gap=method.gap)
        if setting.runs:
            return over_runs(problem, setting.runs, setting.expiry, method.groups, truth_for)
        return replace(problem, prior_truth=truth_for(prior) if truth_for else None)

    def _part_and_caller(self, kind: str, spec: str) -> tuple[Any, PartCaller]:
        key, params, digest = self.parts[kind, spec]
        caller = PartCaller(f"the {kind} {spec}", self.alarm, params, digest)
        if key not in self.plugins:
            return _HARNESS_PARTS[key], caller
        handle = self.plugins[key]
        return handle.component(), replace(caller, scope=handle.scope, lender=self.lender_for(key))

    def optimum_scorer(self, setting: ProblemSetting) -> Scorer:
        """Return the scorer of a problem's optimum.

        The last one is kept, since building a scorer's arrays for a large graph takes as long as
        several trials.
        """
        is_other_setting = self._last_optimum is not None and self._last_optimum[0] != setting
        if is_other_setting:
            self.release()  # first, so that two large scorers are never held at once
        if self._last_optimum is None:
            self._last_optimum = (setting, self.problem(setting).optimum())
        _, scorer = self._last_optimum
        return scorer

    def release(self) -> None:
        """Free the memory of the scorer that `optimum_scorer` has kept."""
        self._last_optimum = None

    # Using plugins.

    def function(self, key: str) -> Callable[..., Any]:
        """Return the function of the plugin with this key, which is loaded if need be."""
        return self.plugins[key].component().function

    def lender_for(self, key: str) -> Lender:
        """Return what lends graphs to a plugin, and notes in `process` if it changes one."""
        if self.plugins[key].is_built_in:
            return Lender()
        return Lender(partial(self.process.changed_graph.add, key))

    def watching_modules(self) -> AbstractContextManager[None]:
        """Return a context that records when a user's plugin uses an already imported module."""
        if all(handle.is_built_in for handle in self.plugins.values()):
            return nullcontext()
        return watching_loaded_modules()

    def start_afresh(self, key: str) -> None:
        """Forget what the algorithm with this key has done here, so that it is loaded anew."""
        self.process = ProcessState()
        self._last_problem = None
        self._last_optimum = None
        self.plugins[key] = self.plugins[key].renewed()

    # Copies.

    def for_seed(self, seed: int) -> "Store":
        """Return a store with the same plugins, another seed, and no graph yet."""
        method = self.method._replace(seed=seed)
        return replace(self, starts={}, method=method, _last_problem=None, _last_optimum=None)

    def packed(self) -> "Store":
        """Return a copy that plain pickle can carry to a new process, or raise `Unpicklable`."""
        plugins = {key: handle.packed() for key, handle in self.plugins.items()}
        single_call = self.single_call
        if callable(single_call):
            single_call = PickledFunction(single_call)
        return replace(
            self,
            plugins=plugins,
            single_call=single_call,
            process=ProcessState(),
            _last_problem=None,
            _last_optimum=None,
        )
