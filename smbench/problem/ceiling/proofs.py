"""Which proof of a ceiling suits which kind of problem.

A problem's rules or its solver name the proof, in `Problem.ceiling_proof`. So a new kind of problem
needs an entry in `PROOFS`, and no change in the search. The package's docstring defines stars.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from smbench.kernels.packing.exchanges import members_of
from smbench.kernels.packing.listing import listed
from smbench.kernels.packing.solve import Packer
from smbench.model.arrays import Floats
from smbench.model.graph import Graph, Pool
from smbench.problem.ceiling.commit_stars import CommitStars
from smbench.problem.ceiling.counted_stars import CountedStars
from smbench.problem.ceiling.fractional import ExchangeTable
from smbench.problem.ceiling.plain_stars import PlainStars
from smbench.problem.ceiling.pool_stars import PoolStars
from smbench.problem.ceiling.side_stars import SideStars
from smbench.problem.ceiling.stars import Stars

_MOST_CYCLES = 1_000_000  # for the fine stars of a pool

StarsKind = Callable[[Graph, int | None, Floats], Stars]
"""From a graph, the limit on degree and the edges' expected weights, to new stars."""


class Proof(NamedTuple):
    """What differs between the kinds of problem."""

    quick_stars: type[PlainStars]
    """The stars that every ceiling tries, however large the graph."""
    exchanges: Callable[[Graph, int], ExchangeTable | None]
    """From a graph and a number, to its exchanges for the sampled bound, unless there are more."""
    fine_stars: Callable[[Graph, int | None], StarsKind | None] = lambda graph, degree: None
    """From a graph and the limit on degree, to slower and tighter stars, if there are any."""
    refusal: Callable[[Graph], str | None] = lambda graph: None
    """From a graph, to why the proof does not hold for it."""
    work_per_edge: tuple[int, int] = (1, 6)
    """How long an edge takes in a trial of the optimum, without weights and with them."""


def _counted_stars(graph: Graph, degree: int | None) -> StarsKind | None:
    return CountedStars if CountedStars.applies_to(graph, degree) else None


def _pool_stars(pool: Graph, degree: int | None) -> StarsKind | None:
    assert isinstance(pool, Pool)
    listing = listed(Packer.of(pool).arcs, np.arange(pool.m), pool.cycles, 0, _MOST_CYCLES)
    return None if listing is None else partial(PoolStars, cycles=listing.arcs)


def _edges(graph: Graph, most: int) -> ExchangeTable | None:
    if graph.m > most:
        return None
    return ExchangeTable(np.arange(graph.m)[:, np.newaxis], np.column_stack([graph.u, graph.v]))


def _cycles_and_chains(pool: Graph, most: int) -> ExchangeTable | None:
    assert isinstance(pool, Pool)
    arcs = Packer.of(pool).arcs
    listing = listed(arcs, np.arange(pool.m), pool.cycles, pool.chains, most)
    if listing is None or not len(listing.arcs):
        return None
    return ExchangeTable(listing.arcs, members_of(arcs, listing.arcs))


def _refuse_dropouts(graph: Graph) -> str | None:
    if (graph.p_vertex == 1).all():
        return None
    return "under the rules commit it is proved only without dropouts, as with --pv 1"


PROOFS = {
    "matchings": Proof(PlainStars, _edges, _counted_stars),
    "packings": Proof(SideStars, _cycles_and_chains, _pool_stars, work_per_edge=(30, 60)),
    "commit": Proof(CommitStars, _edges, refusal=_refuse_dropouts),
}
