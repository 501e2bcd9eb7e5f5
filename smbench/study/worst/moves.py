"""Which block graphs are tried: random ones, changes of one, and simpler forms of one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from smbench.model.blocks import Blocks, Join

TINY_VERTICES, TINY_EDGES = 8, 14
_MOST_KINDS = 7
_HEAVIEST = 1000


def is_tiny(blocks: Blocks) -> bool:
    return max(blocks.sizes) == 1


@dataclass(frozen=True)
class Moves:
    vertices: int
    weighted: bool
    rng: np.random.Generator
    empty: Blocks
    """Two-way, or a pool with its caps."""

    def random(self, *, tiny: bool) -> Blocks:
        while not (blocks := self._allowed(self._random_tiny() if tiny else self._random_blocks())):
            pass
        return blocks

    def changed(self, blocks: Blocks) -> Blocks:
        """After one change, or a few. A tiny graph changes edge by edge, and stays tiny."""
        changes = [self._toggle, self._toggle, self._add_kind, self._drop_kind, self._copy_kind]
        changes += [self._reweigh] * (3 if self.weighted else 0)
        changes += (
            []
            if is_tiny(blocks)
            else [self._switch, self._rescale, self._fill, *[self._resize] * 5]
        )
        for _ in range(100):
            other = blocks
            for _ in range(self.rng.geometric(0.6)):
                other = changes[self.rng.integers(len(changes))](other) if other.joins else other
            if (allowed := self._allowed(other)) and allowed != blocks:
                return allowed
        return blocks

    def enlarged(self, blocks: Blocks) -> Blocks:
        """With as many vertices as are allowed. That mostly lowers a ratio, but by less than a quick probe can see."""
        return blocks if is_tiny(blocks) else self._allowed(self._fill(blocks)) or blocks

    def _allowed(self, blocks: Blocks) -> Blocks | None:
        blocks = blocks.tidied()
        if blocks.n > self.vertices:
            blocks = _scaled(blocks, self.vertices / blocks.n).tidied()
        if (
            not blocks.joins
            or blocks.n > self.vertices
            or max(join.weight for join in blocks.joins) > _HEAVIEST
        ):
            return None
        fits = (
            blocks.n <= TINY_VERTICES and blocks.m <= TINY_EDGES
            if is_tiny(blocks)
            else len(blocks.sizes) <= _MOST_KINDS
        )
        return blocks if fits else None

    def _random_tiny(self) -> Blocks:
        n, density = (
            int(self.rng.integers(2, min(self.vertices, TINY_VERTICES) + 1)),
            self.rng.uniform(0.3, 0.9),
        )
        pairs = [(u, v) for u in range(n) for v in range(u + 1, n) if self.rng.random() < density]
        return self._new((1,) * n, [Join(u, v) for u, v in pairs])

    def _random_blocks(self) -> Blocks:
        """A random tree of kinds, with a few more joins."""
        rng, count = self.rng, int(self.rng.integers(1, _MOST_KINDS))
        total = self.vertices if rng.random() < 0.6 else self.vertices ** rng.uniform(0.4, 1)
        sizes = tuple(
            max(1, int(total * share)) for share in rng.dirichlet([rng.choice([1, 4])] * count)
        )
        pairs = {(int(rng.integers(kind)), kind) for kind in range(1, count)}
        pairs |= {self._pair(count) for _ in range(rng.poisson(1))}
        blocks = self._new(sizes, [Join(*pair, bool(rng.random() < 0.6)) for pair in sorted(pairs)])
        for kind in range(count if rng.random() < 0.8 else 0):
            blocks = _with_partners(blocks, kind, blocks.sizes[kind])
        return _scaled(blocks, total / blocks.n)

    def _new(self, sizes: tuple[int, ...], joins: list[Join]) -> Blocks:
        spread = (
            self.rng.choice([0.03, 0.3, 1.2]) if self.weighted else 0.0
        )  # near ties trouble some, wide gaps others
        weighed = [join._replace(weight=self.rng.lognormal(0, spread)) for join in joins]
        return self._joined(replace(self.empty, sizes=sizes), weighed)

    def _joined(self, blocks: Blocks, joins: Sequence[Join]) -> Blocks:
        """With an exchange through each of some more joins."""
        new = (one for join in joins for one in blocks.exchange_with(join, self.rng))
        return replace(
            blocks, joins=tuple({join[:2]: join for join in (*blocks.joins, *new)}.values())
        )

    def _pair(self, kinds: int) -> tuple[int, int]:
        return self.empty.between(*self.rng.integers(kinds, size=2).tolist())

    def _new_join(self, blocks: Blocks, first: int, second: int) -> Join:
        weight = blocks.joins[self.rng.integers(len(blocks.joins))].weight * (
            self._factor() if self.weighted else 1
        )
        return Join(first, second, bool(self.rng.random() < 0.6), weight)

    def _factor(self) -> float:
        return float(self.rng.lognormal(0, self.rng.choice([0.04, 0.2, 0.7])))

    def _toggle(self, blocks: Blocks) -> Blocks:
        pair = self._pair(len(blocks.sizes))
        others = tuple(join for join in blocks.joins if join[:2] != pair)
        if others != blocks.joins:
            return replace(blocks, joins=others)
        return self._joined(blocks, [self._new_join(blocks, *pair)])

    def _switch(self, blocks: Blocks) -> Blocks:
        join = blocks.joins[index := int(self.rng.integers(len(blocks.joins)))]
        return _with_join(blocks, index, join._replace(complete=not join.complete))

    def _reweigh(self, blocks: Blocks) -> Blocks:
        join = blocks.joins[index := int(self.rng.integers(len(blocks.joins)))]
        return _with_join(blocks, index, join._replace(weight=join.weight * self._factor()))

    def _resize(self, blocks: Blocks) -> Blocks:
        size = blocks.sizes[kind := int(self.rng.integers(len(blocks.sizes)))]
        other = round(size * self.rng.lognormal(0, self.rng.choice([0.15, 0.5])))
        resized = _with_partners if self.rng.random() < 0.7 else _with_size
        return resized(
            blocks, kind, other if other != size else size + int(self.rng.choice([-1, 1]))
        )

    def _fill(self, blocks: Blocks) -> Blocks:
        return _scaled(blocks, self.vertices / blocks.n)

    def _rescale(self, blocks: Blocks) -> Blocks:
        return _scaled(blocks, self.rng.lognormal(0.2, 0.4))

    def _add_kind(self, blocks: Blocks) -> Blocks:
        count, other = len(blocks.sizes), int(self.rng.integers(len(blocks.sizes)))
        join = self._new_join(blocks, other, count)
        factor = self.rng.lognormal(-0.3, 0.7) if join.complete and not is_tiny(blocks) else 1
        return self._joined(
            replace(blocks, sizes=(*blocks.sizes, max(1, round(blocks.sizes[other] * factor)))),
            [join],
        )

    def _copy_kind(self, blocks: Blocks) -> Blocks:
        """A twin of one kind, which later changes can tell apart from it."""
        count, kind = len(blocks.sizes), int(self.rng.integers(len(blocks.sizes)))
        copies = (
            Join(
                *(
                    blocks.between(first, count)
                    if second == kind
                    else blocks.between(count, second)
                ),
                complete,
                weight,
            )
            for first, second, complete, weight in blocks.joins
            if kind in (first, second)
        )
        shared = _with_size(blocks, kind, blocks.sizes[kind] // int(self.rng.integers(1, 3)))
        return replace(
            blocks, sizes=(*shared.sizes, shared.sizes[kind]), joins=(*blocks.joins, *copies)
        )

    def _drop_kind(self, blocks: Blocks) -> Blocks:
        return _without_kind(blocks, int(self.rng.integers(len(blocks.sizes))))


def complexity(blocks: Blocks) -> tuple[int, ...]:
    """Fewer joins come first, then fewer vertices, then shorter numbers."""
    return len(blocks.joins), blocks.n, len(str(blocks)), blocks.m


def simpler_forms(blocks: Blocks) -> list[Blocks]:
    """The simplest first."""
    forms = {form for form in map(Blocks.tidied, _simplified(blocks)) if form.joins}
    return sorted(
        (form for form in forms if complexity(form) < complexity(blocks)),
        key=lambda f: (complexity(f), str(f)),
    )


def _simplified(blocks: Blocks) -> Iterator[Blocks]:
    yield from (_scaled(blocks, factor) for factor in (0.25, 0.5, 0.8))
    for kind, size in enumerate(blocks.sizes):
        yield _without_kind(blocks, kind)
        yield from (_with_partners(blocks, kind, smaller) for smaller in (size // 2, size * 5 // 6))
    for index, join in enumerate(blocks.joins):
        yield replace(blocks, joins=blocks.joins[:index] + blocks.joins[index + 1 :])
        for weight in 1, float(f"{join.weight:.1g}"), float(f"{join.weight:.2g}"):
            yield _with_join(blocks, index, join._replace(weight=weight))


def _scaled(blocks: Blocks, factor: float) -> Blocks:
    return replace(blocks, sizes=tuple(max(1, int(size * factor)) for size in blocks.sizes))


def _with_size(blocks: Blocks, kind: int, size: int) -> Blocks:
    return replace(blocks, sizes=(*blocks.sizes[:kind], max(1, size), *blocks.sizes[kind + 1 :]))


def _with_partners(blocks: Blocks, kind: int, size: int) -> Blocks:
    """Kinds that matchings tie together gain nothing by growing alone."""
    tied = {kind}
    for join in [join for join in blocks.joins if not join.complete] * len(blocks.sizes):
        tied |= set(join[:2]) if tied & set(join[:2]) else set()
    return replace(
        blocks,
        sizes=tuple(max(1, size) if own in tied else old for own, old in enumerate(blocks.sizes)),
    )


def _with_join(blocks: Blocks, index: int, join: Join) -> Blocks:
    return replace(blocks, joins=(*blocks.joins[:index], join, *blocks.joins[index + 1 :]))


def _without_kind(blocks: Blocks, kind: int) -> Blocks:
    return replace(
        blocks, joins=tuple(join for join in blocks.joins if kind not in (join.first, join.second))
    )
