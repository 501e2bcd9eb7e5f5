"""The whole analysis of one graph: estimate q_e, run Algorithm 1, and try the procedures on fresh trials."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from smbench.base.seeds import stream_of
from smbench.kernels.matching.trials import Realizations
from smbench.model.arrays import Bools, Floats, uniform_value
from smbench.problem.analysis.probabilities import Classes, Sampler, at_vertices
from smbench.problem.analysis.procedures import (
    crucial_procedure,
    non_crucial_procedure,
    weighted_crucial_procedure,
)
from smbench.problem.analysis.theory import Theory
from smbench.problem.solvers.selection import maximum_matching
from smbench.problem.statistics.intervals import standard_error

EDGE_COLUMNS = ("source", "target", "weight", "q", "q_se", "f", "class", "type", "towards")
_PROCEDURES = ("non_crucial", "crucial", "crucial_safe", "weighted_crucial")
_SLACK = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Analysis:
    classes: Classes
    frequency: Floats
    summary: dict[str, Any]
    """What ``smbench analyze --json`` prints."""

    @property
    def q(self) -> Floats:
        """Each edge's probability of being in the maximum matching."""
        return self.classes.q

    @property
    def q_se(self) -> Floats:
        return _binomial_error(self.q, self.summary["trials"])

    def edge_rows(self) -> Iterator[list[Any]]:
        """One row for each edge, under `EDGE_COLUMNS`."""
        classes, graph, errors = self.classes, self.classes.graph, self.q_se
        kinds = np.select(
            [classes.heavy, classes.semi_heavy, classes.crucial],
            ["heavy", "semi-heavy", "crucial"],
            "non-crucial",
        )
        for edge in range(graph.m):
            ends = [str(graph.labels[end[edge]]) for end in (graph.u, graph.v, classes.head)]
            numbers = [
                float(values[edge]) for values in (graph.weight, self.q, errors, self.frequency)
            ]
            kind = int(classes.directed_type[edge])
            yield [*ends[:2], *numbers, str(kinds[edge]), kind or None, ends[2] if kind else None]


def _binomial_error(q: Floats, trials: int) -> Floats:
    """Agresti and Coull's, which is not 0 for an edge that was never seen."""
    padded = (q * trials + 2) / (trials + 4)
    return np.sqrt(padded * (1 - padded) / (trials + 4))


def analyze_graph(
    sampler: Sampler, theory: Theory, *, tau: float | None, rounds: int, trials: int
) -> Analysis:
    graph = sampler.graph
    q, optima = sampler.frequencies(
        "", trials
    )  # on the trials that `run` uses, so the two optima agree
    frequency, _ = sampler.frequencies("rounds", rounds)
    classes = Classes(graph, q, theory.tau if tau is None else tau)
    sets = {
        "crucial": classes.crucial,
        "non_crucial": ~classes.crucial,
        "heavy": classes.heavy,
        "semi_heavy": classes.semi_heavy,
        **{f"type_{kind}": classes.directed_type == kind for kind in (1, 2, 3)},
    }
    summary = {
        "format": 1,
        "graph": graph.name,
        "weighted": graph.weighted,
        "pv": uniform_value(graph.p_vertex),
        "pe": uniform_value(graph.p_edge),
        "default_pv": not graph.has_p_vertex,
        "default_pe": not graph.has_p_edge,
        "seed": sampler.seed,
        "trials": trials,
        "epsilon": theory.epsilon,
        "tau": classes.tau,
        "rounds": rounds,
        "ties": "random" if sampler.random_ties else "fixed",
        "optimum": float(optima.mean()),
        "optimum_se": standard_error(optima),
        "phi": classes.phi(np.ones(graph.m, bool)),
        "smallest_q": float(q[q > 0].min()) if q.any() else None,
        "largest_q_se": float(_binomial_error(q, trials).max(initial=0)),
        "classes": {
            name: {"edges": int(edges.sum()), "phi": classes.phi(edges)}
            for name, edges in sets.items()
        },
        "theory": {
            "R": theory.rounds,
            "tau": theory.tau,
            "beta": theory.beta,
            "constant": theory.constant,
        },
        **_try_procedures(sampler, classes, frequency, theory.epsilon, trials),
    }
    return Analysis(classes, frequency, summary)


def _try_procedures(
    sampler: Sampler, classes: Classes, frequency: Floats, epsilon: float, trials: int
) -> dict[str, Any]:
    graph, in_q = classes.graph, frequency > 0
    realizations, stream = Realizations(graph), stream_of(sampler.seed, "procedures")

    def one_trial(trial: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        vertices, coins = realizations.coins(stream, trial)
        ends_exist = vertices[graph.u] & vertices[graph.v]
        exists: Bools = coins & ends_exist
        # M_C: keep the vertices and the crucial edges, redraw the others, and see which crucial ones match.
        redrawn = np.where(classes.crucial, coins, rng.random(graph.m) < graph.p_edge) & ends_exist
        matched = sampler.matching(redrawn, rng)
        drawn = matched[(classes.crucial & in_q)[matched]]
        x = non_crucial_procedure(classes, frequency, exists, epsilon)
        fractional = [
            x,
            crucial_procedure(classes, x, drawn, epsilon, safe=False),
            crucial_procedure(classes, x, drawn, epsilon, safe=True),
            weighted_crucial_procedure(classes, x, drawn, epsilon),
        ]
        loads = [at_vertices(graph, x) for x in fractional]
        facts = [
            [(graph.weight * x).sum(), load.max(initial=0), (load > _SLACK).sum()]
            for x, load in zip(fractional, loads, strict=True)
        ]
        values = [
            maximum_matching(graph, np.flatnonzero(edges)).value
            for edges in (exists & in_q, exists)
        ]
        return np.array(facts), np.array(values)

    facts, values = map(
        np.array, zip(*sampler.each_trial(one_trial, "procedures", trials), strict=True)
    )
    matching, optimum = values.T

    def outcome(value: Floats) -> dict[str, float | None]:
        ratio = float(value.mean() / optimum.mean()) if optimum.any() else None
        return {"value": float(value.mean()), "value_se": standard_error(value), "ratio": ratio}

    procedures = {
        name: {
            **outcome(value),
            "max_load": float(load.max()),
            "overloaded_vertices": float(overloaded.mean()),
            "trials_overloaded": int(np.count_nonzero(overloaded)),
            "trials_above_matching": int(np.count_nonzero(value > matching * _SLACK)),
        }
        for name, (value, load, overloaded) in zip(
            _PROCEDURES, facts.transpose(1, 2, 0), strict=True
        )
    }
    sizes = {
        "queries": int(in_q.sum()),
        "max_degree": int(graph.degrees(np.flatnonzero(in_q)).max(initial=0)),
    }
    return {"matching": outcome(matching) | sizes, "procedures": procedures}
