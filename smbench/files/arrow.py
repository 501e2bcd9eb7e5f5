"""Conversions between columns of Arrow strings and numpy arrays.

A `Table` keeps its cells in Arrow, which stores a column as a list of arrays called *chunks*. To
*encode* a column is to list its distinct strings, and to replace each cell by its index in that
list. `reading.py`, `gathering.py` and `table.py` call these functions.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smbench.model.arrays import Bools, Ints

# Encoding uses a hash table. With more cells than this, it spends its time waiting for memory.
CACHE_FRIENDLY = 2**21
# A longer column is encoded in this many parts. More parts have smaller hash tables, but each part
# costs a slice of every chunk.
_PARTS = 61


class _Slice(NamedTuple):
    """The cells of one chunk that belong to one part."""

    cells: Any
    positions: Ints
    """Where each of the cells stands in the whole column."""


def to_numpy(chunks: list[Any], dtype: type) -> NDArray[Any]:
    """Return chunks of numbers as one array, which has the type ``dtype`` even if it is empty."""
    # Through DLPack, because Arrow's own to_numpy imports pandas if it can.
    arrays = [np.from_dlpack(chunk) for chunk in chunks if len(chunk)]
    return np.concatenate([np.empty(0, dtype), *arrays])


def from_strings(cells: Sequence[str]) -> Any:
    """Return the cells as an Arrow array of strings."""
    import pyarrow

    # From buffers, because pyarrow.array imports pandas if it can.
    encoded = [cell.encode(errors="replace") for cell in cells]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pyarrow.StringArray.from_buffers(
        len(cells), pyarrow.py_buffer(offsets), pyarrow.py_buffer(b"".join(encoded))
    )


def filtered(column: Any, mask: Bools) -> Any:
    """Return the cells of an Arrow column at which the mask is true."""
    import pyarrow

    bits = pyarrow.py_buffer(np.packbits(mask, bitorder="little"))
    arrow_mask = pyarrow.Array.from_buffers(pyarrow.bool_(), len(mask), [None, bits])
    return column.filter(arrow_mask)


def encode(chunks: list[Any]) -> tuple[list[str], Ints]:
    """Return the distinct strings in order of first appearance, and each cell's index there."""
    if sum(map(len, chunks)) > CACHE_FRIENDLY:
        return _encode_in_parts([chunk for chunk in chunks if len(chunk)])
    distinct, indices = _encode_at_once(chunks)
    return distinct.to_pylist(), indices


def _encode_at_once(chunks: list[Any]) -> tuple[Any, Ints]:
    """Encode with one hash table. The distinct strings stay an Arrow array."""
    import pyarrow

    encoded = pyarrow.chunked_array(chunks, pyarrow.string()).dictionary_encode().chunks
    # The last chunk's dictionary has the strings of all chunks.
    distinct = encoded[-1].dictionary if encoded else pyarrow.nulls(0, pyarrow.string())
    return distinct, to_numpy([chunk.indices for chunk in encoded], np.int32)


def _encode_in_parts(chunks: list[Any]) -> tuple[list[str], Ints]:
    """Encode part by part, so that each hash table fits in the processor's cache."""
    import pyarrow

    indices = np.empty(sum(map(len, chunks)), np.int32)
    distinct_by_part = []
    first_positions = []
    distinct_so_far = 0
    for part in _split_into_parts(chunks):
        distinct, indices_in_part = _encode_at_once([piece.cells for piece in part])
        positions = np.concatenate([piece.positions for piece in part])
        indices[positions] = indices_in_part + distinct_so_far
        distinct_so_far += len(distinct)
        distinct_by_part.append(distinct)

        # A string first appears where the largest index so far rises to its own.
        first_cells = np.maximum.accumulate(indices_in_part).searchsorted(np.arange(len(distinct)))
        first_positions.append(positions[first_cells])

    # So far the strings are numbered part by part. Renumber them by their first appearance.
    order = np.argsort(np.concatenate(first_positions)).astype(np.int32)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    strings = pyarrow.concat_arrays(distinct_by_part).take(order).to_pylist()
    return strings, rank[indices]


def _split_into_parts(chunks: list[Any]) -> list[list[_Slice]]:
    """Return each part's cells in their original order. Equal strings fall into the same part."""
    parts: list[list[_Slice]] = [[] for _ in range(_PARTS)]
    chunk_start = 0
    for chunk in chunks:
        part_of_cell = _part_numbers(chunk)
        order = np.argsort(part_of_cell, kind="stable").astype(np.int32)
        sorted_cells = chunk.take(order)
        bounds = np.cumsum([0, *np.bincount(part_of_cell, minlength=_PARTS)])
        for part, low, high in zip(parts, bounds[:-1], bounds[1:], strict=True):
            part.append(_Slice(sorted_cells[low:high], order[low:high] + chunk_start))
        chunk_start += len(chunk)
    return parts


def _part_numbers(chunk: Any) -> NDArray[np.uint8]:
    """Return each cell's part, which depends on its last two bytes. A missing byte counts as 0."""
    # Arrow keeps the bytes of all strings in one buffer, and where each starts in another. The
    # chunk may be a slice, which uses these from `chunk.offset` on.
    _, offsets, data = chunk.buffers()
    bounds = np.frombuffer(offsets, np.int32)[chunk.offset : chunk.offset + len(chunk) + 1]
    text = np.frombuffer(data or b"\0", np.uint8)  # `take` needs at least one byte
    ends = bounds[1:]
    lengths = np.diff(bounds)

    last = text.take(ends - 1, mode="clip") * (lengths >= 1)
    second_last = text.take(ends - 2, mode="clip") * (lengths >= 2)
    return np.asarray((last + second_last.astype(np.uint16) * 10) % _PARTS, np.uint8)
