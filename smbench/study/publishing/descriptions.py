"""Whether what a saved run says of each graph is true of the graph that `verify` has made again.

A run describes a graph in two places: each row has its digests and chances, and `Run.graphs` has
*facts* such as its size. Reports pair, group and count rows by these, so a false one could change a
ranking even if every ratio were right.

Some graphs are known here only through a *stand-in*, which lacks the labels or has other last bits:
see `problems.py`. Their exact digests cannot be computed, so they are only checked for
contradictions. `verification.py` calls `DescriptionChecker` for each row.
"""

from collections.abc import Hashable
from typing import Any

from smbench.base.errors import InputError
from smbench.base.version import __version__
from smbench.model.arrays import uniform_value
from smbench.model.graph import Graph
from smbench.model.history import history_of
from smbench.problem.problem import Problem
from smbench.problem.rounding import rounded_digest_of
from smbench.problem.years.schedule import attendance_of
from smbench.registry.built_in import BELIEVED
from smbench.registry.fingerprint import harness_digest
from smbench.study.cells import Cell, facts_of
from smbench.study.grid import spelt_parameters
from smbench.study.publishing.findings import Wrong
from smbench.study.publishing.problems import RemadeProblems, with_last_caps
from smbench.study.publishing.saved_specs import source_of
from smbench.study.runs.rows import Row, Run
from smbench.study.study import Study

# The facts that cannot be checked: of any graph, of a bundle's copy, and of a graph that came out
# with other last bits here.
_REMARKS = {"notes", "warnings"}
_UNKNOWN_OF_A_COPY = {"digest", "default_pv", "default_pe"}
_UNKNOWN_IF_ROUNDED_OTHERWISE = {"digest", "costs"}

_WRONG_DIGEST = "its graph and chances do not have the digest that it gives"


