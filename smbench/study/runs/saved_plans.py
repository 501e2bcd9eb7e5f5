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
        # Most plans are sorted, so the steps between ids are small, and their high bytes pack into almost nothing.
        steps = np.diff(np.frombuffer(b"".join(numbers), _STEP), prepend=0).astype(_STEP)
        packed = zlib.compress(steps.view(np.uint8).reshape(-1, _STEP.itemsize).T.tobytes(), level=1)
        sizes = [len(plan) // _STEP.itemsize for plan in numbers]
        return cls(limits_as_saved(limits), belief, sizes, repeats, base64.b64encode(packed).decode())

    def unpacked(self) -> list[Ints]:
        """The edge ids of each repeat, in the order of testing. It raises `ValueError` if the record is damaged."""
        if min(self.sizes, default=-1) < 0 or set(self.repeats) != set(range(len(self.sizes))):
            raise ValueError("the repeats and the plans do not belong together")
        expected = sum(self.sizes) * _STEP.itemsize
        try:
            data = zlib.decompressobj().decompress(base64.b64decode(self.edges), expected + 1)
        except zlib.error as error:
            raise ValueError(str(error)) from None
        if len(data) != expected:
            raise ValueError("the edges are not as many as the sizes say")
        steps = np.frombuffer(np.frombuffer(data, np.uint8).reshape(_STEP.itemsize, -1).T.tobytes(), _STEP)
        distinct = np.split(np.cumsum(steps, dtype=np.int32), np.cumsum(self.sizes)[:-1])
        return [distinct[number] for number in self.repeats]


def limits_as_saved(limits: Limits) -> list[float | None]:
    return [getattr(limits, kind) for kind in KINDS]
