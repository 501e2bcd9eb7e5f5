"""The steps by which the public functions check their arguments, and load their one graph.

A setting is a *grid* if `run` takes several values of it, and tries each. A pool's *caps* are the
longest cycle and the longest chain that may be matched.
"""

import os
from typing import Any

from smbench.api.argument_types import Chance, GraphLike, PathLike, Plugins, Several
from smbench.base.errors import InputError
from smbench.model.costs import Cost, with_costs_read
from smbench.model.derived import with_caps
from smbench.model.graph import Graph
from smbench.model.limits import Limits
from smbench.registry.discovery import Registry
from smbench.registry.graphs import announce_warnings, graph_maker, graph_of
from smbench.registry.specs import Spec, single
from smbench.study.setting_values import check_setting


def registry_of(plugins: Plugins) -> Registry:
    """Return a registry of the installed plugins, and of those in the given files."""
    files = plugins if isinstance(plugins, str | os.PathLike) else list(plugins)
    return Registry(check_setting("plugins", files))


def load(
    graph: GraphLike | Spec,
    registry: Registry,
    *,
    seed: int,
    pv: Chance = None,
    pe: Chance = None,
    cycles: int | None = None,
    chains: int | None = None,
    costs: tuple[Cost, Cost] = (1, 0),
    quiet: bool = False,
) -> Graph:
    """Return the graph that a public function was given, with its chances and caps applied.

    Args:
        graph: A SPEC or a path to read or generate, or an object to convert.
        registry: The plugins that may read or generate it.
        seed: For a generator whose SPEC has no seed of its own.
        pv: A chance to put in place of the vertices' own.
        pe: A chance to put in place of the edges' own.
        cycles: The most pairs in a cycle. With this or ``chains``, the result is the graph's pool.
        chains: The most transplants in a chain.
        costs: The cost of an edge and of a vertex. A column that one of them names counts as used,
            so the graph gets no note that this column was left out.
        quiet: Whether to leave it to the caller to show the reader's warnings.
    """
    p_vertex = one_value_or_none("pv", pv)
    p_edge = one_value_or_none("pe", pe)

    # A graph that is given as an object has had its warnings shown already, when it was read.
    is_read_here = False
    if isinstance(graph, str | os.PathLike | Spec):
        spec = graph if isinstance(graph, Spec) else single(os.fspath(graph))
        _, make_graph = graph_maker(spec, registry, check_setting("seed", seed))
        graph = make_graph()
        is_read_here = True

    cycle_cap = one_value_or_none("cycles", cycles)
    chain_cap = one_value_or_none("chains", chains)
    loaded = with_caps(graph_of(graph, registry), cycle_cap, chain_cap)
    loaded = loaded.replace(p_vertex=p_vertex, p_edge=p_edge)
    loaded = with_costs_read(loaded, *costs)
    if is_read_here and not quiet:
        announce_warnings(loaded)
    return loaded


def costs_of(edge_cost: Cost, vertex_cost: Cost) -> tuple[Cost, Cost]:
    """Return both costs, checked. Each is a number, or the name of a column."""
    return check_setting("edge_cost", edge_cost), check_setting("vertex_cost", vertex_cost)


def limits_of(degree: Any, queries: Any, budget: Any, edge_cost: Cost, vertex_cost: Cost) -> Limits:
    """Return the checked limits, of which each has one value or is ``None``."""
    edge_cost, vertex_cost = costs_of(edge_cost, vertex_cost)
    # Each limit is checked as a list of one value, since in a list None is valid, for no limit.
    return Limits(
        one_value("degree", [degree]),
        one_value("queries", [queries]),
        budget=one_value("budget", [budget]),
        edge_cost=edge_cost,
        vertex_cost=vertex_cost,
    )


def one_value(setting: str, value: Any) -> Any:
    """Return the checked value of a setting that is a grid in `run`, and one value elsewhere."""
    first, *others = check_setting(setting, value)
    if others:
        raise InputError(
            f"{setting} takes one value here, and a comma separates values; only `run` takes a grid"
        )
    return first


def one_value_or_none(setting: str, value: Any) -> Any:
    """Return `one_value`, or ``None`` if no value was given."""
    return None if value is None else one_value(setting, value)


def checked_or_none(setting: str, value: Any) -> Any:
    """Return the checked value of a setting that is no grid, or ``None`` if none was given."""
    return None if value is None else check_setting(setting, value)


def paths_of(paths: Several[PathLike] | None) -> list[str]:
    """Return one path, several or none as a list of texts."""
    if isinstance(paths, str | os.PathLike):
        return [os.fspath(paths)]
    return [os.fspath(path) for path in paths or ()]


def ignore_progress(done: float, total: int) -> None:
    """Stand in for the argument ``progress``, where none was given."""
