"""Registries' tables: a row names the candidate's pair, the donor, and the donor's pair, which an altruist lacks."""

import numpy as np
from numpy.typing import NDArray

import smbench
from smbench_plugins.formats import names


def ends_with_donors(
    table: smbench.Table, source: int, target: int, donor: int
) -> tuple[list[str], NDArray[np.int32], NDArray[np.int32], list[str], list[int]]:
    """The labels, each row's two ends and donor, and the altruists."""
    names_of_donors, (of_row,) = table.labels(donor)
    donors = [names_of_donors[index] for index in of_row]
    pairs, number = [table.plain(cell) for cell in table.cells(source)], dict[str, int]()
    is_alone = [not pair or pair.casefold() in names.MISSING for pair in pairs]
    givers = [
        f"altruist {name}" if alone else pair
        for pair, name, alone in zip(pairs, donors, is_alone, strict=True)
    ]
    owner: dict[str, str] = {}
    for row, (name, giver) in enumerate(zip(donors, givers, strict=True)):
        if owner.setdefault(name, giver) != giver or table.is_error(giver):
            raise smbench.InputError(
                f"{table.place(row)}: the donor {name!r} is with {giver!r} here, and not elsewhere"
            )
    patients, (heads,) = table.labels(target)
    u = np.array([number.setdefault(giver, len(number)) for giver in givers], np.int32)
    v = np.array(
        [number.setdefault(table.plain(patient), len(number)) for patient in patients], np.int32
    )[heads]
    if altruists := np.unique(u[np.array(is_alone, bool)]).tolist():
        smbench.note(
            f"a donor without a pair is an altruist, such as {list(number)[altruists[0]]!r}"
        )
    return list(number), u, v, donors, altruists
