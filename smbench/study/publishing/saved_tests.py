"""Reading and checking the *tests* that are saved with a row: its plans, or its batches.

A row without its tests cannot be scored again, so a forger would like to drop them. Such a row is
therefore wrong, unless it has one of a few excuses: it is from a release that did not save them, or
it made too many to save. It is then only unverifiable.

A *play* is one call of an adaptive algorithm, or over years all the match runs of one trial.
Besides testing edges, an algorithm may *check* whether vertices are there. A row without ``trials``
is exact: all its outcomes were enumerated.

`verification.py` reads the tests and checks their counts, and `rescoring.py` unpacks them.
"""

import re

from smbench.base.errors import InputError, PluginError
from smbench.base.version import __version__
from smbench.model.arrays import Ints
from smbench.problem.batches import Batches
from smbench.problem.outcomes import MOST_COINS
from smbench.problem.plan_checks import checked_plan
from smbench.study.cells import Cell
from smbench.study.publishing.findings import Unverifiable, Wrong
from smbench.study.runs.reader import RunReader
from smbench.study.runs.rows import Row, Run, is_played, spans_years
from smbench.study.runs.saved_batches import MOST_SAVED, SavedBatches
from smbench.study.runs.saved_plans import SavedPlans, limits_as_saved

Release = tuple[int, int]
"""The first two numbers of a version of smbench."""
_FIRST_WITH_PLANS = 0, 3
_FIRST_WITH_BATCHES = 0, 4


def oldest_release(run: Run) -> Release:
    """Return the earliest smbench that made any of a run's rows.

    A launch is one start of smbench that computed rows. If one does not name its version, it counts
    as the version that is running now.
    """
    versions = {__version__}
    for launch in run.provenance, *run.provenance["earlier"]:
        versions.add(launch.get("versions", {}).get("smbench", ""))

    releases = []
    for version in versions:
        if match := re.match(r"(\d{1,9})\.(\d{1,9})", version):
            releases.append((int(match[1]), int(match[2])))
    return min(releases)


def saved_tests(
    folder: RunReader, run: Run, row: Row, oldest: Release
) -> SavedPlans | SavedBatches:
    """Return the packed plans or batches of a row that did not fail.

    If it lacks them, this raises `Wrong` or `Unverifiable`. ``oldest`` is the `oldest_release` of
    its ``run``.
    """
    kind, other_kind = ("batches", "plans") if is_played(row) else ("plans", "batches")
    try:
        saved = folder.batches(row) if is_played(row) else folder.plans(row)
    except ValueError as error:
        raise Wrong(f"its {kind} are damaged: {error}") from None
    if saved:
        return saved

    if other_kind in folder.kinds_of_tests(row):
        raise Wrong(f"its {kind} are missing, and it has {other_kind} instead")
    if excuse := _excuse_for_lacking_tests(run, row, oldest):
        raise Unverifiable(excuse)
    raise Wrong(f"its {kind} are missing")


def _excuse_for_lacking_tests(run: Run, row: Row, oldest: Release) -> str | None:
    """Say why an honest row with these fields could lack its tests, if it could.

    A row counts as that of an old release only if it also lacks a field that came in the same
    release as the saved tests: `code_digest` with the plans, and `setup_seconds` with the batches.
    """
    if not is_played(row):
        if not row.code_digest and oldest < _FIRST_WITH_PLANS:
            return "it is from smbench 0.2.0 or before, which saved no plans"
        return None

    if row.adaptive and row.rounds is None:  # every honest one has this, so there is no excuse
        return None
    if row.setup_seconds is None and oldest < _FIRST_WITH_BATCHES and not row.runs:
        return "it is adaptive, and from smbench 0.3.0 or before, which saved no batches"
    if _most_tests_and_checks(run, row) > MOST_SAVED:
        return (
            f"its batches are not saved, as happens beyond {MOST_SAVED:,} tests and checks in all"
        )
    return None


def _most_tests_and_checks(run: Run, row: Row) -> float:
    """Return how many tests and checks a row can have made in all its plays.

    Over years, the edges of each run's matching are saved too, and count as tests here.
    """
    facts = run.graphs[row.graph]
    match_runs = row.runs or 1
    edges: float = match_runs * facts.get("edges", 0)
    vertices: float = match_runs * facts.get("vertices", 0)
    # Under exact enumeration, the mean number of tests says little about the longest plays.
    tests = edges if row.trials is None else min(row.queries or 0, edges)
    # The row does not say how many checks it made.
    checks = vertices if row.vertex_cost else 0
    proposed = vertices if spans_years(row) else 0
    per_play = tests + checks + proposed

    if row.trials:
        return row.trials * per_play
    # A repeat has a play for each way in which its outcomes can go. Each test or check at most
    # doubles those, and the outcomes of at most `MOST_COINS` of them are ever enumerated.
    plays = (row.repeats or 1) * 2 ** min(per_play, MOST_COINS)
    return plays * per_play


def check_counts(saved: SavedPlans | SavedBatches, row: Row, edges: int) -> None:
    """Raise `Wrong` if the counts in the ``saved`` tests do not fit their row, before unpacking.

    ``edges`` is the number of edges of the row's graph.
    """
    if isinstance(saved, SavedPlans):
        if len(saved.repeats) != row.repeats:
            raise Wrong(f"it has {row.repeats} repeats, but {len(saved.repeats):,} plans")
        if max(saved.sizes, default=0) > edges:
            raise Wrong("a plan has more edges than its graph")
        return

    # Only an exact row has `courses`, which are the numbers of plays in its repeats. The first of
    # the `counts` is the number of all plays.
    is_exact = row.trials is None
    has_courses = saved.courses is not None
    plays = row.trials if saved.courses is None else sum(saved.courses)
    if has_courses != is_exact or saved.counts[:1] != [plays]:
        raise Wrong("its batches are not those of as many trials as it says")
    if max(saved.counts) > MOST_SAVED:
        raise Wrong("it has more batches or tests than are ever saved")


def unpacked_plans(saved: SavedPlans, cell: Cell) -> list[Ints]:
    """Return the plan of each repeat. One that is invalid in the row's ``cell`` raises `Wrong`."""
    problem = cell.problem
    try:
        plans = saved.unpacked()
        limits = problem.limits(cell.limits)
        distinct_plans = dict(zip(saved.repeats, plans, strict=True))
        for plan in distinct_plans.values():
            checked_plan(problem, limits, plan)
    except (PluginError, InputError) as error:
        raise Wrong(f"a plan is invalid: {error}") from None
    except ValueError as error:
        raise Wrong(f"its plans are damaged: {error}") from None

    if saved.limits != limits_as_saved(cell.limits):
        raise Wrong("its plans were made for other limits")
    return plans


def unpacked_batches(saved: SavedBatches, cell: Cell) -> list[list[Batches]]:
    """Return the batches as in `Measured.batches`, or raise `Wrong`.

    Whether they keep to the limits of the row's ``cell`` is checked later, as they are played.
    """
    if saved.limits != limits_as_saved(cell.limits):
        raise Wrong("its batches were made for other limits")
    try:
        return saved.unpacked()
    except ValueError as error:
        raise Wrong(f"its batches are damaged: {error}") from None
