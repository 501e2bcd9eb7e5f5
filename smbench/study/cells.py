"""A cell is one algorithm, under one pair of limits, on one problem. It becomes one row.

`grid.py` lists the cells of a study, and `measure.py` measures each. A cell's *key* is a hash of
all that decides its numbers, and a saved row is reused only if it has the same key. The names of
the fields of `Cell` enter that hash, so renaming one would lose all saved rows.
"""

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
from smbench.study.runs.rows import Row, limit_fields_of
from smbench.study.study import Study
from smbench.workers.calling import Call
from smbench.workers.configured import ConfiguredAlgorithm
from smbench.workers.store import ProblemSetting

# A setting counts for the key of every cell, unless it is in one of these two sets. So a new
# setting can cause a needless rerun, but never a stale row.

# These decide which cells there are. Each cell counts by the values that it got from them.
_CHOOSING_CELLS = {
    # The algorithms and the metrics.
    "sparsifiers",
    "also",
    "baseline",
    "plugins",
    "metrics",
    "tune",
    "skip_refused",
    # The problems.
    "graphs",
    "hard",
    "pv",
    "pe",
    "cycles",
    "chains",
    "truth",
    "rules",
    "untested",
    # The limits.
    "degree",
    "queries",
    "budget",
    "edge_cost",
    "vertex_cost",
    "separately",
    "target",
}
# These move no number of a row that was measured.
_LEAVING_NUMBERS_ALONE = {"ceiling", "timeout"}


def method_of(study: Study, metrics: Mapping[str, str], harness: str) -> str:
    """Return a digest of what all cells of a study share: the settings, the metrics and our code.

    Args:
        metrics: The digest of each metric, by its name.
        harness: The digest of smbench's own code.
    """
    left_out = _CHOOSING_CELLS | _LEAVING_NUMBERS_ALONE
    settings = {}
    for name, declared in SETTINGS.items():
        # A setting that is not `repeated` only says how the run is carried out.
        if declared.repeated and name not in left_out:
            settings[name] = getattr(study, name)
    settings["seed"] = seed_of_trials(study.seed)
    return contents_digest(harness, settings, sorted(metrics.items()))


def has_cost_column(limits: Limits) -> bool:
    """Return whether some costs come from a column of the graph, which its digest leaves out."""
    return isinstance(limits.edge_cost, str) or isinstance(limits.vertex_cost, str)


def facts_of(problem: Problem, study: Study) -> dict[str, Any]:
    """Return what a run records of a graph, in `Run.graphs`.

    ``problem`` must have the graph with its own chances, before the study's ``pv`` and ``pe``.
    """
    graph = problem.graph
    limits = study.limits()
    facts: dict[str, Any] = {
        "vertices": graph.n,
        "edges": graph.m,
        "noun": terms_of(graph).edge,
        "weighted": graph.weighted,
        "digest": problem.graph_digest,
    }
    if has_cost_column(limits):
        facts["costs"] = contents_digest(limits.costs(graph))
    facts["default_pv"] = not (study.pv or graph.has_p_vertex)
    facts["default_pe"] = not (study.pe or graph.has_p_edge)
    facts["notes"] = list(graph.notes)
    facts["warnings"] = list(graph.warnings)
    return facts


@dataclass(frozen=True)
class NamedProblem:
    """A problem of a study, with the names by which rows and workers know it."""

    graph_name: str
    """What rows call its graph."""
    setting: ProblemSetting
    """What tasks call it."""
    made: Problem | PluginError
    """The problem itself, or the failure of the plugin that was to make its graph."""

    def _contents_(self) -> object:
        """Return what it counts by in a key. The graph's name does not count, if it was made."""
        if isinstance(self.made, PluginError):
            return self.setting
        return self.made.digest, self.setting.truth, self.setting.rules

    @cached_property
    def shown(self) -> dict[str, Any]:
        """The fields of a row that describe it."""
        fields = self.setting._asdict()
        fields["graph"] = self.graph_name
        if isinstance(self.made, PluginError):
            return fields

        graph = self.made.graph
        if graph.n:
            fields["pv"] = uniform_value(graph.p_vertex)
        if graph.m:
            fields["pe"] = uniform_value(graph.p_edge)
        fields["graph_digest"] = self.made.graph_digest
        fields.update(caps_of(graph))
        return fields


@dataclass(frozen=True)
class Cell:
    """The work behind one row."""

    named: NamedProblem
    """The problem."""
    configured: ConfiguredAlgorithm
    """The algorithm, with its parameters."""
    limits: Limits
    target: float | None
    """The ratio to reach, if one more limit is to be searched for. See `target.py`."""
    method: str
    """A digest of what all cells of the study share, from `method_of`."""
    phase: str = ""
    """It is "tune" on the graphs that choose parameters. A phase has its own trials and seeds."""
    instance: str = ""
    """For a graph in a family, its digest, which gives the algorithm other generators on each.

    With the same generators, the algorithm's luck would be shared, and not show in their spread.
    """

    @cached_property
    def key(self) -> str:
        """A digest of every field, and so of all that decides the cell's numbers."""
        return contents_digest(self)

    @property
    def problem(self) -> Problem:
        """The problem. If its graph could not be made, this raises `PluginError`."""
        problem = self.named.made
        if isinstance(problem, PluginError):
            raise PluginError(f"the graph could not be made: {problem}", problem.status)
        return problem

    def call(self, limits: Limits, seed: int, phase: str = "") -> Call:
        """Return the `Call` of its algorithm on its problem.

        The limits and the phase are arguments, as the search for a target tries several of each.
        """
        stream = (phase, self.instance) if self.instance else (phase,)
        return self.configured.call(self.named.setting, limits, seed, *stream)

    def row(self, **results: Any) -> Row:
        """Return its row. ``results`` are the measured fields, and may override the limits."""
        fields = self.named.shown | self.configured.shown | limit_fields_of(self.limits) | results
        return Row(**fields, target=self.target, key=self.key, rounded_digest=self.rounded_digest)

    @cached_property
    def rounded_digest(self) -> str | None:
        """A digest of its graph and costs, without labels or last bits: `Row.rounded_digest`."""
        problem = self.named.made
        if isinstance(problem, PluginError):
            return None
        if not has_cost_column(self.limits):
            return problem.rounded_digest
        costs = self.limits.costs(problem.graph)
        return digest_of(problem.rounded_digest, rounded_digest_of(problem.graph, costs))

    @property
    def names(self) -> dict[str, Any]:
        """Its key, and the fields of a row that a study may spell otherwise for the same key.

        A row that is reused takes these over.
        """
        algorithm_fields = self.configured.shown
        return {
            "key": self.key,
            "graph": self.named.graph_name,
            "params": algorithm_fields["params"],
            "defaults": algorithm_fields["defaults"],
            "name": algorithm_fields["name"],
        }
