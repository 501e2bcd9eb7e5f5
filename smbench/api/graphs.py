"""Loading, inspecting and exporting one graph."""

import os
from pathlib import Path

from smbench.api.arguments import GraphLike, PathLike, Plugins, load, protect, registry_of
from smbench.files.writing import staging
from smbench.model.graph import Graph
from smbench.notes import collecting_notes
from smbench.planning.inspection import Inspection, inspect_graph
from smbench.registry.graphs import find_writer


def load_graph(
    graph: GraphLike, *, pv: float | None = None, pe: float | None = None, seed: int = 0, plugins: Plugins = ()
) -> Graph:
    """Read or generate one graph. ``pv`` and ``pe`` replace its own probabilities.

    >>> load_graph("regular:n=10:degree=3")
    <Graph 'regular:n=10:degree=3': 10 vertices, 15 edges, unweighted>
    """
    return load(graph, registry_of(plugins), pv, pe, seed)


def inspect(
    graph: GraphLike, *, pv: float | None = None, pe: float | None = None, seed: int = 0, plugins: Plugins = ()
) -> Inspection:
    """What a graph is like, and what its reader understood, left out and doubted."""
    return inspect_graph(load(graph, registry_of(plugins), pv, pe, seed, quiet=True))


def export(
    graph: GraphLike,
    output: PathLike,
    *,
    format: str | None = None,
    pv: float | None = None,
    pe: float | None = None,
    seed: int = 0,
    plugins: Plugins = (),
) -> list[str]:
    """Write a graph in the format that the ending names, and return any notes on reading it back."""
    registry, path = registry_of(plugins), Path(output)
    write = find_writer(path, registry, format)
    protect(path, graph)
    loaded = load(graph, registry, pv, pe, seed)
    with collecting_notes() as notes, staging(path) as draft:
        write(loaded, draft)
    return [note.replace(str(draft.parent) + os.sep, str(path).removesuffix(path.name)) for note in notes]
