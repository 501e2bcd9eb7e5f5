"""A cell is one algorithm, under one pair of limits, on one problem. It becomes one row."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from smbench.base.contents import contents_digest
from smbench.base.errors import PluginError
from smbench.base.seeds import digest_of, seed_of_trials
from smbench.base.settings import SETTINGS
from smbench.model.arrays import uniform_value
from smbench.model.limits import Limits
from smbench.model.terms import caps_of, terms_of
from smbench.problem.problem import Problem
from smbench.problem.rounding import rounded_digest_of
from smbench.study.runs.rows import Row, fields_of
from smbench.study.study import Study
from smbench.workers.calling import Call
from smbench.workers.configured import ConfiguredAlgorithm
from smbench.workers.store import Setting

# A setting counts for every key unless it is listed here, so a new one can cause a needless rerun but no stale row.
_CHOOSING_CELLS = {
    *(
        "graphs",
        "sparsifiers",
        "also",
        "baseline",
        "plugins",
        "metrics",
        "tune",
        "hard",
        "skip_refused",
    ),
    *("pv", "pe", "cycles", "chains", "truth", "rules", "untested", "separately", "target"),
    *("degree", "queries", "budget", "edge_cost", "vertex_cost"),
}
_LEAVING_NUMBERS_ALONE = {"ceiling", "timeout"}


def method_of(study: Study, metrics: Mapping[str, str], harness: str) -> str:
    """A digest of what all cells share: the settings, the digests of the ``metrics`` by name, and that of our code."""
    names = [name for name, declared in SETTINGS.items() if declared.repeated]
    settings = {
        name: getattr(study, name)
        for name in names
        if name not in _CHOOSING_CELLS | _LEAVING_NUMBERS_ALONE
    }
    settings["seed"] = seed_of_trials(study.seed)
    return contents_digest(harness, settings, sorted(metrics.items()))


def has_cost_column(limits: Limits) -> bool:
    """Return whether some costs come from a column of the graph, which `Graph.digest` leaves out."""
    return isinstance(limits.edge_cost, str) or isinstance(limits.vertex_cost, str)


def facts_of(problem: Problem, study: Study) -> dict[str, Any]:
    """Return what a run records of a graph, in `Run.graphs`. ``problem`` has it with its own chances."""
    graph, limits = problem.graph, study.limits()
    return {
        "vertices": graph.n,
        "edges": graph.m,
        "noun": terms_of(graph).edge,
        "weighted": graph.weighted,
        "digest": problem.graph_digest,
        **({"costs": contents_digest(limits.costs(graph))} if has_cost_column(limits) else {}),
        "default_pv": not (study.pv or graph.has_p_vertex),
        "default_pe": not (study.pe or graph.has_p_edge),
        "notes": list(graph.notes),
        "warnings": list(graph.warnings),
    }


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
        fields = self.named.shown | self.configured.shown | fields_of(self.limits) | results
        return Row(**fields, target=self.target, key=self.key, rounded_digest=self.rounded_digest)

    @cached_property
    def rounded_digest(self) -> str | None:
        """See `Row.rounded_digest`."""
        problem, limits = self.named.made, self.limits
        if isinstance(problem, PluginError):
            return None
        if not has_cost_column(limits):
            return problem.rounded_digest
        return digest_of(
            problem.rounded_digest, rounded_digest_of(problem.graph, limits.costs(problem.graph))
        )

    @property
    def names(self) -> dict[str, Any]:
        """The key, with the fields of a row that may be spelt otherwise for the same key."""
        shown = {field: self.configured.shown[field] for field in ("params", "defaults", "name")}
        return {"key": self.key, "graph": self.named.graph_name, **shown}
