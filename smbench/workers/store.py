"""The graphs and algorithms of a study, as a worker holds them. Tasks only name them."""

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
from smbench.problem.truths.evidence import Known
from smbench.registry.algorithms import parts_of
from smbench.registry.built_in import BELIEVED, COMPONENTS
from smbench.registry.discovery import Origin, Registry
from smbench.registry.fingerprint import parameter_files
from smbench.registry.kinds import Component, Rules, Truth, canonical_spec
from smbench.registry.listening import watching_loaded_modules
from smbench.registry.scopes import Scope
from smbench.workers.handles import PluginHandle
from smbench.workers.parts import Caller, rules_of, truth_of
from smbench.workers.pickled_function import PickledFunction


def _key_of(component: Component) -> str:
    return f"{component.kind} {component.name}"


_OWN_PARTS = {_key_of(component): component for component in COMPONENTS}


class Setting(NamedTuple):
    """A problem by name: a graph's key, the probabilities that replace its own, the truth and the rules."""

    graph: str
    pv: float | None
    pe: float | None
    truth: str = "believed"
    rules: str = "confirmed"

    @property
    def of_optimum(self) -> "Setting":
        """The optimum is the same under all rules."""
        return Setting(self.graph, self.pv, self.pe, self.truth)


class Method(NamedTuple):
    """What all the problems of a study share."""

    engine: str = "numba"
    gap: float = 0.0
    seed: int = 0
    time_limit: float | None = None


class HeldPart(NamedTuple):
    """A truth or rules, with its parameters."""

    key: str
    """Among the plugins, unless it is the harness's own."""
    params: dict[str, Any]
    digest: str


@dataclass
class ProcessState:
    """What a study's plugins have done in this process. Each goes by its key in the store."""

    set_up_for: dict[str, str | None] = field(default_factory=dict)
    """For each algorithm that was set up, the `Call.owner` whose parameters its setup last got."""
    setup_seconds: dict[str, float] = field(default_factory=dict)
    called: set[str] = field(default_factory=set)
    changed_graph: set[str] = field(default_factory=set)
    """The plugins that have written to a graph which they were lent."""


