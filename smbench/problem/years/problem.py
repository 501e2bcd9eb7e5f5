"""`Years`, the problem of several match runs, and `over_runs`, which makes it for ``--runs``.

No plan can be made in advance for all runs, as each depends on who was matched before. So every
algorithm is called anew in each trial, as an adaptive one is, and in it once for each run.

The optimum is that of *hindsight*: the best disjoint exchanges, each of which exists in some run.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smbench.base.errors import InputError
from smbench.base.notes import record
from smbench.kernels.matching.trials import Scorer
from smbench.kernels.packing.clock import Clock
from smbench.kernels.packing.hindsight import Hindsight
from smbench.model.arrays import Bools, Floats
from smbench.model.graph import Graph
from smbench.model.groups import NO_GROUP, default_group
from smbench.model.history import History, has_times, history_of
from smbench.model.terms import served_by
from smbench.problem.problem import Problem
from smbench.problem.rounding import rounded_digest_of
from smbench.problem.solvers.solver import AlgorithmTraits
from smbench.problem.truths.independent import Independent
from smbench.problem.truths.truth import FailureModel
from smbench.problem.years.schedule import Schedule, attendance_of
from smbench.problem.years.timelines import Timeline, fields_by_group, fields_over_time

# The names of the totals that the scorer of the optimum records, over the trials of one call.
_TRANSPLANTS = "transplants"
_BOUNDED_TRIALS = "bounded trials"

_SECONDS_PER_RUN = 3e-4  # a guess at what each run adds to the time of a trial's optimum


@dataclass(frozen=True, eq=False)
class Years(Problem):
    """A problem of two or more match runs. `prior` is the graph of all who ever come."""

    runs: int = 2
    expiry: int | None = None
    """For how many runs results last, or None if for ever."""
    groups: tuple[str, ...] = ()
    """The columns of the vertices by whose groups a row says who was matched."""

    has_plain_optimum = False

    @cached_property
    def history(self) -> History:
        """The times of the vertices."""
        return history_of(self.prior)

    @cached_property
    def schedule(self) -> Schedule:
        """Who attends each run."""
        return Schedule(self.graph, self.history, self.runs, self.expiry)

    def _evidence(self) -> list[NDArray[Any]]:
        return [*super()._evidence(), *self._arrays_of_history()]

    @cached_property
    def rounded_digest(self) -> str:
        """A hash of the belief, the truth and the history, which no label or processor changes."""
        true_graph = self.truth.graph
        true_arrays = [true_graph.p_vertex, true_graph.p_edge, *self._arrays_of_history()]
        return rounded_digest_of(self.graph, true_arrays)

    def _arrays_of_history(self) -> list[NDArray[Any]]:
        arrival, departure, away, will_fail = self.history
        arrays: list[NDArray[Any]] = [np.array([self.runs, self.expiry or 0]), arrival, departure]
        for run in sorted(away):
            arrays.append(np.append(run, np.sort(away[run])))
        if will_fail is not None:
            arrays.append(will_fail)
        return [array.astype(np.int64) for array in arrays]

    @property
    def no_ceiling(self) -> str | None:
        """Why the ceiling's proof does not hold here."""
        return "it bounds one match run, not several"

    @cached_property
    def first_graph(self) -> Graph:
        """The graph of the first run that has any edges, which tells nothing of later ones."""
        graphs = [attendance.graph for attendance in self.schedule.attendances]
        return next((graph for graph in graphs if graph.m), graphs[0])

    def check(self, *, exact: bool) -> None:
        """Raise `InputError` if the runs could not be played, or if ``exact``."""
        if exact:
            raise InputError("--exact sums over the outcomes of one match run; drop it or --runs")
        if self.engine != Problem.engine:
            raise InputError("--engine checks the trials of one match run; drop it or --runs")
        for column in self.groups:
            self.prior.column(column)  # which raises if there is no such column

        # Runs may share their graph, which is then checked once.
        for graph in dict.fromkeys(attendance.graph for attendance in self.schedule.attendances):
            self.of_one_run(graph.replace(name=self.name)).check(exact=False)

    def of_one_run(self, graph: Graph) -> Problem:
        """Return the problem of a single run on this graph, with the same rules and solver."""
        return Problem(graph, rules=self.rules, engine=self.engine, gap=self.gap)

    def calls_in_each_trial(self, algorithm: AlgorithmTraits) -> bool:
        """Return True, as even a sparsifier's later tests depend on what the trial has shown."""
        return True

    def hindsight(self, stream: int, trial: int) -> Hindsight:
        """Return the best exchanges of one trial, each of which exists in some run."""
        worlds = self.schedule.worlds(self.truth, stream, trial)
        existing = [world.attendance.edges[world.exists] for world in worlds]
        return self.solver.best_within_any(existing)

    def optimum(self, *, exact: bool = False) -> Scorer:
        """Return the scorer of `hindsight`. It records the totals that `row_fields` takes."""
        patients_of_an_edge = len(served_by(self.graph))
        has_no_coins = self.truth.is_certain()
        solve = functools.lru_cache(1)(self.hindsight)

        def score(stream: int, trials: range) -> Floats:
            # Under a time limit, each trial must count what its own search may have missed.
            is_solved_once = has_no_coins and Clock().limit.seconds == math.inf
            values = []
            edge_count = 0
            bounded_count = 0
            for trial in trials:
                best = solve(stream, 0 if is_solved_once else trial)
                values.append(best.value)
                edge_count += best.edge_count or 0
                bounded_count += best.edge_count is None
            record(_TRANSPLANTS, patients_of_an_edge * edge_count)
            record(_BOUNDED_TRIALS, bounded_count)
            return np.array(values, float)

        return score

    def is_certain_when_played(self, values: Sequence[float]) -> bool:
        """Return whether no coin is tossed, and several trials all had the same value.

        The trials are then like a sparsifier's repeats, whose equal values leave no error either.
        """
        return len(values) > 1 and len(set(values)) == 1 and self.truth.is_certain()

    def row_fields(
        self, timelines: Sequence[Timeline], totals_of_optimum: Mapping[str, float]
    ) -> dict[str, Any]:
        """Return the fields of a row that say who was matched when, and what hindsight matched."""
        is_bound = totals_of_optimum[_BOUNDED_TRIALS] > 0
        transplants = totals_of_optimum[_TRANSPLANTS] / len(timelines)
        takes_part = self.schedule.takes_part
        return {
            **fields_over_time(timelines),
            "groups": fields_by_group(
                timelines, self.prior, self.groups, self.history.arrival, takes_part
            ),
            "optimum_is_bound": is_bound,
            "optimum_transplants": None if is_bound else transplants,
        }

    def seconds(self, tests: int | None = None) -> float:
        """Return a rough guess at the time of one trial's optimum."""
        return super().seconds(tests) + self.runs * _SECONDS_PER_RUN


