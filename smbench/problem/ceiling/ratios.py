"""The *ceiling*: a proved upper bound on the ratio of every sparsifier's plan within some limits.

Split each edge's weight into two *shares*, one for each end. Give each test a *price*, and split
that between its ends too. Then let each vertex choose its own best tests, as if it were alone:
`stars.py` does that. What all vertices gain, plus the price of all the queries allowed, is at least
the value of any plan. docs/model.md has the proof.

That holds for any shares and prices. So `value_bound` searches by gradient descent for those that
make the bound small, and a poor search gives a weaker bound but never a wrong one. The ceiling is
this bound divided by a lower bound on the optimum. `run` and `sparsify` give it on `--ceiling`.
"""

import math

import numpy as np

from smbench.base.compiler import compiled
from smbench.base.progress_reports import status
from smbench.base.seeds import stream_of
from smbench.model.arrays import Floats
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.ceiling.stars import Stars, choose_stars, stars_of
from smbench.problem.expectation import expected_value
from smbench.problem.problem import Problem

MOST_ENUMERATED_EDGES = 18
"""Up to this many edges, the optimum is exact. Beyond, it is sampled."""

# The sampled optimum. More trials give a lower ceiling, and take longer.
_STANDARD_ERRORS = 2.33  # that are taken off the mean, for a one-sided confidence of 99%
_OPTIMUM_WORK = 2.5e8  # the work allowed, as edges times trials
_WEIGHTED_EDGE_WORK = 6  # in that work, a weighted edge counts as this many edges
_TRIAL_OVERHEAD = 1500  # and every trial as this many edges more
_FEWEST_TRIALS = 100
_MOST_TRIALS = 80_000

# The number of steps of the descent. More give a lower ceiling, and take longer.
_DESCENT_WORK = 1e9  # the entries of the tables in `choose_stars`, summed over all steps
_END_OVERHEAD = 12  # each end of an edge counts as this many entries more
_LARGE_GRAPH = 10_000  # edges; beyond, the work allowed grows as the edges do, to this power:
_WORK_POWER = 0.45
_FEWEST_STEPS = 30
_MOST_STEPS = 7000
_MOST_STEPS_PER_EDGE = 40

# The size of a step, which shrinks geometrically.
_FIRST_STEP = 0.2
_LAST_STEP = 0.0003

# The price of a test, under a limit on queries.
_FIRST_PRICE = 0.3  # as a share of the edges' mean expected weight
_PRICE_SPEED = 2  # its logarithm moves by up to this many times the step
_PRICE_SENSITIVITY = 4  # full speed is reached when the tests miss the limit by 1 / this

# Adam's method of gradient descent. It has a row of running means for each of the two things that
# it moves: how an edge's weight is *split* between its ends, and how its price is *tilted* to one.
_SPLIT = 0
_TILT = 1
_SLOPE_MEMORY = 0.2  # the weight of the newest slope in the running mean of the slopes
_SQUARE_MEMORY = 0.02  # the same in the running mean of their squares
_LEAST_SLOPE = 1e-3  # added to the root of that, before it divides
_TILT_SPEED = 0.4  # a tilt moves by this share of the step, times the edge's expected weight

_ROUNDING = 1e-12  # the share by which the bound is raised, in case its sums rounded down

# The search of `least_budget`.
_SEARCH_EFFORT = 0.3  # each of its bounds gets this share of the steps
_SEARCH_PRECISION = 200  # it stops once its range is within 1 / this of the lower end
_WIDE_RANGE = 4  # a range whose ends differ by this factor is halved by its geometric mean


def why_no_ceiling(problem: Problem, limits: Limits, *, adaptive: bool) -> str | None:
    """Return a note that says why there is no ceiling, or None if there is one."""
    reason = "it bounds one-shot plans, and this is adaptive" if adaptive else problem.no_ceiling
    if limits.budget and not reason:
        reason = "it is proved for limits on degree and queries, not for a budget"
    return f"no ceiling: {reason}" if reason else None


def ceiling_of(graph: Graph, limits: Limits, seed: int) -> float | None:
    """Return a ratio that no plan within the limits exceeds, or None if the optimum is 0."""
    optimum = least_optimum(graph, seed)
    if optimum is None:
        return None
    if optimum <= 0:  # the trials could not show that it is above 0
        return 1.0
    return min(1.0, value_bound(graph, limits) / optimum)


def least_budget(graph: Graph, limits: Limits, by: str, target: float, seed: int) -> int:
    """Return a limit below which no plan reaches the ratio ``target``.

    ``by`` says which limit, "queries" or "degree". The other one is taken from ``limits``.
    """
    needed_value = target * (least_optimum(graph, seed) or 0)

    # Bisect between a limit that is proved too low, and one that may be enough.
    too_low = 0
    maybe_enough = graph.m if by == "queries" else int(graph.degrees().max(initial=0))
    while maybe_enough - too_low > 1 + too_low // _SEARCH_PRECISION:
        if maybe_enough < _WIDE_RANGE * (too_low + 1):
            middle = (too_low + maybe_enough) // 2
        else:
            middle = math.isqrt((too_low + 1) * maybe_enough)

        if by == "queries":
            tried = Limits(degree=limits.degree, queries=middle)
        else:
            tried = Limits(degree=middle, queries=limits.queries)

        if value_bound(graph, tried, _SEARCH_EFFORT) < needed_value:
            too_low = middle
        else:
            maybe_enough = middle
    return too_low + 1


