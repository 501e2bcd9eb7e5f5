"""A list of records that is stored by column, so that it is quick to send and to keep.

An adaptive algorithm has a record for each of many thousands of trials. As named tuples, they would
take longer to pickle, and to pass over in each garbage collection, than the trials take to play.
Columns of numbers, bytes and plain tuples cost almost nothing for either.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Generic, TypeVar

Record = TypeVar("Record", bound=tuple[Any, ...])


class Columns(Generic[Record]):
    """Records of the named tuple ``kind``. The first ones are ``rows``, which may be any tuples."""

    def __init__(self, kind: type[Record], rows: Iterable[Sequence[Any]] = ()) -> None:
        self._kind = kind
        self._names: tuple[str, ...] = kind._fields  # type: ignore[attr-defined]
        self._columns: list[list[Any]] = [[] for _ in self._names]
        self._add(zip(*rows, strict=True))

    def _add(self, more_columns: Iterable[Sequence[Any]]) -> None:
        # There are no columns at all if there were no rows.
        for column, more in zip(self._columns, more_columns, strict=False):
            column += more

    def extend(self, other: "Columns[Record]") -> None:
        """Add the other's records at the end."""
        self._add(other._columns)

    def column(self, name: str) -> list[Any]:
        """Return one field of all records. It is no copy."""
        return self._columns[self._names.index(name)]

    def fields(self, index: int) -> list[Any]:
        """Return the fields of one record, in a new list."""
        return [column[index] for column in self._columns]

    def __len__(self) -> int:
        return len(self._columns[0])

    def __getitem__(self, index: int) -> Record:
        return self._kind(*self.fields(index))
