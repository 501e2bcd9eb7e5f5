"""The built-in truths: ways in which vertices and edges really fail, of which algorithms are not told."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

import smbench

Chance = Annotated[float, Ge(0), Le(1)]
Trial = Callable[[np.random.Generator], smbench.Graph]

MOST_LISTED_GROUPS = 12


def independent(
    graph: smbench.Graph,
    rng: np.random.Generator,
    *,
    pv: Chance | None = None,
    pe: Chance | None = None,
) -> smbench.Graph:
    """Every vertex really has the chance `pv`, and every edge `pe`. One that is left out stays as believed."""
    return graph.replace(p_vertex=pv, p_edge=pe)


def noisy(
    graph: smbench.Graph, rng: np.random.Generator, *, sigma: Annotated[float, Ge(0), Le(100)] = 1.0
) -> smbench.Graph:
    """Each edge's true log-odds are the believed ones plus normal noise, whose standard deviation is `sigma`.

    The noise is drawn once for a graph and seed. Chances of 0 and 1 stay.
    """
    from scipy.special import expit, logit

    return (
        graph.replace(p_edge=expit(logit(graph.p_edge) + sigma * rng.standard_normal(graph.m)))
        if sigma
        else graph
    )


def frailty(
    graph: smbench.Graph, rng: np.random.Generator, *, rho: Chance = 0.5
) -> smbench.Graph | Trial:
    """The tests of one vertex tend to fail together, the more so the higher `rho`. Each edge keeps its own chance.

    In each trial every vertex draws a normal frailty. An edge passes if a normal number is low enough, and the share
    `rho` of that number's variance comes from the frailty of its two ends, or in a pool from that of its patient.
    """
    from scipy.special import ndtr, ndtri

    if not rho:
        return graph
    threshold = ndtri(graph.p_edge)

    def trial(rng: np.random.Generator) -> smbench.Graph:
        own = rng.standard_normal(graph.n)
        shared = own[graph.v] if graph.directed else (own[graph.u] + own[graph.v]) / math.sqrt(2)
        margin = threshold - math.sqrt(rho) * shared
        return graph.replace(
            p_edge=ndtr(margin / math.sqrt(1 - rho)) if rho < 1 else 1.0 * (margin > 0)
        )

    return trial


def groups(
    graph: smbench.Graph,
    rng: np.random.Generator,
    *,
    by: str | None = None,
    count: Annotated[int, Ge(1), Le(10**9)] | None = None,
    p: Chance = 0.9,
) -> Trial:
    """Whole groups of vertices, such as hospitals, leave together. Each stays with the chance `p`.

    The groups are the values of the vertices' column `by`, where a blank is in no group. Or they are `count` random
    groups of equal size. A vertex whose group stays may still drop out alone.
    """
    group, number = _groups_of(graph, rng, by, count)
    return lambda trial: _with_groups(graph, group, trial.random(number) < p)


def states_of_groups(
    graph: smbench.Graph,
    rng: np.random.Generator,
    *,
    by: str | None = None,
    count: int | None = None,
    p: float = 0.9,
) -> Iterator[tuple[float, smbench.Graph]]:
    group, number = _groups_of(graph, rng, by, count)
    if number > MOST_LISTED_GROUPS:
        raise smbench.InputError(
            f"exact enumeration takes up to {MOST_LISTED_GROUPS} groups, and there are {number}"
        )
    for stays in itertools.product([False, True], repeat=number):
        yield (
            p ** sum(stays) * (1 - p) ** (number - sum(stays)),
            _with_groups(graph, group, np.array(stays, bool)),
        )


def _with_groups(
    graph: smbench.Graph, group: NDArray[np.int64], stays: NDArray[np.bool_]
) -> smbench.Graph:
    return graph.replace(p_vertex=graph.p_vertex * np.append(stays, True)[group])


def _groups_of(
    graph: smbench.Graph, rng: np.random.Generator, by: str | None, count: int | None
) -> tuple[NDArray[np.int64], int]:
    """Each vertex's group, or -1, and the number of groups."""
    if count is not None and by is None:
        return rng.permutation(graph.n) % count, min(count, graph.n)
    if by is None or count is not None:
        raise smbench.InputError("give either by=COLUMN or count=N")
    cells = [cell.strip() for cell in graph.column(by)]
    if not (names := sorted(set(cells) - {""})):
        raise smbench.InputError(f"the column {by!r} of {graph.name} is empty")
    number = {name: place for place, name in enumerate(names)}
    return np.array([number.get(cell, -1) for cell in cells], np.int64), len(names)


@smbench.hookimpl
def smbench_truths() -> list[smbench.Truth]:
    return [
        smbench.Truth("independent", independent),
        smbench.Truth("noisy", noisy),
        smbench.Truth("frailty", frailty),
        smbench.Truth("groups", groups, states=states_of_groups),
    ]
