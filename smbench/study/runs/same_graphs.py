"""Finding which rows of two runs are on the same graph, for comparing and merging runs.

A row's `graph_digest` does not settle that, for two reasons:

- Another processor may round differently, and so give the same SPEC another digest.
- `verify` cannot check the digest where it lacks the exact graph, because of such rounding or
  because a bundle's copy has no labels. A forger could then give the digest of any graph.

`verify` can always check a `Row.rounded_digest`, so that decides. Rows of 0.3.0 and before have
none. They go by their digest together with where their graph came from. Where the digest depends on
the processor, they go by their *recipe*: the SPEC, the size, the setting and the libraries.
"""

import functools
import re
from collections.abc import Hashable
from dataclasses import replace

from smbench.registry.built_in import BELIEVED
from smbench.registry.discovery import Registry
from smbench.registry.kinds import Source
from smbench.registry.parameters import spell
from smbench.registry.specs import options_of
from smbench.study.runs.rows import Row, Run, grouped, setting_of

_ALIAS = re.compile(r"graph-(unmade|[0-9a-f]{6})( \(\d+\))?")
_GRAPH_LIBRARIES = "numpy", "scipy", "networkx", "igraph", "highspy"


def is_alias(name: str) -> bool:
    """Return whether a name is of the kind that a bundle gives to a graph of the user's own."""
    return bool(_ALIAS.fullmatch(name))


def may_round_otherwise(spec: str) -> bool:
    """Return whether a built-in source's graph can differ in its last bits between processors.

    Only log-normal weights can. They come from ``exp``, whose last bits depend on the processor.
    Other sources call no such function, or they round its results.
    """
    _, options = options_of(spec)
    return options.get("weights") == "lognormal"


def graph_libraries(versions: dict[str, str]) -> dict[str, str]:
    """Return those of some ``versions``, by library, that could change the graph of a SPEC."""
    return {name: versions[name] for name in _GRAPH_LIBRARIES if name in versions}


class GraphsOfRun:
    """The graphs of one run, called *ours*, among which those of other runs are looked up."""

    def __init__(self, run: Run) -> None:
        self._run = run
        one_row_per_problem = {
            (row.graph, row.graph_digest, setting_of(row)): row
            for row in run.rows
            if row.graph_digest
        }
        rows = list(one_row_per_problem.values())
        self._by_digest = grouped(rows, lambda row: row.graph_digest)
        self._by_rounded_digest = {row.rounded_digest: row for row in rows if row.rounded_digest}
        self._by_recipe: dict[Hashable, Row] = {}
        for row in rows:
            if recipe := _recipe_of(run, row):
                self._by_recipe[recipe] = row

    def row_on_same_graph(self, run: Run, row: Row) -> Row | None:
        """Return a row of ours with the graph and chances of another run's ``row``, if any."""
        for ours in self._by_digest.get(row.graph_digest, []):
            if self._confirms_equal_digests(ours, run, row):
                return ours

        if row.rounded_digest in self._by_rounded_digest:
            return self._by_rounded_digest[row.rounded_digest]

        same_recipe = self._by_recipe.get(_recipe_of(run, row))
        # If both rows have a rounded digest, those were found to differ, and that decides.
        if same_recipe and same_recipe.rounded_digest and row.rounded_digest:
            return None
        return same_recipe

    def _confirms_equal_digests(self, ours: Row, run: Run, row: Row) -> bool:
        """Return whether two rows with one `graph_digest` also agree in what `verify` checks."""
        if ours.rounded_digest and row.rounded_digest:
            return ours.rounded_digest == row.rounded_digest

        our_origin = _origin_of(self._run, ours.graph)
        their_origin = _origin_of(run, row.graph)
        if our_origin is not None and their_origin is not None and our_origin != their_origin:
            return False
        if self._run.graphs[ours.graph].get("costs") != run.graphs[row.graph].get("costs"):
            return False
        return _size_of(self._run, ours.graph) == _size_of(run, row.graph)

    def aligned(self, run: Run) -> Run:
        """Return another ``run`` with digests that equal ours just where the graphs are the same.

        A row on one of our graphs gets our digests of the graph and of its costs. Any other row
        gets a digest that cannot be one of ours.
        """
        rows = []
        graphs = dict(run.graphs)
        for row in run.rows:
            if ours := self.row_on_same_graph(run, row):
                digest = ours.graph_digest
                our_costs = self._run.graphs[ours.graph].get("costs")
                graphs[row.graph] = graphs[row.graph] | {"costs": our_costs}
            elif row.graph_digest:
                digest = f"another {row.graph_digest}"
            else:
                digest = ""  # the graph could not be made
            rows.append(replace(row, graph_digest=digest))
        return replace(run, rows=rows, graphs=graphs)


def _size_of(run: Run, graph: str) -> Hashable:
    facts = run.graphs[graph]
    return facts.get("vertices"), facts.get("edges")


def _origin_of(run: Run, graph: str) -> Hashable:
    """Return where a graph came from, as far as `verify` confirms that beside its digest.

    It is ``None`` for a graph of the user's own that is not in a bundle. Of such a graph, `verify`
    confirms either the digest itself or nothing.
    """
    facts = run.graphs[graph]
    spec = facts.get("spec")
    if not spec:
        return "a copy in a bundle" if is_alias(graph) else None

    source, options = options_of(spec)
    if not may_round_otherwise(spec):
        return source
    # A SPEC without a seed of its own takes that of the run.
    parameters = {"seed": str(run.settings.get("seed"))} | facts.get("params", options)
    # The source may have gained parameters since the run, whose defaults leave its graphs alone.
    parameters = _defaults_by_source().get(source, {}) | parameters
    return source, frozenset(parameters.items())


@functools.cache
def _defaults_by_source() -> dict[str, dict[str, str]]:
    """Return for each built-in source the defaults of its parameters, as a run spells them."""
    defaults_by_source = {}
    for name, source in Registry(packages=()).all(Source).items():
        defaults_by_source[name] = {
            key: spell(parameter.default)
            for key, parameter in source.parameters.items()
            if not parameter.required
        }
    return defaults_by_source


def _recipe_of(run: Run, row: Row) -> Hashable:
    """Return all that decides a row's problem, or ``None`` if its digest has to be used instead."""
    spec = run.graphs[row.graph].get("spec")
    if not spec or not may_round_otherwise(spec):
        return None
    # A truth draws from a generator that the digest seeds, so another digest is another problem.
    if row.truth != BELIEVED.name:
        return None

    libraries = graph_libraries(run.provenance.get("versions", {}))
    return (
        _origin_of(run, row.graph),
        _size_of(run, row.graph),
        setting_of(row),
        frozenset(libraries.items()),
    )
