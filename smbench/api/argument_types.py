"""The types that the public functions accept. Their names show in `help` and in editors."""

import os
from collections.abc import Callable, Iterable, Sequence
from collections.abc import Set as AbstractSet
from typing import Any, Protocol, TypeAlias, TypeVar

from numpy.typing import NDArray

from smbench.model.graph import Graph
from smbench.registry.algorithms import Variants
from smbench.registry.kinds import Algorithm, Metric, Rules, Truth

Item = TypeVar("Item")

# These protocols describe other libraries' classes by one member each, so that those libraries
# need not be imported.


class LibraryGraph(Protocol):
    """A graph of networkx or igraph."""

    def is_directed(self) -> bool: ...


class DataFrame(Protocol):
    """A data frame of pandas."""

    def to_csv(self) -> Any: ...


class DaskClient(Protocol):
    """A client of Dask."""

    def scheduler_info(self) -> Any: ...


class DaskCluster(Protocol):
    """A cluster of Dask."""

    @property
    def scheduler_address(self) -> str: ...


PathLike: TypeAlias = str | os.PathLike[str]
Several: TypeAlias = Item | Sequence[Item] | AbstractSet[Item]
"""One item, or a collection of them."""
GraphLike: TypeAlias = PathLike | Graph | LibraryGraph | DataFrame
"""A SPEC, a path, a `Graph`, a graph of networkx or igraph, or a data frame of edges."""
AlgorithmLike: TypeAlias = str | Algorithm | Variants | Callable[..., Any]
"""A SPEC, a `Sparsifier`, an `Adaptive`, a function of ``(graph, limits, rng)``, or `variants`."""
MetricLike: TypeAlias = str | Metric | Callable[..., float]
TruthLike: TypeAlias = str | Truth | Callable[..., Any]
RulesLike: TypeAlias = str | Rules | Callable[..., Any]
Numbers: TypeAlias = (
    float | str | Sequence[float | str | None] | AbstractSet[float | None] | NDArray[Any] | None
)
"""One value, several, or text with commas."""
Chance: TypeAlias = float | str | None
"""A probability, such as 0.5 or "50%"."""
Plugins: TypeAlias = PathLike | Iterable[PathLike]
"""The paths of plugin files."""
SchedulerLike: TypeAlias = PathLike | DaskClient | DaskCluster
