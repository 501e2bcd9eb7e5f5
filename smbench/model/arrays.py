"""The arrays that a graph is made of, and their checks."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smbench.base.errors import InputError

Ints: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]

MAX_WEIGHT = 1e150  # sums of squares of weights must stay finite


def uniform_value(values: Floats) -> float | None:
    """The value that all entries share, if there is one."""
    stored = compact(values)
    return float(stored[0]) if len(stored) == 1 else None


def pair_keys(n: int, u: Ints, v: Ints, *, directed: bool = False) -> NDArray[np.int64]:
    """One integer for each pair of vertices."""
    if directed:
        return u.astype(np.int64) * n + v
    keys = np.minimum(u, v).astype(np.int64)
    keys *= n
    keys += np.maximum(u, v)
    return keys


def compact(values: NDArray[Any]) -> NDArray[Any]:
    return values[:1] if values.strides == (0,) else values


def frozen(values: NDArray[Any], size: int) -> NDArray[Any]:
    """A copy on top of ``bytes``, which unlike a read-only flag cannot be made writable again."""
    copy = np.frombuffer(values.tobytes(), values.dtype)
    return copy if len(copy) == size else np.broadcast_to(copy, size)


def checked_vertices(values: ArrayLike, name: str, n: int) -> NDArray[np.int32]:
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
    if len(u) != len(v):
        raise InputError(f"u has {len(u):,} entries but v has {len(v):,}")
    if len(loops := np.flatnonzero(u == v)):
        raise InputError(f"edge {loops[0]} joins vertex {u[loops[0]]} to itself")
    keys = pair_keys(n, u, v, directed=directed)
    keys.sort()
    if len(twice := keys[1:][keys[1:] == keys[:-1]]):
        raise InputError(
            f"vertices {twice[0] // n} and {twice[0] % n} are joined by more than one edge"
        )


def checked_numbers(values: ArrayLike, name: str, size: int, largest: float) -> Floats:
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
    return frozen(flat[:1] if flat.size and flat.min() == flat.max() else flat, size)


def checked_labels(labels: Iterable[Hashable] | None, n: int) -> Sequence[Hashable]:
    if labels is None:
        return range(n)
    names = tuple(labels)
    if len(names) != n:
        raise InputError(f"there are {len(names):,} labels for {n:,} vertices")
    hashes = np.sort(
        np.fromiter(map(hash, names), np.int64, n)
    )  # several times faster than a large set
    if (hashes[1:] == hashes[:-1]).any():
        seen: set[Hashable] = set()
        for label in names:
            if label in seen:
                raise InputError(f"two vertices have the label {label!r}")
            seen.add(label)
    return names


def altruist_mask(altruists: ArrayLike, n: int) -> Bools:
    given, mask = np.asarray(altruists), np.zeros(n, bool)
    is_mask = given.dtype == bool and given.shape == (n,)
    if (
        given.size
        and not is_mask
        and not (given.dtype.kind in "iu" and 0 <= given.min() <= given.max() < n)
    ):
        raise InputError(f"altruists must be vertex numbers below {n:,}, or a mask of that length")
    mask[given if given.size else []] = True
    return mask
