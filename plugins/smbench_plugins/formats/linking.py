"""Linking donors and recipients, who have ids of their own, into the pairs of a pool."""

from collections.abc import Container
from dataclasses import replace
from pathlib import Path

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.ids import tidied
from smbench_plugins.formats.listing import Listing
from smbench_plugins.formats.side_table import Beside


def linked(listing: Listing, beside: Beside, path: Path) -> Listing:
    """A vertex is a patient with their donors, or an altruist."""
    patients, vertex_of, labels = read_pairs(beside, path, listing.labels)
    ends = []
    for role, known, column in ("donor", vertex_of, listing.u), ("patient", patients, listing.v):
        ends.append(np.array([known.get(smbench.Table.plain(label), -1) for label in listing.labels], np.int32)[column])
        if (ends[-1] < 0).any():
            row = int(ends[-1].argmin())
            raise smbench.InputError(
                f"{listing.place(row)}: the {role} {listing.labels[column[row]]!r} is not in {path}"
            )
    u, v = ends
    donors, altruists = [listing.labels[donor] for donor in listing.u], range(len(patients), len(labels))
    spelling = {smbench.Table.plain(donor): donor for donor in dict.fromkeys(donors)}
    everyone = {spelling.get(donor, donor): vertex for donor, vertex in vertex_of.items()}
    return replace(
        listing, labels=labels, u=u, v=v, directed=True, altruists=altruists, donors=donors, donor_vertices=everyone
    )


def read_pairs(beside: Beside, path: Path, used: Container[str]) -> tuple[dict[str, int], dict[str, int], list[str]]:
    """The vertex of each patient and of each donor, and the labels. A donor without a patient is an altruist."""
    with beside.table(path, lambda cells: names.end_names(cells) is names.DONOR_ENDS, used) as table:
        columns = [table.find(side) for side in names.DONOR_ENDS]
        if list(map(len, columns)) != [1, 1]:
            raise smbench.InputError("expected one column named donor, and one named patient or recipient")
        rows = list(zip(*(map(table.plain, table.cells(column)) for (column,) in columns), strict=True))
        rows = [(donor, "" if patient.casefold() in names.MISSING else patient) for donor, patient in rows]
        patients = {name: index for index, name in enumerate(dict.fromkeys(patient for _, patient in rows if patient))}
        labels, vertex_of = list(patients), dict[str, int]()
        for row, (donor, patient) in enumerate(rows):
            if table.is_error(donor) or table.is_error(patient):
                raise smbench.InputError(f"{table.place(row)}: a spreadsheet's error value is no donor or patient")
            if donor in vertex_of:
                raise smbench.InputError(f"{table.place(row)}: the donor {donor!r} is listed twice")
            if donor:
                vertex_of[donor] = patients[patient] if patient else len(labels)
                labels += [] if patient else [f"altruist {donor}"]
        if twins := [(label, first) for label, first in tidied(list(patients)).items() if first]:
            smbench.warn(
                f"in {path.name}, {twins[0][1]!r} and {twins[0][0]!r} are two patients; mend one, or add :ids=text"
            )
    return patients, vertex_of, labels
