"""The immutable stochastic graph."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NoReturn, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smbench.errors import InputError

if TYPE_CHECKING:
    from smbench.model.evidence import Evidence
    from smbench.model.lookup import Lookup
    from smbench.model.pool import Pool

Ints: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]

DEFAULT_P_VERTEX = 0.9
DEFAULT_P_EDGE = 0.5
MAX_WEIGHT = 1e150  # sums of squares of weights must stay finite
_FROM_PAIRS = "graph.edge_ids(pairs) finds the ids of pairs of vertices"
MAX_SIZE = 2**30 - 1  # kernels number both directions of every edge in 32 bits


class Graph:
    """A simple undirected graph whose vertices and edges may turn out not to exist.

    Vertices are ``0 .. n - 1``, and edge ``e`` joins ``u[e]`` and ``v[e]``. A vertex exists with
    probability ``p_vertex``, and an edge with probability ``p_edge`` if both its ends do. Weights and
    probabilities may be one number or one each. Probabilities left out are 0.9 and 0.5.

    >>> triangle = Graph(3, [0, 1, 2], [1, 2, 0], weight=[1, 2, 3], p_edge=0.8)
    >>> triangle.m, triangle.weighted, triangle.p_vertex.tolist()
    (3, True, [0.9, 0.9, 0.9])
    """

    directed: ClassVar[bool] = False
    """True for a `Pool`."""
    n: int
    u: NDArray[np.int32]
    v: NDArray[np.int32]
    weight: Floats
    p_edge: Floats
    p_vertex: Floats
    labels: Sequence[Hashable]
    name: str
    notes: tuple[str, ...]
    """What a reader understood, merged or left out."""
    warnings: tuple[str, ...] = ()
    """A reader's doubts that could change the answer, each with the option that settles it."""
    has_p_edge: bool
    """Whether `p_edge` was given, rather than the default."""
    has_p_vertex: bool
    vertex_data: Mapping[str, Sequence[str]] = MappingProxyType({})
    """The other columns of a vertex table, or attributes of the vertices, as text."""
    _evidence: "Evidence | None" = None
    _arcs: "Callable[[], Pool] | None" = None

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
        name: str = "graph",
        notes: Iterable[str] = (),
        warnings: Iterable[str] = (),
    ) -> None:
        if not isinstance(n, int | np.integer) or not 0 <= n <= MAX_SIZE:
            raise InputError(f"the number of vertices must be a whole number from 0 to {MAX_SIZE:,}, not {n}")
        tails, heads = _vertex_ids(u, "u", n), _vertex_ids(v, "v", n)
        _check_simple(int(n), tails, heads, self.directed)
        vars(self).update(n=int(n), u=tails, v=heads, name=name, notes=tuple(notes), warnings=tuple(warnings))
        vars(self).update(labels=_labels(labels, int(n)))
        self._set(weight=1.0 if weight is None else weight, p_edge=p_edge, p_vertex=p_vertex)

    def _set(self, **fields: Any) -> None:
        state = vars(self)
        if "weight" in fields:
            state["weight"] = _numbers(fields["weight"], "weight", self.m, MAX_WEIGHT)
        for key, size, default in ("p_edge", self.m, DEFAULT_P_EDGE), ("p_vertex", self.n, DEFAULT_P_VERTEX):
            if key in fields:
                state[f"has_{key}"] = fields[key] is not None
                state[key] = _numbers(default if fields[key] is None else fields[key], key, size, 1.0)

    def replace(
        self,
        *,
        weight: ArrayLike | None = None,
        p_edge: ArrayLike | None = None,
        p_vertex: ArrayLike | None = None,
        name: str | None = None,
        notes: Iterable[str] | None = None,
        warnings: Iterable[str] | None = None,
        pool: "Pool | None" = None,
    ) -> Self:
        """The same vertices and edges with other weights, probabilities, name, remarks or `pool`. Copies no array."""
        other = object.__new__(type(self))
        changes = {"weight": weight, "p_edge": p_edge, "p_vertex": p_vertex}
        changes = {key: value for key, value in changes.items() if value is not None}
        for key, value in vars(self).items():
            if key != "_lookup" and not (changes and key in ("weighted", "digest")):
                # A view of its own: even an array's shape and dtype can be assigned to.
                vars(other)[key] = value.view() if isinstance(value, np.ndarray) else value
        other._set(**changes)
        vars(other).update(name=name or self.name, notes=self.notes if notes is None else tuple(notes))
        vars(other).update(warnings=self.warnings if warnings is None else tuple(warnings))
        if pool is not None:
            vars(other)["_arcs"] = pool.replace
        elif (
            self._arcs and changes
        ):  # one probability for all holds for arcs too, but other changes have no counterpart
            carries = weight is None and not any(np.asarray(value).ndim for value in changes.values())
            vars(other)["_arcs"] = partial(_changed, self._arcs, changes) if carries else None
        return other

    def pool(self, cycles: int | None = None, chains: int | None = None) -> "Pool":
        """The arcs and altruists from which this graph's two-way exchanges came. The caps are 3 and 0 unless given."""
        if self._arcs is None:
            raise InputError(
                f"{self.name} has no arcs, so it has no cycles or chains; take a directed pool, such as pool-64, "
                "a .wmd file, or a table with the columns donor and patient"
            )
        return self._arcs().replace(name=self.name, warnings=self.warnings).pool(cycles, chains)

    @property
    def m(self) -> int:
        return len(self.u)

    @cached_property
    def weighted(self) -> bool:
        """False if all weights are equal, whatever their unit."""
        return self.m > 0 and bool(self.weight.min() != self.weight.max())

    @property
    def p_realized(self) -> Floats:
        """The chance that each edge exists, counting the dropouts of its ends."""
        return self.p_edge * self.p_vertex[self.u] * self.p_vertex[self.v]

    def degrees(self, edges: ArrayLike | None = None) -> Ints:
        """Each vertex's degree in the graph, or in the subgraph of the given edge ids."""
        chosen = slice(None) if edges is None else edge_ids(self, edges)
        return np.bincount(self.u[chosen], minlength=self.n) + np.bincount(self.v[chosen], minlength=self.n)

    def edge_ids(self, pairs: Iterable[Iterable[Any]], *, by: Literal["label", "number"] | None = None) -> Ints:
        """The id of the edge between each pair of vertices, whichever end comes first. O(log m) a pair.

        Vertices go by their labels, as in `to_networkx`, or by their numbers. Where the labels are integers
        other than those numbers, ``by`` must say which.

        >>> Graph(3, [0, 1], [1, 2], labels="abc").edge_ids([("c", "b"), (0, 1)]).tolist()
        [1, 0]
        """
        return self._lookup.edge_ids(pairs, by)

    @cached_property
    def _lookup(self) -> "Lookup":
        from smbench.model.lookup import Lookup

        return Lookup(self)

    @cached_property
    def digest(self) -> str:
        """A hash of everything that can bear on a result."""
        labels = None if isinstance(self.labels, range) else list(map(str, self.labels))
        digest = hashlib.sha256(json.dumps([self.n, self.m, labels]).encode())
        arrays: list[NDArray[Any]] = [self.u, self.v, self.weight, self.p_edge, self.p_vertex]
        for array in map(_compact, [*arrays, *(self._evidence or ())]):
            digest.update(f"{array.size};".encode())
            digest.update(array.tobytes())
        return digest.hexdigest()[:32]

    @staticmethod
    def from_networkx(graph: Any, *, weight: str | None = "weight") -> "Graph":
        """Convert, reading the attributes ``weight``, ``p_edge`` and ``p_vertex``.

        In a directed graph, two opposite arcs make one edge; `pool` has the arcs, and reads the attribute ``altruist``.
        """
        from smbench.model.convert import from_networkx

        return from_networkx(graph, weight)

    @staticmethod
    def from_igraph(graph: Any, *, weight: str | None = "weight") -> "Graph":
        """Like `from_networkx`; the vertex attribute ``name`` gives the labels."""
        from smbench.model.convert import from_igraph

        return from_igraph(graph, weight)

    def to_networkx(self) -> Any:
        """The nodes are the labels. Each edge has its ``id``, its ``weight``, and ``p_edge`` if that was given."""
        from smbench.model.convert import to_networkx

        return to_networkx(self)

    def to_igraph(self) -> Any:
        """Like `to_networkx`; the vertices keep their numbers, and have their labels as ``name``."""
        from smbench.model.convert import to_igraph

        return to_igraph(self)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a Graph is immutable; use graph.replace() rather than setting {name!r}")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Graph is immutable")

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in vars(self).items() if key != "_lookup"}
        return state | {key: _compact(state[key]) for key in ("weight", "p_edge", "p_vertex")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        m = len(state["u"])
        sizes = {"u": m, "v": m, "weight": m, "p_edge": m, "p_vertex": state["n"]}
        vars(self).update(state, **{key: _frozen(state[key], size) for key, size in sizes.items()})

    def __repr__(self) -> str:
        kind = "weighted" if self.weighted else "unweighted"
        return f"<Graph {self.name!r}: {self.n:,} vertices, {self.m:,} edges, {kind}>"


def edge_ids(graph: Graph, edges: Any) -> NDArray[np.int64]:
    """Check that something is a flat collection of the graph's edge ids, and return it as an array."""
    if not isinstance(edges, np.ndarray | list | range) and (fault := _why_not_ids(edges)):
        raise InputError(f"expected edge ids, not {fault}")
    items = edges if isinstance(edges, np.ndarray) else list(edges)
    try:
        ids = np.asarray(items)
    except ValueError:
        raise InputError(f"expected a flat list of edge ids, not nested lists; {_FROM_PAIRS}") from None
    if ids.size == 0:
        return np.empty(0, np.int64)
    if ids.dtype == bool:
        raise InputError("expected edge ids, not a mask; convert it with numpy.flatnonzero")
    if ids.ndim != 1:
        raise InputError(f"expected a flat list of edge ids, not an array of shape {ids.shape}; {_FROM_PAIRS}")
    if ids.dtype.kind not in "iu":
        raise InputError(f"edge ids must be integers, not {ids.dtype.name}")
    if ids.min() < 0 or ids.max() >= graph.m:
        stray = ids[(ids < 0) | (ids >= graph.m)][0]
        raise InputError(f"edge id {stray} is not in the graph, which has {graph.m:,} edges numbered from 0")
    return ids.astype(np.int64, copy=False)


def _why_not_ids(value: Any) -> str | None:
    """Iterating over a graph, a dictionary of mates or a data frame gives numbers too, but not those of edges."""
    kind = type(value).__name__
    libraries = {base.__module__.partition(".")[0] for base in type(value).__mro__}
    if libraries & {"networkx", "igraph"} or isinstance(value, Graph):
        return f"a graph or a view of one ({kind}); {_FROM_PAIRS}, and converted graphs have an 'id' on each edge"
    if hasattr(value, "edges"):
        return f"a {kind}; take the ids of its edges"
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | bytearray):
        return kind
    if getattr(value, "ndim", 1) != 1:
        return f"a table or a matrix ({kind}); {_FROM_PAIRS}"
    values = value.values() if isinstance(value, Mapping) and not isinstance(value, Counter) else ()
    if not all(isinstance(item, bool | float | None) for item in values):
        return f"a {kind}, whose keys may be vertices; {_FROM_PAIRS}, or if the keys are edge ids, make a list of them"
    return None