class _ListedFailures(Independent):
    """The truth of a graph that lists the tests that fail."""

    def __init__(self, graph: Graph, will_fail: Bools) -> None:
        super().__init__(graph.replace(p_edge=~will_fail))
        # Rows with one digest must have met the same trials, so that of one run covers the list.
        self.evidence = (will_fail,)


def over_runs(
    problem: Problem,
    runs: int,
    expiry: int | None,
    groups: tuple[str, ...],
    truth_for: Callable[[Graph], FailureModel] | None,
) -> Problem:
    """Return the problem of some match runs on the graph of ``problem``.

    That of a single run is an ordinary problem, on the part of the graph that attends run 0.

    Args:
        problem: The graph, the rules and the solver. Its truth is not used.
        runs: The number of runs.
        expiry: For how many runs results last, or None if for ever.
        groups: As in `Years`. If there is none, a column cPRA or PRA is taken.
        truth_for: Gives the truth for a graph, or is None if the belief is simply right.
    """
    graph = problem.prior
    history = history_of(graph)
    will_fail = history.will_fail
    if will_fail is not None and truth_for:
        raise InputError(
            f"{graph.name} lists the tests that fail, and under --runs that list is the truth; "
            "drop --truth, or leave the list out"
        )

    if runs == 1 and (has_times(graph) or will_fail is not None):
        _, edges, graph = attendance_of(graph, history.attends(0))
        will_fail = None if will_fail is None else will_fail[edges]

    truth = truth_for(graph) if truth_for else None
    if will_fail is not None:
        truth = _ListedFailures(graph, will_fail)
    problem = replace(problem, prior=graph, prior_truth=truth)
    if runs == 1:
        return problem

    if groups == (NO_GROUP,):
        groups = ()
    elif not groups and (column := default_group(graph)):
        groups = (column,)
    return Years(
        graph,
        truth,
        problem.rules,
        engine=problem.engine,
        gap=problem.gap,
        runs=runs,
        expiry=expiry,
        groups=groups,
    )
