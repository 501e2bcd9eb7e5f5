"""The graphs and algorithms of a study, as a worker holds them. Tasks only name them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from smbench.errors import PluginError, describe
from smbench.evaluation.scoring import Rule
from smbench.execution.pickled_function import PickledFunction, Unpicklable
from smbench.matching.trials import Scorer
from smbench.model.graph import Graph
from smbench.registry.discovery import Origin
from smbench.registry.fingerprint import plugin_digest
from smbench.registry.kinds import Component


class Setting(NamedTuple):
    """A graph, by its digest, with the probabilities that replace its own."""

    graph: str
    pv: float | None
    pe: float | None


class Packed(Protocol):
    def open(self) -> Any: ...


@dataclass
class PluginHandle:
    """An algorithm or a metric, which in another process is unpacked at its first use, so that a failure is its own."""

    name: str
    digest: str
    origin: Origin | None
    held: Component | Packed

    @classmethod
    def of(cls, algorithm: Component, origin: Origin | None) -> "PluginHandle":
        return cls(algorithm.name, plugin_digest(algorithm, origin), origin, algorithm)

    def algorithm(self) -> Component:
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
    rule: Rule = field(default_factory=Rule)
    debug: bool = False
    """Let a plugin's exception through, with its traceback."""
    alarm: Callable[[float | None], None] | None = None
    """Set by a worker that enforces a timeout; see `Stopwatch`."""
    single_call: Callable[[], Any] | PickledFunction | None = None
    """The one call that a worker was started for."""
    _optimum: tuple[Setting, Scorer] | None = None

    def graph(self, setting: Setting) -> Graph:
        """A graph object of the caller's own, over arrays that nobody can change."""
        return self.graphs[setting.graph].replace(p_vertex=setting.pv, p_edge=setting.pe)

    def algorithm(self, name: str) -> Component:
        return self.plugins[name].algorithm()

    def optimum_scorer(self, setting: Setting) -> Scorer:
        """The last one is kept: laying out a large graph costs as much as several trials."""
        if self._optimum is None or self._optimum[0] != setting:
            self.release()
            graph = self.graph(setting)
            self._optimum = setting, self.rule.confirmed(graph, np.arange(graph.m))
        return self._optimum[1]

    def release(self) -> None:
        self._optimum = None

    def packed(self) -> "Store":
        """A copy that plain pickle can carry to a fresh process. It raises `Unpicklable`."""
        plugins = {name: handle.packed() for name, handle in self.plugins.items()}
        single_call = PickledFunction(self.single_call) if callable(self.single_call) else self.single_call
        return replace(self, plugins=plugins, single_call=single_call, _optimum=None)
