"""The rules `commit`, also called query-commit: an edge that passes its test is matched at once.

So the order of the tests matters, and no solver is needed. A plan's edges are tried in its order,
and one with a matched end is skipped. For an adaptive algorithm, it is a *foul*, which makes its
row invalid, to test such an edge, or two edges at one vertex in the same batch. `Ruleset` says what
each method is for.
"""

import numpy as np

from smbench.base.compiler import kernel
from smbench.base.errors import InputError
from smbench.kernels.matching.trials import Scorer
from smbench.model.arrays import Bools, Floats, Ints
from smbench.model.graph import Graph
from smbench.model.terms import require_two_way
from smbench.problem.rules.rules import FoulCheck, ProblemView, Ruleset
from smbench.problem.truths.truth import realizations_of


class Commit(Ruleset):
    """Match each edge that passes, unless an earlier one has taken one of its ends."""

    name = "commit"
    no_ceiling = None
    ceiling_proof = "commit"
    separable = True
    has_fouls = True

    def check(self, problem: ProblemView) -> None:
        """Refuse a pool, and earlier rounds whose edges were confirmed in no order."""
        require_two_way(
            problem.graph,
            f"the rules commit are for two-way graphs, and {problem.graph.name} is a pool of "
            "cycles and chains; drop --cycles and --chains",
        )

        graph = problem.prior
        passed = np.array(problem.known.passed, np.int64)
        ends = [graph.u[passed], graph.v[passed]]
        has_both_ends_checked = np.isin(ends, problem.known.checked).all(axis=0)
        if (has_both_ends_checked & (graph.p_edge[passed] == 1)).any():
            raise InputError(
                "under the rules commit an edge is matched once it is confirmed, but checks "
                "confirm edges of p_e 1 in no order; "
                "drop --rules, or give the results of tests only"
            )

    def arrange(self, tests: Ints) -> Ints:
        """Keep the order, as it decides what is matched."""
        return tests

    def propose(
        self, problem: ProblemView, tests: Ints, outcomes: Bools, rng: np.random.Generator | None
    ) -> Ints:
        """Return the tests that passed while both their ends were free."""
        # A table of one trial. It is a copy, so the caller's outcomes stay as they are.
        is_matched = _matched_in_place(problem, tests, np.array([outcomes]))[0]
        return np.extract(is_matched, tests)

    def if_all_pass(
        self, problem: ProblemView, edges: Ints, rng: np.random.Generator | None
    ) -> Ints:
        """Return the best matching, as testing it first would commit to it."""
        return problem.solver.best_exchanges(np.sort(edges), rng)

    def foul_check(self, problem: ProblemView, world: Bools) -> FoulCheck:
        """Return a check that each batch is a matching of vertices that are still free."""
        graph = problem.graph
        # These memoryviews are quicker to index than arrays.
        exists = world.data
        u, v = graph.u.data, graph.v.data
        matched: set[int] = set()

        def foul(edge: int, end: int, cause: str) -> str:
            label = graph.labels[end]
            return f"edge {edge} cannot be tested under the rules commit: {label!r} {cause}"

        def check(batch: list[int]) -> str | None:
            in_batch: set[int] = set()
            for edge in batch:
                for end in u[edge], v[edge]:
                    if end in in_batch:
                        return foul(edge, end, "has another test in the same batch")
                    if end in matched:
                        return foul(edge, end, "is matched already")
                    in_batch.add(end)
                    if exists[edge]:
                        matched.add(end)
            return None

        return check

    def allowed(self, graph: Graph, tests: Ints, outcomes: Bools, candidates: Ints) -> Ints:
        """Return the candidates whose ends are both free."""
        is_free = graph.degrees(tests[outcomes]) == 0
        return np.extract(is_free[graph.u[candidates]] & is_free[graph.v[candidates]], candidates)

    def scorer(self, problem: ProblemView, tests: Ints) -> Scorer:
        """Return a scorer that draws only the tested edges, and matches many trials at a time."""
        realizations = realizations_of(problem.truth, tests)
        weight = problem.graph.weight[tests]

        def score(stream: int, trials: range) -> Floats:
            # The empty array lets `concatenate` work even if there are no trials.
            values = [np.empty(0)]
            for exists in realizations.batches(stream, trials):
                is_matched = _matched_in_place(problem, tests, exists)
                values.append((is_matched * weight).sum(axis=1))
            return np.concatenate(values)

        return score

    def edges_scored(self, problem: ProblemView, tests: int) -> int:
        return tests


def _matched_in_place(problem: ProblemView, tests: Ints, exists: Bools) -> Bools:
    """Turn a table of which tests pass, by trial, into one of which are matched, and return it."""
    graph = problem.graph
    _keep_first_comers(graph.u[tests], graph.v[tests], exists, np.empty(graph.n, bool))
    return exists


@kernel
def _keep_first_comers(u: Ints, v: Ints, exists: Bools, is_free: Bools) -> None:
    """Clear each test in ``exists`` that meets an earlier match. ``is_free`` is working memory."""
    for trial in range(len(exists)):
        for test in range(len(u)):
            is_free[u[test]] = is_free[v[test]] = True
        for test in range(len(u)):
            is_matched = exists[trial, test] & is_free[u[test]] & is_free[v[test]]
            exists[trial, test] = is_matched
            is_free[u[test]] &= not is_matched
            is_free[v[test]] &= not is_matched
