"""Checking a saved run for `smbench.verify`: each row by its tests, and all rows by the settings.

A row's *tests* are its plans, or its batches if it is adaptive or over years. Each row goes through
these steps, any of which can end its check by raising `Wrong` or `Unverifiable`:

1. Its tests are read: `saved_tests.py`.
2. Its problem is made again, from built-in parts alone: `problems.py`.
3. Its digests are compared with that problem's: `descriptions.py`.
4. Its tests are scored again, in workers: `rescoring.py`.
5. The facts that the run gives of its graph are compared: `descriptions.py` again.

Then `layout.py` checks that the rows are those which the run's settings call for. Throughout,
`effort.py` refuses a run that asks for too much work. docs/publishing.md says what all that proves.
A *finding* is one of the two exceptions, or the `Checked` that a row gets in the end.
"""

import secrets
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

from smbench.base.errors import InputError, PluginError, some_of
from smbench.base.seeds import stream_of
from smbench.base.settings import SETTINGS, SPEC
from smbench.registry.kinds import Adaptive, Sparsifier
from smbench.study.cells import Cell
from smbench.study.context import Context
from smbench.study.publishing.agreement import RESULT_FIELDS, check_own_numbers, checked_sample
from smbench.study.publishing.descriptions import DescriptionChecker
from smbench.study.publishing.effort import SCORING, Workload, probe, seconds_to_score
from smbench.study.publishing.findings import Unverifiable, Wrong
from smbench.study.publishing.layout import Layout
from smbench.study.publishing.own_graphs import has_possible_runs
from smbench.study.publishing.problems import RemadeProblems
from smbench.study.publishing.rescoring import Rescorer
from smbench.study.publishing.saved_tests import check_counts, oldest_release, saved_tests
from smbench.study.runner import Progress
from smbench.study.runs.reader import RunReader
from smbench.study.runs.rows import LIMIT_FIELDS, PROBLEM_FIELDS, Row, Run
from smbench.study.runs.saved_batches import SavedBatches
from smbench.study.setting_values import check_setting
from smbench.study.study import Study
from smbench.workers.configured import ConfiguredAlgorithm
from smbench.workers.executors import LocalExecutor
from smbench.workers.launching import Launcher
from smbench.workers.scheduler import Job, Scheduler
from smbench.workers.serving import Bounds

STATUSES = "verified", "wrong", "unverifiable"
FALSE_ALARM = 0.001
"""The chance that any row of an honest run is found too lucky."""

_PLACEHOLDERS = {
    kind.adaptive: ConfiguredAlgorithm(kind("saved", lambda *arguments: ()), {}, "")
    for kind in (Sparsifier, Adaptive)
}
"""By whether it is adaptive, a cell's algorithm. It is never called, as saved tests are scored."""
_UNREAD_SETTINGS = "baseline", "plugins"
"""The settings that are not read, as they could name a file or a plugin, like those with SPECs."""
_ROW_FIELDS_IN_JSON = (
    "key",
    "graph",
    "sparsifier",
    "params",
    "name",
    *PROBLEM_FIELDS,
    *LIMIT_FIELDS.values(),
    "target",
    "ratio",
)


