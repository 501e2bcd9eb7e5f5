"""The graphs and algorithms of a study, as a worker holds them. Tasks only name them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, cast

from smbench.base.errors import PluginError, describe
from smbench.kernels.matching.trials import Scorer
from smbench.model.graph import Graph
from smbench.problem.problem import Problem
from smbench.problem.truths.evidence import Known
from smbench.registry.built_in import BELIEVED, COMPONENTS
from smbench.registry.discovery import Origin
from smbench.registry.fingerprint import plugin_digest
from smbench.registry.kinds import Component, Rules, Truth, canonical_spec
from smbench.workers.parts import Caller, columns_digest, rules_of, truth_of
from smbench.workers.pickled_function import PickledFunction, Unpicklable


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
    known: Known = Known()
    time_limit: float | None = None


class Packed(Protocol):
    def open(self) -> Any: ...


@dataclass
class PluginHandle:
    """A plugin's function, which another process unpacks at its first use, so that a failure is its own."""

    name: str
    digest: str
    origin: Origin | None
    held: Component | Packed

    @classmethod
    def of(cls, component: Component, origin: Origin | None) -> "PluginHandle":
        return cls(component.name, plugin_digest(component, origin), origin, component)

    def component(self) -> Component:
        if not isinstance(self.held, Component):
            try:
                self.held = self.held.open()
            except Exception as error:
                raise PluginError(f"{self.name} cannot be loaded on the worker: {describe(error)}") from None
        return cast(Component, self.held)

    def packed(self) -> "PluginHandle":
        try:
            return replace(self, held=PickledFunction(self.held)) if isinstance(self.held, Component) else self
        except Unpicklable as error:
            raise Unpicklable(f"{self.name} cannot be pickled ({error})") from None


@dataclass
class Store:
    graphs: dict[str, Graph] = field(default_factory=dict)
    plugins: dict[str, PluginHandle] = field(default_factory=dict)
    metrics: dict[str, str] = field(default_factory=dict)
    """By name, each metric's key among the plugins."""
    parts: dict[tuple[str, str], tuple[str | Component, dict[str, Any]]] = field(default_factory=dict)
    """By kind and SPEC, each truth and rules with its parameters. A plugin's goes by its key among the plugins."""
    method: Method = field(default_factory=Method)
    debug: bool = False
    """Let a plugin's exception through, with its traceback."""
    alarm: Callable[[float | None], None] | None = None
    """Set by a worker that enforces a timeout; see `Stopwatch`."""
    single_call: Callable[[], Any] | PickledFunction | None = None
    """The one call that a worker was started for."""
    _problem: tuple[Setting, Problem] | None = None
    _optimum: tuple[Setting, Scorer] | None = None

    def problem(self, setting: Setting) -> Problem:
        """The last one is kept, as tasks in a row mostly share it."""
        if self._problem is None or self._problem[0] != setting:
            self._problem = setting, self.problem_on(self.graphs[setting.graph], setting)
        return self._problem[1]

    def problem_on(self, graph: Graph, setting: Setting) -> Problem:
        engine, gap, seed, known, _ = self.method
        belief = graph.replace(p_vertex=setting.pv, p_edge=setting.pe)
        problem = Problem.of(belief, known, engine=engine, gap=gap)
        if setting.truth != BELIEVED.name:
            problem = replace(problem, truth=truth_of(*self._part(Truth.kind, setting.truth), belief, known, seed))
        if setting.rules != problem.rules.name:
            problem = replace(problem, rules=rules_of(*self._part(Rules.kind, setting.rules)))
        return problem

    def _part(self, kind: str, spec: str) -> tuple[Any, Caller]:
        handle, params = self.parts[kind, spec]
        component = handle if isinstance(handle, Component) else self.plugins[handle].component()
        return component, Caller(f"the {kind} {spec}", self.alarm, params)

    def for_seed(self, seed: int) -> "Store":
        """With the same plugins, and no graph yet."""
        return replace(self, graphs={}, method=self.method._replace(seed=seed), _problem=None, _optimum=None)

    def add_graph(self, graph: Graph) -> str:
        """Hold a graph, and return its key."""
        self.graphs[key := graph.digest + (columns_digest(graph) if graph.vertex_data else "")] = graph
        return key

    def add_part(self, component: Component, origin: Origin | None, params: dict[str, Any]) -> tuple[str, str]:
        """Hold a truth or rules. Return the SPEC that names it, and the digest of its code, unless that is ours."""
        spec = canonical_spec(component, params)
        if component in COMPONENTS:
            self.parts[component.kind, spec] = component, params
            return spec, ""
        self.parts[component.kind, spec] = (key := self.add(component, origin)), params
        return spec, self.plugins[key].digest

    def add(self, component: Component, origin: Origin | None) -> str:
        """Hold a function other than an algorithm, and return its key."""
        self.plugins[key := f"{component.kind} {component.name}"] = PluginHandle.of(component, origin)
        return key

    def function(self, key: str) -> Callable[..., Any]:
        return self.plugins[key].component().function

    def optimum_scorer(self, setting: Setting) -> Scorer:
        """The last one is kept: laying out a large graph costs as much as several trials."""
        if self._optimum is None or self._optimum[0] != setting:
            self.release()
            self._optimum = setting, self.problem(setting).optimum_scorer()
        return self._optimum[1]

    def release(self) -> None:
        self._optimum = None

    def packed(self) -> "Store":
        """A copy that plain pickle can carry to a fresh process. It raises `Unpicklable`."""
        plugins = {name: handle.packed() for name, handle in self.plugins.items()}
        single_call = PickledFunction(self.single_call) if callable(self.single_call) else self.single_call
        return replace(self, plugins=plugins, single_call=single_call, _problem=None, _optimum=None)
