"""Linking donors and patients who have ids of their own into the vertices of a pool.

An arc from the donor ``D1`` to the patient ``Bo`` does not say which patient ``D1`` came with. The
*table of pairs*, named by the option ``pairs=``, does. Each vertex is then a patient with their
donors, or an altruist: a donor without a patient. `edge_list.py` and `matrix.py` call `linked`.
"""

import re
from collections.abc import Container
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.ids import tidied
from smbench_plugins.formats.listing import Indices, Listing
from smbench_plugins.formats.side_table import SideTables
from smbench_plugins.formats.unused_columns import describe_values, kinds_in

_EXPECTED = "expected one column named donor, and one named patient or recipient"
_WORD_OR_NUMBER = r"[^\W\d_]+|\d+"  # "lee" and "07" in "lee_07"


class Pairs(NamedTuple):
    """What the table of pairs says. Names are in the form of `Table.plain`."""

    vertex_of_patient: dict[str, int]
    vertex_of_donor: dict[str, int]
    labels: list[str]
    """Those of the vertices: the patients, then the altruists."""
    unused_cells: Any
    """From `Table.as_source`, for `assemble`."""


def linked(listing: Listing, side_tables: SideTables, path: Path) -> Listing:
    """Turn arcs from donors to patients into arcs between the vertices of the table at ``path``."""
    plain = smbench.Table.plain
    pairs = read_pairs(side_tables, path, set(map(plain, listing.labels)))
    u = _vertices_of(listing, listing.u, pairs.vertex_of_donor, "donor", path)
    v = _vertices_of(listing, listing.v, pairs.vertex_of_patient, "patient", path)

    # A donor who has an arc keeps the spelling that the arcs have.
    donors = [listing.labels[donor] for donor in listing.u]
    spelling = {plain(donor): donor for donor in dict.fromkeys(donors)}
    donor_vertices = {
        spelling.get(donor, donor): vertex for donor, vertex in pairs.vertex_of_donor.items()
    }
    return replace(
        listing,
        labels=pairs.labels,
        u=u,
        v=v,
        directed=True,
        altruists=range(len(pairs.vertex_of_patient), len(pairs.labels)),
        donors=donors,
        donor_vertices=donor_vertices,
        tables=(*listing.tables, pairs.unused_cells),
    )


def _vertices_of(
    listing: Listing, people: Indices, vertex_of: dict[str, int], role: str, path: Path
) -> Indices:
    """Return the vertex of each of ``people``, who are indices into the listing's labels."""
    vertex_of_label = [vertex_of.get(smbench.Table.plain(label), -1) for label in listing.labels]
    vertices: Indices = np.array(vertex_of_label, np.int32)[people]
    if (vertices < 0).any():
        arc = int(vertices.argmin())  # the first with -1, for a name that is not in the table
        name = listing.labels[people[arc]]
        raise smbench.InputError(f"{listing.place(arc)}: the {role} {name!r} is not in {path}")
    return vertices


def read_pairs(side_tables: SideTables, path: Path, in_arcs: Container[str]) -> Pairs:
    """Read the table of pairs. ``in_arcs`` are the names that occur in the graph's own file."""
    with side_tables.table(path, _is_header, in_arcs, _EXPECTED) as table:
        donors, patients = _donors_and_patients(table)
        labels = list(dict.fromkeys(filter(None, patients)))
        vertex_of_patient = {name: vertex for vertex, name in enumerate(labels)}

        vertex_of_donor: dict[str, int] = {}
        for row, (donor, patient) in enumerate(zip(donors, patients, strict=True)):
            if table.is_error(donor) or table.is_error(patient):
                raise smbench.InputError(
                    f"{table.place(row)}: a spreadsheet's error value is no donor or patient"
                )
            if donor in vertex_of_donor:
                raise smbench.InputError(f"{table.place(row)}: the donor {donor!r} is listed twice")
            if donor and patient:
                vertex_of_donor[donor] = vertex_of_patient[patient]
            elif donor:
                vertex_of_donor[donor] = len(labels)
                labels.append(f"altruist {donor}")

        _doubt_near_misses(table, path, patients, in_arcs)
        side_tables.ignore_in(table)
        _doubt_unused_columns(table, path)

    vertex_of_row = [
        vertex_of_patient.get(patient, vertex_of_donor.get(donor, -1))
        for donor, patient in zip(donors, patients, strict=True)
    ]
    unused_cells = table.as_source(labels, vertex_of_row, donors=donors)
    return Pairs(vertex_of_patient, vertex_of_donor, labels, unused_cells)


