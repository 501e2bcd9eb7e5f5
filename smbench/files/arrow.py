"""From columns of Arrow strings to numpy arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smbench.model.arrays import Bools, Ints

CACHE_FRIENDLY = 2**21  # cells; beyond them, one hash table spends its time waiting for memory
_PARTS = 61


def to_numpy(chunks: list[Any], dtype: type) -> NDArray[Any]:
    """Through DLPack, because Arrow's own ``to_numpy`` imports pandas if it can."""
    return np.concatenate(
        [np.empty(0, dtype), *(np.from_dlpack(chunk) for chunk in chunks if len(chunk))]
    )


def from_strings(cells: Sequence[str]) -> Any:
    """From buffers, because ``pyarrow.array`` imports pandas if it can."""
    import pyarrow

    encoded = [cell.encode(errors="replace") for cell in cells]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pyarrow.StringArray.from_buffers(
        len(cells), pyarrow.py_buffer(offsets), pyarrow.py_buffer(b"".join(encoded))
    )


def filtered(column: Any, mask: Bools) -> Any:
    import pyarrow

    bits = pyarrow.py_buffer(np.packbits(mask, bitorder="little"))
    return column.filter(pyarrow.Array.from_buffers(pyarrow.bool_(), len(mask), [None, bits]))


def encode(chunks: list[Any]) -> tuple[list[str], Ints]:
    """The distinct strings in order of first appearance, and each cell as an index into them."""
    if sum(map(len, chunks)) > CACHE_FRIENDLY:
        return _encode_in_parts([chunk for chunk in chunks if len(chunk)])
    distinct, indices = _encode(chunks)
    return distinct.to_pylist(), indices


def _encode(chunks: list[Any]) -> tuple[Any, Ints]:
    import pyarrow

    encoded = pyarrow.chunked_array(chunks, pyarrow.string()).dictionary_encode().chunks
    distinct = encoded[-1].dictionary if encoded else pyarrow.nulls(0, pyarrow.string())
    return distinct, to_numpy([chunk.indices for chunk in encoded], np.int32)


def _encode_in_parts(chunks: list[Any]) -> tuple[list[str], Ints]:
    """Deal the cells out by their last bytes, so that each part's table fits in the processor's cache."""
    import pyarrow

    indices, start = np.empty(sum(map(len, chunks)), np.int32), 0
    dealt: list[list[tuple[Any, Ints]]] = [[] for _ in range(_PARTS)]
    for chunk in chunks:
        part = _part_of(chunk)
        order = np.argsort(part, kind="stable").astype(np.int32)
        cells, bounds = chunk.take(order), np.cumsum([0, *np.bincount(part, minlength=_PARTS)])
        for pile, low, high in zip(dealt, bounds[:-1], bounds[1:], strict=True):
            pile.append((cells[low:high], order[low:high] + start))
        start += len(chunk)
    dictionaries: list[Any] = []
    first_seen = []
    for pile in dealt:
        distinct, local = _encode([cells for cells, _ in pile])
        places = np.concatenate([places for _, places in pile])
        indices[places] = local + sum(len(earlier) for earlier in dictionaries)
        dictionaries.append(distinct)
        first_seen.append(
            places[np.maximum.accumulate(local).searchsorted(np.arange(len(distinct)))]
        )
    order = np.argsort(np.concatenate(first_seen)).astype(np.int32)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return pyarrow.concat_arrays(dictionaries).take(order).to_pylist(), rank[indices]


def _part_of(chunk: Any) -> NDArray[np.uint8]:
    _, offsets, data = chunk.buffers()
    bounds = np.frombuffer(offsets, np.int32)[chunk.offset : chunk.offset + len(chunk) + 1]
    text, ends, lengths = np.frombuffer(data or b"\0", np.uint8), bounds[1:], np.diff(bounds)
    last, before = (text.take(ends - back, mode="clip") * (lengths >= back) for back in (1, 2))
    return np.asarray((last + before.astype(np.uint16) * 10) % _PARTS, np.uint8)
