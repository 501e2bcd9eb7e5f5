"""The built-in rules `ranked` and `uk`, which choose the final matching by criteria in turn.

`listing.py` lists the exchanges among the tests that passed, `criteria.py` gives each a value by
each criterion, and `smbench.ranked_packing` chooses among them. `two_way.py` has a quicker way for
most two-way graphs. The docstrings of `ranked` and `uk` are their help texts.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.rules import criteria
from smbench_plugins.rules.listing import Ids, exchanges_among
from smbench_plugins.rules.two_way import best_by_one_weight

UK = "effective-two-way+transplants+three-way+back-arcs+weight"


def ranked(graph: smbench.Graph, tests: Ids, passed: NDArray[np.bool_], *, by: str) -> Ids:
    """The best matching of the edges that passed by several criteria in turn, as in `by=transplants+weight`.

    Each criterion decides only among the matchings that are best by those before it. Ties that remain go to the weight.

    `transplants`: the most transplants to patients of the pool.

    `exchanges`: the most cycles and chains.

    `effective-two-way`: the most cycles of two, cycles of three with a back-arc, and chains of one or two transplants.

    `three-way`: the fewest cycles of three and chains of two transplants.

    `back-arcs`: the most arcs that run against a three-way exchange, and have not failed.

    `weight` or `score`: the highest weight.

    `sum-of-COLUMN`, as in `sum-of-cpra`: the highest sum of a column of numbers over the patients who receive.
    """  # noqa: E501
    names = criteria.names_in(by)
    usable = tests[passed]
    if not len(usable):
        return usable
    exchanges = exchanges_among(graph, usable, tests, passed)
    if not len(exchanges.edges):
        return usable[:0]

    # With the weight settled too, a study's numbers do not depend on how the solver breaks ties.
    names.append("weight")
    if not graph.weight[usable].all():
        names.append("transplants")  # or else a tie could leave out an exchange of weight 0
    merits = [criteria.merits(name, exchanges) for name in dict.fromkeys(names)]

    if not isinstance(graph, smbench.Pool):
        matched = best_by_one_weight(graph, exchanges.edges[:, 0], merits)
        if matched is not None:
            return matched
    rows = smbench.ranked_packing(exchanges.members, np.column_stack(merits))
    return exchanges.edges_of(rows)


def uk(graph: smbench.Graph, tests: Ids, passed: NDArray[np.bool_]) -> Ids:
    """The criteria of the UK's scheme: `ranked:by=effective-two-way+transplants+three-way+back-arcs+weight`.

    The weight stands for the scheme's score. Its caps are `--cycles 3 --chains 2`, which must be given too.
    """  # noqa: E501
    return ranked(graph, tests, passed, by=UK)


def totals(
    graph: smbench.Graph, tests: Ids, passed: NDArray[np.bool_], matched: Ids, *, by: str
) -> dict[str, float]:
    """Return the value of the edges ``matched`` by each criterion."""
    exchanges = exchanges_among(graph, matched, tests, passed).without_shortened_chains()
    return {name: criteria.total(name, exchanges) for name in criteria.names_in(by)}


def check(graph: smbench.Graph, *, by: str) -> None:
    """Refuse an unknown criterion, and a column that lacks a number for some patient."""
    for column in columns(by=by):
        criteria.numbers_in(graph, column)


def columns(*, by: str) -> list[str]:
    """Return the columns of the vertices that the criteria read."""
    names = criteria.names_in(by)
    return [column for column in map(criteria.column_of, names) if column]


@smbench.hookimpl
def smbench_rules() -> list[smbench.Rules]:
    """Return the built-in rules that have criteria."""
    return [
        smbench.Rules(
            "ranked", ranked, pools=True, check=check, columns=columns, criteria=totals, exact=True
        ),
        smbench.Rules("uk", uk, pools=True, criteria=partial(totals, by=UK), exact=True),
    ]
