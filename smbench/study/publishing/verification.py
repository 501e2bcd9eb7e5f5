"""Checking each row of a saved run against its plans or batches. docs/publishing.md says what that proves."""

import functools
import math
import secrets
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from smbench.base.errors import InputError, PluginError, some_of
from smbench.base.seeds import stream_of
from smbench.model.arrays import Ints
from smbench.problem.batches import Batches
from smbench.problem.statistics.sample import Sample
from smbench.registry.kinds import Sparsifier
from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.study.measure import Measured, measure_batches, measure_plans, stream_for
from smbench.study.publishing.foresight import Uncover, Uncovered
from smbench.study.publishing.luck import chance_of_gap
from smbench.study.publishing.problems import Problems, Unverifiable, Wrong, check_limits
from smbench.study.runner import Progress
from smbench.study.runs.folder import RunFolder
from smbench.study.runs.rows import LIMIT_FIELDS, PROBLEM, Row, Run
from smbench.study.runs.saved_batches import MOST_SAVED, SavedBatches
from smbench.study.runs.saved_plans import SavedPlans, limits_as_saved
from smbench.study.study import Study, check_setting
from smbench.study.target import confirmation
from smbench.workers.configured import ConfiguredAlgorithm
from smbench.workers.executors import LocalExecutor
from smbench.workers.judging import checked_plan
from smbench.workers.launching import Launcher
from smbench.workers.scheduler import Job, Scheduler
from smbench.workers.serving import Bounds

STATUSES = "verified", "wrong", "unverifiable"
FALSE_ALARM = 0.001  # the chance that any row of an honest run is found too lucky
_SUSPICIOUS = 0.3  # a bound below which a row gets many more fresh trials; about 1 honest row in 100 does
_MOST_PLANNED = 10**8  # the edges of a row's distinct plans, whose unpacking then takes over a gigabyte
_SECONDS_TO_UNCOVER = 1e-4  # the coins of one trial
_PHASES = "tune", *map(confirmation, range(64))
_NOBODY = ConfiguredAlgorithm(Sparsifier("saved", lambda graph, limits, rng: ()), {}, "")
_FOLLOWING = (
    *("ratio", "ratio_low", "ratio_high", "value", "optimum", "queries", "queries_se", "cost", "cost_se"),
    *(
        "max_degree",
        "mean_degree",
        "typical_degree",
        "typical_degree_se",
        "degree_counts",
        "rounds",
        "repeats",
        *PROBLEM,
    ),
)
"""The fields of a row that follow from its problem and its plans or batches."""


