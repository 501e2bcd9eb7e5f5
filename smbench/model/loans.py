"""Lending a graph to a user's function, which must not be able to change the original.

A graph's arrays are marked read-only, but numpy's ``ufunc.at`` and native code write to them all
the same, and its columns are plain dictionaries. So such a function gets a copy. After each call,
the copy is compared with the original and put right. That is quicker than making a new one, and
tells whether the function did change it. The workers have one `Lender` for each plugin.
"""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smbench.model.arrays import Floats, compact
from smbench.model.graph import Graph, cost_cache_of, with_copied_arrays, with_new_views


class Lender:
    """Lends graphs to one plugin.

    ``on_change`` is called after each call in which the plugin changed a graph. Without it nothing
    is copied, and the plugin is trusted with the original's arrays, as smbench's own plugins are.

    As a context, it undoes after the block what the plugin has done to the graph that it last lent.
    """

    def __init__(self, on_change: Callable[[], object] | None = None) -> None:
        self._on_change = on_change
        self._copy: _RestorableCopy | None = None

    def lend(self, graph: Graph) -> Graph:
        """Return the graph to pass to the plugin in place of ``graph``."""
        # The plugin gets a new object with new views of the arrays. So if it sets a field or
        # reshapes an array, that does not last.
        if self._on_change is None:
            return with_new_views(graph)
        if self._copy is None or self._copy.original is not graph:
            self._copy = _RestorableCopy(graph)
        return with_new_views(self._copy.graph)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        if self._on_change and self._copy:
            was_changed = self._copy.restore()
            if was_changed:
                self._on_change()


def independent_copy(graph: Graph) -> Graph:
    """Return an equal graph that no later change to ``graph`` can reach."""
    return _RestorableCopy(graph).graph


def graph_was_changed(plugin: str) -> str:
    """Return the warning for a plugin that wrote to a graph which it was lent."""
    return (
        f"{plugin} changed the graph that it was given. That was undone after each call, and "
        "nothing was scored on the changed graph. Copy an array before writing to it, also with "
        "np.add.at or the like"
    )


class _RestorableCopy:
    """Holds a ``graph`` that shares nothing mutable with its ``original``, and can put it right."""

    def __init__(self, original: Graph) -> None:
        self.original = original
        self._buffers: list[tuple[bytearray, NDArray[np.uint8]]] = []
        """The memory behind each array of the copy, with the bytes that belong in it."""
        self._edge_columns = {
            name: self._copy_array(column) for name, column in original.edge_data.items()
        }
        """The columns that belong in the copy's `edge_data`."""

        # These two are the copy's own dictionaries, which the plugin can reach.
        self._vertex_data: dict[str, Sequence[str]] = {}
        self._edge_data: dict[str, Floats] = {}
        self.graph = with_copied_arrays(
            original, self._copy_array, self._vertex_data, self._edge_data
        )
        self._reset_columns()

    def restore(self) -> bool:
        """Undo all changes to the copy, and return whether there were any."""
        was_changed = not self._columns_are_intact()
        if was_changed:
            self._reset_columns()
        for buffer, original_bytes in self._buffers:
            if buffer != original_bytes.data:
                memoryview(buffer)[:] = original_bytes.data
                was_changed = True
        return was_changed

    def _copy_array(self, array: NDArray[Any]) -> NDArray[Any]:
        """Return a read-only copy of an array, in a buffer to which `restore` can write."""
        original_bytes = np.ascontiguousarray(compact(array)).view(np.uint8)
        buffer = bytearray(original_bytes.data)
        self._buffers.append((buffer, original_bytes))

        copied = np.frombuffer(memoryview(buffer).toreadonly(), array.dtype)
        return copied if len(copied) == len(array) else np.broadcast_to(copied, len(array))

    def _reset_columns(self) -> None:
        self._vertex_data.clear()
        for name, cells in self.original.vertex_data.items():
            self._vertex_data[name] = copy.copy(cells)
        self._edge_data.clear()
        self._edge_data.update(self._edge_columns)
        cost_cache_of(self.graph).clear()

    def _columns_are_intact(self) -> bool:
        """Return whether the copy has the right columns.

        The numbers within the columns of edges are left to `restore`, which compares the buffers.
        """
        if self._edge_data.keys() != self._edge_columns.keys():
            return False
        if self._vertex_data.keys() != self.original.vertex_data.keys():
            return False
        for name, column in self._edge_columns.items():
            if self._edge_data[name] is not column:
                return False
        for name, cells in self.original.vertex_data.items():
            copied = self._vertex_data[name]
            # The copy of a tuple is that tuple itself, which nobody can change.
            if copied is not cells and not _cells_are_equal(copied, cells):
                return False
        return True


def _cells_are_equal(cells: Any, others: Any) -> bool:
    if type(cells) is not type(others):
        return False
    if isinstance(cells, list | tuple):
        return bool(cells == others)
    if np.array_equal(cells, others):
        return True
    # NaN differs from itself, but its text does not.
    return list(map(str, cells)) == list(map(str, others))
