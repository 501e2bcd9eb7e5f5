"""Finding the rows that an earlier release saved, where they are sure to have today's numbers.

Our own code gives a release's numbers, as the golden studies show. But those releases did not record what a user's
plugin read, and let it share its workers with all other rows. So a row is kept only if it calls no user's plugin,
and was measured before any was run in its folder. A later one may have taken over a spoilt optimum.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

from smbench.base.contents import contents_digest
from smbench.base.errors import PluginError
from smbench.base.seeds import digest_of
from smbench.model.terms import terms_of
from smbench.registry.kinds import Rules, Truth
from smbench.study.cells import Cell, NamedProblem, method_of
from smbench.study.grid import Grid
from smbench.study.runs.folder import RunFolder
from smbench.study.runs.rows import Row

_HARNESS_OF_0_2, _PLUGINS_OF_0_2 = (
    "44954226877998edd9a0a13b4fda82d8",
    "424f6dd409f00dc91a1660dc1b4957dc",
)  # d1e1161
_HARNESS_OF_0_3, _PLUGINS_OF_0_3 = (
    "a0b67f4bd6baefa9ede218f0b992f9dc",
    "6241c70535f7f6c9a1785e8f8c133a16",
)  # 2fc9aeb


def kept_rows(grid: Grid, cells: Iterable[Cell], folder: RunFolder) -> dict[str, Row]:
    """Copy the rows of a release that ``cells`` can keep to today's keys, and return them by those."""
    key_of = _released_keys(grid, folder.last_provenance().get("harness"))
    if key_of is None:
        return {}
    trusted, rows = _launches_before_any_plugin(folder), {}
    for cell in cells:
        if isinstance(cell.named.made, PluginError) or grid.users_plugins_in(cell):
            continue
        old_key = key_of(cell)
        row = folder.row(old_key) if old_key else None
        if row and row.status == "ok" and folder.launch_of(row) in trusted:
            rows[cell.key] = folder.copy(replace(row, rounded_digest=cell.rounded_digest), cell.key)
    return rows


def _released_keys(grid: Grid, harness: object) -> Callable[[Cell], str | None] | None:
    if harness == _HARNESS_OF_0_2:
        return lambda cell: _key_of_0_2(grid, cell)
    return _KeysOf03(grid).key_of if harness == _HARNESS_OF_0_3 else None


def _launches_before_any_plugin(folder: RunFolder) -> set[str]:
    trusted = set()
    for launch, provenance in folder.launches().items():
        if any(facts.get("from") != "smbench" for facts in provenance.get("plugins", {}).values()):
            break
        trusted.add(launch)
    return trusted


class _KeysOf03:
    """Its keys were made as today's are, from other digests of our code."""

    def __init__(self, grid: Grid) -> None:
        store = grid.store
        parts = {
            (kind, spec): part._replace(digest=contents_digest(_PLUGINS_OF_0_3, spec, []))
            for (kind, spec), part in store.parts.items()
            if part.key in store.plugins
        }
        self._store = replace(store, parts=store.parts | parts)
        metrics = dict.fromkeys(store.metrics, contents_digest(_PLUGINS_OF_0_3, []))
        self._method = method_of(grid.study, metrics, _HARNESS_OF_0_3)
        self._problems: dict[object, NamedProblem] = {}

    def key_of(self, cell: Cell) -> str:
        setting = cell.named.setting
        if setting not in self._problems:  # a truth's digest is a part of its problem's
            self._problems[setting] = replace(cell.named, made=self._store.new_problem(setting))
        configured = replace(cell.configured, code=_PLUGINS_OF_0_3)
        return replace(
            cell, named=self._problems[setting], configured=configured, method=self._method
        ).key


def _key_of_0_2(grid: Grid, cell: Cell) -> str | None:
    """Its numbers were others on the graphs of a family, and for `marginal` on a pool."""
    study, store, setting, configured = grid.study, grid.store, cell.named.setting, cell.configured
    name, problem = configured.algorithm.name, cell.problem
    if (
        cell.instance
        or cell.limits.has_costs
        or (name, terms_of(problem.graph).edge) == ("marginal", "arc")
    ):
        return None
    truth, rules = store.parts[Truth.kind, setting.truth], store.parts[Rules.kind, setting.rules]

    def code(key: str) -> str:
        return _PLUGINS_OF_0_2 if key in store.plugins else ""

    method = [
        study.seed,
        study.trials,
        study.repeats,
        study.precision,
        study.exact,
        study.engine,
        study.gap,
    ]
    common = digest_of(
        _HARNESS_OF_0_2,
        [*method, cell.phase],
        study.time_limit,
        [setting.truth, code(truth.key), setting.rules, code(rules.key)],
        sorted([key, code(key)] for key in store.metrics.values()),
        problem.graph_digest,
    )
    aim = [cell.target, study.target_by] if cell.target else None
    return digest_of(
        common, code(name), [name, configured.changed], cell.limits.degree, cell.limits.queries, aim
    )