class DescriptionChecker:
    """Checks the rows of a ``run`` one by one, against the ``problems`` that were made from it."""

    def __init__(self, run: Run, problems: RemadeProblems) -> None:
        self._run = run
        self._problems = problems
        # Between two releases the code changes, and the version does not.
        provenance = run.provenance
        has_our_version = provenance.get("versions", {}).get("smbench") == __version__
        self._is_of_our_code = has_our_version and provenance.get("harness") == harness_digest()
        self._first_values: dict[Hashable, Hashable] = {}
        self._fault_by_graph: dict[str, str | None] = {}

    def check_digests(self, row: Row, cell: Cell, belief: str) -> None:
        """Raise `Wrong` unless a row's digests are those of its ``cell``, which was made here.

        ``belief`` is the digest of the graph as the algorithm saw it, which is saved with the row's
        tests. This raises `Unverifiable` instead if another version of a library may explain a
        difference.
        """
        is_stand_in = self._problems.is_stand_in(row.graph)
        if not is_stand_in and row.graph_digest != cell.named.shown["graph_digest"]:
            raise Wrong(_WRONG_DIGEST)

        # The rows of 0.3.0 and before have no rounded digest.
        if row.rounded_digest not in (None, cell.rounded_digest):
            if row.graph in self._problems.rounded_otherwise:
                raise self._problems.finding_of_another_graph()
            raise Wrong(_WRONG_DIGEST)

        if not self._are_digests_consistent(row, cell, belief):
            raise Wrong("the digest of its graph contradicts another that the run gives")

    def _are_digests_consistent(self, row: Row, cell: Cell, belief: str) -> bool:
        """Return whether a row's digests fit those of the rows that were checked before it.

        A report counts a family's graphs by their digests. So even where a digest cannot be
        computed, each digest must have one problem, and each problem one digest.
        """
        digest = row.graph_digest
        has_one_problem = self._is_as_before(
            ("problem", digest, row.truth), cell.problem.rounded_digest
        )
        if not self._problems.is_stand_in(row.graph):
            return has_one_problem

        setting = cell.named.setting
        # `of_optimum` is the setting without its rules, on which a digest does not depend.
        has_one_digest = self._is_as_before(("digest", setting.of_optimum), digest)
        has_one_belief = self._is_as_before(("belief", setting.of_belief), belief)
        # Where the truth is what the algorithm believes, the two digests are of the same graph,
        # unless the row's also covers a history.
        covers_more = cell.problem.graph_digest != cell.problem.prior.digest
        fits_belief = row.truth != BELIEVED.name or covers_more or digest == belief
        return has_one_problem and has_one_digest and has_one_belief and fits_belief

    def _is_as_before(self, key: Hashable, value: Hashable) -> bool:
        """Return whether ``value`` equals the first that came with this key. A first is kept."""
        return self._first_values.setdefault(key, value) == value

    def fault_of_facts(self, row: Row, cell: Cell, study: Study) -> str | None:
        """Say what is false of a row's chances or of its graph's facts, if anything is.

        ``study`` has the settings that hold on that graph.
        """
        # This is the graph with its own chances, before a setting replaces them.
        graph = self._problems.store.starts[cell.named.setting.graph].prior
        part = graph
        if row.runs == 1:
            part = attendance_of(graph, history_of(graph).attends(0)).graph
        for key, chances in ("pv", part.p_vertex), ("pe", part.p_edge):
            # Where the settings give no chance, a row has its graph's own.
            is_from_graph = len(chances) and not getattr(study, key)
            if is_from_graph and getattr(row, key) != uniform_value(chances):
                return f"its {key} is neither its graph's nor among the run's settings"

        if row.graph not in self._fault_by_graph:
            described = with_last_caps(graph, study)
            self._fault_by_graph[row.graph] = self._fault_of_graph(row, described, study)
        return self._fault_by_graph[row.graph]

    def _fault_of_graph(self, row: Row, graph: Graph, study: Study) -> str | None:
        """Say which of the facts that the run gives of a row's ``graph`` is false, if any is."""
        said = self._run.graphs[row.graph]
        try:
            true = facts_of(Problem(graph), study)
        except InputError as error:
            return f"the run's settings do not fit its graph: {error}"

        # A graph without a column of costs has no such fact, and must not be given one.
        checked_keys = {*true, "costs"} - self._unknown_facts(row)
        for key in sorted(checked_keys):
            if said.get(key) != true.get(key):
                return f"the run gives its graph the wrong {key}"

        if not self._is_as_before(("graph", said["digest"]), rounded_digest_of(graph)):
            return "the run gives its graph the digest of another"
        if not self._has_right_parameters(said):
            return "the run gives its graph other parameters than its SPEC has"
        return None

    def _unknown_facts(self, row: Row) -> set[str]:
        """Return the names of the facts of a row's graph that cannot be checked."""
        unknown = set(_REMARKS)
        if row.graph in self._problems.copies:
            unknown |= _UNKNOWN_OF_A_COPY
        if row.graph in self._problems.rounded_otherwise:
            unknown |= _UNKNOWN_IF_ROUNDED_OTHERWISE
        # The first runs with costs did not record them. Their rows have no rounded digest.
        if "costs" not in self._run.graphs[row.graph] and not row.rounded_digest:
            unknown.add("costs")
        return unknown

    def _has_right_parameters(self, facts: dict[str, Any]) -> bool:
        """Return whether the ``params`` among a graph's facts are those that its SPEC gives."""
        try:
            source, spec = source_of(facts.get("spec") or "")
        except InputError:  # the graph has no built-in source: it was supplied, or is a copy
            return True
        if source.downloads:  # the graph was not made here, so its SPEC is only the author's word
            return True

        said = facts.get("params", {})
        true = spelt_parameters(source, spec)
        if self._is_of_our_code:
            return bool(said == true)
        # Since another release, the source may have gained parameters. So the run must give at
        # least those in the SPEC, and none that the source does not have here.
        return bool(spec.options.items() <= said.items() <= true.items())
