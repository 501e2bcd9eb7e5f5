"""Listing every possible transplant of a pool, for a format that writes the pool to a file."""

from smbench.model.graph import Pool, spares_of


def donations(pool: Pool) -> list[tuple[int, str, float, float]]:
    """Return each possible transplant of a pool, also where a patient has several donors.

    A pool has one arc from one vertex to another, with the best donor who could give there. This
    also lists the patient's other donors who could.

    Args:
        pool: The pool whose arcs and donors are listed.

    Returns:
        The arc's id, the donor's name, the weight and the chance of each transplant, by rising
        arc. An arc's own donor comes before its others. The name is empty if the pool has none.

    Example:
        >>> import smbench
        >>> pool = smbench.Pool(2, [0, 1], [1, 0], weight=[2, 3], donors=["Dana", "Drew"])
        >>> smbench.donations(pool)
        [(0, 'Dana', 2.0, 0.5), (1, 'Drew', 3.0, 0.5)]
    """
    donors = pool.donors or [""] * pool.m
    transplants = list(
        zip(range(pool.m), donors, pool.weight.tolist(), pool.p_edge.tolist(), strict=True)
    )

    spares = spares_of(pool)
    if spares is not None:
        chances = pool.p_edge[spares.arc] if spares.p_edge is None else spares.p_edge
        transplants += zip(
            spares.arc.tolist(), spares.donor, spares.weight.tolist(), chances.tolist(), strict=True
        )

    # The sort is stable, so each arc's own donor stays first.
    return sorted(transplants, key=lambda transplant: transplant[0])
