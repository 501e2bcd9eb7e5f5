"""Catching a label that has turned into someone else's, by comparing a plan's rows with the graph.

If a pool has both 007 and 7, a spreadsheet that rewrites the first makes a valid row about the
wrong person. Call 007 a *possible original* of 7. The name alone cannot show such a change, so
these checks look at the row's weight, at the labels that other rows still have, and at the order of
the rows. `row_reader.py` calls `check_labels` for each table, unless the user gave
``--trust-labels``.

An *offer* is one donor's kidney for one patient. An *option* is here one choice of donors for an
edge, with an offer for each direction.
"""

import difflib
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from smbench.base.errors import InputError, plural
from smbench.files.table import Place
from smbench.model.offers import Offer, Offers, Option
from smbench.programme.results.people import People

REMEDY = "Mend the label, or if the labels are right, add --trust-labels"

_LEAST_LIKENESS = 0.6  # of two names that count as nearly the same, by difflib's ratio
_MOST_ROWS_SORTED_BY_CHANCE = 3  # the order of so few rows is no evidence

# A written weight may be off by half a unit of its last digit, and a little more as floats round.
_ROUNDING_IN_UNITS = 0.5001
_RELATIVE_TOLERANCE = 1e-9
_LARGEST_EXPONENT = 300  # keeps the unit of a cell such as 1e999 from overflowing


class PlanRow(NamedTuple):
    """A row of a table that was found to be about an edge of the graph."""

    edge: int
    ends: tuple[int, int]
    """The people who give and receive, in the row's order."""
    weight: str
    """The cell. It is empty if the row is about only one direction of its edge."""
    expected: list[float]
    """The weights that the row's edge has, with the donors whom it could mean."""
    has_outcome: bool
    place: Place
    option: Option
    """The offers of the first choice of donors that it could mean."""
    names_giver: bool
    """Whether it names the donor's vertex, and not the donor alone."""


def check_labels(people: People, rows: Sequence[PlanRow]) -> list[str]:
    """Refuse a row that may have been written for another edge, and return warnings of weights.

    A weight that is not the graph's proves nothing alone, as priorities change between rounds. So
    it is only warned of, unless a changed label could explain it.
    """
    rows_with_other_weight = [row for row in rows if not agrees(row.weight, row.expected)]
    _refuse_weights_of_other_edges(people, rows_with_other_weight, {row.edge for row in rows})
    _refuse_rewritten_vertices(people, rows)
    _refuse_rewritten_donors(people, rows)
    if not rows_with_other_weight:
        return []
    count = plural(len(rows_with_other_weight), "row")
    first = rows_with_other_weight[0]
    return [
        f"the weights of {count} are not the graph's, which count, "
        f"first at {first.place}; check that the plan is for this graph and these "
        "donors, and if priorities or scores have changed, add :ignore=weight"
    ]


def agrees(text: str, weights: Iterable[float]) -> bool:
    """Return whether a cell could be one of some weights, rounded, with either decimal mark.

    A cell that holds no number agrees with any weights.
    """
    digits = re.sub(r"[\s'’]", "", text)
    readings = []  # each is a number, and the unit of its last digit
    for decimal_mark, thousands_mark in (".", ","), (",", "."):
        with suppress(ValueError):
            written = digits.replace(thousands_mark, "").replace(decimal_mark, ".")
            mantissa, _, exponent = written.lower().partition("e")
            decimals = len(mantissa.partition(".")[2])
            unit = 10.0 ** min(_LARGEST_EXPONENT, int(exponent or 0) - decimals)
            if math.isfinite(float(written)):
                readings.append((float(written), unit))
    if not readings:
        return True

    for weight in weights:
        for number, unit in readings:
            if abs(weight - number) <= max(unit * _ROUNDING_IN_UNITS, _RELATIVE_TOLERANCE * weight):
                return True
    return False


def _refuse_weights_of_other_edges(
    people: People, rows: Sequence[PlanRow], listed_edges: set[int]
) -> None:
    """Refuse one of these rows, whose weights are not the graph's, if a label could explain that.

    It could if every one of them looks mistyped, or if a row's possible originals have an edge.
    """
    offers = people.offers
    all_look_mistyped = all(_looks_mistyped(offers, row, listed_edges) for row in rows)
    for row in rows:
        originals = {end: people.vertices.could_have_been(end) for end in row.ends}
        if all_look_mistyped or any(_possible_original_edges(offers, row, originals)):
            raise InputError(
                f"{row.place}: the weight is {row.weight} here but {row.expected[0]:g} in the "
                "graph; a label may have been changed, or the plan is for another graph. "
                f"{REMEDY}"
            )


