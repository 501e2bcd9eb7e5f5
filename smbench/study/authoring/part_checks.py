"""The probes of a truth and of rules, the two parts of a problem that a plugin can supply.

Each probe tries the plugin on one graph, and raises `PluginError` at the first fault.
`conformance.py` runs it in a worker, on each graph of `awkward_graphs.py`.

A truth may list its *states*: all the sets of chances that a trial can have, each with its
probability, or *mass*. Its trials must then agree with them.
"""

from dataclasses import replace

import numpy as np

from smbench.base.errors import PluginError
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.oracle import Referee
from smbench.problem.problem import Problem
from smbench.problem.truths.drawn import order_dependence_message
from smbench.problem.truths.truth import realizations_of
from smbench.registry.kinds import Rules, Truth
from smbench.workers.parts import PartCaller, rules_of, truth_of

_TRIALS = 240
"""How many trials a truth draws. More would show a smaller error in its states, but take longer."""
_CUTS = (
    [range(101, _TRIALS), range(101)],
    [range(start, start + 15) for start in range(0, _TRIALS, 15)],
)
"""Ways in which a study might cut the trials into tasks: two out of order, and many short ones."""
_STANDARD_ERRORS = 5
"""By how many standard errors an edge's share of the trials may differ from its listed chance."""

_TESTED_SHARES = (0, 1, 1, 0.2, 0.5, 0.5, 0.8)
"""The share of the edges that are tested, in each trial of some rules."""
_CALLS = 4
"""How many calls of some rules with the same outcomes must agree."""


def probe_truth(plugin: Truth, caller: PartCaller, graph: Graph) -> None:
    """Check that a truth's trials depend only on the seed, and agree with any states it lists."""

    def draw(pieces: list[range]) -> Bools:
        """Return which edges exist in each trial. Each piece is drawn as by a new worker."""
        table = np.empty((_TRIALS, graph.m), bool)
        for piece in pieces:
            realizations = realizations_of(truth_of(plugin, caller, graph, seed=0))
            tables = list(realizations.batches(stream=1, trials=piece))
            table[piece.start : piece.stop] = np.concatenate(tables)
        return table

    uncut = [range(_TRIALS)]
    trials = draw(uncut)
    if not np.array_equal(trials, draw(uncut)):
        raise PluginError(
            "the same seed gave other trials; draw only from the generators that you are given"
        )
    for pieces in _CUTS:
        if not np.array_equal(trials, draw(pieces)):
            raise PluginError(order_dependence_message(plugin.name))

    states = truth_of(plugin, caller, graph, seed=0).states()
    if states and graph.m:
        by_state = [
            p_edge * p_vertex[graph.u] * p_vertex[graph.v] for _, p_vertex, p_edge in states
        ]
        chances = np.average(by_state, axis=0, weights=[state.mass for state in states])
        _check_frequencies(trials, chances)


def _check_frequencies(trials: Bools, chances: Floats) -> None:
    """Check that each edge exists in about as many trials as its chance says."""
    frequencies = trials.mean(axis=0)
    standard_error = np.sqrt(chances * abs(1 - chances) / _TRIALS)
    # Near a chance of 0 or 1 the standard error vanishes, so a few trials are allowed besides.
    allowed = _STANDARD_ERRORS * standard_error + _STANDARD_ERRORS / _TRIALS

    too_far = np.flatnonzero(abs(frequencies - chances) > allowed)
    if len(too_far):
        edge = too_far[0]
        raise PluginError(
            f"by its states, edge {edge} has the chance {chances[edge]:.2f}, "
            f"but it exists in {frequencies[edge]:.0%} of the trials"
        )


def probe_rules(plugin: Rules, caller: PartCaller, graph: Graph) -> None:
    """Check that rules match the same edges after the same tests, and can judge those tests."""
    problem = replace(Problem(graph), rules=rules_of(plugin, caller))
    problem.check(exact=False)
    rng = np.random.default_rng(0)
    realizations = realizations_of(problem.truth)

    for trial, share in enumerate(_TESTED_SHARES):
        test_count = round(share * graph.m)
        tests = problem.tests(rng.permutation(graph.m)[:test_count])
        exists = realizations.edges(stream=1, trial=trial)
        _check_repeatable(problem, tests, exists)
        _test_one_by_one(problem, tests, exists)


def _check_repeatable(problem: Problem, tests: Ints, exists: Bools) -> None:
    matchings = [sorted(problem.settle(tests, exists, rng=None).tolist()) for _ in range(_CALLS)]
    first = matchings[0]
    for later in matchings[1:]:
        if later != first:
            raise PluginError(
                f"the same outcomes gave the edges {first}, then {later}; rules may not be random"
            )


def _test_one_by_one(problem: Problem, tests: Ints, exists: Bools) -> None:
    """Make the tests as an adaptive algorithm would, so that the rules' ``foul`` is called."""
    referee = Referee(problem, Limits(), exists)
    try:
        for test in tests.tolist():
            referee.test([test])
    except PluginError as error:
        # "invalid" means that the rules forbade a test, which is their right.
        if error.status != "invalid":
            raise
