"""The ends of the arcs in a registry's table, for `edge_list.py`.

A registry is the office that runs a kidney exchange. Each row of its table names three things: the
donor, the donor's pair, and the candidate's pair. The vertices are the pairs. A donor whose pair is
blank is an altruist, and is a vertex alone.
"""

import numpy as np

import smbench
from smbench_plugins.formats import names
from smbench_plugins.formats.listing import Listing


def registry_listing(table: smbench.Table, source: int, target: int, donor: int) -> Listing:
    """Return each row's two ends and its donor, without weights or chances.

    The arguments are the columns of the donor's pair, the candidate's pair, and the donor.
    """
    donor_names, (donor_of_row,) = table.labels(donor)
    donors = [donor_names[index] for index in donor_of_row]
    pairs = [table.plain(cell) for cell in table.cells(source)]
    is_altruist = [not pair or pair.casefold() in names.MISSING for pair in pairs]
    givers = [
        f"altruist {name}" if has_no_pair else pair
        for pair, name, has_no_pair in zip(pairs, donors, is_altruist, strict=True)
    ]
    _check_one_pair_each(table, donors, givers)

    # Vertices are numbered as they first appear, among the givers and then among the candidates.
    candidates, (candidate_of_row,) = table.labels(target)
    vertex_of: dict[str, int] = {}
    u = np.array([vertex_of.setdefault(giver, len(vertex_of)) for giver in givers], np.int32)
    vertex_of_candidate = [
        vertex_of.setdefault(table.plain(candidate), len(vertex_of)) for candidate in candidates
    ]
    v = np.array(vertex_of_candidate, np.int32)[candidate_of_row]
    labels = list(vertex_of)

    altruists = np.unique(u[np.array(is_altruist, bool)]).tolist()
    if altruists:
        smbench.note(f"a donor without a pair is an altruist, such as {labels[altruists[0]]!r}")
    return Listing(
        labels,
        u,
        v,
        place=table.place,
        altruists=altruists,
        donors=donors or None,
        donor_vertices=dict(zip(donors, u.tolist(), strict=True)) or None,
    )


def _check_one_pair_each(table: smbench.Table, donors: list[str], givers: list[str]) -> None:
    """Refuse a donor whose rows name different pairs, or a spreadsheet's error value."""
    first_giver: dict[str, str] = {}
    for row, (name, giver) in enumerate(zip(donors, givers, strict=True)):
        if first_giver.setdefault(name, giver) != giver or table.is_error(giver):
            raise smbench.InputError(
                f"{table.place(row)}: the donor {name!r} is with {giver!r} here, and not elsewhere"
            )
