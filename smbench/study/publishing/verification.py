"""Checking a saved run: each row against its plans or batches, and all rows against the run's settings.

docs/publishing.md says what that proves.
"""

import functools
import secrets
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

from smbench.base.errors import InputError, PluginError, some_of
from smbench.base.seeds import stream_of
from smbench.base.settings import SETTINGS, SPEC
from smbench.problem.statistics.sample import Sample
from smbench.registry.kinds import Sparsifier
from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.study.measure import Measured, measure_batches, measure_plans
from smbench.study.publishing.agreement import (
    RESULTS,
    check_own_numbers,
    check_scores,
    checked_sample,
)
from smbench.study.publishing.descriptions import Descriptions
from smbench.study.publishing.effort import SCORING, Workload, probe, seconds_to_score
from smbench.study.publishing.findings import Unverifiable, Wrong
from smbench.study.publishing.foresight import Uncover, Uncovered
from smbench.study.publishing.layout import Layout
from smbench.study.publishing.luck import chance_of_gap
from smbench.study.publishing.problems import Problems
from smbench.study.publishing.saved_tests import (
    check_counts,
    oldest_release,
    saved_tests,
    unpacked_batches,
    unpacked_plans,
)
from smbench.study.runner import Progress
from smbench.study.runs.folder import RunFolder
from smbench.study.runs.rows import LIMIT_FIELDS, PROBLEM, Row, Run
from smbench.study.runs.saved_batches import SavedBatches
from smbench.study.runs.saved_plans import SavedPlans
from smbench.study.study import Study, check_setting
from smbench.workers.configured import ConfiguredAlgorithm
from smbench.workers.executors import LocalExecutor
from smbench.workers.launching import Launcher
from smbench.workers.scheduler import Job, Scheduler
from smbench.workers.serving import Bounds

STATUSES = "verified", "wrong", "unverifiable"
FALSE_ALARM = 0.001  # the chance that any row of an honest run is found too lucky
_SUSPICIOUS = (
    0.3  # a bound below which a row gets many more fresh trials; about 1 honest row in 100 does
)
_SECONDS_TO_UNCOVER = 1e-4  # the coins of one trial
_NOBODY = ConfiguredAlgorithm(Sparsifier("saved", lambda graph, limits, rng: ()), {}, "")
_NOT_READ = "baseline", "plugins"


@dataclass(frozen=True)
class Checked:
    """A row, with its ``status``: verified, wrong or unverifiable."""

    row: Row
    status: str
    reason: str
    fresh_ratio: float | None = None

    def to_dict(self) -> dict[str, Any]:
        place = (
            "key",
            "graph",
            "sparsifier",
            "params",
            "name",
            *PROBLEM,
            *LIMIT_FIELDS.values(),
            "target",
            "ratio",
        )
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
    faults: list[str] = field(default_factory=list)
    """What is wrong with the run as a whole, and with none of its rows in particular."""

    @property
    def counts(self) -> dict[str, int]:
        return dict.fromkeys(STATUSES, 0) | Counter(checked.status for checked in self.rows)

    @property
    def ok(self) -> bool:
        """Whether some row is verified and nothing is wrong. If ``strict``, all rows must be there and verified."""
        counts = self.counts
        is_incomplete = counts["unverifiable"] or self.missing
        return bool(counts["verified"]) and not (
            counts["wrong"] or self.faults or (self.strict and is_incomplete)
        )

    def __repr__(self) -> str:
        return ", ".join(f"{count:,} {status}" for status, count in self.counts.items())

    def to_dict(self) -> dict[str, Any]:
        header = {
            "format": 1,
            "ok": self.ok,
            **self.counts,
            "missing": self.missing,
            "seed": self.seed,
        }
        rows = [checked.to_dict() for checked in self.rows]
        return header | {"faults": self.faults, "notes": self.notes, "rows": rows}


@dataclass(frozen=True)
class Request:
    study: int | None = None
    graphs: Iterable[Any] = ()
    strict: bool = False
    limited: bool = True
    seed: int | None = None
    jobs: int | None = None


def verify_run(folder: RunFolder, request: Request, progress: Progress | None) -> Verification:
    """Check the run in a ``folder`` or a bundle. ``progress`` hears how many of its rows are scored."""
    run = folder.load_untuned(request.study)
    seed = (
        secrets.randbelow(10**15) if request.seed is None else request.seed
    )  # the author must not foresee it
    try:
        checker = _Checker(folder, run, request, stream_of(seed, "verify"))
        rows = checker.check_rows(progress or (lambda done, total: None))
    except InputError as error:
        raise error.within(str(folder.path)) from None
    faults: list[str] = []
    # A run that has no tests at all is from a release whose layout was another, and nothing in it is verified anyway.
    if any(map(folder.kinds_of_tests, run.rows)):
        rows = list(map(_with_fault, rows, checker.layout.faults_by_row()))
        faults = list(checker.layout.faults_of_run())
    return Verification(
        rows, run.missing, list(_notes(run, rows, checker.problems)), seed, request.strict, faults
    )


