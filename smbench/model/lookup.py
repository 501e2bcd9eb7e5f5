"""Finding the id of the edge between two vertices, for `Graph.edge_ids`.

Each pair of vertices has one integer key. The keys of the edges are sorted once, and then searched.
"""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from smbench.base.errors import InputError, unknown
from smbench.model.arrays import Ints, pair_keys


class EdgeLookup:
    """An index of the edges from ``u`` to ``v``, between vertices with these ``labels``."""

    def __init__(self, labels: Sequence[Hashable], u: Ints, v: Ints, *, directed: bool) -> None:
        self._n = len(labels)
        self._labels = labels
        self._directed = directed

        keys = pair_keys(self._n, u, v, directed=directed)
        self._edges_by_key = np.argsort(keys)
        # The last key is above that of any pair, so that no search runs off the end.
        self._sorted_keys = np.append(keys[self._edges_by_key], self._n**2)

    def edge_ids(self, pairs: Iterable[Iterable[Any]], by: str | None) -> Ints:
        """Return the id of the edge between each pair of vertices: see `Graph.edge_ids`."""
        if by not in (None, "label", "number"):
            raise InputError(unknown("way to name vertices", by, ["label", "number"]))
        ends = np.array(
            [[self._vertex(end, by) for end in _two_ends(pair)] for pair in pairs], np.int64
        )
        ends = ends.reshape(-1, 2)  # an empty list has no columns yet

        keys = pair_keys(self._n, ends[:, 0], ends[:, 1], directed=self._directed)
        positions = self._sorted_keys.searchsorted(keys)
        absent = ends[self._sorted_keys[positions] != keys]
        if len(absent):
            u, v = absent[0]
            form = "arc from {!r} to {!r}" if self._directed else "edge between {!r} and {!r}"
            raise InputError(f"the graph has no {form.format(self._labels[u], self._labels[v])}")
        return self._edges_by_key[positions]

    def _vertex(self, end: Any, by: str | None) -> int:
        """Return the number of the vertex that ``end`` names."""
        is_integer = isinstance(end, int | np.integer)
        if by is None and is_integer and self._integers_are_ambiguous:
            raise InputError(
                f"{end} could be a label or a vertex's number; "
                "say which with by='label' or by='number'"
            )
        if is_integer and by != "label" and 0 <= end < self._n:
            return int(end)
        if by != "number" and isinstance(end, Hashable) and end in self._vertex_by_label:
            return self._vertex_by_label[end]
        raise InputError(f"the graph has no vertex {end!r}")

    @cached_property
    def _vertex_by_label(self) -> dict[Hashable, int]:
        return {label: vertex for vertex, label in enumerate(self._labels)}

    @cached_property
    def _integers_are_ambiguous(self) -> bool:
        """Whether some vertex has an integer for its label that is not its own number."""
        return any(
            isinstance(label, int | np.integer) and label != vertex
            for label, vertex in self._vertex_by_label.items()
        )


def _two_ends(pair: Any) -> tuple[Any, Any]:
    try:
        first, second = pair
    except (TypeError, ValueError):
        raise InputError(f"expected a pair of vertices, not {pair!r}") from None
    return first, second
