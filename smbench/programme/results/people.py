"""The names by which a table or a flag can speak of a pool's vertices and donors.

A vertex is a patient with their donors, and goes by the patient's id. Donors may have ids of their
own. The two kinds of id can overlap, as where both are numbered from 1, and two vertices can even
have donors of one name. So a donor is identified by their name together with their vertex.

The `TableReader` of `outcomes.py` makes one `People` for a pool, through which all names are looked
up.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from smbench.base.errors import InputError
from smbench.files.table import Table
from smbench.files.writing import unguard
from smbench.model.offers import Offer, Offers
from smbench.programme.results.labels import Labels
from smbench.programme.results.nearest import NearestLabel
from smbench.programme.results.results_table import Line


def plain(name: str) -> str:
    """Return a name in the form for comparing it with others.

    That form has one kind of space, and one encoding of accents. It lacks the apostrophe that
    smbench writes before a name such as =A, lest a spreadsheet take it for a formula.
    """
    return Table.plain(unguard(name))


@dataclass
class Dropouts:
    """Those who have left the programme."""

    vertices: set[int] = field(default_factory=set)
    """The people who are out with all their donors."""
    donors: set[tuple[str, int]] = field(default_factory=set)
    """The donors who are out alone, each as their name and their vertex."""

    def rule_out(self, offer: Offer) -> bool:
        """Return whether an offer's donor, the donor's vertex or its patient has left."""
        if (offer.donor, offer.giver) in self.donors:
            return True
        return offer.giver in self.vertices or offer.patient in self.vertices


class People:
    """Looks up the vertices and the donors of a pool by name.

    Attributes:
        offers: The pool.
        vertices: Finds a vertex's index in ``offers.people``.
        donors: Finds a donor's index in `donor_names`.
        donor_names: Each donor's name once. It is empty if the pool names no donors.
        vertices_of: By a donor's name, the vertices that have a donor of that name.
        ids_look_alike: Whether a donor's id could pass for a vertex's, as where both are numbered
            from 1. Then only a name's column can tell which it is.
    """

    def __init__(self, offers: Offers) -> None:
        self.offers = offers
        self.vertices = Labels(offers.people)

        self.vertices_of: dict[str, list[int]] = {}
        for name, vertex in sorted(offers.roster):
            if name:
                self.vertices_of.setdefault(name, []).append(vertex)
        self.donor_names = list(self.vertices_of)
        self.donors = Labels(self.donor_names, "donor")

        donor_patterns = _patterns(self.donor_names)
        vertex_patterns = _patterns(map(str, offers.people))
        self.ids_look_alike = not donor_patterns.isdisjoint(vertex_patterns)

    def knows(self, text: str) -> bool:
        """Return whether a text names a vertex or a donor."""
        return self.vertices.has(text) or self.donors.has(text)

    def unknown_in(self, line: Line) -> list[str]:
        """Return the names in a line that are nobody's in the role of their column.

        The role matters, as donor 3 may have left though patient 3 is there.
        """
        # The names are those of the source, the target, and their two donors.
        roles = self.vertices, self.vertices, self.donors, self.donors
        names_with_roles = zip(line.names, roles, strict=True)
        return [name for name, labels in names_with_roles if name and not labels.has(name)]

    def nearest(self, text: str) -> str | None:
        """Return the vertex or donor whom an unknown name is most like, if any is like enough."""
        return self._nearest.to(text)

    @cached_property
    def _nearest(self) -> NearestLabel:
        return NearestLabel([*map(str, self.offers.people), *self.donor_names])

    def donor(self, text: str, vertex_text: str = "") -> tuple[str, int]:
        """Return the name and the vertex of the donor whom a text names.

        ``vertex_text`` is the vertex that the row gives for them, if any. An unknown one is passed
        over, as it may have left while the donor stayed.

        Raises:
            InputError: If the donor is unknown, belongs to another vertex, or could be several.
        """
        name = self.donor_names[self.donors.find(text)]
        vertices = self.vertices_of[name]
        labels = self.offers.people

        if self.vertices.has(vertex_text):
            vertex = self.vertices.find(vertex_text)
            if vertex not in vertices:
                raise InputError(
                    f"the donor {name!r} belongs to {labels[vertices[0]]!r}, not to "
                    f"{labels[vertex]!r}"
                )
            return name, vertex

        if len(vertices) > 1:
            raise InputError(
                f"{labels[vertices[0]]!r} and {labels[vertices[1]]!r} both have a donor {name!r}; "
                "name the vertex"
            )
        return name, vertices[0]

    def drop(self, text: str, dropouts: Dropouts) -> str | None:
        """Add someone whom ``--dropped`` names to the dropouts, and return a warning or None.

        ``text`` is ``NAME``, ``donor NAME`` or ``patient NAME``. A bare name that is both a
        patient's and a donor's means the patient, and is warned of unless the donor is their own.
        """
        role, name = self._role_and_name(text)
        is_only_a_donor = not role and not self.vertices.has(name) and self.donors.has(name)
        if role == "donor" or is_only_a_donor:
            dropouts.donors.add(self.donor(name))
            return None

        vertex = self.vertices.find(name)
        dropouts.vertices.add(vertex)
        if role or not self.donors.has(name):
            return None
        namesake = self.donor_names[self.donors.find(name)]
        if self.vertices_of[namesake] == [vertex]:  # that donor has left with the patient
            return None
        return (
            f"took the dropout {name!r} for the patient, but a donor has that id too, and may be "
            f"matched; write 'donor {name}' or 'patient {name}'"
        )

    def _role_and_name(self, text: str) -> tuple[str, str]:
        """Split ``donor NAME`` or ``patient NAME``. The role of any other text is empty."""
        if self.knows(text):  # a label may itself start with one of those words
            return "", text
        role, _, name = text.partition(" ")
        if role in ("", "donor", "patient") and name:
            return role, name
        return "", text


def _patterns(names: Iterable[str]) -> set[str]:
    """Return the names with each digit as a 9, so that R12 and R34 are alike."""
    return {re.sub(r"\d", "9", name.strip()) for name in names}
