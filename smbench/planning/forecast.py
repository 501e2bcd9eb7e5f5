"""What a plan is expected to achieve, and what a few more or fewer tests would."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from smbench.evaluation.optimum import maximum_matching
from smbench.evaluation.scoring import Rule, with_given
from smbench.matching.trials import Realizations
from smbench.model.graph import Graph, Ints
from smbench.seeds import stream_of

MOST_EDGES = 300_000
_GAP, _STEP = 0.005, 0.1  # of a pool's packings; the share of the tests that is a few


@dataclass(frozen=True)
class Forecast:
    queries: int
    value: float
    ratio: float | None
    margin: float
    """Of the ratio, at 95%."""


def forecasts(graph: Graph, plan: Ints, kept: Ints, extend: Callable[[int], Ints], seed: int) -> list[Forecast]:
    """For the plan, then without its least used tests but for those ``kept``, then with what ``extend`` adds."""
    trials = int(np.clip((2e5 if graph.directed else 5e6) / (graph.m + 1), 20, 1000))
    rule, stream, step = Rule(gap=_GAP), stream_of(seed, ""), math.ceil(_STEP * len(plan))
    optimum = rule.confirmed(graph, np.arange(graph.m))(stream, range(trials))

    def forecast(edges: Ints) -> Forecast:
        values, best = rule.scorer(graph, edges)(stream, range(trials)), optimum.mean()
        ratio = min(1.0, float(values.mean() / best)) if best else None
        margin = 2 * float((values - ratio * optimum).std() / best / math.sqrt(trials)) if ratio else 0.0
        return Forecast(len(edges), float(values.mean()), ratio, margin)

    tests, use = with_given(graph, plan), np.zeros(graph.m)
    coins = Realizations(graph, tests)
    for trial in range(min(trials, 200)):
        use[maximum_matching(graph, tests[coins.edges(stream_of(seed, "use"), trial)], gap=_GAP).edges] += 1
    optional = np.setdiff1d(plan, kept)
    fewer = np.setdiff1d(plan, optional[np.argsort((use * graph.weight)[optional], kind="stable")[:step]])
    others = fewer, np.union1d(plan, extend(step) if step else plan)
    return [forecast(plan), *(forecast(edges) for edges in others if len(edges) != len(plan))]
