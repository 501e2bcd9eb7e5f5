"""The source paper's analysis of one graph, which `smbench analyze` carries out.

1. Estimate each edge's *matching probability* q_e: its chance of being in the best matching.
2. Run Algorithm 1, and note each edge's *frequency* f_e: the share of its rounds that matched it.
3. Sort the edges into the paper's classes, by q_e.
4. Try the paper's procedures on fresh trials.

Algorithm 1 tests the best matchings of some random outcomes of its own, one in each *round*. An
edge is *crucial* if its q_e is at least a threshold tau, and `edge_classes.py` has the other
classes. docs/analysis.md explains the results.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from smbench.model.arrays import Floats, uniform_value
from smbench.problem.analysis.edge_classes import EdgeClasses
from smbench.problem.analysis.probabilities import Sampler
from smbench.problem.analysis.procedure_trials import try_procedures
from smbench.problem.analysis.theory import Theory
from smbench.problem.statistics.intervals import standard_error

EDGE_COLUMNS = ("source", "target", "weight", "q", "q_se", "f", "class", "type", "towards")
"""The header of the table of edges."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """The source paper's analysis of one graph, as `analyze` returns it.

    Example:
        >>> import smbench
        >>> path = smbench.Graph(3, [0, 1], [1, 2], [2, 1], p_edge=1, p_vertex=1)
        >>> analysis = smbench.analyze(path, trials=5, rounds=2)
        >>> analysis.q.tolist(), analysis.summary["optimum"]
        ([1.0, 0.0], 2.0)
    """

    classes: EdgeClasses
    """Which edges are crucial, heavy, semi-heavy or of a directed type."""
    frequency: Floats
    """For each edge, the share of Algorithm 1's rounds that matched it: the paper's f_e."""
    summary: dict[str, Any]
    """What ``smbench analyze --json`` prints."""

    @property
    def q(self) -> Floats:
        """Each edge's estimated chance of being in the best matching: the paper's q_e."""
        return self.classes.q

    @property
    def q_se(self) -> Floats:
        """The standard error of each edge's `q`."""
        return _binomial_error(self.q, self.summary["trials"])

    def edge_rows(self) -> Iterator[list[Any]]:
        """Yield the rows of the table that `analyze` writes to its ``output``.

        Yields:
            For each edge, a list of its two labels, its weight, q, the standard error of q, its
            frequency, its class, its directed type, and the label that it points towards. The last
            two are None unless it has a type.

        Example:
            >>> import smbench
            >>> path = smbench.Graph(3, [0, 1], [1, 2], [2, 1], p_edge=1, p_vertex=1)
            >>> analysis = smbench.analyze(path, trials=5, rounds=2)
            >>> [(row[0], row[1], row[6]) for row in analysis.edge_rows()]
            [('0', '1', 'heavy'), ('1', '2', 'non-crucial')]
        """
        classes = self.classes
        graph = classes.graph
        q_se = self.q_se
        class_names = np.select(
            [classes.heavy, classes.semi_heavy, classes.crucial],
            ["heavy", "semi-heavy", "crucial"],
            default="non-crucial",
        )
        for edge in range(graph.m):
            edge_type = int(classes.directed_type[edge])
            towards = str(graph.labels[classes.head[edge]]) if edge_type else None
            yield [
                str(graph.labels[graph.u[edge]]),
                str(graph.labels[graph.v[edge]]),
                float(graph.weight[edge]),
                float(self.q[edge]),
                float(q_se[edge]),
                float(self.frequency[edge]),
                str(class_names[edge]),
                edge_type or None,
                towards,
            ]


def analyze_graph(
    sampler: Sampler, theory: Theory, *, tau: float | None, rounds: int, trials: int
) -> Analysis:
    """Return the analysis of the sampler's graph, in which Algorithm 1 makes ``rounds`` rounds.

    ``tau`` is the least q of a crucial edge, or None for the theory's own.
    """
    graph = sampler.graph
    # The phase "" has the trials that `run` uses, so the two report the same optimum.
    q, optima = sampler.frequencies("", trials)
    frequency, _ = sampler.frequencies("rounds", rounds)
    classes = EdgeClasses(graph, q, theory.tau if tau is None else tau)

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
        "classes": _sizes_of_classes(classes),
        "theory": {
            "R": theory.rounds,
            "tau": theory.tau,
            "beta": theory.beta,
            "constant": theory.constant,
        },
        **try_procedures(sampler, classes, frequency, theory.epsilon, trials),
    }
    return Analysis(classes, frequency, summary)


def _sizes_of_classes(classes: EdgeClasses) -> dict[str, dict[str, float]]:
    """Return for each class its number of edges, and its part of the optimum."""
    masks = {
        "crucial": classes.crucial,
        "non_crucial": ~classes.crucial,
        "heavy": classes.heavy,
        "semi_heavy": classes.semi_heavy,
    }
    for edge_type in 1, 2, 3:
        masks[f"type_{edge_type}"] = classes.directed_type == edge_type
    return {
        name: {"edges": int(mask.sum()), "phi": classes.phi(mask)} for name, mask in masks.items()
    }


def _binomial_error(q: Floats, trials: int) -> Floats:
    """Return the standard error of shares of the trials, as Agresti and Coull estimate it.

    They add two successes and two failures, so it is not 0 for an edge that was never matched.
    """
    padded_trials = trials + 4
    padded_q = (q * trials + 2) / padded_trials
    return np.sqrt(padded_q * (1 - padded_q) / padded_trials)
