"""Block graphs: graphs that are described by a few kinds of vertices, and by how those are joined.

The *kinds* are named A, B, C and so on, and each has a *size*, its number of vertices. A *join*
gives the edges between two kinds, or within one. ``AxB`` is *complete*: it joins all of A to all of
B. ``A-B`` is a matching: it joins the first of A to the first of B, and so on. ``AxB@2`` gives the
edges the weight 2. With every size 1, this can describe any small graph.

The command `worst` searches among such descriptions, and the source ``blocks`` makes the graph of
one. The *caps* of a pool are the most pairs in a cycle, and the most transplants in a chain.
"""

import itertools
import re
import string
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from smbench.base.errors import InputError, plural
from smbench.model.arrays import Ints
from smbench.model.graph import Graph, Pool
from smbench.model.terms import POOL, TWO_WAY, Terms

NAMES = string.ascii_uppercase
"""The name of each kind, by its number."""
_MOST_EDGES = 10**8
_SIZES = re.compile(r"[1-9]\d{0,6}(/[1-9]\d{0,6}){0,25}", re.ASCII)
"""Up to 26 sizes, one for each letter, with at most seven digits each."""
_JOIN = re.compile(r"([A-Z])([x-])([A-Z])(?:@(\d+\.?\d*(?:e[+-]?\d+)?))?")

# The chance that `PoolBlocks.exchange_with` adds a join by itself, and not in a cycle. A lone join
# is of more use where it can start or extend a chain.
_LONE_JOIN_CHANCE = 0.25
_LONE_JOIN_CHANCE_WITH_CHAINS = 0.55


class Join(NamedTuple):
    """The edges between two kinds of vertices. A kind may be joined to itself."""

    first: int
    """The number of one kind. In a pool it gives."""
    second: int
    """The number of the other. In a pool it receives, and else it is no less than `first`."""
    complete: bool = True
    """Whether all are joined to all. If not, the edges are a matching."""
    weight: float = 1.0
    """The weight of each of the edges."""

    def __str__(self) -> str:
        sign = "x" if self.complete else "-"
        weight = "" if self.weight == 1 else f"@{self.weight:.12g}"
        return f"{NAMES[self.first]}{sign}{NAMES[self.second]}{weight}"


