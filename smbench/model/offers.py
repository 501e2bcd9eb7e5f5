"""A graph as a laboratory sees it, where each test is of one donor for one patient.

An edge of a two-way graph stands for two transplants, and on each a patient may have several donors
who could give. This module leads from edges to those single donors and back:

- An *offer* is one donor's kidney for one patient.
- An *option* is here a way to carry out an edge, with one offer for each of its directions.
- A *person* is a vertex of the pool. A two-way graph leaves out the altruists, so it may number its
  own vertices differently. Offers always use the numbers of the pool.
- An arc's *own* donor is the one whose weight and chance it has. The others are its *spares*.

`programme/` uses it to read test results, and to turn to a spare donor after a failed test.
"""

import itertools
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np

from smbench.base.errors import InputError
from smbench.model.graph import Graph, Pool, has_pool, roster_of, spares_of, with_donors


class Offer(NamedTuple):
    """One donor's kidney for one patient."""

    giver: int
    """The person to whom the donor belongs."""
    patient: int
    """The person who receives."""
    donor: str
    """The donor's name. It is empty if the graph does not name donors."""


Option = tuple[Offer, ...]
"""A way to carry out an edge. It has two offers in a two-way graph, and one in a pool."""

IN_WORDS = "in words"
"""The header of the column that says who gives to whom.

A table of arcs needs it, because its column ``donor`` has the donor's vertex and not their name.
"""


def in_words(donor: str, giver: str, patient: str) -> str:
    """Return who gives to whom, from the donor's name and the labels of the two vertices.

    >>> in_words("Dana", "Ash", "Bay")
    'Dana, donor of Ash, gives to Bay'
    >>> in_words("Nia", "altruist Nia", "Bay"), in_words("", "Ash", "Bay")
    ('altruist Nia gives to Bay', 'Ash gives to Bay')
    """
    if not donor or giver in (donor, f"altruist {donor}"):
        return f"{giver} gives to {patient}"
    return f"{donor}, donor of {giver}, gives to {patient}"


