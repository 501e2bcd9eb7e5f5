"""Whether what a run says of a graph, such as its digests and its size, is true of the graph that was made here."""

from collections.abc import Hashable
from typing import Any

from smbench.base.errors import InputError
from smbench.base.version import __version__
from smbench.model.arrays import uniform_value
from smbench.model.graph import Graph
from smbench.problem.problem import Problem
from smbench.problem.rounding import rounded_digest_of
from smbench.registry.built_in import BELIEVED
from smbench.study.cells import Cell, facts_of
from smbench.study.grid import spelt_parameters
from smbench.study.publishing.findings import Wrong
from smbench.study.publishing.problems import Problems, with_last_caps
from smbench.study.publishing.saved_specs import source_of
from smbench.study.runs.rows import Row, Run
from smbench.study.study import Study

_REMARKS = {"notes", "warnings"}
_UNKNOWN_OF_A_COPY = {"digest", "default_pv", "default_pe"}
_UNKNOWN_IF_ROUNDED = {"digest", "costs"}
_OTHER_DIGEST = "its graph and chances do not have the digest that it gives"


class Descriptions:
    """Checks the rows of a ``run`` one by one, against the ``problems`` that were made of it. It raises `Wrong`."""

    def __init__(self, run: Run, problems: Problems) -> None:
        self._run, self._problems = run, problems
        self._seen: dict[Hashable, Hashable] = {}
        self._fault_by_graph: dict[str, str | None] = {}

    def check_digests(self, row: Row, cell: Cell, belief: str) -> None:
        """Check those of a ``row``, whose ``cell`` was made here. ``belief`` is that of its plans or batches."""
        problems, setting = self._problems, cell.named.setting
        if (
            not problems.is_stand_in(row.graph)
            and row.graph_digest != cell.named.shown["graph_digest"]
        ):
            raise Wrong(_OTHER_DIGEST)
        if row.rounded_digest not in (None, cell.rounded_digest):
            raise (
                problems.another_graph()
                if row.graph in problems.rounded_otherwise
                else Wrong(_OTHER_DIGEST)
            )
        # The digest of a stand-in cannot be computed. But a report counts a family's graphs by their digests, so each
        # digest must have one problem, and each problem one digest.
        is_consistent = self._is_as_before(
            ("problem", row.graph_digest, row.truth), cell.problem.rounded_digest
        )
        if problems.is_stand_in(row.graph):
            is_consistent &= self._is_as_before(("digest", setting.of_optimum), row.graph_digest)
            is_consistent &= self._is_as_before(("belief", setting[:3]), belief)
            is_consistent &= row.truth != BELIEVED.name or row.graph_digest == belief
        if not is_consistent:
            raise Wrong("the digest of its graph contradicts another that the run gives")

    def _is_as_before(self, key: Hashable, value: Hashable) -> bool:
        return self._seen.setdefault(key, value) == value

    def fault_of_facts(self, row: Row, cell: Cell, study: Study) -> str | None:
        """Say what is false of a row's graph, if anything. ``study`` has the settings that hold on that graph."""
        graph = self._problems.store.starts[cell.named.setting.graph].prior
        for key, chances in ("pv", graph.p_vertex), ("pe", graph.p_edge):
            if (
                len(chances)
                and not getattr(study, key)
                and getattr(row, key) != uniform_value(chances)
            ):
                return f"its {key} is neither its graph's nor among the run's settings"
        if row.graph not in self._fault_by_graph:
            self._fault_by_graph[row.graph] = self._fault_of_graph(
                row, with_last_caps(graph, study), study
            )
        return self._fault_by_graph[row.graph]

    def _fault_of_graph(self, row: Row, graph: Graph, study: Study) -> str | None:
        said = self._run.graphs[row.graph]
        try:
            true = facts_of(Problem(graph), study)
        except InputError as error:
            return f"the run's settings do not fit its graph: {error}"
        unknown = set(_REMARKS)
        if row.graph in self._problems.copies:
            unknown |= _UNKNOWN_OF_A_COPY
        if row.graph in self._problems.rounded_otherwise:
            unknown |= _UNKNOWN_IF_ROUNDED
        if (
            "costs" not in said and not row.rounded_digest
        ):  # the first runs with costs did not record them
            unknown.add("costs")
        for key in sorted({*true, "costs"} - unknown):
            if said.get(key) != true.get(key):
                return f"the run gives its graph the wrong {key}"
        if not self._is_as_before(("graph", said["digest"]), rounded_digest_of(graph)):
            return "the run gives its graph the digest of another"
        if not self._has_right_parameters(said):
            return "the run gives its graph other parameters than its SPEC has"
        return None

    def _has_right_parameters(self, facts: dict[str, Any]) -> bool:
        try:
            source, spec = source_of(facts.get("spec") or "")
        except InputError:  # it was supplied, or is a copy
            return True
        if source.downloads:  # it was not made here, so its SPEC is only the author's word
            return True
        listed, true = facts.get("params", {}), spelt_parameters(source, spec)
        if self._run.provenance.get("versions", {}).get("smbench") == __version__:
            return bool(listed == true)
        return bool(
            spec.options.items() <= listed.items() <= true.items()
        )  # a source may have gained parameters
