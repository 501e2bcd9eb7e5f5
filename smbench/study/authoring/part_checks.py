"""What a truth and rules must keep to on one graph. A fault raises `PluginError`."""

from dataclasses import replace

import numpy as np

from smbench.base.errors import PluginError
from smbench.model.arrays import Bools
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.problem.oracle import Referee
from smbench.problem.problem import Problem
from smbench.problem.truths.drawn import cut_matters
from smbench.problem.truths.truth import realizations_of
from smbench.registry.kinds import Rules, Truth
from smbench.workers.parts import Caller, rules_of, truth_of

_TRIALS = 240
_CUTS = (
    [range(101, _TRIALS), range(101)],
    [range(start, start + 15) for start in range(0, _TRIALS, 15)],
)
_ERRORS = 5  # standard errors


def probe_truth(plugin: Truth, caller: Caller, graph: Graph) -> None:
    def worlds(pieces: list[range]) -> Bools:
        """Each piece as another worker would draw it."""
        table = np.empty((_TRIALS, graph.m), bool)
        for piece in pieces:
            drawn = realizations_of(truth_of(plugin, caller, graph, 0))
            table[piece.start : piece.stop] = np.concatenate(list(drawn.batches(1, piece)))
        return table

    whole = worlds([range(_TRIALS)])
    if not np.array_equal(whole, worlds([range(_TRIALS)])):
        raise PluginError(
            "the same seed gave other trials; draw only from the generators that you are given"
        )
    if not all(np.array_equal(whole, worlds(pieces)) for pieces in _CUTS):
        raise PluginError(cut_matters(plugin.name))
    if states := truth_of(plugin, caller, graph, 0).states():
        chances = [p_edge * p_vertex[graph.u] * p_vertex[graph.v] for _, p_vertex, p_edge in states]
        listed = (
            np.average(chances, axis=0, weights=[state.mass for state in states])
            if graph.m
            else np.empty(0)
        )
        allowed = _ERRORS * np.sqrt(listed * abs(1 - listed) / _TRIALS) + _ERRORS / _TRIALS
        if len(off := np.flatnonzero(abs(whole.mean(axis=0) - listed) > allowed)):
            edge = off[0]
            seen = f"{whole[:, edge].mean():.0%} of the trials"
            raise PluginError(
                f"by its states, edge {edge} has the chance {listed[edge]:.2f}, but it exists in {seen}"
            )


def probe_rules(plugin: Rules, caller: Caller, graph: Graph) -> None:
    problem = replace(Problem(graph), rules=rules_of(plugin, caller))
    problem.check(exact=False)
    rng, worlds = np.random.default_rng(0), realizations_of(problem.truth)
    for trial, share in enumerate([0, 1, 1, 0.2, 0.5, 0.5, 0.8]):
        tests, world = (
            problem.tests(rng.permutation(graph.m)[: round(share * graph.m)]),
            worlds.edges(1, trial),
        )
        first, *others = (sorted(problem.settle(tests, world, None).tolist()) for _ in range(4))
        if differing := [other for other in others if other != first]:
            raise PluginError(
                f"the same outcomes gave the edges {first}, then {differing[0]}; rules may not be random"
            )
        referee = Referee(problem, Limits(), world)
        try:
            for test in tests.tolist():
                referee.test([test])
        except PluginError as error:
            if error.status != "invalid":  # which is a foul, rightly called
                raise