@dataclass(frozen=True)
class Checked:
    """What `verify` found about one row.

    Example:
        >>> import smbench
        >>> _ = smbench.run("karate", "greedy", degree=2, trials=20, repeats=1, output="mine")
        >>> checked = smbench.verify("mine", seed=0).rows[0]
        >>> checked.row.label, checked.status
        ('greedy', 'verified')
        >>> checked.reason
        'its plans give its numbers, and fresh trials agree'
    """

    row: Row
    """The row, as it was saved."""
    status: str
    """``verified``, ``wrong``, or ``unverifiable`` if it can be neither confirmed nor refuted."""
    reason: str
    """Why it has that status, in words."""
    fresh_ratio: float | None = None
    """The ratio of its plans on fresh trials, if they were scored on any."""

    def to_dict(self) -> dict[str, Any]:
        """Return the finding as ``smbench verify --json`` prints it among its ``rows``.

        Returns:
            The row's key, names, setting, limits and ``ratio``, followed by ``fresh_ratio``,
            ``status`` and ``reason``.

        Example:
            >>> import smbench
            >>> _ = smbench.run("karate", "greedy", degree=2, trials=20, repeats=1, output="mine")
            >>> record = smbench.verify("mine", seed=0).rows[0].to_dict()
            >>> record["graph"], record["status"]
            ('karate', 'verified')
        """
        of_the_row = {key: getattr(self.row, key) for key in _ROW_FIELDS_IN_JSON}
        finding = {"fresh_ratio": self.fresh_ratio, "status": self.status, "reason": self.reason}
        return of_the_row | finding


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify` found about a run. It prints as the number of rows with each status.

    Example:
        >>> import smbench
        >>> _ = smbench.run("karate", "greedy", degree=2, trials=20, repeats=1, output="mine")
        >>> verification = smbench.verify("mine", seed=0)
        >>> verification
        1 verified, 0 wrong, 0 unverifiable
        >>> verification.ok
        True
    """

    rows: list[Checked]
    """The finding on each row, in the run's order."""
    missing: int
    """How many rows the run lists, but lacks or has damaged."""
    notes: list[str]
    """Remarks on the check, such as which graphs were taken from the bundle's own copies."""
    seed: int
    """The seed of the fresh trials. Giving it to `verify` repeats the check."""
    strict: bool
    """Whether `ok` demands that every row is there and verified."""
    faults: list[str] = field(default_factory=list)
    """What is wrong with the run as a whole, and with none of its rows in particular."""

    @property
    def counts(self) -> dict[str, int]:
        """How many rows are ``verified``, ``wrong`` and ``unverifiable``, by those words."""
        return dict.fromkeys(STATUSES, 0) | Counter(checked.status for checked in self.rows)

    @property
    def ok(self) -> bool:
        """Whether some row is verified and nothing is wrong, and with `strict` every row is."""
        counts = self.counts
        if not counts["verified"] or counts["wrong"] or self.faults:
            return False
        is_incomplete = counts["unverifiable"] or self.missing
        return not (self.strict and is_incomplete)

    def __repr__(self) -> str:
        return ", ".join(f"{count:,} {status}" for status, count in self.counts.items())

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as ``smbench verify --json`` prints them.

        Returns:
            ``ok``, the count of each status, ``missing``, ``seed``, ``faults``, ``notes`` and
            ``rows``.

        Example:
            >>> import smbench
            >>> _ = smbench.run("karate", "greedy", degree=2, trials=20, repeats=1, output="mine")
            >>> record = smbench.verify("mine", seed=0).to_dict()
            >>> record["ok"], record["verified"], record["faults"]
            (True, 1, [])
        """
        return {
            "format": 1,
            "ok": self.ok,
            **self.counts,
            "missing": self.missing,
            "seed": self.seed,
            "faults": self.faults,
            "notes": self.notes,
            "rows": [checked.to_dict() for checked in self.rows],
        }


@dataclass(frozen=True)
class VerifyRequest:
    """The user's options for one verification."""

    study: int | None = None
    """The number of an earlier study in the folder, or ``None`` for the last."""
    graphs: Iterable[Any] = ()
    """The graphs that the user supplies."""
    strict: bool = False
    limited: bool = True
    """Whether a run that asks for too much work is refused."""
    seed: int | None = None
    """The seed of the fresh trials, or ``None`` for one that nobody can foresee."""
    jobs: int | None = None
    """The number of workers."""


def verify_run(
    folder: RunReader, request: VerifyRequest, progress: Progress | None
) -> Verification:
    """Return the findings on the run in a ``folder`` or a bundle.

    ``progress`` hears how many of its rows are scored. It raises `InputError` if the run cannot be
    read, or asks for too much work.
    """
    run = folder.load_untuned(request.study)
    seed = request.seed
    if seed is None:
        seed = secrets.randbelow(10**15)  # the author must not be able to foresee it

    try:
        checker = _RowChecker(folder, run, request, stream_of(seed, "verify"))
        rows = checker.check_rows(progress or (lambda done, total: None))
    except InputError as error:
        raise error.within(str(folder.path)) from None

    faults: list[str] = []
    # A run without any tests is from a release that laid out its rows otherwise. Nothing in it is
    # verified anyway.
    if any(map(folder.kinds_of_tests, run.rows)):
        rows = list(map(_with_fault, rows, checker.layout.faults_by_row()))
        faults = list(checker.layout.faults_of_run())

    notes = list(_notes(run, rows, checker.problems))
    return Verification(rows, run.missing, notes, seed, request.strict, faults)


def _with_fault(checked: Checked, fault: str | None) -> Checked:
    """Return a row's finding, made wrong if there is a further ``fault``.

    A row that is wrong already keeps its reason, as what its own tests show says more.
    """
    if not fault or checked.status == "wrong":
        return checked
    return replace(checked, status="wrong", reason=fault)


def _study_of(run: Run, jobs: int | None) -> Study:
    """Return the run's settings, without any that could name a file or a plugin."""
    settings = {}
    for key, declared in SETTINGS.items():
        is_safe = declared.takes != SPEC and key not in _UNREAD_SETTINGS
        value = run.settings.get(key)
        # A setting is `repeated` if its value is used again when a saved run is repeated.
        if declared.repeated and is_safe and value not in (None, []):
            settings[key] = check_setting(key, value)
    return Study(**settings, jobs=jobs)


def _notes(run: Run, rows: list[Checked], problems: RemadeProblems) -> Iterator[str]:
    if run.missing:
        yield f"{run.missing:,} more of the run's rows are missing or damaged"
    if problems.copies:
        yield (
            f"for {some_of(sorted(problems.copies), 5)}, the bundle's own copy was used; "
            "only -g can show that it is a graph that you know"
        )
    if problems.other_versions and any(checked.status == "wrong" for checked in rows):
        yield (
            f"other versions may break ties differently, and the run had {problems.other_versions}"
        )


class _RowChecker:
    """Takes each row of a run through the five steps. Making it generates the run's graphs."""

    def __init__(
        self, folder: RunReader, run: Run, request: VerifyRequest, fresh_stream: int
    ) -> None:
        self._folder = folder
        self._run = run
        self._fresh_stream = fresh_stream
        self._study = _study_of(run, request.jobs)
        self._oldest_release = oldest_release(run)
        is_bundle = folder.is_bundle(request.study)
        self.layout = Layout(run, self._study, is_bundle=is_bundle)

        rows_to_score = [
            row for row in run.rows if row.status == "ok" and folder.kinds_of_tests(row)
        ]
        # The rows share the chance of a false alarm equally.
        self._alpha = FALSE_ALARM / max(1, len(rows_to_score))
        self._workload: Workload | None = None
        if request.limited:
            self._workload = Workload(folder.stored_bytes(run.rows))
            self._workload.add_graphs(run, rows_to_score)

        self.problems = RemadeProblems(
            folder, run, self._study, request.graphs, self._workload, is_bundle=is_bundle
        )
        self.problems.generate(rows_to_score, limited=request.limited)
        self._descriptions = DescriptionChecker(run, self.problems)

    def check_rows(self, progress: Progress) -> list[Checked]:
        """Return the finding on each row, in the run's order."""
        rows = self._run.rows
        # Both are by the number of the row.
        cells: dict[int, Cell] = {}
        findings: dict[int, Checked] = {}

        # All cells come first, as a worker must have every problem in its store when it starts.
        for number, row in enumerate(rows):
            try:
                cells[number] = self._cell_of(row)
            except (Wrong, Unverifiable) as finding:
                findings[number] = self._not_verified(row, finding)

        findings |= self._score_cells(cells, progress)
        return [findings[number] for number in range(len(rows))]

    # Before any scoring.

    def _cell_of(self, row: Row) -> Cell:
        """Return the cell in which to score a row's tests, after all checks that can come first."""
        if row.status != "ok":
            raise self._finding_of_failed_row(row)

        if not has_possible_runs(row):
            raise Wrong("its runs or its expiry are none that a study can have")

        tests = saved_tests(self._folder, self._run, row, self._oldest_release)
        problem = self.problems.problem_of(row, tests.belief)
        cell = Cell(problem, _PLACEHOLDERS[row.adaptive], row.limits, row.target, method="")
        try:
            self._descriptions.check_digests(row, cell, tests.belief)
        except InputError as error:
            raise Wrong(f"its costs do not fit its graph: {error}") from None

        if not self.layout.has_right_trials(row):
            raise Wrong("its trials are not those of the run's seed")
        check_counts(tests, row, cell.problem.graph.m)
        if self._workload:
            self._workload.add_scoring(row, tests, cell.problem)
        return cell

    def _finding_of_failed_row(self, row: Row) -> Exception:
        """Return what to raise for a row that says it failed. It must have no results or tests."""
        for key in RESULT_FIELDS:
            if getattr(row, key) is not None:
                return Wrong(f"it failed, and yet has a {key}")
        if self._folder.kinds_of_tests(row):
            return Wrong("it failed, and yet has tests")
        return Unverifiable("it failed, so it has no result")

    def _not_verified(self, row: Row, finding: Exception) -> Checked:
        """Return the result for a row whose check ended with a ``finding``."""
        # Even a row that cannot be scored again is wrong if it contradicts its own trials.
        if isinstance(finding, Unverifiable) and row.status == "ok":
            try:
                check_own_numbers(row, self._folder.sample(row), self._study)
            except Wrong as contradiction:
                finding = contradiction
        status = "wrong" if isinstance(finding, Wrong) else "unverifiable"
        return Checked(row, status, str(finding))

    # The scoring.

    def _score_cells(self, cells: dict[int, Cell], progress: Progress) -> dict[int, Checked]:
        """Score the rows that have ``cells``, and return the findings. Both are by row number."""
        findings: dict[int, Checked] = {}

        def check(rescorer: Rescorer, number: int) -> Job[None]:
            row = self._run.rows[number]
            try:
                findings[number] = yield from self._score_row(rescorer, cells[number], row)
            except (Wrong, Unverifiable) as finding:
                findings[number] = self._not_verified(row, finding)
            except PluginError as error:
                failure = Unverifiable(f"its tests could not be scored: {error}")
                findings[number] = self._not_verified(row, failure)

        def tick(partly_done: float) -> None:
            progress(len(findings) + partly_done, len(cells))

        with closing(LocalExecutor(self._launcher(cells), self._study.workers)) as executor:
            rescorer = Rescorer(Context(self._study, executor), self._fresh_stream, self._alpha)
            jobs = (check(rescorer, number) for number in cells)
            # The jobs run as the scheduler is iterated, and put their results in `findings`.
            for _ in Scheduler[None](executor).run(jobs, tick):
                pass
        return findings

    def _launcher(self, cells: dict[int, Cell]) -> Launcher:
        """Return what starts the workers, with the kernels that the sampled rows need."""
        kernels: set[str] = set()
        for number, cell in cells.items():
            if self._run.rows[number].trials:
                kernels.update(cell.problem.solver.effort.kernels)
        bounds = SCORING if self._workload else Bounds()
        return Launcher(self.problems.store, bounds, frozenset(kernels))

    def _score_row(self, rescorer: Rescorer, cell: Cell, row: Row) -> Job[Checked]:
        # The tests are read a second time, as keeping those of all rows could fill the memory.
        tests = saved_tests(self._folder, self._run, row, self._oldest_release)
        saved = checked_sample(row, self._folder.sample(row))
        # `realizations` is the random stream of the row's trials. An exact row has no trials.
        stream = None if row.trials is None else int(row.realizations, 16)
        if self._workload and stream is not None:
            seconds = seconds_to_score(row, tests, cell.problem)
            yield from probe(cell, tests, saved, stream, self._study, seconds, self._fresh_stream)

        if isinstance(tests, SavedBatches):
            outcome = yield from rescorer.check_batches(cell, row, tests, saved, stream)
        else:
            outcome = yield from rescorer.check_plans(cell, row, tests, saved, stream)
        checked = Checked(row, outcome.status, outcome.reason, outcome.fresh_ratio)

        fault = self._descriptions.fault_of_facts(row, cell, self.layout.study_of(row.graph))
        return _with_fault(checked, fault)
