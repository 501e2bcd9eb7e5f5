"""Loading, inspecting and exporting one graph."""

import os
from pathlib import Path

from smbench.api.arguments import Chance, GraphLike, PathLike, Plugins, costs_of, load, registry_of
from smbench.base.notes import collecting_notes
from smbench.files.exporting import exporting
from smbench.files.outputs import guarding
from smbench.model.graph import Graph
from smbench.model.terms import export_notes
from smbench.programme.inspection import Inspection, inspect_graph
from smbench.registry.graphs import find_writer


def load_graph(
    graph: GraphLike,
    *,
    pv: Chance = None,
    pe: Chance = None,
    seed: int = 0,
    plugins: Plugins = (),
    cycles: int | None = None,
    chains: int | None = None,
) -> Graph:
    """Read or generate one graph. ``pv`` and ``pe`` replace its own probabilities. With a cap, it is a `Pool`.

    >>> load_graph("regular:n=10:degree=3")
    <Graph 'regular:n=10:degree=3': 10 vertices, 15 edges, unweighted>
    """
    return load(graph, registry_of(plugins), pv, pe, seed, caps=(cycles, chains))


def inspect(
    graph: GraphLike,
    *,
    pv: Chance = None,
    pe: Chance = None,
    seed: int = 0,
    plugins: Plugins = (),
    cycles: int | None = None,
    chains: int | None = None,
    time_limit: float | None = None,
    edge_cost: float | str = 1,
    vertex_cost: float | str = 0,
) -> Inspection:
    """What a graph is like, and what its reader understood, left out and doubted.

    ``edge_cost`` and ``vertex_cost`` may name the columns that hold costs, which are then not left out.
    """
    costs = costs_of(edge_cost, vertex_cost)
    loaded = load(
        graph, registry_of(plugins), pv, pe, seed, caps=(cycles, chains), costs=costs, quiet=True
    )
    return inspect_graph(loaded, time_limit)


def export(
    graph: GraphLike,
    output: PathLike,
    *,
    format: str | None = None,
    pv: Chance = None,
    pe: Chance = None,
    seed: int = 0,
    plugins: Plugins = (),
    force: bool = False,
    cycles: int | None = None,
    chains: int | None = None,
) -> list[str]:
    """Write a graph in the format that the ending names, and return any notes on reading it back.

    With a cap it writes the graph's pool, which is the same under all caps.
    """
    with guarding("export", force) as outputs:
        registry, path = registry_of(plugins), Path(output)
        write = find_writer(path, registry, format)
        loaded = load(graph, registry, pv, pe, seed, caps=(cycles, chains))
        with collecting_notes() as notes, exporting(path, outputs) as draft:
            write(loaded, draft)
    notes += export_notes(loaded)
    return [
        note.replace(str(draft.parent) + os.sep, str(path).removesuffix(path.name))
        for note in notes
    ]
