"""Which block graphs the search tries: random ones, changes of one, and simpler forms of one.

A block graph has a few *kinds* of vertices, each with a size. A *join* connects two kinds, either
completely or by a matching: see `model/blocks.py`. A graph is *tiny* if every kind has one vertex.
Each join is then one edge, so a tiny graph can be any small graph.

`search.py` draws from `Moves`, and `simplifying.py` asks for `simpler_forms`. The chances and
spreads below only steer the search. Changing one changes which graph a seed finds.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from smbench.model.blocks import Blocks, Join

# The limits on a graph, beside the user's on its vertices.
TINY_VERTICES = 8
TINY_EDGES = 14  # with up to this many edges, `probe.py` may enumerate all outcomes
_MOST_KINDS = 7  # of a graph that is not tiny
_HEAVIEST = 1000  # the largest weight, as a multiple of the lightest

# A random graph.
_TINY_DENSITIES = 0.3, 0.9  # the range of the chance of each edge
_CHANCE_OF_FULL_SIZE = 0.6  # that it has as many vertices as are allowed
_SIZE_EXPONENTS = 0.4, 1  # otherwise it has the allowed number to a power in this range
_EVENNESS_OF_SIZES = 1, 4  # Dirichlet's parameter for the kinds' shares; the larger, the more even
_CHANCE_OF_COMPLETE = 0.6  # that a new join is complete, and not a matching
_CHANCE_OF_EQUAL_PARTNERS = 0.8  # that the kinds which matchings connect start with one size
# The standard deviations of the weights' logarithms, of which one is drawn for each graph. Near
# ties trouble some algorithms, and wide gaps others.
_WEIGHT_SPREADS = 0.03, 0.3, 1.2

# A change of a graph.
_CHANCE_OF_LAST_STEP = 0.6  # that a change ends after a step, so most changes have one step
_MOST_ATTEMPTS = 100  # to find a change that gives a different graph within the limits
_CHANCE_OF_RESIZING_PARTNERS = 0.7  # that kinds which matchings connect are resized together
# Weights and sizes are multiplied by log-normal factors. The first two tuples list standard
# deviations of the factor's logarithm, from fine to coarse, of which one is drawn for each step.
# The other two give that logarithm's mean and its standard deviation.
_REWEIGHING_SPREADS = 0.04, 0.2, 0.7
_RESIZING_SPREADS = 0.15, 0.5
_RESCALING = 0.2, 0.4  # of all sizes, which mostly grow
_NEW_KIND_SCALING = -0.3, 0.7  # of the size of the kind that a new one is joined to

_SHRINKING_FACTORS = 0.25, 0.5, 0.8  # of all sizes, for simpler forms

_Step = Callable[[Blocks], Blocks]


def is_tiny(blocks: Blocks) -> bool:
    """Return whether every kind of a graph has one vertex."""
    return max(blocks.sizes) == 1


@dataclass(frozen=True)
class Moves:
    """Draws random graphs, and random changes of a graph, all within the limits of one search."""

    vertices: int
    """The most vertices that a graph may have."""
    weighted: bool
    """Whether joins may differ in weight."""
    rng: np.random.Generator
    empty: Blocks
    """The graph without vertices. It says whether the graphs are pools, and with which caps."""

    def random(self, *, tiny: bool) -> Blocks:
        """Return a random graph, which is drawn edge by edge if ``tiny``."""
        while True:
            drawn = self._random_tiny() if tiny else self._random_blocks()
            if allowed := self._fit_to_limits(drawn):
                return allowed

    def changed(self, blocks: Blocks) -> Blocks:
        """Return a graph after one random step or a few, or unchanged if no attempt succeeds."""
        steps = self._steps_for(blocks)
        for _ in range(_MOST_ATTEMPTS):
            changed = blocks
            for _ in range(self.rng.geometric(_CHANCE_OF_LAST_STEP)):
                if changed.joins:
                    step = steps[self.rng.integers(len(steps))]
                    changed = step(changed)
            allowed = self._fit_to_limits(changed)
            if allowed and allowed != blocks:
                return allowed
        return blocks

    def _steps_for(self, blocks: Blocks) -> list[_Step]:
        """Return the steps that may change a graph. One that is listed more often is likelier."""
        steps: list[_Step] = [self._add_or_drop_join] * 2
        steps += [self._add_kind, self._drop_kind, self._copy_kind]
        if self.weighted:
            steps += [self._reweigh_join] * 3
        # A tiny graph changes edge by edge, and stays tiny.
        if not is_tiny(blocks):
            steps += [self._switch_join, self._rescale, self._scale_to_limit]
            steps += [self._resize_kind] * 5
        return steps

    def enlarged(self, blocks: Blocks) -> Blocks:
        """Return a graph with as many vertices as are allowed, unless it is tiny.

        That mostly lowers a ratio, but by less than a quick measurement can see.
        """
        if is_tiny(blocks):
            return blocks
        return self._fit_to_limits(self._scale_to_limit(blocks)) or blocks

    def _fit_to_limits(self, blocks: Blocks) -> Blocks | None:
        """Return a graph tidied, and shrunk if need be, or ``None`` if it still breaks a limit."""
        blocks = blocks.tidied()
        if blocks.n > self.vertices:
            blocks = self._scale_to_limit(blocks).tidied()

        if not blocks.joins or blocks.n > self.vertices:
            return None
        if max(join.weight for join in blocks.joins) > _HEAVIEST:
            return None
        if is_tiny(blocks):
            fits = blocks.n <= TINY_VERTICES and blocks.m <= TINY_EDGES
        else:
            fits = len(blocks.sizes) <= _MOST_KINDS
        return blocks if fits else None

    # Random graphs.

    def _random_tiny(self) -> Blocks:
        most_vertices = min(self.vertices, TINY_VERTICES)
        vertices = int(self.rng.integers(2, most_vertices + 1))
        density = self.rng.uniform(*_TINY_DENSITIES)
        pairs = itertools.combinations(range(vertices), 2)
        joins = [Join(u, v) for u, v in pairs if self.rng.random() < density]
        return self._with_random_weights((1,) * vertices, joins)

    def _random_blocks(self) -> Blocks:
        """Return a graph whose joins are a random tree on its kinds, and a few more."""
        rng = self.rng
        kinds = int(rng.integers(1, _MOST_KINDS))
        vertices: float = self.vertices
        if rng.random() >= _CHANCE_OF_FULL_SIZE:
            vertices = self.vertices ** rng.uniform(*_SIZE_EXPONENTS)
        evenness = rng.choice(_EVENNESS_OF_SIZES)
        shares = rng.dirichlet([evenness] * kinds)
        sizes = tuple(max(1, int(vertices * share)) for share in shares)

        # Joining each kind to an earlier one makes the tree.
        pairs = {(int(rng.integers(kind)), kind) for kind in range(1, kinds)}
        further_joins = rng.poisson(1)  # one on average
        pairs |= {self._random_pair(kinds) for _ in range(further_joins)}
        joins = [Join(*pair, complete=self._draw_complete()) for pair in sorted(pairs)]
        blocks = self._with_random_weights(sizes, joins)

        if rng.random() < _CHANCE_OF_EQUAL_PARTNERS:
            for kind in range(kinds):
                blocks = _resized_with_partners(blocks, kind, blocks.sizes[kind])
        return _scaled(blocks, vertices / blocks.n)

    def _with_random_weights(self, sizes: tuple[int, ...], joins: list[Join]) -> Blocks:
        """Return the graph of some sizes and joins. Its weights are 1 unless it may be weighted."""
        spread = self.rng.choice(_WEIGHT_SPREADS) if self.weighted else 0.0
        weighted_joins = [join._replace(weight=self.rng.lognormal(0, spread)) for join in joins]
        return self._with_joins_added(replace(self.empty, sizes=sizes), weighted_joins)

    def _with_joins_added(self, blocks: Blocks, joins: Sequence[Join]) -> Blocks:
        """Return a graph with more joins, each of which replaces any between the same kinds.

        In a pool a join may be of no use alone, so it can bring others that close a cycle.
        """
        join_by_pair = {(join.first, join.second): join for join in blocks.joins}
        for join in joins:
            for added in blocks.exchange_with(join, self.rng):
                join_by_pair[added.first, added.second] = added
        return replace(blocks, joins=tuple(join_by_pair.values()))

    # Random parts of a graph.

    def _random_kind(self, blocks: Blocks) -> int:
        return int(self.rng.integers(len(blocks.sizes)))

    def _random_join_index(self, blocks: Blocks) -> int:
        return int(self.rng.integers(len(blocks.joins)))

    def _random_pair(self, kinds: int) -> tuple[int, int]:
        first, second = self.rng.integers(kinds, size=2).tolist()
        return self.empty.between(first, second)

    def _draw_complete(self) -> bool:
        return bool(self.rng.random() < _CHANCE_OF_COMPLETE)

    def _random_factor(self, spreads: tuple[float, ...]) -> float:
        """Return a log-normal factor around 1, with one of the ``spreads``."""
        spread = self.rng.choice(spreads)
        return float(self.rng.lognormal(0, spread))

    def _new_join(self, blocks: Blocks, first: int, second: int) -> Join:
        """Return a join of two kinds, with a weight near that of one of the graph's joins."""
        weight = blocks.joins[self._random_join_index(blocks)].weight
        if self.weighted:
            weight *= self._random_factor(_REWEIGHING_SPREADS)
        return Join(first, second, self._draw_complete(), weight)

    # The steps of a change. Each returns a graph that may be untidy, or break a limit.

    def _add_or_drop_join(self, blocks: Blocks) -> Blocks:
        """Join a random pair of kinds, or drop their join if they have one."""
        pair = self._random_pair(len(blocks.sizes))
        other_joins = tuple(join for join in blocks.joins if (join.first, join.second) != pair)
        if len(other_joins) < len(blocks.joins):
            return replace(blocks, joins=other_joins)
        return self._with_joins_added(blocks, [self._new_join(blocks, *pair)])

    def _switch_join(self, blocks: Blocks) -> Blocks:
        """Turn a random join from complete into a matching, or the other way."""
        index = self._random_join_index(blocks)
        join = blocks.joins[index]
        return _with_join(blocks, index, join._replace(complete=not join.complete))

    def _reweigh_join(self, blocks: Blocks) -> Blocks:
        index = self._random_join_index(blocks)
        join = blocks.joins[index]
        weight = join.weight * self._random_factor(_REWEIGHING_SPREADS)
        return _with_join(blocks, index, join._replace(weight=weight))

    def _resize_kind(self, blocks: Blocks) -> Blocks:
        kind = self._random_kind(blocks)
        old_size = blocks.sizes[kind]
        size = round(old_size * self._random_factor(_RESIZING_SPREADS))
        with_partners = self.rng.random() < _CHANCE_OF_RESIZING_PARTNERS
        if size == old_size:  # rounding has undone the change
            size += int(self.rng.choice([-1, 1]))

        if with_partners:
            return _resized_with_partners(blocks, kind, size)
        return _resized(blocks, kind, size)

    def _scale_to_limit(self, blocks: Blocks) -> Blocks:
        return _scaled(blocks, self.vertices / blocks.n)

    def _rescale(self, blocks: Blocks) -> Blocks:
        return _scaled(blocks, self.rng.lognormal(*_RESCALING))

    def _add_kind(self, blocks: Blocks) -> Blocks:
        """Add a kind that is joined to a random one. If by a matching, it has that one's size."""
        new_kind = len(blocks.sizes)
        neighbour = self._random_kind(blocks)
        join = self._new_join(blocks, neighbour, new_kind)

        size = blocks.sizes[neighbour]
        if join.complete and not is_tiny(blocks):
            size = round(size * self.rng.lognormal(*_NEW_KIND_SCALING))
        grown = replace(blocks, sizes=(*blocks.sizes, max(1, size)))
        return self._with_joins_added(grown, [join])

    def _copy_kind(self, blocks: Blocks) -> Blocks:
        """Add a copy of a random kind with the same joins. Later changes can make them differ."""
        new_kind = len(blocks.sizes)
        kind = self._random_kind(blocks)
        copied_joins = []
        for join in blocks.joins:
            if join.second == kind:
                pair = blocks.between(join.first, new_kind)
            elif join.first == kind:
                pair = blocks.between(new_kind, join.second)
            else:
                continue
            copied_joins.append(Join(*pair, join.complete, join.weight))

        # Either both have the kind's size, or each has half of it.
        divisor = int(self.rng.integers(1, 3))
        sizes = _resized(blocks, kind, blocks.sizes[kind] // divisor).sizes
        return replace(blocks, sizes=(*sizes, sizes[kind]), joins=(*blocks.joins, *copied_joins))

    def _drop_kind(self, blocks: Blocks) -> Blocks:
        return _without_kind(blocks, self._random_kind(blocks))


def complexity(blocks: Blocks) -> tuple[int, ...]:
    """Return a key that sorts simpler graphs first.

    Fewer joins count most, then fewer vertices, then a shorter SPEC, and last fewer edges.
    """
    return len(blocks.joins), blocks.n, len(str(blocks)), blocks.m


def simpler_forms(blocks: Blocks) -> list[Blocks]:
    """Return the graphs that one reduction makes of a graph, if simpler, the simplest first."""
    tidy_forms = set(map(Blocks.tidied, _reductions(blocks)))
    simpler = [form for form in tidy_forms if form.joins and complexity(form) < complexity(blocks)]
    # The SPEC breaks ties, so that the order of the set does not show.
    return sorted(simpler, key=lambda form: (complexity(form), str(form)))


def _reductions(blocks: Blocks) -> Iterator[Blocks]:
    """Yield a graph with smaller sizes, with a kind or a join less, or with a rounder weight."""
    for factor in _SHRINKING_FACTORS:
        yield _scaled(blocks, factor)

    for kind, size in enumerate(blocks.sizes):
        yield _without_kind(blocks, kind)
        for smaller_size in size // 2, size * 5 // 6:
            yield _resized_with_partners(blocks, kind, smaller_size)

    for index, join in enumerate(blocks.joins):
        yield replace(blocks, joins=blocks.joins[:index] + blocks.joins[index + 1 :])
        # The weight becomes 1, or is rounded to one or two significant digits.
        for rounder_weight in 1, float(f"{join.weight:.1g}"), float(f"{join.weight:.2g}"):
            yield _with_join(blocks, index, join._replace(weight=rounder_weight))


def _scaled(blocks: Blocks, factor: float) -> Blocks:
    return replace(blocks, sizes=tuple(max(1, int(size * factor)) for size in blocks.sizes))


def _resized(blocks: Blocks, kind: int, size: int) -> Blocks:
    sizes = list(blocks.sizes)
    sizes[kind] = max(1, size)
    return replace(blocks, sizes=tuple(sizes))


def _resized_with_partners(blocks: Blocks, kind: int, size: int) -> Blocks:
    """Return a graph in which a kind and its *partners* have this size.

    Its partners are the kinds that it reaches along matchings. A matching has only as many edges as
    its smaller side has vertices, so such kinds gain nothing by growing alone.
    """
    matchings = [join for join in blocks.joins if not join.complete]
    partners = {kind}
    for _ in blocks.sizes:  # no way along matchings has more steps than there are kinds
        for join in matchings:
            if join.first in partners or join.second in partners:
                partners |= {join.first, join.second}

    sizes = list(blocks.sizes)
    for partner in partners:
        sizes[partner] = max(1, size)
    return replace(blocks, sizes=tuple(sizes))


def _with_join(blocks: Blocks, index: int, join: Join) -> Blocks:
    """Return a graph with another join in place of the one at an index."""
    joins = list(blocks.joins)
    joins[index] = join
    return replace(blocks, joins=tuple(joins))


def _without_kind(blocks: Blocks, kind: int) -> Blocks:
    """Return a graph without the joins of one kind. Tidying then drops the kind itself."""
    joins = tuple(join for join in blocks.joins if kind not in (join.first, join.second))
    return replace(blocks, joins=joins)
