"""Checks on people: who was found to be still there, and the edges that this makes certain.

A *check* asks whether one vertex is still in the programme, where a test asks whether an edge
works. Whoever fails a check is a dropout. A dropout outranks a check that passed, whatever their
dates, and a pass outranks a check that is still open. `row_reader.py` makes the rows about single
people, and `ledger.py` sums them up in one `Checks`.
"""

import logging
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from smbench.base.errors import plural, some_of
from smbench.files.table import Place
from smbench.model.offers import Offers
from smbench.programme.results.dates import When
from smbench.programme.results.people import People
from smbench.programme.results.relabelling import may_have_named
from smbench.programme.results.verdicts import Verdict

log = logging.getLogger("smbench")

_SHOWN_PEOPLE = 5  # in one note or warning


class PersonRow(NamedTuple):
    """A row about one vertex: a check that passed or is still open, or a dropout."""

    person: int
    """The index in `Offers.people`."""
    verdict: Verdict
    row: Place
    when: When

    @property
    def place(self) -> str:
        """The file and the row, for a message."""
        return f"{self.row.file}, {self.row}"


class Checks:
    """The state of the checks, from the rows of all files.

    Args:
        offers: The pool.
        rows: All rows about single people, in the order of the files.
        dropped: Everyone who is out, whether a row or a flag says so.

    Attributes:
        passed: For each person who passed and is not out, the last row that says so.
        open: For each person whose check is under way, the last row that says so.
    """

    def __init__(self, offers: Offers, rows: Sequence[PersonRow], dropped: Collection[int]) -> None:
        self._offers = offers
        self._dropout_rows = _last_by_person(rows, Verdict.DROPPED)

        passes = _last_by_person(rows, Verdict.PASSED)
        self.passed = {person: row for person, row in passes.items() if person not in dropped}
        self._overruled = [row for person, row in passes.items() if person in dropped]

        settled = {*passes, *dropped}
        waiting = _last_by_person(rows, Verdict.UNTESTED)
        self.open = {person: row for person, row in waiting.items() if person not in settled}

    def vertices(self, people: Iterable[int]) -> tuple[int, ...]:
        """Return some people's vertices, sorted. An altruist has none in a two-way graph."""
        vertex_of = self._offers.vertex_of
        return tuple(sorted(vertex_of[person] for person in people if person in vertex_of))

    def certain_edges(self) -> dict[int, str]:
        """Return the edges of p_e 1 whose ends both passed, each with the place of one check."""
        if not self.passed:
            return {}
        graph = self._offers.graph
        vertex_of = self._offers.vertex_of
        place_by_vertex = {
            vertex_of[person]: row.place
            for person, row in self.passed.items()
            if person in vertex_of
        }

        checked = list(place_by_vertex)
        is_certain = np.isin(graph.u, checked) & np.isin(graph.v, checked) & (graph.p_edge == 1)
        edges = np.flatnonzero(is_certain)
        places = [place_by_vertex[vertex] for vertex in graph.u[edges].tolist()]
        return dict(zip(edges.tolist(), places, strict=True))

    def contradictions(self) -> list[str]:
        """Return one warning if any check passed at a later date than its person dropped out.

        Any other pass of a dropout may simply have come first, so it is only logged as a note.
        """
        later_checks = []
        other_checks = []
        for check in self._overruled:
            text = f"{self._offers.people[check.person]!r} passed at {check.place}"
            dropout = self._dropout_rows.get(check.person)
            if dropout:
                text += f" and is out at {dropout.place}"
            if dropout and check.when.is_after(dropout.when):
                later_checks.append(text)
            else:
                other_checks.append(text)

        if other_checks:
            count = plural(len(other_checks), "check")
            listed = "; ".join(other_checks[:_SHOWN_PEOPLE])
            log.info("a dropout outranks a check, so set aside %s: %s", count, listed)
        if not later_checks:
            return []
        later = some_of(later_checks, _SHOWN_PEOPLE)
        return [
            f"{later}; the check is the later, but no date brings back a "
            "dropout, so delete the row that is wrong"
        ]


def _last_by_person(rows: Sequence[PersonRow], verdict: Verdict) -> dict[int, PersonRow]:
    return {row.person: row for row in rows if row.verdict is verdict}


def refuse_rewritten_people(people: People, rows: Sequence[PersonRow]) -> None:
    """Refuse a check that may be about someone else, whose label a spreadsheet rewrote.

    For example, a check on 7 is refused if the pool also has 007, and 007 has no row. Unlike a
    test, a check has no weight to show that its label is the one that was written.
    """
    listed = {row.person for row in rows}
    for row in rows:
        if row.verdict is Verdict.UNTESTED:
            continue
        if originals := people.vertices.could_have_been(row.person) - listed:
            raise may_have_named(row.row, repr(people.offers.people[min(originals)]))
