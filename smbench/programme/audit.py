"""A last check of a matching against the rows of results, before it is handed out.

It guards against a fault in smbench itself. So it goes by names alone, and shares nothing with the
solver, nor with the ledger's choice of donors and its states of edges. `final_matching.py` calls
`audit_matching`, which only replaces the people's indices by their names, and leaves the judging to
`faults_of`.

The *ledger* holds the results of all files. An *offer* is one donor's kidney for one patient. A row
may also be a *check*, which asks whether one vertex is still in the programme.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from smbench.model.offers import Offer
from smbench.programme.results.ledger import Ledger
from smbench.programme.results.verdicts import Verdict


class Transplant(NamedTuple):
    """A transplant by the names of its people."""

    giver: str
    """The donor's vertex."""
    donor: str
    """Empty if the graph names no donors."""
    patient: str


def audit_matching(proposed: list[Offer], certain: list[Offer], ledger: Ledger) -> None:
    """Raise `RuntimeError` unless the rows of results allow all proposed offers together.

    ``certain`` are the proposed offers whose p_e is 1. Such an offer needs no test if both its
    people passed their checks.
    """
    names = [str(label) for label in ledger.offers.people]

    def by_names(offers: Iterable[Offer]) -> list[Transplant]:
        return [Transplant(names[one.giver], one.donor, names[one.patient]) for one in offers]

    passed: set[Transplant] = set()
    failed = []
    for test in ledger.tests:
        if test.verdict is Verdict.PASSED:
            passed.update(by_names(test.offers))
        elif test.verdict is Verdict.FAILED:
            failed.append(by_names(test.offers))

    person_rows = (row for reading in ledger.readings for row in reading.person_rows)
    checked = {names[row.person] for row in person_rows if row.verdict is Verdict.PASSED}
    passed |= {one for one in by_names(certain) if {one.giver, one.patient} <= checked}

    dropped: set[tuple[str, str | None]] = set()
    dropped |= {(names[vertex], None) for vertex in ledger.dropouts.vertices}
    dropped |= {(names[vertex], donor) for donor, vertex in ledger.dropouts.donors}
    altruists = {names[vertex] for vertex in ledger.offers.altruists}

    if faults := faults_of(by_names(proposed), passed, failed, dropped, altruists):
        raise RuntimeError(
            f"the matching failed smbench's own last check, so none is given: {faults[0]}"
        )


def faults_of(
    transplants: Sequence[Transplant],
    passed: Collection[Transplant],
    failed: Collection[Collection[Transplant]],
    dropped: Collection[tuple[str, str | None]],
    altruists: Collection[str],
) -> list[str]:
    """Return a sentence for each thing that is wrong with a matching.

    Args:
        transplants: The matching.
        passed: The transplants that some row confirms.
        failed: For each row that failed, its transplants, which must not all be proposed.
        dropped: Those who left. Each is a vertex with one of its donors, or with None if the whole
            vertex left.
        altruists: The vertices that may give without receiving.
    """
    proposed = set(transplants)
    faults = [f"no row confirms {one}" for one in transplants if one not in passed]
    faults += [f"{sorted(row)} failed" for row in failed if proposed.issuperset(row)]

    gives = Counter(one.giver for one in transplants)
    receives = Counter(one.patient for one in transplants)
    faults += [f"{name} gives {count} times" for name, count in gives.items() if count > 1]
    faults += [f"{name} receives {count} times" for name, count in receives.items() if count > 1]
    for name in gives:
        if name not in receives and name not in altruists:
            faults.append(f"{name} gives and does not receive")

    for one in transplants:
        people = (one.giver, one.donor), (one.giver, None), (one.patient, None)
        if any(person in dropped for person in people):
            faults.append(f"someone in {one} dropped out")
    return faults