@dataclass(frozen=True)
class Blocks:
    """The description of an undirected block graph."""

    sizes: tuple[int, ...] = ()
    """The number of vertices of each kind."""
    joins: tuple[Join, ...] = ()
    terms: ClassVar[Terms] = TWO_WAY

    @staticmethod
    def empty(cycles: int | None = None, chains: int | None = None) -> "Blocks":
        """Return a description without vertices: of a pool if either cap is given."""
        if cycles is None and chains is None:
            return Blocks()
        return PoolBlocks(cycles=cycles or 3, chains=chains or 0)

    def parse(self, sizes: str, joins: str) -> Self:
        """Return a description with the same caps, from texts such as ``2/3`` and ``AxB/B-B``."""
        if not _SIZES.fullmatch(sizes):
            raise InputError(
                f"sizes must be up to 26 whole numbers with / between, as in 20/35/8, not {sizes!r}"
            )
        counts = tuple(map(int, sizes.split("/")))

        joins_by_kinds: dict[tuple[int, int], Join] = {}
        for text in joins.split("/"):
            join = self._parse_join(text, len(counts))
            if (join.first, join.second) in joins_by_kinds:
                raise InputError(f"{NAMES[join.first]} and {NAMES[join.second]} are joined twice")
            joins_by_kinds[join.first, join.second] = join

        blocks = replace(self, sizes=counts, joins=tuple(joins_by_kinds.values()))
        if blocks.m > _MOST_EDGES:
            raise InputError(f"{blocks.m:,} edges are over the limit of {_MOST_EDGES:,}")
        return blocks

    def _parse_join(self, text: str, kind_count: int) -> Join:
        match = _JOIN.fullmatch(text)
        if not match:
            raise InputError(
                f"{text!r} is no join; write AxB for complete, A-B for a matching, "
                "AxB@2 for a weight"
            )
        first_name, sign, second_name, weight = match.groups()
        first, second = self.between(NAMES.index(first_name), NAMES.index(second_name))
        last = max(first, second)
        if last >= kind_count:
            raise InputError(f"the join {text} names the kind {NAMES[last]}, which has no size")
        return Join(first, second, complete=sign == "x", weight=float(weight or 1))

    def __str__(self) -> str:
        """Return the SPEC that makes this graph."""
        sizes = "/".join(map(str, self.sizes))
        joins = "/".join(map(str, self.joins))
        return f"blocks:sizes={sizes}:joins={joins}"

    @property
    def n(self) -> int:
        """The number of vertices."""
        return sum(self.sizes)

    @property
    def m(self) -> int:
        """The number of edges."""
        return sum(map(self.edges_in, self.joins))

    @property
    def altruists(self) -> list[int]:
        """The kinds whose vertices are altruists. Only a pool has any."""
        return []

    def between(self, first: int, second: int) -> tuple[int, int]:
        """Return two kinds in the order in which a `Join` holds them."""
        return min(first, second), max(first, second)

    def exchange_with(self, join: Join, rng: np.random.Generator) -> list[Join]:
        """Return a join that `worst` wants to add, and any others that it needs for an exchange.

        An edge of a two-way graph is an exchange by itself, so it needs none.
        """
        return [join]

    def edges_in(self, join: Join) -> int:
        """Return how many edges a join has."""
        first_size = self.sizes[join.first]
        second_size = self.sizes[join.second]
        if join.first == join.second:
            return first_size * (first_size - 1) // 2 if join.complete else first_size // 2
        return first_size * second_size if join.complete else min(first_size, second_size)

    def edges(self) -> Ints:
        """Return three rows: each edge's first end, its second end, and the number of its join.

        The edges are sorted by their ends, as they would be in a file.
        """
        first_vertex_of_kind = np.cumsum([0, *self.sizes])
        parts = [np.empty((3, 0), int)]
        for number, join in enumerate(self.joins):
            offsets = first_vertex_of_kind[[join.first, join.second], None]
            ends = offsets + self._ends(join)
            parts.append(np.vstack([ends, np.full(ends.shape[1], number)]))

        table = np.hstack(parts)
        order = np.argsort(table[0] * self.n + table[1], kind="stable")
        return table[:, order]

    def _ends(self, join: Join) -> Ints:
        """Return two rows with the ends of a join's edges, each counted within its own kind."""
        first_size = self.sizes[join.first]
        second_size = self.sizes[join.second]
        if join.first == join.second:
            if join.complete:
                return np.array(np.triu_indices(first_size, 1))
            paired_count = first_size // 2 * 2  # an odd vertex is left over
            return np.arange(paired_count).reshape(-1, 2).T
        if join.complete:
            return np.indices((first_size, second_size)).reshape(2, -1)
        return np.tile(np.arange(min(first_size, second_size)), (2, 1))

    def graph(self) -> Graph:
        """Return the graph. Its vertices are labelled A1, A2 and so on, and have a ``kind``."""
        u, v, join_of_edge = self.edges()
        weight = np.array([join.weight for join in self.joins])[join_of_edge]

        labels = []
        kinds = []
        for name, size in zip(NAMES, self.sizes, strict=False):
            labels += [f"{name}{member + 1}" for member in range(size)]
            kinds += [name] * size

        return self._new_graph(
            self.n, u, v, weight, labels=labels, name=str(self), vertex_data={"kind": kinds}
        )

    def _new_graph(self, *arguments: Any, **keywords: Any) -> Graph:
        return Graph(*arguments, **keywords)

    def tidied(self) -> Self:
        """Return a standard description of the same edges, so that equal graphs compare equal.

        It has no join without edges and no vertex without an edge. The lightest weight is 1, and
        the others are rounded to three digits.
        """
        joins = sorted(join for join in self.joins if self.edges_in(join))
        kinds = sorted({kind for join in joins for kind in (join.first, join.second)})
        lightest = min((join.weight for join in joins), default=1)

        sizes = []
        for kind in kinds:
            its_joins = [join for join in joins if kind in (join.first, join.second)]
            sizes.append(max(self._vertices_with_edge(kind, join) for join in its_joins))

        tidy_joins = []
        for first, second, complete, weight in joins:
            # Between two single vertices, a matching is the same as a complete join.
            is_complete = complete or self.sizes[first] == self.sizes[second] == 1
            scaled = float(f"{weight / lightest:.3g}")
            tidy_joins.append(Join(kinds.index(first), kinds.index(second), is_complete, scaled))
        return replace(self, sizes=tuple(sizes), joins=tuple(tidy_joins))

    def _vertices_with_edge(self, kind: int, join: Join) -> int:
        """Return how many vertices of a kind have an edge in one of its joins."""
        if join.complete:
            return self.sizes[kind]
        if join.first == join.second:
            return self.sizes[kind] // 2 * 2
        return self.edges_in(join)

    def describe(self) -> str:
        """Return the graph in words, as a phrase that fits into a sentence."""
        size = f"{plural(self.n, 'vertex', 'vertices')} and {plural(self.m, self.terms.edge)}"
        is_weighted = len({join.weight for join in self.joins}) > 1
        has_single_vertices = max(self.sizes) == 1

        phrases = []
        for join in self.joins:
            letters = NAMES[join.first] + NAMES[join.second]
            phrase = letters if has_single_vertices else self._describe_join(join)
            if is_weighted:
                phrase += f" at weight {join.weight:g}"
            phrases.append(phrase)

        if has_single_vertices:
            return f"{size}: {', '.join(phrases)}"
        kinds = [f"{count} of {name}" for name, count in zip(NAMES, self.sizes, strict=False)]
        return f"{size} ({', '.join(kinds)}), in which {', '.join(phrases)}"

    def _describe_join(self, join: Join) -> str:
        first, second = NAMES[join.first], NAMES[join.second]
        if first == second:
            return f"{first} is a clique" if join.complete else f"{first} is paired off"
        if join.complete:
            return f"all of {first} is joined to all of {second}"
        return f"{first} is matched to {second}"


