"""The plans behind a one-shot algorithm's row, packed as a run folder keeps them.

A *plan* is the ids of the edges that the algorithm chose to test, and a row has one for each
repeat. A study packs them, and `verify` unpacks them to score them again. docs/studies.md
describes the format.
"""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smbench.model.arrays import Ints
from smbench.model.limits import KINDS, Limits

_INT32 = np.dtype("<i4")  # little-endian on every machine


@dataclass(frozen=True)
class SavedPlans:
    """The entry ``plans`` of a cell's record. The fields are the keys of that JSON.

    Equal plans are kept once.
    """

    limits: list[float | None]
    """The degree, queries and budget within which the plans were made."""
    belief: str
    """The digest of the graph with its chances. It seeds what a truth draws once for all trials."""
    sizes: list[int]
    """The number of edges in each distinct plan."""
    repeats: list[int]
    """For each repeat, the number of its plan among the distinct ones."""
    edges: str
    """The edge ids of all distinct plans, one after another, as `packed` returns them."""

    @classmethod
    def of(cls, plans: Sequence[Ints], limits: Limits, belief: str) -> "SavedPlans":
        """Return the record of a row's ``plans``, which are one for each repeat."""
        number_by_plan: dict[bytes, int] = {}
        repeats = []
        for plan in plans:
            content = plan.astype(_INT32).tobytes()
            # A plan that is new gets the next number.
            repeats.append(number_by_plan.setdefault(content, len(number_by_plan)))

        sizes = [len(content) // _INT32.itemsize for content in number_by_plan]
        all_edges = np.frombuffer(b"".join(number_by_plan), _INT32)
        return cls(limits_as_saved(limits), belief, sizes, repeats, packed(all_edges))

    def unpacked(self) -> list[Ints]:
        """Return the edge ids of each repeat, in the order of testing.

        A damaged record raises `ValueError`.
        """
        # There must be at least one plan, and each must be that of some repeat.
        has_valid_sizes = min(self.sizes, default=-1) >= 0
        if not has_valid_sizes or set(self.repeats) != set(range(len(self.sizes))):
            raise ValueError("the repeats and the plans do not belong together")

        all_edges = unpacked(self.edges, sum(self.sizes))
        distinct_plans = np.split(all_edges, np.cumsum(self.sizes)[:-1])
        return [distinct_plans[number] for number in self.repeats]


def packed(numbers: Ints) -> str:
    """Return some 32-bit numbers as a short text.

    Each number is replaced by its step from the one before. The lowest bytes of all steps come
    first, then the second bytes, and so on. Most numbers are sorted ids, whose steps are small, so
    the high bytes form long runs of zeros, which zlib packs into almost nothing.
    """
    steps = np.diff(numbers, prepend=0).astype(_INT32)
    row_per_step = steps.view(np.uint8).reshape(-1, _INT32.itemsize)
    compressed = zlib.compress(row_per_step.T.tobytes(), level=1)
    return base64.b64encode(compressed).decode()


def unpacked(text: str, count: int) -> Ints:
    """Return the ``count`` numbers that were `packed`. A damaged text raises `ValueError`."""
    if count < 0:
        raise ValueError("a count is negative")
    expected_bytes = count * _INT32.itemsize
    try:
        # One byte more shows that a text is too long, without letting it fill the memory.
        data = zlib.decompressobj().decompress(base64.b64decode(text), expected_bytes + 1)
    except zlib.error as error:
        raise ValueError(str(error)) from None
    if len(data) != expected_bytes:
        raise ValueError("the edges are not as many as the sizes say")

    column_per_step = np.frombuffer(data, np.uint8).reshape(_INT32.itemsize, -1)
    steps = np.frombuffer(column_per_step.T.tobytes(), _INT32)
    return np.cumsum(steps, dtype=np.int32)


def limits_as_saved(limits: Limits) -> list[float | None]:
    """Return the degree, queries and budget of some limits, as in `SavedPlans.limits`."""
    return [getattr(limits, kind) for kind in KINDS]
