"""A cell is one algorithm, under one pair of limits, on one problem. It becomes one row."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from smbench.base.errors import InputError, PluginError
from smbench.model.arrays import uniform_value
from smbench.model.limits import Limits
from smbench.model.terms import caps_of
from smbench.problem.problem import Problem
from smbench.registry.discovery import describe_with_place
from smbench.registry.kinds import Algorithm
from smbench.registry.specs import spec_text
from smbench.study.runs.rows import Row
from smbench.workers.store import Setting


@dataclass(frozen=True)
class ConfiguredAlgorithm:
    """An algorithm with its parameters."""

    algorithm: Algorithm
    params: dict[str, Any]
    digest: str
    name: str | None = None
    """For reports."""

    @property
    def is_sized(self) -> bool:
        """Whether it sets its number of tests itself, or a parameter does."""
        algorithm = self.algorithm
        return algorithm.own_size or any(self.params.get(key) is not None for key in algorithm.size_parameters)

    @cached_property
    def label(self) -> str:
        return spec_text(self.algorithm.name, self.params)

    @cached_property
    def identity(self) -> list[Any]:
        """Leaves out values equal to their defaults, so that neither those nor new parameters move a result."""
        known = self.algorithm.parameters
        return [self.algorithm.name, {key: value for key, value in self.params.items() if value != known[key].default}]

    @cached_property
    def shown(self) -> dict[str, Any]:
        """The fields of a row that describe it, as JSON can hold them."""
        defaults = {key: known.default for key, known in self.algorithm.parameters.items() if key not in self.params}
        text = json.dumps({"params": self.params, "defaults": defaults}, default=str, skipkeys=True)
        fields: dict[str, Any] = json.loads(text, parse_constant=str)
        return fields | {"sparsifier": self.algorithm.name, "adaptive": self.algorithm.adaptive, "name": self.name}

    def refusal(self, problem: Problem, limits: Limits, *, exact: bool) -> str | None:
        """Why it does not apply, if it does not: by the problem's word, or by that of its own ``check``."""
        algorithm = self.algorithm
        if (reason := problem.refusal(algorithm, exact=exact)) or algorithm.check is None:
            return reason
        try:
            algorithm.check(problem.graph.replace(), limits, **self.params)
        except InputError as error:
            return f"{self.label}: {error}"
        except Exception as error:
            return f"the check of {algorithm.name} failed: {describe_with_place(error)}"
        return None


@dataclass(frozen=True)
class NamedProblem:
    graph_name: str
    setting: Setting
    made: Problem | PluginError
    """Or the failure of the plugin that was to make its graph."""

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
            "graph_digest": self.made.digest,
            **caps_of(graph),
        }


@dataclass(frozen=True)
class Cell:
    named: NamedProblem
    configured: ConfiguredAlgorithm
    limits: Limits
    target: float | None
    key: str
    """A digest of all that decides the cell's numbers, and of nothing else."""
    phase: str = ""
    """Each has trials and generators of its own."""

    @property
    def problem(self) -> Problem:
        if isinstance(made := self.named.made, PluginError):
            raise PluginError(f"the graph could not be made: {made}", made.status)
        return made

    def row(self, **results: Any) -> Row:
        limits: dict[str, Any] = {"degree_limit": self.limits.degree, "query_limit": self.limits.queries}
        return Row(**self.named.shown | self.configured.shown | limits | results, target=self.target, key=self.key)

    @property
    def names(self) -> dict[str, Any]:
        """The key, with the fields of a row that may be spelt otherwise for the same key."""
        shown = self.configured.shown
        return {
            "key": self.key,
            "graph": self.named.graph_name,
            "params": shown["params"],
            "defaults": shown["defaults"],
            "name": shown["name"],
        }
