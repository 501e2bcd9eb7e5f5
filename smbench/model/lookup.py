"""From pairs of vertices to the ids of their edges."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from smbench.base.errors import InputError, unknown
from smbench.model.arrays import Ints, pair_keys


class Lookup:
    def __init__(self, labels: Sequence[Hashable], u: Ints, v: Ints, *, directed: bool) -> None:
        self._n, self._labels, self._directed = len(labels), labels, directed
        keys = pair_keys(self._n, u, v, directed=directed)
        self._order = np.argsort(keys)
        self._keys = np.append(keys[self._order], self._n**2)  # so that every search ends at a key

    def edge_ids(self, pairs: Iterable[Iterable[Any]], by: str | None) -> Ints:
        if by not in (None, "label", "number"):
            raise InputError(unknown("way to name vertices", by, ["label", "number"]))
        ends = np.array(
            [[self._vertex(end, by) for end in _two(pair)] for pair in pairs], np.int64
        ).reshape(-1, 2)
        keys = pair_keys(self._n, ends[:, 0], ends[:, 1], directed=self._directed)
        places = self._keys.searchsorted(keys)
        if len(absent := ends[self._keys[places] != keys]):
            u, v = absent[0]
            form = "arc from {!r} to {!r}" if self._directed else "edge between {!r} and {!r}"
            raise InputError(f"the graph has no {form.format(self._labels[u], self._labels[v])}")
        return self._order[places]

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {label: vertex for vertex, label in enumerate(self._labels)}

    @cached_property
    def _labels_pass_for_numbers(self) -> bool:
        numbered = (
            isinstance(label, int | np.integer) and label != v for label, v in self._numbers.items()
        )
        return any(numbered)

    def _vertex(self, end: Any, by: str | None) -> int:
        is_integer = isinstance(end, int | np.integer)
        if by is None and is_integer and self._labels_pass_for_numbers:
            raise InputError(
                f"{end} could be a label or a vertex's number; say which with by='label' or by='number'"
            )
        if is_integer and by != "label" and 0 <= end < self._n:
            return int(end)
        if by != "number" and isinstance(end, Hashable) and end in self._numbers:
            return self._numbers[end]
        raise InputError(f"the graph has no vertex {end!r}")


def _two(pair: Any) -> tuple[Any, Any]:
    try:
        first, second = pair
    except (TypeError, ValueError):
        raise InputError(f"expected a pair of vertices, not {pair!r}") from None
    return first, second
