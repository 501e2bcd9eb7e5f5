"""Block graphs: a few kinds of vertices, of which each two are unjoined, joined completely, or joined by a matching."""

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
_MOST_EDGES = 10**8
_JOIN = re.compile(r"([A-Z])([x-])([A-Z])(?:@(\d+\.?\d*(?:e[+-]?\d+)?))?")


class Join(NamedTuple):
    first: int
    second: int
    """In a pool it receives, and else it is no less than `first`. A kind may be joined to itself."""
    complete: bool = True
    weight: float = 1.0

    def __str__(self) -> str:
        weight = "" if self.weight == 1 else f"@{self.weight:.12g}"
        return f"{NAMES[self.first]}{'x' if self.complete else '-'}{NAMES[self.second]}{weight}"


@dataclass(frozen=True)
class Blocks:
    """With every size 1, it is any small graph."""

    sizes: tuple[int, ...] = ()
    joins: tuple[Join, ...] = ()
    terms: ClassVar[Terms] = TWO_WAY

    @staticmethod
    def empty(cycles: int | None = None, chains: int | None = None) -> "Blocks":
        """With either cap, a pool."""
        return (
            Blocks()
            if cycles is None and chains is None
            else PoolBlocks(cycles=cycles or 3, chains=chains or 0)
        )

    def parse(self, sizes: str, joins: str) -> Self:
        if not re.fullmatch(r"[1-9]\d{0,6}(/[1-9]\d{0,6}){0,25}", sizes, re.ASCII):
            raise InputError(
                f"sizes must be up to 26 whole numbers with / between, as in 20/35/8, not {sizes!r}"
            )
        counts, found = tuple(map(int, sizes.split("/"))), dict[tuple[int, int], Join]()
        for text in joins.split("/"):
            if not (match := _JOIN.fullmatch(text)):
                raise InputError(
                    f"{text!r} is no join; write AxB for complete, A-B for a matching, AxB@2 for a weight"
                )
            first, second = self.between(NAMES.index(match[1]), NAMES.index(match[3]))
            if (last := max(first, second)) >= len(counts):
                raise InputError(f"the join {text} names the kind {NAMES[last]}, which has no size")
            if (first, second) in found:
                raise InputError(f"{NAMES[first]} and {NAMES[second]} are joined twice")
            found[first, second] = Join(first, second, match[2] == "x", float(match[4] or 1))
        blocks = replace(self, sizes=counts, joins=tuple(found.values()))
        if blocks.m > _MOST_EDGES:
            raise InputError(f"{blocks.m:,} edges are over the limit of {_MOST_EDGES:,}")
        return blocks

    def __str__(self) -> str:
        """A SPEC."""
        return (
            f"blocks:sizes={'/'.join(map(str, self.sizes))}:joins={'/'.join(map(str, self.joins))}"
        )

    @property
    def n(self) -> int:
        return sum(self.sizes)

    @property
    def m(self) -> int:
        return sum(map(self.edges_in, self.joins))

    @property
    def altruists(self) -> list[int]:
        """Their kinds."""
        return []

    def between(self, first: int, second: int) -> tuple[int, int]:
        """Two kinds, as a join holds them."""
        return min(first, second), max(first, second)

    def exchange_with(self, join: Join, rng: np.random.Generator) -> list[Join]:
        """A join at random with the others that it needs to be of use. A two-way exchange needs none."""
        return [join]

    def edges_in(self, join: Join) -> int:
        first, second = self.sizes[join.first], self.sizes[join.second]
        if join.first == join.second:
            return first * (first - 1) // 2 if join.complete else first // 2
        return first * second if join.complete else min(first, second)

    def edges(self) -> Ints:
        """Three rows: the first end, the second end and the join's number. They rise by their ends, as in a file."""
        starts, parts = np.cumsum([0, *self.sizes]), [np.empty((3, 0), int)]
        for number, join in enumerate(self.joins):
            ends = starts[[join.first, join.second], None] + self._ends(join)
            parts.append(np.vstack([ends, np.full(ends.shape[1], number)]))
        table = np.hstack(parts)
        return table[:, np.argsort(table[0] * self.n + table[1], kind="stable")]

    def graph(self) -> Graph:
        u, v, number = self.edges()
        members = [
            (name, member)
            for name, size in zip(NAMES, self.sizes, strict=False)
            for member in range(size)
        ]
        labels, kinds = (
            [f"{name}{member + 1}" for name, member in members],
            [name for name, _ in members],
        )
        weight = np.array([join.weight for join in self.joins])[number]
        return self._made(
            self.n, u, v, weight, labels=labels, name=str(self), vertex_data={"kind": kinds}
        )

    def _made(self, *arrays: Any, **names: Any) -> Graph:
        return Graph(*arrays, **names)

    def _ends(self, join: Join) -> Ints:
        """Two rows, each counted from the start of its kind."""
        first, second = self.sizes[join.first], self.sizes[join.second]
        if join.first == join.second:
            return (
                np.array(np.triu_indices(first, 1))
                if join.complete
                else np.arange(first // 2 * 2).reshape(-1, 2).T
            )
        return (
            np.indices((first, second)).reshape(2, -1)
            if join.complete
            else np.tile(np.arange(min(first, second)), (2, 1))
        )

    def tidied(self) -> Self:
        """One spelling of its edges: no empty join, no vertex without an edge, and a lightest weight of 1."""
        joins = sorted(join for join in self.joins if self.edges_in(join))
        kept = sorted({kind for join in joins for kind in (join.first, join.second)})
        unit = min((join.weight for join in joins), default=1)
        tidy = (
            Join(
                kept.index(first),
                kept.index(second),
                complete or self.sizes[first] == self.sizes[second] == 1,
                float(f"{weight / unit:.3g}"),
            )
            for first, second, complete, weight in joins
        )
        sizes = (
            max(self._reached(kind, join) for join in joins if kind in join[:2]) for kind in kept
        )
        return replace(self, sizes=tuple(sizes), joins=tuple(tidy))

    def _reached(self, kind: int, join: Join) -> int:
        """How many vertices of a kind have an edge in one of its joins."""
        matched = self.sizes[kind] // 2 * 2 if join.first == join.second else self.edges_in(join)
        return self.sizes[kind] if join.complete else matched

    def describe(self) -> str:
        """A phrase for a sentence."""
        weighted = len({join.weight for join in self.joins}) > 1
        size = f"{plural(self.n, 'vertex', 'vertices')} and {plural(self.m, self.terms.edge)}"
        weights = [f" at weight {join.weight:g}" if weighted else "" for join in self.joins]
        if max(self.sizes) == 1:
            edges = (
                NAMES[j.first] + NAMES[j.second] + weight
                for j, weight in zip(self.joins, weights, strict=True)
            )
            return f"{size}: {', '.join(edges)}"
        kinds = ", ".join(
            f"{count} of {name}" for name, count in zip(NAMES, self.sizes, strict=False)
        )
        joins = (
            self._wording(join) + weight for join, weight in zip(self.joins, weights, strict=True)
        )
        return f"{size} ({kinds}), in which {', '.join(joins)}"

    def _wording(self, join: Join) -> str:
        first, second = NAMES[join.first], NAMES[join.second]
        if first == second:
            return f"{first} is a clique" if join.complete else f"{first} is paired off"
        return (
            f"all of {first} is joined to all of {second}"
            if join.complete
            else f"{first} is matched to {second}"
        )


@dataclass(frozen=True)
class PoolBlocks(Blocks):
    """A join's first kind gives to its second. Those of a kind to which nobody gives are altruists."""

    cycles: int = 3
    chains: int = 0
    terms: ClassVar[Terms] = POOL

    def __str__(self) -> str:
        return f"{super().__str__()}:cycles={self.cycles}:chains={self.chains}"

    @property
    def altruists(self) -> list[int]:
        return sorted(set(range(len(self.sizes))) - {join.second for join in self.joins})

    def between(self, first: int, second: int) -> tuple[int, int]:
        return first, second

    def exchange_with(self, join: Join, rng: np.random.Generator) -> list[Join]:
        """In either direction: alone, which may start or extend a chain, or in a cycle through random kinds."""
        ring, is_alone = (
            rng.permutation(join[:2]).tolist(),
            rng.random() < (0.55 if self.chains else 0.25),
        )
        length = 1 if is_alone else int(rng.integers(2, self.cycles + 1))
        ring += rng.integers(len(self.sizes), size=max(0, length - 2)).tolist()
        steps = list(itertools.pairwise([*ring, ring[0]]))[:length]
        return [join._replace(first=first, second=second) for first, second in steps]

    def edges_in(self, join: Join) -> int:
        return super().edges_in(join) * (2 if join.first == join.second else 1)

    def _ends(self, join: Join) -> Ints:
        ends = super()._ends(join)
        return np.hstack([ends, ends[::-1]]) if join.first == join.second else ends

    def _made(self, *arrays: Any, **names: Any) -> Graph:
        altruists = np.repeat(
            [kind in self.altruists for kind in range(len(self.sizes))], self.sizes
        )
        return Pool(*arrays, **names, altruists=altruists, cycles=self.cycles, chains=self.chains)

    def describe(self) -> str:
        altruists = ", ".join(NAMES[kind] for kind in self.altruists)
        return super().describe() + (f"; the altruists are {altruists}" if altruists else "")

    def _wording(self, join: Join) -> str:
        first, second = NAMES[join.first], NAMES[join.second]
        if first == second:
            return super()._wording(join)
        return (
            f"all of {first} gives to all of {second}"
            if join.complete
            else f"each {first} gives to one {second}"
        )
