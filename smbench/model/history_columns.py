"""The names of the columns that hold a history, which `history.py` explains.

They are here because `records.py` needs them while a graph is still being made.
"""

from collections.abc import Iterable

from smbench.model.columns import columns_among

ARRIVAL = "arrival"
DEPARTURE = "departure"
AWAY = "away"
WILL_FAIL = "will fail"
TIMES = (ARRIVAL, DEPARTURE, AWAY)

UNDER_RUNS = "under --runs, "
"""The start of a note that doubts a history. It becomes a warning if the history is used."""


def columns_called(columns: Iterable[str], *names: str) -> list[str]:
    """Return those of some columns that have one of these names, however they spell it."""
    header = list(columns)
    return [header[index] for index in columns_among(header, names)]
