"""The arrays that a graph is made of, and the checks that its constructor makes of them.

A graph's arrays are *frozen*: they cannot be made writable. Where all entries are equal, as the
default chances are, the value is stored once, and numpy repeats it with a stride of 0.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smbench.base.errors import InputError

Ints: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]

MAX_WEIGHT = 1e150  # sums of squares of weights must stay finite
# Up to this length, the checks around numpy's `min` and `max` take longer than the search itself.
_SHORT = 1000


def frozen(values: NDArray[Any], size: int) -> NDArray[Any]:
    """Return a read-only copy with ``size`` entries. A single value is repeated, but stored once.

    The copy lies in a ``bytes`` object, as a mere read-only flag could be switched off again.
    """
    if values.size == 1 and size != 1:
        return repeated(values, size)
    copy = np.frombuffer(values.tobytes(), values.dtype)
    return copy if len(copy) == size else np.broadcast_to(copy, size)


def repeated(value: NDArray[Any], size: int) -> NDArray[Any]:
    """Return a frozen array with one ``value`` in all entries, sooner than `np.broadcast_to`."""
    return np.ndarray(size, value.dtype, value.tobytes(), strides=(0,))


def extremes(values: NDArray[Any]) -> tuple[Any, Any]:
    """Return the least and the greatest of at least one value. Both are NaN if any value is."""
    if len(values) <= _SHORT:
        return values.item(values.argmin()), values.item(values.argmax())
    # `argmin` would copy an array that is read-only.
    return values.min(), values.max()


def all_equal(values: NDArray[Any]) -> bool:
    """Return whether no two values differ."""
    stored = compact(values)
    if len(stored) <= 1:
        return True
    least, greatest = extremes(stored)
    return bool(least == greatest)


def distinct(ids: Ints) -> Ints:
    """Return the ids in rising order, each once. `np.unique` hashes them, which takes longer."""
    in_order = ids.copy()
    in_order.sort()
    is_repeat = in_order[1:] == in_order[:-1]
    if not np.count_nonzero(is_repeat):
        return in_order
    return np.append(in_order[:1], in_order[1:][~is_repeat])


def compact(values: NDArray[Any]) -> NDArray[Any]:
    """Return the entries that are really stored: a single one if the stride is 0, and else all."""
    return values[:1] if values.strides == (0,) else values


def uniform_value(values: Floats) -> float | None:
    """Return the value that all of a graph's weights or chances share, or ``None``."""
    stored = compact(values)
    return float(stored[0]) if len(stored) == 1 else None


def pair_keys(n: int, u: Ints, v: Ints, *, directed: bool = False) -> NDArray[np.int64]:
    """Return an integer key for each pair of vertices. Only equal pairs have the same key.

    There are ``n`` vertices. The order of a pair's ends counts only if it is ``directed``.
    """
    if directed:
        return u.astype(np.int64) * n + v
    keys = np.minimum(u, v).astype(np.int64)
    keys *= n
    keys += np.maximum(u, v)
    return keys


def checked_vertices(values: ArrayLike, name: str, n: int) -> NDArray[np.int32]:
    """Return one end of each edge as a frozen array. An error calls the argument ``name``."""
    ids = np.asarray(values)
    if ids.ndim != 1 or (ids.size and ids.dtype.kind not in "iu"):
        raise InputError(f"{name} must be a flat list of vertex numbers")
    if ids.size and (ids.min() < 0 or ids.max() >= n):
        edge = np.flatnonzero((ids < 0) | (ids >= n))[0]
        raise InputError(
            f"edge {edge}: vertex {ids[edge]} is not among the {n:,} vertices numbered from 0"
        )
    return frozen(ids.astype(np.int32, copy=False), len(ids))


def check_simple(n: int, u: Ints, v: Ints, directed: bool) -> None:
    """Raise `InputError` unless ``u`` and ``v`` are the ends of distinct edges without loops."""
    if len(u) != len(v):
        raise InputError(f"u has {len(u):,} entries but v has {len(v):,}")

    loops = np.flatnonzero(u == v)
    if len(loops):
        raise InputError(f"edge {loops[0]} joins vertex {u[loops[0]]} to itself")

    keys = pair_keys(n, u, v, directed=directed)
    keys.sort()
    repeats = keys[1:][keys[1:] == keys[:-1]]
    if len(repeats):
        first, second = divmod(repeats[0], n)
        raise InputError(f"vertices {first} and {second} are joined by more than one edge")


def checked_numbers(values: ArrayLike, name: str, size: int, largest: float) -> Floats:
    """Return a frozen array of ``size`` numbers, each from 0 to ``largest``.

    ``values`` is one number for all, or one for each. An error calls the argument ``name``.
    """
    try:
        numbers = np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be numbers: {error}") from None
    if numbers.shape not in ((), (size,)):
        raise InputError(f"{name} must be one number or {size:,} of them, not {numbers.size:,}")

    flat = numbers.reshape(-1)
    if not flat.size:
        return frozen(flat, size)

    least, greatest = extremes(flat)
    # Every comparison with NaN is false, so these negated tests refuse NaN too.
    if not 0 <= least <= greatest <= largest:
        index = np.flatnonzero(~((flat >= 0) & (flat <= largest)))[0]
        place = f"{name}[{index}]" if numbers.ndim else name
        raise InputError(f"{place} must be from 0 to {largest:g}, not {flat[index]:g}")

    return frozen(flat[:1] if least == greatest else flat, size)


def checked_labels(labels: Iterable[Hashable] | None, n: int) -> Sequence[Hashable]:
    """Return the distinct labels of ``n`` vertices. Without any, they are the vertices' numbers."""
    if labels is None:
        return range(n)
    names = tuple(labels)
    if len(names) != n:
        raise InputError(f"there are {len(names):,} labels for {n:,} vertices")

    # Sorting the hashes is several times faster than filling a large set. If the hashes all
    # differ, as they mostly do, then so do the labels.
    hashes = np.sort(np.fromiter(map(hash, names), np.int64, n))
    if (hashes[1:] == hashes[:-1]).any():
        seen: set[Hashable] = set()
        for label in names:
            if label in seen:
                raise InputError(f"two vertices have the label {label!r}")
            seen.add(label)
    return names


def altruist_mask(altruists: ArrayLike, n: int) -> Bools:
    """Return for each of ``n`` vertices whether it is an altruist, from a mask or their numbers."""
    given = np.asarray(altruists)
    mask = np.zeros(n, bool)
    if not given.size:
        return mask

    is_mask = given.dtype == bool and given.shape == (n,)
    are_vertices = given.dtype.kind in "iu" and 0 <= given.min() <= given.max() < n
    if not is_mask and not are_vertices:
        raise InputError(f"altruists must be vertex numbers below {n:,}, or a mask of that length")
    mask[given] = True
    return mask
