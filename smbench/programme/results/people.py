"""The names under which a table can speak of a pool's vertices and donors."""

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
    return Table.plain(unguard(name))


@dataclass
class Dropouts:
    vertices: set[int] = field(default_factory=set)
    donors: set[tuple[str, int]] = field(default_factory=set)
    """Each with their vertex."""

    def stop(self, offer: Offer) -> bool:
        return (offer.donor, offer.giver) in self.donors or not self.vertices.isdisjoint(offer[:2])


class People:
    def __init__(self, offers: Offers) -> None:
        self.offers, self.vertices = offers, Labels(offers.people)
        self.vertices_of: dict[str, list[int]] = {}
        for name, vertex in sorted(offers.roster):
            if name:
                self.vertices_of.setdefault(name, []).append(vertex)
        self.donor_names = list(self.vertices_of)
        self.donors = Labels(self.donor_names, "donor")
        self.look_alike = not _shapes(self.donor_names).isdisjoint(_shapes(map(str, offers.people)))
        """Whether a donor's id could pass for a vertex's, as where both are numbered from 1."""

    def knows(self, text: str) -> bool:
        return self.vertices.has(text) or self.donors.has(text)

    def unknown_in(self, line: Line) -> list[str]:
        """The names that are nobody's in their column's role. Donor 3 may have left, though patient 3 is there."""
        roles = zip(
            line.names, (self.vertices, self.vertices, self.donors, self.donors), strict=True
        )
        return [name for name, labels in roles if name and not labels.has(name)]

    def nearest(self, text: str) -> str | None:
        """The vertex or donor whom an unknown name is most like, if any is."""
        return self._nearest.to(text)

    @cached_property
    def _nearest(self) -> NearestLabel:
        return NearestLabel([*map(str, self.offers.people), *self.donor_names])

    def donor(self, text: str, vertex: str = "") -> tuple[str, int]:
        """A known donor with their vertex. A ``vertex`` that is unknown has left, and the donor has stayed."""
        name = self.donor_names[self.donors.find(text)]
        own, labels = self.vertices_of[name], self.offers.people
        if not self.vertices.has(vertex):
            if len(own) > 1:
                raise InputError(
                    f"{labels[own[0]]!r} and {labels[own[1]]!r} both have a donor {name!r}; name the vertex"
                )
            return name, own[0]
        if (named := self.vertices.find(vertex)) not in own:
            raise InputError(
                f"the donor {name!r} belongs to {labels[own[0]]!r}, not to {labels[named]!r}"
            )
        return name, named

    def drop(self, text: str, dropouts: Dropouts) -> str | None:
        """Drop someone whom a flag names, as ``NAME``, ``donor NAME`` or ``patient NAME``. Returns a warning."""
        role, _, name = ("", "", text) if self.knows(text) else text.partition(" ")
        if role not in ("", "donor", "patient") or not name:
            role, name = "", text
        if role == "donor" or (not role and not self.vertices.has(name) and self.donors.has(name)):
            dropouts.donors.add(self.donor(name))
            return None
        dropouts.vertices.add(vertex := self.vertices.find(name))
        if (
            role
            or not self.donors.has(name)
            or self.vertices_of[self.donor_names[self.donors.find(name)]] == [vertex]
        ):
            return None
        return (
            f"took the dropout {name!r} for the patient, but a donor has that id too, and may be matched; "
            f"write 'donor {name}' or 'patient {name}'"
        )


def _shapes(names: Iterable[str]) -> set[str]:
    return {re.sub(r"\d", "9", name.strip()) for name in names}