@dataclass(frozen=True)
class PoolBlocks(Blocks):
    """The description of a pool, in which a join's first kind gives to its second.

    A join within one kind has arcs in both directions. The vertices of a kind to which nobody gives
    are altruists.
    """

    cycles: int = 3
    chains: int = 0
    terms: ClassVar[Terms] = POOL

    def __str__(self) -> str:
        return f"{super().__str__()}:cycles={self.cycles}:chains={self.chains}"

    @property
    def altruists(self) -> list[int]:
        receiving = {join.second for join in self.joins}
        return [kind for kind in range(len(self.sizes)) if kind not in receiving]

    def between(self, first: int, second: int) -> tuple[int, int]:
        return first, second

    def exchange_with(self, join: Join, rng: np.random.Generator) -> list[Join]:
        """Return the join in a random direction: alone, or in a cycle through random kinds."""
        kinds = rng.permutation((join.first, join.second)).tolist()
        lone_chance = _LONE_JOIN_CHANCE_WITH_CHAINS if self.chains else _LONE_JOIN_CHANCE
        is_alone = rng.random() < lone_chance
        join_count = 1 if is_alone else int(rng.integers(2, self.cycles + 1))
        # A cycle has as many kinds as joins, and two of its kinds are those of `join`.
        kinds += rng.integers(len(self.sizes), size=max(0, join_count - 2)).tolist()

        cycle = list(itertools.pairwise([*kinds, kinds[0]]))
        return [join._replace(first=first, second=second) for first, second in cycle[:join_count]]

    def edges_in(self, join: Join) -> int:
        directions = 2 if join.first == join.second else 1
        return super().edges_in(join) * directions

    def _ends(self, join: Join) -> Ints:
        ends = super()._ends(join)
        return np.hstack([ends, ends[::-1]]) if join.first == join.second else ends

    def _new_graph(self, *arguments: Any, **keywords: Any) -> Graph:
        kind_is_altruist = [kind in self.altruists for kind in range(len(self.sizes))]
        altruists = np.repeat(kind_is_altruist, self.sizes)
        return Pool(
            *arguments, **keywords, altruists=altruists, cycles=self.cycles, chains=self.chains
        )

    def describe(self) -> str:
        description = super().describe()
        altruists = ", ".join(NAMES[kind] for kind in self.altruists)
        if altruists:
            description += f"; the altruists are {altruists}"
        return description

    def _describe_join(self, join: Join) -> str:
        first, second = NAMES[join.first], NAMES[join.second]
        if first == second:
            return super()._describe_join(join)
        if join.complete:
            return f"all of {first} gives to all of {second}"
        return f"each {first} gives to one {second}"
