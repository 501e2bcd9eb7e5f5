"""Drawing when people come to a programme and leave it, and finding who meets whom.

Times are counted in match runs, from 0. A *stay* lasts from a person's arrival up to their
departure, which is the first run that they miss. Two people *meet* if some run has both. Only they
can ever exchange, so `kidney.py` draws arcs for meetings alone. A history's size is then linear in
its runs.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from smbench_plugins.sources.common import Indices

_NEVER = np.iinfo(np.int64).max  # the departure of someone who stays for ever
_MEETINGS_IN_A_BLOCK = 2**21  # bounds the memory of `meetings`


class Stays(NamedTuple):
    """The stays of some people, who are in the order of their arrivals."""

    arrival: Indices
    departure: Indices

    def columns(self) -> dict[str, list[str]]:
        """Return the times as columns of the vertices. A blank departure never comes."""
        return {
            "arrival": [str(run) for run in self.arrival.tolist()],
            "departure": ["" if run == _NEVER else str(run) for run in self.departure.tolist()],
        }


def spread_over(runs: int, count: int) -> Indices:
    """Return the arrivals of ``count`` people who come at an even pace, the first in run 0."""
    return np.arange(count) * runs // max(1, count)


def draw_stays(
    rng: np.random.Generator, arrival: Indices, mean: float | Literal["forever"]
) -> Stays:
    """Return stays of at least one run, whose lengths are geometric with this mean.

    So everyone has the same chance to leave after each run, and the past tells nothing about it.
    """
    if mean == "forever":
        return Stays(arrival, np.full(len(arrival), _NEVER))
    lengths = rng.geometric(1 / mean, len(arrival))
    return Stays(arrival, arrival + lengths)


def count_meetings(first: Stays, second: Stays) -> int:
    """Return how many pairs `meetings` would yield."""
    found_by_first = _arriving_during(first, second, "left")
    found_by_second = _arriving_during(second, first, "right")
    return int(found_by_first.counts.sum() + found_by_second.counts.sum())


def meetings(first: Stays, second: Stays) -> Iterator[tuple[Indices, Indices]]:
    """Yield in blocks each person of one group with each of another group whom they meet."""
    # Of two who meet, one arrives during the other's stay. If both arrive in the same run, only
    # the first search finds them.
    yield from _listed(_arriving_during(first, second, "left"))
    for of_second, of_first in _listed(_arriving_during(second, first, "right")):
        yield of_first, of_second


class _Newcomers(NamedTuple):
    """For each person, those of another group who arrive during their stay, who are in a row."""

    starts: Indices
    counts: Indices


def _arriving_during(stays: Stays, others: Stays, side: Literal["left", "right"]) -> _Newcomers:
    """Find the newcomers. Those who come in a stay's first run count only if ``side`` is left."""
    starts = np.searchsorted(others.arrival, stays.arrival, side)
    stops = np.searchsorted(others.arrival, stays.departure)
    return _Newcomers(starts, stops - starts)


def _listed(newcomers: _Newcomers) -> Iterator[tuple[Indices, Indices]]:
    """Yield in blocks an array of people, and one with a newcomer of each."""
    block_of_person = np.cumsum(newcomers.counts) // _MEETINGS_IN_A_BLOCK
    block_starts = np.flatnonzero(np.diff(block_of_person)) + 1
    for people in np.split(np.arange(len(block_of_person)), block_starts):
        counts = newcomers.counts[people]
        listed_before = np.cumsum(counts) - counts
        place_in_row = np.arange(counts.sum()) - np.repeat(listed_before, counts)
        yield np.repeat(people, counts), np.repeat(newcomers.starts[people], counts) + place_in_row
