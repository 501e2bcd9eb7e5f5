"""The built-in truths: ways in which vertices and edges really fail, unknown to the algorithms.

A truth gets the graph with the chances that algorithms believe, and returns one of two things:

- A graph with the true chances, if everything still fails independently.
- A function that draws such a graph anew for each trial. Whatever it draws is shared by several
  vertices or edges, so their failures go together.

A study calls a truth once for each graph and seed. The functions' docstrings are their help texts.
"""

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
"""Draws the chances that hold in one trial."""

MOST_LISTED_GROUPS = 12  # exact enumeration has a state for each subset of the groups
_NO_GROUP = -1


def independent(
    graph: smbench.Graph,
    rng: np.random.Generator,
    *,
    pv: Chance | None = None,
    pe: Chance | None = None,
) -> smbench.Graph:
    """Every vertex really has the chance `pv`, and every edge `pe`. One that is left out stays as believed."""  # noqa: E501
    return graph.replace(p_vertex=pv, p_edge=pe)


def noisy(
    graph: smbench.Graph, rng: np.random.Generator, *, sigma: Annotated[float, Ge(0), Le(100)] = 1.0
) -> smbench.Graph:
    """Each edge's true log-odds are the believed ones plus normal noise, whose standard deviation is `sigma`.

    The noise is drawn once for a graph and seed. Chances of 0 and 1 stay.
    """  # noqa: E501
    from scipy.special import expit, logit

    if not sigma:
        return graph
    true_chances = expit(logit(graph.p_edge) + sigma * rng.standard_normal(graph.m))
    return graph.replace(p_edge=true_chances)


def frailty(
    graph: smbench.Graph, rng: np.random.Generator, *, rho: Chance = 0.5
) -> smbench.Graph | Trial:
    """The tests of one vertex tend to fail together, the more so the higher `rho`. Each edge keeps its own chance.

    In each trial every vertex draws a normal frailty. An edge passes if a normal number is low enough, and the share
    `rho` of that number's variance comes from the frailty of its two ends, or in a pool from that of its patient.
    """  # noqa: E501
    from scipy.special import ndtr, ndtri  # the normal distribution function, and its inverse

    if not rho:
        return graph
    # An edge passes if sqrt(rho) * shared + sqrt(1 - rho) * noise is below its threshold. That sum
    # is a standard normal, so over all trials the edge passes with its believed chance.
    threshold = ndtri(graph.p_edge)

    def trial(rng: np.random.Generator) -> smbench.Graph:
        frailties = rng.standard_normal(graph.n)
        if graph.directed:
            shared = frailties[graph.v]
        else:
            # The divisor keeps the variance at 1.
            shared = (frailties[graph.u] + frailties[graph.v]) / math.sqrt(2)

        # The noise is not drawn here. Instead the edge's chance in this trial is the chance that
        # its noise term is below the margin. With rho 1 there is no noise, so that is 0 or 1.
        margin = threshold - math.sqrt(rho) * shared
        if rho < 1:
            return graph.replace(p_edge=ndtr(margin / math.sqrt(1 - rho)))
        return graph.replace(p_edge=1.0 * (margin > 0))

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
    """  # noqa: E501
    group_of, group_count = _groups_of(graph, rng, by, count)

    def trial(rng: np.random.Generator) -> smbench.Graph:
        return _with_groups_staying(graph, group_of, rng.random(group_count) < p)

    return trial


def states_of_groups(
    graph: smbench.Graph,
    rng: np.random.Generator,
    *,
    by: str | None = None,
    count: int | None = None,
    p: float = 0.9,
) -> Iterator[tuple[float, smbench.Graph]]:
    """Yield the chance and the graph of each way in which groups can stay, for exact values."""
    group_of, group_count = _groups_of(graph, rng, by, count)
    if group_count > MOST_LISTED_GROUPS:
        raise smbench.InputError(
            f"exact enumeration takes up to {MOST_LISTED_GROUPS} groups, and there are "
            f"{group_count}"
        )
    for stays in itertools.product([False, True], repeat=group_count):
        staying = sum(stays)
        chance = p**staying * (1 - p) ** (group_count - staying)
        yield chance, _with_groups_staying(graph, group_of, np.array(stays, bool))


def _with_groups_staying(
    graph: smbench.Graph, group_of: NDArray[np.int64], stays: NDArray[np.bool_]
) -> smbench.Graph:
    """Return the graph with the chance 0 for each vertex whose group does not stay."""
    stays = np.append(stays, True)  # _NO_GROUP is -1, so it picks this last entry, and stays
    return graph.replace(p_vertex=graph.p_vertex * stays[group_of])


def _groups_of(
    graph: smbench.Graph, rng: np.random.Generator, by: str | None, count: int | None
) -> tuple[NDArray[np.int64], int]:
    """Return the number of each vertex's group, or `_NO_GROUP`, and how many groups there are."""
    if count is not None and by is None:
        # With more groups than vertices, the further groups would be empty and do not count.
        return rng.permutation(graph.n) % count, min(count, graph.n)
    if by is None or count is not None:
        raise smbench.InputError("give either by=COLUMN or count=N")

    cells = [cell.strip() for cell in graph.column(by)]
    names = sorted(set(cells) - {""})
    if not names:
        raise smbench.InputError(f"the column {by!r} of {graph.name} is empty")
    number_of = {name: number for number, name in enumerate(names)}
    group_of = np.array([number_of.get(cell, _NO_GROUP) for cell in cells], np.int64)
    return group_of, len(names)


@smbench.hookimpl
def smbench_truths() -> list[smbench.Truth]:
    """Return the built-in truths."""
    return [
        smbench.Truth("independent", independent),
        smbench.Truth("noisy", noisy),
        smbench.Truth("frailty", frailty),
        smbench.Truth("groups", groups, states=states_of_groups),
    ]
