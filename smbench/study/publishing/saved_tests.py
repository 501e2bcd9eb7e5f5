"""The plans or batches that are saved with a row, and the few reasons that a row may have for lacking them."""

import re

from smbench.base.errors import InputError, PluginError
from smbench.base.version import __version__
from smbench.model.arrays import Ints
from smbench.problem.batches import Batches
from smbench.problem.outcomes import MOST_COINS
from smbench.study.cells import Cell
from smbench.study.publishing.findings import Unverifiable, Wrong
from smbench.study.runs.folder import RunFolder
from smbench.study.runs.rows import Row, Run
from smbench.study.runs.saved_batches import MOST_SAVED, SavedBatches
from smbench.study.runs.saved_plans import SavedPlans, limits_as_saved
from smbench.workers.judging import checked_plan

Release = tuple[int, int]
"""The first two numbers of a version of smbench."""
_FIRST_WITH_PLANS, _FIRST_WITH_BATCHES = (0, 3), (0, 4)


def oldest_release(run: Run) -> Release:
    """Return the earliest smbench that made a run or some of its rows. One that is not named counts as the latest."""
    launches = run.provenance, *run.provenance["earlier"]
    versions = {launch.get("versions", {}).get("smbench", "") for launch in launches} | {
        __version__
    }
    numbers = (re.match(r"(\d{1,9})\.(\d{1,9})", version) for version in versions)
    return min((int(match[1]), int(match[2])) for match in numbers if match)


def saved_tests(
    folder: RunFolder, run: Run, row: Row, oldest: Release
) -> SavedPlans | SavedBatches:
    """Return the packed plans or batches of a row that did not fail. It raises `Wrong` or `Unverifiable`.

    ``oldest`` is the `oldest_release` of its ``run``.
    """
    kind, other_kind = ("batches", "plans") if row.adaptive else ("plans", "batches")
    try:
        saved = folder.batches(row) if row.adaptive else folder.plans(row)
    except ValueError as error:
        raise Wrong(f"its {kind} are damaged: {error}") from None
    if saved:
        return saved
    if other_kind in folder.kinds_of_tests(row):
        raise Wrong(f"its {kind} are missing, and it has {other_kind} instead")
    if row.adaptive:
        _excuse_lack_of_batches(run, row, oldest)
    elif not row.code_digest and oldest < _FIRST_WITH_PLANS:
        raise Unverifiable("it is from smbench 0.2.0 or before, which saved no plans")
    raise Wrong(f"its {kind} are missing")


def _excuse_lack_of_batches(run: Run, row: Row, oldest: Release) -> None:
    """Raise `Unverifiable` if an honest adaptive row could have these fields and no batches."""
    if row.rounds is None:  # which every adaptive row has
        return
    if row.setup_seconds is None and oldest < _FIRST_WITH_BATCHES:
        raise Unverifiable(
            "it is adaptive, and from smbench 0.3.0 or before, which saved no batches"
        )
    facts = run.graphs[row.graph]
    tests = min(row.queries or 0, facts.get("edges", 0))
    # Checks count towards the most that is saved, and the row does not say how many it made.
    checks = facts.get("vertices", 0) if row.vertex_cost else 0
    if row.trials is None:
        tests = facts.get("edges", 0)  # the mean of a row says little of its longest courses
    plays = row.trials or (row.repeats or 1) * 2 ** min(tests + checks, MOST_COINS)
    if plays * (tests + checks) > MOST_SAVED:
        raise Unverifiable(
            f"its batches are not saved, as happens beyond {MOST_SAVED:,} tests and checks in all"
        )


def check_counts(saved: SavedPlans | SavedBatches, row: Row, edges: int) -> None:
    """Raise `Wrong` if the counts in a record do not fit its ``row``, whose graph has so many ``edges``."""
    if isinstance(saved, SavedPlans):
        if len(saved.repeats) != row.repeats:
            raise Wrong(f"it has {row.repeats} repeats, but {len(saved.repeats):,} plans")
        if max(saved.sizes, default=0) > edges:
            raise Wrong("a plan has more edges than its graph")
        return
    plays = row.trials if saved.courses is None else sum(saved.courses)
    if (saved.courses is None) == (row.trials is None) or saved.counts[:1] != [plays]:
        raise Wrong("its batches are not those of as many trials as it says")
    if max(saved.counts) > MOST_SAVED:
        raise Wrong("it has more batches or tests than are ever saved")


def unpacked_plans(saved: SavedPlans, cell: Cell) -> list[Ints]:
    """Return the plan of each repeat. It raises `Wrong` unless each is within the limits of the row's ``cell``."""
    problem = cell.problem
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


def unpacked_batches(saved: SavedBatches, cell: Cell) -> list[list[Batches]]:
    """Return the batches as in `Measured.batches`, or raise `Wrong`. Their limits are checked as they are played."""
    if saved.limits != limits_as_saved(cell.limits):
        raise Wrong("its batches were made for other limits")
    try:
        return saved.unpacked()
    except ValueError as error:
        raise Wrong(f"its batches are damaged: {error}") from None