def _with_fault(checked: Checked, fault: str | None) -> Checked:
    """What a row's own tests show to be wrong says more, so that reason stays."""
    return (
        replace(checked, status="wrong", reason=fault)
        if fault and checked.status != "wrong"
        else checked
    )


def _study_of(run: Run, jobs: int | None) -> Study:
    """Return the run's settings, without any that could name a file or a plugin."""
    plain = (
        key
        for key, one in SETTINGS.items()
        if one.repeated and one.takes != SPEC and key not in _NOT_READ
    )
    saved = {key: run.settings[key] for key in plain if run.settings.get(key) not in (None, [])}
    return Study(**{key: check_setting(key, value) for key, value in saved.items()}, jobs=jobs)


def _notes(run: Run, rows: list[Checked], problems: Problems) -> Iterator[str]:
    if run.missing:
        yield f"{run.missing:,} more of the run's rows are missing or damaged"
    if problems.copies:
        names = some_of(sorted(problems.copies), 5)
        yield f"for {names}, the bundle's own copy was used; only -g can show that it is a graph that you know"
    if problems.other_versions and any(checked.status == "wrong" for checked in rows):
        yield f"other versions may break ties differently, and the run had {problems.other_versions}"


class _Checker:
    """Checks each row on its own."""

    def __init__(self, folder: RunFolder, run: Run, request: Request, fresh_stream: int) -> None:
        self._folder, self._run, self._fresh_stream = folder, run, fresh_stream
        self._study = _study_of(run, request.jobs)
        self._oldest = oldest_release(run)
        self.layout = Layout(run, self._study, is_bundle=folder.is_bundle(request.study))
        with_tests = [row for row in run.rows if row.status == "ok" and folder.kinds_of_tests(row)]
        self._alpha = FALSE_ALARM / max(1, len(with_tests))
        self._workload = Workload(folder.stored_bytes(run.rows)) if request.limited else None
        if self._workload:
            self._workload.add_graphs(run, with_tests)
        self.problems = Problems(folder, run, self._study, request.graphs)
        self.problems.generate(with_tests, limited=request.limited)
        self._descriptions = Descriptions(run, self.problems)

    def check_rows(self, progress: Progress) -> list[Checked]:
        """Return the finding on each row, in the run's order."""
        rows = self._run.rows
        found: dict[int, Checked] = {}
        cells: dict[int, Cell] = {}
        for number, row in enumerate(
            rows
        ):  # first of all, as workers must start with every problem in their store
            try:
                cells[number] = self._cell(row)
            except (Wrong, Unverifiable) as finding:
                found[number] = self._not_verified(row, finding)

        def job(number: int) -> Job[None]:
            row = rows[number]
            try:
                found[number] = yield from self._check(context, cells[number], row)
            except (Wrong, Unverifiable) as finding:
                found[number] = self._not_verified(row, finding)
            except PluginError as error:
                found[number] = self._not_verified(
                    row, Unverifiable(f"its tests could not be scored: {error}")
                )

        sampled = (cell.problem for number, cell in cells.items() if rows[number].trials)
        kernels = frozenset(name for problem in sampled for name in problem.solver.effort.kernels)
        launcher = Launcher(self.problems.store, SCORING if self._workload else Bounds(), kernels)
        with closing(LocalExecutor(launcher, self._study.workers)) as executor:
            context, settled = Context(self._study, executor), len(found)
            jobs = Scheduler[None](executor)
            list(
                jobs.run(
                    map(job, cells), lambda part: progress(len(found) - settled + part, len(cells))
                )
            )
        return [found[number] for number in range(len(rows))]

    def _not_verified(self, row: Row, finding: Exception) -> Checked:
        """Whatever keeps a row from being scored again, it is wrong if it contradicts its own trials."""
        if isinstance(finding, Unverifiable) and row.status == "ok":
            try:
                check_own_numbers(row, self._folder.sample(row), self._study)
            except Wrong as contradiction:
                finding = contradiction
        return Checked(row, "wrong" if isinstance(finding, Wrong) else "unverifiable", str(finding))

    def _cell(self, row: Row) -> Cell:
        """Return the cell in which a row's tests are to be scored, after all the checks that take no scoring."""
        if row.status != "ok":
            results = [key for key in RESULTS if getattr(row, key) is not None]
            if results or self._folder.kinds_of_tests(row):
                raise Wrong(f"it failed, and yet has {f'a {results[0]}' if results else 'tests'}")
            raise Unverifiable("it failed, so it has no result")
        saved = saved_tests(self._folder, self._run, row, self._oldest)
        named = self.problems.problem_of(row, saved.belief)
        cell = Cell(named, _NOBODY, row.limits, row.target, "")
        try:
            self._descriptions.check_digests(row, cell, saved.belief)
        except InputError as error:
            raise Wrong(f"its costs do not fit its graph: {error}") from None
        if not self.layout.has_right_trials(row):
            raise Wrong("its trials are not those of the run's seed")
        check_counts(saved, row, cell.problem.graph.m)
        if self._workload:
            self._workload.add_scoring(row, saved, cell.problem)
        return cell

    def _check(self, context: Context, cell: Cell, row: Row) -> Job[Checked]:
        # They are read again, as those of all rows could fill the memory.
        tests = saved_tests(self._folder, self._run, row, self._oldest)
        saved = checked_sample(row, self._folder.sample(row))
        stream = None if row.trials is None else int(row.realizations, 16)
        if self._workload and stream is not None:
            seconds = seconds_to_score(row, tests, cell.problem)
            yield from probe(cell, saved, stream, self._study, seconds, self._fresh_stream)
        if isinstance(tests, SavedBatches):
            checked = yield from self._check_batches(context, cell, row, tests, saved, stream)
        else:
            checked = yield from self._check_plans(context, cell, row, tests, saved, stream)
        return _with_fault(
            checked, self._descriptions.fault_of_facts(row, cell, self.layout.study_of(row.graph))
        )

    def _check_batches(
        self,
        context: Context,
        cell: Cell,
        row: Row,
        tests: SavedBatches,
        saved: Sample,
        stream: int | None,
    ) -> Job[Checked]:
        """Batches answer only the trials in which they were made, so there can be no fresh ones."""
        batches = unpacked_batches(tests, cell)

        def score(cell: Cell) -> Job[Measured]:
            try:
                return (yield from measure_batches(context, cell, batches, stream))
            except PluginError as error:
                if error.status != "invalid":
                    raise
                raise Wrong(f"its batches are invalid: {error}") from None

        again, closely = yield from check_scores(row, saved, cell, self._study, score)
        if again.unrepeatable:
            raise Wrong(
                "it asks for different batches after the same outcomes, so it may have foreseen the others"
            )
        agreement = f"its batches give its numbers{closely}"
        if stream is None:
            return Checked(row, "verified", f"{agreement}, which owe nothing to chance")
        pieces = context.split(range(len(batches)), _SECONDS_TO_UNCOVER)
        by_trial = ({trial: batches[trial][0] for trial in piece} for piece in pieces)
        uncovered = yield [Uncover(cell.named.setting, stream, own) for own in by_trial]
        if sign := functools.reduce(Uncovered.joined, uncovered).sign_of_foresight(self._alpha):
            raise Wrong(f"{sign}: it seems to have foreseen its trials")
        return Checked(row, "verified", f"{agreement}, and its tests pass as their chances allow")

    def _check_plans(
        self,
        context: Context,
        cell: Cell,
        row: Row,
        tests: SavedPlans,
        saved: Sample,
        stream: int | None,
    ) -> Job[Checked]:
        plans = unpacked_plans(tests, cell)

        def score(cell: Cell) -> Job[Measured]:
            return measure_plans(context, cell, plans, stream, len(saved.optimum))

        _, closely = yield from check_scores(row, saved, cell, self._study, score)
        agreement = f"its plans give its numbers{closely}"
        if row.trials is None or saved.certain:
            return Checked(row, "verified", f"{agreement}, which owe nothing to chance")
        # A second look decides alone, so the first only saves time, and adds no false alarm.
        for trials, threshold in (
            (max(50, row.trials), _SUSPICIOUS),
            (max(2000, 10 * row.trials), self._alpha),
        ):
            fresh, sample, *_ = yield from measure_plans(
                context, cell, plans, self._fresh_stream, trials
            )
            assert sample
            if chance_of_gap(saved, sample) >= threshold:
                return Checked(row, "verified", f"{agreement}, and fresh trials agree", fresh.ratio)
        gap = f"its ratio is {saved.ratio or 0:.4f}, but {fresh.ratio or 0:.4f} in {trials:,} fresh trials"
        return Checked(
            row, "wrong", f"{gap}: its plans seem fitted to the seed's trials", fresh.ratio
        )
