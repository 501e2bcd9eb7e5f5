"""The immutable stochastic graph, and the pool that it may have been made of. Each gives the other."""

import copy
import dataclasses
import hashlib
import json
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar, Literal, NoReturn, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smbench.base.errors import InputError
from smbench.base.notes import holding
from smbench.base.seeds import digest_of
from smbench.base.settings import MAX_CHAIN, MAX_CYCLE
from smbench.model import convert
from smbench.model.arrays import (
    MAX_WEIGHT,
    Bools,
    Floats,
    Ints,
    altruist_mask,
    check_simple,
    checked_labels,
    checked_numbers,
    checked_vertices,
    compact,
    frozen,
)
from smbench.model.columns import edge_column, vertex_column
from smbench.model.file_details import FileDetails
from smbench.model.id_lists import edge_ids
from smbench.model.lookup import Lookup
from smbench.model.records import Records
from smbench.model.source_tables import SourceTable
from smbench.model.spares import Spares
from smbench.model.unit_weights import UNIT_WEIGHTS

Made = TypeVar("Made", bound="Graph")

DEFAULT_P_VERTEX = 0.9
DEFAULT_P_EDGE = 0.5
_REMARKS = {"name", "notes", "warnings", "_file_details"}
"""Fields on which no digest depends."""
_DIGESTED = {"n", "u", "v", "weight", "p_edge", "p_vertex", "has_p_edge", "has_p_vertex", "labels"}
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
    vertex_data: Mapping[str, Sequence[str]]
    """The other columns of a vertex table, or attributes of the vertices, as text."""
    edge_data: Mapping[str, Floats]
    """The other columns of numbers in a table of edges, or attributes of the edges. A cell without one is NaN."""
    _costs: dict[tuple[str, str], Floats]
    """Columns that were checked as costs. Copies share it, as they share the columns."""
    _file_details: FileDetails = FileDetails()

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
        vertex_data: Mapping[str, Sequence[str]] | None = None,
        edge_data: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        if not isinstance(n, int | np.integer) or not 0 <= n <= MAX_SIZE:
            raise InputError(
                f"the number of vertices must be a whole number from 0 to {MAX_SIZE:,}, not {n}"
            )
        tails, heads = checked_vertices(u, "u", n), checked_vertices(v, "v", n)
        check_simple(int(n), tails, heads, self.directed)
        self._set(n=int(n), u=tails, v=heads, labels=checked_labels(labels, int(n)))
        self._set(
            name=name,
            notes=tuple(notes),
            warnings=tuple(warnings),
            vertex_data=dict(vertex_data or {}),
        )
        self._set(
            **self._checked(
                weight=1.0 if weight is None else weight, p_edge=p_edge, p_vertex=p_vertex
            )
        )
        columns = {
            name: edge_column(name, values, self.m) for name, values in (edge_data or {}).items()
        }
        self._set(edge_data=columns, _costs={})

    def _set(self, **fields: Any) -> None:
        """Only while the graph is being made."""
        self.__dict__.update(fields)

    def _checked(self, **numbers: Any) -> dict[str, Any]:
        """The fields for some of ``weight``, ``p_edge`` and ``p_vertex``."""
        fields: dict[str, Any] = {}
        if "weight" in numbers:
            weight = 1.0 if UNIT_WEIGHTS.get() else numbers["weight"]
            fields["weight"] = checked_numbers(weight, "weight", self.m, MAX_WEIGHT)
        for key, size, default in (
            ("p_edge", self.m, DEFAULT_P_EDGE),
            ("p_vertex", self.n, DEFAULT_P_VERTEX),
        ):
            if key in numbers:
                fields[f"has_{key}"] = numbers[key] is not None
                fields[key] = checked_numbers(
                    default if numbers[key] is None else numbers[key], key, size, 1.0
                )
        return fields

    def _with(self, **fields: Any) -> Self:
        """A copy with other fields. Its arrays are views of its own, as even a shape can be assigned to."""
        stale = ("_lookup",) if fields.keys() <= _REMARKS else ("_lookup", "weighted", "digest")
        kept = {key: value for key, value in self.__dict__.items() if key not in stale}
        other = object.__new__(type(self))
        other._set(
            **kept
            | {key: value.view() for key, value in kept.items() if isinstance(value, np.ndarray)}
        )
        other._set(**fields)
        return other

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
        changes = {"weight": weight, "p_edge": p_edge, "p_vertex": p_vertex}
        changes = {key: value for key, value in changes.items() if value is not None}
        numbers = self._checked(**changes)
        make_pool: Callable[[], Pool] | None = self._file_details.make_pool
        if pool is not None:
            make_pool = pool.replace
        elif make_pool and changes:
            # One probability for all holds for arcs too, but other changes have no counterpart.
            carries = weight is None and not any(
                np.asarray(value).ndim for value in changes.values()
            )
            make_pool = partial(_changed, make_pool, changes) if carries else None
        details = self._file_details
        if make_pool is not details.make_pool:
            details = dataclasses.replace(details, make_pool=make_pool)
        return self._with(
            **numbers | self._following(changes, numbers),
            name=name or self.name,
            notes=self.notes if notes is None else tuple(notes),
            warnings=self.warnings if warnings is None else tuple(warnings),
            _file_details=details,
        )

    def _following(self, changes: dict[str, Any], numbers: dict[str, Any]) -> dict[str, Any]:
        """The other fields that change with these."""
        return {}

    def pool(self, cycles: int | None = None, chains: int | None = None) -> "Pool":
        """The arcs and altruists from which this graph's two-way exchanges came. The caps are 3 and 0 unless given."""
        if self._file_details.make_pool is None:
            raise InputError(
                f"{self.name} has no arcs, so it has no cycles or chains; take a directed pool, such as pool-64, "
                "or a table with the columns donor and patient; or if the file lists arcs, add :directed=true"
            )
        pool: Pool = self._file_details.make_pool()
        details = self._file_details.for_pool(pool._file_details)
        pool = pool._with(name=self.name, warnings=self.warnings, _file_details=details)
        return pool.pool(cycles, chains)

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

    def column(self, name: str) -> Sequence[str]:
        """One of `vertex_data`, whatever the case and punctuation of its name. A missing one is an `InputError`."""
        return vertex_column(self.vertex_data, name)

    def degrees(self, edges: ArrayLike | None = None) -> Ints:
        """Each vertex's degree in the graph, or in the subgraph of the given edge ids."""
        chosen = slice(None) if edges is None else edge_ids(self, edges)
        return np.bincount(self.u[chosen], minlength=self.n) + np.bincount(
            self.v[chosen], minlength=self.n
        )

    def edge_ids(
        self, pairs: Iterable[Iterable[Any]], *, by: Literal["label", "number"] | None = None
    ) -> Ints:
        """The id of the edge between each pair of vertices, whichever end comes first. O(log m) a pair.

        Vertices go by their labels, as in `to_networkx`, or by their numbers. Where the labels are integers
        other than those numbers, ``by`` must say which.

        >>> Graph(3, [0, 1], [1, 2], labels="abc").edge_ids([("c", "b"), (0, 1)]).tolist()
        [1, 0]
        """
        return self._lookup.edge_ids(pairs, by)

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self.labels, self.u, self.v, directed=self.directed)

    @cached_property
    def digest(self) -> str:
        """A hash of the labels, edges, weights and chances, and of a pool's altruists and caps."""
        return self._digest(())

    def _contents_(self) -> object:
        """All that a plugin can read but for the remarks, so a field counts unless it is named as left out."""
        left_out = {*_REMARKS, *_DIGESTED, "digest", "weighted", "_lookup", "_costs"}
        fields = {key: value for key, value in vars(self).items() if key not in left_out}
        if self._file_details.vertex_marks is not None:
            fields["_vertex_marks"] = self._file_details.vertex_marks
        return self.digest, dict(sorted(fields.items()))

    def _digest(self, more: Iterable[NDArray[Any]]) -> str:
        labels = None if isinstance(self.labels, range) else list(map(str, self.labels))
        digest = hashlib.sha256(json.dumps([self.n, self.m, labels]).encode())
        arrays: list[NDArray[Any]] = [self.u, self.v, self.weight, self.p_edge, self.p_vertex]
        for array in map(compact, [*arrays, *more]):
            digest.update(f"{array.size};".encode())
            digest.update(array.tobytes())
        return digest.hexdigest()[:32]

    @staticmethod
    def from_networkx(graph: Any, *, weight: str | None = "weight") -> "Graph":
        """Convert, reading the attributes ``weight``, ``p_edge`` and ``p_vertex``.

        In a directed graph, two opposite arcs make one edge; `pool` has the arcs, and reads the attribute ``altruist``.
        """
        return graph_of_records(convert.networkx_records(graph, weight), str(graph.name) or "graph")

    @staticmethod
    def from_igraph(graph: Any, *, weight: str | None = "weight") -> "Graph":
        """Like `from_networkx`; the vertex attribute ``name`` gives the labels."""
        name = str(graph["name"]) if "name" in graph.attributes() else ""
        return graph_of_records(convert.igraph_records(graph, weight), name or "graph")

    def to_networkx(self) -> Any:
        """The nodes are the labels. Each edge has its ``id``, its ``weight``, and ``p_edge`` if that was given."""
        return convert.to_networkx(self._attributes())

    def to_igraph(self) -> Any:
        """Like `to_networkx`; the vertices keep their numbers, and have their labels as ``name``."""
        return convert.to_igraph(self._attributes())

    def _attributes(self) -> convert.Attributed:
        """Default probabilities are not written down."""
        vertices = {"p_vertex": self.p_vertex.tolist()} if self.has_p_vertex else {}
        edges = {"id": np.arange(self.m).tolist(), "weight": self.weight.tolist()}
        if self.has_p_edge:
            edges["p_edge"] = self.p_edge.tolist()
        edges |= {
            name: column.tolist() for name, column in self.edge_data.items() if name not in edges
        }
        ends = list(zip(self.u.tolist(), self.v.tolist(), strict=True))
        return convert.Attributed(self.name, self.directed, self.labels, ends, vertices, edges)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(
            f"a Graph is immutable; use graph.replace() rather than setting {name!r}"
        )

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Graph is immutable")

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in self.__dict__.items() if key != "_lookup"}
        return state | {key: compact(state[key]) for key in ("weight", "p_edge", "p_vertex")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        m = len(state["u"])
        sizes = {"u": m, "v": m, "weight": m, "p_edge": m, "p_vertex": state["n"]}
        self._set(**state | {key: frozen(state[key], size) for key, size in sizes.items()})

    def __repr__(self) -> str:
        kind = "weighted" if self.weighted else "unweighted"
        return f"<Graph {self.name!r}: {self.n:,} vertices, {self.m:,} edges, {kind}>"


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
    _spares: Spares | None = None
    _roster: frozenset[tuple[str, int]] = frozenset()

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
        vertex_data: Mapping[str, Sequence[str]] | None = None,
        edge_data: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        super().__init__(
            n,
            u,
            v,
            weight,
            p_edge,
            p_vertex,
            labels,
            name=name,
            notes=notes,
            warnings=warnings,
            vertex_data=vertex_data,
            edge_data=edge_data,
        )
        mask = altruist_mask(altruists, self.n)
        if mask[self.v].any():
            arc = int(mask[self.v].argmax())
            raise InputError(
                f"arc {arc} gives to {self.labels[self.v[arc]]!r}, who is an altruist and has no patient"
            )
        self._set(**_caps(cycles, chains), donors=None if donors is None else tuple(donors))
        self._set(altruists=frozen(mask, self.n))

    def pool(self, cycles: int | None = None, chains: int | None = None) -> "Pool":
        """The same pool, with other caps."""
        return self._with(
            **_caps(
                self.cycles if cycles is None else cycles, self.chains if chains is None else chains
            )
        )

    def _following(self, changes: dict[str, Any], numbers: dict[str, Any]) -> dict[str, Any]:
        if (spares := self._spares) is None:
            return {}
        if "weight" in changes:
            spares = spares.reweighted(self.weight, numbers["weight"])
        if "p_edge" in changes and not np.ndim(changes["p_edge"]):
            spares = dataclasses.replace(spares, p_edge=None)
        return {"_spares": spares}

    def degrees(self, edges: ArrayLike | None = None) -> Ints:
        """The larger of each vertex's tests as a patient and as a donor."""
        chosen = slice(None) if edges is None else edge_ids(self, edges)
        return np.maximum(
            np.bincount(self.u[chosen], minlength=self.n),
            np.bincount(self.v[chosen], minlength=self.n),
        )

    def _digest(self, more: Iterable[NDArray[Any]]) -> str:
        return digest_of(
            super()._digest(more), self.cycles, self.chains, np.flatnonzero(self.altruists).tolist()
        )

    def _attributes(self) -> convert.Attributed:
        attributed = super()._attributes()
        return attributed._replace(
            vertices=attributed.vertices | {"altruist": self.altruists.tolist()}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state | {"altruists": frozen(state["altruists"], state["n"])})

    def __repr__(self) -> str:
        sizes = f"{self.n:,} vertices, {self.m:,} arcs, {int(self.altruists.sum()):,} altruists"
        return f"<Pool {self.name!r}: {sizes}, cycles of {self.cycles}, chains of {self.chains}>"


def graph_of_records(records: Records, name: str = "graph") -> Graph:
    """The pool is made only if it is asked for."""
    if UNIT_WEIGHTS.get():
        records = dataclasses.replace(records, weight=np.ones(len(records.u)))
    edges, arcs = records.simplified()
    with holding(UNIT_WEIGHTS, False):  # two arcs of weight 1 make an exchange of weight 2
        graph = _made(Graph, edges | {"name": name})
    return with_file_details(
        graph,
        make_pool=arcs and partial(_pool_of, arcs),
        headers=records.headers,
        unread_columns=records.unread,
    )


def file_details_of(graph: Graph) -> FileDetails:
    return graph._file_details


def with_file_details(graph: Graph, **changes: Any) -> Graph:
    return graph._with(_file_details=dataclasses.replace(graph._file_details, **changes))


def cost_cache_of(graph: Graph) -> dict[tuple[str, str], Floats]:
    return graph._costs


def with_edge_data(graph: Graph, edge_data: Mapping[str, Floats]) -> Graph:
    return graph._with(edge_data=edge_data, _costs={})


def with_copied_arrays(
    graph: Graph,
    copy_array: Callable[[NDArray[Any]], NDArray[Any]],
    vertex_data: Mapping[str, Sequence[str]],
    edge_data: Mapping[str, Floats],
) -> Graph:
    fields = vars(graph)
    copies: dict[str, Any] = {
        name: copy_array(value) for name, value in fields.items() if isinstance(value, np.ndarray)
    }
    if "_spares" in fields:
        copies["_spares"] = copy.deepcopy(fields["_spares"])
    return graph._with(**copies, vertex_data=vertex_data, edge_data=edge_data, _costs={})


def has_pool(graph: Graph) -> bool:
    """Whether a graph's edges are two-way exchanges that were made of arcs."""
    return graph._file_details.make_pool is not None


def without_pool(graph: Graph) -> Graph:
    """Its arcs, and the unused cells of its files, can be many times its size."""
    return with_file_details(graph, make_pool=None, tables=())


def headers_of(graph: Graph) -> tuple[str, str] | None:
    """The names of the two ends' columns in the table that a graph was read from."""
    return graph._file_details.headers


def unread_columns_of(graph: Graph) -> Mapping[str, str]:
    """The columns of a user's table of people that were neither used nor ignored, each with the name of its file."""
    return graph._file_details.unread_columns


def tables_of(graph: Graph) -> tuple[SourceTable, ...]:
    """The tables that a graph was read from, with the cells that were not used."""
    return graph._file_details.tables


def spares_of(pool: Pool) -> Spares | None:
    return pool._spares


def roster_of(pool: Pool) -> frozenset[tuple[str, int]]:
    """Every named donor with their vertex, also those who have no arc."""
    return pool._roster or frozenset(zip(pool.donors or (), pool.u.tolist(), strict=False))


def with_donors(
    pool: Pool, donors: Iterable[str], spares: Spares | None, roster: frozenset[tuple[str, int]]
) -> Pool:
    return pool._with(donors=tuple(donors), _spares=spares, _roster=roster)


def digest_with(graph: Graph, arrays: Iterable[NDArray[Any]]) -> str:
    """`Graph.digest`, over some more arrays."""
    return graph._digest(arrays)


def _made(kind: type[Made], arguments: dict[str, Any]) -> Made:
    """Records give private fields too."""
    private = {key: value for key, value in arguments.items() if key.startswith("_")}
    return kind(**{key: value for key, value in arguments.items() if key not in private})._with(
        **private
    )


def _pool_of(arguments: Callable[[], dict[str, Any]]) -> Pool:
    return _made(Pool, arguments())


def _changed(make: Callable[[], Pool], changes: dict[str, Any]) -> Pool:
    return make().replace(**changes)


def _caps(cycles: Any, chains: Any) -> dict[str, int]:
    for name, cap, least, most in (
        ("cycles", cycles, 2, MAX_CYCLE),
        ("chains", chains, 0, MAX_CHAIN),
    ):
        if not isinstance(cap, int | np.integer) or not least <= cap <= most:
            raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {cap!r}")
    return {"cycles": int(cycles), "chains": int(chains)}
