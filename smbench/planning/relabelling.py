"""Catching a label that became another vertex's, by comparing a returned plan with its graph."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from smbench.errors import InputError, plural
from smbench.model.arrays import Bools, Floats
from smbench.model.graph import Graph
from smbench.planning.labels import Labels

_REMEDY = "Mend the label, or if the labels are right, add --trust-labels"


class PlanRow(NamedTuple):
    """A row of a plan."""

    edge: int
    ends: tuple[int, int]
    weight: str
    has_outcome: bool
    place: str


def check_labels(graph: Graph, labels: Labels, entries: Sequence[PlanRow]) -> list[str]:
    """Refuse a row that may have been written for another edge. Returns warnings."""
    wrong = [entry for entry in entries if not _agrees(entry.weight, graph.weight[entry.edge : entry.edge + 1])[0]]
    weights = np.unique(graph.weight) if wrong else graph.weight
    # If some row's weight is no edge's, the graph was weighted anew, and weights prove nothing.
    reweighted = not all(_agrees(text, weights).any() for text in {entry.weight for entry in wrong})
    for entry in wrong:
        if not reweighted or any(map(labels.could_have_been, entry.ends)):
            raise InputError(
                f"{entry.place}: the weight is {entry.weight} here but {graph.weight[entry.edge]:g} in the graph; "
                f"a label may have been changed, or the plan is for another graph. {_REMEDY}"
            )
    _check_twins(graph, labels, entries)
    differing = f"the weights of {plural(len(wrong), 'row')} are not the graph's, which count, first at"
    return [f"{differing} {wrong[0].place}; is the plan for this graph?"] if wrong else []


def _agrees(text: str, weights: Floats) -> Bools:
    """Which weights a cell could stand for, rounded, with either decimal mark. What is no number fits all."""
    digits, fits = re.sub(r"[\s'’]", "", text), []
    for mark, other in ".,", ",.":
        with suppress(ValueError):
            plain = digits.replace(other, "").replace(mark, ".")
            mantissa, _, exponent = plain.lower().partition("e")
            unit = 10.0 ** min(300, int(exponent or 0) - len(mantissa.partition(".")[2]))
            if np.isfinite(float(plain)):
                fits.append(abs(weights - float(plain)) <= np.maximum(unit * 0.5001, 1e-9 * weights))
    return np.logical_or.reduce(fits) if fits else np.ones(len(weights), bool)


def _check_twins(graph: Graph, labels: Labels, entries: Sequence[PlanRow]) -> None:
    """Between edges of equal weight, what tells is the labels that did survive, and the order of the rows."""
    survivors = {end for entry in entries for end in entry.ends}
    twins = {vertex: labels.could_have_been(vertex) - survivors for vertex in survivors}
    edges, listed = [entry.edge for entry in entries], Counter(entry.edge for entry in entries)
    as_written = len(edges) > 3 and edges == sorted(listed) and all(graph.u[e.edge] == e.ends[0] for e in entries)
    bounds = [-1, *edges, graph.m]
    for index, entry in enumerate(entries):
        if not entry.has_outcome:
            continue
        for ends in itertools.product(*([end, *twins[end]] for end in entry.ends)):
            try:
                (other,) = graph.edge_ids([ends], by="number")
            except InputError:
                continue
            in_order = bounds[index] < other < bounds[index + 2] and graph.u[other] == ends[0]
            could_be = other != entry.edge and (
                in_order or not as_written or _neighbours_doubted(entries, index, twins)
            )
            if could_be and _agrees(entry.weight, graph.weight[other : other + 1])[0]:
                was = " and ".join(repr(graph.labels[end]) for end in ends)
                raise InputError(
                    f"{entry.place}: this row may have named {was}, and a label may have been changed by a "
                    f"spreadsheet. {_REMEDY}"
                )


def _neighbours_doubted(entries: Sequence[PlanRow], index: int, twins: dict[int, set[int]]) -> bool:
    beside = [*entries[max(0, index - 1) : index], *entries[index + 1 : index + 2]]
    return any(twins[end] for entry in beside for end in entry.ends)
