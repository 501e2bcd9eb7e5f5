"""Finding the offers that a row names, and deciding what to do if the pool does not have them.

A pool changes between rounds, so old results may name people and arcs that are gone. Such a row is
*set aside*: counted, and not used. But a mistyped name looks just the same, and setting that row
aside would lose a result. So a row is refused if it passed and none of its people is said to have
left, or if its unknown name could be a known one that was rewritten or put in the wrong column.

A mere list of tests, such as that of ``--must``, is about today's pool, so nothing in it is set
aside. `row_reader.py` calls `offers_named` for each direction of each row.

An *offer* is one donor's kidney for one patient. A `plain` name is one in the form in which names
are compared.
"""

from collections.abc import Container
from dataclasses import dataclass

from smbench.base.errors import InputError
from smbench.files.table import Table
from smbench.model.offers import Offer
from smbench.programme.results.labels import Labels
from smbench.programme.results.people import People, plain
from smbench.programme.results.relabelling import REMEDY
from smbench.programme.results.verdicts import Verdict


class NotInPool(InputError):
    """A row is about someone, or some arc, that the pool does not have."""


class UnknownPerson(NotInPool):
    """A row names someone whom the pool does not have."""


@dataclass(frozen=True)
class ReadingContext:
    """What the reading of one table needs to know of the pool, the flags and all other tables."""

    people: People
    trust_labels: bool
    """Whether the user gave ``--trust-labels``, which skips the checks for rewritten labels."""
    dropped_names: Container[str] | None
    """The `plain` names that a row or a flag says dropped out. It is None for a list of tests."""
    mentioned_names: Container[str] = ()
    """The `plain` names in all rows but those of dropouts."""

    @property
    def is_list_of_tests(self) -> bool:
        """Whether the table has no results, so that all its tests must be in the pool."""
        return self.dropped_names is None

    def has_left(self, *names: str) -> bool:
        """Return whether any of these people is said to have dropped out."""
        dropped_names = self.dropped_names or ()
        return any(plain(name) in dropped_names for name in names if name)


def offers_named(
    context: ReadingContext, verdict: Verdict, vertex: str, donor: str, patient: str
) -> list[Offer]:
    """Return the offers that one direction of a row could be, or none if it is to be set aside.

    There are several if the row names no donor, and more than one could give.

    Args:
        context: The pool, and who has left it.
        verdict: The row's verdict.
        vertex: The text that names the donor's vertex. It may be empty if a donor is named.
        donor: The text that names the donor, or an empty one.
        patient: The text that names the patient.
    """
    if context.is_list_of_tests:
        return _find_offers(context, vertex, donor, patient, explain=True)

    must_be_in_pool = verdict is Verdict.PASSED and not context.has_left(vertex, donor, patient)
    try:
        return _find_offers(context, vertex, donor, patient, explain=must_be_in_pool)
    except NotInPool as error:
        if not must_be_in_pool:
            return []
        if isinstance(error, UnknownPerson):
            remedy = (
                "if they have left the pool, add a row with that name alone and the outcome dropped"
            )
        else:
            remedy = "if that transplant is ruled out, delete the row"
        raise type(error)(f"{error}, but this test passed. Mend the name, or {remedy}") from None


def _find_offers(
    context: ReadingContext, vertex: str, donor: str, patient: str, *, explain: bool
) -> list[Offer]:
    """Return the offers that fit three texts, or raise `NotInPool` if there is none.

    ``explain`` says whether the error will be shown, and so should name the nearest known label.
    Finding that takes a search. Any other `InputError` means that the row may be damaged.
    """
    people = context.people
    if donor:
        _require_known(context, donor, people.donors, explain=explain)
    else:
        _require_known(context, vertex, people.vertices, explain=explain)
    _require_known(context, patient, people.vertices, explain=explain)

    if donor:
        donor_name, giver = people.donor(donor, vertex)
    else:
        donor_name = ""
        giver = people.vertices.find(vertex)
    receiver = people.vertices.find(patient)

    # If the row names no donor, the offers of all donors fit.
    all_offers = people.offers.between(giver, receiver)
    if offers := [offer for offer in all_offers if donor_name in ("", offer.donor)]:
        return offers

    missing = _missing_link(people, donor_name, giver, receiver)
    if not context.trust_labels and _may_be_rewritten(people, donor, giver, receiver):
        raise InputError(
            f"the graph has {missing}, and a label may have been changed by a spreadsheet. {REMEDY}"
        )
    raise NotInPool(f"the graph has {missing}")


def _require_known(context: ReadingContext, name: str, labels: Labels, *, explain: bool) -> None:
    """Raise unless a name is among the labels of its role."""
    if not name:
        raise InputError("a vertex is missing")
    if Table.is_error(name):
        raise InputError(f"{name} is a spreadsheet's error value")
    if not labels.has(name):
        refuse_if_known_otherwise(context, name, labels)
        raise UnknownPerson(labels.complaint(name) if explain else name)


def _missing_link(people: People, donor_name: str, giver: int, receiver: int) -> str:
    """Return the words for the arc or edge that the graph lacks."""
    labels = people.offers.people
    first = donor_name or labels[giver]
    second = labels[receiver]
    if people.offers.from_arcs:
        return f"no arc from {first!r} to {second!r}"
    return f"no edge between {first!r} and {second!r}"


def _may_be_rewritten(people: People, donor: str, giver: int, receiver: int) -> bool:
    """Return whether a spreadsheet could have made one of these names from someone else's."""
    if people.vertices.could_have_been(giver) or people.vertices.could_have_been(receiver):
        return True
    return bool(donor and people.donors.could_have_been(people.donors.find(donor)))


def refuse_if_known_otherwise(context: ReadingContext, name: str, labels: Labels) -> None:
    """Refuse a name that is not among ``labels`` if it may still mean someone in the pool.

    It may be in the wrong column, or have been rewritten. Setting its row aside would then hide a
    failure or a dropout.
    """
    people = context.people
    # Where donors' ids look like patients', a name that is known in the other role proves nothing.
    if people.knows(name) and not people.ids_look_alike:
        if labels is people.vertices:
            actual, expected = "a donor", "a patient"
        else:
            actual, expected = "a patient", "a donor"
        raise InputError(f"{name!r} is {actual}, but stands where {expected} should; mend the row")

    if context.trust_labels:
        return
    roles = [labels] if people.ids_look_alike else [labels, people.donors]
    for role in roles:
        original = role.rewritten_from(name)
        if original is not None:
            raise InputError(f"{name!r} is unknown, but may have been {original!r}. {REMEDY}")
