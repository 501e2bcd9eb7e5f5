"""Finding the rows that an earlier release saved, where they are sure to have today's numbers.

A key includes a digest of smbench's code, so each release saves the same row under another key.
This module works out the key that a cell had in the releases 0.2 and 0.3, and `resuming.py` has it
copy the rows that it finds to today's keys.

Today's code gives the same numbers as those releases, as `tests/golden.py` shows, except for the
algorithm `marginal` on a pool, or on a large graph under a budget. Those rows are never kept.

The releases also did not record what a user's plugin read, and let it share its workers with all
other rows. So a row is kept only if it calls no user's plugin, and was measured before any such
plugin ran in its folder. A later row may have taken over an optimum that the plugin had spoilt.

A *launch* is one execution of a study in a folder. Each row records the launch that measured it.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from smbench.base.contents import contents_digest
from smbench.base.errors import PluginError
from smbench.base.seeds import digest_of
from smbench.model.terms import terms_of
from smbench.registry.kinds import Rules, Truth
from smbench.study.cells import Cell, NamedProblem, method_of
from smbench.study.grid import Grid
from smbench.study.runs.folder import RunFolder
from smbench.study.runs.rows import Row
from smbench.workers.store import ProblemSetting

# The digests of the harness's code and of the built-in plugins' code, in commit d1e1161.
_HARNESS_OF_0_2 = "44954226877998edd9a0a13b4fda82d8"
_PLUGINS_OF_0_2 = "424f6dd409f00dc91a1660dc1b4957dc"

# The same in commit 2fc9aeb.
_HARNESS_OF_0_3 = "a0b67f4bd6baefa9ede218f0b992f9dc"
_PLUGINS_OF_0_3 = "6241c70535f7f6c9a1785e8f8c133a16"

_MOST_VERTICES_UNDER_A_BUDGET = 5000
"""Under a budget, `marginal` has kept its plans for two-way graphs of up to this size."""


def kept_rows(grid: Grid, cells: Iterable[Cell], folder: RunFolder) -> dict[str, Row]:
    """Copy to today's keys the rows of an earlier release that some cells can keep.

    Return those rows by their new keys. There are none if the folder is from an unknown version.
    """
    old_key_of = _key_function_of(grid, folder.last_provenance().get("harness"))
    if old_key_of is None:
        return {}

    trusted_launches = _launches_before_any_plugin(folder)
    rows = {}
    for cell in cells:
        if isinstance(cell.named.made, PluginError) or grid.users_plugins_in(cell):
            continue
        if _has_other_plans_now(cell):
            continue
        old_key = old_key_of(cell)
        row = folder.row(old_key) if old_key else None
        if row and row.status == "ok" and folder.launch_of(row) in trusted_launches:
            row = replace(row, rounded_digest=cell.rounded_digest)
            rows[cell.key] = folder.copy(row, cell.key)
    return rows


def _has_other_plans_now(cell: Cell) -> bool:
    """Return whether a cell is one of those in which `marginal` plans otherwise than it did."""
    if cell.configured.algorithm.name != "marginal":
        return False
    graph = cell.problem.graph
    is_large_under_a_budget = bool(cell.limits.budget) and graph.n > _MOST_VERTICES_UNDER_A_BUDGET
    return terms_of(graph).edge == "arc" or is_large_under_a_budget


def _key_function_of(grid: Grid, harness: object) -> Callable[[Cell], str | None] | None:
    """Return what gives a cell's key in the release with this digest of the harness, if known."""
    if harness == _HARNESS_OF_0_2:
        return partial(_key_of_0_2, grid)
    if harness == _HARNESS_OF_0_3:
        return _KeysOf03(grid).key_of
    return None


def _launches_before_any_plugin(folder: RunFolder) -> set[str]:
    """Return the ids of a folder's launches that came before the first with a user's plugin."""
    trusted = set()
    for launch, provenance in folder.launches().items():
        plugins = provenance.get("plugins", {})
        if any(facts.get("from") != "smbench" for facts in plugins.values()):
            break
        trusted.add(launch)
    return trusted


class _KeysOf03:
    """Gives the keys of 0.3. They are made as today's are, with that release's digests of code."""

    def __init__(self, grid: Grid) -> None:
        store = grid.store
        old_parts = dict(store.parts)
        for (kind, spec), part in store.parts.items():
            if part.key in store.plugins:
                # This is the digest that `Store.hold_part` makes, for a part that names no files.
                old_digest = contents_digest(_PLUGINS_OF_0_3, spec, [])
                old_parts[kind, spec] = part._replace(digest=old_digest)
        self._old_store = replace(store, parts=old_parts)

        old_metrics = dict.fromkeys(store.metrics, contents_digest(_PLUGINS_OF_0_3, []))
        self._old_method = method_of(grid.study, old_metrics, _HARNESS_OF_0_3)
        self._old_problems: dict[ProblemSetting, NamedProblem] = {}

    def key_of(self, cell: Cell) -> str:
        setting = cell.named.setting
        # The problem is made again, because its digest includes that of its truth's code.
        if setting not in self._old_problems:
            problem = self._old_store.new_problem(setting)
            self._old_problems[setting] = replace(cell.named, made=problem)

        old_cell = replace(
            cell,
            named=self._old_problems[setting],
            configured=replace(cell.configured, code=_PLUGINS_OF_0_3),
            method=self._old_method,
        )
        return old_cell.key


def _key_of_0_2(grid: Grid, cell: Cell) -> str | None:
    """Return the key that 0.2 gave a cell, or ``None`` if no row of 0.2 can stand for it."""
    study = grid.study
    store = grid.store
    problem = cell.problem
    name = cell.configured.algorithm.name

    # The keys of 0.2 had no costs. And it gave other numbers than today's for a graph in a family,
    # which has an `instance`.
    if cell.instance or cell.limits.has_costs:
        return None

    def code_of(key: str) -> str:
        return _PLUGINS_OF_0_2 if key in store.plugins else ""

    setting = cell.named.setting
    truth = store.parts[Truth.kind, setting.truth]
    rules = store.parts[Rules.kind, setting.rules]
    parts = [setting.truth, code_of(truth.key), setting.rules, code_of(rules.key)]
    metrics = sorted([key, code_of(key)] for key in store.metrics.values())
    method = [
        study.seed,
        study.trials,
        study.repeats,
        study.precision,
        study.exact,
        study.engine,
        study.gap,
        cell.phase,
    ]
    shared_digest = digest_of(
        _HARNESS_OF_0_2, method, study.time_limit, parts, metrics, problem.graph_digest
    )

    algorithm = [name, cell.configured.non_default_params]
    target = [cell.target, study.target_by] if cell.target else None
    limits = cell.limits
    return digest_of(shared_digest, code_of(name), algorithm, limits.degree, limits.queries, target)
