"""Catching a label that became another's, by comparing a returned plan with its graph."""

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
from smbench.model.offers import Offers, Option
from smbench.programme.results.people import People

REMEDY = "Mend the label, or if the labels are right, add --trust-labels"


class PlanRow(NamedTuple):
    edge: int
    ends: tuple[int, int]
    weight: str
    expected: list[float]
    """The weights that the row's edge has, with the donors whom it could mean."""
    has_outcome: bool
    place: Place
    option: Option
    names_giver: bool
    """Whether it names the donor's vertex, and not the donor alone."""


def check_labels(people: People, rows: Sequence[PlanRow]) -> list[str]:
    """Refuse a row that may have been written for another edge. Returns warnings.

    A weight that is not the graph's proves nothing alone, as priorities change between rounds.
    """
    offers, listed = people.offers, {row.edge for row in rows}
    wrong = [row for row in rows if not agrees(row.weight, row.expected)]
    are_all_slips = all(_is_slip(offers, row, listed) for row in wrong)
    for row in wrong:
        twins = {end: people.vertices.could_have_been(end) for end in row.ends}
        if are_all_slips or any(_other_edges(offers, row, twins)):
            raise InputError(
                f"{row.place}: the weight is {row.weight} here but {row.expected[0]:g} in the graph; "
                f"a label may have been changed, or the plan is for another graph. {REMEDY}"
            )
    _check_twins(people, rows)
    _check_twin_donors(people, rows)
    if not wrong:
        return []
    return [
        f"the weights of {plural(len(wrong), 'row')} are not the graph's, which count, first at {wrong[0].place}; "
        "check that the plan is for this graph and these donors, and if priorities or scores have changed, add "
        ":ignore=weight"
    ]


def agrees(text: str, weights: Iterable[float]) -> bool:
    """Whether a cell could stand for any of some weights, rounded, with either decimal mark. No number fits all."""
    digits, readings = re.sub(r"[\s'’]", "", text), []
    for mark, other in ".,", ",.":
        with suppress(ValueError):
            plain = digits.replace(other, "").replace(mark, ".")
            mantissa, _, exponent = plain.lower().partition("e")
            unit = 10.0 ** min(300, int(exponent or 0) - len(mantissa.partition(".")[2]))
            if math.isfinite(float(plain)):
                readings.append((float(plain), unit))
    return not readings or any(
        abs(weight - number) <= max(unit * 0.5001, 1e-9 * weight)
        for weight in weights
        for number, unit in readings
    )


def _is_slip(offers: Offers, row: PlanRow, listed: set[int]) -> bool:
    """Whether the weight is that of an unlisted edge with nearly the same names, as after Ann became Anna."""
    graph = offers.graph
    for kept, changed in row.ends, row.ends[::-1]:
        vertex, name = offers.vertex_of[kept], re.sub(r"\d", "", str(offers.people[changed]))
        for edge in (
            set(np.flatnonzero((graph.u == vertex) | (graph.v == vertex)).tolist()) - listed
        ):
            other = re.sub(r"\d", "", str(graph.labels[graph.u[edge] + graph.v[edge] - vertex]))
            is_similar = other != name and difflib.SequenceMatcher(None, name, other).ratio() >= 0.6
            if is_similar and agrees(row.weight, offers.weights(edge)):
                return True
    return False


def _other_edges(
    offers: Offers, row: PlanRow, twins: Mapping[int, set[int]]
) -> Iterator[tuple[int, tuple[int, int]]]:
    for first, second in itertools.product(*([end, *twins[end]] for end in row.ends)):
        if (other := offers.edge_between(first, second)) is not None and other != row.edge:
            yield other, (first, second)


def _check_twins(people: People, rows: Sequence[PlanRow]) -> None:
    """Between edges of equal weight, what tells is the labels that did survive, and the order of the rows."""
    offers, survivors = people.offers, {end for row in rows for end in row.ends}
    twins = {vertex: people.vertices.could_have_been(vertex) - survivors for vertex in survivors}
    edges = [row.edge for row in rows]
    as_written = len(edges) > 3 and edges == sorted(set(edges))
    as_written = as_written and all(offers.directions(row.edge)[0] == row.ends for row in rows)
    bounds = [-1, *edges, offers.graph.m]
    for index, row in enumerate(rows):
        if not (row.has_outcome and any(twins[end] for end in row.ends)):
            continue
        beside = [*rows[max(0, index - 1) : index], *rows[index + 1 : index + 2]]
        order_tells = as_written and not any(
            twins[end] for neighbour in beside for end in neighbour.ends
        )
        for other, ends in _other_edges(offers, row, twins):
            in_order = (
                bounds[index] < other < bounds[index + 2] and offers.directions(other)[0] == ends
            )
            if (in_order or not order_tells) and agrees(row.weight, offers.weights(other)):
                raise _may_have_named(row, " and ".join(repr(offers.people[end]) for end in ends))


def _check_twin_donors(people: People, rows: Sequence[PlanRow]) -> None:
    offers, survivors = people.offers, {offer.donor for row in rows for offer in row.option}
    for row in rows:
        for offer in (offer for offer in row.option if offer.donor and row.has_outcome):
            twins = {
                people.donor_names[twin]
                for twin in people.donors.could_have_been(people.donors.find(offer.donor))
            }
            for twin in sorted(twins - survivors):
                givers = [offer.giver] if row.names_giver else people.vertices_of[twin]
                if any(
                    other.donor == twin
                    for giver in givers
                    for other in offers.between(giver, offer.patient)
                ):
                    raise _may_have_named(row, f"the donor {twin!r}")


def _may_have_named(row: PlanRow, whom: str) -> InputError:
    return InputError(
        f"{row.place}: this row may have named {whom}, and a label may have been changed by a spreadsheet. {REMEDY}"
    )