@dataclass
class Store:
    starts: dict[str, Problem] = field(default_factory=dict)
    """By key, each graph with its earlier rounds, from which a `Setting` makes a problem."""
    plugins: dict[str, PluginHandle] = field(default_factory=dict)
    metrics: dict[str, str] = field(default_factory=dict)
    """By name, each metric's key among the plugins."""
    parts: dict[tuple[str, str], HeldPart] = field(default_factory=dict)
    """By kind and SPEC."""
    beliefs: dict[tuple[Any, ...], str] = field(default_factory=dict)
    """By graph and chances, the digest that a copy without labels stands for."""
    method: Method = field(default_factory=Method)
    debug: bool = False
    """Let a plugin's exception through, with its traceback."""
    threads: int | None = None
    """The most that a plugin should start. ``None`` is one for each core."""
    alarm: Callable[[float | None], None] | None = None
    """Set by a worker that enforces a timeout; see `Stopwatch`."""
    single_call: Callable[[], Any] | PickledFunction | None = None
    """The one call that a worker was started for."""
    single_scope: Scope = field(default_factory=Scope)
    """That of the plugin which `single_call` calls."""
    process: ProcessState = field(default_factory=ProcessState)
    _problem: tuple[Setting, Problem] | None = None
    _optimum: tuple[Setting, Scorer] | None = None

    def problem(self, setting: Setting) -> Problem:
        """The last one is kept, as tasks in a row mostly share it."""
        if self._problem is None or self._problem[0] != setting:
            self._problem = setting, self.new_problem(setting)
        return self._problem[1]

    def new_problem(self, setting: Setting, name: str | None = None) -> Problem:
        """``name`` is what messages call the graph, as equal graphs are held once."""
        start, method = self.starts[setting.graph], self.method
        prior = start.prior.replace(p_vertex=setting.pv, p_edge=setting.pe, name=name)
        truth, rules = None, start.rules
        if setting.truth != BELIEVED.name:
            truth = truth_of(
                *self._part(Truth.kind, setting.truth),
                prior,
                method.seed,
                self.beliefs.get(setting[:3]),
            )
        if setting.rules != rules.name:
            rules = rules_of(*self._part(Rules.kind, setting.rules))
        return replace(
            start, prior=prior, prior_truth=truth, rules=rules, engine=method.engine, gap=method.gap
        )

    def _part(self, kind: str, spec: str) -> tuple[Any, Caller]:
        key, params, digest = self.parts[kind, spec]
        caller = Caller(f"the {kind} {spec}", self.alarm, params, digest)
        if key not in self.plugins:
            return _OWN_PARTS[key], caller
        handle = self.plugins[key]
        return handle.component(), replace(caller, scope=handle.scope, lender=self.lender_for(key))

    def watching_modules(self) -> AbstractContextManager[None]:
        """Return a context in which the user's plugins are recorded using modules that are imported already."""
        if all(handle.is_built_in for handle in self.plugins.values()):
            return nullcontext()
        return watching_loaded_modules()

    def lender_for(self, key: str) -> Lender:
        """Return what lends graphs to the plugin with this key, and notes in `process` if it changes one."""
        if self.plugins[key].is_built_in:
            return Lender()
        return Lender(partial(self.process.changed_graph.add, key))

    def for_seed(self, seed: int) -> "Store":
        """With the same plugins, and no graph yet."""
        return replace(
            self, starts={}, method=self.method._replace(seed=seed), _problem=None, _optimum=None
        )

    def add_graph(self, graph: Graph, known: Known | None = None) -> str:
        """Hold a graph, with the outcomes of earlier rounds on it, and return its key."""
        start = Problem(without_pool(graph), known=known or Known())
        self.starts[start.digest] = start
        return start.digest

    def add_parts(
        self, kind: type[Truth | Rules], items: Iterable[Any], registry: Registry
    ) -> list[str]:
        """Hold the truths or rules that some SPECs and functions stand for. Return one SPEC for each."""
        specs = []
        for part, params in parts_of(kind, items, registry):
            specs.append(canonical_spec(part, params))
            self.hold_part(part, params, specs[-1], registry, parameter_files(part, params))
        return list(dict.fromkeys(specs))

    def hold_part(
        self,
        part: Component,
        params: dict[str, Any],
        spec: str,
        registry: Registry,
        files: Sequence[str] = (),
    ) -> None:
        """``files`` are the states of those that its parameters name."""
        key = _key_of(part) if part in COMPONENTS else self.add(part, registry.origins.get(part))
        code = self.plugins[key].digest if key in self.plugins else ""
        self.parts[part.kind, spec] = HeldPart(key, params, contents_digest(code, spec, files))

    def add(self, component: Component, origin: Origin | None) -> str:
        """Hold a function other than an algorithm, and return its key."""
        self.plugins[key := _key_of(component)] = PluginHandle.of(component, origin)
        return key

    def function(self, key: str) -> Callable[..., Any]:
        return self.plugins[key].component().function

    def optimum_scorer(self, setting: Setting) -> Scorer:
        """The last one is kept: laying out a large graph costs as much as several trials."""
        if self._optimum is None or self._optimum[0] != setting:
            self.release()
            self._optimum = setting, self.problem(setting).optimum()
        return self._optimum[1]

    def release(self) -> None:
        self._optimum = None

    def packed(self) -> "Store":
        """A copy that plain pickle can carry to a fresh process. It raises `Unpicklable`."""
        plugins = {name: handle.packed() for name, handle in self.plugins.items()}
        single_call = (
            PickledFunction(self.single_call) if callable(self.single_call) else self.single_call
        )
        unused: dict[str, Any] = {"process": ProcessState(), "_problem": None, "_optimum": None}
        return replace(self, plugins=plugins, single_call=single_call, **unused)

    def start_afresh(self, key: str) -> None:
        """Forget what the algorithm with this key has done here, so that it is loaded anew."""
        self.process = ProcessState()
        self._problem = self._optimum = None
        self.plugins[key] = self.plugins[key].renewed()
