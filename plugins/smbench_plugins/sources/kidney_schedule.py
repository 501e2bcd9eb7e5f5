"""What the parameters of the source ``kidney`` say of who arrives when, and for how long."""

from typing import Annotated, Literal, NamedTuple

import numpy as np
from annotated_types import Ge, Le

import smbench
from smbench_plugins.sources.stays import Stays, draw_stays, spread_over

Arrivals = Annotated[int, Ge(0), Le(50_000)]
Runs = Annotated[int, Ge(1), Le(100_000)]
Stay = Annotated[float, Ge(1), Le(1_000_000)] | Literal["forever"]

# The help text of `kidney` states these too. They are three years of quarterly runs, and one year.
_DEFAULT_RUNS = 12
_DEFAULT_STAY = 4
_MOST_PAIRS = 1_000_000  # in a whole history, so that a slip does not fill the memory


class Schedule(NamedTuple):
    """How the people of a history come and go."""

    starting: int
    """The number of pairs that are there from the start."""
    arriving: int
    """The number of further pairs, who are spread over the runs."""
    runs: int
    stay: float | Literal["forever"]
    """The mean number of runs for which one stays."""

    @property
    def pair_count(self) -> int:
        """The number of pairs in the whole history."""
        return self.starting + self.arriving

    def draw_pairs(self, rng: np.random.Generator) -> Stays:
        """Return the stays of all pairs."""
        arrival = np.append(np.zeros(self.starting, int), spread_over(self.runs, self.arriving))
        return draw_stays(rng, arrival, self.stay)

    def draw_altruists(self, rng: np.random.Generator, count: int) -> Stays:
        """Return the stays of some altruists."""
        return draw_stays(rng, spread_over(self.runs, count), self.stay)


def schedule_of(
    pairs: int, arrivals: int | None, runs: int | None, stay: float | Literal["forever"] | None
) -> Schedule | None:
    """Return the schedule that the parameters of `kidney` ask for, or ``None`` for a plain pool."""
    if not pairs and not arrivals:
        raise smbench.InputError("pairs must be at least 1, unless there are arrivals")
    if arrivals is None and runs is None and stay is None:
        return None

    stay = stay or _DEFAULT_STAY
    if arrivals is not None:
        runs = runs or _DEFAULT_RUNS
        schedule = Schedule(pairs, arrivals * runs, runs, stay)
    elif runs is not None:
        schedule = Schedule(0, pairs, runs, stay)
    else:
        schedule = Schedule(pairs, 0, 1, stay)

    if schedule.pair_count > _MOST_PAIRS:
        raise smbench.InputError(
            f"{schedule.pair_count:,} pairs in all runs are over the limit of {_MOST_PAIRS:,}"
        )
    if schedule.starting and schedule.arriving:
        smbench.note(
            f"it starts with pairs={pairs}, and arrivals={arrivals} more come in each run "
            f"from 0 to {schedule.runs - 1}"
        )
    return schedule