class Offers:
    """All the offers behind the edges of one graph or pool."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._pool = _pool_behind(graph)
        self.roster: set[tuple[str, int]] = set()
        """The name of every named donor, with their person."""
        if self._pool:
            self.roster = {(name.strip(), person) for name, person in roster_of(self._pool)}
        self.people = (self._pool or graph).labels
        """The label of each person."""
        self._offers_by_ends: dict[tuple[int, int], dict[Offer, tuple[float, float]]] = {}

    @cached_property
    def _person_of_vertex(self) -> list[int]:
        person_by_label = {label: person for person, label in enumerate(self.people)}
        return [person_by_label[label] for label in self.graph.labels]

    @cached_property
    def vertex_of(self) -> dict[int, int]:
        """The graph's vertex for each person that it has."""
        return {person: vertex for vertex, person in enumerate(self._person_of_vertex)}

    @property
    def from_arcs(self) -> bool:
        """Whether the arcs are known, as the graph is a pool or was made of one."""
        return self._pool is not None

    @property
    def edges_are_arcs(self) -> bool:
        """Whether an edge has one direction, so that no test is of a whole exchange."""
        return self.graph.directed

    @cached_property
    def altruists(self) -> list[int]:
        """The people who are altruists."""
        return np.flatnonzero(self._pool.altruists).tolist() if self._pool else []

    def between(self, giver: int, patient: int) -> Mapping[Offer, tuple[float, float]]:
        """Return the offers from one person to another, each with its weight and its chance.

        That of the arc's own donor comes first, and then those of its spares.
        """
        if (giver, patient) not in self._offers_by_ends:
            self._offers_by_ends[giver, patient] = dict(self._find_offers(giver, patient))
        return self._offers_by_ends[giver, patient]

    def _find_offers(self, giver: int, patient: int) -> Iterator[tuple[Offer, tuple[float, float]]]:
        pool = self._pool
        arcs = pool or self.graph
        arc = _edge_id(arcs, giver, patient)
        if arc is None:
            # A pool that was given to `Graph.replace` may lack the arcs of an edge.
            edge = self.edge_between(giver, patient)
            if edge is not None:
                # Each direction then stands for half of the edge's weight, and has the chance 1.
                half_weight = float(self.graph.weight[edge]) / 2
                yield Offer(giver, patient, ""), (half_weight, 1.0)
            return

        donor = pool.donors[arc].strip() if pool and pool.donors else ""
        arc_chance = float(arcs.p_edge[arc])
        yield Offer(giver, patient, donor), (float(arcs.weight[arc]), arc_chance)

        for name, weight, spare_chance in self._spares_by_arc.get(arc, ()):
            chance = arc_chance if spare_chance is None else spare_chance
            yield Offer(giver, patient, name.strip()), (weight, chance)

    @cached_property
    def _spares_by_arc(self) -> dict[int, list[tuple[str, float, float | None]]]:
        """The name, the weight and the chance of each arc's spare donors."""
        spares = spares_of(self._pool) if self._pool else None
        if spares is None:
            return {}
        by_arc: dict[int, list[tuple[str, float, float | None]]] = {}
        for index, arc in enumerate(spares.arc.tolist()):
            chance = None if spares.p_edge is None else float(spares.p_edge[index])
            # Adding a priority leaves a rounding error in the last digits, which this drops.
            weight = float(f"{spares.weight[index]:.15g}")
            by_arc.setdefault(arc, []).append((spares.donor[index], weight, chance))
        return by_arc

    def edge_between(self, giver: int, patient: int) -> int | None:
        """Return the id of the graph's edge between two people, or ``None`` if it has none."""
        if giver not in self.vertex_of or patient not in self.vertex_of:
            return None
        return _edge_id(self.graph, self.vertex_of[giver], self.vertex_of[patient])

    def directions(self, edge: int) -> list[tuple[int, int]]:
        """Return the giver and the patient of each transplant that an edge stands for."""
        u = self._person_of_vertex[self.graph.u[edge]]
        v = self._person_of_vertex[self.graph.v[edge]]
        return [(u, v)] if self.graph.directed else [(u, v), (v, u)]

    def options(self, edge: int) -> list[Option]:
        """Return all ways to carry out an edge. The first has the graph's own donors."""
        offers_by_direction = [self.between(*ends) for ends in self.directions(edge)]
        return list(itertools.product(*offers_by_direction))

    def worth(self, edge: int, option: Option) -> tuple[float, float]:
        """Return the weight and the chance that an edge has with the donors of this option.

        If these donors have the same weights as the edge's own donors, the weight is the one in the
        graph. Otherwise it is the sum of theirs. Likewise the chance is the graph's, or a product.
        """
        own_numbers = []
        numbers = []
        for offer in option:
            offers = self.between(offer.giver, offer.patient)
            own_numbers.append(next(iter(offers.values())))
            numbers.append(offers[offer])
        own_weights, own_chances = zip(*own_numbers, strict=True)
        weights, chances = zip(*numbers, strict=True)

        weight = float(self.graph.weight[edge]) if weights == own_weights else sum(weights)
        chance = float(self.graph.p_edge[edge]) if chances == own_chances else prod(chances)
        return weight, chance

    def weights(self, edge: int) -> list[float]:
        """Return the weight of an edge under each of its `options`."""
        return [self.worth(edge, option)[0] for option in self.options(edge)]

    def edges_with_a_choice(self, gone: Collection[tuple[str, int]]) -> set[int]:
        """Return the edges that have a spare donor, or whose own donor has dropped out.

        ``gone`` has the donors who dropped out, as they are in the `roster`.
        """
        pool = self._pool
        if not pool or not pool.donors:
            return set()

        arcs = {*self._spares_by_arc}
        if gone:
            own_donors = zip(map(str.strip, pool.donors), pool.u.tolist(), strict=True)
            arcs.update(arc for arc, donor in enumerate(own_donors) if donor in gone)

        edges = (self.edge_between(int(pool.u[arc]), int(pool.v[arc])) for arc in arcs)
        return {edge for edge in edges if edge is not None}

    def graph_with(self, chosen: Mapping[int, Option]) -> Graph:
        """Return the graph in which some edges have the ``chosen`` options. Edge ids stay.

        If a pool's donors change, it keeps its roster but no longer has spares.
        """
        graph = self.graph
        changed = {
            edge: option for edge, option in chosen.items() if option != self.options(edge)[0]
        }
        if not changed:
            return graph

        weight = graph.weight.copy()
        p_edge = graph.p_edge.copy()
        for edge, option in changed.items():
            weight[edge], p_edge[edge] = self.worth(edge, option)

        if isinstance(graph, Pool):
            donors = (
                changed[arc][0].donor if arc in changed else donor
                for arc, donor in enumerate(graph.donors or ())
            )
            graph = with_donors(graph, donors, spares=None, roster=roster_of(graph))

        # Passing `p_edge` sets `has_p_edge`, which must stay false for the default chances.
        if np.array_equal(p_edge, graph.p_edge):
            return graph.replace(weight=weight)
        return graph.replace(weight=weight, p_edge=p_edge)

    def kinds_left_out(self, usable: Collection[Offer]) -> list[str]:
        """Return the kinds of exchange that the ``usable`` offers allow, but the graph forbids.

        The kinds are ``chains`` and ``cycles``. The latter means cycles of three pairs, and is
        returned only for a two-way graph, whatever a pool's cap on cycles is.
        """
        pool = self._pool
        if not pool:
            return []
        patients_by_giver: dict[int, set[int]] = {}
        for giver, patient, _ in usable:
            patients_by_giver.setdefault(giver, set()).add(patient)

        kinds = []
        allows_chains = self.graph.directed and pool.chains
        if not allows_chains and any(pool.altruists[giver] for giver in patients_by_giver):
            kinds.append("chains")
        if not self.graph.directed and _has_three_way_cycle(usable, patients_by_giver):
            kinds.append("cycles")
        return kinds


def _pool_behind(graph: Graph) -> Pool | None:
    """Return the pool that has the arcs of a graph's edges, if there is one."""
    if isinstance(graph, Pool):
        return graph
    if not has_pool(graph):
        return None
    pool = graph.pool()
    # `Graph.replace` accepts any pool, even one of other people.
    return pool if set(graph.labels) <= set(pool.labels) else None


def _has_three_way_cycle(
    offers: Collection[Offer], patients_by_giver: Mapping[int, set[int]]
) -> bool:
    for first, second, _ in offers:
        for third in patients_by_giver.get(second, ()):
            if first in patients_by_giver.get(third, ()):
                return True
    return False


def _edge_id(graph: Graph, u: int, v: int) -> int | None:
    """Return the id of the edge between two vertices, or ``None`` if there is none."""
    with suppress(InputError):
        return int(graph.edge_ids([(u, v)], by="number")[0])
    return None
