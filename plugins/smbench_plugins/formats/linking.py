"""Linking donors and recipients, who have ids of their own, into the pairs of a pool."""

import re
from collections.abc import Container
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.flags import kinds_in, with_places
from smbench_plugins.formats.ids import tidied
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.side_table import SideTables


class Pairs(NamedTuple):
    patients: dict[str, int]
    """The vertex of each."""
    donors: dict[str, int]
    labels: list[str]
    source: Any
    """The table's unused cells, for `assemble`."""


def linked(listing: Listing, beside: SideTables, path: Path) -> Listing:
    """A vertex is a patient with their donors, or an altruist."""
    patients, vertex_of, labels, source = read_pairs(
        beside, path, set(map(smbench.Table.plain, listing.labels))
    )
    ends = []
    for role, known, column in ("donor", vertex_of, listing.u), ("patient", patients, listing.v):
        ends.append(
            np.array(
                [known.get(smbench.Table.plain(label), -1) for label in listing.labels], np.int32
            )[column]
        )
        if (ends[-1] < 0).any():
            row = int(ends[-1].argmin())
            raise smbench.InputError(
                f"{listing.place(row)}: the {role} {listing.labels[column[row]]!r} is not in {path}"
            )
    u, v = ends
    donors, altruists = (
        [listing.labels[donor] for donor in listing.u],
        range(len(patients), len(labels)),
    )
    spelling = {smbench.Table.plain(donor): donor for donor in dict.fromkeys(donors)}
    everyone = {spelling.get(donor, donor): vertex for donor, vertex in vertex_of.items()}
    listing = replace(listing, labels=labels, u=u, v=v, directed=True, altruists=altruists)
    return replace(
        listing, donors=donors, donor_vertices=everyone, tables=(*listing.tables, source)
    )


def read_pairs(beside: SideTables, path: Path, used: Container[str]) -> Pairs:
    """Read the table of pairs. A donor without a patient is an altruist."""
    remedy = "expected one column named donor, and one named patient or recipient"
    with beside.table(
        path, lambda cells: names.end_names(cells) is names.DONOR_ENDS, used, remedy
    ) as table:
        givers = table.take("donor", names.DONOR_ENDS[0], remedy=remedy)
        takers = table.take("patient", names.DONOR_ENDS[1], remedy=remedy)
        if givers is None or takers is None:
            raise smbench.InputError(remedy)
        rows = list(
            zip(
                map(table.plain, table.cells(givers)),
                map(table.plain, table.cells(takers)),
                strict=True,
            )
        )
        rows = [
            (donor, "" if patient.casefold() in names.MISSING else patient)
            for donor, patient in rows
        ]
        patients = {
            name: index
            for index, name in enumerate(dict.fromkeys(patient for _, patient in rows if patient))
        }
        labels, vertex_of = list(patients), dict[str, int]()
        for row, (donor, patient) in enumerate(rows):
            if table.is_error(donor) or table.is_error(patient):
                raise smbench.InputError(
                    f"{table.place(row)}: a spreadsheet's error value is no donor or patient"
                )
            if donor in vertex_of:
                raise smbench.InputError(f"{table.place(row)}: the donor {donor!r} is listed twice")
            if donor:
                vertex_of[donor] = patients[patient] if patient else len(labels)
                labels += [] if patient else [f"altruist {donor}"]
        _doubt_near_misses(table, path, [patient for _, patient in rows], used)
        beside.ignore_in(table)
        for column in table.left_out:
            if values := kinds_in(table, column):
                found = f"{path.name}: left out the column {table.title(column)}, with {with_places(table, values)}"
                remedy = f"if it is harmless, {table.how_to_ignore(column)}"
                table.warn(f"{found}; {remedy}", column, lasting=True, only_lists_cells=True)
    vertices = [patients.get(patient, vertex_of.get(donor, -1)) for donor, patient in rows]
    source = table.as_source(labels, vertices, donors=[donor for donor, _ in rows])
    return Pairs(patients, vertex_of, labels, source)


def _doubt_near_misses(
    table: smbench.Table, path: Path, patients: list[str], used: Container[str]
) -> None:
    """A slip in a patient's name makes a new patient, who takes the donor away and is in no arc."""
    distinct = list(dict.fromkeys(filter(None, patients)))
    twins = [(first, label) for label, first in tidied(distinct).items() if first]
    if strangers := [name for name in distinct if name not in used]:
        known = {slip: name for name in distinct if name in used for slip in _slips(name)}
        twins += [
            (known[slip], name) for name in strangers for slip in _slips(name) if slip in known
        ]
    for first, label in dict.fromkeys(twins):
        place = f"{path.name}: {table.place(patients.index(label))}"
        smbench.warn(
            f"{place}: {first!r} and {label!r} are two patients; mend one, or add :ids=text"
        )


def _slips(name: str) -> list[str]:
    """A name's letters and numbers, and the same less any one letter of a word. ``R1`` and ``R2`` share none."""
    parts = [part.lstrip("0") or "0" for part in re.findall(r"[^\W\d_]+|\d+", name.casefold())]
    slips = [" ".join(parts)]
    for index, part in enumerate(parts):
        if len(part) > 2 and part.isalpha():
            slips += [
                " ".join([*parts[:index], part[:at] + part[at + 1 :], *parts[index + 1 :]])
                for at in range(len(part))
            ]
    return slips
