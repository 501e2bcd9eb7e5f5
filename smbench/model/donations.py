"""Every donor's offers in a pool, for those who write it down."""

from smbench.model.graph import Pool, spares_of


def donations(pool: Pool) -> list[tuple[int, str, float, float]]:
    """The arc, the donor, the weight and the chance of each possible transplant, by rising arc.

    Where several of a patient's donors could give on one arc, the pool's own comes first, and then the others. The
    donor is empty if the pool names none.

    >>> donations(Pool(2, [0, 1], [1, 0], weight=[2, 3], donors=["Dana", "Drew"]))
    [(0, 'Dana', 2.0, 0.5), (1, 'Drew', 3.0, 0.5)]
    """
    columns = (
        range(pool.m),
        pool.donors or [""] * pool.m,
        pool.weight.tolist(),
        pool.p_edge.tolist(),
    )
    found = list(zip(*columns, strict=True))
    if spares := spares_of(pool):
        chances = pool.p_edge[spares.arc] if spares.p_edge is None else spares.p_edge
        found += zip(
            spares.arc.tolist(), spares.donor, spares.weight.tolist(), chances.tolist(), strict=True
        )
    return sorted(found, key=lambda donation: donation[0])