def uniform_value(values: Floats) -> float | None:
    """The value that all entries share, if there is one."""
    compact = _compact(values)
    return float(compact[0]) if len(compact) == 1 else None


def _changed(make: "Callable[[], Pool]", changes: dict[str, Any]) -> "Pool":
    return make().replace(**changes)


def without_pool(graph: Graph) -> Graph:
    """Its arcs can be many times its size."""
    lighter = graph.replace()
    vars(lighter).pop("_arcs", None)
    return lighter


def pair_keys(n: int, u: Ints, v: Ints, *, directed: bool = False) -> NDArray[np.int64]:
    """One integer for each pair of vertices."""
    if directed:
        return u.astype(np.int64) * n + v
    keys = np.minimum(u, v).astype(np.int64)
    keys *= n
    keys += np.maximum(u, v)
    return keys


def _compact(values: NDArray[Any]) -> NDArray[Any]:
    return values[:1] if values.strides == (0,) else values


def _frozen(values: NDArray[Any], size: int) -> NDArray[Any]:
    """A copy on top of ``bytes``, which unlike a read-only flag cannot be made writable again."""
    frozen = np.frombuffer(values.tobytes(), values.dtype)
    return frozen if len(frozen) == size else np.broadcast_to(frozen, size)


def _vertex_ids(values: ArrayLike, name: str, n: int) -> NDArray[np.int32]:
    ids = np.asarray(values)
    if ids.ndim != 1 or (ids.size and ids.dtype.kind not in "iu"):
        raise InputError(f"{name} must be a flat list of vertex numbers")
    if ids.size and (ids.min() < 0 or ids.max() >= n):
        edge = np.flatnonzero((ids < 0) | (ids >= n))[0]
        raise InputError(f"edge {edge}: vertex {ids[edge]} is not among the {n:,} vertices numbered from 0")
    return _frozen(ids.astype(np.int32, copy=False), len(ids))


