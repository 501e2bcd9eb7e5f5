"""A graph as a laboratory sees it: a test belongs to one donor and one patient."""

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
    """One donor's kidney for one patient. ``giver`` is the donor's vertex."""

    giver: int
    patient: int
    donor: str
    """Empty if the graph does not name donors."""


Option = tuple[Offer, ...]
"""A way to carry an edge out, with an offer for each of its directions: two in a two-way graph, and one in a pool."""


IN_WORDS = "in words"
"""The column that says who gives to whom, as under `donor` a table of arcs has the donor's vertex."""


def in_words(donor: str, giver: str, patient: str) -> str:
    """
    >>> in_words("Dana", "Ash", "Bay"), in_words("Nia", "altruist Nia", "Bay"), in_words("", "Ash", "Bay")
    ('Dana, donor of Ash, gives to Bay', 'altruist Nia gives to Bay', 'Ash gives to Bay')
    """
    stands_alone = not donor or giver in (donor, f"altruist {donor}")
    return (
        f"{giver} gives to {patient}"
        if stands_alone
        else f"{donor}, donor of {giver}, gives to {patient}"
    )


class Offers:
    """Vertices are numbered as in `people`, which has the altruists that a two-way graph leaves out."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._pool = graph if isinstance(graph, Pool) else graph.pool() if has_pool(graph) else None
        if (
            self._pool
            and self._pool is not graph
            and not set(graph.labels) <= set(self._pool.labels)
        ):
            self._pool = None  # `Graph.replace` takes any pool
        self.roster = (
            {(name.strip(), person) for name, person in roster_of(self._pool)}
            if self._pool
            else set()
        )
        """Every named donor, with their vertex."""
        self.people = (self._pool or graph).labels
        self._found: dict[tuple[int, int], dict[Offer, tuple[float, float]]] = {}

    @cached_property
    def _person(self) -> list[int]:
        number = {label: person for person, label in enumerate(self.people)}
        return [number[label] for label in self.graph.labels]

    @cached_property
    def vertex_of(self) -> dict[int, int]:
        return {person: vertex for vertex, person in enumerate(self._person)}

    @property
    def from_arcs(self) -> bool:
        return self._pool is not None

    @property
    def edges_are_arcs(self) -> bool:
        """Whether an edge has one direction, so that no test is of a whole exchange."""
        return self.graph.directed

    @cached_property
    def altruists(self) -> list[int]:
        return np.flatnonzero(self._pool.altruists).tolist() if self._pool else []

    def between(self, giver: int, patient: int) -> Mapping[Offer, tuple[float, float]]:
        """The offers with their weights and chances. That of the graph's own arc is first."""
        if (giver, patient) not in self._found:
            self._found[giver, patient] = dict(self._between(giver, patient))
        return self._found[giver, patient]

    def _between(self, giver: int, patient: int) -> Iterator[tuple[Offer, tuple[float, float]]]:
        pool, graph = self._pool, self._pool or self.graph
        if (arc := _edge(graph, giver, patient)) is None:
            if (edge := self.edge_between(giver, patient)) is not None:
                yield Offer(giver, patient, ""), (float(self.graph.weight[edge]) / 2, 1.0)
            return
        donor, chance = (
            pool.donors[arc].strip() if pool and pool.donors else "",
            float(graph.p_edge[arc]),
        )
        yield Offer(giver, patient, donor), (float(graph.weight[arc]), chance)
        for name, weight, own_chance in self._spares.get(arc, ()):
            yield (
                Offer(giver, patient, name.strip()),
                (weight, chance if own_chance is None else own_chance),
            )

    @cached_property
    def _spares(self) -> dict[int, list[tuple[str, float, float | None]]]:
        by_arc: dict[int, list[tuple[str, float, float | None]]] = {}
        if self._pool and (spares := spares_of(self._pool)):
            for index, arc in enumerate(spares.arc.tolist()):
                chance = None if spares.p_edge is None else float(spares.p_edge[index])
                weight = float(
                    f"{spares.weight[index]:.15g}"
                )  # without the rounding that a priority left
                by_arc.setdefault(arc, []).append((spares.donor[index], weight, chance))
        return by_arc

    def edge_between(self, giver: int, patient: int) -> int | None:
        known = giver in self.vertex_of and patient in self.vertex_of
        return _edge(self.graph, self.vertex_of[giver], self.vertex_of[patient]) if known else None

    def directions(self, edge: int) -> list[tuple[int, int]]:
        u, v = self._person[self.graph.u[edge]], self._person[self.graph.v[edge]]
        return [(u, v)] if self.graph.directed else [(u, v), (v, u)]

    def options(self, edge: int) -> list[Option]:
        """The graph's own is first."""
        return list(itertools.product(*(self.between(*ends) for ends in self.directions(edge))))

    def worth(self, edge: int, option: Option) -> tuple[float, float]:
        """The weight and the chance that an edge has with these donors."""
        own = [next(iter(self.between(*offer[:2]).values())) for offer in option]
        numbers = [self.between(*offer[:2])[offer] for offer in option]
        (weights, chances), (own_weights, own_chances) = (
            zip(*numbers, strict=True),
            zip(*own, strict=True),
        )
        return (
            float(self.graph.weight[edge]) if weights == own_weights else sum(weights),
            float(self.graph.p_edge[edge]) if chances == own_chances else prod(chances),
        )

    def weights(self, edge: int) -> list[float]:
        return [self.worth(edge, option)[0] for option in self.options(edge)]

    def edges_with_a_choice(self, gone: Collection[tuple[str, int]]) -> set[int]:
        """Those that have a spare donor, or whose own is among the ``gone`` of the `roster`."""
        if not (pool := self._pool) or not pool.donors:
            return set()
        givers = zip(map(str.strip, pool.donors), pool.u.tolist(), strict=True) if gone else ()
        arcs = {*self._spares, *(arc for arc, giver in enumerate(givers) if giver in gone)}
        edges = (self.edge_between(int(pool.u[arc]), int(pool.v[arc])) for arc in arcs)
        return {edge for edge in edges if edge is not None}

    def graph_with(self, chosen: Mapping[int, Option]) -> Graph:
        """The graph, with the same edge ids and these donors."""
        graph = self.graph
        if not (
            changed := {
                edge: option for edge, option in chosen.items() if option != self.options(edge)[0]
            }
        ):
            return graph
        weight, p_edge = graph.weight.copy(), graph.p_edge.copy()
        for edge, option in changed.items():
            weight[edge], p_edge[edge] = self.worth(edge, option)
        if isinstance(graph, Pool):
            donors = enumerate(graph.donors or ())
            graph = with_donors(
                graph,
                (changed[arc][0].donor if arc in changed else donor for arc, donor in donors),
                None,
                roster_of(graph),
            )
        return graph.replace(
            weight=weight, p_edge=None if np.array_equal(p_edge, graph.p_edge) else p_edge
        )

    def kinds_left_out(self, usable: Collection[Offer]) -> list[str]:
        """Of ``chains`` and ``cycles``, those that these offers make, and of which the graph has none."""
        if not (pool := self._pool):
            return []
        receivers: dict[int, set[int]] = {}
        for giver, patient, _ in usable:
            receivers.setdefault(giver, set()).add(patient)
        kinds = []
        if not (self.graph.directed and pool.chains) and any(
            pool.altruists[giver] for giver in receivers
        ):
            kinds.append("chains")
        paths = (
            (first, third) for first, second, _ in usable for third in receivers.get(second, ())
        )
        if not self.graph.directed and any(
            first in receivers.get(third, ()) for first, third in paths
        ):
            kinds.append("cycles")
        return kinds


def _edge(graph: Graph, u: int, v: int) -> int | None:
    with suppress(InputError):
        return int(graph.edge_ids([(u, v)], by="number")[0])
    return None
