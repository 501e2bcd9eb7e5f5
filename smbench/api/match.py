"""Matching by the outcomes of the tests.

The *ledger* holds all the results that have come back so far: those of tests, and those of
*checks*, which say whether a person is still there. The `Reviewer` raises the doubts about the
proposed transplants.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

from __future__ import annotations  # so that `help` shows the names of the aliases

import os
from collections.abc import Hashable, Iterable
from pathlib import Path

from smbench.api.argument_types import Chance, GraphLike, PathLike, Plugins, RulesLike, Several
from smbench.api.arguments import costs_of, load, one_value_or_none, paths_of, registry_of
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.base.errors import InputError
from smbench.files.outputs import guarding
from smbench.programme.final_matching import Match, best_confirmed
from smbench.programme.match_rules import MatchRules
from smbench.programme.results.outcomes import TableReader
from smbench.programme.review.reviewer import Reviewer
from smbench.programme.saved_matching import is_saved_match, write_match
from smbench.registry.graphs import announce_warnings


@with_option_docs(command_options.MATCH)
def match(
    graph: GraphLike,
    outcomes: Several[PathLike],
    *,
    output: PathLike | None = None,
    force: bool = False,
    dropped: Iterable[Hashable] = (),
    encoding: str | None = None,
    seed: int = 0,
    plugins: Plugins = (),
    trust_labels: bool = False,
    cycles: int | None = None,
    chains: int | None = None,
    time_limit: float | None = None,
    strict: bool = False,
    pe: Chance = None,
    edge_cost: float | str = 1,
    vertex_cost: float | str = 0,
    rules: RulesLike = "confirmed",
) -> Match:
    """Find the best matching among the edges whose tests passed.

    By default that is the heaviest. Other ``rules``, such as ``uk``, choose by their own criteria,
    but never an edge that has not passed. See :doc:`/truths-and-rules`.

    Whatever could bear on a transplant and was not understood is among the result's ``warnings``.
    A column that ``edge_cost`` or ``vertex_cost`` names, as for `sparsify`, counts as understood.
    The file ``output`` also has who is unmatched, and the cells that were not used.

    Args:
        outcomes: The paths of the plans with their outcomes filled in, and of any tables of checks,
            which say who is still there. Options may follow a path, as in
            ``lab.csv:keep=crossmatch=negative``. See :doc:`/results`.

    Returns:
        The matching. Each of its ``transplants`` names the row that confirms it, and ``unused`` has
        the cells of its rows that were not used.

    Raises:
        InputError: If a file cannot be read or does not fit the graph. With ``strict``, also in
            place of the warnings, which its message then lists. Also if the ``rules`` would propose
            what the results do not confirm.
        PluginError: If the ``rules`` fail, or run out of time.

    Example:
        >>> import smbench
        >>> graph = smbench.Graph(3, [0, 1], [1, 2], labels=["Ann", "Bo", "Cy"])
        >>> rows = [["Ann", "Bo", "fail"], ["Bo", "Cy", "pass"]]
        >>> smbench.write_table("lab.csv", ["source", "target", "outcome"], rows)
        >>> smbench.match(graph, "lab.csv", strict=True).pairs
        [('Bo', 'Cy')]
    """
    p_edge = one_value_or_none("pe", pe)
    costs = costs_of(edge_cost, vertex_cost)
    # A single label would otherwise be taken letter by letter.
    dropouts = [dropped] if isinstance(dropped, str) else dropped

    # The block records which files are read. `outputs` keeps that record after the block, and
    # refuses to write over an input or over a file that is not this command's own.
    with guarding("match", force) as outputs:
        registry = registry_of(plugins)
        match_rules = MatchRules.of(rules, registry)
        # Reading is quiet here, as the `Reviewer` reports the readers' warnings with its own.
        as_read = load(
            graph, registry, seed=seed, cycles=cycles, chains=chains, costs=costs, quiet=True
        )
        as_read = match_rules.with_columns_read(as_read)
        loaded = as_read if p_edge is None else as_read.replace(p_edge=p_edge)
        reader = TableReader(loaded, encoding=encoding, trust_labels=trust_labels, quiet=True)
        try:
            ledger = reader.results(paths_of(outcomes), dropouts)
        except InputError:
            announce_warnings(loaded)  # a misread pool may be why the results do not fit it
            raise
    if output is not None:
        outputs.check(Path(output), is_saved_match)

    pool_spec = os.fspath(graph) if isinstance(graph, str | os.PathLike) else as_read.name
    reviewer = Reviewer(as_read, pool_spec, strict=strict, tests_cannot_fail=p_edge == 1)
    matching = best_confirmed(
        ledger,
        reader.people,
        reviewer,
        match_rules,
        time_limit,
        chains_were_chosen=chains is not None,
    )
    if output is not None:
        write_match(matching, Path(output), donors=bool(reader.offers.roster))
    return matching
