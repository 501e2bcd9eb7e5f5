"""Algorithm 1 of Farhadi, Gilbert and Hajiaghayi, Generalized Stochastic Matching (AAAI 2022)."""

import itertools
import math

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, Epsilon, Ties, in_order, no_edges

MAX_ROUNDS = 1_000_000
PATIENCE = 50  # rounds with no new edge, after which none is expected


def algorithm1(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    rounds: Count | None = None,
    epsilon: Epsilon | None = None,
    ties: Ties = "random",
) -> Edges:
    """The union of maximum matchings of R realizations of its own.

    R is `rounds`, or the theory's R for `epsilon`, or the degree limit. With none of them, rounds are added
    until the queries are spent or new edges stop coming. `ties=fixed` is the paper's convention.
    """
    rounds = _rounds(graph, rounds, epsilon) or limits.degree
    tie_breaker = rng if ties == "random" else None
    chosen, idle = no_edges(), 0
    for _ in range(rounds) if rounds else itertools.count():
        matching = smbench.maximum_matching(graph, smbench.realize(graph, rng), rng=tie_breaker)
        grown = limits.take(graph, in_order(graph, matching, tie_breaker), after=chosen)
        chosen, idle = grown, 0 if len(grown) > len(chosen) else idle + 1
        if len(chosen) in (limits.queries, graph.m) or (rounds is None and idle == PATIENCE):
            break
    return chosen


def check(
    graph: smbench.Graph,
    limits: smbench.Limits,
    *,
    rounds: int | None = None,
    epsilon: float | None = None,
    ties: Ties = "random",
) -> None:
    _rounds(graph, rounds, epsilon)


def _rounds(graph: smbench.Graph, rounds: int | None, epsilon: float | None) -> int | None:
    if epsilon is not None:
        if rounds is not None:
            raise smbench.InputError("give rounds or epsilon, not both")
        rounds = math.ceil(smbench.Theory.of(graph, epsilon).rounds)
    if rounds is not None and rounds > MAX_ROUNDS:
        cause = "" if epsilon is None else f"epsilon={epsilon:g} needs "
        raise smbench.InputError(
            f"{cause}R = {rounds:.3g} rounds, which is impractical (the most is {MAX_ROUNDS:,}); "
            "set a small rounds= or a limit instead"
        )
    return rounds
