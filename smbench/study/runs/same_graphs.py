"""Which rows of two runs are on the same graph.

A row's `graph_digest` does not settle that. Another processor may give the same SPEC another digest. And where `verify`
lacks the very graph, because of such rounding or because a bundle's copy has no labels, it cannot check the digest,
which may then be that of any graph. It can always check a `Row.rounded_digest`, so that decides.

Rows of 0.3.0 and before have none. They go by their digest together with where their graph came from.
"""

import re
from collections.abc import Hashable
from dataclasses import replace

from smbench.registry.built_in import BELIEVED
from smbench.registry.specs import options_of
from smbench.study.runs.rows import Row, Run, grouped, setting_of

_ALIAS = re.compile(r"graph-(unmade|[0-9a-f]{6})( \(\d+\))?")
_GRAPH_LIBRARIES = "numpy", "scipy", "networkx", "igraph", "highspy"


def is_alias(name: str) -> bool:
    """Return whether a name is of the kind that a bundle gives to a graph of the user's own."""
    return bool(_ALIAS.fullmatch(name))


def may_round_otherwise(spec: str) -> bool:
    """Return whether the graph of a built-in source can differ in its last bits between processors.

    Only log-normal weights can. Other sources call no such function as ``exp``, or they round its results.
    """
    return options_of(spec)[1].get("weights") == "lognormal"


def graph_libraries(versions: dict[str, str]) -> dict[str, str]:
    """Return those of some ``versions``, by library, that could change the graph of a SPEC."""
    return {name: versions[name] for name in _GRAPH_LIBRARIES if name in versions}


class GraphsOfRun:
    """The graphs of one run, among which those of other runs are looked up."""

    def __init__(self, run: Run) -> None:
        self._run = run
        one_row_each = {
            (row.graph, row.graph_digest, setting_of(row)): row
            for row in run.rows
            if row.graph_digest
        }
        rows = list(one_row_each.values())
        self._by_digest = grouped(rows, lambda row: row.graph_digest)
        self._by_rounded_digest = {row.rounded_digest: row for row in rows if row.rounded_digest}
        self._by_recipe = {recipe: row for row in rows if (recipe := _recipe_of(run, row))}

    def row_on_same_graph(self, run: Run, row: Row) -> Row | None:
        """Return one of our rows that has the same graph and chances as a ``row`` of another ``run``, if any has."""
        for own in self._by_digest.get(row.graph_digest, []):
            if self._bears_out_digest(own, run, row):
                return own
        if row.rounded_digest in self._by_rounded_digest:
            return self._by_rounded_digest[row.rounded_digest]
        alike = self._by_recipe.get(_recipe_of(run, row))
        return None if alike and alike.rounded_digest and row.rounded_digest else alike

    def _bears_out_digest(self, own: Row, run: Run, row: Row) -> bool:
        if own.rounded_digest and row.rounded_digest:
            return own.rounded_digest == row.rounded_digest
        origins = _origin_of(self._run, own.graph), _origin_of(run, row.graph)
        origins_agree = None in origins or origins[0] == origins[1]
        costs_agree = self._run.graphs[own.graph].get("costs") == run.graphs[row.graph].get("costs")
        return (
            origins_agree
            and costs_agree
            and _size_of(self._run, own.graph) == _size_of(run, row.graph)
        )

    def aligned(self, run: Run) -> Run:
        """Return another ``run`` with our digests for the graphs that we have too, and with none of ours for others."""
        rows = []
        graphs = dict(run.graphs)
        for row in run.rows:
            if own := self.row_on_same_graph(run, row):
                rows.append(replace(row, graph_digest=own.graph_digest))
                graphs[row.graph] = graphs[row.graph] | {
                    "costs": self._run.graphs[own.graph].get("costs")
                }
            else:
                rows.append(
                    replace(row, graph_digest=row.graph_digest and f"another {row.graph_digest}")
                )
        return replace(run, rows=rows, graphs=graphs)


def _size_of(run: Run, graph: str) -> Hashable:
    facts = run.graphs[graph]
    return facts.get("vertices"), facts.get("edges")


def _origin_of(run: Run, graph: str) -> Hashable:
    """Return what `verify` confirms of a graph beside its digest, or ``None`` if it confirms the digest or nothing."""
    facts = run.graphs[graph]
    if not (spec := facts.get("spec")):
        return "a copy in a bundle" if is_alias(graph) else None
    source, options = options_of(spec)
    if not may_round_otherwise(spec):
        return source
    parameters = {"seed": str(run.settings.get("seed"))} | facts.get("params", options)
    return source, frozenset(parameters.items())


def _recipe_of(run: Run, row: Row) -> Hashable:
    """Return all that decides a row's problem, if its digest depends on the processor, and else ``None``."""
    spec = run.graphs[row.graph].get("spec")
    # A truth draws from a generator that the digest seeds, so it would not be the same.
    if not spec or not may_round_otherwise(spec) or row.truth != BELIEVED.name:
        return None
    libraries = graph_libraries(run.provenance.get("versions", {}))
    return (
        _origin_of(run, row.graph),
        _size_of(run, row.graph),
        setting_of(row),
        frozenset(libraries.items()),
    )
