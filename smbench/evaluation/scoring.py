"""What a set of tests is worth in a trial. This is the one seam between the two-way model and that of pools."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from smbench.errors import InputError
from smbench.matching.engines import ENGINES, bipartition
from smbench.matching.solve import best_matching
from smbench.matching.trials import Realizations, Scorer
from smbench.model.graph import Bools, Floats, Graph, Ints
from smbench.model.pool import Pool
from smbench.packing.listing import END, MOST_EXCHANGES, Arcs, Exchanges, too_many, walks
from smbench.packing.program import pack_listed
from smbench.packing.solve import Packer


@dataclass(frozen=True)
class Rule:
    engine: str = "numba"
    untested: bool = False
    """Whether the final matching may use edges that were not tested."""
    gap: float = 0.0

    def check(self, graph: Graph) -> None:
        """Refuse a graph that cannot be scored so."""
        if isinstance(graph, Pool):
            if self.engine not in ("numba", "highs"):
                raise InputError(f"{self.engine} cannot pack cycles and chains; cross-check with --engine highs")
            cycles, chains = walks(
                graph, np.arange(graph.m), 1.0 if self.untested else graph.p_edge * graph.p_vertex[graph.v]
            )
            if max(cycles, chains * self.untested) > MOST_EXCHANGES:
                raise too_many(cycles, chains * self.untested).within(graph.name)
        elif self.engine == "igraph" and bipartition(graph) is None:
            raise InputError(f"the igraph engine matches bipartite graphs only, and {graph.name} has an odd cycle")

    def slack(self, graph: Graph) -> float:
        """By what share a value may fall short."""
        return self.gap if isinstance(graph, Pool) else 0.0

    def seconds(self, graph: Graph, edges: float) -> float:
        """A rough guess at one trial, good enough for sizing tasks."""
        edges = graph.m if self.untested else edges
        each = 1e-6 if isinstance(graph, Pool) else 4e-8 if graph.weighted or self.untested or graph._evidence else 1e-8
        return (edges + 30) * each * (1 if self.engine == "numba" else 500)

    def kernels(self, graphs: Iterable[Graph]) -> frozenset[str]:
        kinds = ("pools" if g.directed else "weighted" if g.weighted else "unweighted" for g in graphs)
        found = frozenset(kinds if self.engine == "numba" else ())
        return found | {"pool helpers"} if "pools" in found else found

    def scorer(self, graph: Graph, tests: Ints) -> Scorer:
        tests = with_given(graph, tests)
        if not self.untested:
            return self.confirmed(graph, tests)
        succeeding = self.hopeful(graph, tests)
        return _by_trial(graph, np.arange(graph.m), lambda exists: graph.weight[succeeding(exists, None)].sum())

    def confirmed(self, graph: Graph, tests: Ints) -> Scorer:
        """The best among the tested edges that exist. With all edges, that is the optimum."""
        if isinstance(graph, Pool):
            ids, packer = np.sort(tests).astype(np.int64), Packer.of(graph, gap=self.gap, plain=self.engine == "highs")
            value, coins = packer.valuer(ids), Realizations(graph, ids)
            return lambda stream, trials: np.concatenate([np.empty(0), *map(value, coins.batches(stream, trials))])
        if self.engine == "highs":
            return _by_trial(graph, tests, lambda exists: _as_a_program(graph, tests[exists]))
        if graph._evidence and self.engine == "numba":  # the kernels toss independent coins
            return _by_trial(graph, tests, lambda exists: best_matching(graph, tests[exists]).value)
        return ENGINES[self.engine](graph, tests)

    def hopeful(self, graph: Graph, tests: Ints) -> Callable[[Bools, np.random.Generator | None], Ints]:
        """From a realization to what succeeds of the matching of the highest expected weight, given the outcomes."""
        packer = Packer.of(graph, gap=self.gap, plain=self.engine == "highs") if isinstance(graph, Pool) else None
        last: dict[bytes, Ints] = {}

        def choose(passed: Ints, rng: np.random.Generator | None) -> Ints:
            chance, presence = graph.p_edge.copy(), graph.p_vertex.copy()
            chance[tests] = 0
            chance[passed] = presence[graph.u[passed]] = presence[graph.v[passed]] = 1
            if packer:
                own = packer if rng is None else replace(packer, tie_breaks=rng.random(graph.m))
                return own.expecting(chance, presence).pack(np.flatnonzero(chance)).arcs
            return best_matching(
                graph, rng=rng, weight=graph.weight * chance * presence[graph.u] * presence[graph.v]
            ).edges[:, None]

        def succeeding(exists: Bools, rng: np.random.Generator | None) -> Ints:
            passed = tests[exists[tests]]
            if (outcomes := passed.tobytes()) not in last or rng:
                last.clear()
                last[outcomes] = choose(passed, rng)
            table = last[outcomes]
            so_far = np.logical_and.accumulate((table == END) | np.append(exists, False)[table], axis=1)
            is_chain = graph.altruists[graph.u[table[:, :1]]] if isinstance(graph, Pool) else False
            return np.asarray(table[(table != END) & np.where(is_chain, so_far, so_far[:, -1:])])

        return succeeding


def with_given(graph: Graph, tests: Ints) -> Ints:
    """After earlier rounds, their tests count in every plan."""
    return np.union1d(tests, graph._evidence.given) if graph._evidence else tests


def _by_trial(graph: Graph, edges: Ints, value: Callable[[Bools], float]) -> Scorer:
    realizations = Realizations(graph, edges)

    def score(stream: int, trials: range) -> Floats:
        return np.array([value(realizations.edges(stream, trial)) for trial in trials], float)

    return score


def _as_a_program(graph: Graph, edges: Ints) -> float:
    """Each edge as a cycle of two arcs."""
    u, v, weight = graph.u[edges], graph.v[edges], graph.weight[edges]
    arcs = Arcs(np.append(u, v), np.append(v, u), weight, weight, weight, np.zeros(graph.n, bool))
    return float(weight[pack_listed(arcs, Exchanges(np.arange(2 * len(u)).reshape(2, -1).T, weight), 0.0)].sum())
