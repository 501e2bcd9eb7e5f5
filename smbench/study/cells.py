"""A cell is one algorithm, under one pair of limits, on one problem. It becomes one row."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from smbench.base.contents import contents_digest
from smbench.base.errors import PluginError
from smbench.base.seeds import seed_of_trials
from smbench.base.settings import SETTINGS
from smbench.model.arrays import uniform_value
from smbench.model.limits import Limits
from smbench.model.terms import caps_of
from smbench.problem.problem import Problem
from smbench.study.runs.rows import Row, fields_of
from smbench.study.study import Study
from smbench.workers.calling import Call
from smbench.workers.configured import ConfiguredAlgorithm
from smbench.workers.store import Setting

# A setting counts for every key unless it is listed here, so a new one can cause a needless rerun but no stale row.
_CHOOSING_CELLS = {
    *("graphs", "sparsifiers", "also", "baseline", "plugins", "metrics", "tune", "hard", "skip_refused"),
    *("pv", "pe", "cycles", "chains", "truth", "rules", "untested", "separately", "target"),
    *("degree", "queries", "budget", "edge_cost", "vertex_cost"),
}
_LEAVING_NUMBERS_ALONE = {"ceiling", "timeout"}


def method_of(study: Study, metrics: Mapping[str, str], harness: str) -> str:
    """A digest of what all cells share: the settings, the digests of the ``metrics`` by name, and that of our code."""
    names = [name for name, declared in SETTINGS.items() if declared.repeated]
    settings = {name: getattr(study, name) for name in names if name not in _CHOOSING_CELLS | _LEAVING_NUMBERS_ALONE}
    settings["seed"] = seed_of_trials(study.seed)
    return contents_digest(harness, settings, sorted(metrics.items()))


@dataclass(frozen=True)
class NamedProblem:
    graph_name: str
    setting: Setting
    made: Problem | PluginError
    """Or the failure of the plugin that was to make its graph."""

    def _contents_(self) -> object:
        if isinstance(self.made, PluginError):
            return self.setting
        return self.made.digest, self.setting.truth, self.setting.rules

    @cached_property
    def shown(self) -> dict[str, Any]:
        """The fields of a row that describe it."""
        fields = self.setting._asdict() | {"graph": self.graph_name}
        if isinstance(self.made, PluginError):
            return fields
        graph = self.made.graph
        return fields | {
            "pv": uniform_value(graph.p_vertex) if graph.n else self.setting.pv,
            "pe": uniform_value(graph.p_edge) if graph.m else self.setting.pe,
            "graph_digest": self.made.graph_digest,
            **caps_of(graph),
        }


@dataclass(frozen=True)
class Cell:
    named: NamedProblem
    configured: ConfiguredAlgorithm
    limits: Limits
    target: float | None
    method: str
    """See `method_of`."""
    phase: str = ""
    """Each has trials and generators of its own."""
    instance: str = ""
    """In a family, what gives this graph generators of its own. Shared luck would not show in the family's spread."""

    @cached_property
    def key(self) -> str:
        """A digest of every field, and so of all that decides the cell's numbers."""
        return contents_digest(self)

    @property
    def problem(self) -> Problem:
        if isinstance(made := self.named.made, PluginError):
            raise PluginError(f"the graph could not be made: {made}", made.status)
        return made

    def call(self, limits: Limits, seed: int, phase: str = "") -> Call:
        stream = (phase, self.instance) if self.instance else (phase,)
        return self.configured.call(self.named.setting, limits, seed, *stream)

    def row(self, **results: Any) -> Row:
        limits = fields_of(self.limits)
        return Row(**self.named.shown | self.configured.shown | limits | results, target=self.target, key=self.key)

    @property
    def names(self) -> dict[str, Any]:
        """The key, with the fields of a row that may be spelt otherwise for the same key."""
        shown = {field: self.configured.shown[field] for field in ("params", "defaults", "name")}
        return {"key": self.key, "graph": self.named.graph_name, **shown}
