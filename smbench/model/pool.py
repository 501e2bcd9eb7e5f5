"""A kidney exchange pool, whose edges are arcs."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smbench.errors import InputError
from smbench.model.graph import Bools, Graph, Ints, edge_ids
from smbench.seeds import digest_of

MAX_CYCLE, MAX_CHAIN = 4, 1000


class Pool(Graph):
    """A directed graph, matched in cycles and chains. A test is one arc, from the donor ``u`` to the patient ``v``.

    A cycle has at most ``cycles`` pairs. A chain starts at one of the ``altruists``, given as a mask or as vertex
    numbers, and has at most ``chains`` transplants. `Graph.pool` gives the pool of a directed file.

    >>> ring = Pool(4, [0, 1, 2, 3], [1, 2, 0, 0], altruists=[3], cycles=3, chains=2)
    >>> ring.degrees().tolist(), ring.altruists.tolist()
    ([2, 1, 1, 1], [False, False, False, True])
    """

    directed = True
    altruists: Bools
    cycles: int
    chains: int
    donors: tuple[str, ...] | None
    """Each arc's own donor, where the file names donors apart from their patients."""

    def __init__(
        self,
        n: int,
        u: ArrayLike,
        v: ArrayLike,
        weight: ArrayLike | None = None,
        p_edge: ArrayLike | None = None,
        p_vertex: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
        *,
        altruists: ArrayLike = (),
        cycles: int = 3,
        chains: int = 0,
        donors: Iterable[str] | None = None,
        name: str = "pool",
        notes: Iterable[str] = (),
        warnings: Iterable[str] = (),
    ) -> None:
        super().__init__(n, u, v, weight, p_edge, p_vertex, labels, name=name, notes=notes, warnings=warnings)
        mask = altruist_mask(altruists, self.n)
        for arc in np.flatnonzero(mask[self.v])[:1]:
            raise InputError(f"arc {arc} gives to {self.labels[self.v[arc]]!r}, who is an altruist and has no patient")
        vars(self).update(_caps(cycles, chains), donors=None if donors is None else tuple(donors))
        vars(self)["altruists"] = np.frombuffer(mask.tobytes(), bool)

    def pool(self, cycles: int | None = None, chains: int | None = None) -> "Pool":
        """The same pool, with other caps."""
        other = self.replace()
        vars(other).pop("digest", None)
        vars(other).update(_caps(self.cycles if cycles is None else cycles, self.chains if chains is None else chains))
        return other

    def degrees(self, edges: ArrayLike | None = None) -> Ints:
        """The larger of each vertex's tests as a patient and as a donor."""
        chosen = slice(None) if edges is None else edge_ids(self, edges)
        return np.maximum(np.bincount(self.u[chosen], minlength=self.n), np.bincount(self.v[chosen], minlength=self.n))

    @cached_property
    def digest(self) -> str:
        arcs = Graph.digest.func(self)  # type: ignore[attr-defined]
        return digest_of(arcs, self.cycles, self.chains, np.flatnonzero(self.altruists).tolist())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state | {"altruists": np.frombuffer(state["altruists"].tobytes(), bool)})

    def __repr__(self) -> str:
        sizes = f"{self.n:,} vertices, {self.m:,} arcs, {int(self.altruists.sum()):,} altruists"
        return f"<Pool {self.name!r}: {sizes}, cycles of {self.cycles}, chains of {self.chains}>"


def altruist_mask(altruists: ArrayLike, n: int) -> Bools:
    given, mask = np.asarray(altruists), np.zeros(n, bool)
    is_mask = given.dtype == bool and given.shape == (n,)
    if given.size and not is_mask and not (given.dtype.kind in "iu" and 0 <= given.min() <= given.max() < n):
        raise InputError(f"altruists must be vertex numbers below {n:,}, or a mask of that length")
    mask[given if given.size else []] = True
    return mask


def _caps(cycles: Any, chains: Any) -> dict[str, int]:
    for name, cap, least, most in ("cycles", cycles, 2, MAX_CYCLE), ("chains", chains, 0, MAX_CHAIN):
        if not isinstance(cap, int | np.integer) or not least <= cap <= most:
            raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {cap!r}")
    return {"cycles": int(cycles), "chains": int(chains)}
