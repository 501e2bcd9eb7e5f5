"""Lending a graph to a user's function, which must not be able to change the original.

A graph's arrays are marked read-only, but numpy's ``ufunc.at`` and native code write to them all the same, and its
columns are plain dictionaries. So such a function gets a copy. After each call, the copy is compared with the original
and put right, which is quicker than making a new one, and tells whether the function did change it.
"""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smbench.model.arrays import compact
from smbench.model.graph import Graph, cost_cache_of, with_copied_arrays


class _Copy:
    """A graph that shares nothing mutable with its original."""

    def __init__(self, original: Graph) -> None:
        self.original = original
        self._buffers: list[tuple[bytearray, NDArray[np.uint8]]] = []
        """The memory behind each array of the copy, with the bytes that belong in it."""
        self._edge_data = {
            name: self._copied(column) for name, column in original.edge_data.items()
        }
        self.graph = with_copied_arrays(original, self._copied, vertex_data={}, edge_data={})
        self._fill_columns()

    def _copied(self, array: NDArray[Any]) -> NDArray[Any]:
        content = np.ascontiguousarray(compact(array)).view(np.uint8)
        buffer = bytearray(content.data)
        self._buffers.append((buffer, content))
        copied = np.frombuffer(memoryview(buffer).toreadonly(), array.dtype)
        return copied if len(copied) == len(array) else np.broadcast_to(copied, len(array))

    def _fill_columns(self) -> None:
        fields = vars(self.graph)
        for name in "vertex_data", "edge_data":
            fields[name].clear()
        cost_cache_of(self.graph).clear()
        fields["vertex_data"].update(
            {name: copy.copy(cells) for name, cells in self.original.vertex_data.items()}
        )
        fields["edge_data"].update(self._edge_data)

    def _has_its_columns(self) -> bool:
        edge_data, vertex_data = self.graph.edge_data, self.graph.vertex_data
        if (
            edge_data.keys() != self._edge_data.keys()
            or vertex_data.keys() != self.original.vertex_data.keys()
        ):
            return False
        if any(edge_data[name] is not column for name, column in self._edge_data.items()):
            return False
        return all(
            _are_equal(vertex_data[name], cells)
            for name, cells in self.original.vertex_data.items()
        )

    def restore(self) -> bool:
        """Undo all changes, and return whether there were any."""
        is_changed = not self._has_its_columns()
        if is_changed:
            self._fill_columns()
        for buffer, content in self._buffers:
            if buffer != content.data:
                memoryview(buffer)[:] = content.data
                is_changed = True
        return is_changed


def _are_equal(cells: Any, others: Any) -> bool:
    if type(cells) is not type(others):
        return False
    if isinstance(cells, list | tuple):
        return bool(cells == others)
    return np.array_equal(cells, others) or list(map(str, cells)) == list(
        map(str, others)
    )  # NaN differs from itself


def independent_copy(graph: Graph) -> Graph:
    """Return an equal graph that no later change to ``graph`` can reach."""
    return _Copy(graph).graph


def graph_was_changed(plugin: str) -> str:
    """Return the warning for a plugin that wrote to a graph which it was lent."""
    return (
        f"{plugin} changed the graph that it was given. That was undone after each call, and nothing was scored on "
        "the changed graph. Copy an array before writing to it, also with np.add.at or the like"
    )


class Lender:
    """Lends graphs to one plugin. ``on_change`` is called after each call in which the plugin changed one.

    Without ``on_change`` the plugin is smbench's own, which is trusted with the original's arrays.
    """

    def __init__(self, on_change: Callable[[], object] | None = None) -> None:
        self._on_change = on_change
        self._copy: _Copy | None = None

    def lend(self, graph: Graph) -> Graph:
        """Return the graph to pass to the plugin in place of ``graph``."""
        if self._on_change is None:
            return graph.replace()
        if self._copy is None or self._copy.original is not graph:
            self._copy = _Copy(graph)
        return self._copy.graph.replace()

    @contextmanager
    def watching(self) -> Iterator[None]:
        """After the block, undo what the plugin has done to the graph that it was last lent."""
        try:
            yield
        finally:
            if self._on_change and self._copy and self._copy.restore():
                self._on_change()
