"""`sampled-lp`: solve a linear program over sampled realizations, and round its solution.

This is the *sample average approximation* of operations research. `sampled_program.py` has the
program, and defines the words that are used here. Its solution may test an edge by a fraction, so
it is rounded by *diving*, in a few steps. Each step solves the program, puts the exchanges that it
wants most into the plan, and discards those that it hardly tests. At the end, exchanges of the
highest expected weight use up what the limits leave.

Each step draws new realizations, so that the plan is not fitted to the luck of one sample. As
exchanges are discarded, a program of the same size holds more realizations.
"""

import math
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

import smbench
from smbench_plugins.sparsifiers.common import Count, Edges, Ints, all_fit, can_add_weight, no_edges
from smbench_plugins.sparsifiers.exchange_selection import take_whole
from smbench_plugins.sparsifiers.pool_arcs import END
from smbench_plugins.sparsifiers.pool_realizations import MOST_TRIALS
from smbench_plugins.sparsifiers.sampled_program import (
    Solution,
    chances_of,
    solve_on_sample,
    weights_of,
)
from smbench_plugins.sparsifiers.spending import without_redundant_budget

Samples = Annotated[int, Ge(1), Le(MOST_TRIALS)]

# A program's *size* is its expected number of occurrences, each of which is a variable.
_USUAL_SIZE = 12_000  # takes about a second; larger programs gained little
_LEAST_SAMPLES = 30  # with fewer, the first step discards many good edges
_MOST_SAMPLES = 400  # more would only slow down small graphs
_LARGEST_DEFAULT_SIZE = 80_000  # takes up to about a minute
_LARGEST_SIZE = 1_000_000  # for those who give `samples`, and so choose to wait
_MOST_EXCHANGES = 200_000

_HARDLY_TESTED = 0.02  # an exchange with no more than this x is discarded
_DECIMALS = 2  # x is rounded, so that values which differ only by the solver's error tie


def sampled_lp(
    graph: smbench.Graph,
    limits: smbench.Limits,
    rng: np.random.Generator,
    *,
    samples: Samples | None = None,
    steps: Count = 8,
) -> Edges:
    """Solve the linear program for the best tests on `samples` realizations, and round it in `steps` steps.

    Each step fixes the tests that the solution wants most, and solves again on new realizations. By default
    there are 30 to 400 of those, and fewer the larger the graph. It takes seconds, and refuses large graphs.
    """  # noqa: E501
    limits = without_redundant_budget(limits)
    all_exchanges = _exchanges_unless_too_many(graph, samples)
    useful = np.setdiff1d(all_exchanges, np.append(limits.settled, END))
    if all_fit(graph, limits, useful):
        return useful

    table = all_exchanges
    chosen = no_edges()
    for step in range(steps):
        smbench.progress(step / steps)
        table = _still_possible(graph, limits, table, chosen)
        if len(_take(graph, limits, table, chosen)) == len(chosen):
            break

        sample_count = samples or _default_samples(graph, table)
        solution = solve_on_sample(graph, limits, rng, table, chosen, sample_count)
        chosen = _with_most_wanted(graph, limits, table, chosen, solution, steps - step)
        table = table[solution.tested > _HARDLY_TESTED]

    expected_weights = weights_of(graph, all_exchanges) * chances_of(graph, all_exchanges)
    best_first = np.argsort(-expected_weights, kind="stable")
    return _take(graph, limits, all_exchanges[best_first], chosen)


def check(
    graph: smbench.Graph, limits: smbench.Limits, *, samples: int | None = None, **others: object
) -> None:
    """Raise `InputError` if the program would be too large. smbench asks before any work."""
    _exchanges_unless_too_many(graph, samples)


def _exchanges_unless_too_many(graph: smbench.Graph, samples: int | None) -> Edges:
    """Return the table of the exchanges that can add weight, or raise `InputError`."""
    table = _list_exchanges(graph)
    per_realization = chances_of(graph, table).sum()
    size = per_realization * (samples or _LEAST_SAMPLES)
    largest_size = _LARGEST_SIZE if samples else _LARGEST_DEFAULT_SIZE
    if size <= largest_size:
        return table

    advice = "take `marginal`"
    most_samples = int(_LARGEST_SIZE / per_realization)
    if most_samples:
        advice += f", or give samples= of at most {most_samples:,} and expect a long wait"
    raise smbench.InputError(
        f"its linear program would have about {size:,.0f} variables on {graph.name}, "
        f"and it takes up to {largest_size:,}; {advice}"
    )


def _list_exchanges(graph: smbench.Graph) -> Edges:
    """Return the table of the exchanges that can add weight."""
    if not isinstance(graph, smbench.Pool):
        return np.flatnonzero(can_add_weight(graph))[:, np.newaxis]

    try:
        table, _ = smbench.exchanges(graph, np.flatnonzero(graph.p_realized), most=_MOST_EXCHANGES)
    except smbench.InputError:
        raise smbench.InputError(
            f"it lists up to {_MOST_EXCHANGES:,} cycles and chains, and {graph.name} has more; "
            "take `marginal`, or lower --cycles or --chains"
        ) from None
    return table


def _default_samples(graph: smbench.Graph, table: Edges) -> int:
    """Return how many realizations give a program of about the usual size."""
    per_realization = max(1, chances_of(graph, table).sum())
    return int(np.clip(_USUAL_SIZE / per_realization, _LEAST_SAMPLES, _MOST_SAMPLES))


def _still_possible(
    graph: smbench.Graph, limits: smbench.Limits, table: Edges, chosen: Edges
) -> Edges:
    """Return the exchanges of which each edge is in the plan, or could join it."""
    is_possible = np.zeros(graph.m + 1, bool)  # the last entry is for `END`
    for edges in chosen, limits.settled, limits.fitting(graph, chosen), END:
        is_possible[edges] = True
    return table[is_possible[table].all(axis=1)]


def _with_most_wanted(
    graph: smbench.Graph,
    limits: smbench.Limits,
    table: Edges,
    chosen: Edges,
    solution: Solution,
    steps_left: int,
) -> Edges:
    """Return the plan ``chosen`` with one step's share of the tests that it still has room for."""
    order = _most_wanted_first(graph, limits, solution)
    full_plan = _take(graph, limits, table[order], chosen)
    new_tests = math.ceil((len(full_plan) - len(chosen)) / steps_left)
    if isinstance(graph, smbench.Pool):
        return take_whole(graph, limits, table[order], chosen, enough_arcs=new_tests)
    return full_plan[: len(chosen) + new_tests]


def _most_wanted_first(graph: smbench.Graph, limits: smbench.Limits, solution: Solution) -> Ints:
    """Return the rows of the solution's table, in the order in which they should join the plan."""
    if limits.queries and not (limits.budget or graph.directed):
        # The program covers a vertex of many edges with cheap fractions, and so has whole tests to
        # spare for poor edges. To go by x would spend the queries on those first.
        return np.argsort(-solution.matched_weight, kind="stable")
    # `lexsort` goes by its last key first, so the matched weight only breaks ties.
    return np.lexsort((-solution.matched_weight, -solution.tested.round(_DECIMALS)))


def _take(graph: smbench.Graph, limits: smbench.Limits, table: Edges, chosen: Edges) -> Edges:
    """Return the plan ``chosen``, with each exchange of a table in turn that fits it whole."""
    if isinstance(graph, smbench.Pool):
        return take_whole(graph, limits, table, chosen)
    return limits.take(graph, table[:, 0], after=chosen)