def _is_header(cells: list[str]) -> bool:
    return names.end_names(cells) is names.DONOR_ENDS


def _donors_and_patients(table: smbench.Table) -> tuple[list[str], list[str]]:
    """Return each row's donor and patient. A patient such as ``NA`` becomes blank."""
    donor_names, patient_names = names.DONOR_ENDS
    donor_column = table.take("donor", donor_names, remedy=_EXPECTED)
    patient_column = table.take("patient", patient_names, remedy=_EXPECTED)
    if donor_column is None or patient_column is None:
        raise smbench.InputError(_EXPECTED)

    donors = list(map(table.plain, table.cells(donor_column)))
    patients = map(table.plain, table.cells(patient_column))
    return donors, ["" if name.casefold() in names.MISSING else name for name in patients]


def _doubt_unused_columns(table: smbench.Table, path: Path) -> None:
    for column in table.left_out:
        kinds = kinds_in(table, column)
        if kinds:
            warning = (
                f"{path.name}: left out the column {table.title(column)}, "
                f"with {describe_values(table, kinds)}; "
                f"if it is harmless, {table.how_to_ignore(column)}"
            )
            table.warn(warning, column, lasting=True, only_lists_cells=True)


def _doubt_near_misses(
    table: smbench.Table, path: Path, patient_of_row: list[str], in_arcs: Container[str]
) -> None:
    """Warn of two patients whose names are nearly the same.

    A typing mistake in a patient's name makes a new patient, who takes the donor away and is in no
    arc.
    """
    patients = list(dict.fromkeys(filter(None, patient_of_row)))
    near_misses = [(first, later) for later, first in tidied(patients).items() if first]
    near_misses += _slips_of_patients_in_arcs(patients, in_arcs)
    for right, suspect in dict.fromkeys(near_misses):
        place = f"{path.name}: {table.place(patient_of_row.index(suspect))}"
        smbench.warn(
            f"{place}: {right!r} and {suspect!r} are two patients; mend one, or add :ids=text"
        )


def _slips_of_patients_in_arcs(
    patients: list[str], in_arcs: Container[str]
) -> list[tuple[str, str]]:
    """Return pairs of a patient who is in an arc, and one who is in none but is spelt alike."""
    without_arcs = [name for name in patients if name not in in_arcs]
    if not without_arcs:
        return []

    patient_by_form = {}
    for name in patients:
        if name in in_arcs:
            patient_by_form.update(dict.fromkeys(_near_forms(name), name))

    slips = []
    for name in without_arcs:
        for form in _near_forms(name):
            if form in patient_by_form:
                slips.append((patient_by_form[form], name))
    return slips


def _near_forms(name: str) -> list[str]:
    """Return a name's words and numbers, and each variant that lacks one letter of a longer word.

    ``Ann_07`` gives ``ann 7``, ``nn 7`` and ``an 7``. Two names that share a form differ by a
    letter or a sign. ``R1`` and ``R2`` share none.
    """
    parts = [part.lstrip("0") or "0" for part in re.findall(_WORD_OR_NUMBER, name.casefold())]
    forms = [" ".join(parts)]
    for index, part in enumerate(parts):
        if len(part) <= 2 or not part.isalpha():
            continue
        for letter in range(len(part)):
            shortened = part[:letter] + part[letter + 1 :]
            forms.append(" ".join([*parts[:index], shortened, *parts[index + 1 :]]))
    return forms
