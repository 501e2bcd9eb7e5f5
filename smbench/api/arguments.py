"""What the public functions accept, and the steps by which they all take it in."""

import functools
import inspect
import os
from collections.abc import Callable, Container, Iterable, Sequence
from collections.abc import Set as AbstractSet
from typing import Any, ParamSpec, Protocol, TypeAlias, TypeVar

from numpy.typing import NDArray

from smbench.base.errors import InputError, unknown
from smbench.base.settings import SETTINGS
from smbench.model.costs import Cost, with_costs_read
from smbench.model.derived import with_caps
from smbench.model.graph import Graph
from smbench.registry.algorithms import Variants
from smbench.registry.discovery import Registry
from smbench.registry.graphs import announce_warnings, graph_maker, graph_of
from smbench.registry.kinds import Algorithm, Metric, Rules, Truth
from smbench.registry.specs import single
from smbench.study.study import check_setting

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Item = TypeVar("Item")


class LibraryGraph(Protocol):
    """A graph of networkx or igraph, neither of which need be imported to say so."""

    def is_directed(self) -> bool: ...


class DataFrame(Protocol):
    def to_csv(self) -> Any: ...


class DaskClient(Protocol):
    def scheduler_info(self) -> Any: ...


class DaskCluster(Protocol):
    @property
    def scheduler_address(self) -> str: ...


PathLike: TypeAlias = str | os.PathLike[str]
Several: TypeAlias = Item | Sequence[Item] | AbstractSet[Item]
GraphLike: TypeAlias = PathLike | Graph | LibraryGraph | DataFrame
"""A SPEC, a path, a `Graph`, a graph of networkx or igraph, or a data frame of edges."""
AlgorithmLike: TypeAlias = str | Algorithm | Variants | Callable[..., Any]
"""A SPEC, a `Sparsifier`, an `Adaptive`, a plain function of ``(graph, limits, rng)``, or `variants` of one."""
MetricLike: TypeAlias = str | Metric | Callable[..., float]
TruthLike: TypeAlias = str | Truth | Callable[..., Any]
RulesLike: TypeAlias = str | Rules | Callable[..., Any]
Numbers: TypeAlias = (
    float | str | Sequence[float | str | None] | AbstractSet[float | None] | NDArray[Any] | None
)
"""One value, several, or text with commas."""
Chance: TypeAlias = float | str | None
"""A probability, such as 0.5 or "50%"."""
Caps: TypeAlias = tuple[Numbers, Numbers]
Plugins: TypeAlias = PathLike | Iterable[PathLike]
SchedulerLike: TypeAlias = PathLike | DaskClient | DaskCluster


def naming_unknown_settings(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Answer a misspelt setting as a study file would: with an `InputError` that names the nearest one."""
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*arguments: Any, **settings: Any) -> Result:
        if strays := [
            key for key, value in settings.items() if key not in known and value is not None
        ]:
            raise InputError(unknown("key", strays[0], known))
        return function(
            *arguments, **{key: value for key, value in settings.items() if key in known}
        )

    return checked


def taking_settings_of(
    model: Callable[..., Any], names: Container[str] = SETTINGS
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Show a function's ``**settings`` as the named and typed arguments of another, and refuse all others."""
    shown = [one for one in inspect.signature(model).parameters.values() if one.name in names]

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        signature = inspect.signature(function)
        own = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
        settings = [one.replace(kind=one.KEYWORD_ONLY) for one in shown]
        function.__signature__ = signature.replace(parameters=[*own, *settings])  # type: ignore[attr-defined]
        return naming_unknown_settings(function)

    return decorate


def registry_of(plugins: Plugins) -> Registry:
    return Registry(
        check_setting(
            "plugins", plugins if isinstance(plugins, str | os.PathLike) else list(plugins)
        )
    )


def load(
    graph: GraphLike,
    registry: Registry,
    pv: Chance,
    pe: Chance,
    seed: int,
    *,
    caps: Caps = (None, None),
    costs: tuple[Cost, Cost] = (1, 0),
    quiet: bool = False,
) -> Graph:
    p_vertex, p_edge = (None if p is None else one(key, p) for key, p in (("pv", pv), ("pe", pe)))
    is_spec = isinstance(graph, str | os.PathLike)
    if isinstance(graph, str | os.PathLike):
        graph = graph_maker(single(os.fspath(graph)), registry, check_setting("seed", seed))[1]()
    cycles, chains = (
        None if cap is None else one(key, cap)
        for key, cap in zip(("cycles", "chains"), caps, strict=True)
    )
    loaded = with_caps(graph_of(graph, registry), cycles, chains).replace(
        p_vertex=p_vertex, p_edge=p_edge
    )
    loaded = with_costs_read(loaded, *costs)
    if is_spec and not quiet:
        announce_warnings(loaded)
    return loaded


def costs_of(edge_cost: Cost, vertex_cost: Cost) -> tuple[Cost, Cost]:
    return check_setting("edge_cost", edge_cost), check_setting("vertex_cost", vertex_cost)


def one(key: str, value: Any) -> Any:
    first, *others = check_setting(key, value)
    if others:
        raise InputError(
            f"{key} takes one value here, and a comma separates values; only `run` takes a grid"
        )
    return first


def paths_of(paths: Several[PathLike] | None) -> list[str]:
    return [
        os.fspath(path)
        for path in ([paths] if isinstance(paths, str | os.PathLike) else paths or ())
    ]
