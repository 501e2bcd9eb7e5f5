"""Rows that the release d1e1161 saved. Its keys left out a graph's columns, and the files that parameters name."""

from typing import Any

from smbench.base.errors import PluginError
from smbench.base.seeds import digest_of
from smbench.model.terms import terms_of
from smbench.registry.fingerprint import parameter_files
from smbench.registry.kinds import Rules, Truth
from smbench.study.cells import Cell
from smbench.study.grid import Grid
from smbench.workers.handles import PluginHandle

RELEASED_HARNESS, _RELEASED_PLUGINS = "44954226877998edd9a0a13b4fda82d8", "424f6dd409f00dc91a1660dc1b4957dc"


def released_key(grid: Grid, cell: Cell) -> str | None:
    """The key that the release gave a cell, if a row under that key is sure to have today's numbers.

    Our own code gives the release's numbers, as the golden studies show, except on the graphs of a family, and for
    `marginal` on a pool.
    """
    study, store, setting, configured = grid.study, grid.store, cell.named.setting, cell.configured
    if isinstance(problem := cell.named.made, PluginError) or cell.instance or cell.limits.has_costs:
        return None
    if (configured.algorithm.name, terms_of(problem.graph).edge) == ("marginal", "arc"):
        return None
    truth, rules = store.parts[Truth.kind, setting.truth], store.parts[Rules.kind, setting.rules]
    called = {configured.algorithm.name: configured.params, truth.key: truth.params, rules.key: rules.params}
    called |= {key: {} for key in store.metrics.values()}
    has_columns = bool(problem.graph.vertex_data or getattr(problem.graph, "donors", None))
    if any(_sees_more(store.plugins.get(key), params, has_columns=has_columns) for key, params in called.items()):
        return None

    def code(key: str) -> str:
        handle = store.plugins.get(key)
        return "" if handle is None else _RELEASED_PLUGINS if handle.is_built_in else handle.digest

    method = [study.seed, study.trials, study.repeats, study.precision, study.exact, study.engine, study.gap]
    common = digest_of(
        RELEASED_HARNESS,
        [*method, cell.phase],
        study.time_limit,
        [setting.truth, code(truth.key), setting.rules, code(rules.key)],
        sorted([key, code(key)] for key in store.metrics.values()),
        problem.graph_digest,
    )
    name, aim = configured.algorithm.name, [cell.target, study.target_by] if cell.target else None
    return digest_of(common, code(name), [name, configured.changed], cell.limits.degree, cell.limits.queries, aim)


def _sees_more(handle: PluginHandle | None, params: dict[str, Any], *, has_columns: bool) -> bool:
    """Whether a user's function may read what the key left out: a column, a file, or all of an object."""
    if handle is None or handle.is_built_in:
        return False
    has_objects = not all(isinstance(value, str | int | float | None) for value in params.values())
    return has_columns or has_objects or bool(parameter_files(handle.component(), params))