@dataclass(frozen=True)
class Checked:
    """A row, with its ``status``: verified, wrong or unverifiable."""

    row: Row
    status: str
    reason: str
    fresh_ratio: float | None = None

    def to_dict(self) -> dict[str, Any]:
        place = "key", "graph", "sparsifier", "params", "name", *PROBLEM, *LIMIT_FIELDS.values(), "target", "ratio"
        outcome = {"fresh_ratio": self.fresh_ratio, "status": self.status, "reason": self.reason}
        return {key: getattr(self.row, key) for key in place} | outcome


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify` found."""

    rows: list[Checked]
    missing: int
    """How many rows the run lists, but lacks or has damaged."""
    notes: list[str]
    seed: int
    """That of the fresh trials."""
    strict: bool

    @property
    def counts(self) -> dict[str, int]:
        return dict.fromkeys(STATUSES, 0) | Counter(checked.status for checked in self.rows)

    @property
    def ok(self) -> bool:
        return not self.counts["wrong"] and not (self.strict and (self.counts["unverifiable"] or self.missing))

    def __repr__(self) -> str:
        return ", ".join(f"{count:,} {status}" for status, count in self.counts.items())

    def to_dict(self) -> dict[str, Any]:
        header = {"format": 1, "ok": self.ok, **self.counts, "missing": self.missing, "seed": self.seed}
        return header | {"notes": self.notes, "rows": [checked.to_dict() for checked in self.rows]}


@dataclass(frozen=True)
class Request:
    study: int | None = None
    graphs: Iterable[Any] = ()
    strict: bool = False
    limited: bool = True
    seed: int | None = None
    jobs: int | None = None


def verify_run(folder: RunFolder, request: Request, progress: Progress | None) -> Verification:
    run = folder.load_untuned(request.study)
    seed = secrets.randbelow(10**15) if request.seed is None else request.seed  # the author must not foresee it
    planned = [row for row in run.rows if row.status == "ok" and (not row.adaptive or folder.kinds_of_tests(row))]
    try:
        study = _study_of(run, request.jobs)
        if request.limited:
            check_limits(run, planned)
    except InputError as error:
        raise error.within(str(folder.path)) from None
    problems = Problems(folder, run, study, request.graphs)
    problems.generate(planned, limited=request.limited)
    checker = _Checker(folder, run, problems, stream_of(seed, "verify"), FALSE_ALARM / max(1, len(planned)))
    rows = checker.check_all(run.rows, study, progress or (lambda done, total: None))
    return Verification(rows, run.missing, list(_notes(run, rows, problems)), seed, request.strict)


def _study_of(run: Run, jobs: int | None) -> Study:
    """Only what bears on the scoring of a plan."""
    saved = {key: run.settings.get(key) for key in ("seed", "trials", "engine", "gap", "time_limit")}
    return Study(**{key: check_setting(key, value) for key, value in saved.items() if value is not None}, jobs=jobs)


def _notes(run: Run, rows: list[Checked], problems: Problems) -> Iterator[str]:
    if run.missing:
        yield f"{run.missing:,} more of the run's rows are missing or damaged"
    if problems.copies:
        names = some_of(sorted(problems.copies), 5)
        yield f"for {names}, the bundle's own copy was used; only -g can show that it is a graph that you know"
    if problems.other_versions and any(checked.status == "wrong" for checked in rows):
        yield f"other versions may break ties differently, and the run had {problems.other_versions}"


class _Checker:
    def __init__(self, folder: RunFolder, run: Run, problems: Problems, fresh_stream: int, alpha: float) -> None:
        self._run = run
        self._folder, self._problems, self._fresh_stream, self._alpha = folder, problems, fresh_stream, alpha

    def check_all(self, rows: list[Row], study: Study, progress: Progress) -> list[Checked]:
        found, cells = dict[int, Checked](), dict[int, Cell]()
        for number, row in enumerate(rows):  # first of all, as workers must start with every problem in their store
            try:
                cells[number] = self._cell(row, study)
            except (Wrong, Unverifiable) as verdict:
                found[number] = _refused(row, verdict)

        def job(number: int) -> Job[None]:
            try:
                check = self._check_batches if rows[number].adaptive else self._check_plans
                found[number] = yield from check(context, cells[number], rows[number])
            except (Wrong, Unverifiable) as verdict:
                found[number] = _refused(rows[number], verdict)
            except PluginError as error:
                found[number] = Checked(rows[number], "unverifiable", f"its tests could not be scored: {error}")

        sampled = (cell.problem for number, cell in cells.items() if rows[number].trials)
        kernels = frozenset(name for problem in sampled for name in problem.solver.effort.kernels)
        with closing(LocalExecutor(Launcher(self._problems.store, Bounds(), kernels), study.workers)) as executor:
            context, settled = Context(study, executor), len(found)
            jobs = Scheduler[None](executor)
            list(jobs.run(map(job, cells), lambda part: progress(len(found) - settled + part, len(cells))))
        return [found[number] for number in range(len(rows))]

    def _cell(self, row: Row, study: Study) -> Cell:
        if row.status != "ok" and row.ratio is not None:
            raise Wrong("it failed, and yet has a ratio")
        if row.status != "ok":
            raise Unverifiable("it failed, so it has no result")
        saved = self._saved_batches(row) if row.adaptive else self._saved_plans(row)
        named = self._problems.problem_of(row, saved.belief)
        if row.graph not in self._problems.copies and named.shown["graph_digest"] != row.graph_digest:
            raise Wrong("its graph and chances do not have the digest that it gives")
        streams = (f"{stream_for(study, phase):016x}" for phase in _PHASES)
        if row.realizations not in (["exact"] if row.trials is None else streams):
            raise Wrong("its trials are not those of the run's seed")
        return Cell(named, _NOBODY, row.limits, row.target, "")

    def _saved_plans(self, row: Row) -> SavedPlans:
        try:
            plans = self._folder.plans(row)
        except ValueError as error:
            raise Wrong(f"its plans are damaged: {error}") from None
        if plans is None and row.code_digest:
            raise Wrong("its plans are missing")
        if plans is None:
            raise Unverifiable("it is from smbench 0.2.0 or before, which saved no plans")
        return plans

    def _saved_batches(self, row: Row) -> SavedBatches:
        try:
            batches = self._folder.batches(row)
        except ValueError as error:
            raise Wrong(f"its batches are damaged: {error}") from None
        if batches:
            return batches
        if row.setup_seconds is None:  # which came with the batches
            raise Unverifiable("it is adaptive, and from smbench 0.3.0 or before, which saved no batches")
        # Checks count towards the most that is saved, and the row does not say how many it made.
        vertices = self._run.graphs[row.graph].get("vertices", 0) if row.vertex_cost else 0
        if row.trials is None or row.trials * ((row.queries or 0) + vertices) > MOST_SAVED:
            raise Unverifiable(f"its batches are not saved, as happens beyond {MOST_SAVED:,} tests and checks in all")
        raise Wrong("its batches are missing")

    def _batches(self, cell: Cell, row: Row) -> list[list[Batches]]:
        """Those of each trial, or of each course of each repeat. Their limits are checked as they are played again."""
        saved = self._saved_batches(row)
        plays = row.trials if saved.courses is None else sum(saved.courses)
        if (saved.courses is None) == (row.trials is None) or saved.counts[:1] != [plays]:
            raise Wrong("its batches are not those of as many trials as it says")
        if max(saved.counts) > MOST_SAVED:
            raise Wrong("it has more batches or tests than are ever saved")
        if saved.limits != limits_as_saved(cell.limits):
            raise Wrong("its batches were made for other limits")
        try:
            return saved.unpacked()
        except ValueError as error:
            raise Wrong(f"its batches are damaged: {error}") from None

    def _saved_sample(self, row: Row) -> tuple[Sample, int | None]:
        """Return the values of a row's trials, and the stream of those."""
        saved = self._folder.sample(row)
        if saved is None or len(saved.optimum) != (1 if row.trials is None else row.trials):
            raise Wrong("the values of its trials are missing, or are not as many as it says")
        return saved, None if row.trials is None else int(row.realizations, 16)

    def _check_batches(self, context: Context, cell: Cell, row: Row) -> Job[Checked]:
        """Batches answer only the trials in which they were made, so there can be no fresh ones."""
        saved, stream = self._saved_sample(row)
        batches = self._batches(cell, row)
        try:
            again = yield from measure_batches(context, cell, batches, stream)
        except PluginError as error:
            if error.status != "invalid":
                raise
            raise Wrong(f"its batches are invalid: {error}") from None
        _check_same(row, saved, again, cell.problem.solver.slack)
        if again.row.unrepeatable:
            raise Wrong("it asks for different batches after the same outcomes, so it may have foreseen the others")
        if stream is None:
            return Checked(row, "verified", "its batches give its numbers, which owe nothing to chance")
        pieces = context.split(range(len(batches)), _SECONDS_TO_UNCOVER)
        by_trial = ({trial: batches[trial][0] for trial in piece} for piece in pieces)
        uncovered = yield [Uncover(cell.named.setting, stream, own) for own in by_trial]
        if sign := functools.reduce(Uncovered.joined, uncovered).sign_of_foresight(self._alpha):
            raise Wrong(f"{sign}: it seems to have foreseen its trials")
        return Checked(row, "verified", "its batches give its numbers, and its tests pass as their chances allow")

    def _plans(self, cell: Cell, row: Row) -> list[Ints]:
        """One for each repeat, each within the row's limits."""
        saved, problem = self._saved_plans(row), cell.problem
        if len(saved.repeats) != row.repeats:
            raise Wrong(f"it has {row.repeats} repeats, but {len(saved.repeats):,} plans")
        if max(saved.sizes, default=0) > problem.graph.m:
            raise Wrong("a plan has more edges than its graph")
        if sum(saved.sizes) > _MOST_PLANNED:
            raise Unverifiable(f"its plans have over {_MOST_PLANNED:,} edges in all")
        try:
            plans, limits = saved.unpacked(), problem.limits(cell.limits)
            for plan in dict(zip(saved.repeats, plans, strict=True)).values():
                checked_plan(problem, limits, plan)
        except (PluginError, InputError) as error:
            raise Wrong(f"a plan is invalid: {error}") from None
        except ValueError as error:
            raise Wrong(f"its plans are damaged: {error}") from None
        if saved.limits != limits_as_saved(cell.limits):
            raise Wrong("its plans were made for other limits")
        return plans

    def _check_plans(self, context: Context, cell: Cell, row: Row) -> Job[Checked]:
        plans = self._plans(cell, row)
        saved, stream = self._saved_sample(row)
        again = yield from measure_plans(context, cell, plans, stream, len(saved.optimum))
        _check_same(row, saved, again, cell.problem.solver.slack)
        if row.trials is None or saved.certain:
            return Checked(row, "verified", "its plans give its numbers, which owe nothing to chance")
        # A second look decides alone, so the first only saves time, and adds no false alarm.
        for trials, threshold in (max(50, row.trials), _SUSPICIOUS), (max(2000, 10 * row.trials), self._alpha):
            fresh, sample, *_ = yield from measure_plans(context, cell, plans, self._fresh_stream, trials)
            assert sample
            if chance_of_gap(saved, sample) >= threshold:
                return Checked(row, "verified", "its plans give its numbers, and fresh trials agree", fresh.ratio)
        gap = f"its ratio is {saved.ratio or 0:.4f}, but {fresh.ratio or 0:.4f} in {trials:,} fresh trials"
        return Checked(row, "wrong", f"{gap}: its plans seem fitted to the seed's trials", fresh.ratio)


def _refused(row: Row, verdict: Exception) -> Checked:
    return Checked(row, "wrong" if isinstance(verdict, Wrong) else "unverifiable", str(verdict))


def _check_same(row: Row, saved: Sample, again: Measured, allowed_gap: float) -> None:
    assert again.sample
    if (fault := next(_differences(row, saved, again.row, again.sample), None)) is None:
        return
    cut_short = saved.slack + again.sample.slack - 2 * allowed_gap
    if cut_short > 0 and abs((row.ratio or 0) - (again.row.ratio or 0)) <= cut_short + 2 * allowed_gap:
        raise Unverifiable("time ran out in some solves, so its numbers depend on the machine")
    raise Wrong(fault)


def _differences(row: Row, saved: Sample, again: Row, sample: Sample) -> Iterator[str]:
    weight = float(sample.optimum.max())
    units = dict.fromkeys(("value", "optimum", "loss", "repeat_loss"), weight) | {"cost_se": again.cost or 1}
    units |= dict.fromkeys(("interaction", "rare"), weight**2)
    tests = "batches" if row.adaptive else "plans"
    for key in _FOLLOWING:
        if not _agree(said := getattr(row, key), true := getattr(again, key), units.get(key, 1)):
            yield f"its {key} is {_shown(said)}, but its {tests} give {_shown(true)}"
    if again.randomized and not row.randomized:
        yield "its plans differ between repeats, but it says that they do not"
    if row.target_reached != (row.target and (again.ratio or 0) >= row.target):
        yield f"its ratio does not bear out that target_reached is {row.target_reached}"
    for key in (field.name for field in fields(Sample)):
        if not _agree(getattr(saved, key), getattr(sample, key), units.get(key, 1)):
            yield f"the saved values of its trials are not those that its {tests} give (see {key})"


def _agree(said: Any, true: Any, unit: float) -> bool:
    """Up to the rounding of sums, which another machine may take in another order."""
    if isinstance(said, str | None) or isinstance(true, str | None):
        return bool(said == true)
    if isinstance(true, int | float):
        return math.isclose(said, true, rel_tol=1e-7, abs_tol=1e-9 * unit)
    return len(said) == len(true) and bool(np.allclose(np.array(said, float), true, rtol=1e-7, atol=1e-9 * unit))


def _shown(value: Any) -> str:
    return f"{value:.8g}" if isinstance(value, float) else str(value)[:60]
