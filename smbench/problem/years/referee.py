"""`YearsReferee`, which leads an algorithm through the match runs of one trial.

It keeps what lasts from run to run: who is matched, which results are known, and who is paid for.
For each run it makes a `MatchRun` on the *pool*, the vertices that are waiting.

The record of a trial is one `Batches`, with the ids of the whole graph. For each run it has the
algorithm's batches, then an empty batch, and then one with the edges that the rules proposed.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from smbench.base.errors import PluginError
from smbench.model.arrays import Ints
from smbench.model.derived import subgraph
from smbench.model.groups import patients_of
from smbench.model.limits import Limits
from smbench.model.terms import served_by
from smbench.problem.batches import NUMBER, Batches
from smbench.problem.years.match_run import Ask, MatchRun
from smbench.problem.years.problem import Years
from smbench.problem.years.schedule import RunWorld
from smbench.problem.years.timelines import Timeline

# What is known of an edge.
_UNKNOWN, _PASSED, _FAILED = range(3)


class _Stage(NamedTuple):
    """A run that is under way, with the way back from its pool to the whole graph."""

    number: int
    run: MatchRun
    vertices: Ints
    """For each vertex of the pool, its number in the whole graph."""
    edges: Ints
    """For each edge of the pool, its id in the whole graph."""


class YearsReferee:
    """Plays one ``trial`` of a ``stream``. It is a `TrialReferee`: see `problem/trials.py`."""

    def __init__(self, problem: Years, limits: Limits, stream: int, trial: int) -> None:
        self._problem = problem
        self._limits = limits
        self._stream = stream
        self._trial = trial

        graph = problem.graph
        self._is_matched = np.zeros(graph.n, bool)
        self._is_paid = np.zeros(graph.n, bool)
        self._results = np.full(graph.m, _UNKNOWN, np.int8)
        self._parts: list[Batches] = []
        self._tests_of_runs: list[Ints] = []

        self.timeline = Timeline.empty(problem.runs, graph.n)
        self.degrees = np.zeros(graph.n, np.int64)
        """By vertex, the most tests that it has had in one run."""
        self.rounds = 0
        self.cost = 0.0
        self.needs_time_limit = False
        """Whether that is so of any run that was replayed: see `MatchRun`."""

    @property
    def batches(self) -> Batches:
        """The record of the runs so far."""
        sizes = b"".join(part.sizes for part in self._parts)
        return Batches(sizes, b"".join(part.ids for part in self._parts))

    @property
    def tests(self) -> Ints:
        """The tests of all runs. An edge is there again if it was tested after it had expired."""
        return np.concatenate(self._tests_of_runs)

    def conduct(self, ask: Ask, *, is_adaptive: bool, continues: bool) -> None:
        """Play all runs, and call the algorithm in each that has something to test."""
        for stage in self._stages():
            try:
                if is_adaptive:
                    stage.run.ask_adaptive(ask)
                else:
                    stage.run.ask_sparsifier(ask, continues=continues)
                self._finish(stage, stage.run.proposal())
            except PluginError as error:
                raise _within_run(stage, error) from error

    def replay(self, batches: Batches, *, is_adaptive: bool) -> None:
        """Play all runs as they are recorded in ``batches``, and check each."""
        records = records_of_runs(batches)
        if len(records) != self._problem.runs:
            raise PluginError("its batches are not those of as many match runs", "invalid")

        for stage, (asked, proposed) in zip(self._stages(), records, strict=True):
            try:
                asked = asked.renumbered(
                    edges=partial(_places_among, stage.edges),
                    vertices=partial(_places_among, stage.vertices),
                )
                stage.run.replay(asked, is_adaptive=is_adaptive)
                self._finish(stage, stage.run.proposal_of(_places_among(stage.edges, proposed)))
            except PluginError as error:
                raise _within_run(stage, error) from error

    def _stages(self) -> Iterator[_Stage]:
        """Yield each run in turn. One must be finished before the next is asked for."""
        problem = self._problem
        for world in problem.schedule.worlds(problem.truth, self._stream, self._trial):
            if world.starts_period:
                self._results[:] = _UNKNOWN
                self._is_paid[:] = False
            yield self._stage_in(world)

    def _stage_in(self, world: RunWorld) -> _Stage:
        attendance = world.attendance
        is_waiting = world.has_come & ~self._is_matched[attendance.vertices]
        is_between_waiting = is_waiting[attendance.graph.u] & is_waiting[attendance.graph.v]
        vertices = attendance.vertices[is_waiting]
        edges = attendance.edges[is_between_waiting]
        graph = subgraph(
            attendance.graph,
            np.flatnonzero(is_between_waiting),
            np.flatnonzero(is_waiting),
            keep_labels=True,
        )

        results = self._results[edges]
        is_known = results != _UNKNOWN
        has_passed = results == _PASSED
        if is_known.any():
            graph = graph.replace(p_edge=np.where(is_known, has_passed, graph.p_edge))
        problem = self._problem.of_one_run(graph)

        paid = np.flatnonzero(self._is_paid[vertices])
        limits = problem.limits(replace(self._limits, paid=tuple(paid.tolist())))
        limits = replace(limits, given=tuple(np.flatnonzero(has_passed).tolist()))

        exists = world.exists[is_between_waiting]
        rng = np.random.default_rng([self._stream, self._trial, world.number, 1])
        run = MatchRun(problem, limits, is_known, exists, world.stays[is_waiting], rng)
        return _Stage(world.number, run, vertices, edges)

    def _finish(self, stage: _Stage, proposal: Ints) -> None:
        """Carry out a run's proposal, and keep what later runs and the row need."""
        number, run, vertices, edges = stage
        graph = run.problem.graph
        solver = run.problem.solver
        tests = run.tests
        proposed = solver.matching_of(proposal).edges
        matched = solver.survivors(proposal, run.exists)

        # To try an untested edge shows its result too. An edge may also seem to fail because an end
        # has left, but then it is in no later pool.
        tried = np.concatenate([tests, proposed])
        self._results[edges[tried]] = np.where(run.exists[tried], _PASSED, _FAILED)
        degrees = graph.degrees(tests)
        self._is_paid[vertices[degrees > 0]] = True
        self._is_paid[vertices[run.batches.vertices()]] = True
        self._is_matched[vertices[graph.degrees(matched) > 0]] = True

        patients = served_by(graph)[:, matched]
        timeline = self.timeline
        timeline.weight[number] = graph.weight[matched].sum()
        timeline.transplants[number] = patients.size
        timeline.tests[number] = len(tests)
        timeline.waiting[number] = len(patients_of(graph))
        timeline.matched_in[vertices[patients]] = number

        self.degrees[vertices] = np.maximum(self.degrees[vertices], degrees)
        self.rounds += len(run.batches.sizes) // NUMBER.itemsize
        self.cost += run.cost
        self.needs_time_limit |= run.needs_time_limit
        self._tests_of_runs.append(edges[tests])
        asked = run.batches.renumbered(edges=edges.__getitem__, vertices=vertices.__getitem__)
        self._parts += [asked, Batches.of([0, len(proposed)], edges[proposed])]


def _within_run(stage: _Stage, error: PluginError) -> PluginError:
    return PluginError(f"in match run {stage.number}: {error}", error.status)


def _places_among(rising: Ints, ids: Ints) -> Ints:
    """Return where some ids are in a rising array. One that is not there raises `PluginError`."""
    if not np.isin(ids, rising).all():
        raise PluginError("it names an edge or a vertex that is not in the pool", "invalid")
    return rising.searchsorted(ids)


def records_of_runs(batches: Batches) -> list[tuple[Batches, Ints]]:
    """Return for each run of a trial's record the algorithm's batches, and the proposed edges."""
    records = []
    sizes: list[int] = []
    asked: list[int] = []
    each_batch = batches.each()
    for is_check, ids in each_batch:
        if len(ids):
            sizes.append(-len(ids) if is_check else len(ids))
            asked += ids.tolist()
            continue
        # A batch of checks stands in for a proposal that is missing, as neither is allowed.
        is_no_proposal, proposed = next(each_batch, (True, ids))
        if is_no_proposal:
            raise PluginError("a match run has no matching", "invalid")
        records.append((Batches.of(sizes, asked), proposed))
        sizes, asked = [], []
    if sizes:
        raise PluginError("it has batches after the last match run", "invalid")
    return records
