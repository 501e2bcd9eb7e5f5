"""`algorithm1`: simulate the failures R times, and test every edge that some simulation matched.

Each *round* draws a realization, which is one random outcome of which vertices and edges exist, and
adds its maximum matching to the plan. The rounds are independent, so they may repeat an edge. Each
adds at most one edge at a vertex, so the plan's degree is at most R.

Source: Algorithm 1 of Farhadi, Gilbert and Hajiaghayi, Generalized Stochastic Matching (AAAI 2022).
"""

import math

import numpy as np

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, Epsilon, Ties, each_round, no_edges
from smbench_plugins.sparsifiers.ordering import best_edges_first

MAX_ROUNDS = 1_000_000
"""More are refused as impractical. The R that the paper needs for an `epsilon` can be far more."""
MAX_IDLE_ROUNDS = 50
"""If no R is given, it stops after this many rounds in a row that add no edge."""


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
    """  # noqa: E501
    rounds = _requested_rounds(graph, rounds, epsilon) or limits.degree
    tie_breaker = rng if ties == "random" else None

    chosen = no_edges()
    idle_rounds = 0
    for _ in each_round(rounds):
        existing = smbench.realize(graph, rng)
        matching = smbench.maximum_matching(graph, existing, rng=tie_breaker)

        size_before = len(chosen)
        chosen = limits.take(graph, best_edges_first(graph, matching, tie_breaker), after=chosen)
        idle_rounds = 0 if len(chosen) > size_before else idle_rounds + 1

        is_full = len(chosen) in (limits.queries, graph.m)
        has_stalled = rounds is None and idle_rounds == MAX_IDLE_ROUNDS
        if is_full or has_stalled:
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
    """Raise `InputError` if the parameters conflict, or ask for too many rounds."""
    _requested_rounds(graph, rounds, epsilon)


def _requested_rounds(
    graph: smbench.Graph, rounds: int | None, epsilon: float | None
) -> int | None:
    """Return the R that the parameters ask for, or None if neither is given."""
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
