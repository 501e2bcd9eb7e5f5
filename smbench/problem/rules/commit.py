"""Query-commit: an edge that passes its test is matched at once."""

import numpy as np

from smbench.base.compiler import kernel
from smbench.base.errors import InputError
from smbench.kernels.matching.trials import Scorer
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.terms import require_two_way
from smbench.problem.rules.rules import FoulCheck, Parts, Ruleset
from smbench.problem.truths.truth import realizations_of


class Commit(Ruleset):
    """A plan's edges are tried in its order, but for those with a matched end."""

    name = "commit"
    no_ceiling = "it bounds the best matching of the tested edges, not one that is committed to"
    separable = has_fouls = True

    def check(self, problem: Parts) -> None:
        require_two_way(
            problem.graph,
            f"the rules commit are for two-way graphs, and {problem.graph.name} is a pool of cycles and chains; "
            "drop --cycles and --chains",
        )
        graph, passed = problem.prior, np.array(problem.known.passed, np.int64)
        is_checked = np.isin([graph.u[passed], graph.v[passed]], problem.known.checked).all(axis=0)
        if (is_checked & (graph.p_edge[passed] == 1)).any():
            raise InputError(
                "under the rules commit an edge is matched once it is confirmed, but checks confirm edges of p_e 1 in "
                "no order; drop --rules, or give the results of tests only"
            )

    def arrange(self, tests: Ints) -> Ints:
        return tests

    def propose(
        self, problem: Parts, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        return np.extract(_matched(problem, tests, np.array([outcomes]))[0], tests)

    def foul_check(self, problem: Parts, world: Bools) -> FoulCheck:
        graph, exists, matched = problem.graph, world.data, set[int]()
        u, v = graph.u.data, graph.v.data

        def check(batch: list[int]) -> str | None:
            in_batch = set[int]()
            for edge in batch:
                for end in u[edge], v[edge]:
                    if end in in_batch or end in matched:
                        cause = (
                            "has another test in the same batch"
                            if end in in_batch
                            else "is matched already"
                        )
                        return f"edge {edge} cannot be tested under the rules commit: {graph.labels[end]!r} {cause}"
                    in_batch.add(end)
                    if exists[edge]:
                        matched.add(end)
            return None

        return check

    def scorer(self, problem: Parts, tests: Ints) -> Scorer:
        worlds, weight = realizations_of(problem.truth, tests), problem.graph.weight[tests]

        def score(stream: int, trials: range) -> Floats:
            values = (
                (_matched(problem, tests, table) * weight).sum(axis=1)
                for table in worlds.batches(stream, trials)
            )
            return np.concatenate([np.empty(0), *values])

        return score

    def edges_scored(self, problem: Parts, tests: int) -> int:
        return tests


def _matched(problem: Parts, tests: Ints, exists: Bools) -> Bools:
    """Turn each row of outcomes into which of the tests are matched."""
    graph = problem.graph
    _keep_first_comers(graph.u[tests], graph.v[tests], exists, np.empty(graph.n, bool))
    return exists


@kernel
def _keep_first_comers(u: Ints, v: Ints, exists: Bools, free: Bools) -> None:
    for row in range(len(exists)):
        for test in range(len(u)):
            free[u[test]] = free[v[test]] = True
        for test in range(len(u)):
            is_matched = exists[row, test] & free[u[test]] & free[v[test]]
            exists[row, test] = is_matched
            free[u[test]] &= not is_matched
            free[v[test]] &= not is_matched