def _check_simple(n: int, u: Ints, v: Ints, directed: bool) -> None:
    if len(u) != len(v):
        raise InputError(f"u has {len(u):,} entries but v has {len(v):,}")
    if len(loops := np.flatnonzero(u == v)):
        raise InputError(f"edge {loops[0]} joins vertex {u[loops[0]]} to itself")
    keys = pair_keys(n, u, v, directed=directed)
    keys.sort()
    if len(twice := keys[1:][keys[1:] == keys[:-1]]):
        raise InputError(f"vertices {twice[0] // n} and {twice[0] % n} are joined by more than one edge")


def _numbers(values: ArrayLike, name: str, size: int, largest: float) -> Floats:
    """Check one number, or one for each item. Equal numbers are stored once."""
    try:
        numbers = np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be numbers: {error}") from None
    if numbers.shape not in ((), (size,)):
        raise InputError(f"{name} must be one number or {size:,} of them, not {numbers.size:,}")
    flat = numbers.reshape(-1)
    if flat.size and not 0 <= flat.min() <= flat.max() <= largest:
        index = np.flatnonzero(~((flat >= 0) & (flat <= largest)))[0]
        place = f"{name}[{index}]" if numbers.ndim else name
        raise InputError(f"{place} must be from 0 to {largest:g}, not {flat[index]:g}")
    return _frozen(flat[:1] if flat.size and flat.min() == flat.max() else flat, size)


def _labels(labels: Iterable[Hashable] | None, n: int) -> Sequence[Hashable]:
    if labels is None:
        return range(n)
    names = tuple(labels)
    if len(names) != n:
        raise InputError(f"there are {len(names):,} labels for {n:,} vertices")
    hashes = np.sort(np.fromiter(map(hash, names), np.int64, n))  # several times faster than a large set
    if (hashes[1:] == hashes[:-1]).any():
        seen: set[Hashable] = set()
        for label in names:
            if label in seen:
                raise InputError(f"two vertices have the label {label!r}")
            seen.add(label)
    return names
