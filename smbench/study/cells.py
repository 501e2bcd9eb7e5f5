"""A cell is one algorithm, under one set of limits, on one problem. It becomes one row.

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

# These decide which cells there are. A cell's key has only the values that the cell got from them,
# such as its own degree. So adding a degree to a study leaves the other cells' keys alone.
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
    "fresh",  # the seed that it draws is the setting `seed`, which counts
    "pv",
    "pe",
    "cycles",
    "chains",
    "truth",
    "rules",
    "untested",
    "runs",
    "expiry",
    "groups",  # it is a field of a problem over years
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
_LEAVING_NUMBERS_ALONE = {"ceiling", "ceiling_effort", "timeout"}


def method_of(study: Study, metrics: Mapping[str, str], harness: str) -> str:
    """Return a digest of what all cells of a study share: the settings, the metrics and our code.

    Args:
        metrics: The digest of each metric, by its name.
        harness: The digest of smbench's own code.
    """
    left_out = _CHOOSING_CELLS | _LEAVING_NUMBERS_ALONE
    settings = {}
    for name, declared in SETTINGS.items():
        # A setting is `repeated` if it is used again when a saved run is repeated. The others, such
        # as `jobs`, only say how the run is carried out.
        if declared.repeated and name not in left_out:
            settings[name] = getattr(study, name)
    # This differs from the study's own seed only if a plugin has started the study.
    settings["seed"] = seed_of_trials(study.seed)
    return contents_digest(harness, settings, sorted(metrics.items()))


def has_cost_column(limits: Limits) -> bool:
    """Return whether some costs come from a graph's column, which `graph_digest` leaves out."""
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
        """Return what stands for it in a cell's key. See `base/contents.py`.

        The graph's name is left out, unless the graph could not be made.
        """
        if isinstance(self.made, PluginError):
            return self.setting
        setting = self.setting
        # A problem of one match run may equal a plain one, but its row says that it has one run.
        runs = (setting.runs, setting.expiry) if setting.runs else ()
        return self.made.digest, setting.truth, setting.rules, *runs

    @cached_property
    def shown(self) -> dict[str, Any]:
        """The fields of a row that describe it."""
        fields = self.setting._asdict()
        fields["graph"] = self.graph_name
        if isinstance(self.made, PluginError):
            return fields

        # A row shows a chance only if all vertices, or all edges, have the same one.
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
    """A text that selects the trials and the algorithm's generators.

    It is empty, except that it is "tune" on the graphs on which ``--tune`` chooses parameters.
    """
    instance: str = ""
    """The graph's digest if it is in a *family*, a set of graphs over which reports average.

    It gives the algorithm other generators on each of those graphs. With the same generators, its
    luck would be the same on all, and would not show in the spread of their ratios.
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

    @cached_property
    def is_played(self) -> bool:
        """Whether its algorithm is called anew in each trial, and so has batches and no plans."""
        return self.problem.calls_in_each_trial(self.configured.algorithm)

    def call(self, limits: Limits, seed: int, phase: str = "") -> Call:
        """Return the `Call` of its algorithm on its problem.

        The limits and the phase are arguments, as the search for a target tries several of each.
        """
        qualifiers = (phase, self.instance) if self.instance else (phase,)
        return self.configured.call(self.named.setting, limits, seed, *qualifiers)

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
        """Its key, and those fields of its row that can differ between cells with the same key.

        For example, two studies may give one graph different names. A saved row that is reused
        takes these fields over.
        """
        algorithm_fields = self.configured.shown
        return {
            "key": self.key,
            "graph": self.named.graph_name,
            "params": algorithm_fields["params"],
            "defaults": algorithm_fields["defaults"],
            "name": algorithm_fields["name"],
        }
