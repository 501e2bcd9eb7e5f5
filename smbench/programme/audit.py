"""A last look at a matching, by names alone. It shares nothing with the solver, nor with the choice of donors."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple


class Transplant(NamedTuple):
    giver: str
    """The donor's vertex."""
    donor: str
    patient: str


def faults_of(
    transplants: Sequence[Transplant],
    passed: Collection[Transplant],
    failed: Collection[Collection[Transplant]],
    dropped: Collection[tuple[str, str | None]],
    altruists: Collection[str],
) -> list[str]:
    """``failed`` has the transplants of each row that failed. ``dropped`` are vertices, with a donor or ``None``."""
    gives, receives = (
        Counter(one.giver for one in transplants),
        Counter(one.patient for one in transplants),
    )
    proposed = set(transplants)
    return [
        *(f"no row confirms {one}" for one in transplants if one not in passed),
        *(f"{sorted(row)} failed" for row in failed if proposed.issuperset(row)),
        *(f"{name} gives {count} times" for name, count in gives.items() if count > 1),
        *(f"{name} receives {count} times" for name, count in receives.items() if count > 1),
        *(
            f"{name} gives and does not receive"
            for name in gives
            if name not in receives and name not in altruists
        ),
        *(
            f"someone in {one} dropped out"
            for one in transplants
            if any(
                key in dropped
                for key in ((one.giver, one.donor), (one.giver, None), (one.patient, None))
            )
        ),
    ]
