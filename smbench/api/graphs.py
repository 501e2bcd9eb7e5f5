"""Loading, inspecting and exporting one graph.

`with_option_docs` documents the arguments that are flags too, from `base/command_options.py`.
"""

import os
from pathlib import Path

from smbench.api.argument_types import Chance, GraphLike, PathLike, Plugins
from smbench.api.arguments import costs_of, load, registry_of
from smbench.base import command_options
from smbench.base.docstrings import with_option_docs
from smbench.base.notes import collecting_notes
from smbench.files.exporting import exporting
from smbench.files.outputs import guarding
from smbench.model.graph import Graph
from smbench.model.terms import export_notes
from smbench.programme.inspection import Inspection, inspect_graph
from smbench.registry.graphs import find_writer


# It has no command of its own, so it borrows the texts of `inspect`, which loads in the same way.
@with_option_docs(command_options.INSPECT)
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
    """Read, generate or convert one graph.

    Returns:
        The graph, or its `Pool` if ``cycles`` or ``chains`` is given.

    Raises:
        InputError: If the SPEC is wrong, or the file cannot be read. The message names the place.
        PluginError: If a plugin that makes or reads the graph fails.

    Example:
        >>> import smbench
        >>> smbench.load_graph("regular:n=10:degree=3")
        <Graph 'regular:n=10:degree=3': 10 vertices, 15 edges, unweighted>
        >>> smbench.load_graph("pool-64", cycles=3).directed
        True
    """
    registry = registry_of(plugins)
    return load(graph, registry, seed=seed, pv=pv, pe=pe, cycles=cycles, chains=chains)


@with_option_docs(command_options.INSPECT)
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
    """Describe a graph, and say what its reader understood, left out and doubted.

    A column that ``edge_cost`` or ``vertex_cost`` names does not count as left out.

    Returns:
        The graph's sizes, weights, chances and best matching, with the reader's notes and warnings.

    Raises:
        InputError: If the SPEC is wrong, or the file cannot be read.

    Example:
        >>> import smbench
        >>> facts = smbench.inspect("karate")
        >>> facts.vertices, facts.edges, facts.max_degree
        (34, 78, 17)
    """
    costs = costs_of(edge_cost, vertex_cost)
    loaded = load(
        graph,
        registry_of(plugins),
        seed=seed,
        pv=pv,
        pe=pe,
        cycles=cycles,
        chains=chains,
        costs=costs,
        quiet=True,  # the warnings are a part of the result
    )
    return inspect_graph(loaded, time_limit)


@with_option_docs(command_options.EXPORT)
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
    """Write a graph to the file ``output``, in the format that its ending names.

    With ``cycles`` or ``chains`` it writes the graph's pool, which is the same under all caps.

    Returns:
        Any notes on what the file cannot hold, and on how to read it back.

    Raises:
        InputError: If the graph cannot be read, no format has that ending, or another file is in
            the way.

    Example:
        >>> import smbench
        >>> notes = smbench.export("karate", "karate.graphml")
        >>> smbench.load_graph("karate.graphml").m
        78
    """
    # The block records which files are read, so that `outputs` can refuse to write over them.
    with guarding("export", force) as outputs:
        registry = registry_of(plugins)
        path = Path(output)
        write = find_writer(path, registry, format)
        loaded = load(graph, registry, seed=seed, pv=pv, pe=pe, cycles=cycles, chains=chains)
        with collecting_notes() as notes, exporting(path, outputs) as draft:
            write(loaded, draft)
    notes += export_notes(loaded)

    # The writer worked in a temporary folder, so the paths in its notes must be corrected.
    draft_folder = str(draft.parent) + os.sep
    final_folder = str(path).removesuffix(path.name)
    return [note.replace(draft_folder, final_folder) for note in notes]