def least_optimum(graph: Graph, seed: int) -> float | None:
    """Return what the optimum is at least, with 99% confidence, or None if it is surely 0."""
    if not (graph.weight * graph.p_realized).any():
        return None
    if graph.m <= MOST_ENUMERATED_EDGES:
        return expected_value(graph, exact=True)

    work_per_edge = _WEIGHTED_EDGE_WORK if graph.weighted else 1
    work_per_trial = graph.m * work_per_edge + _TRIAL_OVERHEAD
    trials = int(np.clip(_OPTIMUM_WORK / work_per_trial, _FEWEST_TRIALS, _MOST_TRIALS))
    status(f"the optimum for the ceiling, in {trials:,} trials")
    score = Problem(graph).optimum()
    values = score(stream_of(seed, "ceiling"), range(trials))

    standard_error = values.std(ddof=1) / math.sqrt(trials)
    # Even if no trial differed from the others, a few still could, so the error is never 0.
    least_error = values.mean() / trials
    return float(values.mean() - _STANDARD_ERRORS * max(standard_error, least_error))


def value_bound(graph: Graph, limits: Limits, effort: float = 1.0) -> float:
    """Return a weight that the expected matching of no plan within the limits exceeds.

    Every step of the descent gives such a bound, and the least is kept. ``effort`` is a factor on
    the number of steps.
    """
    m = graph.m
    if not m:
        return 0.0
    unit = graph.weight.max()  # the descent works with weights of at most 1
    if not unit:
        return 0.0

    stars = stars_of(graph, limits.degree)
    steps = _step_count(stars, m, effort)
    weight = graph.weight / unit
    expected_weight = weight * graph.p_realized
    # Without a limit on queries that binds, tests are free.
    queries = limits.queries if limits.queries and limits.queries < m else 0
    test_price = _FIRST_PRICE * float(expected_weight.mean()) if queries else 0.0

    # The descent moves these two, which are by edge.
    split = np.full(m, 0.5)  # the first end's share of the weight
    tilt = np.zeros(m)  # what the first end pays more than half the price, and the second less
    running_means = np.zeros((4, m))
    # These are by end: edge e has the ends 2e and 2e + 1. `choose_stars` fills in the last two.
    share, price, use, chosen = np.zeros((4, 2 * m))

    least_bound = np.inf
    for done, step in enumerate(np.geomspace(_FIRST_STEP, _LAST_STEP, steps)):
        status(f"the ceiling, step {done + 1:,} of {steps:,}")
        share[0::2] = weight * split
        share[1::2] = weight - share[0::2]
        price[0::2] = test_price / 2 + tilt
        price[1::2] = test_price / 2 - tilt

        bound = choose_stars(stars, share, price, use, chosen) + test_price * queries
        least_bound = min(least_bound, bound)

        _descend(split, tilt, running_means, use, chosen, expected_weight, step)
        if queries:  # tests get dearer if the vertices choose too many, and else cheaper
            # Each test has two ends, and each end chooses it for itself.
            excess = chosen.sum() / (2 * queries) - 1
            direction = np.clip(_PRICE_SENSITIVITY * excess, -1, 1)
            test_price *= math.exp(_PRICE_SPEED * step * direction)
    status("")
    return float(least_bound * unit * (1 + _ROUNDING))


def _step_count(stars: Stars, edges: int, effort: float) -> int:
    entries_per_end = stars.open_points * max(1, stars.layers) + _END_OVERHEAD
    work_per_step = 2 * edges * entries_per_end
    work_allowed = _DESCENT_WORK * max(1, edges / _LARGE_GRAPH) ** _WORK_POWER
    most_steps = min(_MOST_STEPS, _MOST_STEPS_PER_EDGE * edges)
    steps = float(np.clip(work_allowed / work_per_step, _FEWEST_STEPS, most_steps))
    return math.ceil(effort * steps)


@compiled
def _descend(
    split: Floats,
    tilt: Floats,
    running_means: Floats,
    use: Floats,
    chosen: Floats,
    expected_weight: Floats,
    step: float,
) -> None:
    """Move each edge's weight to the end that uses it less, and its price to the end that wants it.

    Both lower the bound. The steps are those of Adam's method. ``running_means`` has two rows for
    the slopes, and then two for their squares.
    """
    for edge in range(len(split)):
        for kind in range(2):
            if kind == _SPLIT:
                slope = use[2 * edge] - use[2 * edge + 1]
            else:
                slope = chosen[2 * edge + 1] - chosen[2 * edge]

            mean_slope = running_means[kind, edge]
            mean_slope += _SLOPE_MEMORY * (slope - mean_slope)
            running_means[kind, edge] = mean_slope

            mean_square = running_means[2 + kind, edge]
            mean_square += _SQUARE_MEMORY * (slope * slope - mean_square)
            running_means[2 + kind, edge] = mean_square

            move = step * mean_slope / (np.sqrt(mean_square) + _LEAST_SLOPE)
            if kind == _TILT:
                tilt[edge] -= _TILT_SPEED * move * expected_weight[edge]
            else:
                split[edge] = min(1.0, max(0.0, split[edge] - move))
