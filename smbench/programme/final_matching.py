"""The matching, once the results are in."""

import logging
import re
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from smbench.base.errors import plural
from smbench.files.results import is_only_table, tables_in
from smbench.files.writing import write_table
from smbench.model.graph import Graph
from smbench.model.offers import Offer
from smbench.model.terms import terms_of
from smbench.problem.solvers.selection import maximum_matching
from smbench.programme.audit import Transplant, faults_of
from smbench.programme.plans import all_headers, header_of, pairs_of
from smbench.programme.results.ledger import Ledger
from smbench.programme.results.outcome_words import Verdict

log = logging.getLogger("smbench")

_LEFT_OUT = {
    "chains": "a test of an altruist passed, but no chain is matched; add --chains with the most transplants in one",
    "cycles": "the results confirm a cycle of three, but only two-way exchanges are matched; add --cycles 3",
}
_STATUS = re.compile(r"status|matched|unmatched|dropped|(cycle|chain) \d+")


@dataclass(frozen=True)
class Match:
    """The best matching among the confirmed edges."""

    value: float
    pairs: list[tuple[Hashable, Hashable]]
    weights: list[float]
    passed: int
    failed: int
    untested: int
    dropped: list[Hashable]
    warnings: list[str] = field(default_factory=list)
    cycles: list[list[Hashable]] = field(default_factory=list)
    """In a pool: each gives to the next, and the last to the first. `pairs` are then donors and patients."""
    chains: list[list[Hashable]] = field(default_factory=list)
    """Each starts with its altruist."""
    unmatched: list[Hashable] = field(default_factory=list)
    """Those who are neither matched nor dropped."""
    donors: list[tuple[str, ...]] = field(default_factory=list)
    """If the graph names donors: for each of `pairs` its donor, or in a two-way graph the donors of its two ends."""
    dropped_donors: list[str] = field(default_factory=list)
    set_aside: int = 0
    """The rows about people or arcs that are not in the pool."""
    proved: bool = True
    """False if the time limit ran out first."""
    bound: float = 0.0
    """No matching of the confirmed edges weighs more."""


def best_confirmed(ledger: Ledger, time_limit: float | None, *, chains_were_chosen: bool) -> Match:
    outcomes, people, dropouts = ledger.outcomes(), ledger.offers.people, ledger.dropouts
    graph, gone, passed = outcomes.graph, outcomes.known.dropped, np.array(outcomes.known.passed, np.int64)
    usable = passed[~(np.isin(graph.u[passed], gone) | np.isin(graph.v[passed], gone))]
    best = maximum_matching(graph, usable, time_limit=time_limit)
    parts = sorted(best.exchanges, key=lambda arcs: bool(graph.u[arcs[0]] != graph.v[arcs[-1]]))  # cycles first
    edges = np.concatenate(parts or [best.edges])
    paths = [[graph.labels[vertex] for vertex in (graph.u[arcs[0]], *graph.v[arcs])] for arcs in parts]
    idle = np.setdiff1d(np.arange(graph.n), np.concatenate([graph.u[edges], graph.v[edges], np.array(gone, int)]))
    doubts = [_LEFT_OUT[kind] for kind in _left_out(ledger) if not (kind == "chains" and chains_were_chosen)]
    if not best.proved:
        doubts.append(f"time ran out, so this matching is not proved best; one may weigh up to {best.bound:,.12g}")
    for doubt in doubts:
        log.warning("%s", doubt)
    if halves := ledger.half_confirmed():
        log.info("%s passed in one direction only, and cannot be matched yet", plural(halves, "exchange"))
    match = Match(
        best.value,
        pairs_of(graph, edges),
        graph.weight[edges].tolist(),
        *ledger.counts(),
        dropped=[people[person] for person in sorted(dropouts.vertices)],
        warnings=[*graph.warnings, *ledger.warnings, *doubts],
        cycles=[path[:-1] for path in paths if path[0] == path[-1]],
        chains=[path for path in paths if path[0] != path[-1]],
        unmatched=[graph.labels[vertex] for vertex in idle],
        donors=outcomes.donors_of(edges.tolist()),
        dropped_donors=sorted(name for name, _ in dropouts.donors),
        proved=best.proved,
        bound=best.bound or best.value,
        set_aside=len(ledger.set_aside),
    )
    _audit(match, ledger)
    return match


def _left_out(ledger: Ledger) -> list[str]:
    """Those who test whole exchanges are not looking for longer cycles."""
    single = (test.offers for test in ledger.tests if test.verdict is Verdict.PASSED and len(test.offers) == 1)
    return ledger.offers.kinds_left_out([offer for (offer,) in single if not ledger.dropouts.stop(offer)])


def _audit(match: Match, ledger: Ledger) -> None:
    names, transplants = [str(label) for label in ledger.offers.people], []
    for index, (first, second) in enumerate(match.pairs):
        directions = [(first, second), (second, first)][: len(terms_of(ledger.offers.graph).donors)]
        donors = match.donors[index] if match.donors else [""] * len(directions)
        transplants += [Transplant(str(u), donor, str(v)) for (u, v), donor in zip(directions, donors, strict=True)]

    def named(offers: frozenset[Offer]) -> list[Transplant]:
        return [Transplant(names[offer.giver], offer.donor, names[offer.patient]) for offer in offers]

    passed = {one for test in ledger.tests if test.verdict is Verdict.PASSED for one in named(test.offers)}
    failed = [named(test.offers) for test in ledger.tests if test.verdict is Verdict.FAILED]
    dropped: set[tuple[str, str | None]] = {(names[vertex], None) for vertex in ledger.dropouts.vertices}
    dropped |= {(names[vertex], donor) for donor, vertex in ledger.dropouts.donors}
    altruists = {names[vertex] for vertex in ledger.offers.altruists}
    if faults := faults_of(transplants, passed, failed, dropped, altruists):
        raise RuntimeError(f"the matching failed smbench's own last check, so none is given: {faults[0]}")


def write_match(match: Match, path: Path, graph: Graph, *, donors: bool) -> None:
    """A row for each pair, or transplant in the order of giving, then one for each who is left."""
    statuses = [f"cycle {n}" for n, cycle in enumerate(match.cycles, 1) for _ in cycle]
    statuses += [f"chain {n}" for n, chain in enumerate(match.chains, 1) for _ in chain[1:]]
    header, count = header_of(terms_of(graph), "status", donors=donors), len(match.pairs)
    columns = match.pairs, match.weights, match.donors or [()] * count, statuses or ["matched"] * count
    rows = [[str(u), str(v), weight, *own, status] for (u, v), weight, own, status in zip(*columns, strict=True)]
    for status, labels in ("unmatched", match.unmatched), ("dropped", match.dropped):
        rows += [[str(label), *[None] * (len(header) - 2), status] for label in labels]
    rows += [[None, None, None, name, *[None] * (len(header) - 5), "dropped"] for name in match.dropped_donors]
    write_table(path, header, rows)


def is_saved_match(path: Path) -> bool:
    """Not a plan whose outcome column was renamed to status."""
    is_table = is_only_table(path, *all_headers("status"))
    return is_table and all(_STATUS.fullmatch(row[-1]) for row in next(tables_in(path)))
