"""Checks on people: who was found to be still there, and the edges that this makes certain."""

import logging
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from smbench.base.errors import InputError, plural, some_of
from smbench.files.table import Place
from smbench.model.offers import Offers
from smbench.programme.results.dates import When
from smbench.programme.results.outcome_words import Verdict
from smbench.programme.results.people import People
from smbench.programme.results.relabelling import REMEDY

log = logging.getLogger("smbench")

_SHOWN = 5  # people in one note


class Sighting(NamedTuple):
    """A row about one vertex: a check that passed or is still open, or a dropout."""

    person: int
    verdict: Verdict
    row: Place
    when: When

    @property
    def place(self) -> str:
        return f"{self.row.file}, {self.row}"


class Checks:
    """Each is by person, with the last row that says so. A dropout outranks a check, and a pass an open check."""

    def __init__(
        self, offers: Offers, sightings: Sequence[Sighting], gone: Collection[int]
    ) -> None:
        self._offers, self._sightings = offers, sightings
        passed, self._left = self._with(Verdict.PASSED), self._with(Verdict.DROPPED)
        self._overruled = [one for person, one in passed.items() if person in gone]
        self.passed = {person: one for person, one in passed.items() if person not in gone}
        settled = {*passed, *gone}
        self.open = {
            person: one
            for person, one in self._with(Verdict.UNTESTED).items()
            if person not in settled
        }

    def _with(self, verdict: Verdict) -> dict[int, Sighting]:
        return {one.person: one for one in self._sightings if one.verdict is verdict}

    def vertices(self, people: Iterable[int]) -> tuple[int, ...]:
        """Their numbers in the graph, which may leave altruists out."""
        vertex_of = self._offers.vertex_of
        return tuple(sorted(vertex_of[person] for person in people if person in vertex_of))

    def certain_edges(self) -> dict[int, str]:
        """The edges of p_e 1 whose ends both passed, each with the place of one end's check."""
        if not self.passed:
            return {}
        graph, vertex_of = self._offers.graph, self._offers.vertex_of
        places = {
            vertex_of[person]: one.place
            for person, one in self.passed.items()
            if person in vertex_of
        }
        edges = np.flatnonzero(
            np.isin(graph.u, list(places)) & np.isin(graph.v, list(places)) & (graph.p_edge == 1)
        )
        return {
            edge: places[end]
            for edge, end in zip(edges.tolist(), graph.u[edges].tolist(), strict=True)
        }

    def contradictions(self) -> list[str]:
        """Warnings of checks that are dated after a dropout. Any other may have come first, so it gets a note."""
        warnings, notes = list[str](), list[str]()
        for check in self._overruled:
            name, left = self._offers.people[check.person], self._left.get(check.person)
            story = f"{name!r} passed at {check.place}" + (
                f" and is out at {left.place}" if left else ""
            )
            (warnings if left and check.when.is_after(left.when) else notes).append(story)
        if notes:
            count = plural(len(notes), "check")
            log.info(
                "a dropout outranks a check, so set aside %s: %s", count, "; ".join(notes[:_SHOWN])
            )
        advice = "the check is the later, but no date brings back a dropout, so delete the row that is wrong"
        return [f"{some_of(warnings, _SHOWN)}; {advice}"] if warnings else []


def refuse_twins(people: People, sightings: Sequence[Sighting]) -> None:
    """A row about one person has no weight to show that its label is still the one that was written."""
    listed = {one.person for one in sightings}
    for one in sightings:
        if one.verdict is not Verdict.UNTESTED and (
            twins := people.vertices.could_have_been(one.person) - listed
        ):
            raise InputError(
                f"{one.row}: this row may have named {people.offers.people[min(twins)]!r}, and a label may have been "
                f"changed by a spreadsheet. {REMEDY}"
            )
