"""The plans behind a row, as a run folder keeps them. docs/studies.md describes the format."""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smbench.model.arrays import Ints
from smbench.model.limits import KINDS, Limits

_STEP = np.dtype("<i4")


@dataclass(frozen=True)
class SavedPlans:
    """Equal plans are kept once. The fields are those of the JSON record."""

    limits: list[float | None]
    """The degree, queries and budget within which they were made."""
    belief: str
    """The digest of the graph with its chances, from which a truth draws what is fixed for all trials."""
    sizes: list[int]
    """The number of edges in each distinct plan."""
    repeats: list[int]
    """For each repeat, the number of its plan."""
    edges: str

    @classmethod
    def of(cls, plans: Sequence[Ints], limits: Limits, belief: str) -> "SavedPlans":
        numbers = dict[bytes, int]()
        repeats = [numbers.setdefault(plan.astype(_STEP).tobytes(), len(numbers)) for plan in plans]
        edges = packed(np.frombuffer(b"".join(numbers), _STEP))
        sizes = [len(plan) // _STEP.itemsize for plan in numbers]
        return cls(limits_as_saved(limits), belief, sizes, repeats, edges)

    def unpacked(self) -> list[Ints]:
        """The edge ids of each repeat, in the order of testing. It raises `ValueError` if the record is damaged."""
        if min(self.sizes, default=-1) < 0 or set(self.repeats) != set(range(len(self.sizes))):
            raise ValueError("the repeats and the plans do not belong together")
        distinct = np.split(unpacked(self.edges, sum(self.sizes)), np.cumsum(self.sizes)[:-1])
        return [distinct[number] for number in self.repeats]


def packed(numbers: Ints) -> str:
    """Return some 32-bit numbers as text. Most are sorted ids, whose steps have high bytes that pack into nothing."""
    steps = np.diff(numbers, prepend=0).astype(_STEP)
    by_byte = steps.view(np.uint8).reshape(-1, _STEP.itemsize).T.tobytes()
    return base64.b64encode(zlib.compress(by_byte, level=1)).decode()


def unpacked(text: str, count: int) -> Ints:
    """Return the ``count`` numbers that were `packed`. It raises `ValueError` if the text is damaged."""
    if count < 0:
        raise ValueError("a count is negative")
    expected = count * _STEP.itemsize
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), expected + 1)
    except zlib.error as error:
        raise ValueError(str(error)) from None
    if len(data) != expected:
        raise ValueError("the edges are not as many as the sizes say")
    steps = np.frombuffer(
        np.frombuffer(data, np.uint8).reshape(_STEP.itemsize, -1).T.tobytes(), _STEP
    )
    return np.cumsum(steps, dtype=np.int32)


def limits_as_saved(limits: Limits) -> list[float | None]:
    return [getattr(limits, kind) for kind in KINDS]
