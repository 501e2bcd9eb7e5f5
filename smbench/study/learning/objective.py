"""Scoring many candidates quickly, for tuning and search.

A study starts processes, hashes code, solves the optimum and works out intervals for each row. An
`Objective` prepares the problems and their optima once, and then only calls a candidate and scores
its tests. `cases.py` defines *case*, *candidate* and *hidden seed*.

Only the mean ratio is wanted. So each repeat of a sparsifier is scored on its own share of the
trials, where a study scores every repeat on all of them.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from smbench.base.errors import InputError
from smbench.base.seeds import digest_of, stream_of
from smbench.kernels.packing.clock import limiting
from smbench.problem.problem import Problem
from smbench.registry.programs.conversation import keeping_programs
from smbench.study.learning.cases import Candidate, Case, Cases, hidden_seed_of
from smbench.study.quick_values import AnswersByNumber, Question, answers_to, values_of
from smbench.study.study import Study
from smbench.workers.executors import run_in_new_worker
from smbench.workers.launching import Launcher
from smbench.workers.serving import Bounds
from smbench.workers.store import Store


class _PreparedCase(NamedTuple):
    case: Case
    problem: Problem
    stream: int | None
    """The random stream of its trials, or ``None`` if all outcomes are enumerated."""
    generators: str
    """The digest from which the generators are derived. All candidates get the same."""
    optimum: float
    """The mean optimum of the trials."""


class Objective:
    """A function from an algorithm to its mean ratio, as `objective` returns it.

    All algorithms meet the same trials, and get the same generators. So one algorithm always has
    the same score, and the difference between two has little noise.

    Example:
        >>> import smbench
        >>> score = smbench.objective("kidney:pairs=40:seed=101..103", degree=2, trials=100)
        >>> score("marginal") > score("random")
        True
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self._cases = Cases(study)
        self._hidden_seed = hidden_seed_of(study.seed, "objective")
        self._trials = range(1 if study.exact else study.trials)

        prepared = [self._prepare(case) for case in self._cases.all]
        # As in a run's means, a case has no ratio if nothing can be matched in it.
        self._prepared = [case for case in prepared if case.optimum > 0]
        if not self._prepared:
            raise InputError("nothing can be matched in these graphs, so there is no ratio")

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle only the settings, from which another process prepares the same cases."""
        return Objective, (self._study,)

    def __call__(self, algorithm: Any) -> float:
        """Return an algorithm's ratio, as the mean over all the graphs and limits.

        Args:
            algorithm: One algorithm, in any form that `run` takes: a function of ``(graph, limits,
                rng)``, a `Sparsifier`, an `Adaptive`, a `policy`, or the SPEC of a plugin or of a
                program.

        Returns:
            A number from 0 to 1.

        Raises:
            PluginError: If the algorithm fails, breaks a limit or runs out of time. The error's
                ``status`` says which.
            InputError: If it is no algorithm, or does not apply to one of the problems.

        Example:
            >>> import smbench
            >>> score = smbench.objective("kidney:pairs=40:seed=101", degree=2, trials=100)
            >>> score(lambda graph, limits, rng: [])
            0.0
        """
        candidate = self._cases.candidate(algorithm, self._hidden_seed)
        questions = [self._question(candidate, prepared) for prepared in self._prepared]
        all_answers = self._ask(_AskAll(questions), candidate.store)

        ratios = []
        for prepared, question, answers in zip(self._prepared, questions, all_answers, strict=True):
            values = values_of(candidate.store, question, answers)
            ratios.append(min(1.0, values.mean() / prepared.optimum))
        return float(np.mean(ratios))

    def _prepare(self, case: Case) -> _PreparedCase:
        study = self._study
        problem = self._cases.problem(case, self._hidden_seed)
        # Each graph has luck of its own, which then averages out over the graphs.
        stream = stream_of(self._hidden_seed, case.graph_name)
        generators = digest_of("generators of an objective", study.seed, case.graph_name)

        with limiting(study.time_limit):
            optimum = problem.optimum(exact=study.exact)(stream, self._trials).mean()
        return _PreparedCase(case, problem, None if study.exact else stream, generators, optimum)

    def _question(self, candidate: Candidate, prepared: _PreparedCase) -> Question:
        study = self._study
        case, problem, stream, generators, _ = prepared
        call = candidate.call(case, problem, generators, exact=study.exact)
        repeats = study.repeats if study.exact else min(study.repeats, study.trials)
        return Question(call, stream, self._trials, range(repeats))

    def _ask(self, task: "_AskAll", store: Store) -> list[AnswersByNumber]:
        """Run the task that calls a candidate: in a new process, if its work is to be limited."""
        study = self._study
        is_isolated = (study.timeout or study.memory) and not study.debug
        if not is_isolated:
            return task.run(store)

        # The kernels are loaded here, so that each new process inherits them.
        efforts = [prepared.problem.solver.effort for prepared in self._prepared]
        kernels = frozenset[str]().union(*(effort.helper_kernels for effort in efforts))
        launcher = Launcher(store, Bounds(study.timeout, study.memory), kernels | {"playing"})
        return list(run_in_new_worker(task, launcher))


@dataclass(frozen=True)
class _AskAll:
    """The task of calling one candidate on all cases. Its tests are judged by the caller."""

    questions: list[Question]

    def run(self, store: Store) -> list[AnswersByNumber]:
        with keeping_programs():
            return [answers_to(store, question) for question in self.questions]
