"""`Graph`, the immutable graph whose vertices and edges may fail, and `Pool`, its directed kind.

A pool has *arcs*, each from a donor to a patient. Two opposite arcs make one edge of a graph, a
*two-way exchange*. A pool's two *caps* limit the length of a cycle and of a chain. The two classes
share a module because each leads to the other: a pool is a graph, and a graph that was made of arcs
gives them back through `Graph.pool`.

Every public member of these classes is a promise to users. What only the harness needs is therefore
private, and other modules reach it through the functions at the end of this file.
"""

import copy
import dataclasses
import hashlib
import json
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar, Literal, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smbench.base.errors import InputError
from smbench.base.notes import holding
from smbench.base.seeds import digest_of
from smbench.base.settings import MAX_CHAIN, MAX_CYCLE
from smbench.model import convert, id_lists
from smbench.model.arrays import (
    MAX_WEIGHT,
    Bools,
    Floats,
    Ints,
    all_equal,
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
from smbench.model.lookup import EdgeLookup
from smbench.model.records import PoolArguments, Records
from smbench.model.source_tables import SourceTable
from smbench.model.spares import Roster, Spares
from smbench.model.unit_weights import UNIT_WEIGHTS

DEFAULT_P_VERTEX = 0.9
DEFAULT_P_EDGE = 0.5
MAX_SIZE = 2**30 - 1  # kernels number both directions of every edge in 32 bits

_REMARKS = {"name", "notes", "warnings", "_file_details"}
"""The fields that describe a graph, and on which `Graph.digest` does not depend."""
_DIGESTED = {"n", "u", "v", "weight", "p_edge", "p_vertex", "has_p_edge", "has_p_vertex", "labels"}
"""The fields that enter a row's key through `Graph.digest`, and so need not enter it again."""
_CACHED_PROPERTIES = {"_lookup", "weighted", "digest"}


class Graph:
    """A simple undirected graph whose vertices and edges may turn out not to exist.

    Vertices are ``0 .. n - 1``, and edge ``e`` joins ``u[e]`` and ``v[e]``. The number ``e`` is the
    edge's *id*. A vertex exists with probability ``p_vertex``, and an edge with probability
    ``p_edge`` if both its ends do. A graph cannot be changed; `replace` makes a changed copy.

    Args:
        n: The number of vertices.
        u: The first end of each edge, as a vertex number.
        v: The second end of each edge.
        weight: One weight for all edges, or one for each. None may be negative. The default is 1.
        p_edge: One probability for all edges, or one for each. The default is 0.5.
        p_vertex: One probability for all vertices, or one for each. The default is 0.9.
        labels: A distinct name for each vertex. The default is its number.
        name: What reports call the graph.
        notes: Remarks on how the graph was read or made.
        warnings: Doubts about how it was read, which could change the answer.
        vertex_data: Further columns by name, with a text for each vertex.
        edge_data: Further columns by name, with a number for each edge.

    Raises:
        InputError: If an edge is a loop, is repeated or names no vertex; if a number is out of
            range; if a label is repeated; or if an array has the wrong length.

    Example:
        >>> import smbench
        >>> triangle = smbench.Graph(3, [0, 1, 2], [1, 2, 0], weight=[1, 2, 3], p_edge=0.8)
        >>> triangle.m, triangle.weighted, triangle.p_vertex.tolist()
        (3, True, [0.9, 0.9, 0.9])
    """

    directed: ClassVar[bool] = False
    """Whether the edges are arcs. That is so only for a `Pool`."""
    n: int
    """The number of vertices."""
    u: NDArray[np.int32]
    """The first end of each edge. In a `Pool` it is the donor's vertex."""
    v: NDArray[np.int32]
    """The second end of each edge. In a `Pool` it is the patient's vertex."""
    weight: Floats
    """What each edge is worth if it is matched."""
    p_edge: Floats
    """The probability that each edge exists, given that both its ends do."""
    p_vertex: Floats
    """The probability that each vertex exists."""
    labels: Sequence[Hashable]
    """The name of each vertex. It is ``range(n)`` if none were given."""
    name: str
    """What reports call the graph."""
    notes: tuple[str, ...]
    """What the reader of the graph's file understood, merged or left out."""
    warnings: tuple[str, ...] = ()
    """The reader's doubts that could change the answer, each with the option that settles it."""
    has_p_edge: bool
    """Whether `p_edge` was given, and is not just the default."""
    has_p_vertex: bool
    """Whether `p_vertex` was given, and is not just the default."""
    vertex_data: Mapping[str, Sequence[str]]
    """The other columns of a table of vertices, or attributes of the vertices, as text."""
    edge_data: Mapping[str, Floats]
    """The other columns of numbers in a table of edges, or attributes of the edges.

    A cell without a number is NaN.
    """
    _costs: dict[tuple[str, str], Floats]
    """The columns that `costs.py` has checked. Copies share it, as they share the columns."""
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
        tails = checked_vertices(u, "u", n)
        heads = checked_vertices(v, "v", n)
        check_simple(int(n), tails, heads, self.directed)
        self._set(
            n=int(n),
            u=tails,
            v=heads,
            labels=checked_labels(labels, int(n)),
            name=name,
            notes=tuple(notes),
            warnings=tuple(warnings),
            vertex_data=dict(vertex_data or {}),
        )

        weight = 1.0 if weight is None else weight
        self._set(**self._number_fields(weight=weight, p_edge=p_edge, p_vertex=p_vertex))

        columns = {
            header: edge_column(header, values, self.m)
            for header, values in (edge_data or {}).items()
        }
        self._set(edge_data=columns, _costs={})

    def _set(self, **fields: Any) -> None:
        """Set fields despite `__setattr__`. This is allowed only while the graph is being made."""
        self.__dict__.update(fields)

    def _number_fields(self, **numbers: Any) -> dict[str, Any]:
        """Check some of ``weight``, ``p_edge`` and ``p_vertex``, and return their fields.

        A probability of ``None`` stands for the default.
        """
        fields: dict[str, Any] = {}
        if "weight" in numbers:
            weight = 1.0 if UNIT_WEIGHTS.get() else numbers["weight"]
            fields["weight"] = checked_numbers(weight, "weight", self.m, MAX_WEIGHT)
        if "p_edge" in numbers:
            fields["has_p_edge"] = numbers["p_edge"] is not None
            p_edge = numbers["p_edge"] if fields["has_p_edge"] else DEFAULT_P_EDGE
            fields["p_edge"] = checked_numbers(p_edge, "p_edge", self.m, 1.0)
        if "p_vertex" in numbers:
            fields["has_p_vertex"] = numbers["p_vertex"] is not None
            p_vertex = numbers["p_vertex"] if fields["has_p_vertex"] else DEFAULT_P_VERTEX
            fields["p_vertex"] = checked_numbers(p_vertex, "p_vertex", self.n, 1.0)
        return fields

    def _with(self, **fields: Any) -> Self:
        """Return a copy with other values in these fields, which are not checked."""
        only_remarks_change = fields.keys() <= _REMARKS
        dropped = {"_lookup"} if only_remarks_change else _CACHED_PROPERTIES
        other = object.__new__(type(self))
        kept = other.__dict__
        kept.update(self.__dict__)
        for key in dropped:
            kept.pop(key, None)
        # Even a read-only array can be given another shape, so the copy gets views of its own.
        for key, value in kept.items():
            if isinstance(value, np.ndarray):
                kept[key] = value.view()
        kept.update(fields)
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
        """Return a graph with the same vertices and edges, and other numbers or remarks.

        Whatever is left out stays as it is, and its arrays are shared, not copied.

        Args:
            weight: One new weight for all edges, or one for each.
            p_edge: One new probability for all edges, or one for each.
            p_vertex: One new probability for all vertices, or one for each.
            name: A new name.
            notes: Notes in place of the present ones.
            warnings: Warnings in place of the present ones.
            pool: The `Pool` that the new graph's method `pool` is to give. Without it, the graph
                keeps its own pool, unless the weights change or a probability is an array.

        Returns:
            A graph of the same class.

        Raises:
            InputError: If a number is out of range, or an array has the wrong length.

        Example:
            >>> import smbench
            >>> path = smbench.Graph(3, [0, 1], [1, 2])
            >>> path.replace(p_edge=[0.2, 1]).p_edge.tolist(), path.p_edge.tolist()
            ([0.2, 1.0], [0.5, 0.5])
        """
        offered = {"weight": weight, "p_edge": p_edge, "p_vertex": p_vertex}
        changes = {key: value for key, value in offered.items() if value is not None}
        fields = self._number_fields(**changes)

        details = self._file_details
        if pool is not None:
            # Without arguments, `pool.replace` is a call that gives the pool, and can be pickled.
            details = dataclasses.replace(details, make_pool=pool.replace)
        elif details.make_pool and changes:
            make_pool = _pool_maker_after(changes, details.make_pool)
            details = dataclasses.replace(details, make_pool=make_pool)

        return self._with(
            **fields,
            **self._dependent_fields(changes, fields),
            name=name or self.name,
            notes=self.notes if notes is None else tuple(notes),
            warnings=self.warnings if warnings is None else tuple(warnings),
            _file_details=details,
        )

    def _dependent_fields(self, changes: dict[str, Any], fields: dict[str, Any]) -> dict[str, Any]:
        """Return the further fields that `replace` must set. Only a pool has any.

        ``changes`` are the numbers as the caller gave them, and ``fields`` as they were checked.
        """
        return {}

    def pool(self, cycles: int | None = None, chains: int | None = None) -> "Pool":
        """Return the arcs and altruists from which this graph's two-way exchanges were made.

        Args:
            cycles: The most pairs in a cycle. The default is 3.
            chains: The most transplants in a chain. The default is 0, for no chains.

        Returns:
            A `Pool` with all the arcs, also those that are in no two-way exchange.

        Raises:
            InputError: If the graph was not made of arcs, or a cap is out of range.

        Example:
            >>> import smbench
            >>> graph = smbench.assemble("abc", [0, 1, 1], [1, 0, 2], directed=True)
            >>> graph.m, graph.pool().m
            (1, 3)
        """
        if self._file_details.make_pool is None:
            raise InputError(
                f"{self.name} has no arcs, so it has no cycles or chains; take a directed pool, "
                "such as pool-64, or a table with the columns donor and patient; or if the file "
                "lists arcs, add :directed=true"
            )
        pool: Pool = self._file_details.make_pool()
        details = self._file_details.for_pool(pool._file_details)
        pool = pool._with(name=self.name, warnings=self.warnings, _file_details=details)
        return pool.pool(cycles, chains)

    @property
    def m(self) -> int:
        """The number of edges."""
        return len(self.u)

    @cached_property
    def weighted(self) -> bool:
        """Whether the weights differ. It is false if all are equal, even if they are not 1."""
        return not all_equal(self.weight)

    @property
    def p_realized(self) -> Floats:
        """The probability that each edge exists together with both its ends."""
        return self.p_edge * self.p_vertex[self.u] * self.p_vertex[self.v]

    def column(self, name: str) -> Sequence[str]:
        """Return a column of `vertex_data`.

        Args:
            name: The column's name, in any case and with any punctuation.

        Returns:
            A text for each vertex.

        Raises:
            InputError: If there is no such column.

        Example:
            >>> import smbench
            >>> pair = smbench.Graph(2, [0], [1], vertex_data={"Blood group": ["A", "O"]})
            >>> pair.column("blood_group")
            ['A', 'O']
        """
        return vertex_column(self.vertex_data, name)

    def degrees(self, edges: ArrayLike | None = None) -> Ints:
        """Return the number of edges at each vertex.

        Args:
            edges: The ids of the edges to count. The default is all edges.

        Returns:
            An array with one count for each vertex.

        Raises:
            InputError: If ``edges`` is not a flat collection of the graph's edge ids.

        Example:
            >>> import smbench
            >>> path = smbench.Graph(3, [0, 1], [1, 2])
            >>> path.degrees().tolist(), path.degrees([0]).tolist()
            ([1, 2, 1], [1, 1, 0])
        """
        chosen = slice(None) if edges is None else id_lists.edge_ids(self, edges)
        degrees = np.bincount(self.u[chosen], minlength=self.n)
        degrees += np.bincount(self.v[chosen], minlength=self.n)
        return degrees

    def edge_ids(
        self, pairs: Iterable[Iterable[Any]], *, by: Literal["label", "number"] | None = None
    ) -> Ints:
        """Return the id of the edge between each pair of vertices, each in O(log m) time.

        Args:
            pairs: Pairs of vertices. Either end may come first, but in a `Pool` the donor does.
            by: Whether the vertices are named by ``"label"``, as in `to_networkx`, or by
                ``"number"``. It is needed only if the labels are integers other than the numbers.

        Returns:
            An array with one id for each pair.

        Raises:
            InputError: If a vertex or an edge is not in the graph, or ``by`` is needed and missing.

        Example:
            >>> import smbench
            >>> path = smbench.Graph(3, [0, 1], [1, 2], labels="abc")
            >>> path.edge_ids([("c", "b"), (0, 1)]).tolist()
            [1, 0]
        """
        return self._lookup.edge_ids(pairs, by)

    @cached_property
    def _lookup(self) -> EdgeLookup:
        return EdgeLookup(self.labels, self.u, self.v, directed=self.directed)

    @cached_property
    def digest(self) -> str:
        """A hash of the labels, edges, weights and chances, and of a pool's altruists and caps."""
        return self._digest(())

    def _digest(self, more: Iterable[NDArray[Any]]) -> str:
        """Return `digest` as it would be if it also covered ``more`` arrays."""
        labels = None if isinstance(self.labels, range) else list(map(str, self.labels))
        digest = hashlib.sha256(json.dumps([self.n, self.m, labels]).encode())
        arrays: list[NDArray[Any]] = [self.u, self.v, self.weight, self.p_edge, self.p_vertex]
        for array in map(compact, [*arrays, *more]):
            digest.update(f"{array.size};".encode())
            digest.update(array.tobytes())
        return digest.hexdigest()[:32]

    def _contents_(self) -> object:
        """Return what counts for a row's key: all that a plugin can read, but for the remarks.

        `base/contents.py` calls this. A new field counts unless it is named here as left out.
        """
        left_out = {*_REMARKS, *_DIGESTED, *_CACHED_PROPERTIES, "_costs"}
        fields = {key: value for key, value in vars(self).items() if key not in left_out}
        if self._file_details.vertex_marks is not None:
            # The decimal marks decide how costs are read. Saved rows' keys have them by this name.
            fields["_vertex_marks"] = self._file_details.vertex_marks
        return self.digest, dict(sorted(fields.items()))

    @staticmethod
    def from_networkx(graph: Any, *, weight: str | None = "weight") -> "Graph":
        """Convert a graph of networkx, with its attributes ``weight``, ``p_edge`` and ``p_vertex``.

        In a directed graph, two opposite arcs make one edge. `pool` then gives all the arcs, and
        takes the vertices with a true attribute ``altruist`` for its altruists.

        Args:
            graph: A graph of networkx. Its nodes become the labels.
            weight: The attribute that holds the weights. With ``None``, all weights are 1.

        Returns:
            A graph without loops or repeated edges, as from `assemble`.

        Raises:
            InputError: If a weight or a probability is impossible, is missing though others are
                given, or differs between the duplicates of an edge.

        Example:
            >>> import networkx, smbench
            >>> other = networkx.Graph([("a", "b", {"weight": 2}), ("b", "c", {"weight": 5})])
            >>> smbench.Graph.from_networkx(other).weight.tolist()
            [2.0, 5.0]
        """
        records = convert.networkx_records(graph, weight)
        return graph_of_records(records, str(graph.name) or "graph")

    @staticmethod
    def from_igraph(graph: Any, *, weight: str | None = "weight") -> "Graph":
        """Convert a graph of igraph, in the same way as `from_networkx`.

        Args:
            graph: A graph of igraph. Its vertex attribute ``name``, if any, gives the labels.
            weight: The attribute that holds the weights. With ``None``, all weights are 1.

        Returns:
            A graph without loops or repeated edges, as from `assemble`.

        Raises:
            InputError: As for `from_networkx`.

        Example:
            >>> import igraph, smbench
            >>> smbench.Graph.from_igraph(igraph.Graph.Ring(5))
            <Graph 'graph': 5 vertices, 5 edges, unweighted>
        """
        name = str(graph["name"]) if "name" in graph.attributes() else ""
        records = convert.igraph_records(graph, weight)
        return graph_of_records(records, name or "graph")

    def to_networkx(self) -> Any:
        """Convert the graph to one of networkx, whose nodes are the labels.

        Each edge has its ``id``, its ``weight`` and its `edge_data`. The attributes ``p_edge`` and
        ``p_vertex`` are there only if they were given.

        Returns:
            A ``networkx.Graph``. A `Pool` gives a ``DiGraph`` with the attribute ``altruist``.

        Example:
            >>> import smbench
            >>> smbench.Graph(2, [0], [1], weight=3, labels="ab").to_networkx().edges["a", "b"]
            {'id': 0, 'weight': 3.0}
        """
        return convert.to_networkx(self._as_lists())

    def to_igraph(self) -> Any:
        """Convert the graph to one of igraph, with the same attributes as in `to_networkx`.

        Returns:
            An ``igraph.Graph``. Its vertices keep their numbers, and have their labels as ``name``.

        Example:
            >>> import smbench
            >>> other = smbench.Graph(3, [0, 1], [1, 2], labels="abc").to_igraph()
            >>> other.vs["name"], other.es["id"]
            (['a', 'b', 'c'], [0, 1])
        """
        return convert.to_igraph(self._as_lists())

    def _as_lists(self) -> convert.GraphAsLists:
        """Return the graph for another library. Default probabilities are not written down."""
        of_vertices = {"p_vertex": self.p_vertex.tolist()} if self.has_p_vertex else {}

        of_edges = {"id": np.arange(self.m).tolist(), "weight": self.weight.tolist()}
        if self.has_p_edge:
            of_edges["p_edge"] = self.p_edge.tolist()
        for name, column in self.edge_data.items():
            if name not in of_edges:
                of_edges[name] = column.tolist()

        ends = list(zip(self.u.tolist(), self.v.tolist(), strict=True))
        return convert.GraphAsLists(
            self.name, self.directed, self.labels, ends, of_vertices, of_edges
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(
            f"a Graph is immutable; use graph.replace() rather than setting {name!r}"
        )

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Graph is immutable")

    def __getstate__(self) -> dict[str, Any]:
        """Return the fields to pickle. A number that all edges or vertices share is kept once."""
        state = {key: value for key, value in self.__dict__.items() if key != "_lookup"}
        for key in "weight", "p_edge", "p_vertex":
            state[key] = compact(state[key])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take the unpickled fields, and make the arrays whole and read-only again."""
        m = len(state["u"])
        sizes = {"u": m, "v": m, "weight": m, "p_edge": m, "p_vertex": state["n"]}
        arrays = {key: frozen(state[key], size) for key, size in sizes.items()}
        self._set(**(state | arrays))

    def __repr__(self) -> str:
        kind = "weighted" if self.weighted else "unweighted"
        return f"<Graph {self.name!r}: {self.n:,} vertices, {self.m:,} edges, {kind}>"


class Pool(Graph):
    """A directed `Graph`, which is matched in cycles and chains.

    A vertex is a patient with their donors, or an *altruist*, who is a donor without a patient.
    Each edge is an *arc* from the donor's vertex ``u`` to the patient's vertex ``v``, and is tested
    by itself. `Graph.pool` gives the pool of a directed file.

    Args:
        n: The number of vertices.
        u: The donor's vertex for each arc.
        v: The patient's vertex for each arc.
        weight: One weight for all arcs, or one for each. The default is 1.
        p_edge: One probability for all arcs, or one for each. The default is 0.5.
        p_vertex: One probability for all vertices, or one for each. The default is 0.9.
        labels: A distinct name for each vertex. The default is its number.
        altruists: The vertices at which a chain may start, as a mask or as vertex numbers.
        cycles: The most pairs in a cycle.
        chains: The most transplants in a chain. With 0 there are no chains.
        donors: The name of each arc's donor.
        name: What reports call the pool.
        notes: Remarks on how the pool was read or made.
        warnings: Doubts about how it was read, which could change the answer.
        vertex_data: Further columns by name, with a text for each vertex.
        edge_data: Further columns by name, with a number for each arc.

    Raises:
        InputError: As for `Graph`, and if an arc leads to an altruist or a cap is out of range.

    Example:
        >>> import smbench
        >>> ring = smbench.Pool(4, [0, 1, 2, 3], [1, 2, 0, 0], altruists=[3], cycles=3, chains=2)
        >>> ring.degrees().tolist(), ring.altruists.tolist()
        ([2, 1, 1, 1], [False, False, False, True])
    """

    directed = True
    """Always true, as the edges of a pool are arcs."""
    altruists: Bools
    """For each vertex, whether it is an altruist."""
    cycles: int
    """The most pairs in a cycle."""
    chains: int
    """The most transplants in a chain."""
    donors: tuple[str, ...] | None
    """Each arc's own donor, or ``None`` unless donors are named apart from their patients."""
    _spares: Spares | None = None
    """The donors who could give on an arc in place of its own donor."""
    _roster: Roster = frozenset()
    """Every named donor with their vertex. If it is empty, `roster_of` takes those of the arcs."""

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
        is_altruist = altruist_mask(altruists, self.n)
        if is_altruist[self.v].any():
            arc = int(is_altruist[self.v].argmax())
            label = self.labels[self.v[arc]]
            raise InputError(f"arc {arc} gives to {label!r}, who is an altruist and has no patient")

        self._set(**_cap_fields(cycles, chains))
        self._set(donors=None if donors is None else tuple(donors))
        self._set(altruists=frozen(is_altruist, self.n))

    def pool(self, cycles: int | None = None, chains: int | None = None) -> "Pool":
        """Return the same pool with other caps on its cycles and chains.

        Args:
            cycles: The most pairs in a cycle. The default is the present cap.
            chains: The most transplants in a chain. The default is the present cap.

        Returns:
            A pool with the same vertices and arcs.

        Raises:
            InputError: If a cap is out of range.

        Example:
            >>> import smbench
            >>> longer = smbench.Pool(2, [0, 1], [1, 0], chains=2).pool(cycles=4)
            >>> longer.cycles, longer.chains
            (4, 2)
        """
        cycles = self.cycles if cycles is None else cycles
        chains = self.chains if chains is None else chains
        return self._with(**_cap_fields(cycles, chains))

    def _dependent_fields(self, changes: dict[str, Any], fields: dict[str, Any]) -> dict[str, Any]:
        """Return the spare donors, whose weights and chances change with those of their arcs."""
        spares = self._spares
        if spares is None:
            return {}
        if "weight" in changes:
            spares = spares.reweighted(self.weight, fields["weight"])
        if "p_edge" in changes and np.ndim(changes["p_edge"]) == 0:
            # One probability for all arcs holds for their spare donors too.
            spares = dataclasses.replace(spares, p_edge=None)
        return {"_spares": spares}

    def degrees(self, edges: ArrayLike | None = None) -> Ints:
        """Return for each vertex the larger of its numbers of arcs as a donor and as a patient.

        Args:
            edges: The ids of the arcs to count. The default is all arcs.

        Returns:
            An array with one count for each vertex.

        Raises:
            InputError: If ``edges`` is not a flat collection of the pool's arc ids.

        Example:
            >>> import smbench
            >>> smbench.Pool(3, [0, 0, 1], [1, 2, 0]).degrees().tolist()
            [2, 1, 1]
        """
        chosen = slice(None) if edges is None else id_lists.edge_ids(self, edges)
        as_donor = np.bincount(self.u[chosen], minlength=self.n)
        as_patient = np.bincount(self.v[chosen], minlength=self.n)
        return np.maximum(as_donor, as_patient)

    def _digest(self, more: Iterable[NDArray[Any]]) -> str:
        altruists = np.flatnonzero(self.altruists).tolist()
        return digest_of(super()._digest(more), self.cycles, self.chains, altruists)

    def _as_lists(self) -> convert.GraphAsLists:
        lists = super()._as_lists()
        lists.vertex_attributes["altruist"] = self.altruists.tolist()
        return lists

    def __setstate__(self, state: dict[str, Any]) -> None:
        altruists = frozen(state["altruists"], state["n"])
        super().__setstate__(state | {"altruists": altruists})

    def __repr__(self) -> str:
        sizes = f"{self.n:,} vertices, {self.m:,} arcs, {int(self.altruists.sum()):,} altruists"
        return f"<Pool {self.name!r}: {sizes}, cycles of {self.cycles}, chains of {self.chains}>"


def _cap_fields(cycles: Any, chains: Any) -> dict[str, int]:
    """Check a pool's two caps, and return their fields."""
    return {
        "cycles": _checked_cap("cycles", cycles, 2, MAX_CYCLE),
        "chains": _checked_cap("chains", chains, 0, MAX_CHAIN),
    }


def _checked_cap(name: str, cap: Any, least: int, most: int) -> int:
    if not isinstance(cap, int | np.integer) or not least <= cap <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {cap!r}")
    return int(cap)


# A graph's pool is made only when it is asked for. Until then the graph holds a call that makes it.
# Such calls are pickled with the graph, so they are built with `partial`, and not as closures.


def graph_of_records(records: Records, name: str = "graph") -> Graph:
    """Return the simple graph of some records. If they are arcs, it can also give their pool."""
    if UNIT_WEIGHTS.get():
        records = dataclasses.replace(records, weight=np.ones(len(records.u)))
    simplified = records.simplified()

    # Two arcs of weight 1 make an exchange of weight 2, which `Graph` must not set back to 1.
    with holding(UNIT_WEIGHTS, False):
        graph = Graph(**simplified.arguments, name=name)

    details = simplified.file_details
    if simplified.pool_arguments is not None:
        make_pool = partial(_make_pool, simplified.pool_arguments)
        details = dataclasses.replace(details, make_pool=make_pool)
    return graph._with(_file_details=details)


def _make_pool(get_arguments: Callable[[], PoolArguments]) -> Pool:
    arguments, details, spares, roster = get_arguments()
    pool = Pool(**arguments)._with(_file_details=details)
    if pool.donors is None:
        return pool
    return with_donors(pool, pool.donors, spares, roster)


def _pool_maker_after(
    changes: dict[str, Any], make_pool: Callable[[], Pool]
) -> Callable[[], Pool] | None:
    """Return the call that makes a graph's pool after `Graph.replace`, or ``None`` if it is lost.

    A single new probability for all edges, or for all vertices, is applied to the pool too. New
    weights or an array of probabilities have no counterpart in the pool, so the graph loses it.
    """
    if "weight" in changes or any(np.asarray(value).ndim for value in changes.values()):
        return None
    return partial(_make_changed_pool, make_pool, changes)


def _make_changed_pool(make_pool: Callable[[], Pool], changes: dict[str, Any]) -> Pool:
    return make_pool().replace(**changes)


# The rest of the harness reaches a graph's private members only through the functions below.


def file_details_of(graph: Graph) -> FileDetails:
    """Return what a graph remembers of the file that it was read from."""
    return graph._file_details


def with_file_details(graph: Graph, **changes: Any) -> Graph:
    """Return the same graph with other values in some fields of its `FileDetails`."""
    return graph._with(_file_details=dataclasses.replace(graph._file_details, **changes))


def has_pool(graph: Graph) -> bool:
    """Return whether a graph's edges are two-way exchanges that were made of arcs."""
    return graph._file_details.make_pool is not None


def without_pool(graph: Graph) -> Graph:
    """Return the graph without its arcs and unused cells, which can be many times its size."""
    return with_file_details(graph, make_pool=None, tables=())


def headers_of(graph: Graph) -> tuple[str, str] | None:
    """Return the names of the two ends' columns in the table that a graph was read from."""
    return graph._file_details.headers


def unread_columns_of(graph: Graph) -> Mapping[str, str]:
    """Return the columns of the vertices that were neither used nor ignored, with their files."""
    return graph._file_details.unread_columns


def tables_of(graph: Graph) -> tuple[SourceTable, ...]:
    """Return the tables that a graph was read from, with the cells that were not used."""
    return graph._file_details.tables


def cost_cache_of(graph: Graph) -> dict[tuple[str, str], Floats]:
    """Return the dictionary in which `costs.py` keeps the columns that it has checked."""
    return graph._costs


def digest_with(graph: Graph, arrays: Iterable[NDArray[Any]]) -> str:
    """Return a hash of all that `Graph.digest` covers, and of some more arrays."""
    return graph._digest(arrays)


def with_edge_data(graph: Graph, edge_data: Mapping[str, Floats]) -> Graph:
    """Return the same graph with other `edge_data`, whose columns the caller has checked."""
    return graph._with(edge_data=edge_data, _costs={})


def with_vertex_data(graph: Graph, vertex_data: Mapping[str, Sequence[str]]) -> Graph:
    """Return the same graph with other `vertex_data`."""
    return graph._with(vertex_data=vertex_data, _costs={})


def with_new_views(graph: Graph) -> Graph:
    """Return what `Graph.replace` does without arguments, in half of its time."""
    return graph._with()


def with_copied_arrays(
    graph: Graph,
    copy_array: Callable[[NDArray[Any]], NDArray[Any]],
    vertex_data: Mapping[str, Sequence[str]],
    edge_data: Mapping[str, Floats],
) -> Graph:
    """Return a graph that shares no array with ``graph``, and that has the given columns.

    ``copy_array`` copies each field that is an array. Spare donors are copied in the ordinary way.
    """
    fields = vars(graph)
    copies: dict[str, Any] = {
        name: copy_array(value) for name, value in fields.items() if isinstance(value, np.ndarray)
    }
    if "_spares" in fields:
        copies["_spares"] = copy.deepcopy(fields["_spares"])
    return graph._with(**copies, vertex_data=vertex_data, edge_data=edge_data, _costs={})


def spares_of(pool: Pool) -> Spares | None:
    """Return the donors who could give on an arc in place of its own, if that is known."""
    return pool._spares


def roster_of(pool: Pool) -> Roster:
    """Return every named donor with their vertex, also those who have no arc."""
    return pool._roster or frozenset(zip(pool.donors or (), pool.u.tolist(), strict=False))


def with_donors(pool: Pool, donors: Iterable[str], spares: Spares | None, roster: Roster) -> Pool:
    """Return the same pool with these donors on its arcs, these spare ones, and this roster."""
    return pool._with(donors=tuple(donors), _spares=spares, _roster=roster)