def _looks_mistyped(offers: Offers, row: PlanRow, listed_edges: set[int]) -> bool:
    """Return whether a row has the weight of an unlisted edge with nearly the same names.

    That happens if a row about Ann was changed to Anna, who is in the pool too. Digits are left
    out of the comparison, or all numbered ids would be alike.
    """
    graph = offers.graph
    for kept, changed in row.ends, row.ends[::-1]:
        vertex = offers.vertex_of[kept]
        name = re.sub(r"\d", "", str(offers.people[changed]))
        edges_at_vertex = np.flatnonzero((graph.u == vertex) | (graph.v == vertex))
        for edge in set(edges_at_vertex.tolist()) - listed_edges:
            neighbour = graph.u[edge] + graph.v[edge] - vertex  # the edge's other end
            other_name = re.sub(r"\d", "", str(graph.labels[neighbour]))
            if other_name == name:
                continue
            likeness = difflib.SequenceMatcher(None, name, other_name).ratio()
            if likeness >= _LEAST_LIKENESS and agrees(row.weight, offers.weights(edge)):
                return True
    return False


def _possible_original_edges(
    offers: Offers, row: PlanRow, originals: Mapping[int, set[int]]
) -> Iterator[tuple[int, tuple[int, int]]]:
    """Yield each other edge, with its ends, that a row names if possible originals are put back."""
    giver, patient = row.ends
    for ends in itertools.product([giver, *originals[giver]], [patient, *originals[patient]]):
        edge = offers.edge_between(*ends)
        if edge is not None and edge != row.edge:
            yield edge, ends


def _refuse_rewritten_vertices(people: People, rows: Sequence[PlanRow]) -> None:
    """Refuse a result that fits another edge as well, weight and all, if a vertex was rewritten.

    Two things can clear a row. If some row still has the possible original, the spreadsheet did
    not rewrite that label. And if the rows are in the order of their edges, as a plan is written,
    the other edge must fit between the rows before and after.
    """
    offers = people.offers
    listed = {end for row in rows for end in row.ends}
    originals = {vertex: people.vertices.could_have_been(vertex) - listed for vertex in listed}
    is_sorted = _is_in_order_of_edges(offers, rows)
    # With an id before all edges and one after them, every row has an edge on either side.
    padded_edges = [-1, *(row.edge for row in rows), offers.graph.m]

    for index, row in enumerate(rows):
        if not (row.has_outcome and any(originals[end] for end in row.ends)):
            continue
        neighbours = [*rows[max(0, index - 1) : index], *rows[index + 1 : index + 2]]
        neighbours_in_doubt = any(originals[end] for one in neighbours for end in one.ends)
        order_tells = is_sorted and not neighbours_in_doubt
        edge_before, edge_after = padded_edges[index], padded_edges[index + 2]

        for edge, ends in _possible_original_edges(offers, row, originals):
            fits_order = edge_before < edge < edge_after and offers.directions(edge)[0] == ends
            if order_tells and not fits_order:
                continue
            if agrees(row.weight, offers.weights(edge)):
                names = " and ".join(repr(offers.people[end]) for end in ends)
                raise may_have_named(row.place, names)


def _is_in_order_of_edges(offers: Offers, rows: Sequence[PlanRow]) -> bool:
    """Return whether enough rows have rising edge ids, and their ends in the graph's order."""
    edges = [row.edge for row in rows]
    if len(edges) <= _MOST_ROWS_SORTED_BY_CHANCE or edges != sorted(set(edges)):
        return False
    return all(offers.directions(row.edge)[0] == row.ends for row in rows)


def _refuse_rewritten_donors(people: People, rows: Sequence[PlanRow]) -> None:
    """Refuse a result whose donor has a possible original who could give to the same patient."""
    listed_donors = {offer.donor for row in rows for offer in row.option}
    for row in rows:
        if not row.has_outcome:
            continue
        for offer in row.option:
            if not offer.donor:
                continue
            indices = people.donors.could_have_been(people.donors.find(offer.donor))
            originals = {people.donor_names[index] for index in indices}
            for original in sorted(originals - listed_donors):
                if _could_give_instead(people, original, offer, row):
                    raise may_have_named(row.place, f"the donor {original!r}")


def _could_give_instead(people: People, donor: str, offer: Offer, row: PlanRow) -> bool:
    """Return whether a row would name an offer too, with this donor in place of ``offer``'s."""
    givers = [offer.giver] if row.names_giver else people.vertices_of[donor]
    for giver in givers:
        if any(other.donor == donor for other in people.offers.between(giver, offer.patient)):
            return True
    return False


def may_have_named(place: Place, whom: str) -> InputError:
    """Return the error for a row that may have named someone else before it was rewritten."""
    return InputError(
        f"{place}: this row may have named {whom}, and a label may have been changed by a "
        f"spreadsheet. {REMEDY}"
    )
