"""The words and the sentences for rows that are about several match runs.

*Hindsight* is their optimum: the most weight that could be matched if every arrival, departure and
result were known in advance. A *margin* is half the width of a 95% interval.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from smbench.reports.formatting import amount
from smbench.study.runs.rows import Row
from smbench.study.runs.summary import FamilyRow
from smbench.study.runs.year_means import Trials, mean_transplants

BOUND_REMARK = "Hindsight is only an upper bound here, so the ratios are lower bounds."


class Nouns(NamedTuple):
    """What the vertices and their matches are called."""

    people: str
    matches: str
    title: str
    """A word for the matches that is short enough to head a column."""


_OF_A_POOL = Nouns("patients", "transplants", "transplants")
_OF_ANY_GRAPH = Nouns("vertices", "vertices matched", "matched")


def nouns_of(rows: Iterable[Row]) -> Nouns:
    """Return the words for some rows.

    Only a pool is known to be a kidney exchange. A two-way graph may as well be a market.
    """
    are_pools = all(row.cycles is not None for row in rows)
    return _OF_A_POOL if are_pools else _OF_ANY_GRAPH


def with_margin(value: float | None, margin: float | None, form: str = ",.1f") -> str:
    """Return a number and its margin in the format ``form``, as in ``58.2 ±4.1``."""
    if value is None:
        return "-"
    if margin is None:
        return f"{value:{form}}"
    return f"{value:{form}} ±{margin:{form}}"


def transplants(row: Row) -> str:
    """Return the transplants of a row or of a line of the summary, with their margin."""
    if row.transplants is None:
        return "-"
    if isinstance(row, FamilyRow):
        return with_margin(row.transplants, row.transplants_margin)
    return with_margin(row.transplants, mean_transplants([row], Trials.of([row])).margin)


def transplants_difference(line: FamilyRow) -> str:
    """Return a line's transplants less the baseline's, with the sign and the margin."""
    if line.transplants_difference is None or line.transplants_difference_high is None:
        return "-"
    margin = line.transplants_difference_high - line.transplants_difference
    return f"{line.transplants_difference:+z,.1f} ±{margin:,.1f}"


def introduction(rows: Sequence[Row]) -> str:
    """Return the sentences that go above the results of rows that share a graph and a setting."""
    first = rows[0]
    sentences = [
        f"{first.runs:,} match runs, and {_expiry(first.expiry)}.",
        "Limits hold for each run, and p_v is the chance of staying in each run.",
        *_hindsight(rows),
    ]
    return " ".join(sentences)


def _expiry(expiry: int | None) -> str:
    if expiry is None:
        return "test results never expire"
    if expiry == 1:
        return "test results expire after each run"
    return f"all test results expire every {expiry:,} runs"


def _hindsight(rows: Sequence[Row]) -> list[str]:
    """Return the sentences on what hindsight matches. There are none if every row failed."""
    row = next((row for row in rows if row.optimum is not None), None)
    if row is None:
        return []
    weight = amount(row.optimum)
    if any(row.optimum_is_bound for row in rows):
        return [f"Hindsight matches a weight of at most {weight}.", BOUND_REMARK]
    matches = f"{amount(row.optimum_transplants)} {nouns_of(rows).matches}"
    if row.optimum == row.optimum_transplants:
        return [f"Hindsight has {matches}."]
    return [f"Hindsight seeks the most weight. It has {matches}, with a weight of {weight}."]


def ratio_definition(rows: Sequence[Row]) -> str:
    """Return the sentences of a footnote that say what the ratio of these rows is."""
    definition = (
        "the weight matched in all runs, over that of hindsight, which knows every arrival, "
        "departure and test result in advance."
    )
    bounded = sum(bool(row.optimum_is_bound) for row in rows)
    if bounded:
        definition += (
            f" In {bounded:,} of {len(rows):,} rows hindsight is only an upper bound, "
            "so those ratios are lower bounds."
        )
    return definition
